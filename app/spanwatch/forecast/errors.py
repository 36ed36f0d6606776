"""A line's past errors at each lead, counted in bins, and the margins that follow from them.

The shortfall is judged only on the hours that it would have lifted off the floor. The many light
winds that could not have failed do not vouch for the few strong ones.
"""

from math import erfc, log, sqrt
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Counts, Hours, Indices, Kelvins, Ratios
from spanwatch.base.arrays import Array, full_of
from spanwatch.base.compiled import compiled, inlined
from spanwatch.forecast import margins
from spanwatch.forecast.leads import LEADS
from spanwatch.forecast.margins import RISKS, EarnedMargins
from spanwatch.forecast.regression import ModelKind

# The edges of the bins, finest where the quantiles lie. What is beyond the ends counts in the last.
# The counts are stored, so the edges must never change.
_GAIN_EDGES = 0.15 * np.sinh(np.linspace(-1.5, 3.5, 61))
_FLOOR_EDGES = 0.03 * np.sinh(np.linspace(-4.8, 4.2, 51))
_WARMTH_EDGES_K = 3 * np.sinh(np.linspace(-2, 3, 41))
# This is long enough to remember this season last year.
_HALF_LIFE_HOURS = 183 * 24
# A wind gain is of a level that has been scored when so many hours expected as much.
_SCORED_AT_A_LEVEL = 36

# The priors are what a line's errors are taken to be before it has any. They were set by hand, and
# benchmarks/refit.py scores other values of the public ones on Hebei's archive.
# The spreads at a long lead. A weather forecast's wind may be far from a sheltered line's.
HISTORY_GAIN_SPREAD = 0.2
FORECAST_GAIN_SPREAD = 0.28
FLOOR_SPREAD = 0.03
# The spreads at the first lead are these shares of those, and grow towards them in so many hours.
_FIRST_SHARE_OF_HISTORY = 0.05 / 0.2
_FIRST_SHARE_OF_FORECAST = 0.1 / 0.28
_FIRST_SHARE_OF_FLOOR = 0.4
_SPREADS_GROW_IN_HOURS = 6
# The hours of errors that each prior counts for. Errors beyond a day overlap, so it takes more.
_GAIN_PRIOR_HOURS = 4 * np.maximum(LEADS / 24, 1)
_FLOOR_PRIOR_HOURS = 7 * np.maximum(LEADS / 24, 1)
# An hour that is lifted off the floor uses up its share of the risk, and is seldom one in which
# the floor would have failed as well. So the floor is left without this part of those hours' risk.
_RISK_USED_BY_LIFTED_HOURS = 0.8
# Errors of the air in nearby hours come from the same weather, so this many count as one.
_AIR_ERRORS_AS_ONE = np.sqrt(LEADS / 2).clip(1)


class _ErrorCounts(NamedTuple):
    """Each is bins by leads by lines."""

    gains: Counts  # that were expected
    shortfalls: Counts
    floors: Counts
    warmths: Counts


class _MarginsByRisk(NamedTuple):
    """Risks by leads by lines."""

    shortfall: Ratios
    floor: Ratios
    warmth: Kelvins


class PastErrors:
    def __init__(self, kind: ModelKind, lines: int) -> None:
        """Begin with no errors, and with the prior of this kind of model."""

        def no_counts(edges: Array) -> Counts:
            """Return empty bins between these edges."""
            return np.zeros((edges.size - 1, LEADS.size, lines), np.float32)

        self._counts = _ErrorCounts(
            gains=no_counts(_GAIN_EDGES),
            shortfalls=no_counts(_GAIN_EDGES),
            floors=no_counts(_FLOOR_EDGES),
            warmths=no_counts(_WARMTH_EDGES_K),
        )
        spread = _by_leads(HISTORY_GAIN_SPREAD, _FIRST_SHARE_OF_HISTORY)
        if kind == ModelKind.FORECAST:
            spread = _by_leads(FORECAST_GAIN_SPREAD, _FIRST_SHARE_OF_FORECAST)
        self.prior_spread = np.repeat(spread[:, None], lines, axis=1)  # leads by lines

    @property
    def ratings_scored(self) -> Counts:
        """Return how many errors of ratings there are, as leads by lines."""
        return np.asarray(self._counts.gains.sum(axis=0))

    def arrays(self) -> dict[str, Array]:
        """Return its own arrays, and no copies, under their stored names."""
        return {
            "credits": self._counts.gains,
            "shortfalls": self._counts.shortfalls,
            "floors": self._counts.floors,
            "warmths": self._counts.warmths,
            "prior_spread": self.prior_spread,
        }

    def add(self, expected: Ratios, allowed: Ratios, warmth_k: Kelvins, hours_passed: int) -> None:
        """Count one hour's wind gains, as expected and as allowed, and the error of its air.

        Each is leads by lines, with NaN for none. Both gains are over the calm that was expected.
        """
        scored = np.where(np.isfinite(allowed), expected, np.nan)
        over_slope = allowed - margins.FLOOR_SLOPE * np.maximum(expected, 0)
        for counts, edges, values in (
            (self._counts.gains, _GAIN_EDGES, scored),
            (self._counts.shortfalls, _GAIN_EDGES, scored - np.maximum(allowed, 0)),
            (self._counts.floors, _FLOOR_EDGES, over_slope),
            (self._counts.warmths, _WARMTH_EDGES_K, warmth_k),
        ):
            counts *= np.float32(0.5 ** (hours_passed / _HALF_LIFE_HOURS))
            lead, line = np.nonzero(np.isfinite(values))
            counts[np.searchsorted(edges[1:-1], values[lead, line]), lead, line] += 1

    def margins(self, lines: Indices, caution: Ratios) -> EarnedMargins:
        """Return these lines' margins. `caution`, leads by lines, is the share of risk to take."""
        above = _ErrorCounts(*(_above_each_edge(counts[..., lines]) for counts in self._counts))
        prior_spread = self.prior_spread[:, lines].copy()
        floor_spread = _by_leads(FLOOR_SPREAD, _FIRST_SHARE_OF_FLOOR)
        found = full_of(_MarginsByRisk, (RISKS.size, *prior_spread.shape), np.nan)
        _find_margins(above, prior_spread, floor_spread, caution.copy(), found)
        return EarnedMargins(
            shortfall=found.shortfall,
            # Less risk must never give a higher rating.
            floor=np.minimum.accumulate(found.floor[::-1], axis=0)[::-1],
            warmth=found.warmth,
            highest_scored=_GAIN_EDGES[(above.gains[:-1] >= _SCORED_AT_A_LEVEL).sum(axis=0)],
            prior_spread=prior_spread,
            ratings_scored=above.gains[0],
            airs_scored=above.warmths[0],
        )


