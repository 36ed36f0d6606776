"""Convection and sun by IEEE 738-2006. Its constants take the diameter in millimetres."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from spanwatch.base.arrays import TINY, Array, polynomial, sin_cos
from spanwatch.physics import air
from spanwatch.physics.overhead.balance import HeatBalance, assemble
from spanwatch.physics.overhead.inputs import Conductor, Exposure
from spanwatch.physics.sun import Sun, incidence_sine

Atmosphere: TypeAlias = Literal["clear", "industrial"]

EARTH_TILT = 23.4583  # degrees
# A step shorter than this, in seconds, is over before the core warms (3.4.8).
CORE_LAG = 60.0
# Eq. 7's 0.0178, for a diameter in metres and a temperature in kelvin.
_RADIATION_CONSTANT = 0.0178e3 / 100**4
_TABLE_5: dict[Atmosphere, tuple[float, ...]] = {
    "clear": (-42.2391, 63.8044, -1.9220, 3.46921e-2, -3.61118e-4, 1.94318e-6, -4.07608e-9),
    "industrial": (53.1821, 14.2110, 6.6138e-1, -3.1658e-2, 5.4654e-4, -4.3446e-6, 1.3236e-8),
}


def air_viscosity(film_temperature: Array) -> Array:
    """Eq. 12, in Pa·s."""
    kelvin = film_temperature + air.KELVIN
    viscosity: Array = 1.458e-6 * kelvin * np.sqrt(kelvin) / (film_temperature + 383.4)
    return viscosity


def air_conductivity(film_temperature: Array) -> Array:
    """Eq. 14, in W/(m·K)."""
    return polynomial(film_temperature, 2.424e-2, 7.477e-5, -4.407e-9)


def direction_factor(attack_angle: Array) -> Array:
    """Eq. 4a, with its double angles multiplied out."""
    sin, cos = sin_cos(attack_angle)
    factor: Array = 1.194 - cos + 0.194 * (2 * cos * cos - 1) + 0.368 * 2 * sin * cos
    return factor.astype(float)


def forced_factor(flow_number: Array) -> Array:
    """The larger of the brackets in eq. 3a and 3b, from D·ρ·V/μ."""
    log_flow = np.log(flow_number)
    factor: Array = np.maximum(
        1.01 + 0.0372 * np.exp(0.52 * log_flow), 0.0119 * np.exp(0.6 * log_flow)
    )
    return factor


def solar_flux(altitude_sine: Array, elevation: Array, atmosphere: Atmosphere) -> Array:
    """Eq. 17 to 19, in W/m². The polynomials are not 0 at the horizon, so they are cut off."""
    H_c = np.arcsin(np.minimum(altitude_sine, 1)).astype(float) * (180 / np.pi)
    Q_s = np.maximum(polynomial(H_c, *_TABLE_5[atmosphere]), 0) * (H_c > 0)
    flux: Array = Q_s * polynomial(elevation, 1.0, 1.148e-4, -1.108e-8)
    return flux


def clear_sky(sun: Sun, azimuth: Array, elevation: Array, atmosphere: Atmosphere) -> Array:
    """The irradiance on the conductor in eq. 8."""
    irradiance: Array = solar_flux(sun.up, elevation, atmosphere) * incidence_sine(sun, azimuth)
    return irradiance


class Convection(NamedTuple):
    mass_flow: Array  # D·ρ·V at 0 °C
    direction_factor: Array
    buoyancy: Array  # the constant part of eq. 5

    def conductance(self, film_temperature: Array, rise: Array) -> tuple[Array, Array]:
        """Eq. 3 and 5 per kelvin, whichever is larger."""
        T_film, expansion = film_temperature, air.expansion(film_temperature)
        forced = forced_factor(self.mass_flow / (expansion * air_viscosity(T_film)))
        forced = forced * (air_conductivity(T_film) * self.direction_factor)
        natural = self.buoyancy * np.sqrt(np.sqrt(rise) / expansion)
        return np.maximum(forced, natural), natural > forced


def heat_balance(conductor: Conductor, exposure: Exposure) -> HeatBalance:
    D, density = conductor.diameter * 1000, air.density_at_freezing(exposure.elevation)
    convection = Convection(
        mass_flow=exposure.wind_speed * (D * density) + TINY,
        direction_factor=direction_factor(exposure.attack_angle),
        buoyancy=0.0205 * D**0.75 * np.sqrt(density),
    )
    return assemble(conductor, exposure, convection, _RADIATION_CONSTANT)
