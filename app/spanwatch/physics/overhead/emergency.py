"""The way from a conductor's temperature to a limit, at a constant current in fixed surroundings.

Eq. 30 of TB 601 separates: the time taken is the integral of (m·c / R) / (I² - q) over temperature,
where q is the square of the steady rating at each temperature. The heat balance is therefore
evaluated once along the way, and serves every current and every duration.
"""

from typing import NamedTuple

import numpy as np

from spanwatch.base.arrays import TINY, Array
from spanwatch.physics.overhead.balance import HeatBalance

_STAGES = 12
_SHORTEST_WAY = 1e-3  # K
# After this many time constants the transient has died away.
_SETTLED = 25.0


class Approach(NamedTuple):
    """Rows are the stages from the limit back to the start, and columns are cases."""

    steady_squared: Array  # q at the limit, in A²
    direction: Array  # 1 when warming to the limit, -1 when cooling to it
    gap: Array  # how far q is from its value at the limit, at each stage's ends
    widening: Array  # of the gap, in each stage
    inertia: Array  # the integral of m·c / R over the whole way, in A²·s
    weight: Array  # each stage's inertia over its widening

    def seconds_at(self, excess: Array) -> Array:
        """The time taken when I² is `excess` beyond q at the limit. q is linear in a stage."""
        near = self.gap[:-1] + excess
        np.log1p(np.divide(self.widening, near, out=near), out=near)
        seconds: Array = np.einsum("sc,sc->c", self.weight, near)
        return seconds

    def time_to_limit(self, current: Array) -> Array:
        """Seconds until the limit: 0 when past it, and infinite when it is never reached."""
        excess = np.square(current) - self.steady_squared
        seconds = np.where(excess > 0, self.seconds_at(np.maximum(excess, 1e-9)), np.inf)
        return np.where(self.direction > 0, seconds, 0.0)

    def rating(self, seconds: Array | float) -> Array:
        """The current that brings the conductor to the limit in this time, or 0 if none does."""
        whole_gap = self.gap[-1] + TINY
        # The unknown is the number of time constants that pass, as time is nearly linear in it.
        # The first guess is exact for a linear heat balance.
        guess = np.minimum(seconds * whole_gap / self.inertia, _SETTLED)
        previous, previous_time = np.zeros_like(guess), np.zeros_like(guess)
        for _ in range(3):
            time = self.seconds_at(whole_gap / np.expm1(guess))
            step = (seconds - time) * (guess - previous) / (time - previous_time + TINY)
            # Once it has converged, the secant is rounding error over rounding error.
            step *= np.abs(seconds - time) > 1e-7 * seconds
            previous, previous_time = guess, time
            guess = np.clip(guess + step, guess / 4, _SETTLED)
        squared = self.steady_squared + self.direction * whole_gap / np.expm1(guess)
        rating: Array = np.sqrt(np.maximum(squared, 0))
        return rating


def approach(balance: HeatBalance, start: Array, limit: Array) -> Approach:
    """Survey the way from `start`, a 1-D array of temperatures, to `limit`."""
    direction = np.where(start <= limit, 1.0, -1.0)
    stage = np.maximum(np.abs(limit - start), _SHORTEST_WAY) / _STAGES
    squared, weight = np.empty((2, _STAGES + 1, start.size))
    for node in range(_STAGES + 1):
        temperature = limit - node * direction * stage
        resistance = balance.resistance.at(temperature)
        squared[node] = balance.net_loss(temperature) / resistance
        weight[node] = balance.heat_capacity.at(temperature) / resistance
    gap = direction * (squared[0] - squared)
    # Chords lie to one side of a curve; this moves them so that their mean error is nil.
    for curve in (gap, weight):
        curve[1:-1] -= np.diff(curve, 2, axis=0) / 12
    for node in range(_STAGES):  # several times quicker than `accumulate` down this axis
        np.maximum(gap[node], gap[node + 1], out=gap[node + 1])
    widening, inertia = np.diff(gap, axis=0) + TINY, (weight[:-1] + weight[1:]) * (stage / 2)
    return Approach(squared[0], direction, gap, widening, inertia.sum(axis=0), inertia / widening)
