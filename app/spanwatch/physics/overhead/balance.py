"""A conductor's heat balance in fixed surroundings, as a function of its temperature.

Whatever does not depend on the temperature is worked out once, when a standard builds the balance.
Heat is that of one subconductor. Currents are those of the whole bundle.
"""

from typing import NamedTuple, Protocol

from spanwatch.base.compiled import elementwise, filled, inlined
from spanwatch.base.elementary import at_least, at_most
from spanwatch.physics.air import KELVIN
from spanwatch.physics.overhead.inputs import Conductor, Exposure, HeatCapacity, Resistance
from spanwatch.physics.units import (
    Ampere,
    Celsius,
    Kelvin,
    KelvinPerSecond,
    Metre,
    Unitless,
    WattPerMetre,
    WattPerMetreKelvin,
    WattPerSquareMetre,
)

# The fits for air's properties end here, and are held beyond it.
_HOTTEST_FILM = 300.0
# Natural convection grows as the temperature rise to this power.
_NATURAL_EXPONENT = 1.25


class Conductances(NamedTuple):
    in_wind: WattPerMetreKelvin
    natural: WattPerMetreKelvin


class Convection(Protocol):
    """What a standard supplies."""

    def conductances(self, film_temperature: Celsius, rise: Kelvin) -> Conductances: ...


class HeatBalance(NamedTuple):
    air_temperature: Celsius
    solar_gain: WattPerMetre
    emission: Unitless  # π·D·σ·ε, in W/(m·K⁴)
    convection: Convection
    wind_share: Unitless  # how much of the cooling in wind is counted on
    convection_scale: Unitless
    resistance: Resistance  # over the square of the bundle's size, so it takes the phase current
    heat_capacity: HeatCapacity

    @inlined
    def conductance(self, temperature: Celsius) -> tuple[WattPerMetreKelvin, bool]:
        """The greater of forced and natural convection, and whether that is the natural."""
        film = at_most((temperature + self.air_temperature) / 2, _HOTTEST_FILM)
        in_wind, natural = self.convection.conductances(
            film, abs(temperature - self.air_temperature)
        )
        forced = self.wind_share * in_wind
        return self.convection_scale * at_least(forced, natural), natural > forced

    @elementwise
    def convective_loss(self, temperature: Celsius) -> WattPerMetre:
        return self.conductance(temperature)[0] * (temperature - self.air_temperature)

    @inlined
    def radiative_loss(self, temperature: Celsius) -> WattPerMetre:
        """TB 601 eq. 27 and IEEE 738 eq. 7."""
        T_s, T_a = temperature + KELVIN, self.air_temperature + KELVIN
        return self.emission * ((T_s * T_s) ** 2 - (T_a * T_a) ** 2)

    @inlined
    def joule_gain(self, temperature: Celsius, current: Ampere) -> WattPerMetre:
        return current**2 * self.resistance.at(temperature)

    @elementwise
    def net_loss(self, temperature: Celsius) -> WattPerMetre:
        """Cooling less the sun: the Joule heat that would hold this temperature."""
        return (
            self.convective_loss(temperature) + self.radiative_loss(temperature) - self.solar_gain
        )

    @inlined
    def surplus(self, temperature: Celsius, current: Ampere) -> WattPerMetre:
        """Gains less losses: TB 601 eq. 29 and the right side of eq. 30."""
        return self.joule_gain(temperature, current) - self.net_loss(temperature)

    @inlined
    def surplus_slope(self, temperature: Celsius, current: Ampere) -> WattPerMetreKelvin:
        """The change of the surplus with temperature, with the air's properties held."""
        conductance, is_natural = self.conductance(temperature)
        convective = conductance * (_NATURAL_EXPONENT if is_natural else 1.0)
        radiative = 4 * self.emission * (temperature + KELVIN) ** 3
        return current**2 * self.resistance.linear - convective - radiative

    @inlined
    def warming(self, temperature: Celsius, current: Ampere) -> KelvinPerSecond:
        """TB 601 eq. 30."""
        return self.surplus(temperature, current) / self.heat_capacity.at(temperature)


def solar_gain(
    absorptivity: Unitless, diameter: Metre, irradiance: WattPerSquareMetre
) -> WattPerMetre:
    """TB 601 eq. 8 and IEEE 738 eq. 8."""
    return absorptivity * diameter * irradiance


def assemble(
    conductor: Conductor, exposure: Exposure, convection: Convection, radiation_constant: float
) -> HeatBalance:
    """Join a standard's convection, and its value of π·σ, to the terms that all share."""
    # A wind that is not a number would be lost in a power law, and must spoil the whole balance.
    spoilt = 0 * (exposure.wind_speed + exposure.attack_angle)
    sun = solar_gain(conductor.absorptivity, conductor.diameter, exposure.irradiance)
    balance: HeatBalance = filled(
        HeatBalance(
            air_temperature=exposure.air_temperature,
            solar_gain=sun + spoilt,
            emission=radiation_constant * conductor.emissivity * conductor.diameter,
            convection=convection,
            wind_share=1.0,
            convection_scale=1.0,
            resistance=Resistance(*(term / conductor.bundle**2 for term in conductor.resistance)),
            heat_capacity=conductor.heat_capacity,
        )
    )
    return balance
