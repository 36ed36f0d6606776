"""Spans' steady ratings in one moment's weather, and what bounds their other ratings."""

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
from spanwatch.engine.results import HELD_BIT, Basis, SpanStates
from spanwatch.engine.sensors.corrections import Corrections
from spanwatch.engine.trust.belief import Belief
from spanwatch.engine.weather.distance import with_a_sensor
from spanwatch.engine.weather.exposure import as_last_measured, cautious
from spanwatch.engine.weather.far_cloud import unseen_sun
from spanwatch.engine.weather.sun_ahead import more_sun
from spanwatch.grid.network import Group, Network

# Air warms and haze clears as the sun climbs, so it is looked ahead for this many times as long as
# the rating must last.
_SUN_AHEAD = 2.3
# Under a sinking sun a conductor is hotter than its steady temperature. In still air that falls by
# some 5 K an hour, and the conductor is a quarter of an hour behind it.
_LAGS_THE_SUN_K = 2.0


class Cases(NamedTuple):
    """Spans, each at a time."""

    group: Group
    times: Times
    own: Indices  # among the beliefs
    lag: Minutes
    surface: Temperatures
    corrections: Corrections
    heat_before_hold: Temperatures | None  # with this, they are rated as last measured


class Bounds(NamedTuple):
    seconds_to_limit: Seconds
    calm: Amps
    sun_to_come: AmpsSquared
    unseen_sun: Irradiances  # that it may have, where its pyranometer is elsewhere
    unseen_sun_cost: AmpsSquared
    in_stations_wind: Amps  # its steady rating without a sensor's wind factor
    distance: Ratios  # the spread of log cooling that being away from the stations adds
    recovery: Amps  # the load that is back at the limit in a dispatch interval; infinite if cool
    is_static: Mask
    scale: Ratios  # by which a declared static rating is below the computed one
    held: Mask


def rate_moment(network: Network, belief: Belief, cases: Cases) -> tuple[SpanStates, Bounds]:
    """The ratings that have a margin are left at the steady one."""
    group, times, own, lag, surface, sensed, heat_before_hold = cases
    (solver, spans), rules = group, network.grid.rating
    current = belief.load.current[own]
    last_measured = heat_before_hold is not None
    surround = as_last_measured if last_measured else cautious
    exposure, basis, is_static, is_held, distance = surround(network, group, times, belief, own)
    limit = network.spans_in(group).limit
    in_stations_wind = None
    if not sensed.are_none:
        exposure = exposure._replace(air_temperature=exposure.air_temperature + sensed.air)
        in_stations_wind = solver.rating(network.balance_of(group, exposure), limit)
        # An assumed wind earns no credit from a sensor, but it takes the shelter.
        factor = sensed.wind_factor
        factor = np.where(basis == Basis.DYNAMIC, factor, np.minimum(factor, 1))
        exposure = exposure._replace(wind_speed=exposure.wind_speed * factor)
        is_static = is_static & (factor == 1) & (sensed.air == 0)
        distance = with_a_sensor(distance, sensed.spread)
    balance = network.balance_of(group, exposure)
    rating = steady = solver.rating(balance, limit)
    static, scale = network.span_static_rating[belief.season[own], spans], np.ones(spans.size)
    if basis.any():
        rating = np.where(basis == Basis.STATIC, np.minimum(static, steady), steady)
        rating = np.where(is_static, static, rating)
        scale = np.where(rating < steady, rating / (steady + TINY), 1)
    temperature = solver.limited(balance, surface, current)
    seconds, recovery = np.full((2, spans.size), np.inf)
    if (hot := np.flatnonzero((current > steady) | (temperature > limit))).size:
        seconds[hot] = solver.time_to_limit(
            take(balance, hot), surface[hot], limit[hot], current[hot]
        )
    # A temperature that rests on an assumed load or on static conditions says nothing new.
    over = hot[temperature[hot] > limit[hot]]
    load = take(belief.load, own[over])
    known = (load.measured | load.held & last_measured) & (basis[over] != Basis.STATIC)
    if not sensed.are_none:
        known |= sensed.reading_c[over] > limit[over]
    if (over := over[known]).size:
        hot_balance, start = take(balance, over), surface[over]
        if heat_before_hold is not None:  # the tracked heat is the bound's, which may be far more
            settled = solver.steady(hot_balance, load.last[known]) + _LAGS_THE_SUN_K
            start = np.minimum(start, np.fmax(settled, heat_before_hold[over]))
        recovery[over] = solver.emergency(
            hot_balance, start, limit[over], 60 * rules.dispatch_minutes
        )
        recovery[over[solver.limited(hot_balance, start, current[over]) <= limit[over]]] = np.inf

    still = balance._replace(wind_share=0.0)
    calm, ahead = solver.rating(still, limit), _SUN_AHEAD * (rules.dispatch_minutes + lag)
    pyranometer = belief.last_sun_station if last_measured else belief.sun_station
    sun_station = np.where(basis == Basis.STATIC, -1, pyranometer[own])
    unseen = unseen_sun(network, group, times, exposure.irradiance, sun_station)
    climbing = more_sun(network, group, times, exposure.irradiance + unseen, ahead)
    cost_of_light = network.solar_gain(group, np.ones(spans.size)) / balance.resistance.at(limit)
    bounds = Bounds(
        seconds_to_limit=seconds,
        calm=calm,
        sun_to_come=cost_of_light * climbing,
        unseen_sun=unseen,
        unseen_sun_cost=cost_of_light * unseen,
        in_stations_wind=rating if in_stations_wind is None else in_stations_wind,
        distance=distance,
        recovery=recovery,
        is_static=is_static,
        scale=scale,
        held=is_held,
    )
    states = SpanStates(
        temperature_c=temperature,
        surface_temperature_c=surface,
        continuous_a=rating,
        instantaneous_a=rating,
        static_a=static,
        air_temperature_c=exposure.air_temperature,
        wind_speed_ms=exposure.wind_speed,
        attack_angle_deg=np.degrees(exposure.attack_angle),
        incident_irradiance_wm2=exposure.irradiance,
        basis=basis,
        air_station=belief.air_station[own],
        wind_station=np.where(is_static, -1, belief.wind_station[own]),
        temperature_upper_c=temperature,
        distance_cost_a=np.zeros(spans.size),
        leans_on=np.zeros(spans.size),
        overshoot_limit_a=np.full(spans.size, np.inf),
        overshoot_start_c=np.full(spans.size, np.nan),
    )
    return states, bounds


def leaning(belief: Belief) -> Codes:
    """For each site, a bit for each of its stations whose wind is fresh, or else is held."""
    bits = 1 << np.arange(belief.measured.wind.shape[-1])
    fresh, in_use = (np.isfinite(each.wind) @ bits for each in (belief.measured, belief.last))
    found: Codes = fresh | (in_use & ~fresh) << HELD_BIT
    return found
