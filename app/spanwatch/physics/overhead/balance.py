"""A conductor's heat balance in fixed surroundings, as a function of its temperature.

Whatever does not depend on the temperature is worked out once, when a standard builds the balance.
Heat is in W/m of one subconductor. Currents are those of the whole bundle.
"""

from typing import NamedTuple, Protocol

import numpy as np

from spanwatch.base.arrays import Array
from spanwatch.physics.air import KELVIN
from spanwatch.physics.overhead.inputs import Conductor, Exposure, HeatCapacity, Resistance

# The fits for air's properties end here, and are held beyond it.
_HOTTEST_FILM = 300.0
# Natural convection grows as the temperature rise to the power 1.25.
_NATURAL_EXPONENT = 0.25


class Convection(Protocol):
    def conductance(self, film_temperature: Array, rise: Array) -> tuple[Array, Array]:
        """Convective loss per kelvin of rise, and where natural convection governs."""


class ScaledConvection(NamedTuple):
    convection: Convection
    factor: Array

    def conductance(self, film_temperature: Array, rise: Array) -> tuple[Array, Array]:
        conductance, natural = self.convection.conductance(film_temperature, rise)
        return conductance * self.factor, natural


class GreaterConvection(NamedTuple):
    one: Convection
    other: Convection

    def conductance(self, film_temperature: Array, rise: Array) -> tuple[Array, Array]:
        (one, natural), (other, other_natural) = (
            each.conductance(film_temperature, rise) for each in self
        )
        return np.maximum(one, other), np.where(one > other, natural, other_natural)


class HeatBalance(NamedTuple):
    air_temperature: Array
    solar_gain: Array
    emission: Array  # radiated W/m per K⁴
    absorbed: Array  # what the surroundings radiate back
    convection: Convection
    resistance: Resistance  # over the square of the bundle's size, so it takes the phase current
    heat_capacity: HeatCapacity

    def convective_loss(self, temperature: Array) -> Array:
        return self._convection(temperature)[0]

    def radiative_loss(self, temperature: Array) -> Array:
        """TB 601 eq. 27 and IEEE 738 eq. 7."""
        loss: Array = self.emission * _fourth_power(temperature) - self.absorbed
        return loss

    def net_loss(self, temperature: Array) -> Array:
        """Cooling less the sun: the Joule heat that would hold this temperature."""
        loss: Array = self.convective_loss(temperature) + self.radiative_loss(temperature)
        loss -= self.solar_gain
        return loss

    def surplus(self, temperature: Array, current_squared: Array) -> Array:
        """Gains less losses: TB 601 eq. 29 and the right side of eq. 30."""
        heat: Array = current_squared * self.resistance.at(temperature)
        heat -= self.net_loss(temperature)
        return heat

    def surplus_and_slope(self, temperature: Array, current_squared: Array) -> tuple[Array, Array]:
        """The surplus, and its change per kelvin with the air's properties held."""
        convected, conductance, natural = self._convection(temperature)
        radiated = self.radiative_loss(temperature)
        heat = current_squared * self.resistance.at(temperature)
        heat += self.solar_gain
        heat -= convected + radiated
        slope = current_squared * self.resistance.linear
        slope -= conductance * (1 + _NATURAL_EXPONENT * natural)
        slope -= 4 * (radiated + self.absorbed) / (temperature + KELVIN)
        return heat, slope

    def _convection(self, temperature: Array) -> tuple[Array, Array, Array]:
        rise = temperature - self.air_temperature
        film = np.minimum(self.air_temperature + 0.5 * rise, _HOTTEST_FILM)
        conductance, natural = self.convection.conductance(film, np.abs(rise))
        return conductance * rise, conductance, natural


def assemble(
    conductor: Conductor, exposure: Exposure, convection: Convection, radiation_constant: float
) -> HeatBalance:
    """Join a standard's convection, and its value of π·σ, to the terms that all share."""
    emission = radiation_constant * conductor.emissivity * conductor.diameter
    share = 1.0 / conductor.bundle**2
    return HeatBalance(
        air_temperature=exposure.air_temperature,
        solar_gain=solar_gain(conductor.absorptivity, conductor.diameter, exposure.irradiance),
        emission=emission,
        absorbed=emission * _fourth_power(exposure.air_temperature),
        convection=convection,
        resistance=Resistance(*(term * share for term in conductor.resistance)),
        heat_capacity=conductor.heat_capacity,
    )


def solar_gain(absorptivity: Array, diameter: Array, irradiance: Array) -> Array:
    """TB 601 eq. 8 and IEEE 738 eq. 8."""
    gain: Array = absorptivity * diameter * irradiance
    return gain


def _fourth_power(temperature: Array) -> Array:
    power: Array = np.square(np.square(temperature + KELVIN))
    return power
