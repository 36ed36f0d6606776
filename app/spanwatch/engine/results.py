"""What a step gives."""

from enum import IntEnum, IntFlag, auto
from typing import NamedTuple

from spanwatch.base.arrays import Array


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


class SpanStates(NamedTuple):
    """Cycles by spans. The names are the API's, and are stored with the values."""

    temperature_c: Array  # what the limit applies to: the surface, or the core
    surface_temperature_c: Array
    continuous_a: Array
    instantaneous_a: Array
    static_a: Array
    air_temperature_c: Array
    wind_speed_ms: Array
    attack_angle_deg: Array
    incident_irradiance_wm2: Array
    basis: Array
    air_station: Array  # an index into the grid's stations, or -1
    wind_station: Array


class Weather(NamedTuple):
    """What an element was rated in. NaN is what it takes no account of."""

    air_temperature_c: Array  # or a buried cable's soil
    wind_speed_ms: Array
    attack_angle_deg: Array
    incident_irradiance_wm2: Array


class LineRatings(NamedTuple):
    """Cycles by lines. Elements are numbered as `Network.element` has them."""

    current: Array
    temperature: Array  # the hottest span's, or without spans the hottest cable's
    hottest_span: Array  # -1 without spans
    margin: Array  # kelvin from the limit, on the element nearest its own
    tightest: Array
    tightest_limit: Array
    seconds_to_limit: Array  # infinite where the limit is never reached
    continuous: Array
    instantaneous: Array
    emergency: Array  # with a third axis for the durations
    static: Array
    basis: Array
    limiting: Array
    limiting_weather: Weather
    freed: Array  # amps from the limiting element's rating to the next one's
    limiting_span: Array
    others: Array  # the lowest continuous rating of the elements that are not spans
    air: Array  # the warmest along the line
    soil_excess: Array  # the most by which a cable's soil is warmer than its month's
    calm: Array  # the worst span's steady rating with no wind
    last_steady: Array  # `instantaneous`, `air` and `basis` as if the last measurements still stood
    last_air: Array
    last_basis: Array
    flags: Array
