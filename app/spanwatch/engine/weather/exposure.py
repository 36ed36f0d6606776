"""A span's surroundings: what is believed, and for the rest whatever would heat it most.

Each function takes cases. A case is a span of the group, at a time, with a row of the inputs.
"""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Codes, Indices, Mask, Ratios, Temperatures, Times, WindSpeeds
from spanwatch.base.arrays import put, take
from spanwatch.engine.results import Basis
from spanwatch.engine.trust.fallback import StationWeather
from spanwatch.engine.trust.history import SiteInputs
from spanwatch.engine.weather.blend import blend
from spanwatch.engine.weather.far_cloud import other_sky_share
from spanwatch.grid.network import Network
from spanwatch.grid.solvers import ACROSS, SpanGroup
from spanwatch.physics import irradiance
from spanwatch.physics.overhead.inputs import Exposure

# The winds of IEEE 738-2012 Annex G.3 by day: in air near the static rating's, and in cooler air.
_WARM_DAY_WIND_MS = 0.5
_COOL_DAY_WIND_MS = 0.4
_COOL_DAY_BELOW_STATIC_K = 8.0
# Just above the air's temperature, natural convection hides no difference between two winds.
_JUST_ABOVE_AIR_K = 0.01


class Surroundings(NamedTuple):
    """By cases."""

    exposure: Exposure
    basis: Codes
    is_static: Mask  # whether it is the season's static conditions and nothing worse
    is_held: Mask  # whether a value that is held has made it worse
    distance_spread: Ratios  # that being away from the stations adds; NaN with no wind


def cautious_surroundings(
    network: Network, group: SpanGroup, times: Times, inputs: SiteInputs, rows: Indices
) -> Surroundings:
    """Return the surroundings that spans are tracked and rated in.

    They are the fresh weather, made worse by any value that a lost input has left behind.
    """
    found = _surroundings_in(network, group, times, inputs.heard.fresh, inputs.season, rows)
    cases = np.flatnonzero(inputs.holds_any[rows])
    if not cases.size:
        return found

    holding = group.only(cases)

    def in_held(weather: StationWeather) -> Surroundings:
        """Return the surroundings, in this weather, of the cases that hold a value."""
        return _surroundings_in(network, holding, times[cases], weather, inputs.season, rows[cases])

    fresh = take(found.exposure, cases)
    last_good = in_held(inputs.heard.last_good)
    hottest = _hotter(holding, fresh, last_good.exposure)
    hottest = _hotter(holding, hottest, in_held(inputs.worst_held).exposure)

    put(found.exposure, cases, hottest)
    found.distance_spread[cases] = np.fmax(found.distance_spread[cases], last_good.distance_spread)
    found.is_held[cases] = np.any(np.array(hottest) != np.array(fresh), axis=0)
    found.is_static[found.is_held] = False
    return found


def last_good_surroundings(
    network: Network, group: SpanGroup, times: Times, inputs: SiteInputs, rows: Indices
) -> Surroundings:
    """Return what the spans would be rated in if no input had been lost and none had changed."""
    return _surroundings_in(network, group, times, inputs.heard.last_good, inputs.season, rows)


def coolest_allowed(
    network: Network, group: SpanGroup, inputs: SiteInputs, rated_in: Exposure
) -> Exposure:
    """Return the exposure with the other bound of what it assumes. The inputs are by its cases.

    A sun that is not measured at the span may be none, and a wind without a vane may be across it.
    """
    heard = inputs.heard
    rows = np.arange(group.spans.size)
    widest_attack = blend(network, group.spans, heard.fresh, rows, float(ACROSS)).attack
    own_sky_share = 1 - other_sky_share(network, group.spans, heard.sun_station)
    return rated_in._replace(
        attack_angle=np.fmax(widest_attack, rated_in.attack_angle),
        irradiance=np.where(heard.sun_station >= 0, rated_in.irradiance * own_sky_share, 0),
    )


def assumed_wind(
    network: Network, lines: Indices, season: Indices, air_c: Temperatures, is_day: Mask
) -> WindSpeeds:
    """Return the wind across lines that measure the air and no wind.

    A line that is meant to be ambient-adjusted has its static wind. One that has lost its wind has
    that of IEEE 738-2012 Annex G.3, by which cooler days are calmer and nights are still.
    """
    if network.grid.rating.fallback_wind_ms is not None:
        return np.full(air_c.shape, network.grid.rating.fallback_wind_ms)
    static = take(network.static.conditions, (season, lines))
    is_warm = static.air_c - air_c < _COOL_DAY_BELOW_STATIC_K
    by_day_ms = np.where(is_warm, _WARM_DAY_WIND_MS, _COOL_DAY_WIND_MS)
    by_annex_ms = np.minimum(np.where(is_day, by_day_ms, 0), static.wind_ms)
    return np.where(network.credits_wind[lines], by_annex_ms, static.wind_ms)


