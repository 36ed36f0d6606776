"""The overshoot limit of the hours to come, by the same rule as in real time.

A forecast has no reference span to follow. So where the wind is known, the limit is the one that a
reference would settle on in the hour's forecast wind. A sensor's proof is not counted on, because
it may be gone by then.
"""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps, Indices, Irradiances, Seconds, Temperatures
from spanwatch.base.arrays import take
from spanwatch.engine.rating.overshoot.conditions import WARMER_THAN_STATIONS_K
from spanwatch.engine.weather.hottest import LEAST_WARMING_K
from spanwatch.forecast.archetypes import BREEZE, Archetypes
from spanwatch.grid.network import Network
from spanwatch.physics.overhead.balance import HeatBalance
from spanwatch.physics.overhead.inputs import Exposure
from spanwatch.physics.overhead.overshoot import settled_limit
from spanwatch.physics.overhead.solver import Solver

# The usual interval of the cycles, and so the least wait between a reading and a dispatch.
_LEAST_WAIT_S = 60.0


class HourLimits(NamedTuple):
    """Hours by lines. A limit is infinite where it is turned off."""

    continuous_a: Amps
    span: Indices  # the one with the lowest continuous limit
    emergency_a: Amps  # with a first axis for the durations


def hour_limits(
    network: Network,
    lines: Indices,
    air: Temperatures,
    sun: Irradiances,
    rating_a: Amps,
    emergency_minutes: list[int],
) -> HourLimits:
    """Return these lines' overshoot limits, given each hour's cautious air, clear sun and rating.

    Each hour's wind is taken to be the one that allows just its rating.
    """
    warmer_air = air + LEAST_WARMING_K + WARMER_THAN_STATIONS_K
    archetypes = Archetypes(network, lines, warmer_air, _strongest_within_hour(sun))
    steady_a = archetypes.steady_ratings(rating_a)
    limits_a = np.full((1 + len(emergency_minutes), archetypes.spans.size), np.inf)

    is_on = np.flatnonzero(network.overshoot.is_on[archetypes.spans])
    for solver, places in network.by_solver(archetypes.spans[is_on]):
        cases = is_on[places]
        spans = archetypes.spans[cases]
        breezy = _balance(network, solver, spans, archetypes.air[cases], archetypes.sun[cases])
        limits_a[:, cases] = _limits(
            network, solver, spans, breezy, steady_a[cases], emergency_minutes
        )

    lowest_a, span = archetypes.lowest(limits_a)
    return HourLimits(continuous_a=lowest_a[0], span=span[0], emergency_a=lowest_a[1:])


def _limits(
    network: Network,
    solver: Solver,
    spans: Indices,
    breezy: HeatBalance,
    steady_a: Amps,
    emergency_minutes: list[int],
) -> Amps:
    """Return a row of these spans' continuous limits, and then a row for each emergency."""
    rules = network.overshoot
    still = breezy._replace(wind_share=0.0)
    ceiling_c = network.spans.limit[spans] + rules.allowed_k[spans]
    emergency_ceiling_c = network.spans.emergency_limit[spans] + rules.allowed_k[spans]

    limits_a = np.empty((1 + len(emergency_minutes), spans.size))
    limits_a[0] = solver.rating(still, ceiling_c)
    limits_a[1:] = solver.rating(still, emergency_ceiling_c)

    known = np.flatnonzero(rules.is_open[spans] | rules.has_own_station[spans])
    if not known.size:
        return limits_a
    spans = spans[known]
    still = take(still, known)
    limit_c = network.spans.limit[spans]
    windy = solver.matched(take(breezy, known), limit_c, steady_a[known])
    wait_s = _wait(network, spans)
    hold_s = 60.0 * network.grid.rating.dispatch_minutes
    continuous_a = settled_limit(solver, windy, still, ceiling_c[known], wait_s + hold_s)
    limits_a[0, known] = continuous_a

    start_c = np.minimum(solver.steady(windy, continuous_a), limit_c)
    for row, minutes in enumerate(emergency_minutes, 1):
        seconds = wait_s + 60.0 * minutes
        limits_a[row, known] = solver.emergency(still, start_c, emergency_ceiling_c[known], seconds)
    return limits_a


def _balance(
    network: Network, solver: Solver, spans: Indices, air: Temperatures, sun: Irradiances
) -> HeatBalance:
    """Return these spans' balance in a breeze, each at the steepest slope of its line.

    An archetype stands for other spans, and a slope weakens convection in still air.
    """
    steepest = network.highest_per_line(network.spans.slope)[network.spans.line[spans]]
    exposure = Exposure(
        air_temperature=air,
        wind_speed=np.asarray(BREEZE),
        attack_angle=np.asarray(np.pi / 2),
        irradiance=sun,
        elevation=network.spans.elevation[spans],
        slope=steepest,
    )
    return network.heat_balance(solver, spans, exposure)


def _wait(network: Network, spans: Indices) -> Seconds:
    """Return the time from a wind reading to a dispatch, which is at least a mean's period."""
    means_s = np.array([60.0 * each.average_minutes for each in network.grid.stations] + [0.0])
    wait_s: Seconds = np.maximum(means_s[network.reach.stations[spans, 0]], _LEAST_WAIT_S)
    return wait_s


def _strongest_within_hour(sun: Irradiances) -> Irradiances:
    """Return each hour's strongest sun, from that at the hours' middles along the first axis."""
    padded = np.concatenate([sun[:1], sun, sun[-1:]])
    at_start = (padded[:-2] + sun) / 2
    at_end = (sun + padded[2:]) / 2
    strongest: Irradiances = np.maximum.reduce([at_start, sun, at_end])
    return strongest
