"""The sunlight that reaches a conductor, by TB 601 section 3.3. Irradiances are in W/m²."""

import numpy as np

from spanwatch.base.arrays import Array, polynomial
from spanwatch.physics.sun import Sun, incidence_sine

SOLAR_CONSTANT = 1367.0
EARTH_TILT = 23.4  # degrees, as in the brochure's examples; its section 3.3 has 23.3
# The top of the brochure's range of clearness ratios for clear skies.
_CLEAREST = 1.2
# Below an altitude of 3.7°, dividing by its sine would turn a sensor's error into a beam.
_LOWEST_SINE = 0.065


def clear_beam(altitude_sine: Array, elevation: Array, clearness: Array | float) -> Array:
    """Eq. 10 and 11. Eq. 11 is multiplied out, and adds nothing where there is no beam."""
    sin_h = np.maximum(altitude_sine, 0)
    at_sea_level = clearness * 1280 * sin_h / (sin_h + 0.314)
    beam: Array = at_sea_level + 1.4e-4 * elevation * (SOLAR_CONSTANT - at_sea_level)
    beam = np.maximum(beam, 0) * (at_sea_level > 0)
    return beam


def sky_diffuse(beam: Array, altitude_sine: Array) -> Array:
    """Eq. 13."""
    diffuse: Array = np.maximum(430.5 - 0.3288 * beam, 0) * np.maximum(altitude_sine, 0)
    return diffuse


def on_conductor(beam: Array, diffuse: Array, sun: Sun, azimuth: Array, albedo: Array) -> Array:
    """The bracket of eq. 9."""
    reflected = np.pi / 2 * albedo
    total: Array = beam * (incidence_sine(sun, azimuth) + reflected * sun.up)
    total = total + diffuse * (1 + reflected)
    return total


def clear_sky(
    sun: Sun, azimuth: Array, elevation: Array, albedo: Array, clearness: Array | float = 1.0
) -> Array:
    beam = clear_beam(sun.up, elevation, clearness)
    return on_conductor(beam, sky_diffuse(beam, sun.up), sun, azimuth, albedo)


def diffuse_fraction(clearness_index: Array) -> Array:
    """Erbs, Klein and Duffie's correlation (Solar Energy 28, 1982)."""
    k_t = clearness_index
    middle = polynomial(k_t, 0.9511, -0.1604, 4.388, -16.638, 12.336)
    return np.where(k_t <= 0.22, 1 - 0.09 * k_t, np.where(k_t <= 0.8, middle, 0.165))


def split_global(horizontal: Array, sun: Sun, elevation: Array) -> tuple[Array, Array]:
    """Beam and diffuse irradiance from a pyranometer's reading.

    The beam never exceeds the clearest sky's. Whatever it does not explain counts as diffuse, so
    no measured light is lost, even with the sun below the horizon.
    """
    sin_h = np.maximum(sun.up, _LOWEST_SINE)
    direct = horizontal * (
        1 - diffuse_fraction(horizontal / (SOLAR_CONSTANT * sun.nearness * sin_h))
    )
    beam = np.minimum(direct / sin_h, clear_beam(sun.up, elevation, _CLEAREST))
    return beam, horizontal - beam * sun.up


def from_global(
    horizontal: Array, sun: Sun, azimuth: Array, elevation: Array, albedo: Array
) -> Array:
    return on_conductor(*split_global(horizontal, sun, elevation), sun, azimuth, albedo)
