"""Margins earned from a line's past errors, at each lead.

A wind can fall short of its forecast by no more than all of it. So a rating is the higher of a
floor, near the rating in still air, and the expected credit less a shortfall. The shortfall is
judged only on the hours that it would have lifted off the floor: the many light winds that could
not have failed do not vouch for the few strong ones.
"""

from functools import lru_cache
from math import erfc, log, sqrt
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Counts, Indices, Kelvins, Mask, Ratios
from spanwatch.base.arrays import Array
from spanwatch.base.compiled import compiled, inlined
from spanwatch.forecast.leads import LEADS, by_hour, interpolation
from spanwatch.forecast.regression import Kind

# Margins are worked out at these risks, evenly spaced in normal deviations from 0.01 to 0.5.
_DEVIATIONS = np.linspace(NormalDist().inv_cdf(0.01), 0, 18)
_RISKS = np.array([NormalDist().cdf(z) for z in _DEVIATIONS])
# The edges of the bins, finest where the quantiles lie. Those beyond the ends count in the last.
_CREDITS = 0.15 * np.sinh(np.linspace(-1.5, 3.5, 61))
_FLOORS = 0.03 * np.sinh(np.linspace(-4.8, 4.2, 51))
_WARMTHS = 3 * np.sinh(np.linspace(-2, 3, 41))
# Long enough to remember this season last year.
_HALF_LIFE_HOURS = 183 * 24
# A credit is of a level that has been scored when so many hours expected as much.
_SCORED_AT_A_LEVEL = 36
_FEWEST_ERRORS = 48
# The priors' spreads, and the hours of errors that each counts for. Errors at a long lead overlap,
# so it takes more of them. A forecast's wind may be far from a sheltered line's.
_SETTLING = np.exp(-(LEADS - 1) / 6)
_CREDIT_SPREAD = {Kind.HISTORY: 0.2 - 0.15 * _SETTLING, Kind.FORECAST: 0.28 - 0.18 * _SETTLING}
_FLOOR_SPREAD = 0.03 * (1 - 0.6 * _SETTLING)
_CREDIT_PRIOR_HOURS, _FLOOR_PRIOR_HOURS = np.outer([4, 7], np.maximum(LEADS / 24, 1))
# Even the floor rises with the expected credit, by this share of it.
_FLOOR_SLOPE = 0.1
# The hours that are lifted use up their share of the risk, but seldom one of the floor's misses.
_RISK_SPENT_ALOFT = 0.8
# Errors of the air in nearby hours come from the same weather, so this many count as one.
_OVERLAP = np.sqrt(LEADS / 2).clip(1)


class Margins(NamedTuple):
    """The first three are risks by leads by lines, and the rest leads by lines."""

    shortfall: Ratios  # of the credit
    floor: Ratios  # about the expected rating in still air
    warmth: Kelvins  # of the air
    highest_scored: Ratios  # credit
    prior_spread: Ratios  # of the credit
    ratings_scored: Counts
    airs_scored: Counts

    def credit(
        self, expected: Ratios, confidence: float, blind: Mask
    ) -> tuple[Ratios, Ratios, Mask]:
        """Hours by lines: what can be counted on, the floor, and whether it is calibrated."""
        at_risk = _at_risk(self.shortfall, confidence), _at_risk(self.floor, confidence)
        tables = np.array([*at_risk, *self[3:5], _earned(self.ratings_scored, confidence)])
        shortfall, floor, highest, spread, earned = by_hour(tables, len(expected), blind)
        untried = np.maximum(shortfall, NormalDist().inv_cdf(confidence) * spread)
        tried = np.minimum(expected, highest)
        lifted = np.maximum(tried - shortfall, expected - untried)
        least = floor + _FLOOR_SLOPE * np.maximum(tried, 0)
        counted_on = np.where(lifted > 0, np.maximum(lifted, least), least)
        return counted_on, floor, (earned > 0.999) & (expected <= highest)

    def air(self, prior: float, confidence: float, hours: int, blind: Mask) -> tuple[Kelvins, Mask]:
        """Hours by lines: the margin on the air's temperature, and whether errors have set it."""
        earned, learnt = _earned(self.airs_scored, confidence), _at_risk(self.warmth, confidence)
        learnt = np.where(earned > 0.05, learnt, prior)
        margin = earned**2 * learnt + (1 - earned**2) * np.maximum(prior, learnt)
        margin, earned = by_hour(np.array([margin, earned]), hours, blind)
        return margin, earned > 0.999


def _at_risk(table: Array, confidence: float) -> Array:
    found: Array = np.einsum("r,r...", _weights_of_risks(confidence), table)
    return found


@lru_cache(maxsize=16)
def _weights_of_risks(confidence: float) -> Ratios:
    deviations = np.array([NormalDist().inv_cdf(1 - confidence)])
    weights: Ratios = interpolation(deviations, _DEVIATIONS)[0]
    return weights


def _earned(scored: Counts, confidence: float) -> Ratios:
    """From 0 with no errors to 1 with enough to expect a miss."""
    earned: Ratios = np.minimum(scored * min(1 - confidence, 1 / _FEWEST_ERRORS), 1)
    return earned


