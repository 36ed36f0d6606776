"""Whether measured sun keeps to the computed day. If not, the zone or the longitude is wrong."""

from collections.abc import Iterable

import numpy as np

from spanwatch.base.quantities import Quantity
from spanwatch.base.times import SECOND
from spanwatch.feeds.readings import Reading
from spanwatch.physics.irradiance import SOLAR_CONSTANT
from spanwatch.physics.sun import sun_at

_SHIFTS_H = np.arange(-12, 12.5, 0.5)
_MOST_SAMPLES = 20_000


def sun_doubt(readings: Iterable[Reading], latitude: float, longitude: float) -> str | None:
    """Cloud can hide the sun, but nothing gives more than there is above the air."""
    pairs = [
        (r.time, r.value) for r in readings if r.quantity is Quantity.IRRADIANCE and r.value > 20
    ]
    if len(pairs) < 3:
        return None
    time, light = np.array(pairs[:: len(pairs) // _MOST_SAMPLES + 1]).T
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
