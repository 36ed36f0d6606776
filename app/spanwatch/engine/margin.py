"""How far below its steady rating a span must be loaded, for that load to be safe to hold.

The work is done on the square of the steady rating, which is the span's cooling. A conductor feels
the mean cooling of the last few minutes. Each span predicts that by its recent mean, and measures
how wrong the same prediction, made a dispatch interval ago, has just proved. The margin is a
quantile of those errors, so it follows the site, the season and the feed's rate by itself.
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from spanwatch.grid.rules import RatingRules
from spanwatch.physics.arrays import Array, blocks, take
from spanwatch.times import MINUTE

# The memory of each running mean, in minutes. The first is a large conductor's time constant in a
# light wind; the last spans enough dispatch intervals to measure a spread.
_FELT, _LEVEL, _ERRORS = 8.0, 20.0, 90.0
# With no history the error in log cooling is taken to be this, about twice a gusty day's.
_FIRST_ERROR, _FIRST_ERROR_FADES = 0.25, 25.0
# The variance, per minute between wind readings, of the lulls that they cannot show.
_HIDDEN_VARIANCE = 0.05**2 / 10
# A lull is ridden through only as deep as this many times the mean height of recent gusts.
_GUSTS_FORGIVEN = 3.0
_LEAST_COOLING, _LARGEST_ERROR = 1.0, 1.5


class Margins(NamedTuple):
    """By spans. Cooling is in A²."""

    minutes: Array  # of measured weather behind these means
    felt: Array
    level: Array
    half_delayed: Array
    delayed: Array  # the level, about a dispatch interval ago
    variance: Array
    gust: Array


class Cooling(NamedTuple):
    """What a span can count on, and the spread of its logarithm. Cycles by spans."""

    expected: Array
    spread: Array
    ceiling: Array

    def safe(self, rules: RatingRules, minutes: float) -> Array:
        """In A², for a load held so long. Changes in wind grow as the cube root of time."""
        growth = max(minutes / rules.dispatch_minutes, 1) ** (1 / 3)
        deviations = NormalDist().inv_cdf(rules.accepted_risk) * growth
        safe: Array = np.minimum(self.expected * np.exp(deviations * self.spread), self.ceiling)
        return safe


def no_margins(spans: int) -> Margins:
    return Margins(*np.zeros((len(Margins._fields), spans)))


def follow(
    rules: RatingRules,
    margins: Margins,
    elapsed: Array,
    steady: Array,
    measured: Array,
    wind_interval: Array,
) -> tuple[Margins, Cooling]:
    """Take in cycles, each `elapsed` after the last. The other arrays are cycles by spans."""
    state, found = np.array(margins), Cooling(*np.empty((3, *steady.shape)))
    for block in blocks(steady.shape[1]):
        cooling = np.fmax(np.square(steady[:, block]), _LEAST_COOLING)
        trace = _running_means(
            rules, state[:, block], elapsed / MINUTE, cooling, measured[:, block]
        )
        state[:, block] = np.array(take(trace, -1))
        doubt = _FIRST_ERROR**2 * np.exp(-trace.minutes / _FIRST_ERROR_FADES)
        doubt += _HIDDEN_VARIANCE * np.maximum(wind_interval[:, block] / MINUTE - 1, 0)
        found.expected[:, block] = np.minimum(trace.level, trace.felt)
        found.spread[:, block] = np.sqrt(trace.variance + doubt)
        found.ceiling[:, block] = cooling + _GUSTS_FORGIVEN * trace.gust
    return Margins(*state), found


def _running_means(
    rules: RatingRules, state: Array, elapsed: Array, cooling: Array, measured: Array
) -> Margins:
    trace = np.empty((len(state), *cooling.shape))
    half = rules.dispatch_minutes / 2
    # A cycle after a long pause is one sample, not that much history.
    steps = np.minimum(elapsed, _FELT)
    weights = -np.expm1(-elapsed[:, None] / [_FELT, _LEVEL, half, _ERRORS])[..., None]
    fading = np.exp(-elapsed / _FIRST_ERROR_FADES)
    minutes, felt, level, half_delayed, delayed, variance, gust = state
    for cycle, (now, known) in enumerate(zip(cooling, measured, strict=True)):
        minutes = np.where(known, np.minimum(minutes + steps[cycle], 1440), minutes * fading[cycle])
        # Until it has its full memory, each is a plain mean.
        quick, usual, delay, slow = (
            np.maximum(weights[cycle], steps[cycle] / np.maximum(minutes, steps[cycle])) * known
        )
        felt = felt + quick * (now - felt)
        level = level + usual * (now - level)
        half_delayed = half_delayed + delay * (level - half_delayed)
        delayed = delayed + delay * (half_delayed - delayed)
        error = np.log((felt + _LEAST_COOLING) / (delayed + _LEAST_COOLING))
        variance = variance + slow * (np.minimum(error * error, _LARGEST_ERROR**2) - variance)
        gust = gust + usual * (np.maximum(now - felt, 0) - gust)
        trace[:, cycle] = minutes, felt, level, half_delayed, delayed, variance, gust
    return Margins(*trace)
