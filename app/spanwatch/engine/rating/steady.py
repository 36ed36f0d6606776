"""Spans' steady ratings in one moment's weather, and all else that follows from that moment."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import (
    Amps,
    AmpsSquared,
    Codes,
    Indices,
    Irradiances,
    Mask,
    Minutes,
    Ratios,
    Seconds,
    Temperatures,
    Times,
)
from spanwatch.base.arrays import TINY, take
from spanwatch.engine.results import Basis, RatedWeather
from spanwatch.engine.sensors.corrections import Corrections
from spanwatch.engine.trust.history import SiteInputs
from spanwatch.engine.weather.distance import with_a_sensor
from spanwatch.engine.weather.exposure import (
    Surroundings,
    cautious_surroundings,
    last_good_surroundings,
)
from spanwatch.engine.weather.far_cloud import unseen_sun
from spanwatch.engine.weather.sun_ahead import sun_to_come
from spanwatch.grid.network import Network
from spanwatch.grid.solvers import SpanGroup
from spanwatch.physics.overhead.balance import HeatBalance
from spanwatch.physics.overhead.inputs import Exposure

# Air warms and haze clears as the sun climbs, so it is looked ahead for this many times as long as
# the rating must last. It was fitted with the margin's constants; see benchmarks/refit.py.
SUN_LOOK_AHEAD = 2.3
# Under a sinking sun a conductor is hotter than its steady temperature. In still air that falls by
# some 5 K an hour, and the conductor is a quarter of an hour behind it.
_LAGS_THE_SUN_K = 2.0


class SteadyCases(NamedTuple):
    """Spans, each at a time."""

    group: SpanGroup
    times: Times
    rows: Indices  # of the inputs
    lag_minutes: Minutes  # by which the wind's reading is older than it would be at best
    surface_c: Temperatures  # NaN for a span that is not tracked
    corrections: Corrections
    # With this, they are rated in their last good weather: the surface before any value was held.
    surface_before_hold_c: Temperatures | None


class SteadyRatings(NamedTuple):
    """By cases, or cycles by spans."""

    rating_a: Amps
    calm_a: Amps  # the same with no wind
    in_stations_wind_a: Amps  # the same without a sensor's wind factor
    static_a: Amps
    declared_share: Ratios  # by which a declared static rating has lowered `rating_a`
    # What they were rated in.
    weather: RatedWeather
    basis: Codes
    is_static: Mask  # whether that is the season's static conditions and nothing worse
    is_held: Mask  # whether a lost input's last value has made it worse
    air_station: Indices
    wind_station: Indices
    # What it may be worse by.
    distance_spread: Ratios
    unseen_sun_wm2: Irradiances  # that a span may have, where its pyranometer is elsewhere
    unseen_sun_cost: AmpsSquared
    climbing_sun_cost: AmpsSquared
    # Their heat.
    temperature_c: Temperatures
    seconds_to_limit: Seconds
    recovery_a: Amps  # the load that is back at the limit in a dispatch interval; infinite if cool


def steady_ratings(network: Network, inputs: SiteInputs, cases: SteadyCases) -> SteadyRatings:
    """Return the load that would hold each span at its limit, if this moment's weather lasted."""
    group = cases.group
    solver = group.solver
    limit_c = group.facts.limit
    is_last_good = cases.surface_before_hold_c is not None
    surroundings_of = last_good_surroundings if is_last_good else cautious_surroundings
    by_stations = surroundings_of(network, group, cases.times, inputs, cases.rows)
    around = _with_sensors(by_stations, cases.corrections)
    exposure = around.exposure

    balance = group.balance(exposure)
    computed_a = solver.rating(balance, limit_c)
    static_a = network.static.span_a[inputs.season[cases.rows], group.spans]
    rating_a = np.where(around.basis == Basis.STATIC, np.minimum(static_a, computed_a), computed_a)
    rating_a = np.where(around.is_static, static_a, rating_a)
    in_stations_wind_a = rating_a
    if not cases.corrections.are_none:
        in_stations_wind = exposure._replace(wind_speed=by_stations.exposure.wind_speed)
        in_stations_wind_a = np.asarray(solver.rating(group.balance(in_stations_wind), limit_c))

    heard = inputs.heard
    pyranometer = (heard.last_sun_station if is_last_good else heard.sun_station)[cases.rows]
    pyranometer = np.where(around.basis == Basis.STATIC, -1, pyranometer)
    unseen_wm2 = unseen_sun(network, group, cases.times, exposure.irradiance, pyranometer)
    ahead_minutes = SUN_LOOK_AHEAD * (network.grid.rating.dispatch_minutes + cases.lag_minutes)
    climbing_wm2 = sun_to_come(group, cases.times, exposure.irradiance + unseen_wm2, ahead_minutes)
    # The squared amps that would make as much heat as one W/m² of sun does.
    cost_of_sun = group.solar_gain(np.ones(limit_c.size)) / balance.resistance.at(limit_c)

    load_a = inputs.load.highest_a[cases.rows]
    temperature_c = np.asarray(solver.limited(balance, cases.surface_c, load_a))
    is_over_limit = temperature_c > limit_c
    is_heading_over = (load_a > computed_a) & ~np.isnan(temperature_c)
    is_known_hot = is_over_limit & _heat_is_known(inputs, cases, around.basis)
    return SteadyRatings(
        rating_a=rating_a,
        calm_a=np.asarray(solver.rating(balance._replace(wind_share=0.0), limit_c)),
        in_stations_wind_a=in_stations_wind_a,
        static_a=static_a,
        declared_share=np.where(rating_a < computed_a, rating_a / (computed_a + TINY), 1),
        weather=RatedWeather(
            air_temperature_c=exposure.air_temperature,
            wind_speed_ms=exposure.wind_speed,
            attack_angle_deg=np.degrees(exposure.attack_angle),
            incident_irradiance_wm2=exposure.irradiance,
        ),
        basis=around.basis,
        is_static=around.is_static,
        is_held=around.is_held,
        air_station=heard.air_station[cases.rows],
        wind_station=np.where(around.is_static, -1, heard.wind_station[cases.rows]),
        distance_spread=around.distance_spread,
        unseen_sun_wm2=unseen_wm2,
        unseen_sun_cost=cost_of_sun * unseen_wm2,
        climbing_sun_cost=cost_of_sun * climbing_wm2,
        temperature_c=temperature_c,
        seconds_to_limit=_seconds_to_limit(cases, balance, load_a, is_heading_over | is_over_limit),
        recovery_a=_recovery_a(network, inputs, cases, balance, is_known_hot),
    )


