"""What every kind of series element can say of itself."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from spanwatch.base.array_types import (
    Amps,
    AmpsSquared,
    Indices,
    Irradiances,
    Mask,
    Ratios,
    Seconds,
    Temperatures,
    WindSpeeds,
)
from spanwatch.base.arrays import Array
from spanwatch.grid.schema.grid import Grid
from spanwatch.grid.schema.lines import Line

# The amps that stand for no limit. They are finite, so that arithmetic on them stays so.
UNLIMITED = 1e6


class ElementWeather(NamedTuple):
    """The last axis is the elements. A scalar stands for all."""

    ambient_c: Temperatures  # the soil's for a buried cable, and else the air's
    wind_ms: WindSpeeds  # NaN where none is measured
    sun_wm2: Irradiances
    sun_altitude_sine: Ratios
    wind_is_held: Mask = np.asarray(False)  # if so, it may lower a rating but not raise one


class ElementRatings(NamedTuple):
    """The last axis is the elements."""

    continuous_a: Amps
    emergency_a: Amps  # with a first axis for the durations; after a load of `continuous_a`


class Loading(NamedTuple):
    """What some elements go through, as cycles by elements."""

    elapsed_s: Seconds  # by cycles alone: since the cycle before
    mean_square: AmpsSquared  # of the load in that time
    load_a: Amps  # at the cycle
    continuous_a: Amps
    weather: ElementWeather


class Warmed(NamedTuple):
    """How hot some elements got, as cycles by elements."""

    temperature_c: Temperatures  # NaN for a kind that has none
    heat: Array  # what they have stored, along a last axis of their own


class Member(NamedTuple):
    """One element."""

    number: int  # among all series elements
    line: int
    entry: Any  # its section of the grid file


class ElementKind(ABC):
    """All of a grid's elements of one kind. Its arrays are by those elements alone."""

    name: ClassVar[str]  # as `limited_by` gives it

    @staticmethod
    @abstractmethod
    def entries_of(line: Line) -> Sequence[Any]:
        """Return a line's elements of this kind. Each has an `id` and a `station`."""

    def __init__(self, grid: Grid, members: Sequence[Member]) -> None:
        """Describe elements that follow the air's temperature, and have none of their own."""
        count = len(members)
        self.numbers = np.array([member.number for member in members], int)
        self.line = np.array([member.line for member in members], int)
        self.emergency_minutes = grid.rating.emergency_minutes
        self.limit_c = np.full(count, np.nan)
        self.soil_c = np.full((12, count), np.nan)  # by months, for those that are buried
        self.follows_weather = np.ones(count, bool)
        self.measures_wind = np.zeros(count, bool)

    @abstractmethod
    def ratings(self, members: Indices, weather: ElementWeather, static_a: Amps) -> ElementRatings:
        """Return the ratings of some of them, given their weather and their lines' static ones."""

    def no_heat(self) -> Array:
        """Return their stored heat before the first cycle."""
        return np.empty((self.numbers.size, 0))

    def follow(self, heat: Array, loading: Loading) -> Warmed:
        """Return how hot they get under this loading, from the heat that they had before it."""
        shape = loading.load_a.shape
        return Warmed(temperature_c=np.full(shape, np.nan), heat=np.empty((*shape, 0)))
