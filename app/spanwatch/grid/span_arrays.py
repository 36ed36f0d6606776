"""What the grid file says of each span, as arrays."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Degrees, Indices, Mask, Metres, Ratios, Temperatures
from spanwatch.grid.sags import Sags
from spanwatch.grid.schema.grid import Grid
from spanwatch.physics.overhead.solver import Method


class SpanKind(NamedTuple):
    """What spans have in common when the same equations, with the same constants, rate them."""

    conductor: str
    bundle: int
    method: Method


class Spans(NamedTuple):
    """Every span of every line, line after line."""

    line: Indices
    kind: Indices  # among the grid's `SpanKind`s
    latitude: Degrees
    longitude: Degrees
    elevation: Metres
    azimuth: Degrees
    slope: Degrees
    albedo: Ratios
    wind_factor: Ratios
    height: Metres  # above the ground; NaN is not known
    limit: Temperatures  # this and the next are no higher than the clearance allows
    emergency_limit: Temperatures


class SpanArrays(NamedTuple):
    spans: Spans
    kinds: list[SpanKind]
    is_limited_by_clearance: Mask  # whether that has lowered the span's limit


def span_arrays(grid: Grid, sags: Sags) -> SpanArrays:
    """Return every span's figures, with its line's wherever it has none of its own."""
    with_lines = [(line, span) for line in grid.lines for span in line.sites]
    kinds = [
        SpanKind(span.conductor or line.conductor, span.bundle or line.bundle, line.method)
        for line, span in with_lines
    ]
    kind_numbers = {kind: number for number, kind in enumerate(dict.fromkeys(kinds))}

    stated_c, stated_emergency_c = np.array([line.limits_of(span) for line, span in with_lines]).T
    by_clearance_c = np.full(len(with_lines), np.inf)
    by_clearance_c[sags.span] = sags.limit

    albedos = [_own_or_lines(span.albedo, line.albedo) for line, span in with_lines]
    factors = [_own_or_lines(span.wind_factor, line.wind_factor) for line, span in with_lines]
    spans = Spans(
        line=np.repeat(np.arange(len(grid.lines)), [len(line.sites) for line in grid.lines]),
        kind=np.array([kind_numbers[kind] for kind in kinds]),
        latitude=np.array([span.latitude for _, span in with_lines], float),
        longitude=np.array([span.longitude for _, span in with_lines], float),
        elevation=np.array([span.elevation_m for _, span in with_lines], float),
        azimuth=np.array([span.azimuth_deg for _, span in with_lines], float),
        slope=np.array([abs(span.slope_deg) for _, span in with_lines], float),
        albedo=np.array(albedos, float),
        wind_factor=np.array(factors, float),
        height=np.array([span.height_m or line.height_m for line, span in with_lines], float),
        limit=np.minimum(stated_c, by_clearance_c),
        emergency_limit=np.minimum(stated_emergency_c, by_clearance_c),
    )
    return SpanArrays(spans, list(kind_numbers), is_limited_by_clearance=by_clearance_c < stated_c)


def _own_or_lines(own: float | None, of_line: float) -> float:
    """Return a span's own figure, which may be 0, or its line's if it has none."""
    return of_line if own is None else own
