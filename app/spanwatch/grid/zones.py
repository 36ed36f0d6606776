"""Weather zones: the runs of a line's spans that lean on the same stations.

The spans of a zone see the same readings, so the engine looks those up once for all of them.
"""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Indices, Mask
from spanwatch.grid.reach import Reach


class WeatherZones(NamedTuple):
    line: Indices  # by zones
    stations: Indices  # zones by ranks, the nearest first, padded with -1
    has_own_station: Mask  # by zones: whether the first stands at the spans, or is declared to
    of_span: Indices  # by spans
    first_of_line: Indices  # by lines


def weather_zones(line_of_span: Indices, span_bounds: Indices, reach: Reach) -> WeatherZones:
    """Return the zones, which are numbered in the order of their spans."""
    has_own_station = reach.distance[:, 0] == 0
    traits = np.column_stack([line_of_span, reach.stations, has_own_station])
    opens_a_zone = np.append(True, np.diff(traits, axis=0).any(axis=1))
    zone_of_span = np.cumsum(opens_a_zone) - 1
    return WeatherZones(
        line=line_of_span[opens_a_zone],
        stations=reach.stations[opens_a_zone],
        has_own_station=has_own_station[opens_a_zone],
        of_span=zone_of_span,
        first_of_line=zone_of_span[span_bounds[:-1]],
    )
