"""The warmest air and the strongest sun that a span may meet in the time ahead."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import (
    Degrees,
    Irradiances,
    Kelvins,
    Mask,
    Seconds,
    Temperatures,
    Times,
)
from spanwatch.base.times import SECOND
from spanwatch.engine.weather.sun_ahead import clearness
from spanwatch.grid.solvers import SpanGroup
from spanwatch.physics.overhead.balance import HeatBalance
from spanwatch.physics.sun import seconds_to_noon

_HOUR_S = 3600.0
_DAY_S = 24 * _HOUR_S
# The allowance for warmer air is an engineering choice, and was not fitted. It is a clear
# morning's warming, over the hours of solar time in which air warms, between two bounds.
_WARMING_K_PER_HOUR = 3.0
_WARMS_FROM_HOUR = 5.0
_WARMS_FOR_HOURS = 10.0
LEAST_WARMING_K = 0.5
_MOST_WARMING_K = 15.0
# Cloud over a span is counted on for less than this long.
CLOUD_LASTS_S = _HOUR_S


class AirAndSun(NamedTuple):
    """By cases, each of which is a span at a time."""

    air_c: Temperatures
    sun_wm2: Irradiances  # on the conductor


def hottest_ahead(
    group: SpanGroup, start: Times, seconds: Seconds, measured: AirAndSun, sun_is_own: Mask
) -> AirAndSun:
    """Return the hottest air and sun of so many seconds, from what was measured at their start.

    Cloud counts only where it was measured at the span itself. There the sky is taken to stay as
    clear as it is, while the sun climbs. Anywhere else, and for a long time ahead, it is clear.
    """
    sun_at_start = group.sun_at(start)
    clear_at_start_wm2 = group.clear_sky(sun_at_start)

    # On a conductor the sun is not always strongest at noon, so each hour is tried.
    strongest_clear_wm2 = clear_at_start_wm2
    for passed_s in np.arange(_HOUR_S, seconds.max() + _HOUR_S, _HOUR_S):
        later = group.sun_at(start + np.minimum(passed_s, seconds) * SECOND)
        strongest_clear_wm2 = np.maximum(strongest_clear_wm2, group.clear_sky(later))
    sun_wm2 = np.maximum(measured.sun_wm2, strongest_clear_wm2)

    cloud_counts = sun_is_own & (seconds < CLOUD_LASTS_S)
    if cloud_counts.any():
        share = clearness(measured.sun_wm2, clear_at_start_wm2, sun_at_start)
        climb_wm2 = share * (strongest_clear_wm2 - clear_at_start_wm2)
        sun_wm2 = np.where(cloud_counts, measured.sun_wm2 + climb_wm2, sun_wm2)

    air_c = measured.air_c + _warming_k(start / SECOND, seconds, group.facts.longitude)
    return AirAndSun(air_c, sun_wm2)


def in_air_and_sun(group: SpanGroup, balance: HeatBalance, weather: AirAndSun) -> HeatBalance:
    """Return the heat balance with this air and sun, and with the wind that it had."""
    solar_gain = group.solar_gain(weather.sun_wm2)
    return balance._replace(air_temperature=weather.air_c, solar_gain=solar_gain)


def _warming_k(start_s: Seconds, seconds: Seconds, longitude: Degrees) -> Kelvins:
    """Return how much warmer the air may get in so many seconds, of which there are up to a day."""
    solar_time_s = _DAY_S / 2 - seconds_to_noon(start_s, longitude)
    # These are counted from the start of the last morning's warming.
    first_hour = solar_time_s / _HOUR_S - _WARMS_FROM_HOUR
    first_hour -= 24 * np.floor(first_hour / 24)  # numpy's remainder is many times slower
    last_hour = first_hour + seconds / _HOUR_S
    hours_today = np.maximum(np.minimum(last_hour, _WARMS_FOR_HOURS) - first_hour, 0)
    hours_tomorrow = np.maximum(last_hour - 24, 0)
    warming_k = _WARMING_K_PER_HOUR * (hours_today + hours_tomorrow)
    return np.asarray(np.clip(warming_k, LEAST_WARMING_K, _MOST_WARMING_K))
