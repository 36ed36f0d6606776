"""Convection by CIGRE TB 601 section 3.5.

Tables 4 and 5 are power laws, so the work is done on logarithms. Each table's pieces are joined
where they cross, not at the rounded bounds that it prints: cooling then has no steps, and a current
has exactly one steady temperature.
"""

from math import log
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from spanwatch.base.arrays import TINY, Array, polynomial, sin_cos
from spanwatch.physics import air
from spanwatch.physics.overhead.balance import HeatBalance, assemble
from spanwatch.physics.overhead.inputs import Conductor, Exposure

LowWind: TypeAlias = Literal["standard", "bertinat", "morgan", "hoffmann"]

STEFAN_BOLTZMANN = 5.6697e-8  # W/(m²·K⁴)
GRAVITY = 9.807  # m/s²
AIR_SPECIFIC_HEAT = 1005.0  # J/(kg·K)
LOW_WIND = 0.5  # m/s, below which Annex C.4 applies

# Table 4, a row for each surface: smooth, stranded with roughness up to 0.05, and rougher.
# The columns: B and n of three pieces, then the Reynolds number at which the table ends.
_TABLE_4 = np.array(
    [
        [0.583, 0.471, 0.148, 0.633, 0.0208, 0.814, 2e5],
        [0.641, 0.471, 0.178, 0.633, 0.178, 0.633, 5e4],
        [0.641, 0.471, 0.048, 0.800, 0.048, 0.800, 5e4],
    ]
)
_TABLE_4[:, ::2] = np.log(_TABLE_4[:, ::2])
# Table 5: A and m.
_TABLE_5 = ((1.02, 0.148), (0.850, 0.188), (0.480, 0.250), (0.125, 0.333))


class ForcedLaw(NamedTuple):
    """One surface's row of Table 4."""

    log_b_low: Array
    n_low: Array
    log_b_middle: Array
    n_middle: Array
    log_b_high: Array
    n_high: Array
    log_last_reynolds: Array


def air_conductivity(film_temperature: Array) -> Array:
    """Eq. 18, in W/(m·K)."""
    return polynomial(film_temperature, 2.368e-2, 7.23e-5, -2.763e-8)


def air_viscosity(film_temperature: Array) -> Array:
    """Eq. 19: the dynamic viscosity in kg/(m·s)."""
    return polynomial(film_temperature, 17.239e-6, 4.635e-8, -2.03e-11)


def forced_law(diameter: Array, strand_diameter: Array) -> ForcedLaw:
    """The row of Table 4 for a surface of roughness d / (2·(D - d))."""
    D, d = diameter, strand_diameter
    surface = (d > 0).astype(np.intp) + (d / (2 * (D - d)) > 0.05)
    return ForcedLaw(*_TABLE_4.T[:, surface])


def log_perpendicular_nusselt(log_reynolds: Array, law: ForcedLaw) -> Array:
    """Eq. 21, held at the end of Table 4."""
    log_re = np.minimum(log_reynolds, law.log_last_reynolds)
    log_nu: Array = np.maximum(
        polynomial(log_re, law.log_b_low, law.n_low),
        polynomial(log_re, law.log_b_middle, law.n_middle),
    )
    log_nu = np.maximum(log_nu, polynomial(log_re, law.log_b_high, law.n_high))
    return log_nu


def direction_factor(attack_angle: Array, smooth: Array) -> Array:
    """Eq. 22: the Nusselt number relative to that in a perpendicular wind."""
    sin, cos = sin_cos(attack_angle)
    log_sin = np.log(np.maximum(sin, TINY))
    factor: Array = np.where(
        attack_angle <= np.radians(24 + 1e-9),
        0.42 + 0.68 * np.exp(1.08 * log_sin),
        0.42 + 0.58 * np.exp(0.90 * log_sin),
    )
    if smooth.any():
        factor = np.where(smooth, (sin**2 + 0.0169 * cos**2) ** 0.225, factor)
    return factor


