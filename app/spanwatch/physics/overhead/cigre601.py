"""Convection by CIGRE TB 601 section 3.5.

The rows of Tables 4 and 5 are joined where they cross, not at the rounded bounds that are printed.
Cooling then has no steps, and a current has exactly one steady temperature.
"""

from itertools import pairwise
from math import pi, radians, sqrt
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from spanwatch.base.compiled import elementwise, inlined
from spanwatch.base.elementary import at_least, at_most, power, sin_cos
from spanwatch.physics.air import KELVIN, air_density
from spanwatch.physics.overhead.balance import Conductances, HeatBalance, assemble
from spanwatch.physics.overhead.inputs import Conductor, Exposure
from spanwatch.physics.units import (
    Celsius,
    Degree,
    Kelvin,
    Metre,
    MetrePerSecond,
    PascalSecond,
    Radian,
    SquareMetrePerSecond,
    Unitless,
    WattPerMetreKelvin,
)

LowWind: TypeAlias = Literal["standard", "bertinat", "morgan", "hoffmann"]
_Row: TypeAlias = tuple[float, float]

STEFAN_BOLTZMANN = 5.6697e-8  # W/(m²·K⁴)
GRAVITY = 9.807  # m/s²
AIR_SPECIFIC_HEAT = 1005.0  # J/(kg·K)
LOW_WIND = 0.5  # m/s, below which Annex C.4 applies
_SHALLOW_ATTACK = radians(24 + 1e-9)


def _crossings(rows: tuple[_Row, ...]) -> tuple[float, ...]:
    """Where each power law gives way to the next."""
    return tuple((a / b) ** (1 / (n - m)) for (a, m), (b, n) in pairwise(rows))


# Table 4: B and n for a smooth surface, for a roughness up to 0.05, and for more.
_SMOOTH = (0.583, 0.471), (0.148, 0.633), (0.0208, 0.814)
_FINE = (0.641, 0.471), (0.178, 0.633)
_ROUGH = (0.641, 0.471), (0.048, 0.800)
_SMOOTH_UP_TO, _FINE_UP_TO, _ROUGH_UP_TO = map(_crossings, (_SMOOTH, _FINE, _ROUGH))
# Table 5: A and m.
_NATURAL = (1.02, 0.148), (0.850, 0.188), (0.480, 0.250), (0.125, 0.333)
_NATURAL_UP_TO = _crossings(_NATURAL)


@inlined
def air_conductivity(film_temperature: Celsius) -> WattPerMetreKelvin:
    """Eq. 18."""
    T_f = film_temperature
    return 2.368e-2 + 7.23e-5 * T_f - 2.763e-8 * T_f**2


@inlined
def air_viscosity(film_temperature: Celsius) -> PascalSecond:
    """Eq. 19."""
    T_f = film_temperature
    return (17.239 + 4.635e-2 * T_f - 2.03e-5 * T_f**2) * 1e-6


@inlined
def perpendicular_nusselt(reynolds: Unitless, roughness: Unitless) -> Unitless:
    """Eq. 21 with Table 4, held at the end of the table."""
    Re = at_most(reynolds, 2e5 if roughness == 0 else 5e4)
    if roughness > 0.05:
        B, n = _ROUGH[0] if Re < _ROUGH_UP_TO[0] else _ROUGH[1]
    elif roughness > 0:
        B, n = _FINE[0] if Re < _FINE_UP_TO[0] else _FINE[1]
    elif Re < _SMOOTH_UP_TO[0]:
        B, n = _SMOOTH[0]
    else:
        B, n = _SMOOTH[1] if Re < _SMOOTH_UP_TO[1] else _SMOOTH[2]
    return B * power(Re, n)


@inlined
def direction_factor(attack_angle: Radian, roughness: Unitless) -> Unitless:
    """Eq. 22: the Nusselt number relative to that in a perpendicular wind."""
    sin, cos = sin_cos(attack_angle)
    if roughness == 0:
        return power(sin**2 + 0.0169 * cos**2, 0.225)
    B_2, m_1 = (0.68, 1.08) if attack_angle <= _SHALLOW_ATTACK else (0.58, 0.90)
    return 0.42 + B_2 * power(sin, m_1)


