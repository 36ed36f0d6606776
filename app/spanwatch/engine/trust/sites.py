"""The places whose weather is needed: each zone of spans, and each element with a station."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Codes, Indices, Mask
from spanwatch.base.quantities import Quantity
from spanwatch.grid.network import Network


class Sites(NamedTuple):
    """The zones come first."""

    line: Indices
    stations: Indices  # sites by preference, padded with -1
    has_own: Mask  # whether the first stands there
    thermometer: Codes  # the quantity that is its ambient: the air's, or the soil's
    reads_wind: Mask
    is_zone: Mask  # only spans need a direction and a sun


def named_elements(network: Network) -> Indices:
    """The cables, busbars and equipment that are sites, in their order there."""
    return np.flatnonzero((network.others.station >= 0) & network.others.on_weather)


def sites_of(network: Network) -> Sites:
    zones, others, named = network.zones, network.others, named_elements(network)
    stations = np.full((named.size, zones.stations.shape[1]), -1)
    stations[:, 0] = others.station[named]
    buried = np.r_[np.zeros(zones.line.size, bool), ~np.isnan(others.soil[0, named])]
    return Sites(
        line=np.r_[zones.line, others.line[named]],
        stations=np.r_[zones.stations, stations],
        has_own=np.r_[zones.has_own, np.ones(named.size, bool)],
        thermometer=np.where(buried, Quantity.SOIL_TEMPERATURE, Quantity.AIR_TEMPERATURE),
        reads_wind=np.r_[network.credits_wind[zones.line], others.measures_wind[named]],
        is_zone=np.arange(buried.size) < zones.line.size,
    )
