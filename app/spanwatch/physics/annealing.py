"""The strength that hard-drawn aluminium keeps after time at temperature, by Harvey's rule.

The rule has not been checked against its source or a measurement, so its result is an estimate.
"""

from math import exp, log

from spanwatch.base.compiled import elementwise
from spanwatch.physics.units import Celsius, Metre, Second, Unitless

NO_LOSS_BELOW = 95.0  # °C
_INCH_TENTH = 2.54e-3  # m, the wire for which the exponent is stated


@elementwise
def strength_after(
    strength: Unitless, temperature: Celsius, seconds: Second, wire_diameter: Metre
) -> Unitless:
    """As a share of the new wire's. Losses are never added: past ones become equivalent time."""
    if not temperature > NO_LOSS_BELOW:
        return strength
    k = min(1.0, max(1.34 - 0.0024 * temperature, 0.01))
    n = 0.001 * (temperature - NO_LOSS_BELOW) * _INCH_TENTH / wire_diameter
    hours_so_far = exp(min(log(k / strength) / n, 700.0))
    return min(strength, k * (hours_so_far + seconds / 3600) ** -n)
