"""What each line's own history says of the hours to come."""

import numpy as np

from spanwatch.base.array_types import Hours, Indices, Mask, Ratios
from spanwatch.base.arrays import Array
from spanwatch.base.times import HOUR
from spanwatch.engine.results import Basis
from spanwatch.forecast.regression import CREDIT

# The first two rows of its values are the parts of a rating.
AIR = 2
_MEMORY_HOURS = 300
# An hour also speaks for those beside it in the day, and faintly for all.
_APART = np.abs((np.arange(24) + 12) % 24 - 12)
_KERNEL = np.exp(-0.5 * (_APART / 2.5) ** 2) + 1e-3
_FIRST_REACH = 6


class Climate:
    """The usual day of the last twelve or so. Every array has a last axis for the lines."""

    def __init__(self, lines: int) -> None:
        self.sums, self.weights = np.zeros((2, AIR + 1, 24, lines))
        self.hours = np.zeros(lines)  # of history, fading like the sums
        self.distances = np.zeros(lines)  # the sum of its spreads for distance
        self.last_measured = np.zeros(lines)
        self.basis = np.full(lines, float(Basis.STATIC))

    def learn(self, start: int, values: Array, distance: Ratios) -> None:
        """An hour's values, by lines. NaN is what it does not tell."""
        known = np.flatnonzero(np.isfinite(values[AIR]))
        fading = np.exp((self.last_measured[known] - start) / (_MEMORY_HOURS * HOUR))
        told = np.isfinite(values[:, None, known])
        weight = np.roll(_KERNEL, start // HOUR % 24)[:, None] * told
        added = weight * np.where(told, values[:, None, known], 0)
        self.sums[..., known] = self.sums[..., known] * fading + added
        self.weights[..., known] = self.weights[..., known] * fading + weight
        self.hours[known] = self.hours[known] * fading + 1
        self.distances[known] = self.distances[known] * fading + np.nan_to_num(distance[known])
        self.last_measured[known] = start
        self.basis[known] = np.where(told[CREDIT, 0], Basis.DYNAMIC, Basis.AMBIENT_ADJUSTED)

    def usual(self, lines: Indices, hours: Hours) -> Array:
        """Values by hours by lines, or NaN without a past. The hours are counted from 1970."""
        weights = self.weights[..., lines]
        usual: Array = (self.sums[..., lines] / np.where(weights > 0, weights, np.nan))[
            :, hours % 24
        ]
        return usual

    def trust(self, lines: Indices, now: int, leads: Hours, measured_now: Mask) -> Ratios:
        """From 1 down to 0, where static takes over. A history reaches as far as it is long."""
        hours = self.hours[lines]
        age = np.where(measured_now, 0, (now - self.last_measured[lines]) / HOUR)
        full, last = np.maximum(hours, 1), 1.5 * hours + _FIRST_REACH
        trust: Ratios = np.clip((last - leads[:, None] - age) / (last - full), 0, 1)
        return trust
