"""How wind and air change from a station's height to a conductor's, taken on the cautious side."""

from math import isnan

from spanwatch.base.compiled import elementwise
from spanwatch.physics.units import Kelvin, Metre, Unitless

# Wind grows with height as a power: least over water, and most over woods or at night.
_LEAST_SHEAR, _MOST_SHEAR = 0.10, 0.30
_MOST_CREDIT_FOR_HEIGHT = 1.3
_USUAL_HEIGHT = 10.0  # m, of a weather service's anemometer, and of a low span
_LAPSE_RATE = 0.0065  # K/m, the standard atmosphere's


@elementwise
def height_factor(anemometer: Metre, conductor: Metre) -> Unitless:
    """The wind at the conductor over that measured. A height that is NaN earns no credit."""
    if isnan(anemometer) and isnan(conductor):
        return 1.0
    ratio = (_USUAL_HEIGHT if isnan(conductor) else conductor) / (
        _USUAL_HEIGHT if isnan(anemometer) else anemometer
    )
    if ratio <= 1:
        return ratio**_MOST_SHEAR
    known = not (isnan(anemometer) or isnan(conductor))
    return min(ratio**_LEAST_SHEAR, _MOST_CREDIT_FOR_HEIGHT) if known else 1.0


@elementwise
def warming(station: Metre, span: Metre) -> Kelvin:
    """From one elevation to the other. Air aloft can be the warmer, so a climb earns only half."""
    if isnan(station):
        return 0.0
    descent = station - span
    return _LAPSE_RATE * (descent if descent > 0 else descent / 2)
