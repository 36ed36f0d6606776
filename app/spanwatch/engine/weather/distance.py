"""How far a span's cooling may be from that in its stations' weather, and what that costs.

Each place departs from the region's wind in its own way. A blend averages out the stations'
departures, but never the span's. A *spread* is a standard deviation of the logarithm of cooling.
"""

from math import sqrt

import numpy as np

from spanwatch.base.array_types import Amps, Kilometres, Mask, Ratios
from spanwatch.base.compiled import elementwise
from spanwatch.base.elementary import at_most
from spanwatch.grid.schema.rules import RatingRules
from spanwatch.physics.units import Unitless

# The spread about the cooling at one distant station, and the distance at which half its variance
# is there already, because shelter matters more than distance. Both were fitted on the stations of
# the Solent, Singapore and Perdigão, and benchmarks/refit.py fits them again.
WIDEST_SPREAD = 0.28
HALF_WAY_KM = 0.15
# Cooling in still air varies from place to place too, with the air's temperature, but far less.
# This share of the spread is a choice, which stands for about 1 K at the default risk.
_SHARE_IN_STILL_AIR = 0.02
# A sensor learns how a span's wind stands to its stations', but not how that will have changed.
# This share is a choice, which benchmarks/sensors.py tries on real networks.
_SHARE_BEYOND_A_SENSOR = 0.5
# These keep a weight finite at the span, and above nothing where a station has left the grid.
_NEAREST_KM = 2.0**-40
_FARTHEST_KM = 1e5


@elementwise
def weight_at(kilometres: Unitless) -> Unitless:
    """Return a station's weight in a blend, which is the inverse of its distance."""
    return 1 / at_most(kilometres + _NEAREST_KM, _FARTHEST_KM)


@elementwise
def spread_at(nearest_km: Unitless, concentration: Unitless) -> Unitless:
    """Return the spread of a span's cooling about that in a blend of stations.

    `concentration` is the sum of the squares of the stations' shares, and so 1 for a single one.
    """
    share_of_variance = 1 - HALF_WAY_KM / (nearest_km + HALF_WAY_KM)
    return WIDEST_SPREAD * sqrt(share_of_variance * (1 + concentration) / 2)


def shares_of(distance_km: Kilometres, is_heard: Mask) -> Ratios:
    """Return each station's share of a blend. The stations are the last axis."""
    weights = np.where(is_heard, weight_at(distance_km), 0)
    return np.asarray(weights / np.maximum(weights.sum(axis=-1, keepdims=True), 1 / _FARTHEST_KM))


def spread_of(distance_km: Kilometres, is_heard: Mask) -> Ratios:
    """Return the spread of a blend of the stations along the last axis. With none it is widest."""
    nearest_km = np.where(is_heard, distance_km, np.inf).min(axis=-1)
    concentration = np.square(shares_of(distance_km, is_heard)).sum(axis=-1)
    return np.asarray(spread_at(nearest_km, np.where(is_heard.any(axis=-1), concentration, 1)))


def with_a_sensor(distance_spread: Ratios, sensor_spread: Ratios) -> Ratios:
    """Return the spread that is left at a span whose sensor has found its wind within another."""
    with_sensor = np.sqrt((_SHARE_BEYOND_A_SENSOR * distance_spread) ** 2 + sensor_spread**2)
    return np.asarray(np.minimum(distance_spread, with_sensor))


def calm_after_distance(rules: RatingRules, calm_a: Amps, distance_spread: Ratios) -> Amps:
    """Return the rating in still air, which may be a little warmer at the span than it is said."""
    return np.asarray(calm_a * _kept_share(rules, _SHARE_IN_STILL_AIR * distance_spread))


def after_distance(
    rules: RatingRules, steady_a: Amps, calm_a: Amps, distance_spread: Ratios
) -> Amps:
    """Return the rating that the span's own steady one is above, but for the accepted risk.

    However sheltered the span is, it has at least the cooling of still air.
    """
    least_a = calm_after_distance(rules, np.minimum(calm_a, steady_a), distance_spread)
    return np.asarray(np.maximum(steady_a * _kept_share(rules, distance_spread), least_a))


def _kept_share(rules: RatingRules, spread: Ratios) -> Ratios:
    """Return the share of a rating that is left by the margin for this spread of cooling."""
    # Cooling is the square of a rating, which so has half its spread.
    return np.asarray(np.exp(-rules.deviations * rules.distance_margin * spread / 2))
