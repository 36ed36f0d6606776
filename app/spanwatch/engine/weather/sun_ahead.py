"""The sun that is still to come, which no reading shows yet."""

import numpy as np

from spanwatch.base.array_types import Irradiances, Minutes, Times
from spanwatch.base.arrays import TINY
from spanwatch.base.times import SECOND
from spanwatch.grid.network import Group, Network
from spanwatch.physics.sun import seconds_to_noon, sun_at

# Under a sun lower than 10° a pyranometer says little of the sky.
TELLING_SUN = 0.17


def more_sun(
    network: Network, group: Group, times: Times, light: Irradiances, minutes: Minutes | float
) -> Irradiances:
    """What the sun adds within so long, in a sky as clear as now, or before dawn a clear one."""
    span, now = network.spans_in(group), times / SECOND
    then = now + np.minimum(seconds_to_noon(now, span.longitude), 60 * minutes)
    later = sun_at(then, span.latitude, span.longitude)
    if not (later.up > 0).any():
        return np.zeros(later.up.shape)
    sun = sun_at(now, span.latitude, span.longitude)
    clear_now, clear_then = (
        group.solver.clear_sky(each, span.azimuth, span.elevation, span.albedo)
        for each in (sun, later)
    )
    clearness = np.minimum(light / (clear_now + TINY), 1)
    more = np.where(sun.up > TELLING_SUN, clearness, 1) * np.maximum(clear_then - clear_now, 0)
    return np.where(later.up > sun.up, more, 0)
