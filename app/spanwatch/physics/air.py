"""The density of air, which TB 601 (eq. 20) and IEEE 738 (eq. 13) share."""

from spanwatch.base.arrays import Array, polynomial

# Both standards round the zero of the Celsius scale, and their examples depend on it.
KELVIN = 273.0


def density_at_freezing(elevation: Array) -> Array:
    """The numerator: kg/m³ at 0 °C, from metres above sea level."""
    return polynomial(elevation, 1.293, -1.525e-4, 6.379e-9)


def expansion(film_temperature: Array) -> Array:
    """The denominator: the volume of air relative to its volume at 0 °C."""
    return polynomial(film_temperature, 1.0, 0.00367)
