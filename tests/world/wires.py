"""The true conductors, and their heat balance by CIGRE TB 601 or IEEE 738."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

ABSORPTIVITY = 0.8
EMISSIVITY = 0.8
RADIAL_CONDUCTIVITY = 1.5  # W/(m·K)


class Wire(NamedTuple):
    """A data sheet."""

    diameter_mm: float
    core_mm: float
    strand_mm: float
    ohm_per_km_25: float
    ohm_per_km_75: float
    aluminium_kg_per_m: float
    steel_kg_per_m: float
    aluminium_mm2: float
    steel_mm2: float


DRAKE = Wire(28.1, 10.4, 4.44, 0.07283, 0.08688, 1.116, 0.5119, 402.8, 65.4)
PARTRIDGE = Wire(16.3, 6.0, 2.57, 0.2136, 0.2552, 0.3745, 0.1716, 135.2, 22.0)
ALLOY = Wire(24.7, 0, 3.53, 0.0935, 0.1100, 0.997, 0, 362.1, 0)


class Air(NamedTuple):
    """The weather at a conductor."""

    celsius: np.ndarray
    wind_ms: np.ndarray
    attack: np.ndarray  # radians from the conductor's axis
    sun_wm2: np.ndarray

    def at(self, place):
        return Air(*(values[place] for values in self))


def attack_angle(direction_deg, azimuth_deg):
    return np.arcsin(np.abs(np.sin(np.radians(direction_deg - azimuth_deg))))


@dataclass
class Conductor:
    """A line's bundle, at spans that may each have their own elevation and slope."""

    wire: Wire
    bundle: int = 1
    method: str = "standard"
    elevation_m: np.ndarray | float = 0.0
    slope_deg: np.ndarray | float = 0.0

    def after(self, seconds, surface_c, amps, air):
        """Return the surface temperature after one explicit step."""
        wire = self.wire
        aluminium = wire.aluminium_kg_per_m * 897 * (1 + 3.8e-4 * (surface_c - 20))
        steel = wire.steel_kg_per_m * 481 * (1 + 1e-4 * (surface_c - 20))
        stored_w = self._joule_w(surface_c, amps) - self._net_loss_w(surface_c, air)
        return surface_c + seconds * stored_w / (aluminium + steel)

    def limited_c(self, surface_c, amps):
        """Return the temperature to which the limit applies."""
        return surface_c + self._core_k_per_w() * self._joule_w(surface_c, amps)

    def steady_rating_a(self, limit_c, air):
        surface_c = limit_c
        for _ in range(12 if self.method == "core" else 0):
            gradient_k = self._core_k_per_w() * np.maximum(self._net_loss_w(surface_c, air), 0)
            surface_c = (surface_c + limit_c - gradient_k) / 2
        shed_w = np.maximum(self._net_loss_w(surface_c, air), 0)
        return self.bundle * np.sqrt(shed_w / self._ohm_per_m(surface_c))

    def _ohm_per_m(self, celsius):
        per_kelvin = (self.wire.ohm_per_km_75 - self.wire.ohm_per_km_25) / 50
        return (self.wire.ohm_per_km_25 + per_kelvin * (celsius - 25)) / 1000

    def _joule_w(self, celsius, amps):
        return (amps / self.bundle) ** 2 * self._ohm_per_m(celsius)

    def _core_k_per_w(self):
        if self.method != "core":
            return 0.0
        outer, core = self.wire.diameter_mm, self.wire.core_mm
        hollow = core**2 / (outer**2 - core**2) * np.log(outer / core) if core else 0.0
        return (0.5 - hollow) / (2 * np.pi * RADIAL_CONDUCTIVITY)

    def _net_loss_w(self, celsius, air):
        diameter = self.wire.diameter_mm / 1000
        fourth_powers = (celsius + 273) ** 4 - (air.celsius + 273) ** 4
        radiated_w = np.pi * diameter * 5.6697e-8 * EMISSIVITY * fourth_powers
        solar_w = ABSORPTIVITY * diameter * air.sun_wm2
        rise_k = celsius - air.celsius
        film_c = (celsius + air.celsius) / 2
        at_sea_level = 1.293 - 1.525e-4 * self.elevation_m + 6.379e-9 * self.elevation_m**2
        density = at_sea_level / (1 + 0.00367 * film_c)
        convection = self._by_ieee738 if self.method == "ieee738" else self._by_tb601
        convected_w = convection(diameter, film_c, np.abs(rise_k), density, air) * rise_k
        return convected_w + radiated_w - solar_w

    def _by_tb601(self, diameter, film_c, rise_k, density, air):
        """Return the convection for each kelvin of rise."""
        conductivity = 2.368e-2 + 7.23e-5 * film_c - 2.763e-8 * film_c**2
        dynamic = (17.239 + 4.635e-2 * film_c - 2.03e-5 * film_c**2) * 1e-6
        kinematic = dynamic / density
        grashof = diameter**3 * rise_k * 9.807 / ((film_c + 273) * kinematic**2)
        rayleigh = grashof * 1005 * dynamic / conductivity
        natural = np.where(rayleigh < 1e4, 0.85 * rayleigh**0.188, 0.48 * rayleigh**0.25)
        natural = natural * (1 - 1.76e-6 * np.abs(self.slope_deg) ** 2.5)

        wind_ms, attack = air.wind_ms, air.attack
        if self.method == "hoffmann":
            attack = np.where(wind_ms < 0.5, np.pi / 4, attack)
        if self.method == "bertinat":
            wind_ms = np.maximum(wind_ms, 0.5)
        reynolds = np.minimum(wind_ms * diameter / kinematic, 5e4)
        # Every wire here has a roughness over 0.05.
        across = np.where(reynolds < 2650, 0.641 * reynolds**0.471, 0.048 * reynolds**0.8)
        sine = np.sin(attack)
        yaw = np.where(attack <= np.radians(24), 0.68 * sine**1.08, 0.58 * sine**0.9)
        forced = across * (0.42 + yaw)
        if self.method == "bertinat":
            forced = natural + np.minimum(air.wind_ms / 0.5, 1) * (forced - natural)
        if self.method == "morgan":
            forced = (forced ** (2 / 0.471) + natural ** (2 / 0.471)) ** (0.471 / 2)
        return np.pi * conductivity * np.maximum(forced, natural)

    def _by_ieee738(self, diameter, film_c, rise_k, density, air):
        conductivity = 2.424e-2 + 7.477e-5 * film_c - 4.407e-9 * film_c**2
        dynamic = 1.458e-6 * (film_c + 273) ** 1.5 / (film_c + 383.4)
        reynolds = diameter * density * air.wind_ms / dynamic
        across = np.maximum(1.01 + 1.35 * reynolds**0.52, 0.754 * reynolds**0.6)
        twice = 2 * air.attack
        yaw = 1.194 - np.cos(air.attack) + 0.194 * np.cos(twice) + 0.368 * np.sin(twice)
        natural = 3.645 * np.sqrt(density) * diameter**0.75 * rise_k**0.25
        return np.maximum(conductivity * yaw * across, natural)
