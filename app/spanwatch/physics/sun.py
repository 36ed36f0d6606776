"""Where the sun is, as a unit vector. No inverse sine is taken, so no quadrant can be wrong."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.arrays import Array, sin_cos

_DEGREE = np.pi / 180
_J2000 = 946_728_000.0  # 2000-01-01T12:00Z in Unix seconds
_SIN_OBLIQUITY, _COS_OBLIQUITY = 0.39772, 0.91751  # 23.436°, which drifts 0.013° a century


class Sun(NamedTuple):
    east: Array
    north: Array
    up: Array  # the sine of its altitude
    nearness: Array  # the sun's strength relative to that at the earth's mean distance


def sun_at(unix_time: Array, latitude: Array, longitude: Array) -> Sun:
    """The Astronomical Almanac's low-precision sun, without refraction. Angles are in degrees."""
    days = (unix_time - _J2000) * (1 / 86400)
    sin_g, cos_g = sin_cos(_radians(357.528 + 0.9856003 * days))
    centre = sin_g * (1.915 + 0.040 * cos_g)
    sin_l, cos_l = sin_cos(_radians(280.460 + 0.9856474 * days + centre))
    sin_s, cos_s = sin_cos(_radians(280.46062 + 360.98564736629 * days + longitude))
    y = _COS_OBLIQUITY * sin_l
    return _from_equator(
        meridian=cos_s * cos_l + sin_s * y,
        east=cos_s * y - sin_s * cos_l,
        pole=_SIN_OBLIQUITY * sin_l,
        latitude=latitude,
        nearness=1 + 0.0334 * cos_g,
    )


def seconds_to_noon(unix_time: Array, longitude: Array) -> Array:
    """Until the next noon of the mean sun, which is within 17 minutes of the true one."""
    seconds: Array = (43200 - 240 * longitude - unix_time) % 86400
    return seconds


def sun_at_solar_time(day_of_year: Array, solar_hour: Array, latitude: Array, tilt: float) -> Sun:
    """TB 601 eq. 12 and IEEE 738 eq. 15, each of which has its own tilt of the earth in degrees."""
    sin_d, cos_d = sin_cos(tilt * _DEGREE * np.sin(2 * np.pi * (284 + day_of_year) / 365))
    sin_z, cos_z = sin_cos(15 * _DEGREE * (12 - solar_hour))
    return _from_equator(cos_d * cos_z, cos_d * sin_z, sin_d, latitude, np.asarray(1.0))


def incidence_sine(sun: Sun, azimuth: Array) -> Array:
    """The sine of the angle between the beam and a span: TB 601 eq. 14 and IEEE 738 eq. 9."""
    sin_c, cos_c = sin_cos(azimuth * _DEGREE)
    along = sun.east * sin_c + sun.north * cos_c
    sine: Array = np.sqrt(np.maximum(1 - along * along, 0))
    return sine


def _from_equator(
    meridian: Array, east: Array, pole: Array, latitude: Array, nearness: Array
) -> Sun:
    sin_p, cos_p = sin_cos(latitude * _DEGREE)
    return Sun(east, cos_p * pole - sin_p * meridian, sin_p * pole + cos_p * meridian, nearness)


def _radians(degrees: Array) -> Array:
    """Drop whole turns first, while the angle is still in double precision."""
    turns = degrees * (1 / 360)
    angle: Array = (turns - np.rint(turns)) * (2 * np.pi)
    return angle
