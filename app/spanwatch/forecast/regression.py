"""What an hour is expected to allow, as a weighted sum of features.

Each line learns its own weights, at each lead, for each of a rating's two parts. Air and sun set
the calm, and are well forecast. Wind sets the wind gain, and is not.
"""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Hours, Indices, Ratios
from spanwatch.base.arrays import Array
from spanwatch.forecast.leads import LEADS

# The figures of this file are where a line's learning starts, and were set by hand.
# benchmarks/refit.py scores other values of the three public ones on Hebei's archive.
_MEMORY_HOURS = 2000
# Of the present's departure from the usual, one part passes in hours and one with the weather
# system. A weather forecast knows of the second, so only its own miss is left, which fades so.
QUICK_FADE_HOURS = 3.0
SLOW_FADE_HOURS = 24.0
MISS_FADE_HOURS = 4.0
_QUICK_SHARE = 0.6
_SLOW_SHARE = 0.5
_MISS_SHARE = 0.9
# How firmly a weight is held to its prior: by about thirty hours of its feature's square.
_FOR_A_CALM = 0.03
_FOR_A_WIND = 0.6
_FIXED = 1e9


class ModelKind(Enum):
    """What a model has to go by."""

    HISTORY = auto()
    FORECAST = auto()


class RatingParts(NamedTuple):
    """As an array, these are a first axis, which is called the parts."""

    log_calm: Ratios
    wind_gain: Ratios


class Features(NamedTuple):
    """Each is parts by leads by lines. All but the first are 0 where they are not known."""

    usual: Ratios  # at that hour of the day
    present: Ratios  # this and the next two are departures from the usual
    forecast: Ratios
    forecast_of_present: Ratios
    wind: Ratios  # from the root of the forecast's speed, which tells of its steadiness too


PARTS = len(RatingParts._fields)
# The first weight is a constant, and each feature has one more.
_WEIGHTS = 1 + len(Features._fields)


def persistence(kind: ModelKind, leads: Hours) -> RatingParts:
    """Return the share of the present's departure that is left at each lead, before learning."""
    if kind == ModelKind.FORECAST:
        left = _MISS_SHARE * np.exp(-(leads - 1) / MISS_FADE_HOURS)
        return RatingParts(log_calm=left, wind_gain=left)
    quick = np.exp(-leads / QUICK_FADE_HOURS)
    slow = np.exp(-leads / SLOW_FADE_HOURS)
    return RatingParts(log_calm=slow, wind_gain=_QUICK_SHARE * quick + _SLOW_SHARE * slow)


def expected(weights: Ratios, features: Features) -> RatingParts:
    """Return the weighted sum of the features. The weights' first axis begins with the constant."""
    constant, *of_features = weights
    total = constant + sum(w * feature for w, feature in zip(of_features, features, strict=True))
    return RatingParts(*total)


class Regression:
    """Ridge regression with a fading memory, about a prior that believes the forecast."""

    def __init__(self, kind: ModelKind, lines: int) -> None:
        """Begin with the prior alone."""
        shape = PARTS, LEADS.size, lines
        self._products = np.zeros((_WEIGHTS, _WEIGHTS, *shape), np.float32)
        self._moments = np.zeros((_WEIGHTS, *shape), np.float32)
        self._prior = _prior_weights(kind)
        # Parts by one lead by one line, by weights twice.
        self._ridge = (_stiffness(kind)[..., None] * np.eye(_WEIGHTS))[:, None, None]

    def arrays(self) -> dict[str, Array]:
        """Return its own arrays, and no copies, under their stored names."""
        return {"products": self._products, "moments": self._moments}

    def learn(self, features: Features, outcome: RatingParts) -> None:
        """Add an hour, whose outcome is by lines, and is NaN where it teaches nothing."""
        surprise = np.array(outcome)[:, None] - np.array(expected(self._prior, features))
        is_known = np.isfinite(surprise)
        terms = np.where(is_known, [np.ones_like(features.usual), *features], 0)
        kept_share = 1 - is_known.astype(np.float32) / _MEMORY_HOURS
        self._products *= kept_share
        self._products += terms[:, None] * terms
        self._moments *= kept_share
        self._moments += terms * np.where(is_known, surprise, 0)

    def weights(self, lines: Indices) -> Ratios:
        """Return these lines' weights, as weights by parts by leads by lines."""
        # The solver wants the axes of the weights last.
        products = np.moveaxis(self._products[..., lines], (0, 1), (-2, -1))
        moments = np.moveaxis(self._moments[..., lines], 0, -1)
        from_prior = np.linalg.solve(products + self._ridge, moments[..., None])[..., 0]
        return np.asarray(self._prior + np.moveaxis(from_prior, -1, 0))


def _prior_weights(kind: ModelKind) -> Ratios:
    """Return the weights before any learning, as weights by parts by leads by one line."""
    lasting = np.array(persistence(kind, LEADS))
    none = np.zeros(lasting.shape)
    believed = none + (kind == ModelKind.FORECAST)
    of_features = Features(
        usual=none + 1,
        present=lasting,
        forecast=believed,
        forecast_of_present=-believed * lasting,
        wind=none,
    )
    return np.array([none, *of_features])[..., None]


def _stiffness(kind: ModelKind) -> Ratios:
    """Return how firmly each weight is held to its prior, as parts by weights.

    The usual calm is taken as it is. History learns no bias of it either, because that of the
    autumn is the wrong one in spring.
    """
    calm_constant = _FIXED if kind == ModelKind.HISTORY else _FOR_A_CALM
    of_calm = {
        "usual": _FIXED,
        "present": _FOR_A_CALM,
        "forecast": _FOR_A_CALM,
        "forecast_of_present": _FOR_A_CALM,
        "wind": _FOR_A_WIND,
    }
    by_parts = RatingParts(
        log_calm=np.array([calm_constant, *(of_calm[name] for name in Features._fields)]),
        wind_gain=np.full(_WEIGHTS, _FOR_A_WIND),
    )
    return np.array(by_parts)
