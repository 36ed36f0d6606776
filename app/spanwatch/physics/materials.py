"""Conductor materials at 20 °C, from TB 601 Table 6."""

from collections.abc import Mapping
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from spanwatch.physics.inputs import HeatCapacity

MaterialName: TypeAlias = Literal[
    "aluminium", "aluminium_alloy", "copper", "steel", "aluminium_clad_steel", "composite"
]


class Material(NamedTuple):
    density: float  # kg/m³
    specific_heat: float  # J/(kg·K)
    specific_heat_coefficient: float  # 1/K


MATERIALS: dict[MaterialName, Material] = {
    "aluminium": Material(2703, 897, 3.8e-4),
    "aluminium_alloy": Material(2703, 909, 4.5e-4),
    "copper": Material(8890, 383, 3.35e-4),
    "steel": Material(7780, 481, 1.0e-4),
    "aluminium_clad_steel": Material(6590, 518, 1.4e-4),
    "composite": Material(1900, 638, 4.08e-3),
}


def heat_capacity(masses: Mapping[MaterialName, float]) -> HeatCapacity:
    """TB 601 eq. 31 and 32, from each material's mass in kg/m."""
    at_20 = slope = 0.0
    for name, m in masses.items():
        c_20, beta = MATERIALS[name].specific_heat, MATERIALS[name].specific_heat_coefficient
        at_20 += m * c_20
        slope += m * c_20 * beta
    return HeatCapacity(np.asarray(at_20 - 20 * slope), np.asarray(slope))
