"""A line's temperature under a schedule of loads, in the weather behind its forecast ratings."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps, Indices, Temperatures, Times
from spanwatch.engine.results import SpanStates
from spanwatch.forecast.archetypes import BREEZE, balance_in
from spanwatch.forecast.periods import Periods
from spanwatch.grid.network import Network


class Projection(NamedTuple):
    """By hours."""

    current: Amps  # the highest in the hour
    peak: Temperatures
    end: Temperatures


def project(
    network: Network,
    spans: Indices,
    starts: Times,
    periods: Periods,
    edges: Times,
    loads: Amps,
    surface: float | None,
) -> Projection:
    """Track each hour's limiting span. `edges` are times, and a load holds between each two.

    Each hour's wind is the one that gives its rating, so the temperature has the same confidence.
    Without a `surface` temperature to start from, the span starts at its limit.
    """
    found = Projection(*np.full((3, starts.size), -np.inf))
    temperature = np.array([network.spans.limit[spans[0]] if surface is None else surface])
    hours = np.searchsorted(starts, edges[:-1], side="right") - 1
    for hour, amps, seconds in zip(
        hours, loads[:, None], np.diff(edges)[:, None] / 1000, strict=True
    ):
        span, this = spans[[hour]], slice(hour, hour + 1)
        solver, _ = next(network.by_solver(span))
        balance = balance_in(network, solver, span, periods.air[this], BREEZE, periods.sun[this])
        balance = solver.matched(balance, network.spans.limit[span], periods.conductor[this])
        before = solver.limited(balance, temperature, amps)
        temperature = solver.track(balance, temperature, amps, seconds, None)
        found.end[this] = solver.limited(balance, temperature, amps)
        found.peak[hour] = max(found.peak[hour], before[0], found.end[hour])
        found.current[hour] = max(found.current[hour], amps[0])
    return found


def hottest_surface(spans: SpanStates) -> float | None:
    hottest = float(spans.surface_temperature_c.max())
    return hottest if np.isfinite(hottest) else None