def log_natural_nusselt(log_rayleigh: Array) -> Array:
    """Eq. 23, from the logarithm of Gr·Pr."""
    pieces = (polynomial(log_rayleigh, log(A), m) for A, m in _TABLE_5)
    log_nu = next(pieces)
    for piece in pieces:
        log_nu = np.maximum(log_nu, piece)
    return log_nu


def slope_factor(slope: Array, smooth: Array) -> Array:
    """Eq. 24: natural convection relative to a level conductor's. The slope is in degrees."""
    beta = slope
    factor: Array = 1 - beta * np.sqrt(beta) * np.where(smooth, 1.58e-4, 1.76e-6 * beta)
    return factor


def bertinat_nusselt(natural: Array, at_low_wind: Array, share_of_low_wind: Array) -> Array:
    """Eq. 66, never below natural convection."""
    nusselt: Array = natural + share_of_low_wind * np.maximum(at_low_wind - natural, 0)
    return nusselt


def log_morgan_nusselt(log_forced: Array, log_natural: Array) -> Array:
    """Eq. 68, with each flow's Reynolds number found from its Nusselt number by eq. 21."""
    n = 0.471
    log_nu: Array = n / 2 * np.log(np.exp(2 / n * log_forced) + np.exp(2 / n * log_natural))
    return log_nu


class Convection(NamedTuple):
    mass_flow: Array  # V·D·γ at 0 °C: the Reynolds number's numerator
    buoyancy: Array  # D³·g·γ²·c_f at 0 °C: the constant part of Gr·Pr
    log_direction_factor: Array
    log_slope_factor: Array
    law: ForcedLaw
    low_wind: LowWind
    share_of_low_wind: Array  # for Bertinat's rule

    def conductance(self, film_temperature: Array, rise: Array) -> tuple[Array, Array]:
        """Eq. 17 per kelvin, by default with the higher of forced and natural convection."""
        T_f = film_temperature
        conductivity, expansion = air_conductivity(T_f), air.expansion(T_f)
        viscous = air_viscosity(T_f) * expansion
        rayleigh = self.buoyancy * rise / ((T_f + air.KELVIN) * viscous * expansion * conductivity)
        forced = log_perpendicular_nusselt(np.log(self.mass_flow / viscous), self.law)
        forced += self.log_direction_factor
        natural = log_natural_nusselt(np.log(rayleigh + TINY))
        natural += self.log_slope_factor
        if self.low_wind == "bertinat":
            nusselt = bertinat_nusselt(np.exp(natural), np.exp(forced), self.share_of_low_wind)
        elif self.low_wind == "morgan":
            nusselt = np.exp(log_morgan_nusselt(forced, natural))
        else:
            nusselt = np.exp(np.maximum(forced, natural))
        return np.pi * conductivity * nusselt, natural > forced


def heat_balance(
    conductor: Conductor, exposure: Exposure, low_wind: LowWind = "standard"
) -> HeatBalance:
    D, smooth = conductor.diameter, conductor.strand_diameter == 0
    wind, attack, share = exposure.wind_speed, exposure.attack_angle, np.asarray(1.0)
    if low_wind == "hoffmann":
        attack = np.where(wind < LOW_WIND, np.pi / 4, attack)
    elif low_wind == "bertinat":
        wind, share = np.maximum(wind, LOW_WIND), np.minimum(wind / LOW_WIND, 1)
    density = air.density_at_freezing(exposure.elevation)
    convection = Convection(
        mass_flow=wind * (D * density) + TINY,
        buoyancy=D * D * D * (GRAVITY * AIR_SPECIFIC_HEAT) * density**2,
        log_direction_factor=np.log(direction_factor(attack, smooth)).astype(float),
        log_slope_factor=np.log(slope_factor(exposure.slope, smooth)),
        law=forced_law(D, conductor.strand_diameter),
        low_wind=low_wind,
        share_of_low_wind=share,
    )
    return assemble(conductor, exposure, convection, np.pi * STEFAN_BOLTZMANN)
