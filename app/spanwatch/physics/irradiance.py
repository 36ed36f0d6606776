"""The sunlight that reaches a conductor, by TB 601 section 3.3."""

from math import pi

from spanwatch.base.compiled import elementwise, inlined
from spanwatch.base.elementary import at_least, at_most
from spanwatch.physics.sun import Sun, incidence_sine
from spanwatch.physics.units import Degree, Metre, Unitless, WattPerSquareMetre

SOLAR_CONSTANT = 1367.0
EARTH_TILT = 23.4  # degrees, as in the brochure's examples; its section 3.3 has 23.3
# The top of the brochure's range of clearness ratios for clear skies.
_CLEAREST = 1.2
# Below an altitude of 3.7°, dividing by its sine would turn a sensor's error into a beam.
_LOWEST_SINE = 0.065


@elementwise
def clear_beam(
    altitude_sine: Unitless, elevation: Metre, clearness: Unitless
) -> WattPerSquareMetre:
    """Eq. 10 and 11. Eq. 11 is multiplied out, and adds nothing where there is no beam."""
    sin_H, y, N_s = at_least(altitude_sine, 0.0), elevation, clearness
    I_B0 = N_s * 1280 * sin_H / (sin_H + 0.314)
    I_B = I_B0 + 1.4e-4 * y * (SOLAR_CONSTANT - I_B0)
    return at_least(I_B, 0.0) if I_B0 > 0 else 0.0


@elementwise
def sky_diffuse(beam: WattPerSquareMetre, altitude_sine: Unitless) -> WattPerSquareMetre:
    """Eq. 13."""
    return at_least(430.5 - 0.3288 * beam, 0.0) * at_least(altitude_sine, 0.0)


@elementwise
def on_conductor(
    beam: WattPerSquareMetre,
    diffuse: WattPerSquareMetre,
    sun: Sun,
    azimuth: Degree,
    albedo: Unitless,
) -> WattPerSquareMetre:
    """Eq. 9."""
    I_B, I_d, F = beam, diffuse, albedo
    return I_B * (incidence_sine(sun, azimuth) + pi / 2 * F * sun.up) + I_d * (1 + pi / 2 * F)


@elementwise
def clear_sky(
    sun: Sun, azimuth: Degree, elevation: Metre, albedo: Unitless, clearness: Unitless
) -> WattPerSquareMetre:
    beam = clear_beam(sun.up, elevation, clearness)
    return on_conductor(beam, sky_diffuse(beam, sun.up), sun, azimuth, albedo)


@inlined
def diffuse_fraction(clearness_index: Unitless) -> Unitless:
    """Erbs, Klein and Duffie's correlation (Solar Energy 28, 1982)."""
    k_t = clearness_index
    if k_t <= 0.22:
        return 1 - 0.09 * k_t
    if k_t <= 0.8:
        return 0.9511 - 0.1604 * k_t + 4.388 * k_t**2 - 16.638 * k_t**3 + 12.336 * k_t**4
    return 0.165


@elementwise
def split_global(
    horizontal: WattPerSquareMetre, sun: Sun, elevation: Metre
) -> tuple[WattPerSquareMetre, WattPerSquareMetre]:
    """Beam and diffuse irradiance from a pyranometer's reading.

    The beam never exceeds the clearest sky's. Whatever it does not explain counts as diffuse, so
    no measured light is lost, even with the sun below the horizon.
    """
    sin_H = at_least(sun.up, _LOWEST_SINE)
    clearness_index = horizontal / (SOLAR_CONSTANT * sun.nearness * sin_H)
    direct = horizontal * (1 - diffuse_fraction(clearness_index))
    beam = at_most(direct / sin_H, clear_beam(sun.up, elevation, _CLEAREST))
    return beam, horizontal - beam * sun.up


@elementwise
def from_global(
    horizontal: WattPerSquareMetre, sun: Sun, azimuth: Degree, elevation: Metre, albedo: Unitless
) -> WattPerSquareMetre:
    beam, diffuse = split_global(horizontal, sun, elevation)
    return on_conductor(beam, diffuse, sun, azimuth, albedo)
