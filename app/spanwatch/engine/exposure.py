"""A span's surroundings: what was measured, and cautious assumptions for the rest."""

import numpy as np

from spanwatch.engine.observation import Observation
from spanwatch.engine.results import Basis
from spanwatch.grid.network import Network
from spanwatch.physics import irradiance
from spanwatch.physics.arrays import Array, take
from spanwatch.physics.inputs import Exposure, attack_angle
from spanwatch.physics.solver import Solver
from spanwatch.physics.sun import sun_at
from spanwatch.times import SECOND

_ACROSS = np.pi / 2


def expose(
    network: Network, solver: Solver, spans: Array, times: Array, seen: Observation
) -> tuple[Exposure, Array]:
    """The exposure and the basis of each span, given an observation and a time for each."""
    span, rules = take(network.spans, spans), network.grid.rating
    sun = sun_at(times / SECOND, span.latitude, span.longitude)
    place = span.azimuth, span.elevation, span.albedo

    light = irradiance.from_global(seen.horizontal.value, sun, *place)
    light = np.where(seen.incident.rank <= seen.horizontal.rank, seen.incident.value, light)
    if np.isnan(light).any():
        light = np.where(np.isnan(light), solver.clear_sky(sun, *place), light)

    air, wind = seen.air.value, seen.wind.value * span.wind_factor
    attack = np.where(
        np.isnan(seen.wind_direction),
        np.radians(rules.unknown_direction_attack_deg),
        attack_angle(seen.wind_direction, span.azimuth),
    )
    no_air, no_wind = np.isnan(air), np.isnan(wind)
    basis = np.where(no_air, Basis.STATIC, np.where(no_wind, Basis.AMBIENT_ADJUSTED, Basis.DYNAMIC))
    if basis.any():
        static = take(network.static, (seen.season, span.line))
        if rules.fallback_wind_ms is None:
            guess = annex_g3_wind(static.air_temperature - air, sun.up > 0)
            guess = np.minimum(guess, static.wind_speed)
            guess = np.where(network.credits_wind[span.line], guess, static.wind_speed)
        else:
            guess = np.asarray(rules.fallback_wind_ms)
        # Shelter slows an assumed wind too; height earns it no credit.
        wind = np.where(no_wind, guess * np.minimum(span.wind_factor, 1), wind)
        wind = np.where(no_air, static.wind_speed, wind)
        attack = np.where(no_air | no_wind, _ACROSS, attack)
        light = np.where(no_air, static.irradiance, light)
        air = np.where(no_air, static.air_temperature, air)
    return Exposure(air, wind, attack, light, span.elevation, span.slope), basis


def annex_g3_wind(below_static_air: Array, daytime: Array) -> Array:
    """IEEE 738-2012 Annex G.3: cooler days are calmer, and nights are still."""
    wind: Array = np.where(below_static_air < 8, 0.5, 0.4) * daytime
    return wind
