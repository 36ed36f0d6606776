"""Convection and sun by IEEE 738-2006. Its constants take the diameter in millimetres."""

from math import sqrt
from typing import Literal, NamedTuple, TypeAlias

from spanwatch.base.compiled import elementwise, inlined
from spanwatch.base.elementary import asin, at_least, clip, power, sin_cos
from spanwatch.physics.air import KELVIN, air_density
from spanwatch.physics.overhead.balance import Conductances, HeatBalance, assemble
from spanwatch.physics.overhead.inputs import Conductor, Exposure
from spanwatch.physics.sun import DEGREE, Sun, incidence_sine
from spanwatch.physics.units import (
    Celsius,
    Degree,
    Kelvin,
    Metre,
    MetrePerSecond,
    Millimetre,
    PascalSecond,
    Radian,
    Unitless,
    WattPerMetreKelvin,
    WattPerSquareMetre,
)

Atmosphere: TypeAlias = Literal["clear", "industrial"]

EARTH_TILT = 23.4583  # degrees
# A step shorter than this, in seconds, is over before the core warms (3.4.8).
CORE_LAG = 60.0
# Eq. 7's 0.0178, for a diameter in metres and a temperature in kelvin.
_RADIATION_CONSTANT = 0.0178e3 / 100**4
# Table 5.
_CLEAR = -42.2391, 63.8044, -1.9220, 3.46921e-2, -3.61118e-4, 1.94318e-6, -4.07608e-9
_INDUSTRIAL = 53.1821, 14.2110, 6.6138e-1, -3.1658e-2, 5.4654e-4, -4.3446e-6, 1.3236e-8


@inlined
def air_viscosity(film_temperature: Celsius) -> PascalSecond:
    """Eq. 12."""
    T_film = film_temperature
    return 1.458e-6 * (T_film + KELVIN) * sqrt(T_film + KELVIN) / (T_film + 383.4)


@inlined
def air_conductivity(film_temperature: Celsius) -> WattPerMetreKelvin:
    """Eq. 14."""
    T_film = film_temperature
    return 2.424e-2 + 7.477e-5 * T_film - 4.407e-9 * T_film**2


@elementwise
def direction_factor(attack_angle: Radian) -> Unitless:
    """Eq. 4a."""
    (_, cos_φ), (sin_2φ, cos_2φ) = sin_cos(attack_angle), sin_cos(2 * attack_angle)
    return 1.194 - cos_φ + 0.194 * cos_2φ + 0.368 * sin_2φ


@inlined
def forced_factor(flow_number: Unitless) -> Unitless:
    """The larger of the brackets in eq. 3a and 3b, from D·ρ·V/μ."""
    return at_least(1.01 + 0.0372 * power(flow_number, 0.52), 0.0119 * power(flow_number, 0.6))


@inlined
def solar_flux(altitude: Degree, elevation: Metre, industrial: Unitless) -> WattPerSquareMetre:
    """Eq. 17 to 19. The polynomials are not 0 at the horizon, so they are cut off."""
    H_c, H_e = altitude, elevation
    A, B, C, D, E, F, G = _INDUSTRIAL if industrial else _CLEAR
    Q_s = A + H_c * (B + H_c * (C + H_c * (D + H_c * (E + H_c * (F + H_c * G)))))
    K_solar = 1 + 1.148e-4 * H_e - 1.108e-8 * H_e**2
    return K_solar * at_least(Q_s, 0.0) if H_c > 0 else 0.0


@elementwise
def clear_sky(
    sun: Sun, azimuth: Degree, elevation: Metre, industrial: Unitless
) -> WattPerSquareMetre:
    """The irradiance on the conductor in eq. 8. `industrial` is 1 for that atmosphere, else 0."""
    altitude = asin(clip(sun.up, 0.0, 1.0)) / DEGREE if sun.up > 0 else 0.0
    return solar_flux(altitude, elevation, industrial) * incidence_sine(sun, azimuth)


class Convection(NamedTuple):
    """The air's flow over a conductor, with what does not depend on its temperature worked out."""

    diameter: Millimetre
    wind_speed: MetrePerSecond
    elevation: Metre
    direction_factor: Unitless

    @inlined
    def conductances(self, film_temperature: Celsius, rise: Kelvin) -> Conductances:
        """Eq. 3 and 5, for each kelvin of rise."""
        T_film, D, V_w = film_temperature, self.diameter, self.wind_speed
        ρ_f, μ_f = air_density(T_film, self.elevation), air_viscosity(T_film)
        forced = forced_factor(D * ρ_f * V_w / μ_f) * air_conductivity(T_film)
        natural = 0.0205 * sqrt(ρ_f * sqrt(D**3 * rise))
        return Conductances(forced * self.direction_factor, natural)


def heat_balance(conductor: Conductor, exposure: Exposure) -> HeatBalance:
    K_angle = direction_factor(exposure.attack_angle)
    flow = Convection(1000 * conductor.diameter, exposure.wind_speed, exposure.elevation, K_angle)
    return assemble(conductor, exposure, flow, _RADIATION_CONSTANT)