@inlined
def grashof(
    diameter: Metre, rise: Kelvin, film_temperature: Celsius, viscosity: SquareMetrePerSecond
) -> Unitless:
    return diameter**3 * rise * GRAVITY / ((film_temperature + KELVIN) * viscosity**2)


@inlined
def natural_nusselt(grashof_prandtl: Unitless) -> Unitless:
    """Eq. 23 with Table 5."""
    if grashof_prandtl < _NATURAL_UP_TO[1]:
        A, m = _NATURAL[0] if grashof_prandtl < _NATURAL_UP_TO[0] else _NATURAL[1]
    else:
        A, m = _NATURAL[2] if grashof_prandtl < _NATURAL_UP_TO[2] else _NATURAL[3]
    return A * power(grashof_prandtl, m)


@inlined
def slope_factor(slope: Degree, roughness: Unitless) -> Unitless:
    """Eq. 24: natural convection relative to a level conductor's."""
    β = slope
    return 1 - 1.58e-4 * β * sqrt(β) if roughness == 0 else 1 - 1.76e-6 * β**2 * sqrt(β)


class Convection(NamedTuple):
    """The air's flow over a conductor, with what does not depend on its temperature worked out."""

    diameter: Metre
    roughness: Unitless
    wind_speed: MetrePerSecond
    elevation: Metre
    direction_factor: Unitless
    slope_factor: Unitless

    @inlined
    def conductances(self, film_temperature: Celsius, rise: Kelvin) -> Conductances:
        """Eq. 17, for each kelvin of rise."""
        T_f, D = film_temperature, self.diameter
        λ_f, μ_f = air_conductivity(T_f), air_viscosity(T_f)
        ν_f = μ_f / air_density(T_f, self.elevation)
        Re, Gr, Pr = (
            self.wind_speed * D / ν_f,
            grashof(D, rise, T_f, ν_f),
            AIR_SPECIFIC_HEAT * μ_f / λ_f,
        )
        forced = perpendicular_nusselt(Re, self.roughness) * self.direction_factor
        natural = natural_nusselt(Gr * Pr) * self.slope_factor
        return Conductances(pi * λ_f * forced, pi * λ_f * natural)


class BertinatConvection(NamedTuple):
    at_low_wind: Convection  # or at the real wind, if that is more
    share_of_low_wind: Unitless

    @inlined
    def conductances(self, film_temperature: Celsius, rise: Kelvin) -> Conductances:
        """Eq. 66, never below natural convection."""
        forced, natural = self.at_low_wind.conductances(film_temperature, rise)
        return Conductances(
            natural + self.share_of_low_wind * at_least(forced - natural, 0.0), natural
        )


class MorganConvection(NamedTuple):
    standard: Convection

    @inlined
    def conductances(self, film_temperature: Celsius, rise: Kelvin) -> Conductances:
        """Eq. 68, with each flow's Reynolds number found from its Nusselt number by eq. 21."""
        (forced, natural), n = self.standard.conductances(film_temperature, rise), 0.471
        return Conductances(power(power(forced, 2 / n) + power(natural, 2 / n), n / 2), natural)


@elementwise
def convection_of(diameter: Metre, strand_diameter: Metre, exposure: Exposure) -> Convection:
    D, d = diameter, strand_diameter
    R_s = d / (2 * (D - d))
    factors = direction_factor(exposure.attack_angle, R_s), slope_factor(exposure.slope, R_s)
    return Convection(D, R_s, exposure.wind_speed, exposure.elevation, factors[0], factors[1])


def heat_balance(
    conductor: Conductor, exposure: Exposure, low_wind: LowWind = "standard"
) -> HeatBalance:
    wind, flow = exposure.wind_speed, exposure
    if low_wind == "hoffmann":
        flow = flow._replace(attack_angle=np.where(wind < LOW_WIND, pi / 4, flow.attack_angle))
    elif low_wind == "bertinat":
        flow = flow._replace(wind_speed=np.maximum(wind, LOW_WIND))
    standard = convection_of(conductor.diameter, conductor.strand_diameter, flow)
    convection: Convection | BertinatConvection | MorganConvection = standard
    if low_wind == "bertinat":
        convection = BertinatConvection(standard, np.minimum(wind / LOW_WIND, 1))
    elif low_wind == "morgan":
        convection = MorganConvection(standard)
    return assemble(conductor, exposure, convection, pi * STEFAN_BOLTZMANN)
