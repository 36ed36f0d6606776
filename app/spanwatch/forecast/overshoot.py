"""The overshoot limit of the hours to come, by the same rule as in real time.

A forecast has no reference span to follow. So where the wind is known, the limit is the one that a
reference would settle on in the hour's forecast wind. A sensor's proof is not counted on, because
it may be gone by then.
"""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps, Indices, Irradiances, Seconds, Temperatures
from spanwatch.base.arrays import put, take
from spanwatch.engine.rating.overshoot.conditions import WARMER_THAN_STATIONS_K
from spanwatch.engine.weather.hottest import LEAST_WARMING_K
from spanwatch.forecast.archetypes import BREEZE_MS, Archetypes
from spanwatch.grid.network import Network
from spanwatch.grid.solvers import ACROSS, SpanGroup
from spanwatch.physics.overhead.balance import HeatBalance
from spanwatch.physics.overhead.overshoot import settled_limit

# The usual interval of the cycles, and so the least wait between a reading and a dispatch.
_LEAST_WAIT_S = 60.0


class HourLimits(NamedTuple):
    """Hours by lines. A limit is infinite where it is turned off."""

    continuous_a: Amps
    span: Indices  # the one with the lowest continuous limit
    emergency_a: Amps  # with a first axis for the durations


class _CaseLimits(NamedTuple):
    continuous_a: Amps
    emergency_a: Amps  # with a first axis for the durations


def hour_limits(
    network: Network,
    lines: Indices,
    air_c: Temperatures,
    sun_wm2: Irradiances,
    rating_a: Amps,
    durations: list[int],
) -> HourLimits:
    """Return these lines' overshoot limits, given each hour's cautious air, clear sun and rating.

    Each hour's wind is taken to be the one that allows just its rating.
    """
    warmer_air_c = air_c + LEAST_WARMING_K + WARMER_THAN_STATIONS_K
    archetypes = Archetypes(network, lines, warmer_air_c, _strongest_within_hour(sun_wm2))
    steady_a = archetypes.steady_ratings(rating_a)
    limits = _CaseLimits(
        continuous_a=np.full(steady_a.size, np.inf),
        emergency_a=np.full((len(durations), steady_a.size), np.inf),
    )
    steepest_deg = network.highest_per_line(network.spans.slope)

    with_limit = np.flatnonzero(network.overshoot.is_on[archetypes.spans])
    for group, places in network.solvers.split(archetypes.spans[with_limit]):
        cases = with_limit[places]
        exposure = group.exposure(
            archetypes.air_c[cases], BREEZE_MS, ACROSS, archetypes.sun_wm2[cases]
        )
        # An archetype stands for other spans, and a slope weakens convection in still air.
        breezy = group.balance(exposure._replace(slope=steepest_deg[group.facts.line]))
        put(limits, (..., cases), _limits(network, group, breezy, steady_a[cases], durations))

    continuous_a, span = archetypes.lowest(limits.continuous_a)
    emergency_a = np.empty((0, *continuous_a.shape))
    if durations:
        emergency_a, _ = archetypes.lowest(limits.emergency_a)
    return HourLimits(continuous_a, span, emergency_a)


def _limits(
    network: Network, group: SpanGroup, breezy: HeatBalance, steady_a: Amps, durations: list[int]
) -> _CaseLimits:
    """Return the limits of spans with these steady ratings, given their balance in any breeze."""
    rules = take(network.overshoot, group.spans)
    solver = group.solver
    still = breezy._replace(wind_share=0.0)
    ceiling_c = group.facts.limit + rules.allowed_k
    emergency_ceiling_c = group.facts.emergency_limit + rules.allowed_k
    limits = _CaseLimits(
        continuous_a=np.asarray(solver.rating(still, ceiling_c)),
        emergency_a=np.tile(solver.rating(still, emergency_ceiling_c), (len(durations), 1)),
    )

    known = np.flatnonzero(rules.is_open | rules.has_own_station)
    if not known.size:
        return limits
    still = take(still, known)
    limit_c = group.facts.limit[known]
    windy = solver.matched(take(breezy, known), limit_c, steady_a[known])
    wait_s = _wait_s(network, group.spans[known])
    hold_s = 60.0 * network.grid.rating.dispatch_minutes
    continuous_a = settled_limit(solver, windy, still, ceiling_c[known], wait_s + hold_s)
    limits.continuous_a[known] = continuous_a

    start_c = np.minimum(solver.steady(windy, continuous_a), limit_c)
    for row, minutes in enumerate(durations):
        seconds = wait_s + 60.0 * minutes
        limits.emergency_a[row, known] = solver.emergency(
            still, start_c, emergency_ceiling_c[known], seconds
        )
    return limits


def _wait_s(network: Network, spans: Indices) -> Seconds:
    """Return the time from a wind reading to a dispatch, which is at least a mean's period."""
    means_s = np.array([60.0 * each.average_minutes for each in network.grid.stations] + [0.0])
    return np.asarray(np.maximum(means_s[network.reach.stations[spans, 0]], _LEAST_WAIT_S))


def _strongest_within_hour(sun_wm2: Irradiances) -> Irradiances:
    """Return each hour's strongest sun, from that at the hours' middles along the first axis."""
    padded = np.concatenate([sun_wm2[:1], sun_wm2, sun_wm2[-1:]])
    at_start = (padded[:-2] + sun_wm2) / 2
    at_end = (sun_wm2 + padded[2:]) / 2
    return np.asarray(np.maximum.reduce([at_start, sun_wm2, at_end]))
