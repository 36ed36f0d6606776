"""A line's temperature under a schedule of loads, in the weather behind its forecast ratings."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps, Indices, Temperatures, Times
from spanwatch.base.arrays import full_of, take
from spanwatch.base.times import SECOND
from spanwatch.engine.results import SpanStates
from spanwatch.forecast.archetypes import BREEZE_MS
from spanwatch.forecast.periods import Periods
from spanwatch.grid.network import Network
from spanwatch.grid.solvers import ACROSS


class Projection(NamedTuple):
    """By hours."""

    peak_current_a: Amps
    peak_c: Temperatures
    end_c: Temperatures


def project(
    network: Network,
    spans: Indices,
    starts: Times,
    periods: Periods,
    edges: Times,
    loads_a: Amps,
    surface_c: float | None,
) -> Projection:
    """Return how hot each hour's limiting span gets, under a load between each two of the edges.

    `spans` and `periods` are by the hours with these starts. Each hour's wind is the one that
    gives its rating, so the temperature has the same confidence. Without a surface temperature to
    start from, the span starts at its limit.
    """
    found = full_of(Projection, starts.size, -np.inf)
    now_c = np.array([network.spans.limit[spans[0]] if surface_c is None else surface_c])
    hour_of_load = np.searchsorted(starts, edges[:-1], side="right") - 1
    lasts_s = np.diff(edges) / SECOND
    for piece, hour in enumerate(hour_of_load.tolist()):
        this_hour = take(periods, (..., slice(hour, hour + 1)))
        group, _ = next(network.solvers.split(spans[hour : hour + 1]))
        solver = group.solver
        breezy = group.balance(
            group.exposure(this_hour.air_c, BREEZE_MS, ACROSS, this_hour.sun_wm2)
        )
        balance = solver.matched(breezy, group.facts.limit, this_hour.conductor_a)

        load_a = loads_a[piece : piece + 1]
        (start_c,) = np.asarray(solver.limited(balance, now_c, load_a))
        now_c = np.asarray(solver.track(balance, now_c, load_a, lasts_s[piece : piece + 1], None))
        (end_c,) = np.asarray(solver.limited(balance, now_c, load_a))
        found.end_c[hour] = end_c
        found.peak_c[hour] = max(found.peak_c[hour], start_c, end_c)
        found.peak_current_a[hour] = max(found.peak_current_a[hour], loads_a[piece])
    return found


def hottest_surface(spans: SpanStates) -> float | None:
    """Return the highest surface temperature of these spans, or None if that is not known."""
    hottest_c = float(spans.surface_temperature_c.max())
    return hottest_c if np.isfinite(hottest_c) else None
