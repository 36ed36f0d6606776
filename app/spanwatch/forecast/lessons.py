"""What an hour that has passed, or the present, tells a forecaster."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps, Indices, Ratios, Temperatures
from spanwatch.base.arrays import Array, take
from spanwatch.base.times import HOUR, SECOND
from spanwatch.engine.hours import Hour
from spanwatch.forecast.archetypes import Archetypes
from spanwatch.grid.network import Network
from spanwatch.physics.sun import sun_at

# An hour with less of it measured teaches nothing.
_LEAST_SHARE = 0.2
# An assumed wind is our own guess, so an hour with more of that teaches nothing of the wind.
_MOST_ASSUMED = 0.1


class Lesson(NamedTuple):
    """By lines. NaN is what it does not tell."""

    mean: Array  # rows for the parts of the rating, and for the air
    last: Array  # the same, as the hour ended
    allowed: Amps  # what a forecast is scored against


def parts_of(network: Network, lines: Indices, rating: Amps, calm: Amps) -> Ratios:
    """The logarithms of the calm rating, in units of the line's own, and of the credit over it."""
    calm = np.maximum(calm, 1)
    return np.log([calm / unit_of(network, lines), np.maximum(rating, calm) / calm])


def unit_of(network: Network, lines: Indices) -> Amps:
    """A rating of about the line's size, which changes only when what is learnt is void."""
    unit: Amps = network.line_signature[0, lines] / np.diff(network.span_bounds)[lines] + 1
    return unit


def lesson_of(network: Network, hour: Hour) -> Lesson:
    lines, measured = np.arange(len(network.grid.lines)), hour.measured_share >= _LEAST_SHARE
    windy = measured & (hour.dynamic_share >= (1 - _MOST_ASSUMED) * hour.measured_share)

    def values(time: int, rating: Amps, calm: Amps, air: Temperatures) -> Array:
        if (unstored := np.isnan(calm) & np.isfinite(rating)).any():
            calm = np.where(
                unstored, np.minimum(_calm_under_clear_sky(network, time, air), rating), calm
            )
        return np.array([*parts_of(network, lines, np.where(windy, rating, np.nan), calm), air])

    middle, end = hour.start_ms + HOUR // 2, hour.start_ms + HOUR
    mean = values(middle, hour.mean_conductor_a, hour.mean_calm_a, hour.mean_air_temperature_c)
    last = values(end, hour.last_recent_a, hour.last_recent_calm_a, hour.last_air_temperature_c)
    scored = np.where(network.credits_wind, windy, measured)
    return Lesson(
        np.where(measured, mean, np.nan), last, np.where(scored, hour.mean_allowed_a, np.nan)
    )


def _calm_under_clear_sky(network: Network, time: int, air: Temperatures) -> Amps:
    """For an hour that an earlier release stored, which kept neither this nor the sun."""
    light = np.empty(len(network.span_ids))
    for solver, members in network.groups:
        span = take(network.spans, members)
        sun = sun_at(np.asarray(time / SECOND), span.latitude, span.longitude)
        light[members] = solver.clear_sky(sun, span.azimuth, span.elevation, span.albedo)
    strongest = -network.lowest_per_line(-light)
    archetypes = Archetypes(network, np.arange(air.size), air[None], strongest[None])
    calm: Amps = archetypes.rating(np.zeros((1, air.size)))[0]
    return calm
