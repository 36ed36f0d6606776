"""What a step gives."""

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
    Ratios,
    Seconds,
    Temperatures,
    WindSpeeds,
)

# In `SpanStates.leans_on`, the bits from this one on are of stations whose last wind is held.
HELD_BIT = 8


class Basis(IntEnum):
    """From the best informed to the least. The numbers are stored with span states."""

    DYNAMIC = 0
    AMBIENT_ADJUSTED = 1
    STATIC = 2
    OVERRIDE = 3


class Flag(IntFlag):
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


class SpanStates(NamedTuple):
    """Cycles by spans. The names are the API's, and are stored with the values."""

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
    air_station: Indices  # the nearest that gave it: an index into the grid's stations, or -1
    wind_station: Indices
    temperature_upper_c: Temperatures  # which is passed only at the accepted risk
    distance_cost_a: Amps  # of the continuous rating
    leans_on: Codes  # a bit for each of the span's stations whose wind is fresh, nearest first
    overshoot_limit_a: Amps  # infinite where none applies
    overshoot_start_c: Temperatures  # from which that was solved; NaN where it is a steady rating


class Weather(NamedTuple):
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

    @classmethod
    def none(cls, shape: tuple[int, ...]) -> "OvershootCost":
        """Return the cost of a limit that never binds."""
        return cls(*np.full((len(cls._fields), *shape), np.nan))

    def unless(self, set_by_another: Mask) -> "OvershootCost":
        """Return the cost without the ratings that something else has since set."""
        return OvershootCost(*np.where(set_by_another, np.nan, self))


class LineRatings(NamedTuple):
    """Cycles by lines. Elements are numbered as `Network.element` has them."""

    current: Amps
    temperature: Temperatures  # the hottest span's, or without spans the hottest cable's
    temperature_upper: Temperatures
    hottest_span: Indices  # -1 without spans
    margin: Kelvins  # kelvin from the limit, on the element nearest its own
    clearance_margin: Metres  # the least that a span has to spare; infinite without a survey
    lowest_span: Indices
    tightest: Indices
    tightest_limit: Temperatures
    seconds_to_limit: Seconds  # infinite where the limit is never reached
    continuous: Amps
    instantaneous: Amps
    emergency: Amps  # with a third axis for the durations
    firm: Amps  # the same, of what is safe to hold for the whole duration
    static: Amps
    basis: Codes
    limiting: Indices
    limiting_weather: Weather
    freed: Amps  # amps from the limiting element's rating to the next one's
    overshoot: OvershootCost
    limiting_span: Indices
    others: Amps  # the lowest continuous rating of the elements that are not spans
    air: Temperatures  # the warmest along the line
    soil_excess: Kelvins  # the most by which a cable's soil is warmer than its month's
    calm: Amps  # the worst span's steady rating with no wind
    allowed: Amps  # its steady rating, less the margin for distance
    distance: Ratios  # the widest of its spans' spreads for distance
    in_stations_wind: Amps  # the worst span's steady rating, without what sensors say of the wind
    log_shelter: Ratios  # of the factor by which sensors have found a span's wind less, at most
    element_air: Temperatures  # the warmest that an element's own thermometer gives, or NaN
    last_steady: Amps  # these four are as if the last measurements still stood
    last_calm: Amps
    last_air: Temperatures
    last_basis: Codes
    flags: Codes
