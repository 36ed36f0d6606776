"""What each line's own history says of the hours to come."""

import numpy as np

from spanwatch.base.array_types import Amps, Hours, Indices, Mask, Ratios, Temperatures
from spanwatch.base.arrays import Array
from spanwatch.base.times import HOUR
from spanwatch.engine.hours import Hour
from spanwatch.engine.results import Basis

RATING, AIR = range(2)
# An hour with less of it measured teaches nothing.
LEAST_SHARE = 0.2
_MEMORY_HOURS = 480
# An hour also speaks for those beside it in the day, and faintly for all.
_APART = np.abs((np.arange(24) + 12) % 24 - 12)
_KERNEL = np.exp(-0.5 * (_APART / 2) ** 2) + 1e-3
_FULL_HOURS, _LAST_HOUR, _FIRST_REACH = 24, 168, 6


class Climate:
    """The usual day of the last twenty or so. Every array has a last axis for the lines."""

    def __init__(self, lines: int) -> None:
        self.sums = np.zeros((2, 24, lines))
        self.weights = np.zeros((24, lines))
        self.hours = np.zeros(lines)  # of history, fading like the sums
        self.distances = np.zeros(lines)  # the sum of its spreads for distance
        self.last_measured = np.zeros(lines)
        self.basis = np.full(lines, float(Basis.STATIC))

    def learn(self, hour: Hour) -> None:
        known = np.flatnonzero(hour.measured_share >= LEAST_SHARE)
        fading = np.exp((self.last_measured[known] - hour.start_ms) / (_MEMORY_HOURS * HOUR))
        weight = np.roll(_KERNEL, hour.start_ms // HOUR % 24)[:, None]
        values = np.array([hour.mean_conductor_a, hour.mean_air_temperature_c])[:, None, known]
        self.sums[..., known] = self.sums[..., known] * fading + weight * values
        self.weights[:, known] = self.weights[:, known] * fading + weight
        self.hours[known] = self.hours[known] * fading + 1
        distance = np.nan_to_num(hour.mean_distance_spread[known])
        self.distances[known] = self.distances[known] * fading + distance
        self.last_measured[known] = hour.start_ms
        windy = hour.dynamic_share[known] >= hour.measured_share[known] / 2
        self.basis[known] = np.where(windy, Basis.DYNAMIC, Basis.AMBIENT_ADJUSTED)

    def expected(
        self, lines: Indices, now: int, hours: Hours, recent: Amps, air: Temperatures
    ) -> Array:
        """The rating and the air, by hours by lines; NaN for a line with neither past nor present.

        The hours are counted from 1970. The present's departure from the usual fades with time.
        """
        weights = self.weights[:, lines]
        usual = self.sums[..., lines] / np.where(weights > 0, weights, np.nan)
        usual = np.where(np.isnan(usual), np.array([recent, air])[:, None], usual)
        before, then = usual[:, (now - HOUR // 2) // HOUR % 24], usual[:, hours % 24]
        lead = hours[:, None] - now // HOUR + 1
        ratio = np.nan_to_num((recent + 1) / (before[RATING] + 1), nan=1)
        warmth = np.nan_to_num(air - before[AIR]) * np.exp(-(lead - 1) / 24)
        return np.array([then[RATING] * ratio ** persistence(lead), then[AIR] + warmth])

    def trust(self, lines: Indices, now: int, leads: Hours, measured_now: Mask) -> Ratios:
        """From 1 down to 0, where static takes over: sooner for a short or an old history."""
        hours = self.hours[lines]
        age = np.where(measured_now, 0, (now - self.last_measured[lines]) / HOUR)
        full, last = (
            np.clip(hours / 2, 1, _FULL_HOURS),
            np.minimum(1.5 * hours + _FIRST_REACH, _LAST_HOUR),
        )
        trust: Ratios = np.clip((last - leads[:, None] - age) / (last - full), 0, 1)
        return trust


def persistence(lead: Hours) -> Ratios:
    """How much of a departure is left: part passes in hours, and part with the weather system."""
    share: Ratios = 0.6 * np.exp(-lead / 3) + 0.5 * np.exp(-lead / 24)
    return share
