"""The way from a conductor's temperature to a limit, at a constant current in fixed surroundings.

Eq. 30 of TB 601 separates: the time taken is the integral of (m·c / R) / (I² - q) over temperature,
where q is the square of the steady rating at each temperature. The heat balance is therefore
evaluated once along the way, and serves every current that is tried.
"""

from math import inf, nan, sqrt
from typing import NamedTuple

import numpy as np

from spanwatch.base.arrays import TINY, Array, take
from spanwatch.base.compiled import elementwise, filled, inlined, scratch
from spanwatch.base.elementary import at_least, at_most, clip, expm1_over, log1p_over
from spanwatch.physics.overhead.balance import HeatBalance
from spanwatch.physics.units import Ampere, AmpereSquared, Celsius, Second, Unitless

_NODES = 16  # two of the widest vectors
_SHORTEST_WAY = 1e-3  # K
# After this many time constants the transient has died away.
_SETTLED = 25.0
# After this many it would add under 0.01 % to a rating. Only small conductors get there in an hour.
_AS_GOOD_AS_SETTLED = 9.0
_LONG_S = 3600
_NEAR_ENOUGH = 0.005  # a correction this small leaves an error of about its square


class _Way(NamedTuple):
    """Each array has an element for each node, from the limit back to the start."""

    gap: Array  # how far q is from its value at the limit, in A²
    widening: Array  # of the gap, in the stage that follows
    inertia: Array  # the integral of m·c / R over that stage, in A²·s
    spare: Array


def emergency_ratings(
    balance: HeatBalance, start: Celsius, limit: Celsius, seconds: Second
) -> Ampere:
    """Return `emergency_rating` of many cases. Most long ones are steady, which is far quicker."""
    if np.ndim(balance.air_temperature) != 1 or np.max(seconds, initial=0) < _LONG_S:
        return emergency_rating(balance, start, limit, seconds)
    ratings = np.asarray(_rating_if_settled(balance, start, limit, seconds))
    unsettled = np.flatnonzero(np.isnan(ratings))
    if unsettled.size:
        cases = filled((balance, start, limit, seconds), ratings.shape)
        ratings[unsettled] = emergency_rating(*take(cases, unsettled))
    return ratings


@elementwise
def _rating_if_settled(
    balance: HeatBalance, start: Celsius, limit: Celsius, seconds: Second
) -> Ampere:
    """Return the steady rating if a warming conductor has long reached it in this time, or NaN."""
    resistance = balance.resistance.at(limit)
    at_limit = balance.net_loss(limit) / resistance
    at_start = balance.net_loss(start) / balance.resistance.at(start)
    inertia = balance.heat_capacity.at(limit) / resistance * (limit - start)
    has_settled = start < limit and seconds * (at_limit - at_start) > _AS_GOOD_AS_SETTLED * inertia
    return sqrt(at_least(at_limit, 0.0)) if has_settled else nan


@elementwise
def emergency_rating(
    balance: HeatBalance, start: Celsius, limit: Celsius, seconds: Second
) -> Ampere:
    """The current that brings the conductor to the limit in this time, or 0 if none does."""
    way = _Way(scratch(_NODES), scratch(_NODES), scratch(_NODES), scratch(_NODES))
    steady_squared, direction = _survey(balance, start, limit, way)
    whole_gap = way.gap[_NODES - 1] + TINY
    # The unknown is the number of time constants that pass, as time is nearly linear in it.
    # The first guess is exact for a linear heat balance.
    guess, previous, previous_time = (
        at_most(seconds * whole_gap / _sum(way.inertia), _SETTLED),
        0.0,
        0.0,
    )
    for _ in range(3 if guess < _SETTLED else 0):
        time = _seconds_at(way, whole_gap / (guess * expm1_over(guess)))
        step = (seconds - time) * (guess - previous) / (time - previous_time + TINY)
        guess, previous, previous_time = clip(guess + step, guess / 4, _SETTLED), guess, time
        if not abs(guess - previous) > _NEAR_ENOUGH * guess:
            break
    excess = whole_gap / (guess * expm1_over(guess))
    return sqrt(at_least(steady_squared + direction * excess, 0.0))


@elementwise
def time_to_limit(balance: HeatBalance, start: Celsius, limit: Celsius, current: Ampere) -> Second:
    """It is 0 past the limit, and infinite where the limit is never reached."""
    if not start <= limit:
        return 0.0
    way = _Way(scratch(_NODES), scratch(_NODES), scratch(_NODES), scratch(_NODES))
    excess = current**2 - _survey(balance, start, limit, way)[0]
    return _seconds_at(way, at_least(excess, 1e-9)) if excess > 0 else inf


@inlined
def _survey(
    balance: HeatBalance, start: Celsius, limit: Celsius, way: _Way
) -> tuple[AmpereSquared, Unitless]:
    """Fill in the way. Returns q at the limit, and 1 when warming to it or -1 when cooling."""
    gap, widening, inertia, spare = way
    direction = 1.0 if start <= limit else -1.0
    stage = at_least(abs(limit - start), _SHORTEST_WAY) / (_NODES - 1)
    squared, weight = widening, spare  # until those are needed
    for node in range(_NODES):
        temperature = limit - node * direction * stage
        resistance = balance.resistance.at(temperature)
        squared[node] = balance.net_loss(temperature) / resistance
        weight[node] = balance.heat_capacity.at(temperature) / resistance
    at_limit = squared[0]
    for node in range(_NODES):
        gap[node] = direction * (at_limit - _straightened(squared, node))
        inertia[node] = _straightened(weight, node)
    for node in range(_NODES - 1):
        gap[node + 1] = at_least(gap[node + 1], gap[node])
        widening[node] = gap[node + 1] - gap[node]
        inertia[node] = (inertia[node] + inertia[node + 1]) * stage / 2
    widening[_NODES - 1] = inertia[_NODES - 1] = 0.0
    return at_limit, direction


@inlined
def _straightened(curve: Array, node: int) -> float:
    """Chords lie to one side of a curve; this moves their ends so that their mean error is nil."""
    if node == 0 or node == _NODES - 1:
        return float(curve[node])
    return float(curve[node] - (curve[node - 1] - 2 * curve[node] + curve[node + 1]) / 12)


@inlined
def _seconds_at(way: _Way, excess: AmpereSquared) -> Second:
    """The time taken when I² is `excess` beyond q at the limit. q is linear in each stage."""
    gap, widening, inertia, seconds = way
    for node in range(_NODES):
        nearest = gap[node] + excess
        seconds[node] = inertia[node] / nearest * log1p_over(widening[node] / nearest)
    return _sum(seconds)


@inlined
def _sum(values: Array) -> float:
    total = 0.0
    for node in range(_NODES):
        total += values[node]
    return total
