"""How far below its steady rating a span must be loaded, for that load to be safe to hold.

The work is done on the square of the steady rating, which is the span's *cooling*. A conductor
feels the mean cooling of the last few minutes, and that is what is expected to last. The wind's
part of it can drop without warning, so the margin grows with that part, and with the time that the
rating must reach across. docs/ratings.md has the equations.
"""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps, AmpsSquared, Milliseconds, Minutes, Ratios
from spanwatch.base.times import MINUTE
from spanwatch.engine.rating.wind_history import (
    HISTORY_FADES_MINUTES,
    LEAST_COOLING,
    FollowedWind,
    WindReadings,
)
from spanwatch.engine.weather.distance import after_distance, calm_after_distance
from spanwatch.grid.schema.rules import RatingRules

# These five were fitted on DTU's May and October and on three of Hebei's sites, for the most gain
# within the accepted risk. benchmarks/refit.py fits each again.
# The spread of log cooling a quarter of an hour ahead, for each share of it that the wind gives.
SPREAD_OF_WIND = 0.10
# And for each unit of gustiness.
SPREAD_OF_GUSTS = 0.11
# A reading that lags by so many minutes doubles the spread.
DOUBLES_AFTER_MINUTES = 18.0
# A lull is ridden through only as deep as this many times the mean height of recent gusts.
GUSTS_FORGIVEN = 4.0
# The spread of a span with no history.
FIRST_SPREAD = 0.2

# The rest are choices.
_SPREAD_IS_OVER_MINUTES = 15.0
# No wind outdoors is this steady from minute to minute. One that is steadier is trusted to last.
_STEADIEST_GUSTINESS = 0.02
# With a reading and a cycle each minute, a rating is used on a wind of this age at most.
_LEAST_AGE_MINUTES = 1.5
# An emergency ends at its limit by design, so any lull near its end counts in full.
_EMERGENCY_WIDENING = 1.5
# A cycle after a pause is no sign that the next will be as late.
LONGEST_INTERVAL_MS = 60 * MINUTE


class Cooling(NamedTuple):
    """What a span can count on in its stations' weather. Cycles by spans."""

    expected: AmpsSquared
    spread: Ratios  # of its logarithm, a quarter of an hour ahead
    ceiling: AmpsSquared  # the most that is counted on, however high the mean is
    steady_a: Amps
    calm_a: Amps  # the steady rating with no wind
    climbing_sun_cost: AmpsSquared
    unseen_sun_cost: AmpsSquared  # of a sun that the span's distant pyranometer does not see

    def continuous_a(self, rules: RatingRules, distance_spread: Ratios) -> Amps:
        """Return the load to hold for a dispatch interval, so far from the stations."""
        in_wind = self._safe(rules, distance_spread, _growth_over(rules.dispatch_minutes))
        # Still air is a floor, but not the still air of a cloud that has only just come.
        calm_a = np.minimum(self.calm_a, np.sqrt(self.expected))
        in_still_air = np.square(calm_after_distance(rules, calm_a, distance_spread))
        left = np.maximum(in_wind, in_still_air) - self.climbing_sun_cost - self.unseen_sun_cost
        return np.where(self.steady_a == 0, 0, np.sqrt(np.maximum(left, 0)))

    def in_emergency_a(self, rules: RatingRules, distance_spread: Ratios, minutes: float) -> Amps:
        """Return the steady rating to rely on through an emergency of so many minutes."""
        widening = _EMERGENCY_WIDENING * _growth_over(max(minutes, rules.dispatch_minutes))
        by_history_a = np.sqrt(self._safe(rules, distance_spread, widening))
        at_present_a = after_distance(rules, self.steady_a, self.calm_a, distance_spread)
        return np.asarray(np.minimum(by_history_a, at_present_a))

    def after_minutes_a(self, rules: RatingRules, minutes: Minutes) -> Amps:
        """Return the steady rating to which this one may have fallen, so long after a reading."""
        # Cooling is the square of a rating, which so has half its spread.
        fallen_a = self.steady_a * np.exp(
            -rules.deviations * self.spread * _growth_over(minutes) / 2
        )
        return np.asarray(np.maximum(fallen_a, np.minimum(self.calm_a, self.steady_a)))

    def _safe(self, rules: RatingRules, distance_spread: Ratios, widening: Ratios) -> AmpsSquared:
        """Return the cooling that fails only at the accepted risk, with `spread` widened so."""
        for_distance = rules.distance_margin * distance_spread
        for_both = np.sqrt((widening * self.spread) ** 2 + for_distance**2)
        by_mean = self.expected * np.exp(-rules.deviations * for_both)
        by_present = self.ceiling * np.exp(-rules.deviations * for_distance)
        return np.asarray(np.minimum(by_mean, by_present))


def cooling_of(
    followed: FollowedWind,
    wind: WindReadings,
    elapsed_ms: Milliseconds,
    steady_a: Amps,
    calm_a: Amps,
) -> Cooling:
    """Return what spans with this history can count on, before any cost of the sun.

    `elapsed_ms` is by cycles, and the rest are cycles by spans.
    """
    expected = np.minimum(followed.mean_8min, followed.mean_20min)
    wind_share = np.maximum(1 - np.square(calm_a) / np.maximum(expected, LEAST_COOLING), 0)
    newness = np.exp(-followed.measured_minutes / HISTORY_FADES_MINUTES)

    # Only a history of readings a minute apart can show that a wind is steady.
    spacing_minutes = np.maximum(wind.interval_ms, elapsed_ms[:, None]) / MINUTE
    sparseness = np.maximum(spacing_minutes - _LEAST_AGE_MINUTES, 0)
    unsteady_share = followed.gust_variance / _STEADIEST_GUSTINESS**2 + newness + sparseness

    by_wind = np.minimum(unsteady_share, 1) * (SPREAD_OF_WIND * wind_share) ** 2
    by_gusts = SPREAD_OF_GUSTS**2 * followed.gust_variance
    lag = lag_minutes(elapsed_ms[:, None], wind.interval_ms, wind.age_ms)
    variance = (by_wind + by_gusts) * (1 + lag / DOUBLES_AFTER_MINUTES) ** 2
    return Cooling(
        expected=expected,
        spread=np.sqrt(variance + newness * FIRST_SPREAD**2),
        ceiling=followed.credited + GUSTS_FORGIVEN * followed.mean_gust,
        steady_a=steady_a,
        calm_a=calm_a,
        climbing_sun_cost=np.asarray(0.0),
        unseen_sun_cost=np.asarray(0.0),
    )


def lag_minutes(cycle_ms: Milliseconds, interval_ms: Milliseconds, age_ms: Milliseconds) -> Minutes:
    """Return how much older the wind behind a rating can get than with a reading each minute.

    A rating stands until the next cycle, and a reading tells of the middle of its interval.
    """
    stands_for_ms = np.minimum(cycle_ms, LONGEST_INTERVAL_MS)
    oldest_ms = stands_for_ms + np.minimum(age_ms, interval_ms) + interval_ms / 2
    return np.asarray(np.maximum(oldest_ms / MINUTE - _LEAST_AGE_MINUTES, 0))


def _growth_over(minutes: Minutes | float) -> Ratios:
    """Return the factor by which a spread grows in so long, as the cube root of the time."""
    return np.asarray(np.cbrt(minutes / _SPREAD_IS_OVER_MINUTES))
