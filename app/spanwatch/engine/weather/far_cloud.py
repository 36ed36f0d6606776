"""The margin for distance on the sun: a cloud over a station may not be over the span."""

import numpy as np

from spanwatch.base.array_types import Indices, Irradiances, Kilometres, Ratios, Times
from spanwatch.base.times import SECOND
from spanwatch.grid.network import Group, Network
from spanwatch.grid.schema.rules import RatingRules
from spanwatch.physics.sun import sun_at

# The shadows of fair-weather clouds are a kilometre or so across. This is a choice, not a fit.
_OTHER_SKY_KM = 2.0


def other_sky_share(network: Network, spans: Indices, sun_station: Indices) -> Ratios:
    """Return how far each span's sky may differ from its pyranometer's, from 0 to 1.

    It is 0 for a span that has no pyranometer, whose `sun_station` is -1.
    """
    is_used = (network.reach.stations[spans] == sun_station[:, None]) & (sun_station >= 0)[:, None]
    distance_km = np.where(is_used, network.reach.distance[spans], 0).max(axis=1)
    return other_sky_share_at(network.grid.rating, distance_km)


def other_sky_share_at(rules: RatingRules, distance_km: Kilometres) -> Ratios:
    """Return how far the sky may differ from that over a pyranometer so far away, from 0 to 1."""
    share: Ratios = np.minimum(rules.distance_margin * distance_km / _OTHER_SKY_KM, 1)
    return share


def unseen_sun(
    network: Network, group: Group, times: Times, light: Irradiances, sun_station: Indices
) -> Irradiances:
    """Return how much more sun than this each span may have, as its pyranometer is elsewhere."""
    share = other_sky_share(network, group.spans, sun_station)
    if not share.any():
        return share
    span = network.spans_in(group)
    sun = sun_at(times / SECOND, span.latitude, span.longitude)
    clear_sky = group.solver.clear_sky(sun, span.azimuth, span.elevation, span.albedo)
    unseen: Irradiances = share * np.maximum(clear_sky - light, 0)
    return unseen
