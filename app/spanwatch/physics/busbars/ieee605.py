"""Rigid bus by the heat balance of IEEE 605 Annex C. Lengths are in metres.

Only part of the annex was at hand. The constants are those that give back its Annex B tables.
"""

from math import pi
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from spanwatch.base.arrays import Array
from spanwatch.physics.air import KELVIN
from spanwatch.physics.overhead.inputs import Resistance

Shape: TypeAlias = Literal["tube", "bar", "angle", "double_angle", "double_channel", "integral_web"]

TABLE_WIND, TABLE_SUN, TABLE_SUN_ALTITUDE = 0.6096, 1042.0, 83.0
_FLAT, _TUBE, _SHELTERED, _RADIATION = 3.797, 4.80, 1.361, 5.72e-8
# In a calm, exposed faces are given this share of a sheltered face's convection.
_CALM_SHARE = 0.75
INCH = 0.0254
# Fitted to the tables, by size in inches: the skin factor at 70 °C and 60 Hz.
FITTED_SKIN: dict[Shape, dict[tuple[float, float, float], float]] = {
    "double_channel": {
        (3, 1.313, 0.216): 1.115,
        (4, 1.75, 0.24): 1.114,
        (4, 1.75, 0.338): 1.236,
        (5, 2.188, 0.338): 1.218,
        (6, 2.688, 0.384): 1.341,
    },
    "integral_web": {
        (4, 4, 0.25): 1.269,
        (4, 4, 0.312): 1.305,
        (6, 4, 0.375): 1.284,
        (6, 5, 0.375): 1.340,
        (6, 6, 0.55): 1.572,
        (8, 5, 0.5): 1.407,
        (8, 8, 0.5): 1.394,
        (12, 12, 0.625): 1.706,
    },
}
_Rectangle: TypeAlias = tuple[float, float, float, float]  # left, bottom, width, height


class Section(NamedTuple):
    """What the heat balance needs of a shape."""

    area: float
    forced: float  # W/(m·K) in a wind of 1 m/s
    wind_exponent: float
    sheltered: float  # W/(m·K^1.25)
    calm: float
    perimeter: float
    top: float
    slot: float
    height: float


class Bus(NamedTuple):
    """Each field is an array, or a scalar that stands for all."""

    section: Section
    resistance: Resistance
    emissivity: Array
    absorptivity: Array
    pressure: Array  # in atmospheres

    def losses(self, temperature: Array, air: Array, wind: Array) -> tuple[Array, Array]:
        """By convection and by radiation, in W/m."""
        section, rise = self.section, temperature - air
        buoyant = np.abs(rise) ** 0.25
        exposed = np.maximum(section.forced * wind**section.wind_exponent, section.calm * buoyant)
        convected = np.sqrt(self.pressure) * (exposed + section.sheltered * buoyant) * rise
        fourth_powers = (temperature + KELVIN) ** 4 - (air + KELVIN) ** 4
        return convected, _RADIATION * self.emissivity * section.perimeter * fourth_powers

    def solar_gain(self, irradiance: Array, altitude_sine: Array) -> Array:
        """With the sun square on to the bus. A slot traps all that enters it."""
        section, up = self.section, np.clip(altitude_sine, 0, 1)
        flat = self.absorptivity * (section.top * up + section.height * np.sqrt(1 - up**2))
        # A tube, which has no height here, is as wide from every side.
        width = np.where(
            section.height > 0, flat + section.slot * up, self.absorptivity * section.top
        )
        gain: Array = irradiance * width
        return gain

    def rating(self, limit: Array, air: Array, wind: Array, solar_gain: Array) -> Array:
        convected, radiated = self.losses(limit, air, wind)
        heat = np.maximum(convected + radiated - solar_gain, 0)
        rating: Array = np.sqrt(heat / self.resistance.at(limit))
        return rating

    def temperature(self, amps: Array, air: Array, wind: Array, solar_gain: Array) -> Array:
        """The steady one, up to 1024 K over the air."""
        low: Array = air + 0.0 * (amps + solar_gain)
        for power in range(9, -9, -1):
            low = low + 2.0**power * (self.rating(low + 2.0**power, air, wind, solar_gain) <= amps)
        return low


