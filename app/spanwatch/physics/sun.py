"""Where the sun is, as a unit vector. No inverse sine is taken, so no quadrant can be wrong."""

from math import pi, sqrt
from typing import NamedTuple

import numpy as np

from spanwatch.base.compiled import elementwise, inlined
from spanwatch.base.elementary import at_least, sin_cos
from spanwatch.physics.units import Degree, Second, Unitless

DEGREE = pi / 180
_J2000 = 946_728_000.0  # 2000-01-01T12:00Z in Unix seconds
_SIN_OBLIQUITY, _COS_OBLIQUITY = 0.39772, 0.91751  # 23.436°, which drifts 0.013° a century


class Sun(NamedTuple):
    east: Unitless
    north: Unitless
    up: Unitless  # the sine of its altitude
    nearness: Unitless  # the sun's strength relative to that at the earth's mean distance


@elementwise
def sun_at(unix_time: Second, latitude: Degree, longitude: Degree) -> Sun:
    """The Astronomical Almanac's low-precision sun, without refraction."""
    days = (unix_time - _J2000) / 86400
    sin_g, cos_g = sin_cos((357.528 + 0.9856003 * days) * DEGREE)
    centre = sin_g * (1.915 + 0.040 * cos_g)
    sin_l, cos_l = sin_cos((280.460 + 0.9856474 * days + centre) * DEGREE)
    sin_s, cos_s = sin_cos((280.46062 + 360.98564736629 * days + longitude) * DEGREE)
    y = _COS_OBLIQUITY * sin_l
    meridian, east = cos_s * cos_l + sin_s * y, cos_s * y - sin_s * cos_l
    return _from_equator(meridian, east, _SIN_OBLIQUITY * sin_l, latitude, 1 + 0.0334 * cos_g)


@elementwise
def sun_at_solar_time(
    day_of_year: Unitless, solar_hour: Unitless, latitude: Degree, tilt: Degree
) -> Sun:
    """TB 601 eq. 12 and IEEE 738 eq. 15, each of which has its own tilt of the earth."""
    declination = tilt * sin_cos(2 * pi * (284 + day_of_year) / 365)[0]
    sin_d, cos_d = sin_cos(declination * DEGREE)
    sin_z, cos_z = sin_cos(15 * (12 - solar_hour) * DEGREE)
    return _from_equator(cos_d * cos_z, cos_d * sin_z, sin_d, latitude, 1.0)


@elementwise
def seconds_to_noon(unix_time: Second, longitude: Degree) -> Second:
    """Until the next noon of the mean sun, which is within 17 minutes of the true one."""
    ahead = 43200 - 240 * longitude - unix_time
    return ahead - 86400 * float(np.floor(ahead / 86400))


@inlined
def incidence_sine(sun: Sun, azimuth: Degree) -> Unitless:
    """The sine of the angle between the beam and a span: TB 601 eq. 14 and IEEE 738 eq. 9."""
    sin_c, cos_c = sin_cos(azimuth * DEGREE)
    along = sun.east * sin_c + sun.north * cos_c
    return sqrt(at_least(1 - along * along, 0.0))


@inlined
def _from_equator(
    meridian: Unitless, east: Unitless, pole: Unitless, latitude: Degree, nearness: Unitless
) -> Sun:
    sin_p, cos_p = sin_cos(latitude * DEGREE)
    return Sun(east, cos_p * pole - sin_p * meridian, sin_p * pole + cos_p * meridian, nearness)
