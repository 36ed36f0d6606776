"""Spans' continuous ratings: the steady ones, less the margin, on their steps."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps, Milliseconds, Ratios
from spanwatch.engine.rating.margin import Cooling, cooling_of
from spanwatch.engine.rating.steady import SteadyRatings
from spanwatch.engine.rating.steps import in_steps
from spanwatch.engine.rating.wind_history import WindHistory, WindReadings, follow_wind
from spanwatch.grid.schema.rules import RatingRules


class ContinuousRatings(NamedTuple):
    """Cycles by spans."""

    rating_a: Amps
    cooling: Cooling
    distance_spread: Ratios  # 0 for a wind that is assumed


def continuous_ratings(
    rules: RatingRules,
    history: WindHistory,
    elapsed_ms: Milliseconds,
    steady: SteadyRatings,
    wind: WindReadings,
) -> tuple[WindHistory, ContinuousRatings]:
    """Return the spans' next history, and the load that each may hold for a dispatch interval.

    An assumed wind is cautious already, so only a measured one has a margin and steps.
    """
    history, followed = follow_wind(history, elapsed_ms, steady.rating_a, wind)
    cooling = cooling_of(followed, wind, elapsed_ms, steady.rating_a, steady.calm_a)._replace(
        climbing_sun_cost=steady.climbing_sun_cost, unseen_sun_cost=steady.unseen_sun_cost
    )
    distance_spread = np.where(wind.is_measured, steady.distance_spread, 0)

    in_measured_wind_a = cooling.continuous_a(rules, distance_spread)
    in_assumed_wind_a = np.sqrt(np.maximum(steady.rating_a**2 - steady.unseen_sun_cost, 0))
    exact_a = np.where(wind.is_measured, in_measured_wind_a, in_assumed_wind_a)
    exact_a = np.fmin(exact_a, steady.recovery_a)
    stepped_a = in_steps(rules.step_percent, history.published_a, exact_a)
    return (
        history._replace(published_a=np.nan_to_num(stepped_a[-1])),
        ContinuousRatings(np.where(wind.is_measured, stepped_a, exact_a), cooling, distance_spread),
    )


def distance_cost_a(rules: RatingRules, continuous: ContinuousRatings, wind: WindReadings) -> Amps:
    """Return how much higher each continuous rating would be with a station at its span."""
    cooling = continuous.cooling
    if not continuous.distance_spread.any():
        return np.zeros(cooling.steady_a.shape)
    nothing = np.asarray(0.0)
    at_station_a = cooling._replace(unseen_sun_cost=nothing).continuous_a(rules, nothing)
    as_it_is_a = cooling.continuous_a(rules, continuous.distance_spread)
    return np.where(wind.is_measured, at_station_a - as_it_is_a, 0)
