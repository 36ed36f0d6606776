"""A round-wire conductor's size, mass and resistance from its wires: TB 601 Annex A."""

from dataclasses import dataclass
from functools import cached_property
from math import asin, hypot, pi, sqrt
from typing import NamedTuple

from spanwatch.physics.overhead.materials import MATERIALS, MaterialName

# Lay length over a layer's outer diameter. Makers may choose within a range; these are mid-range,
# and lengthen the wires by the 2 % or so that the make standards allow for.
_OUTER_LAY, _INNER_LAY, _CORE_LAY = 12.0, 14.0, 20.0


class Layer(NamedTuple):
    """Lengths are in metres."""

    material: MaterialName
    wires: int
    wire_diameter: float
    outer_diameter: float
    lay_length: float

    @property
    def area(self) -> float:
        return self.wires * pi / 4 * self.wire_diameter**2

    @property
    def stretch(self) -> float:
        """Eq. 38: a wire's length over the conductor's."""
        return hypot(1, pi * (self.outer_diameter - self.wire_diameter) / self.lay_length)

    def conductance(self, temperature: float) -> float:
        """Eq. 37, with the square that its wire diameter lacks."""
        return self.area / (MATERIALS[self.material].resistivity_at(temperature) * self.stretch)


@dataclass(frozen=True)
class Stranding:
    core: tuple[Layer, ...]  # from the centre outwards; empty in a conductor of one metal
    outer: tuple[Layer, ...]

    @property
    def diameter(self) -> float:
        return self.outer[-1].outer_diameter

    @property
    def core_diameter(self) -> float:
        return self.core[-1].outer_diameter if self.core else 0.0

    @cached_property
    def masses(self) -> dict[MaterialName, float]:
        masses: dict[MaterialName, float] = {}
        for layer in self.outer + self.core:
            mass = layer.area * layer.stretch * MATERIALS[layer.material].density
            masses[layer.material] = masses.get(layer.material, 0) + mass
        return masses

    def dc_resistance(self, temperature: float) -> float:
        """Eq. 39 and 40, in Ω/m."""
        return 1 / sum(layer.conductance(temperature) for layer in self.core + self.outer)

    def ac_resistance(self, temperature: float, frequency: float) -> float:
        """With the skin effect of a solid rod of the same resistance, made a tube by eq. 48."""
        D, D_1, R_dc = self.diameter, self.core_diameter, self.dc_resistance(temperature)
        k_sk = skin_factor(D, R_dc * pi / 4 * D**2, frequency)
        return R_dc * (1 + (k_sk - 1) * (1 - D_1 / D))


def skin_factor(diameter: float, resistivity: float, frequency: float) -> float:
    """Eq. 41 to 47, for a solid round conductor."""
    D, rho = diameter, resistivity
    delta = 503.3 * sqrt(rho / frequency)
    half_x = (1 - 1j) * D / (4 * delta)
    J_0 = 1 - half_x**2 + half_x**4 / 4 - half_x**6 / 36
    J_1 = half_x - half_x**3 / 2 + half_x**5 / 12 - half_x**7 / 144
    field_per_amp = (rho * (1 - 1j) / (D * pi * delta) * J_0 / J_1).real
    return D**2 * pi * field_per_amp / (4 * rho)


def strand(
    material: MaterialName,
    wires: int,
    wire_diameter: float,
    core_material: MaterialName = "steel",
    core_wires: int = 0,
    core_wire_diameter: float = 0.0,
) -> Stranding:
    """Lay the wires up concentrically, each layer with six more than the one below."""
    if not core_wires:
        return Stranding(
            (), _around_one_wire(material, wires, wire_diameter, _OUTER_LAY, _INNER_LAY)
        )
    core = _around_one_wire(core_material, core_wires, core_wire_diameter, _CORE_LAY, _CORE_LAY)
    below, d = core[-1].outer_diameter, wire_diameter
    room = pi / asin(d / (below + d))
    for count in range(1, 7):
        first, spare = divmod(wires - 3 * count * (count - 1), count)
        if not spare and -0.5 <= room - first <= 1.5:
            lays = [_INNER_LAY] * (count - 1) + [_OUTER_LAY]
            sizes = [below + 2 * d * (number + 1) for number in range(count)]
            layers = zip(range(first, wires + 1, 6), sizes, lays, strict=False)
            return Stranding(core, tuple(Layer(material, n, d, D, lay * D) for n, D, lay in layers))
    raise ValueError(
        f"{wires} wires make no whole layers on this core, which has room for {room:.0f}"
    )


def _around_one_wire(
    material: MaterialName, wires: int, d: float, outer_lay: float, inner_lay: float
) -> tuple[Layer, ...]:
    layers, left = [Layer(material, 1, d, d, d)], wires - 1
    while left > 0:
        count, D = 6 * len(layers), (2 * len(layers) + 1) * d
        left -= count
        layers.append(Layer(material, count, d, D, D * (inner_lay if left else outer_lay)))
    if left:
        raise ValueError(f"{wires} wires make no whole layers; 1, 7, 19, 37, 61, 91 and 127 do")
    return tuple(layers)
