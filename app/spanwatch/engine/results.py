"""The records that several stages fill in, and that the rest of the product reads."""

from enum import IntEnum, IntFlag, auto
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import (
    Amps,
    Codes,
    Degrees,
    Indices,
    Irradiances,
    Kelvins,
    Mask,
    Metres,
    Seconds,
    Temperatures,
    WindSpeeds,
)
from spanwatch.base.arrays import either, full_of

# In `SpanStates.station_bits`, the bits from this one on are of stations whose last wind is held.
_FIRST_HELD_BIT = 8


class Basis(IntEnum):
    """What a rating rests on, from the best informed to the least. The numbers are stored."""

    DYNAMIC = 0
    AMBIENT_ADJUSTED = 1
    STATIC = 2
    OVERRIDE = 3


class Flag(IntFlag):
    """What a line's `quality` can say. docs/doubt.md explains each."""

    CURRENT_ASSUMED = auto()
    AIR_TEMPERATURE_MISSING = auto()
    WIND_MISSING = auto()
    WIND_DIRECTION_MISSING = auto()
    IRRADIANCE_MISSING = auto()
    FARTHER_STATION = auto()
    RATING_HELD = auto()
    OVER_LIMIT_UNLOADED = auto()
    CALCULATION_FAILED = auto()
    BACKFILLED = auto()
    ELEMENT_AMBIENT_ASSUMED = auto()
    OVERRIDE_IN_FORCE = auto()
    LAST_READING_HELD = auto()
    LOAD_PART_MISSING = auto()
    ELEMENT_WIND_ASSUMED = auto()
    AIR_TEMPERATURE_DOUBTED = auto()
    WIND_DOUBTED = auto()
    WIND_DIRECTION_DOUBTED = auto()
    IRRADIANCE_DOUBTED = auto()
    SOIL_TEMPERATURE_DOUBTED = auto()
    CURRENT_DOUBTED = auto()
    CYCLE_LATE = auto()
    SENSOR_MISSING = auto()
    SENSOR_DOUBTED = auto()
    LOAD_FEEDS_DISAGREE = auto()
    SENSOR_SHOWS_MORE_HEAT = auto()
    # These three are said of a state that is served in place of a cycle's.
    CYCLES_STOPPED = auto()
    NO_CYCLE_YET = auto()
    CATCHING_UP = auto()

    @property
    def word(self) -> str:
        """Return one flag's word in a line's `quality`."""
        return str(self.name).lower()

    def where(self, is_so: Mask) -> Codes:
        """Return this flag wherever the mask is true, and no flag elsewhere."""
        return np.where(is_so, self.value, 0)

    def is_in(self, flags: Codes) -> Mask:
        """Return where the flags have this one, or any of these."""
        return np.asarray((flags & self.value) != 0)


class SpanStates(NamedTuple):
    """Cycles by spans. The names are the API's. The order is stored, so add only at the end."""

    temperature_c: Temperatures  # what the limit applies to: the surface, or the core
    surface_temperature_c: Temperatures
    continuous_a: Amps
    instantaneous_a: Amps
    static_a: Amps
    air_temperature_c: Temperatures
    wind_speed_ms: WindSpeeds
    attack_angle_deg: Degrees
    incident_irradiance_wm2: Irradiances
    basis: Codes
    air_station: Indices  # the nearest that gave it, among the grid's stations, or -1
    wind_station: Indices
    temperature_upper_c: Temperatures  # which is passed only at the accepted risk
    distance_cost_a: Amps  # of the continuous rating
    station_bits: Codes  # the stations whose wind it leans on: see `station_bits_of`
    overshoot_limit_a: Amps  # infinite where none applies
    overshoot_start_c: Temperatures  # from which that was solved; NaN where it is a steady rating


class ElementStates(NamedTuple):
    """Cycles by series elements. The order is stored."""

    continuous_a: Amps
    emergency_a: Amps  # with a first axis for the durations
    temperature_c: Temperatures  # NaN for equipment
    ambient_temperature_c: Temperatures
    ambient_is_measured: Mask
    wind_speed_ms: WindSpeeds  # these two are NaN but for a busbar
    incident_irradiance_wm2: Irradiances
    seconds_to_limit: Seconds


class RatedWeather(NamedTuple):
    """What an element was rated in. NaN is what it takes no account of."""

    air_temperature_c: Temperatures  # or a buried cable's soil
    wind_speed_ms: WindSpeeds
    attack_angle_deg: Degrees
    incident_irradiance_wm2: Irradiances


class OvershootCost(NamedTuple):
    """What the overshoot limit takes from a line's continuous rating, and what each remedy frees.

    They are NaN where that limit does not set the rating. The names are stored and served.
    """

    overshoot_cost_a: Amps
    station_frees_a: Amps  # a station at every span
    open_terrain_frees_a: Amps
    fast_dispatch_frees_a: Amps

    def unless(self, set_by_another: Mask) -> "OvershootCost":
        """Return the cost without the ratings that something else has since set."""
        return either(set_by_another, full_of(OvershootCost, (), np.nan), self)


class LineRatings(NamedTuple):
    """Cycles by lines. Elements are numbered as `Network.element` has them."""

    current_a: Amps
    continuous_a: Amps
    instantaneous_a: Amps
    emergency_a: Amps  # with a last axis for the durations
    firm_a: Amps  # the same, of what is safe to hold for the whole duration
    static_a: Amps
    basis: Codes
    limiting: Indices  # the element with the lowest continuous rating
    limiting_span: Indices  # and the span with the lowest, which may be another
    limiting_weather: RatedWeather
    override_id: Indices  # of the override that sets the rating in that element's place, or 0
    freed_a: Amps  # from the limiting element's rating to the next one's, or NaN without one
    series_elements_a: Amps  # the lowest continuous rating of the elements that are not spans
    overshoot: OvershootCost
    flags: Codes


class LineHeat(NamedTuple):
    """Cycles by lines."""

    temperature_c: Temperatures  # the hottest span's, or without spans the hottest cable's
    temperature_upper_c: Temperatures
    hottest_span: Indices  # -1 without spans
    tightest: Indices  # the element that is nearest its own limit
    tightest_limit_c: Temperatures
    margin_k: Kelvins  # by which that element is under its limit
    seconds_to_limit: Seconds  # infinite where no element ever reaches its limit
    clearance_margin_m: Metres  # the least that a span has to spare; infinite without a survey
    lowest_span: Indices  # the span that has that


def station_bits_of(is_fresh: Mask, is_held: Mask) -> Codes:
    """Return two masks, whose last axes are the ranks of a span's stations, as one number."""
    bits = 1 << np.arange(is_fresh.shape[-1])
    return np.asarray((is_fresh @ bits) | ((is_held @ bits) << _FIRST_HELD_BIT))


def fresh_and_held_of(station_bits: int, ranks: int) -> tuple[Mask, Mask]:
    """Return the two masks that `station_bits_of` made one span's number from."""
    bits = 1 << np.arange(ranks)
    is_fresh = (station_bits & bits) != 0
    is_held = ((station_bits >> _FIRST_HELD_BIT) & bits) != 0
    return is_fresh, is_held
