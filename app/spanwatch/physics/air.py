"""The density of air, which TB 601 (eq. 20) and IEEE 738 (eq. 13) share."""

from spanwatch.base.compiled import inlined
from spanwatch.physics.units import Celsius, KilogramPerCubicMetre, Metre

# Both standards round the zero of the Celsius scale, and their examples depend on it.
KELVIN = 273.0


@inlined
def air_density(film_temperature: Celsius, elevation: Metre) -> KilogramPerCubicMetre:
    T_f, y = film_temperature, elevation
    return (1.293 - 1.525e-4 * y + 6.379e-9 * y**2) / (1 + 0.00367 * T_f)