def _surroundings_in(
    network: Network,
    group: SpanGroup,
    times: Times,
    weather: StationWeather,
    seasons: Indices,
    rows: Indices,
) -> Surroundings:
    """Return the surroundings in this weather, with an assumption for whatever it lacks."""
    facts = group.facts
    sun = group.sun_at(times)
    from_horizontal_wm2 = irradiance.from_global(
        weather.horizontal_wm2[rows], sun, facts.azimuth, facts.elevation, facts.albedo
    )
    sun_wm2 = np.fmax(weather.incident_wm2[rows], from_horizontal_wm2)
    lacks_sun = np.isnan(sun_wm2)
    if lacks_sun.any():
        sun_wm2 = np.where(lacks_sun, group.clear_sky(sun), sun_wm2)

    blended = blend(network, group.spans, weather, rows)
    wind_ms = blended.wind_ms * facts.wind_factor
    lacks_air = np.isnan(blended.air_c)
    lacks_wind = np.isnan(wind_ms)
    basis = np.where(lacks_wind, Basis.AMBIENT_ADJUSTED, Basis.DYNAMIC)
    found = Surroundings(
        exposure=group.exposure(blended.air_c, wind_ms, blended.attack, sun_wm2),
        basis=np.where(lacks_air, Basis.STATIC, basis),
        is_static=lacks_air,
        is_held=np.zeros(rows.size, bool),
        distance_spread=blended.distance_spread,
    )
    if not (lacks_air | lacks_wind).any():
        return found

    static = take(network.static.conditions, (seasons[rows], facts.line))
    assumed_ms = assumed_wind(network, facts.line, seasons[rows], blended.air_c, sun.up > 0)
    # Shelter slows an assumed wind too, but height earns it no credit.
    assumed_ms = np.where(lacks_air, static.wind_ms, assumed_ms * np.minimum(facts.wind_factor, 1))
    air_c = np.where(lacks_air, static.air_c, blended.air_c)
    wind_ms = np.where(lacks_wind, assumed_ms, wind_ms)
    attack = np.where(lacks_wind, ACROSS, blended.attack)

    # With no air temperature, a measured wind or sun earns no credit but still counts against.
    is_static = lacks_air.copy()
    cases = np.flatnonzero(lacks_air & ~(lacks_wind & lacks_sun))
    if cases.size:
        as_measured = take(group.exposure(air_c, wind_ms, attack, sun_wm2), cases)
        standard = take(group.exposure(air_c, static.wind_ms, ACROSS, static.sun_wm2), cases)
        is_static[cases] = _cools_no_better(group.only(cases), standard, as_measured)
    exposure = group.exposure(
        air_c=air_c,
        wind_ms=np.where(is_static, static.wind_ms, wind_ms),
        attack=np.where(is_static, ACROSS, attack),
        sun_wm2=np.where(is_static, static.sun_wm2, sun_wm2),
    )
    return found._replace(exposure=exposure, is_static=is_static)


def _cools_no_better(group: SpanGroup, one: Exposure, other: Exposure) -> Mask:
    """Return whether spans at their limits shed no more heat in one exposure than in the other."""
    limit_c = group.facts.limit
    return np.asarray(
        group.balance(one).net_loss(limit_c) <= group.balance(other).net_loss(limit_c)
    )


def _hotter(group: SpanGroup, one: Exposure, other: Exposure) -> Exposure:
    """Return the warmer air, the stronger sun, and the wind that cools less with its direction."""
    air_c = np.maximum(one.air_temperature, other.air_temperature)

    def cooling_in(exposure: Exposure) -> Ratios:
        """Return the heat that an exposure's wind takes, in the warmer air."""
        balance = group.balance(exposure._replace(air_temperature=air_c))
        return np.asarray(balance.convective_loss(air_c + _JUST_ABOVE_AIR_K))

    other_is_calmer = cooling_in(other) < cooling_in(one)
    return one._replace(
        air_temperature=air_c,
        wind_speed=np.where(other_is_calmer, other.wind_speed, one.wind_speed),
        attack_angle=np.where(other_is_calmer, other.attack_angle, one.attack_angle),
        irradiance=np.maximum(one.irradiance, other.irradiance),
    )
