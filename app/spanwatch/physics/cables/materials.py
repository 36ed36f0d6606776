"""Cable materials. Thermal resistivities and absorptivities are IEC 60287-2-1 Tables 1 and 3."""

from typing import Literal, NamedTuple, TypeAlias

MetalName: TypeAlias = Literal["copper", "aluminium", "lead", "steel"]
SolidName: TypeAlias = Literal[
    "xlpe", "pe", "ppl", "pvc", "epr", "rubber", "butyl_rubber", "semicon",
    "paper", "paper_oil_filled", "paper_gas_pressure", "paper_mass_impregnated",
    "jute", "rubber_sandwich", "polychloroprene", "pvc_bitumen",
    "concrete", "fibre", "asbestos", "earthenware",
]  # fmt: skip


class Metal(NamedTuple):
    resistivity: float  # Ω·m at 20 °C
    coefficient: float  # 1/K
    heat_capacity: float  # J/(m³·K)
    thermal_resistivity: float | None = None  # as a screen tape


class Solid(NamedTuple):
    thermal_resistivity: float
    # Where none is known, the lowest of the known: it heats soonest.
    heat_capacity: float = 1.7e6
    absorptivity: float = 0.8


METALS: dict[MetalName, Metal] = {
    "copper": Metal(1.7241e-8, 3.93e-3, 3.45e6, 27e-4),
    "aluminium": Metal(2.84e-8, 4.03e-3, 2.5e6, 48e-4),
    "lead": Metal(21.4e-8, 4.0e-3, 1.45e6),
    "steel": Metal(13.8e-8, 4.5e-3, 3.74e6),
}
LEAD_ABSORPTIVITY = 0.6
_SOLIDS: dict[SolidName, Solid] = {
    "xlpe": Solid(3.5, 2.4e6),
    "pe": Solid(3.5, 2.4e6, 0.4),
    "ppl": Solid(5.5, 2.0e6),
    "pvc": Solid(6.0, 1.7e6, 0.6),
    "epr": Solid(5.0),
    "rubber": Solid(5.0),
    "butyl_rubber": Solid(5.0),
    "semicon": Solid(2.5, 2.4e6),  # as in TB 880; the standard gives it the insulation's
    "paper": Solid(6.0, 2.0e6),
    "paper_oil_filled": Solid(5.0, 2.0e6),
    "paper_gas_pressure": Solid(5.5, 2.0e6),
    "paper_mass_impregnated": Solid(6.0, 2.0e6),
    "jute": Solid(6.0),
    "rubber_sandwich": Solid(6.0),
    "polychloroprene": Solid(5.5),
    "pvc_bitumen": Solid(6.0),
    "concrete": Solid(1.0),
    "fibre": Solid(4.8),
    "asbestos": Solid(2.0),
    "earthenware": Solid(1.2),
}


def solid(name: SolidName, kilovolts: float, use: str) -> Solid:
    """PVC and EPR conduct better in the grades for low voltages."""
    found = _SOLIDS[name]
    if name == "pvc" and kilovolts <= {"insulation": 3, "duct": 0}.get(use, 35):
        return found._replace(thermal_resistivity=5.0)
    if name == "epr" and kilovolts <= 3:
        return found._replace(thermal_resistivity=3.5)
    return found
