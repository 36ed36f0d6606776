"""Conductor materials at 20 °C, from TB 601 Table 6 and IEEE 738 Table 9."""

from collections.abc import Mapping
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from spanwatch.physics.overhead.inputs import HeatCapacity

MaterialName: TypeAlias = Literal[
    "aluminium",
    "annealed_aluminium",
    "aluminium_alloy",
    "copper",
    "steel",
    "aluminium_clad_steel",
    "composite",
]
Masses: TypeAlias = Mapping[MaterialName, float]  # kg/m


class Material(NamedTuple):
    density: float  # kg/m³
    specific_heat: float  # J/(kg·K)
    specific_heat_coefficient: float  # 1/K
    ieee_specific_heat: float  # J/(kg·K), at any temperature
    resistivity: float  # Ω·m
    linear_coefficient: float  # 1/K
    quadratic_coefficient: float  # 1/K²

    def resistivity_at(self, temperature: float) -> float:
        """TB 601 eq. 34."""
        rise, alpha, zeta = temperature - 20, self.linear_coefficient, self.quadratic_coefficient
        return self.resistivity * (1 + alpha * rise + zeta * rise**2)


MATERIALS: dict[MaterialName, Material] = {
    "aluminium": Material(2703, 897, 3.8e-4, 955, 28.264e-9, 4.03e-3, 8e-7),
    # In neither table: the aluminium above, scaled from 61 % IACS to the 63 % of ACSS.
    "annealed_aluminium": Material(2703, 897, 3.8e-4, 955, 27.367e-9, 4.16e-3, 8e-7),
    "aluminium_alloy": Material(2703, 909, 4.5e-4, 955, 32.7e-9, 3.6e-3, 8e-7),
    "copper": Material(8890, 383, 3.35e-4, 423, 17.241e-9, 3.9e-3, 5e-8),
    # The highest of Table 6's three resistivities, as Annex D.2 advises when it is not known.
    "steel": Material(7780, 481, 1.0e-4, 476, 287.36e-9, 4.5e-3, 6e-6),
    "aluminium_clad_steel": Material(6590, 518, 1.4e-4, 534, 84.80e-9, 3.6e-3, 0),
    "composite": Material(1900, 638, 4.08e-3, 638, np.inf, 0, 0),
}
CORE_MATERIALS = ("steel", "aluminium_clad_steel", "composite")


def heat_capacity(masses: Masses) -> HeatCapacity:
    """TB 601 eq. 31 and 32."""
    at_20 = slope = 0.0
    for name, m in masses.items():
        c_20, beta = MATERIALS[name].specific_heat, MATERIALS[name].specific_heat_coefficient
        at_20 += m * c_20
        slope += m * c_20 * beta
    return HeatCapacity(np.asarray(at_20 - 20 * slope), np.asarray(slope))


def ieee_heat_capacity(masses: Masses) -> HeatCapacity:
    """IEEE 738 eq. 11."""
    total = sum(mass * MATERIALS[name].ieee_specific_heat for name, mass in masses.items())
    return HeatCapacity(np.asarray(float(total)), np.asarray(0.0))


def without_core(masses: Masses) -> Masses:
    outer = {name: mass for name, mass in masses.items() if name not in CORE_MATERIALS and mass}
    return outer or masses