def exposure_in(group: SpanGroup, weather: RatedWeather) -> Exposure:
    """Return the surroundings of spans that were rated in this weather."""
    return group.exposure(
        air_c=weather.air_temperature_c,
        wind_ms=weather.wind_speed_ms,
        attack=np.radians(weather.attack_angle_deg),
        sun_wm2=weather.incident_irradiance_wm2,
    )


def _with_sensors(around: Surroundings, corrections: Corrections) -> Surroundings:
    """Return the surroundings with the wind, and the further heat, that sensors have found."""
    if corrections.are_none:
        return around
    # An assumed wind earns no credit from a sensor, but it takes the shelter.
    factor = corrections.wind_factor_on(around.basis)
    return around._replace(
        exposure=around.exposure._replace(
            air_temperature=around.exposure.air_temperature + corrections.air_k,
            wind_speed=around.exposure.wind_speed * factor,
        ),
        is_static=around.is_static & (factor == 1) & (corrections.air_k == 0),
        distance_spread=with_a_sensor(around.distance_spread, corrections.spread),
    )


def _heat_is_known(inputs: SiteInputs, cases: SteadyCases, basis: Codes) -> Mask:
    """Return whether a temperature over the limit is news, and no result of assumptions.

    It is news if a sensor shows it, or if it rests on a real load and on some real weather.
    """
    load_is_real = inputs.load.is_measured[cases.rows]
    if cases.surface_before_hold_c is not None:
        load_is_real = load_is_real | inputs.load.is_held[cases.rows]
    sensor_shows_it = cases.corrections.reading_c > cases.group.facts.limit
    return np.asarray((load_is_real & (basis != Basis.STATIC)) | sensor_shows_it)


def _seconds_to_limit(
    cases: SteadyCases, balance: HeatBalance, load_a: Amps, gets_there: Mask
) -> Seconds:
    """Return how long the spans that get to their limits take, and infinity for the others."""
    seconds = np.full(gets_there.size, np.inf)
    hot = np.flatnonzero(gets_there)
    if hot.size:
        limit_c = cases.group.facts.limit[hot]
        solver = cases.group.solver
        seconds[hot] = solver.time_to_limit(
            take(balance, hot), cases.surface_c[hot], limit_c, load_a[hot]
        )
    return seconds


def _recovery_a(
    network: Network, inputs: SiteInputs, cases: SteadyCases, balance: HeatBalance, is_hot: Mask
) -> Amps:
    """Return the load that brings each hot span back to its limit in a dispatch interval.

    It is infinite for any other span.
    """
    recovery_a = np.full(is_hot.size, np.inf)
    hot = np.flatnonzero(is_hot)
    if not hot.size:
        return recovery_a
    solver = cases.group.solver
    balance = take(balance, hot)
    load = take(inputs.load, cases.rows[hot])
    limit_c = cases.group.facts.limit[hot]
    start_c = cases.surface_c[hot]
    if cases.surface_before_hold_c is not None:
        # The span was tracked in the cautious weather, which may have made it far hotter.
        settled_c = solver.steady(balance, load.last_good_a) + _LAGS_THE_SUN_K
        start_c = np.minimum(start_c, np.fmax(settled_c, cases.surface_before_hold_c[hot]))
    cooling_a = solver.emergency(
        balance, start_c, limit_c, 60 * network.grid.rating.dispatch_minutes
    )
    is_cool_after_all = solver.limited(balance, start_c, load.highest_a) <= limit_c
    recovery_a[hot] = np.where(is_cool_after_all, np.inf, cooling_a)
    return recovery_a
