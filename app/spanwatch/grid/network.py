"""A grid as the arrays that the engine works on. engine/README.md explains their axes."""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from hashlib import sha256
from pathlib import Path

import numpy as np

from spanwatch.base.array_types import Indices
from spanwatch.base.arrays import Array, lowest_of_runs
from spanwatch.base.times import zone_named
from spanwatch.grid.elements.in_series import SeriesElements
from spanwatch.grid.geometry import unit_vectors
from spanwatch.grid.overshoot import overshoot_rules_of
from spanwatch.grid.reach import reach_of, stations_of
from spanwatch.grid.sags import sags_of
from spanwatch.grid.schema.grid import Grid
from spanwatch.grid.sensors import sensors_of
from spanwatch.grid.signatures import Signatures
from spanwatch.grid.solvers import Solvers
from spanwatch.grid.sources import FeedSources
from spanwatch.grid.span_arrays import span_arrays
from spanwatch.grid.static import StaticRatings
from spanwatch.grid.zones import weather_zones


class Network:
    """A grid's lines, spans, stations, sensors and other elements, each numbered from 0."""

    def __init__(
        self,
        grid: Grid,
        files: Sequence[Path] = (),
        version: str = "",
        left_out: Mapping[str, Collection[str]] | None = None,
    ) -> None:
        """Build the arrays. `left_out` has, by line, stations that a study rates it without."""
        self.grid = grid
        self.files = list(files)
        self.doubts_of_files: list[str] = []  # which loading adds
        self.version = version or sha256(grid.as_json()).hexdigest()[:16]
        self.timezone = zone_named(grid.timezone)
        self.regions = sorted({line.region for line in grid.lines})  # "" has the lines with none

        # By lines.
        self.line_index = {line.id: number for number, line in enumerate(grid.lines)}
        self.has_spans = np.array([bool(line.all_spans) for line in grid.lines])
        self.credits_wind = np.array([line.basis == "dynamic" for line in grid.lines])
        self.voltage = np.array([line.voltage_kv for line in grid.lines])
        self.assumed_current = np.array([line.current.assumed_a or np.nan for line in grid.lines])

        # By spans. A circuit of cables alone has one stand-in span, which never limits it.
        with_lines = [(line, span) for line in grid.lines for span in line.sites]
        self.span_ids = [span.id for _, span in with_lines]
        self.span_count = sum(len(line.all_spans) for line in grid.lines)  # without stand-ins
        self.span_bounds = np.cumsum([0, *(len(line.sites) for line in grid.lines)])
        self.sags = sags_of(grid, with_lines)
        arrays = span_arrays(grid, self.sags)
        self.spans = arrays.spans
        self.by_clearance = arrays.is_limited_by_clearance
        self.solvers = Solvers(grid, arrays.kinds, self.spans)
        self.span_vectors = unit_vectors(self.spans.latitude, self.spans.longitude)

        # The instruments, and the spans that they serve.
        self.station_index = {station.id: number for number, station in enumerate(grid.stations)}
        self.stations = stations_of(grid)
        self.reach = reach_of(grid, with_lines, self.span_vectors, left_out or {})
        self.zones = weather_zones(self.spans.line, self.span_bounds, self.reach)
        self.sensors = sensors_of(grid, self.span_bounds, self.span_vectors)
        self.feeds = FeedSources(grid, self.sensors.definitions)

        self.overshoot = overshoot_rules_of(grid, with_lines, self.reach, self.sensors.span)
        self.series_elements = SeriesElements(grid)
        self.static = StaticRatings(grid, arrays, self.solvers, self.series_elements)

    @cached_property
    def signatures(self) -> Signatures:
        """Return the figures by which a span or a line is known to be as it was."""
        return Signatures(self.spans, self.solvers, self.stations, self.reach)

    def part(self, region: str) -> "Network":
        """Return one region's lines with every station, under the whole grid's version."""
        if self.regions == [region]:
            return self
        lines = [line for line in self.grid.lines if line.region == region]
        return Network(self.grid.model_copy(update={"lines": lines}), version=self.version)

    def element(self, number: int) -> tuple[str, str]:
        """Return the kind and the id of an element. The spans are numbered before all others."""
        if number >= len(self.span_ids):
            return self.series_elements.names[number - len(self.span_ids)]
        kind = "clearance" if self.by_clearance[number] else "span"
        return kind, self.span_ids[number]

    def spans_of(self, line: int) -> slice:
        """Return where a line's spans lie among all spans."""
        return slice(self.span_bounds[line], self.span_bounds[line + 1])

    def lowest_per_line(self, by_spans: Array) -> Array:
        """Return the minimum over each line's spans, which are the last axis."""
        return np.asarray(np.minimum.reduceat(by_spans, self.span_bounds[:-1], axis=-1))

    def highest_per_line(self, by_spans: Array) -> Array:
        """Return the maximum over each line's spans, which are the last axis."""
        return np.asarray(np.maximum.reduceat(by_spans, self.span_bounds[:-1], axis=-1))

    def worst_per_line(self, by_spans: Array) -> tuple[Array, Indices]:
        """Return each line's lowest value, and the first of its spans that has it."""
        return lowest_of_runs(by_spans, self.span_bounds)