def section_of(shape: Shape, height: float, width: float, thickness: float) -> Section:
    """A tube's height is its diameter, and an angle's its leg. A bar stands on edge."""
    a, b, t = height, width, thickness

    def faces(
        area: float,
        exposed: list[tuple[float, float]],
        sheltered: float,
        *sun: float,
        fitted: float = 1,
    ) -> Section:
        """Each exposed face is a width and a length along the wind."""
        forced = fitted * _FLAT * sum(w / length**0.5 for w, length in exposed)
        perimeter, natural = sum(w for w, _ in exposed), _SHELTERED * a**-0.25
        return Section(
            area,
            forced,
            0.5,
            natural * sheltered,
            _CALM_SHARE * natural * perimeter,
            perimeter,
            *sun,
        )

    if shape == "tube":
        calm = _CALM_SHARE * _SHELTERED * a**-0.25 * pi * a
        return Section(pi * t * (a - t), _TUBE * pi * a**0.6, 0.6, 0, calm, pi * a, a, 0, 0)
    if shape == "bar":
        return faces(t * a, [(2 * a, a), (2 * t, t)], 0, t, 0, a)
    if shape == "angle":
        return faces(t * (2 * a - t), [(4 * a, a)], 0, a, 0, a)
    if shape == "double_angle":
        return faces(2 * t * (2 * a - t), [(4 * a, a)], 4 * a, a, 0, a)
    if shape == "double_channel":
        P = 2 * a + 4 * b
        return faces(
            2 * t * (a + 2 * b - 2 * t), [(P, a)], 1.017 * P, 2 * b, a - 2 * b, a, fitted=0.917
        )
    slot = INCH * {(4, 4): 1.5, (6, 4): 1.7}.get((round(a / INCH), round(b / INCH)), 2.0)
    area = t * (2 * a + 3 * b - 2 * slot - 6 * t)
    return faces(
        area, [(2 * a, a), (2 * b, b)], 0.592 * 2 * (a + b), b - slot, slot, a, fitted=0.907
    )


def skin_factors(
    shape: Shape, size: float, thickness: float, resistivities: Array, frequency: float
) -> Array:
    """Of a lone conductor: cut into filaments that share one voltage, each coupled to all."""
    a, t = size, thickness
    if shape == "tube":
        edges = np.linspace(a / 2 - t, a / 2, 41)
        radius, area = (edges[1:] + edges[:-1]) / 2, pi * np.diff(edges**2)
        distance = np.maximum(radius, radius[:, None])
    else:
        corner = [(0, 0, t, a), (t, 0, a - t, t)]
        # A second angle closes the box, with a slit at two corners. Its width is a guess.
        opposite = [(a + 3 * t - x - w, a + 3 * t - y - h, w, h) for x, y, w, h in corner]
        rectangles = {"bar": corner[:1], "angle": corner}.get(shape, corner + opposite)
        x, y, w, h = np.concatenate([_cells(each, t, a) for each in rectangles], axis=1)
        distance, area = np.hypot(x - x[:, None], y - y[:, None]), w * h
        np.fill_diagonal(distance, 0.2235 * (w + h))
    reactance = -4e-7j * pi * frequency * np.log(distance)
    currents = (
        np.linalg.solve(reactance + np.diag(rho / area), np.ones(area.size)).sum()
        for rho in resistivities
    )
    factors: Array = (
        np.array([(1 / current).real for current in currents]) * area.sum() / resistivities
    )
    return factors


def _cells(rectangle: _Rectangle, thickness: float, size: float) -> Array:
    left, bottom, width, height = rectangle
    along = int(np.clip(3 * size / thickness, 4, 50))
    columns, rows = (4, along) if width <= height else (along, 4)
    x, y = np.meshgrid((np.arange(columns) + 0.5) / columns, (np.arange(rows) + 0.5) / rows)
    sizes = np.full((2, x.size), [[width / columns], [height / rows]])
    return np.array([left + width * x.ravel(), bottom + height * y.ravel(), *sizes])