def _by_leads(long_lead_spread: float, first_share: float) -> Ratios:
    """Return a prior's spread at each of `LEADS`."""
    still_to_grow: Hours = np.exp(-(LEADS - 1) / _SPREADS_GROW_IN_HOURS)
    return long_lead_spread * (1 - (1 - first_share) * still_to_grow)


def _above_each_edge(counts: Counts) -> Counts:
    """Return how many errors lie above each edge of the bins, which are the first axis."""
    above = np.zeros((len(counts) + 1, *counts.shape[1:]))
    above[:-1] = counts[::-1].cumsum(axis=0, dtype=float)[::-1]
    return above


@compiled
def _find_margins(
    above: _ErrorCounts,
    gain_spread: Ratios,
    floor_spread: Ratios,
    caution: Ratios,
    found: _MarginsByRisk,
) -> None:
    """Write each margin into `found`: the first edge whose share of misses is within the risk."""
    for lead, line in np.ndindex(gain_spread.shape):
        gains = above.gains[:, lead, line]
        floors = above.floors[:, lead, line]
        warmths = above.warmths[:, lead, line]
        shortfalls = above.shortfalls[:, lead, line]
        shortfall_misses = _shortfall_misses(
            gains, shortfalls, float(gain_spread[lead, line]), lead
        )
        floor_misses = _floor_misses(gains[0], floors, float(floor_spread[lead]), lead)
        lifted_share = gains / (gains[0] + _FLOOR_PRIOR_HOURS[lead])
        warmth_misses = warmths / max(warmths[0], 1e-9)

        for row, risk in enumerate(RISKS):
            taken = risk * caution[lead, line]
            place = _first_within(shortfall_misses, taken)
            found.shortfall[row, lead, line] = _at(_GAIN_EDGES, place)

            left = taken * (1 - _RISK_USED_BY_LIFTED_HOURS * _at(lifted_share, place))
            place = _FLOOR_EDGES.size - 1 - _first_within(floor_misses, left)
            found.floor[row, lead, line] = _at(_FLOOR_EDGES, place)

            # The conformal rank: the next error is as likely to be the worst as any one so far.
            independent = warmths[0] / _AIR_ERRORS_AS_ONE[lead]
            level = max(risk - 0.5 / (independent + 1 / risk), risk / 10)
            found.warmth[row, lead, line] = _at(
                _WARMTH_EDGES_K, _first_within(warmth_misses, level)
            )


@inlined
def _shortfall_misses(gains: Counts, shortfalls: Counts, spread: float, lead: int) -> Ratios:
    """Return, for a shortfall at each edge, the share of the hours that it lifts which fail."""
    prior_hours = _GAIN_PRIOR_HOURS[lead]
    misses = np.empty(_GAIN_EDGES.size)
    for edge, shortfall in enumerate(_GAIN_EDGES):
        failed = shortfalls[edge] + prior_hours * _normal_tail(shortfall / spread)
        misses[edge] = failed / (gains[edge] + prior_hours)
    return misses


@inlined
def _floor_misses(scored: float, floors: Counts, spread: float, lead: int) -> Ratios:
    """Return the share of hours below a floor at each edge, from the highest edge down."""
    prior_hours = _FLOOR_PRIOR_HOURS[lead]
    misses = np.empty(_FLOOR_EDGES.size)
    for edge, floor in enumerate(_FLOOR_EDGES):
        below = scored - floors[edge] + prior_hours * _normal_tail(-floor / spread)
        misses[-1 - edge] = below / (scored + prior_hours)
    return misses


@inlined
def _normal_tail(deviations: float) -> float:
    """Return the share of a normal distribution that lies above so many deviations."""
    return erfc(deviations / sqrt(2)) / 2


@inlined
def _first_within(shares: Ratios, risk: float) -> float:
    """Return the first place at which falling shares are down to the risk.

    The place may lie between two edges, where a tail is taken to fall by a steady ratio.
    """
    for edge in range(shares.size):
        if shares[edge] <= risk:
            if edge == 0:
                return 0.0
            after = max(shares[edge], risk / 10)
            return edge - log(risk / after) / log(shares[edge - 1] / after)
    return shares.size - 1.0


@inlined
def _at(values: Array, place: float) -> float:
    """Return the value at a place that may lie between two, on a straight line."""
    below = min(int(place), values.size - 2)
    return float(values[below] + (place - below) * (values[below + 1] - values[below]))
