"""Spans' emergency ratings: in the wind that can be counted on, and under the sun to come."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps, Codes, Irradiances, Mask, Ratios, Temperatures, Times
from spanwatch.engine.rating.continuous import ContinuousRatings
from spanwatch.engine.rating.steady import SteadyRatings, exposure_in
from spanwatch.engine.results import Basis, RatedWeather
from spanwatch.engine.weather.hottest import CLOUD_LASTS_S, AirAndSun, hottest_ahead, in_air_and_sun
from spanwatch.engine.weather.sun_ahead import sun_to_come
from spanwatch.grid.schema.rules import RatingRules
from spanwatch.grid.solvers import SpanGroup
from spanwatch.grid.tiles import Tile, tile_by_tile
from spanwatch.physics.overhead.balance import HeatBalance

# Over a shorter emergency the sun does not climb enough to matter.
_SUN_CLIMBS_IN_MINUTES = 60
# A wind that adds less than this to a rating is counted as none.
SAME_AS_CALM_A = 0.01


class EmergencyRatings(NamedTuple):
    """Each has a first axis for the durations."""

    rating_a: Amps
    firm_a: Amps  # safe to hold for the whole duration, with no further dispatch


class _EmergencyCases(NamedTuple):
    """Spans, each at a time."""

    times: Times
    weather: RatedWeather
    unseen_sun_wm2: Irradiances  # that the span may have beyond that weather's
    surface_c: Temperatures
    basis: Codes
    is_static: Mask  # whether the weather is the season's static conditions and nothing worse
    counted_on_a: Amps  # by durations too: the steady rating to rely on, or 0 for still air's


def emergency_ratings(
    rules: RatingRules,
    all_tiles: list[Tile],
    times: Times,
    surface_c: Temperatures,
    steady: SteadyRatings,
    continuous: ContinuousRatings,
) -> EmergencyRatings:
    """Return the loads that take each span to its emergency limit: durations by cycles by spans.

    An EMS expects no emergency rating below the continuous one. A firm rating may well be.
    """
    counted_on_a = np.empty((len(rules.emergency_minutes), *surface_c.shape))
    if not rules.emergency_minutes:
        return EmergencyRatings(counted_on_a, counted_on_a)
    cooling = continuous.cooling
    for row, minutes in enumerate(rules.emergency_minutes):
        amps = cooling.in_emergency_a(rules, continuous.distance_spread, minutes)
        counted_on_a[row] = np.where(amps > cooling.calm_a + SAME_AS_CALM_A, amps, 0)

    def solve(tile: Tile) -> EmergencyRatings:
        """Return the ratings of one tile's cases."""
        cases = _EmergencyCases(
            times=tile.of_rows(times),
            weather=tile.of_record(steady.weather),
            unseen_sun_wm2=tile.of(steady.unseen_sun_wm2),
            surface_c=tile.of(surface_c),
            basis=tile.of(steady.basis),
            is_static=tile.of(steady.is_static),
            counted_on_a=tile.of(counted_on_a),
        )
        return _solved(tile.group, cases, rules.emergency_minutes)

    solved = tile_by_tile(all_tiles, solve)
    rating_a = np.fmax(solved.rating_a * steady.declared_share, continuous.rating_a)
    return EmergencyRatings(
        rating_a, np.where(steady.basis == Basis.STATIC, rating_a, solved.firm_a)
    )


def _solved(group: SpanGroup, cases: _EmergencyCases, durations: list[int]) -> EmergencyRatings:
    """Return the loads that take these spans from their temperatures to their emergency limits.

    A rating relies on all of an assumed wind, as that is the owner's choice. A firm one relies on
    none of it.
    """
    solver = group.solver
    limit_c = group.facts.emergency_limit
    as_measured = group.balance(exposure_in(group, cases.weather))
    sun_wm2 = cases.weather.incident_irradiance_wm2 + cases.unseen_sun_wm2
    balance = as_measured._replace(solar_gain=group.solar_gain(sun_wm2))
    wind_is_measured = cases.basis == Basis.DYNAMIC
    ratings_a = []
    firm_ratings_a = []
    for minutes, counted_on_a in zip(durations, cases.counted_on_a, strict=True):
        counted_on_a = np.where(wind_is_measured, counted_on_a, 0)
        sheltered = solver.sheltered(as_measured, group.facts.limit, counted_on_a)
        measured_share: Ratios = np.where(counted_on_a > 0, sheltered.wind_share, 0)

        relied_on = balance._replace(wind_share=np.where(wind_is_measured, measured_share, 1))
        if minutes >= _SUN_CLIMBS_IN_MINUTES:
            more_wm2 = np.where(
                cases.is_static, 0, sun_to_come(group, cases.times, sun_wm2, minutes)
            )
            relied_on = relied_on._replace(
                solar_gain=balance.solar_gain + group.solar_gain(more_wm2)
            )
        rating_a = solver.emergency(relied_on, cases.surface_c, limit_c, 60.0 * minutes)

        in_measured_wind = balance._replace(wind_share=measured_share)
        firm_a = _firm_rating(group, cases, in_measured_wind, 60.0 * minutes)
        ratings_a.append(rating_a)
        firm_ratings_a.append(np.minimum(rating_a, firm_a))
    return EmergencyRatings(np.array(ratings_a), np.array(firm_ratings_a))


def _firm_rating(
    group: SpanGroup, cases: _EmergencyCases, balance: HeatBalance, seconds: float
) -> Amps:
    """Return the rating in this balance's wind, and in the hottest air and sun of the time ahead.

    It is infinite where the ordinary rating is firm already. That is so for a short time in a
    measured wind, whose margin was sized for it, and in static conditions, which are the owner's.
    """
    is_long = seconds >= CLOUD_LASTS_S
    is_needed = (cases.basis == Basis.AMBIENT_ADJUSTED) | ((cases.basis == Basis.DYNAMIC) & is_long)
    if not is_needed.any():
        return np.full(is_needed.size, np.inf)
    now = AirAndSun(
        air_c=cases.weather.air_temperature_c,
        sun_wm2=cases.weather.incident_irradiance_wm2 + cases.unseen_sun_wm2,
    )
    durations_s = np.full(is_needed.size, seconds)
    hottest = hottest_ahead(group, cases.times, durations_s, now, sun_is_own=np.asarray(True))
    ahead = in_air_and_sun(group, balance, hottest)
    firm_a = group.solver.emergency(ahead, cases.surface_c, group.facts.emergency_limit, seconds)
    return np.where(is_needed, firm_a, np.inf)
