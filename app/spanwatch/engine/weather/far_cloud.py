"""The margin for distance on the sun: a cloud over a station may not be over the span."""

import numpy as np

from spanwatch.base.array_types import Indices, Irradiances, Kilometres, Ratios, Times
from spanwatch.grid.network import Network
from spanwatch.grid.schema.rules import RatingRules
from spanwatch.grid.solvers import SpanGroup

# The shadows of fair-weather clouds are a kilometre or so across. This is a choice, not a fit.
_OTHER_SKY_KM = 2.0


def other_sky_share(network: Network, spans: Indices, sun_station: Indices) -> Ratios:
    """Return how far each span's sky may differ from its pyranometer's, from 0 to 1.

    It is 0 for a span that has no pyranometer, whose `sun_station` is -1.
    """
    distance_km = np.zeros(spans.size)
    for rank in range(network.reach.stations.shape[1]):
        is_this_one = (network.reach.stations[spans, rank] == sun_station) & (sun_station >= 0)
        distance_km = np.where(is_this_one, network.reach.distance[spans, rank], distance_km)
    return other_sky_share_at(network.grid.rating, distance_km)


def other_sky_share_at(rules: RatingRules, distance_km: Kilometres) -> Ratios:
    """Return how far the sky may differ from that over a pyranometer so far away, from 0 to 1."""
    return np.asarray(np.minimum(rules.distance_margin * distance_km / _OTHER_SKY_KM, 1))


def unseen_sun(
    network: Network, group: SpanGroup, times: Times, sun_wm2: Irradiances, sun_station: Indices
) -> Irradiances:
    """Return how much more sun than this each span may have, as its pyranometer is elsewhere."""
    share = other_sky_share(network, group.spans, sun_station)
    if not share.any():
        return np.zeros(share.size)
    clear_wm2 = group.clear_sky(group.sun_at(times))
    return np.asarray(share * np.maximum(clear_wm2 - sun_wm2, 0))
