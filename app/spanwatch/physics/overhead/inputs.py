"""What a heat balance is made from. Each field is a 1-D array, or a scalar that stands for all."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.arrays import Array, polynomial


class Resistance(NamedTuple):
    """The ac resistance of one subconductor in Ω/m, as a polynomial in its temperature in °C."""

    constant: Array
    linear: Array
    quadratic: Array

    def at(self, temperature: Array) -> Array:
        return polynomial(temperature, self.constant, self.linear, self.quadratic)


class HeatCapacity(NamedTuple):
    """The heat capacity of one subconductor in J/(m·K), linear in its temperature in °C."""

    constant: Array
    linear: Array

    def at(self, temperature: Array) -> Array:
        return polynomial(temperature, self.constant, self.linear)


class Conductor(NamedTuple):
    diameter: Array  # m
    strand_diameter: Array  # m, in the outer layer; 0 for a smooth surface
    emissivity: Array
    absorptivity: Array
    resistance: Resistance
    heat_capacity: HeatCapacity
    bundle: Array  # subconductors per phase


class Exposure(NamedTuple):
    """The surroundings of a conductor."""

    air_temperature: Array  # °C
    wind_speed: Array  # m/s
    attack_angle: Array  # radians between the wind and the conductor's axis, 0 to π/2
    irradiance: Array  # W/m² on the conductor: TB 601's I_T
    elevation: Array  # m above sea level
    slope: Array  # degrees from the horizontal, not negative


def attack_angle(wind_direction: Array, azimuth: Array) -> Array:
    """The acute angle in radians between the wind and a span, from their bearings in degrees."""
    half_turns = (wind_direction - azimuth) * (1 / 180)
    angle: Array = np.abs(half_turns - np.rint(half_turns)) * np.pi
    return angle


def fit_resistance(ohm_per_m: dict[float, float]) -> Resistance:
    """The line through two resistances by temperature, or the parabola that fits more.

    A parabola that bends down would fall away at high temperatures, so the line is used then.
    The fit is lifted until it understates no given value.
    """
    temperatures, values = np.array(sorted(ohm_per_m.items())).T
    fit = np.polynomial.polynomial.polyfit
    terms = fit(temperatures, values, min(2, len(values) - 1))
    if len(terms) == 2 or terms[2] < 0:
        terms = np.append(fit(temperatures, values, 1), 0.0)
    terms[0] += np.max(values - Resistance(*terms).at(temperatures))
    return Resistance(*terms)
