"""The sun that is still to come, which no reading shows yet."""

import numpy as np

from spanwatch.base.array_types import Irradiances, Minutes, Ratios, Times
from spanwatch.base.arrays import TINY
from spanwatch.base.times import SECOND
from spanwatch.grid.solvers import SpanGroup
from spanwatch.physics.sun import Sun, seconds_to_noon

# Under a sun lower than 10°, whose sine this is, a pyranometer says little of the sky.
_HIGH_ENOUGH_TO_TELL = 0.17


def clearness(sun_wm2: Irradiances, clear_wm2: Irradiances, sun: Sun) -> Ratios:
    """Return the share of a clear sky's sun that is getting through. Under a low sun it is 1."""
    measured_share = np.minimum(sun_wm2 / (clear_wm2 + TINY), 1)
    return np.where(sun.up > _HIGH_ENOUGH_TO_TELL, measured_share, 1)


def sun_to_come(
    group: SpanGroup, times: Times, sun_wm2: Irradiances, minutes: Minutes | float
) -> Irradiances:
    """Return what a climbing sun adds within so long, in a sky that stays as clear as it is."""
    climbs_for_s = np.minimum(seconds_to_noon(times / SECOND, group.facts.longitude), 60 * minutes)
    later = group.sun_at(times + climbs_for_s * SECOND)
    if not (later.up > 0).any():
        return np.zeros(group.spans.size)
    now = group.sun_at(times)
    clear_now_wm2 = group.clear_sky(now)
    more_if_clear_wm2 = np.maximum(group.clear_sky(later) - clear_now_wm2, 0)
    more_wm2 = clearness(sun_wm2, clear_now_wm2, now) * more_if_clear_wm2
    return np.where(later.up > now.up, more_wm2, 0)
