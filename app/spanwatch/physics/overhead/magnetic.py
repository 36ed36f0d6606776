"""Magnetic heating of a steel-cored conductor with one or three layers: TB 601 Annex B.

The annex's text speaks of peak currents and of the permeability's modulus. Its worked example,
which agrees with TB 345's detailed method, takes the rms current, the permeability's real part for
the loss and its imaginary part for the reactance. The example is followed here.
"""

from math import exp, pi, sqrt

import numpy as np
from numpy.polynomial.polynomial import polyval

from spanwatch.base.arrays import Array
from spanwatch.physics.overhead.materials import MATERIALS
from spanwatch.physics.overhead.stranding import Layer, Stranding

MU_0 = 4e-7 * pi
# Eq. 57 peaks near this field in A/m and then turns negative, so it is held there.
_STRONGEST_FIELD = 2000.0
# For three layers the simplified method ignores the two inner ones, whose fields nearly cancel, and
# overstates the heat. It is capped by the brochure's own figure for Grackle: 10 W/m beside 130 W/m
# at 1500 A in 604 mm², and in proportion at lower current densities.
_GRACKLE_FRACTION, _GRACKLE_DENSITY = 10 / 130, 1500 / 604e-6
# A core of one wire has no lay. Eq. 61's equivalent gives far more heat than data sheets show, so
# it is given the example's ratio to the lay of the layer around it, which matches them.
_CORE_TO_LAYER_LAY = 185.7 / 291.7
# The worked example's, in °C.
_TEMPERATURE = 80.0


def permeability(field: Array) -> Array:
    """Eq. 57: the steel's complex relative permeability in a field in A/m."""
    H = np.minimum(field, _STRONGEST_FIELD)
    real = np.maximum(polyval(H, [6.2951, -11.05e-2, 3e-4, -9e-8]), 0)
    mu_r: Array = real + 1j * polyval(H, [75.644, -3.51e-2, 2e-4, -6e-8])
    return mu_r


def core_loss(field: Array, wire_diameter: float, area: float, frequency: float) -> Array:
    """Eq. 52 and 53, in W/m."""
    B_max = permeability(field).real * MU_0 * field
    mass = area * MATERIALS["steel"].density
    loss: Array = 12.5 * sqrt(wire_diameter) * frequency * mass * B_max**1.83
    return loss * exp(-2.5e-3 * _TEMPERATURE)


def redistribution_factor(
    field: Array,
    core: Layer,
    core_area: float,
    core_resistance: float,
    layer: Layer,
    layer_resistance: float,
    frequency: float,
) -> Array:
    """Eq. 59 and 62 to 65: the ac over the dc resistance of the core and one layer together."""
    A_s, R_s, R_1, mu_r = core_area, core_resistance, layer_resistance, permeability(field).imag

    def reactance(diameter: float, l_p: float, l_q: float) -> Array:
        X: Array = (
            2j * pi * frequency * MU_0 * (pi / 4 * diameter**2 - A_s + mu_r * A_s) / (l_p * l_q)
        )
        return X

    Z_ss = R_s + reactance(core.outer_diameter, core.lay_length, core.lay_length)
    Z_s1 = reactance(layer.outer_diameter, layer.lay_length, core.lay_length)
    Z_11 = R_1 + reactance(layer.outer_diameter, layer.lay_length, layer.lay_length)
    Z_tot = (Z_ss + Z_s1) * (Z_11 + Z_s1) / (Z_ss + 2 * Z_s1 + Z_11)
    factor: Array = np.abs(Z_tot) * (R_s + R_1) / (R_s * R_1)
    return factor


def is_magnetic(stranding: Stranding) -> bool:
    """An even number of layers, laid in turn left and right, puts no field along the core."""
    steel = bool(stranding.core) and stranding.core[0].material.endswith("steel")
    return steel and len(stranding.outer) in (1, 3)


def magnetic_fraction(stranding: Stranding, current: Array, frequency: float) -> Array:
    """Eq. 7 as a fraction of the Joule heat, for currents above 0 in one subconductor."""
    layer, core = stranding.outer[-1], stranding.core[-1]
    R_dc, R_1 = stranding.dc_resistance(_TEMPERATURE), 1 / layer.conductance(_TEMPERATURE)
    R_s = 1 / sum(each.conductance(_TEMPERATURE) for each in stranding.core)
    A_s = sum(each.area for each in stranding.core)
    field = current * (R_dc / R_1) / layer.lay_length  # eq. 55
    if core.wires == 1:
        core = core._replace(lay_length=_CORE_TO_LAYER_LAY * layer.lay_length)
    k_red = redistribution_factor(field, core, A_s, R_s, layer, R_1, frequency)
    share_of_heat = R_dc * (1 / R_1 + 1 / R_s)
    fraction: Array = (k_red - 1) * share_of_heat
    fraction += core_loss(field, core.wire_diameter, A_s, frequency) / (current**2 * R_dc)
    if len(stranding.outer) == 3:
        density = current / sum(each.area for each in stranding.outer)
        fraction = np.minimum(
            fraction, _GRACKLE_FRACTION * np.minimum(density / _GRACKLE_DENSITY, 1)
        )
    return fraction
