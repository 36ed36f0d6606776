"""Margins earned from past errors: conformal quantiles for each line, lead and kind of forecast.

An error is the logarithm of the rating that an hour allowed over the one that was expected. Lead 1
is the hour in which a forecast is issued.
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps, Hours, Indices, Ratios
from spanwatch.base.arrays import TINY, Array

# Errors are kept at these leads, and their quantiles interpolated between.
LEADS = np.array([1, 2, 3, 4, 6, 8, 12, 18, 24, 36, 48, 60, 84, 108, 168, 240])
BY_HISTORY, BY_FORECAST = range(2)
# Margins are worked out at these risks, evenly spaced in normal deviations from 0.01 to 0.5.
_DEVIATIONS = np.linspace(NormalDist().inv_cdf(0.01), 0, 18)
_RISKS = np.array([NormalDist().cdf(z) for z in _DEVIATIONS])
# The bins of errors, finest where a short lead's low quantiles lie.
_EDGES = 0.08 * np.sinh(np.linspace(-3.6, 3.0, 81)) - 0.08
_HALF_LIFE_HOURS = 30 * 24
_OWN_HOURS = 168  # after which a line stands on its own errors
_FEWEST_ERRORS = 48
# Errors of nearby hours come from the same weather, so this many count as one.
_OVERLAP = np.sqrt(np.minimum(LEADS, 24) / 2).clip(1)


class Margins(NamedTuple):
    """Kinds by leads by risks by lines."""

    error: Ratios  # the quantile of past errors
    earned: Ratios  # from 0 with no errors to 1 with enough for this risk

    def at(self, confidence: float, leads: Hours) -> tuple[Ratios, Ratios]:
        """Both, as kinds by these leads by lines."""
        by_risk = _interpolation(np.array([NormalDist().inv_cdf(1 - confidence)]), _DEVIATIONS)[0]
        by_lead = _interpolation(np.log(leads), np.log(LEADS))
        error, earned = (by_lead @ (by_risk @ table) for table in self)
        return error, earned


def prior_error(confidence: float, leads: Hours) -> Ratios:
    """The quantile before any is earned: wider than either test site's at every lead."""
    spread = 0.25 - 0.13 * np.exp(-(leads - 1) / 6)
    error: Ratios = NormalDist().inv_cdf(1 - confidence) * spread
    return error


class Pending:
    """Values that wait for their hour to end. Each lead has a ring as long as itself."""

    _FIRST_SLOT = np.cumsum(LEADS) - LEADS

    def __init__(self, layers: int, lines: int) -> None:
        self.values = np.full((layers, LEADS.sum(), lines), np.nan, np.float32)
        self.hour = np.zeros((LEADS.sum(), lines), np.int32)

    def put(self, issue_hour: int, lines: Indices, values: Amps) -> None:
        """`values` is layers by leads by lines."""
        hours = issue_hour + LEADS - 1
        slots = (self._FIRST_SLOT + hours % LEADS)[:, None]
        self.values[:, slots, lines], self.hour[slots, lines] = values, hours[:, None]

    def due(self, hour: int) -> Amps:
        slots = self._FIRST_SLOT + hour % LEADS
        return np.where(self.hour[slots] == hour, self.values[:, slots], np.nan)


class Errors:
    """Of one kind of forecast."""

    def __init__(self, lines: int) -> None:
        self.expected = Pending(1, lines)
        self.counts = np.zeros((LEADS.size, _EDGES.size - 1, lines), np.float32)

    def score(self, hour: int, allowed: Amps, hours_passed: int) -> None:
        self.counts *= np.float32(0.5 ** (hours_passed / _HALF_LIFE_HOURS))
        error = np.log((allowed + 1) / (self.expected.due(hour)[0] + 1))
        lead, line = np.nonzero(np.isfinite(error))
        self.counts[lead, np.searchsorted(_EDGES[1:-1], error[lead, line]), line] += 1

    def pool(self) -> Ratios:
        """All lines' errors. They share their weather, so they count as the longest record's."""
        pooled, longest = self.counts.sum(axis=2), self.counts.sum(axis=1).max(axis=1)
        scaled: Ratios = pooled * (longest / (pooled.sum(axis=1) + TINY))[:, None]
        return scaled

    def margins(self, lines: Indices, pool: Ratios) -> Margins:
        """Leads by risks by lines."""
        own = self.counts[..., lines].astype(float)
        own_count, pooled_count = own.sum(axis=1, keepdims=True), pool.sum(axis=1)[:, None, None]
        borrowed = np.clip(1 - own_count / _OWN_HOURS, 0, 1) * np.minimum(pooled_count, _OWN_HOURS)
        below = np.cumsum(own + borrowed * pool[..., None] / (pooled_count + TINY), axis=1)
        below = np.concatenate([0 * below[:, :1], below / (below[:, -1:] + TINY)], axis=1)
        count = np.where(own_count < _OWN_HOURS, np.maximum(own_count, pooled_count), own_count)
        independent, risk = count / _OVERLAP[:, None, None], _RISKS[:, None]
        # The conformal rank: the next error is as likely to be the worst as any one so far.
        level = np.maximum(risk - 0.5 / (independent + 1 / risk), risk / 10)
        index = (below[:, None, 1:-1] < level[:, :, None]).sum(axis=2)
        low, high = (np.take_along_axis(below, index + step, axis=1) for step in (0, 1))
        error = _EDGES[index] + np.diff(_EDGES)[index] * np.clip(
            (level - low) / (high - low + TINY), 0, 1
        )
        return Margins(error, np.clip(np.minimum(count * risk, count / _FEWEST_ERRORS), 0, 1))


class Scorecard:
    """Totals by lead: of hours, of those that were too high, of ratings and of static ratings."""

    def __init__(self, lines: int) -> None:
        self.published = Pending(2, lines)  # the rating, and the static one
        self.totals = np.zeros((4, LEADS.size, lines))

    def score(self, hour: int, allowed: Amps) -> None:
        rating, static = self.published.due(hour)
        # A published rating is rounded to a tenth of an amp.
        found = np.ones_like(rating), rating > allowed + 0.05, rating, static
        self.totals += np.where(np.isfinite(rating + allowed), found, 0)


def _interpolation(at: Array, nodes: Array) -> Ratios:
    """The matrix that takes values at the nodes to values at these places."""
    return np.array([np.interp(at, nodes, unit) for unit in np.eye(nodes.size)]).T
