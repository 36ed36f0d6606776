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
from spanwatch.base.arrays import TINY
from spanwatch.base.times import SECOND
from spanwatch.engine.weather.sun_ahead import TELLING_SUN
from spanwatch.grid.network import Group, Network
from spanwatch.physics.overhead.balance import HeatBalance
from spanwatch.physics.sun import seconds_to_noon, sun_at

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
    network: Network,
    group: Group,
    start: Times,
    seconds: Seconds,
    measured: AirAndSun,
    sun_is_own: Mask,
) -> AirAndSun:
    """Return the hottest air and sun of so many seconds, from what was measured at their start.

    Cloud counts only where it was measured at the span itself. There the sky is taken to stay as
    clear as it is, while the sun climbs. Anywhere else, and for a long time ahead, it is clear.
    """
    span = network.spans_in(group)
    start_s = start / SECOND

    def clear_sky_after(passed_s: Seconds | float) -> Irradiances:
        sun = sun_at(start_s + passed_s, span.latitude, span.longitude)
        return np.asarray(group.solver.clear_sky(sun, span.azimuth, span.elevation, span.albedo))

    # On a conductor the sun is not always strongest at noon, so each hour is tried.
    clear_at_start = clear_sky_after(0.0)
    strongest_clear = clear_at_start
    for passed_s in np.arange(_HOUR_S, seconds.max() + _HOUR_S, _HOUR_S):
        later = clear_sky_after(np.minimum(passed_s, seconds))
        strongest_clear = np.maximum(strongest_clear, later)
    sun_wm2 = np.maximum(measured.sun_wm2, strongest_clear)

    cloud_counts = sun_is_own & (seconds < CLOUD_LASTS_S)
    if cloud_counts.any():
        sun_is_high = sun_at(start_s, span.latitude, span.longitude).up > TELLING_SUN
        clearness = np.minimum(measured.sun_wm2 / (clear_at_start + TINY), 1)
        climb = np.where(sun_is_high, clearness, 1) * (strongest_clear - clear_at_start)
        sun_wm2 = np.where(cloud_counts, measured.sun_wm2 + climb, sun_wm2)

    air_c = measured.air_c + _warming(start_s, seconds, span.longitude)
    return AirAndSun(air_c, sun_wm2)


def in_air_and_sun(
    network: Network, group: Group, balance: HeatBalance, weather: AirAndSun
) -> HeatBalance:
    """Return the heat balance with this air and sun, and with the wind that it had."""
    solar_gain = network.solar_gain(group, weather.sun_wm2)
    return balance._replace(air_temperature=weather.air_c, solar_gain=solar_gain)


def _warming(start_s: Seconds, seconds: Seconds, longitude: Degrees) -> Kelvins:
    """Return how much warmer the air may get in so many seconds, of which there are up to a day."""
    solar_time_s = _DAY_S / 2 - seconds_to_noon(start_s, longitude)
    # These are counted from the start of the last morning's warming.
    first_hour = (solar_time_s / _HOUR_S - _WARMS_FROM_HOUR) % 24
    last_hour = first_hour + seconds / _HOUR_S
    hours_today = np.maximum(np.minimum(last_hour, _WARMS_FOR_HOURS) - first_hour, 0)
    hours_tomorrow = np.maximum(last_hour - 24, 0)
    warming_k = _WARMING_K_PER_HOUR * (hours_today + hours_tomorrow)
    return np.asarray(np.clip(warming_k, LEAST_WARMING_K, _MOST_WARMING_K))
