"""Whether measured sun keeps to the computed day. If not, the zone or the longitude is wrong."""

import numpy as np

from spanwatch.base.array_types import Irradiances, Times
from spanwatch.base.times import SECOND
from spanwatch.physics.irradiance import SOLAR_CONSTANT
from spanwatch.physics.sun import sun_at

_SHIFTS_H = np.arange(-12, 12.5, 0.5)
_MOST_SAMPLES = 4000


def sun_doubt(
    times: Times, irradiance: Irradiances, latitude: float, longitude: float
) -> str | None:
    """Cloud can hide the sun, but nothing gives more than there is above the air."""
    if (lit := np.flatnonzero(irradiance > 20)).size < 3:
        return None
    lit = lit[:: lit.size // _MOST_SAMPLES + 1]
    time, light = times[lit], irradiance[lit]
    shifted = time / SECOND + 3600 * _SHIFTS_H[:, None]
    up = sun_at(shifted, np.asarray(latitude), np.asarray(longitude)).up
    excess = np.maximum(light - 0.9 * SOLAR_CONSTANT * np.maximum(up, 0) - 20, 0).sum(axis=1)
    share = excess / light.sum()
    as_read = share[_SHIFTS_H == 0][0]
    if as_read < 0.005 or as_read < 3 * share.min():
        return (
            None
            if as_read < 0.05
            else "more sun is measured than there can be; check the unit and the latitude"
        )
    best = _SHIFTS_H[np.lexsort((np.abs(_SHIFTS_H), share.round(3)))[0]]
    return (
        f"the measured sun is at least {abs(best):g} h {'early' if best > 0 else 'late'} for"
        f" longitude {longitude:g}; check the time zone (--timezone) and the station's longitude"
    )
