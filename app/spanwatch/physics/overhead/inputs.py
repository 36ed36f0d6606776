"""What a heat balance is made from."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.compiled import elementwise, inlined
from spanwatch.physics.units import (
    Celsius,
    Degree,
    JoulePerMetreKelvin,
    Metre,
    MetrePerSecond,
    OhmPerMetre,
    Radian,
    Unitless,
    WattPerSquareMetre,
)


class Resistance(NamedTuple):
    """The ac resistance of one subconductor, as a polynomial in its temperature."""

    constant: OhmPerMetre
    linear: Unitless
    quadratic: Unitless

    @inlined
    def at(self, temperature: Celsius) -> OhmPerMetre:
        return self.constant + temperature * (self.linear + temperature * self.quadratic)


class HeatCapacity(NamedTuple):
    """The heat capacity of one subconductor, which is linear in its temperature."""

    constant: JoulePerMetreKelvin
    linear: Unitless

    @inlined
    def at(self, temperature: Celsius) -> JoulePerMetreKelvin:
        return self.constant + temperature * self.linear


class Conductor(NamedTuple):
    diameter: Metre
    strand_diameter: Metre  # in the outer layer; 0 for a smooth surface
    emissivity: Unitless
    absorptivity: Unitless
    resistance: Resistance
    heat_capacity: HeatCapacity
    bundle: Unitless  # subconductors per phase


class Exposure(NamedTuple):
    """The surroundings of a conductor."""

    air_temperature: Celsius
    wind_speed: MetrePerSecond
    attack_angle: Radian  # between the wind and the conductor's axis, 0 to π/2
    irradiance: WattPerSquareMetre  # on the conductor: TB 601's I_T
    elevation: Metre  # above sea level
    slope: Degree  # from the horizontal, not negative


@elementwise
def attack_angle(wind_direction: Degree, azimuth: Degree) -> Radian:
    """The acute angle between the wind and a span, from their bearings."""
    half_turns = (wind_direction - azimuth) / 180
    return abs(half_turns - np.rint(half_turns)) * np.pi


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
