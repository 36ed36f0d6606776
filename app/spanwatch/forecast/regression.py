"""What an hour is expected to allow, as a weighted sum of clues. Each line learns its own weights.

A rating is taken apart into that in still air and the wind's credit over it, both as logarithms.
Air and sun set the first and are well forecast. Wind sets the second, and is not.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Hours, Indices, Ratios
from spanwatch.forecast.leads import LEADS

CALM, CREDIT = PARTS = range(2)
_MEMORY_HOURS = 2000


class Kind(IntEnum):
    """What a model has to go by."""

    HISTORY = 0
    FORECAST = 1


class Clues(NamedTuple):
    """Each is parts by leads by lines. All but the first are 0 where they are not known."""

    usual: Ratios  # at that hour of the day
    present: Ratios  # this and the next two are departures from the usual
    forecast: Ratios
    forecast_of_present: Ratios
    wind: Ratios  # the root of the forecast's speed, which tells of its steadiness too


# By kinds and parts, for a constant and then each clue: how firmly a weight is held to its prior.
# Most are about thirty hours of the clue's square. The usual calm is taken as it is, and with no
# bias from history: that of the autumn is the wrong one in spring.
_FIXED = 1e9
_STIFFNESS = np.array(
    [
        [[_FIXED, _FIXED, 0.03, 0.03, 0.03, 0.6], [0.6] * 6],
        [[0.03, _FIXED, 0.03, 0.03, 0.03, 0.6], [0.6] * 6],
    ]
)
_WEIGHTS = _STIFFNESS.shape[-1]


def persistence(kind: Kind, leads: Hours) -> Ratios:
    """By parts: the share of the present's departure that is left, before any is learnt.

    Part of it passes in hours and part with the weather system, which a forecast knows of.
    """
    if kind == Kind.FORECAST:
        return np.array([0.9 * np.exp(-(leads - 1) / 4)] * len(PARTS))
    return np.array([np.exp(-leads / 24), 0.6 * np.exp(-leads / 3) + 0.5 * np.exp(-leads / 24)])


def expected(weights: Ratios, clues: Clues) -> Ratios:
    """`weights` has a first axis for the constant and the clues."""
    found: Ratios = weights[0] + (weights[1:] * clues).sum(axis=0)
    return found


class Regression:
    """Ridge regression with a fading memory, about a prior that believes the forecast."""

    def __init__(self, kind: Kind, lines: int) -> None:
        shape = len(PARTS), LEADS.size, lines
        self.products = np.zeros((_WEIGHTS, _WEIGHTS, *shape), np.float32)
        self.moments = np.zeros((_WEIGHTS, *shape), np.float32)
        lasting, believed = persistence(kind, LEADS), float(kind == Kind.FORECAST)
        prior = np.broadcast_arrays(0.0, 1.0, lasting, believed, -believed * lasting, 0.0)
        self._prior = np.array(prior)[..., None]
        self._ridge = (_STIFFNESS[kind, ..., None] * np.eye(_WEIGHTS))[:, None, None]

    def learn(self, clues: Clues, outcome: Ratios) -> None:
        """`outcome` is parts by lines, and is NaN where the hour teaches nothing."""
        terms = np.array([np.ones_like(clues.usual), *clues])
        surprise = outcome[:, None] - expected(self._prior, clues)
        known = np.isfinite(surprise)
        terms, surprise = np.where(known, terms, 0), np.where(known, surprise, 0)
        fading = 1 - known.astype(np.float32) / _MEMORY_HOURS
        self.products *= fading
        self.products += terms[:, None] * terms
        self.moments *= fading
        self.moments += terms * surprise

    def weights(self, lines: Indices) -> Ratios:
        """Weights by parts by leads by lines."""
        products = np.moveaxis(self.products[..., lines], (0, 1), (-2, -1)) + self._ridge
        moments = np.moveaxis(self.moments[..., lines], 0, -1)[..., None]
        weights: Ratios = self._prior + np.moveaxis(
            np.linalg.solve(products, moments)[..., 0], -1, 0
        )
        return weights
