"""One make of conductor, and what each standard and method makes of it."""

from dataclasses import dataclass

import numpy as np

from spanwatch.base.arrays import Array
from spanwatch.physics.overhead.closed_forms import radial_resistance
from spanwatch.physics.overhead.inputs import Conductor, HeatCapacity, Resistance
from spanwatch.physics.overhead.magnetic import is_magnetic, magnetic_fraction
from spanwatch.physics.overhead.materials import (
    MATERIALS,
    Masses,
    heat_capacity,
    ieee_heat_capacity,
    without_core,
)
from spanwatch.physics.overhead.solver import HeatingCurve, Method, Model, Solver
from spanwatch.physics.overhead.stranding import Stranding

# Amps in one subconductor, 2 % apart, at which a heating curve is worked out.
_CURVE_CURRENTS = np.geomspace(1, 1e6, 700)
_TYPICAL_TEMPERATURE = np.asarray(100.0)


@dataclass(frozen=True, eq=False)
class Make:
    """Lengths are in metres."""

    diameter: float
    core_diameter: float
    strand_diameter: float
    resistance: Resistance
    masses: Masses
    emissivity: float
    absorptivity: float
    radial_conductivity: float  # W/(m·K)
    stranding: Stranding | None
    frequency: float
    adds_magnetic: bool  # false where the resistance has that heat in it already

    @property
    def radial_resistance(self) -> float:
        return radial_resistance(self.diameter, self.core_diameter, self.radial_conductivity)

    @property
    def annealing_wire(self) -> float:
        """The diameter of its hard-drawn aluminium wires, or 0 if it has none."""
        return self.strand_diameter if self.masses.get("aluminium") else 0.0

    def heat_capacity(self, model: Model, with_core: bool = True) -> HeatCapacity:
        masses = self.masses if with_core else without_core(self.masses)
        return ieee_heat_capacity(masses) if model == "ieee738" else heat_capacity(masses)

    def conductor(self, model: Model, bundle: int) -> Conductor:
        return Conductor(
            diameter=np.asarray(self.diameter),
            strand_diameter=np.asarray(self.strand_diameter),
            emissivity=np.asarray(self.emissivity),
            absorptivity=np.asarray(self.absorptivity),
            resistance=self.resistance,
            heat_capacity=self.heat_capacity(model),
            bundle=np.asarray(float(bundle)),
        )

    def magnetic_fraction(self, current: Array) -> Array:
        """Magnetic over Joule heat, at a current in one subconductor."""
        if self.adds_magnetic and self.stranding and is_magnetic(self.stranding):
            return magnetic_fraction(self.stranding, np.maximum(current, 1), self.frequency)
        return np.zeros_like(current)

    def solver(self, method: Method, bundle: int) -> Solver:
        core = self.radial_resistance if method.limit_on == "core" else 0.0
        squared = _CURVE_CURRENTS**2 * (1 + self.magnetic_fraction(_CURVE_CURRENTS))
        # Resistance follows the mean of the core's and the surface's temperatures (eq. 71).
        per_kelvin = self.resistance.linear + 2 * self.resistance.quadratic * _TYPICAL_TEMPERATURE
        squared *= 1 + squared * per_kelvin * core / 2
        if (squared == _CURVE_CURRENTS**2).all():
            return Solver(method)
        curve = HeatingCurve(*(bundle * np.r_[0, a] for a in (_CURVE_CURRENTS, np.sqrt(squared))))
        return Solver(method, curve, core)

    def adiabatic_terms(self, model: Model, with_core: bool) -> tuple[float, float]:
        """Resistance over heat capacity at 20 °C, and the resistance's temperature coefficient.

        TB 601 D.2 puts the whole current in the outer metal at its dc resistivity, which needs the
        wires. Otherwise, and for IEEE 738, the ac resistance serves.
        """
        if self.stranding and model == "cigre601":
            outer = self.stranding.outer
            layers = outer + self.stranding.core * with_core
            metal = MATERIALS[outer[0].material]
            capacity = sum(
                layer.area
                * MATERIALS[layer.material].density
                * MATERIALS[layer.material].specific_heat
                for layer in layers
            )
            return metal.resistivity / sum(
                x.area for x in outer
            ) / capacity, metal.linear_coefficient
        at_20, at_200 = self.resistance.at(np.array([20.0, 200.0]))
        capacity = float(self.heat_capacity(model, with_core).at(np.asarray(20.0)))
        return at_20 / capacity, (at_200 / at_20 - 1) / 180
