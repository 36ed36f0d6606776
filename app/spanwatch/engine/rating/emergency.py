"""Spans' emergency ratings: in the wind that can be counted on, and under the sun to come."""

import numpy as np

from spanwatch.base.array_types import Amps, Mask, Temperatures, Times
from spanwatch.engine.weather.sun_ahead import more_sun
from spanwatch.grid.network import Group, Network
from spanwatch.physics.overhead.inputs import Exposure

# Over a shorter emergency the sun does not climb enough to matter.
_SUN_CLIMBS_IN_MINUTES = 60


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
    balance = network.balance_of(group, exposure)
    for minutes, amps in zip(network.grid.rating.emergency_minutes, counted_on, strict=True):
        share = solver.sheltered(balance, limit, np.nan_to_num(amps)).wind_share
        relied_on = balance._replace(wind_share=np.where(np.isnan(amps), 1, share * (amps > 0)))
        if minutes >= _SUN_CLIMBS_IN_MINUTES:
            light = more_sun(network, group, times, exposure.irradiance, minutes) * ~is_static
            gain = balance.solar_gain + network.solar_gain(group, light)
            relied_on = relied_on._replace(solar_gain=gain)
        found.append(solver.emergency(relied_on, surface, highest, 60.0 * minutes))
    return found
