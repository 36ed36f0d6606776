"""A span's surroundings: what is believed, and for the rest whatever would heat it most."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Codes, Indices, Mask, Ratios, Temperatures, Times, WindSpeeds
from spanwatch.base.arrays import take
from spanwatch.base.times import SECOND
from spanwatch.engine.results import Basis
from spanwatch.engine.trust.belief import Belief
from spanwatch.engine.trust.search import Weather
from spanwatch.engine.weather.blend import blend
from spanwatch.engine.weather.far_cloud import other_sky_share
from spanwatch.grid.network import Group, Network
from spanwatch.physics import irradiance
from spanwatch.physics.overhead.inputs import Exposure
from spanwatch.physics.sun import sun_at

_ACROSS = np.pi / 2


class Surroundings(NamedTuple):
    exposure: Exposure
    basis: Codes
    is_static: Mask  # whether it is the season's static conditions and nothing worse
    is_held: Mask  # whether a value that is held has made it worse
    distance: Ratios  # the spread that being away from the stations adds; NaN with no wind


def cautious(
    network: Network, group: Group, times: Times, belief: Belief, own: Indices
) -> Surroundings:
    """The bound that spans are tracked and rated in. Each has a time, and its `own` belief."""
    found = _filled_in(network, group, times, belief.measured, own, belief.season)
    if (cases := np.flatnonzero(belief.holding[own])).size:
        group = Group(group.solver, group.spans[cases])
        bound = fallback = take(found.exposure, cases)
        for weather in (belief.last, belief.worst):
            held = _filled_in(network, group, times[cases], weather, own[cases], belief.season)
            if weather is belief.last:
                found.distance[cases] = np.fmax(found.distance[cases], held.distance)
            bound = _hotter(network, group, bound, held.exposure)
        found.is_held[cases] = np.any(np.array(bound) != np.array(fallback), axis=0)
        found.is_static[cases] &= ~found.is_held[cases]
        for column, values in zip(found.exposure, bound, strict=True):
            column[cases] = values
    return found


def as_last_measured(
    network: Network, group: Group, times: Times, belief: Belief, own: Indices
) -> Surroundings:
    """What the spans would be rated in if no input had been lost and none had changed."""
    return _filled_in(network, group, times, belief.last, own, belief.season)


def coolest_allowed(network: Network, group: Group, belief: Belief, rated_in: Exposure) -> Exposure:
    """Return the exposure with the other bound of what it assumes. Each span has a belief.

    A sun that is not measured at the span may be none, and a wind without a vane may be across it.
    """
    cases = np.arange(group.spans.size)
    attack = blend(network, group.spans, belief.measured, cases, unknown_attack=_ACROSS).attack
    own_sky_share = 1 - other_sky_share(network, group.spans, belief.sun_station)
    return rated_in._replace(
        attack_angle=np.fmax(attack, rated_in.attack_angle),
        irradiance=rated_in.irradiance * own_sky_share * (belief.sun_station >= 0),
    )


def assumed_wind(
    network: Network, lines: Indices, season: Indices, air: Temperatures, daytime: Mask
) -> WindSpeeds:
    """Across a line that measures none.

    By IEEE 738-2012 Annex G.3, cooler days are calmer and nights are still.
    """
    static, given = take(network.static, (season, lines)), network.grid.rating.fallback_wind_ms
    if given is not None:
        return np.full(air.shape, given)
    annex = np.where(static.air_temperature - air < 8, 0.5, 0.4) * daytime
    return np.where(
        network.credits_wind[lines], np.minimum(annex, static.wind_speed), static.wind_speed
    )


def _filled_in(
    network: Network, group: Group, times: Times, weather: Weather, own: Indices, seasons: Indices
) -> Surroundings:
    """Each field that is not known takes its own assumption."""
    span = network.spans_in(group)
    sun = sun_at(times / SECOND, span.latitude, span.longitude)
    place = span.azimuth, span.elevation, span.albedo
    light = irradiance.from_global(weather.horizontal[own], sun, *place)
    light = np.fmax(weather.incident[own], light)
    if (no_sun := np.isnan(light)).any():
        light = np.where(no_sun, group.solver.clear_sky(sun, *place), light)

    air, wind, attack, distance = blend(network, group.spans, weather, own)
    wind *= span.wind_factor
    no_air, no_wind = np.isnan(air), np.isnan(wind)
    basis = np.where(no_air, Basis.STATIC, np.where(no_wind, Basis.AMBIENT_ADJUSTED, Basis.DYNAMIC))
    exposure = Exposure(air, wind, attack, light, span.elevation, span.slope)
    found = Surroundings(exposure, basis, no_air.copy(), np.zeros(air.size, bool), distance)
    if not basis.any():
        return found

    static = take(network.static, (seasons[own], span.line))
    guess = assumed_wind(network, span.line, seasons[own], air, sun.up > 0)
    # Shelter slows an assumed wind too; height earns it no credit.
    guess = np.where(no_air, static.wind_speed, guess * np.minimum(span.wind_factor, 1))
    wind[no_wind], attack[no_wind] = guess[no_wind], _ACROSS
    air[no_air] = static.air_temperature[no_air]

    # With no air temperature the other fields earn no credit, but they still count against a span.
    usual = Exposure(air, static.wind_speed, np.asarray(_ACROSS), static.irradiance, *exposure[4:])
    if (cases := np.flatnonzero(no_air & ~(no_wind & no_sun))).size:
        some, limit = Group(group.solver, group.spans[cases]), span.limit[cases]
        as_measured, standard = (
            network.heat_balance(*some, take(each, cases)).net_loss(limit)
            for each in (exposure, usual)
        )
        found.is_static[cases] = standard <= as_measured
    for column, values in zip(exposure[1:4], usual[1:4], strict=True):
        np.copyto(column, values, where=found.is_static)
    return found


def _hotter(network: Network, group: Group, one: Exposure, other: Exposure) -> Exposure:
    """The warmer air, the stronger sun, and the wind that cools less, with its direction."""
    air = np.maximum(one.air_temperature, other.air_temperature)
    # Just above the air's temperature, natural convection hides no difference between two winds.
    cooling, other_cooling = (
        network.heat_balance(*group, each._replace(air_temperature=air)).convective_loss(air + 0.01)
        for each in (one, other)
    )
    calmer = other_cooling < cooling
    return one._replace(
        air_temperature=air,
        wind_speed=np.where(calmer, other.wind_speed, one.wind_speed),
        attack_angle=np.where(calmer, other.attack_angle, one.attack_angle),
        irradiance=np.maximum(one.irradiance, other.irradiance),
    )
