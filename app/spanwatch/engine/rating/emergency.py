"""Spans' emergency ratings: in the wind that can be counted on, and under the sun to come."""

import numpy as np

from spanwatch.base.array_types import Amps, Irradiances, Mask, Temperatures, Times
from spanwatch.base.arrays import TINY, take
from spanwatch.base.times import SECOND
from spanwatch.grid.network import Group, Network
from spanwatch.physics.overhead.inputs import Exposure
from spanwatch.physics.sun import seconds_to_noon, sun_at

# Over a shorter emergency the sun does not climb enough to matter.
_SUN_CLIMBS_IN_MINUTES = 60
# Under a sun lower than 10° a pyranometer says little of the sky.
_TELLING_SUN = 0.17


def emergency_ratings(
    network: Network,
    group: Group,
    times: Times,
    exposure: Exposure,
    surface: Temperatures,
    counted_on: Amps,
    is_static: Mask,
) -> list[Amps]:
    """For each duration. `counted_on` has a row for each too: the steady rating to rely on.

    Where that is NaN the wind is an assumed one, and all of it is relied on.
    """
    (solver, spans), found = group, []
    limit, highest = network.spans.limit[spans], network.spans.emergency_limit[spans]
    balance = network.heat_balance(solver, spans, exposure)
    for minutes, amps in zip(network.grid.rating.emergency_minutes, counted_on, strict=True):
        share = solver.sheltered(balance, limit, np.nan_to_num(amps)).wind_share
        relied_on = balance._replace(wind_share=np.where(np.isnan(amps), 1, share * (amps > 0)))
        if minutes >= _SUN_CLIMBS_IN_MINUTES:
            light = exposure.irradiance + _more_sun(network, group, times, exposure, minutes)
            sunnier = network.heat_balance(solver, spans, exposure._replace(irradiance=light))
            gain = np.where(is_static, balance.solar_gain, sunnier.solar_gain)
            relied_on = relied_on._replace(solar_gain=gain)
        found.append(solver.emergency(relied_on, surface, highest, 60.0 * minutes))
    return found


def _more_sun(
    network: Network, group: Group, times: Times, exposure: Exposure, minutes: int
) -> Irradiances:
    """What the sun adds within so long, in a sky as clear as now, or before dawn a clear one."""
    span, now = take(network.spans, group.spans), times / SECOND
    then = now + np.minimum(seconds_to_noon(now, span.longitude), 60 * minutes)
    sun, later = (sun_at(moment, span.latitude, span.longitude) for moment in (now, then))
    clear_now, clear_then = (
        group.solver.clear_sky(each, span.azimuth, span.elevation, span.albedo)
        for each in (sun, later)
    )
    clearness = np.minimum(exposure.irradiance / (clear_now + TINY), 1)
    more = np.where(sun.up > _TELLING_SUN, clearness, 1) * np.maximum(clear_then - clear_now, 0)
    return np.where(later.up > sun.up, more, 0)
