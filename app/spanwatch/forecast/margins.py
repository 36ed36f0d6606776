"""The margins that a line's past errors have earned, and what they leave of a forecast.

A wind can fall short of its forecast by no more than all of it. So the wind gain that is counted on
is the higher of a *floor*, near 0, and the expected gain less a *shortfall*.
"""

from functools import lru_cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Counts, Kelvins, Mask, Ratios
from spanwatch.base.arrays import Array
from spanwatch.forecast.leads import at_every_lead, interpolation

# Margins are worked out at these risks, evenly spaced in normal deviations from 0.01 to 0.5.
_DEVIATIONS = np.linspace(NormalDist().inv_cdf(0.01), 0, 18)
RISKS = np.array([NormalDist().cdf(deviations) for deviations in _DEVIATIONS])
# Even the floor rises with the expected gain, by this share of it. It was set by hand, and
# benchmarks/refit.py scores other values on Hebei's archive.
FLOOR_SLOPE = 0.1
# A margin is fully earned by so many errors, or by enough to expect one miss if that is more.
_FEWEST_ERRORS = 48
_FULLY_EARNED = 0.999
_WORTH_HEEDING = 0.05


class CountedGain(NamedTuple):
    """Hours by lines."""

    wind_gain: Ratios  # that can be counted on
    floor: Ratios
    is_calibrated: Mask  # whether enough forecasts of that level have been scored


class AirMargin(NamedTuple):
    """Hours by lines."""

    kelvins: Kelvins
    is_calibrated: Mask


class EarnedMargins(NamedTuple):
    """The first three are risks by leads by lines, and the rest leads by lines."""

    shortfall: Ratios  # of the wind gain
    floor: Ratios  # about the expected rating in still air
    warmth: Kelvins  # by which the air may be warmer than it was forecast
    highest_scored: Ratios  # the wind gain up to which enough forecasts have been scored
    prior_spread: Ratios  # of the wind gain, beyond that
    ratings_scored: Counts
    airs_scored: Counts

    def gain(self, expected: Ratios, confidence: float, present_is_unknown: Mask) -> CountedGain:
        """Return how much of an expected wind gain, which is hours by lines, can be counted on."""

        def by_hours(table: Array) -> Array:
            """Return a table of leads by lines at each of the hours."""
            return at_every_lead(table, len(expected), present_is_unknown)

        shortfall = by_hours(_at_confidence(self.shortfall, confidence))
        floor = by_hours(_at_confidence(self.floor, confidence))
        highest_scored = by_hours(self.highest_scored)
        is_earned = by_hours(_earned_share(self.ratings_scored, confidence)) > _FULLY_EARNED

        # A gain beyond all that were scored has the prior's shortfall, if that is wider.
        by_prior = NormalDist().inv_cdf(confidence) * by_hours(self.prior_spread)
        scored_gain = np.minimum(expected, highest_scored)
        lifted = np.maximum(scored_gain - shortfall, expected - np.maximum(shortfall, by_prior))
        least = floor + FLOOR_SLOPE * np.maximum(scored_gain, 0)
        return CountedGain(
            wind_gain=np.where(lifted > 0, np.maximum(lifted, least), least),
            floor=floor,
            is_calibrated=is_earned & (expected <= highest_scored),
        )

    def air(
        self, prior_k: float, confidence: float, hours: int, present_is_unknown: Mask
    ) -> AirMargin:
        """Return the margin on the air, which moves from a prior to what errors show.

        Errors widen it at once, but narrow it only as they grow in number.
        """
        earned = _earned_share(self.airs_scored, confidence)
        learnt_k = np.where(
            earned > _WORTH_HEEDING, _at_confidence(self.warmth, confidence), prior_k
        )
        margin_k = earned**2 * learnt_k + (1 - earned**2) * np.maximum(prior_k, learnt_k)
        return AirMargin(
            kelvins=at_every_lead(margin_k, hours, present_is_unknown),
            is_calibrated=at_every_lead(earned, hours, present_is_unknown) > _FULLY_EARNED,
        )


def _at_confidence(by_risks: Array, confidence: float) -> Array:
    """Return a table whose first axis is `RISKS`, interpolated at one confidence."""
    return np.asarray(np.einsum("r,r...", _weights_of_risks(confidence), by_risks))


@lru_cache(maxsize=16)
def _weights_of_risks(confidence: float) -> Ratios:
    """Return the weight of each of `RISKS` in the margin at a confidence."""
    deviations = np.array([NormalDist().inv_cdf(1 - confidence)])
    return np.asarray(interpolation(deviations, _DEVIATIONS)[0])


def _earned_share(scored: Counts, confidence: float) -> Ratios:
    """Return how far so many errors have earned a margin, from 0 to 1."""
    return np.asarray(np.minimum(scored * min(1 - confidence, 1 / _FEWEST_ERRORS), 1))
