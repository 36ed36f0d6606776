"""The radial gradient, the analytical step response and adiabatic heating."""

from math import log, pi

import numpy as np

from spanwatch.base.arrays import Array


def radial_resistance(diameter: float, core_diameter: float, conductivity: float) -> float:
    """TB 601 eq. 15 and 16: kelvin from the core to the surface, per W/m made in the conductor."""
    D, D_1 = diameter, core_diameter
    hollow = D_1**2 / (D**2 - D_1**2) * log(D / D_1) if D_1 else 0
    return (0.5 - hollow) / (2 * pi * conductivity)


def time_constant(heat_capacity: Array, temperature_change: Array, heat_step: Array) -> Array:
    """TB 601 eq. 75 and IEEE 738-2012 eq. F3, in seconds."""
    tau: Array = heat_capacity * temperature_change / heat_step
    return tau


def step_response(start: Array, steady: Array, seconds: Array, time_constant: Array) -> Array:
    """TB 601 eq. 77 and IEEE 738-2012 eq. F2."""
    temperature: Array = steady - (steady - start) * np.exp(-seconds / time_constant)
    return temperature


def fault_temperature(
    start: Array, current: Array, seconds: Array, heating: Array, alpha: float
) -> Array:
    """TB 601 eq. 97. `heating` is resistance over heat capacity at 20 °C, in K/(A²·s)."""
    T_1, exponent = start, np.minimum(current**2 * heating * alpha * seconds, 100)
    T_2: Array = T_1 + (1 / alpha + T_1 - 20) * np.expm1(exponent)
    return T_2


def withstand_current(
    start: Array, limit: Array, seconds: Array, heating: Array, alpha: float
) -> Array:
    """TB 601 eq. 98. It is 0 for a conductor that starts over the limit."""
    T_1, T_2 = start, np.maximum(limit, start)
    growth = np.log1p(alpha * (T_2 - T_1) / (1 + alpha * (T_1 - 20)))
    current: Array = np.sqrt(growth / (heating * alpha * seconds))
    return current
