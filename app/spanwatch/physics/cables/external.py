"""Thermal resistances outside a cable: IEC 60287-2-1 section 2.2, as amended."""

from math import acosh, exp, hypot, log, pi
from typing import Literal, TypeAlias

from spanwatch.base.arrays import Array

Formation: TypeAlias = Literal["single", "pair", "trefoil", "flat", "vertical_pair", "vertical"]
Place: TypeAlias = tuple[float, float]  # across, and depth
Gap: TypeAlias = Literal[
    "plastic", "metallic", "earthenware", "fibre_in_air", "fibre_in_concrete",
    "asbestos_in_air", "asbestos_in_concrete", "gas_pipe", "oil_pipe",
]  # fmt: skip

# Table 4: U, V and Y. It has none for plastic; those are TB 880's.
_TABLE_4: dict[Gap, tuple[float, float, float]] = {
    "plastic": (1.87, 0.312, 0.0037),
    "metallic": (5.2, 1.4, 0.011),
    "earthenware": (1.87, 0.28, 0.0036),
    "fibre_in_air": (5.2, 0.83, 0.006),
    "fibre_in_concrete": (5.2, 0.91, 0.010),
    "asbestos_in_air": (5.2, 1.2, 0.006),
    "asbestos_in_concrete": (5.2, 1.1, 0.011),
    "gas_pipe": (0.95, 0.46, 0.0021),
    "oil_pipe": (0.26, 0.0, 0.0026),
}
# Table 2: Z, E and g, for each formation touching and then spaced.
_ALONE, _TREFOIL = (0.21, 3.94, 0.60), (0.96, 1.25, 0.20)
_TABLE_2A = {
    "single": (_ALONE, _ALONE),
    "pair": ((0.29, 2.35, 0.50), _ALONE),
    "trefoil": (_TREFOIL, _TREFOIL),
    "flat": ((0.62, 1.95, 0.25), _ALONE),
    "vertical_pair": ((1.42, 0.86, 0.25), (0.75, 2.80, 0.30)),
    "vertical": ((1.61, 0.42, 0.20), (1.31, 2.00, 0.20)),
}
_TABLE_2B = {"single": (1.69, 0.63, 0.25), "trefoil": (0.94, 0.79, 0.20)}


def places(formation: Formation, spacing: float, depth: float) -> list[Place]:
    """The depth is the group's centre's. Three in a row are lagging, middle and leading."""
    s, height = spacing, spacing / 3**0.5
    offsets: dict[Formation, list[Place]] = {
        "single": [(0.0, 0.0)],
        "pair": [(-s / 2, 0), (s / 2, 0)],
        "trefoil": [(-s / 2, height / 2), (0, -height), (s / 2, height / 2)],
        "flat": [(-s, 0), (0, 0), (s, 0)],
        "vertical_pair": [(0, s / 2), (0, -s / 2)],
        "vertical": [(0, s), (0, 0), (0, -s)],
    }
    return [(across, depth + down) for across, down in offsets[formation]]


def buried_alone(resistivity: float, depth: float, diameter: float) -> float:
    """2.2.2 and 2.2.5."""
    return resistivity / (2 * pi) * acosh(2 * depth / diameter)


def mutual(resistivity: float, one: Place, other: Place) -> float:
    """2.2.3: the rise at one place for each W/m at another, by its image in the surface."""
    across = one[0] - other[0]
    return (
        resistivity
        / (2 * pi)
        * log(hypot(across, one[1] + other[1]) / hypot(across, one[1] - other[1]))
    )


def buried_touching(
    resistivity: float, formation: Formation, depth: float, diameter: float, covered: bool
) -> float | None:
    """2.2.4, by whether the cable's metal makes an isotherm. None where it has no rule."""
    rho, u = resistivity, 2 * depth / diameter
    if u < 5:
        return None
    if formation == "trefoil":
        return (
            1.5 / pi * rho * (log(2 * u) - 0.630)
            if covered
            else rho / (2 * pi) * (log(2 * u) + 2 * log(u))
        )
    if formation == "pair":
        return rho / pi * (log(2 * u) - (0.451 if covered else 0.295))
    return (
        rho * (0.475 * log(2 * u) - (0.346 if covered else 0.142)) if formation == "flat" else None
    )


def bank_correction(
    earth: float, concrete: float, depth: float, width: float, height: float
) -> float:
    """2.2.7.3, for each loaded cable in the bank."""
    x, y = sorted([width, height])
    r_b = exp(0.5 * x / y * (4 / pi - x / y) * log(1 + y**2 / x**2) + log(x / 2))
    if y / x >= 3 or depth <= r_b:
        raise ValueError("a bank must lie underground, with sides in a ratio under 3")
    return (earth - concrete) / (2 * pi) * acosh(depth / r_b)


def gap(kind: Gap, diameter: float, medium_temperature: Array) -> Array:
    """2.2.7.1: between a cable and its duct, or cores and their pipe."""
    U, V, Y = _TABLE_4[kind]
    resistance: Array = U / (1 + 0.1 * (V + Y * medium_temperature) * diameter)
    return resistance


def dissipation(formation: Formation, spacing: float, diameter: float, on_wall: bool) -> float:
    """π·De·h of 2.2.1, for a black surface in still air."""
    if diameter > (80 if on_wall else 150) or (on_wall and formation not in _TABLE_2B):
        raise ValueError(
            "in air, Table 2 covers 150 mm across; on a wall 80 mm, single or in trefoil"
        )
    spaced = spacing >= (2 if formation.startswith("vertical") else 1.75) * diameter
    Z, E, g = _TABLE_2B[formation] if on_wall else _TABLE_2A[formation][spaced]
    D_e = diameter / 1000
    return float(pi * D_e * (Z / D_e**g + E))


def trough_air_rise(watts: Array, perimeter_m: float) -> Array:
    """2.2.6.2."""
    return watts / (3 * perimeter_m)
