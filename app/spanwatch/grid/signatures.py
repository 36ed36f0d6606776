"""Figures that tell whether an edit of the grid has changed how a span or a line is rated.

A span's signature is its rating in two fixed weathers. What was learnt of it holds only while those
stay the same. Signatures are stored, so the two weathers must never change.
"""

import numpy as np

from spanwatch.base.array_types import Amps, Indices, Mask
from spanwatch.grid.reach import Reach, Stations
from spanwatch.grid.solvers import Solvers
from spanwatch.grid.span_arrays import Spans
from spanwatch.physics.overhead.inputs import attack_angle
from spanwatch.physics.profiles import height_factor, warming

# The figures are arbitrary. An odd direction makes a change of bearing show.
_BREEZE_MS = 2.0
_BREEZE_FROM_DEG = np.asarray(17.0)
_SUN_WM2 = 500.0
_SPAN_TOLERANCE = 1e-4
_LINE_TOLERANCE = 1e-6


class Signatures:
    def __init__(self, spans: Spans, solvers: Solvers, stations: Stations, reach: Reach) -> None:
        """Rate each span in a dark breeze and in a sunny calm, at 0 °C at its nearest station."""
        nearest = reach.stations[:, 0]
        # The NaN at the end is for the spans whose station is -1.
        station_elevation = np.append(stations.elevation, np.nan)[nearest]
        anemometer_height = np.append(stations.anemometer_height, np.nan)[nearest]
        air_c = warming(station_elevation, spans.elevation)
        wind_ms = _BREEZE_MS * spans.wind_factor * height_factor(anemometer_height, spans.height)
        attack = attack_angle(_BREEZE_FROM_DEG, spans.azimuth)
        sun_wm2 = _SUN_WM2 * (1 + spans.albedo)
        nothing = np.asarray(0.0)

        in_breeze_a = np.empty(nearest.size, np.float32)
        in_calm_a = np.empty(nearest.size, np.float32)
        for group, members in solvers.split(np.arange(nearest.size)):
            breeze = group.exposure(air_c[members], wind_ms[members], attack[members], nothing)
            calm = group.exposure(air_c[members], nothing, attack[members], sun_wm2[members])
            in_breeze_a[members] = group.solver.rating(group.balance(breeze), group.facts.limit)
            in_calm_a[members] = group.solver.rating(group.balance(calm), group.facts.limit)

        self.of_spans = np.array([in_breeze_a, in_calm_a])
        self.line_in_breeze_a = np.bincount(spans.line, in_breeze_a)  # the sum over its spans
        self.of_lines = np.array([self.line_in_breeze_a, np.bincount(spans.line, in_calm_a)])

    def spans_match(self, spans: Indices, stored: Amps) -> Mask:
        """Return whether each of these spans still has its stored signature."""
        return _match(self.of_spans[:, spans], stored, _SPAN_TOLERANCE)

    def lines_match(self, lines: Indices, stored: Amps) -> Mask:
        """Return whether each of these lines still has its stored signature."""
        return _match(self.of_lines[:, lines], stored, _LINE_TOLERANCE)


def _match(present: Amps, stored: Amps, tolerance: float) -> Mask:
    """Return which columns agree. The first release stored only the row of the breeze."""
    stored = np.atleast_2d(stored)
    return np.asarray(np.isclose(present[: len(stored)], stored, rtol=tolerance).all(axis=0))
