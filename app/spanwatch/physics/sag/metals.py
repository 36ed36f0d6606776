"""A conductor's weight, stiffness and expansion, from its metals."""

from typing import NamedTuple

from spanwatch.physics.overhead.cigre601 import GRAVITY
from spanwatch.physics.overhead.make import Make
from spanwatch.physics.overhead.materials import CORE_MATERIALS, MATERIALS, MaterialName
from spanwatch.physics.units import Newton, NewtonPerMetre, Unitless


class _Metal(NamedTuple):
    modulus: float  # Pa: the final one of stranded wire, which is less than a solid wire's
    expansion: float  # 1/K
    strength: float  # Pa


# Aluminium and steel are TB 324's. The rest are usual figures, which a data sheet should replace.
_METALS: dict[MaterialName, _Metal] = {
    "aluminium": _Metal(55e9, 23e-6, 165e6),
    "annealed_aluminium": _Metal(55e9, 23e-6, 60e6),
    "aluminium_alloy": _Metal(55e9, 23e-6, 300e6),
    "copper": _Metal(110e9, 17e-6, 400e6),
    "steel": _Metal(190e9, 11.5e-6, 1140e6),
    "aluminium_clad_steel": _Metal(160e9, 13e-6, 1100e6),
    "composite": _Metal(112e9, 1.6e-6, 2100e6),
}
_ALUMINIUM_WITHOUT_A_CORE = 58.9e9  # Pa
# Outer wires are longer than the conductor, so a data sheet's mass overstates their area.
_OUTER_LAY = 1.025


class Elastic(NamedTuple):
    """Of one subconductor. Without a core, the core's figures are the whole's."""

    weight: NewtonPerMetre
    stiffness: Newton  # E·A
    expansion: Unitless  # 1/K
    core_stiffness: Newton
    core_expansion: Unitless
    strength: Newton


def elastic_of(make: Make, modulus: float | None, expansion: float | None) -> Elastic:
    """A `modulus` in Pa and an `expansion` are the whole conductor's, and win over the metals'."""
    outer, core = _areas(make)
    parts = [(area, _METALS[name]) for name, area in outer + core]
    if not core:
        parts = [
            (a, m._replace(modulus=max(m.modulus, _ALUMINIUM_WITHOUT_A_CORE))) for a, m in parts
        ]
    whole, of_core = _together(parts), _together(parts[len(outer) :] or parts)
    if modulus is not None:
        whole = modulus * sum(area for area, _ in parts), whole[1]
    whole = whole[0], whole[1] if expansion is None else expansion
    has_knee = core and of_core[0] < whole[0] and of_core[1] < whole[1]
    strength = sum(area * metal.strength for area, metal in parts)
    weight = GRAVITY * sum(make.masses.values())
    return Elastic(weight, *whole, *(of_core if has_knee else whole), strength)


def _areas(make: Make) -> tuple[list[tuple[MaterialName, float]], ...]:
    """The outer metals' and the core's."""
    if make.stranding:
        layers = make.stranding.outer, make.stranding.core
        return tuple([(layer.material, layer.area) for layer in part] for part in layers)
    areas = [(name, mass / MATERIALS[name].density) for name, mass in make.masses.items() if mass]
    outer = [(name, area / _OUTER_LAY) for name, area in areas if name not in CORE_MATERIALS]
    return (outer, [part for part in areas if part[0] in CORE_MATERIALS]) if outer else (areas, [])


def _together(parts: list[tuple[float, _Metal]]) -> tuple[float, float]:
    """The stiffness and the expansion of metals that stretch as one."""
    stiffness = sum(area * metal.modulus for area, metal in parts)
    return stiffness, sum(a * metal.modulus * metal.expansion for a, metal in parts) / stiffness
