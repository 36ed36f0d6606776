"""A line's route and its spans' ends, for drawing a whole grid."""

import numpy as np

from spanwatch.base.array_types import Degrees, Metres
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
    latitude, longitude = network.spans.latitude[own], network.spans.longitude[own]
    steps = chords(latitude, longitude).length_m
    usual = float(np.median(steps)) if steps.size else 0.0
    breaks = np.flatnonzero(steps > max(_BREAK_M, 3 * usual)) + 1
    places = np.c_[longitude, latitude]
    reach = _along(network, own, _HALF_SPAN_M)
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


def span_ends(network: Network, line: int) -> Degrees:
    """By spans: the longitude and latitude of one end, and then of the other."""
    own = network.spans_of(line)
    latitude, longitude = network.spans.latitude[own], network.spans.longitude[own]
    steps = np.r_[np.inf, chords(latitude, longitude).length_m, np.inf]
    nearest = np.minimum(steps[:-1], steps[1:])
    guess = np.where((nearest > 0) & (nearest < _BREAK_M), nearest, 2 * _HALF_SPAN_M)
    known = np.array([span.length_m for span in network.grid.lines[line].all_spans], float)
    reach = _along(network, own, np.where(np.isnan(known), guess, known)[:, None] / 2)
    middle = np.c_[longitude, latitude]
    return np.hstack([middle - reach, middle + reach])


def _along(network: Network, spans: slice, metres: Metres | float) -> Degrees:
    """A step in each span's direction, in longitude and latitude."""
    bearing, latitude = np.radians([network.spans.azimuth[spans], network.spans.latitude[spans]])
    east_and_north = np.c_[np.sin(bearing) / np.cos(latitude), np.cos(bearing)]
    step: Degrees = np.degrees(metres / EARTH_RADIUS_M) * east_and_north
    return step
