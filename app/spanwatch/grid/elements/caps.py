"""The owner's cap on a line. A line that is given none has one that never limits it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps, Indices
from spanwatch.grid.elements.kind import (
    UNLIMITED,
    ElementKind,
    ElementRatings,
    ElementWeather,
    Member,
)
from spanwatch.grid.schema.grid import Grid
from spanwatch.grid.schema.lines import Line


class _CapEntry(NamedTuple):
    rating_a: float | None = None
    times_static: float | None = None
    id: str = "cap"
    station: None = None


class Caps(ElementKind):
    name = "cap"

    @staticmethod
    def entries_of(line: Line) -> Sequence[_CapEntry]:
        """Return a line's one cap."""
        return [_CapEntry(line.cap.rating_a, line.cap.times_static) if line.cap else _CapEntry()]

    def __init__(self, grid: Grid, members: Sequence[Member]) -> None:
        """Note each cap's amps, and its multiple of the static rating."""
        super().__init__(grid, members)
        self.follows_weather[:] = False
        self._rating_a = np.array([member.entry.rating_a or UNLIMITED for member in members])
        self._times_static = np.array([member.entry.times_static for member in members], float)

    def ratings(self, members: Indices, weather: ElementWeather, static_a: Amps) -> ElementRatings:
        """Return the lower of each cap's two figures, which holds in an emergency too."""
        cap_a = np.fmin(self._rating_a[members], self._times_static[members] * static_a)
        return ElementRatings(continuous_a=cap_a, emergency_a=cap_a[None])
