"""The sites, which are the places whose weather is needed.

Each weather zone is a site, under the same number. After the zones comes a site for each cable,
busbar or piece of equipment that reads a station.
"""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Codes, Indices, Mask
from spanwatch.base.quantities import Quantity
from spanwatch.grid.network import Network


class Sites(NamedTuple):
    line: Indices
    stations: Indices  # sites by ranks, the nearest first, padded with -1
    has_own_station: Mask  # whether the first stands there
    thermometer: Codes  # the quantity that is its ambient: the air's, or the soil's
    reads_wind: Mask
    is_zone: Mask  # only spans need a direction and a sun


class ElementSites(NamedTuple):
    """The series elements that are sites, and the number of each one's site."""

    elements: Indices
    sites: Indices


def element_sites(network: Network) -> ElementSites:
    """Return the cables, busbars and equipment that read a station."""
    elements = np.flatnonzero(network.series_elements.reads_station)
    return ElementSites(elements, sites=network.zones.line.size + np.arange(elements.size))


def sites_of(network: Network) -> Sites:
    """Return every site of a grid."""
    zones = network.zones
    in_series = network.series_elements
    elements = element_sites(network).elements
    element_stations = np.full((elements.size, zones.stations.shape[1]), -1)
    element_stations[:, 0] = in_series.station[elements]
    is_buried = np.append(np.zeros(zones.line.size, bool), in_series.is_buried[elements])
    return Sites(
        line=np.append(zones.line, in_series.line[elements]),
        stations=np.vstack([zones.stations, element_stations]),
        has_own_station=np.append(zones.has_own_station, np.ones(elements.size, bool)),
        thermometer=np.where(is_buried, Quantity.SOIL_TEMPERATURE, Quantity.AIR_TEMPERATURE),
        reads_wind=np.append(network.credits_wind[zones.line], in_series.measures_wind[elements]),
        is_zone=np.arange(is_buried.size) < zones.line.size,
    )