class Errors:
    """Each array of counts is bins by leads by lines."""

    def __init__(self, kind: Kind, lines: int) -> None:
        def no_counts(edges: Array) -> Counts:
            return np.zeros((edges.size - 1, LEADS.size, lines), np.float32)

        self.credits, self.shortfalls = no_counts(_CREDITS), no_counts(_CREDITS)
        self.floors, self.warmths = no_counts(_FLOORS), no_counts(_WARMTHS)
        self.prior_spread = np.repeat(_CREDIT_SPREAD[kind][:, None], lines, axis=1)

    def add(self, expected: Ratios, allowed: Ratios, warmth: Kelvins, hours_passed: int) -> None:
        """Leads by lines, with NaN for no error. Credits are over the expected calm rating."""
        scored = expected + 0 * allowed
        for counts, edges, values in (
            (self.credits, _CREDITS, scored),
            (self.shortfalls, _CREDITS, scored - np.maximum(allowed, 0)),
            (self.floors, _FLOORS, allowed - _FLOOR_SLOPE * np.maximum(expected, 0)),
            (self.warmths, _WARMTHS, warmth),
        ):
            counts *= np.float32(0.5 ** (hours_passed / _HALF_LIFE_HOURS))
            lead, line = np.nonzero(np.isfinite(values))
            counts[np.searchsorted(edges[1:-1], values[lead, line]), lead, line] += 1

    def margins(self, lines: Indices, caution: Ratios) -> Margins:
        """`caution` is leads by lines: the share of each risk that a rating may take."""
        credits, shortfalls, floors, warmths = (
            _above_each_edge(counts[..., lines])
            for counts in (self.credits, self.shortfalls, self.floors, self.warmths)
        )
        spread, found = (
            self.prior_spread[:, lines].copy(),
            np.empty((3, _RISKS.size, *credits[0].shape)),
        )
        _find_margins(credits, shortfalls, floors, warmths, spread, caution.copy(), found)
        # Less risk must never give a higher rating.
        floor = np.minimum.accumulate(found[1, ::-1], axis=0)[::-1]
        highest = _CREDITS[(credits[:-1] >= _SCORED_AT_A_LEVEL).sum(axis=0)]
        return Margins(found[0], floor, found[2], highest, spread, credits[0], warmths[0])


def _above_each_edge(counts: Counts) -> Counts:
    above = np.zeros((len(counts) + 1, *counts.shape[1:]))
    above[:-1] = counts[::-1].cumsum(axis=0, dtype=float)[::-1]
    return above


@compiled
def _find_margins(
    credits: Counts,
    shortfalls: Counts,
    floors: Counts,
    warmths: Counts,
    spread: Ratios,
    caution: Ratios,
    found: Array,
) -> None:
    """Each of the first four is edges by leads by lines: how many were above the edge."""
    too_high, lifted = np.empty(_CREDITS.size), np.empty(_CREDITS.size)
    not_below, warmer = np.empty(_FLOORS.size), np.empty(_WARMTHS.size)
    for lead, line in np.ndindex(spread.shape):
        scored, airs = credits[0, lead, line], warmths[0, lead, line]
        prior = _CREDIT_PRIOR_HOURS[lead]
        for n, shortfall in enumerate(_CREDITS):
            failed = shortfalls[n, lead, line] + prior * _tail(shortfall / spread[lead, line])
            too_high[n] = failed / (credits[n, lead, line] + prior)
        prior = _FLOOR_PRIOR_HOURS[lead]
        lifted[:] = credits[:, lead, line] / (scored + prior)
        # The floors are turned round, so that in each table the risk falls along the edges.
        for n in range(_FLOORS.size):
            below = (
                scored - floors[n, lead, line] + prior * _tail(-_FLOORS[n] / _FLOOR_SPREAD[lead])
            )
            not_below[-1 - n] = below / (scored + prior)
        warmer[:] = warmths[:, lead, line] / max(airs, 1e-9)
        for row, risk in enumerate(_RISKS):
            taken = risk * caution[lead, line]
            place = _first_under(too_high, taken)
            found[0, row, lead, line] = _at(_CREDITS, place)
            left = taken * (1 - _RISK_SPENT_ALOFT * _at(lifted, place))
            found[1, row, lead, line] = _at(
                _FLOORS, _FLOORS.size - 1 - _first_under(not_below, left)
            )
            # The conformal rank: the next error is as likely to be the worst as any one so far.
            level = max(risk - 0.5 / (airs / _OVERLAP[lead] + 1 / risk), risk / 10)
            found[2, row, lead, line] = _at(_WARMTHS, _first_under(warmer, level))


@inlined
def _tail(deviations: float) -> float:
    return erfc(deviations / sqrt(2)) / 2


@inlined
def _first_under(shares: Ratios, risk: float) -> float:
    """The first place at which they are down to the risk. Between edges a tail falls by a ratio."""
    for n in range(shares.size):
        if shares[n] <= risk:
            if n == 0:
                return 0.0
            after = max(shares[n], risk / 10)
            return n - log(risk / after) / log(shares[n - 1] / after)
    return shares.size - 1.0


@inlined
def _at(values: Array, place: float) -> float:
    n = min(int(place), values.size - 2)
    return float(values[n] + (place - n) * (values[n + 1] - values[n]))
