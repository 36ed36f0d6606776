"""Losses by the formulas of IEC 60287-1-1, as TB 880's published cases use them.

Sheath and armour losses are given as resistances: watts per metre for each A² in a conductor.
"""

from math import hypot, log, pi

import numpy as np

from spanwatch.base.arrays import Array


def at_temperature(at_20: float, coefficient: float, temperature: Array) -> Array:
    return at_20 * (1 + coefficient * (temperature - 20))


def skin_effect(resistance: Array, frequency: float, k_s: float) -> Array:
    x = np.sqrt(8 * pi * frequency * 1e-7 * k_s / resistance)
    beyond = np.where(x <= 3.8, -0.136 - 0.0177 * x + 0.0563 * x**2, 0.354 * x - 0.733)
    return np.where(x <= 2.8, _phi(x), beyond)


def proximity_effect(resistance: Array, frequency: float, k_p: float, closeness: float) -> Array:
    """Of three conductors, whose diameter over their spacing is the closeness."""
    phi = _phi(np.sqrt(8 * pi * frequency * 1e-7 * k_p / resistance))
    effect: Array = phi * closeness**2 * (0.312 * closeness**2 + 1.18 / (phi + 0.27))
    return effect


def dielectric(
    permittivity: float,
    loss_tangent: float,
    inner: float,
    outer: float,
    kilovolts: float,
    frequency: float,
) -> float:
    """In W/m of one core, from the voltage between phases."""
    C = 1e-9 * permittivity / (18 * log(outer / inner))
    return 2 * pi * frequency * C * (1000 * kilovolts) ** 2 / 3 * loss_tangent


def reactance(frequency: float, spacing: float, diameter: float) -> float:
    return 4e-7 * pi * frequency * log(2 * spacing / diameter)


def lay_factor(diameter: float, lay_length: float | None) -> float:
    return hypot(1, pi * diameter / lay_length) if lay_length else 1.0


def circulating(sheath: Array, X: float, X_m: float) -> Array:
    """Bonded at both ends. With a flat row's mutual reactance: lagging, middle and leading."""
    R_s, P, Q = sheath, X + X_m, X - X_m / 3
    a, b = P**2 / (R_s**2 + P**2), Q**2 / (R_s**2 + Q**2)
    if not X_m:
        return R_s * a
    c = 2 * R_s * P * Q * X_m / (3**0.5 * (R_s**2 + P**2) * (R_s**2 + Q**2))
    outer, side = np.array([[0.75, 0, 0.75], [1, 0, -1]])[..., None]
    loss: Array = R_s * (outer * a + (1 - outer) * b + side * c)
    return loss


def eddy(
    sheath: Array,
    resistivity: Array,
    frequency: float,
    outer: float,
    thickness: float,
    spacing: float,
    flat: bool,
) -> Array:
    """In a tube. For a flat row, the first axis is lagging, middle and leading."""
    omega, t_s, D_s = 2 * pi * frequency, thickness, outer
    m, z = 1e-7 * omega / sheath, (D_s - t_s) / (2 * spacing)
    beta = np.sqrt(4 * pi * omega * 1e-7 / resistivity)
    g_s = 1 + (t_s / D_s) ** 1.74 * (beta * D_s / 1000 - 1.6)
    weight = 3 * (1 + (1.14 * m**2.45 + 0.33) * z ** (0.92 * m + 1.66))
    if flat:
        lag, middle, lead = m
        weight = np.array(
            [
                1.5
                * (
                    1
                    - 0.74 * (lag + 2) * lag**0.5 / (2 + (lag - 0.3) ** 2) * z ** (lag + 1)
                    + 0.92 * lag**3.7 * z ** (lag + 2)
                ),
                6 * (1 + 0.86 * middle**3.08 * z ** (1.4 * middle + 0.7)),
                1.5
                * (
                    1
                    + 4.7 * lead**0.7 * z ** (0.16 * lead + 2)
                    + 21 * lead**3.3 * z ** (1.47 * lead + 5.06)
                ),
            ]
        )
    loss: Array = sheath * (g_s * weight * z**2 * m**2 / (1 + m**2) + (beta * t_s) ** 4 / 12e12)
    return loss


def eddy_share_when_bonded(sheath: Array, X: float, X_m: float) -> Array:
    """F: circulating currents weaken the field that drives the eddies."""
    M, N = sheath / (X + X_m), sheath / (X - X_m / 3)
    share: Array = (4 * M**2 * N**2 + (M + N) ** 2) / (4 * (M**2 + 1) * (N**2 + 1))
    return share


def cross_bonded_share(minor_sections: tuple[float, float, float]) -> float:
    """What unequal minor sections leave of the circulating loss."""
    a, b, c = minor_sections
    return (a * a + b * b + c * c - a * b - b * c - c * a) / (a + b + c) ** 2


def common_sheath(sheath: Array, frequency: float, cores_across: float, diameter: float) -> Array:
    """Around three sector conductors."""
    loss: Array = 0.94 * sheath * (cores_across / diameter) ** 2
    return loss / (1 + (1e7 * sheath / (2 * pi * frequency)) ** 2)


def tape_factor(sheath_diameter: float, armour_diameter: float, area: float) -> float:
    """By which steel tape raises a common sheath's loss."""
    d, d_A, delta = sheath_diameter, armour_diameter, area / (pi * armour_diameter)
    return (1 + (d / d_A) ** 2 / (1 + d_A / (300 * delta))) ** 2


def wire_armour(armour: Array, frequency: float, axes_across: float, diameter: float) -> Array:
    """Steel wires around three round cores, before the sheaths' currents are allowed for."""
    loss: Array = 1.23 * armour * (axes_across / diameter) ** 2
    return loss / (1 + (2.77e6 * armour / (2 * pi * frequency)) ** 2)


def _phi(x: Array) -> Array:
    phi: Array = x**4 / (192 + 0.8 * x**4)
    return phi
