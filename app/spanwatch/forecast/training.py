"""What an hour that has passed, or the present, tells a forecaster."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps, Indices, Ratios, Temperatures
from spanwatch.base.arrays import either, full_of
from spanwatch.base.times import HOUR
from spanwatch.engine.hours import Hour
from spanwatch.forecast.archetypes import Archetypes
from spanwatch.grid.network import Network

# An hour with less of it measured teaches nothing.
_LEAST_MEASURED_SHARE = 0.2
# An assumed wind is our own guess, so an hour with more of that teaches nothing of the wind.
_MOST_ASSUMED_SHARE = 0.1


class HourValues(NamedTuple):
    """What is forecast of a line in an hour. NaN is not known. The order is stored."""

    log_calm: Ratios  # of its rating in still air, in the line's own unit
    wind_gain: Ratios  # the logarithm of its steady rating over that
    air_c: Temperatures


class TrainingSample(NamedTuple):
    """By lines."""

    mean: HourValues
    last: HourValues  # as the hour ended
    allowed_a: Amps  # what a forecast is scored against; NaN if the hour is not scored


def hour_values(
    network: Network, lines: Indices, steady_a: Amps, calm_a: Amps, air_c: Temperatures
) -> HourValues:
    """Return some lines' ratings, in the wind and without it, as a forecaster takes them."""
    calm_a = np.maximum(calm_a, 1)
    return HourValues(
        log_calm=np.log(calm_a / unit_of(network, lines)),
        wind_gain=np.log(np.maximum(steady_a, calm_a) / calm_a),
        air_c=air_c,
    )


def unit_of(network: Network, lines: Indices) -> Amps:
    """Return a rating of about each line's size, which changes only when its history is void."""
    span_counts = np.diff(network.span_bounds)[lines]
    return np.asarray(network.signatures.line_in_breeze_a[lines] / span_counts + 1)


def sample_of(network: Network, hour: Hour) -> TrainingSample:
    """Return what an hour teaches of each line."""
    lines = np.arange(len(network.grid.lines))
    is_measured = hour.measured_share >= _LEAST_MEASURED_SHARE
    has_wind = is_measured & (hour.dynamic_share >= (1 - _MOST_ASSUMED_SHARE) * hour.measured_share)

    def values_at(time: int, steady_a: Amps, calm_a: Amps, air_c: Temperatures) -> HourValues:
        """Return the values of a moment, without a wind gain where the wind was assumed."""
        lacks_calm = np.isnan(calm_a) & np.isfinite(steady_a)
        if lacks_calm.any():
            estimate_a = np.minimum(_calm_under_clear_sky(network, time, air_c), steady_a)
            calm_a = np.where(lacks_calm, estimate_a, calm_a)
        return hour_values(network, lines, np.where(has_wind, steady_a, np.nan), calm_a, air_c)

    middle = hour.start_ms + HOUR // 2
    end = hour.start_ms + HOUR
    mean = values_at(middle, hour.mean_conductor_a, hour.mean_calm_a, hour.mean_air_temperature_c)
    last = values_at(end, hour.last_recent_a, hour.last_recent_calm_a, hour.last_air_temperature_c)
    is_scored = np.where(network.credits_wind, has_wind, is_measured)
    return TrainingSample(
        mean=either(is_measured, mean, full_of(HourValues, (), np.nan)),
        last=last,
        allowed_a=np.where(is_scored, hour.mean_allowed_a, np.nan),
    )


def _calm_under_clear_sky(network: Network, time: int, air_c: Temperatures) -> Amps:
    """Return each line's rating in still air, for an hour that an earlier release stored.

    That release kept neither this rating nor the sun.
    """
    sun_wm2 = np.empty(len(network.span_ids))
    for group in network.solvers.groups:
        sun_wm2[group.spans] = group.clear_sky(group.sun_at(np.asarray(time)))
    strongest_wm2 = network.highest_per_line(sun_wm2)
    in_one_hour = Archetypes(network, np.arange(air_c.size), air_c[None], strongest_wm2[None])
    return np.asarray(in_one_hour.rating(np.zeros((1, air_c.size)))[0])
