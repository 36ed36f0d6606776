"""Which stations each span may lean on, and how far it is from them."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Indices, Kilometres, Mask, Metres, UnitVectors
from spanwatch.grid.geometry import kilometres_between, nearest, unit_vectors
from spanwatch.grid.schema.grid import Grid
from spanwatch.grid.schema.lines import Line, Span

# How many of its nearest stations a span may lean on.
MOST_STATIONS = 8
# A station this near stands at the span.
AT_THE_SPAN_KM = 0.01


class Stations(NamedTuple):
    """NaN is not known."""

    vector: UnitVectors
    elevation: Metres
    anemometer_height: Metres


class Reach(NamedTuple):
    """By spans. The first two have a second axis, nearest first."""

    stations: Indices  # padded with -1
    distance: Kilometres  # 0 for a station of its own, which stands at it or is declared to
    is_named: Mask


def stations_of(grid: Grid) -> Stations:
    table = [(s.latitude, s.longitude, s.elevation_m, s.anemometer_height_m) for s in grid.stations]
    latitude, longitude, *heights = np.array(table, float).reshape(-1, 4).T.copy()
    return Stations(unit_vectors(latitude, longitude), *heights)


def reach_of(
    grid: Grid,
    owned: Sequence[tuple[Line, Span]],
    places: UnitVectors,
    left_out: Mapping[str, Collection[str]],
) -> Reach:
    """`left_out` has, for some lines, the stations that they must do without."""
    numbers = {station.id: number for number, station in enumerate(grid.stations)}
    sites, within_m = stations_of(grid).vector, grid.rating.station_distance_km * 1000
    most_left_out = max(map(len, left_out.values()), default=0)
    stations = nearest(places, sites, within_m, MOST_STATIONS + most_left_out)
    if left_out:
        for in_reach, (line, _) in zip(stations, owned, strict=True):
            shunned = [numbers[name] for name in left_out.get(line.id, ())]
            in_reach[np.isin(in_reach, shunned)] = -1
        stations = np.take_along_axis(stations, np.argsort(stations < 0, kind="stable"), axis=1)
    choices = [line.station_of(span) for line, span in owned]
    named = np.array([numbers.get(name or "", -1) for name, _ in choices])
    stations[named >= 0] = -1
    stations[named >= 0, 0] = named[named >= 0]
    stations[[not line.all_spans for line, _ in owned]] = -1
    depth = np.clip((stations >= 0).sum(axis=1).max(), 1, MOST_STATIONS)
    stations = stations[:, :depth].copy()

    distance, (span, rank) = np.full(stations.shape, np.inf), np.nonzero(stations >= 0)
    apart = kilometres_between(places[span], sites[stations[span, rank]])
    distance[span, rank] = np.maximum(apart, AT_THE_SPAN_KM)
    declared = np.array([is_representative for _, is_representative in choices])
    distance[(distance[:, 0] <= AT_THE_SPAN_KM) | declared, 0] = 0
    return Reach(stations, distance, named >= 0)
