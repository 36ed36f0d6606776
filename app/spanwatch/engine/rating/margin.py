"""How far below its steady rating a span must be loaded, for that load to be safe to hold.

The work is done on the square of the steady rating, which is the span's cooling. A conductor feels
the mean cooling of the last few minutes. Each span predicts that by its recent mean, and measures
how wrong the same prediction, made a dispatch interval ago, has just proved. The margin is a
quantile of those errors, so it follows the site, the season and the feed's rate by itself.
"""

from math import exp, expm1, log
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps, AmpsSquared, Mask, Milliseconds, Minutes, Ratios
from spanwatch.base.arrays import Array
from spanwatch.base.compiled import compiled
from spanwatch.base.times import MINUTE
from spanwatch.grid.schema.rules import RatingRules

# The memory of each running mean, in minutes. The first is a large conductor's time constant in a
# light wind; the last spans enough dispatch intervals to measure a spread.
_FELT, _LEVEL, _ERRORS = 8.0, 20.0, 90.0
# With no history the error in log cooling is taken to be this, about twice a gusty day's.
_FIRST_ERROR, _FIRST_ERROR_FADES = 0.25, 25.0
# The variance, per minute between wind readings, of the lulls that they cannot show.
_HIDDEN_VARIANCE = 0.05**2 / 10
# A lull is ridden through only as deep as this many times the mean height of recent gusts.
_GUSTS_FORGIVEN = 3.0
# Cooling that is over this share of the usual, plus this many gusts, waits for a second reading.
_SURPRISING_SHARE, _SURPRISING_GUSTS = 1.1, 10.0
# An emergency ends at its limit by design, so any lull near its end counts in full.
_EMERGENCY_WIDENING = 1.5
_LEAST_COOLING, _LARGEST_ERROR = 1.0, 1.5


class Margins(NamedTuple):
    """By spans. Cooling is in A²."""

    minutes: Minutes  # of measured weather behind these means
    felt: AmpsSquared
    level: AmpsSquared
    half_delayed: AmpsSquared
    delayed: AmpsSquared  # the level, about a dispatch interval ago
    variance: Ratios
    gust: Ratios
    latest: AmpsSquared  # the cooling at the last cycle
    previous: AmpsSquared  # and under the wind reading before that cycle's
    wind_age: Minutes  # in minutes, at the last cycle


class Wind(NamedTuple):
    """Cycles by spans. Times are in milliseconds."""

    measured: Mask
    interval: Milliseconds  # between its readings
    age: Milliseconds  # of the latest


class Cooling(NamedTuple):
    """What a span can count on, and the spread of its logarithm. Cycles by spans."""

    expected: AmpsSquared
    spread: Ratios
    ceiling: AmpsSquared

    def safe(self, rules: RatingRules, widening: float = 1) -> AmpsSquared:
        """In A², for a load that is held for a dispatch interval."""
        deviations = NormalDist().inv_cdf(rules.accepted_risk) * widening
        safe: AmpsSquared = np.minimum(
            self.expected * np.exp(deviations * self.spread), self.ceiling
        )
        return safe

    def safe_in_emergency(self, rules: RatingRules, minutes: float) -> AmpsSquared:
        """Changes in wind grow as the cube root of time."""
        growth = max(minutes / rules.dispatch_minutes, 1) ** (1 / 3)
        return self.safe(rules, _EMERGENCY_WIDENING * growth)


def no_margins(spans: int) -> Margins:
    return Margins(*np.zeros((len(Margins._fields), spans)))


def follow(
    rules: RatingRules, margins: Margins, elapsed: Milliseconds, steady: Amps, wind: Wind
) -> tuple[Margins, Cooling]:
    """Take in cycles, each `elapsed` after the last. `steady` is cycles by spans."""
    state, found = np.array(margins), Cooling(*np.empty((3, *steady.shape)))
    cooling = np.fmax(np.square(steady), _LEAST_COOLING)
    inputs = Wind(*map(np.ascontiguousarray, wind))
    _follow(state, rules.dispatch_minutes / 2, elapsed / MINUTE, cooling, inputs, found)
    return Margins(*state), found


@compiled
def _follow(
    state: Array,
    half_delay: float,
    elapsed: Minutes,
    cooling: AmpsSquared,
    wind: Wind,
    found: Cooling,
) -> None:
    minutes, felt, level, half_delayed = state[0], state[1], state[2], state[3]
    delayed, variance, gust = state[4], state[5], state[6]
    latest, previous, wind_age = state[7], state[8], state[9]
    for cycle, passed in enumerate(elapsed):
        # A cycle after a long pause is one sample, not that much history.
        sampled = min(passed, _FELT)
        quick, usual = -expm1(-passed / _FELT), -expm1(-passed / _LEVEL)
        delay, slow = -expm1(-passed / half_delay), -expm1(-passed / _ERRORS)
        for n in range(cooling.shape[1]):
            now, age = cooling[cycle, n], wind.age[cycle, n] / MINUTE
            if age < wind_age[n] + 0.99 * passed:
                previous[n] = latest[n]
            latest[n], wind_age[n] = now, age
            unsurprising = _SURPRISING_SHARE * max(previous[n], felt[n])
            if minutes[n] > 0 and now > unsurprising + _SURPRISING_GUSTS * gust[n]:
                now = max(previous[n], _LEAST_COOLING)

            if wind.measured[cycle, n]:
                minutes[n] = min(minutes[n] + sampled, 1440)
                plain = sampled / minutes[n]  # until it has its full memory, each is a plain mean
                felt[n] += max(quick, plain) * (now - felt[n])
                level[n] += max(usual, plain) * (now - level[n])
                half_delayed[n] += max(delay, plain) * (level[n] - half_delayed[n])
                delayed[n] += max(delay, plain) * (half_delayed[n] - delayed[n])
                error = log((felt[n] + _LEAST_COOLING) / (delayed[n] + _LEAST_COOLING))
                variance[n] += max(slow, plain) * (
                    min(abs(error), _LARGEST_ERROR) ** 2 - variance[n]
                )
                gust[n] += max(usual, plain) * (max(now - felt[n], 0) - gust[n])
            else:
                minutes[n] *= exp(-passed / _FIRST_ERROR_FADES)

            doubt = _FIRST_ERROR**2 * exp(-minutes[n] / _FIRST_ERROR_FADES)
            doubt += _HIDDEN_VARIANCE * max(wind.interval[cycle, n] / MINUTE - 1, 0)
            found.expected[cycle, n] = min(level[n], felt[n])
            found.spread[cycle, n] = (variance[n] + doubt) ** 0.5
            found.ceiling[cycle, n] = now + _GUSTS_FORGIVEN * gust[n]
