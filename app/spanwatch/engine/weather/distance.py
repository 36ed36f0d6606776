"""How far a span's cooling may be from that in its stations' weather, and what that costs.

Each site departs from the region's wind in its own way. A blend averages out the stations'
departures, but never the span's. docs/evidence.md has the measurements behind the constants.
"""

from math import sqrt

import numpy as np

from spanwatch.base.array_types import Amps, Kilometres, Mask, Ratios
from spanwatch.base.compiled import elementwise
from spanwatch.base.elementary import at_most
from spanwatch.grid.schema.rules import RatingRules
from spanwatch.physics.units import Unitless

# The spread of log cooling about that at one distant station. Half its variance is there at 150 m,
# because shelter matters more than distance.
WIDEST_SPREAD, _HALF_WAY_KM = 0.28, 0.15
# Cooling in still air varies from place to place too, with the air's temperature, but far less.
_SHARE_IN_STILL_AIR = 0.02
# A sensor learns how a span's wind stands to its stations', but not how that will have changed.
# docs/evidence.md has the trial of this share on real networks.
_SHARE_BEYOND_A_SENSOR = 0.5
# These keep a weight finite at the span, and above nothing where a station has left the grid.
_NEAREST_KM, _FARTHEST_KM = 2.0**-40, 1e5


@elementwise
def weight_at(kilometres: Unitless) -> Unitless:
    return 1 / at_most(kilometres + _NEAREST_KM, _FARTHEST_KM)


@elementwise
def spread_at(nearest_km: Unitless, concentration: Unitless) -> Unitless:
    """`concentration` is the sum of the squares of the stations' shares: 1 for a single one."""
    apart = 1 - _HALF_WAY_KM / (nearest_km + _HALF_WAY_KM)
    return WIDEST_SPREAD * sqrt(apart * (1 + concentration) / 2)


def shares_of(distance: Kilometres, heard: Mask) -> Ratios:
    """Each station's share of a blend, along the last axis."""
    weights = weight_at(distance) * heard
    shares: Ratios = weights / np.maximum(weights.sum(axis=-1, keepdims=True), 1 / _FARTHEST_KM)
    return shares


def spread_of(distance: Kilometres, heard: Mask) -> Ratios:
    """Of a blend of the stations along the last axis. With none heard it is the widest."""
    nearest = np.where(heard, distance, np.inf).min(axis=-1)
    concentration = np.square(shares_of(distance, heard)).sum(axis=-1)
    spread: Ratios = spread_at(nearest, np.where(heard.any(axis=-1), concentration, 1))
    return spread


def with_a_sensor(spread: Ratios, proven: Ratios) -> Ratios:
    """`proven` is the spread that the sensor's readings leave."""
    left: Ratios = np.minimum(spread, np.sqrt((_SHARE_BEYOND_A_SENSOR * spread) ** 2 + proven**2))
    return left


def floor_at(rules: RatingRules, calm: Amps, spread: Ratios) -> Amps:
    """The rating in still air, which may be a little warmer at the span than at its stations."""
    floor: Amps = calm * np.exp(-_log_margin(rules, _SHARE_IN_STILL_AIR * spread))
    return floor


def after_distance(rules: RatingRules, steady: Amps, calm: Amps, spread: Ratios) -> Amps:
    """What the span's own steady rating is above, but for the accepted risk."""
    floor = floor_at(rules, np.minimum(calm, steady), spread)
    lowered: Amps = np.maximum(steady * np.exp(-_log_margin(rules, spread)), floor)
    return lowered


def _log_margin(rules: RatingRules, spread: Ratios) -> Ratios:
    """Return the logarithm of the factor by which this spread of cooling lowers a rating."""
    # Cooling is the square of a rating, which so has half its spread.
    return rules.deviations * rules.distance_margin * spread / 2
