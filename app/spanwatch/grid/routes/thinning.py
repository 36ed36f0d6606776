"""A line's route in few enough points to draw a whole grid."""

import numpy as np

from spanwatch.grid.geometry import EARTH_RADIUS_M, chords
from spanwatch.grid.network import Network

_POINTS_A_LINE, _HALF_SPAN_M = 24, 150
# Spans further apart than this, and than three usual steps, are on different branches.
_BREAK_M = 2000


def thinned_route(network: Network, line: int) -> list[list[list[float]]]:
    """Parts, each of longitudes and latitudes. The ends reach a little past the midpoints."""
    if not network.has_spans[line]:
        return []
    own = network.spans_of(line)
    latitude, longitude, bearing = (
        network.spans.latitude[own],
        network.spans.longitude[own],
        np.radians(network.spans.azimuth[own]),
    )
    steps = chords(latitude, longitude).length_m
    usual = float(np.median(steps)) if steps.size else 0.0
    breaks = np.flatnonzero(steps > max(_BREAK_M, 3 * usual)) + 1
    places = np.c_[longitude, latitude]
    reach = (
        np.degrees(_HALF_SPAN_M / EARTH_RADIUS_M)
        * np.c_[np.sin(bearing) / np.cos(np.radians(latitude)), np.cos(bearing)]
    )
    stride = latitude.size // _POINTS_A_LINE + 1
    return [
        np.vstack(
            [
                places[part[0]] - reach[part[0]],
                places[part[::stride]],
                places[part[-1]] + reach[part[-1]],
            ]
        )
        .round(5)
        .tolist()
        for part in np.split(np.arange(latitude.size), breaks)
    ]
