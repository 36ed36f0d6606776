"""A line's `route`, turned into its spans or towers."""

from functools import cache
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from spanwatch.base.array_types import Vertices
from spanwatch.base.arrays import ranges
from spanwatch.base.errors import InputError, suggest
from spanwatch.grid.geometry import chords, places_of, unit_vectors
from spanwatch.grid.routes.maps import read_drawn
from spanwatch.grid.routes.tower_tables import read_towers
from spanwatch.grid.schema.lines import Route

MAX_SPANS = 2_000_000
# A drawing has strays and repeats. A segment shorter than this has no bearing to speak of.
_SHORTEST_M = 1.0
_LONGEST_M = 500_000


class Routes:
    """Reads each file once."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._read, self._spans = folder, cache(read_drawn), 0
        self.files: dict[Path, None] = {}

    def places(self, route: Route) -> dict[str, list[Any]]:
        """The line's `spans` or `towers`."""
        path = self._folder / Path(route.file).expanduser()
        self.files[path] = None
        if (drawn := self._read(path)) is None:
            return {"towers": read_towers(path, route.elevation_m)}
        by_name = {line.name: line for line in drawn}
        for name in route.feature:
            if name not in by_name:
                raise InputError(f"{path} has no feature {name!r}" + suggest(name, by_name))
        numbers = count(1)
        spans = [
            {"id": f"s{next(numbers)}"} | span
            for name in route.feature or by_name
            for part in by_name[name].parts
            for span in self._along(part, route, f"{path}: {name}")
        ]
        if not spans:
            raise InputError(f"{path}: the route has no length")
        return {"spans": spans}

    def _along(self, vertices: Vertices, route: Route, where: str) -> list[dict[str, float]]:
        """Each segment in equal spans of about the usual length, along its great circle."""
        longitude, latitude, height = vertices.T
        length = chords(latitude, longitude).length_m
        if length.max(initial=0) > _LONGEST_M:
            at = length.argmax()
            raise InputError(
                f"{where} jumps {length[at] / 1000:,.0f} km after longitude {longitude[at]:g},"
                f" latitude {latitude[at]:g}; look for a stray point"
            )
        pieces = np.maximum(np.rint(length / route.span_length_m), 1).astype(int) * (
            length >= _SHORTEST_M
        )
        self._spans += int(pieces.sum())
        if self._spans > MAX_SPANS:
            raise InputError(f"{where}: the routes make over {MAX_SPANS:,} spans")
        segment, piece = ranges(np.zeros_like(pieces), pieces)
        points = unit_vectors(latitude, longitude)
        share = (piece[:, None] + [0, 1]) / pieces[segment, None]
        ends = points[segment, None] + share[..., None] * np.diff(points, axis=0)[segment, None]
        spans = chords(*places_of(ends.reshape(-1, 3)))
        # Many exports write 0 for a height that they do not know.
        height = np.where(np.isnan(height) | (height == 0), route.elevation_m, height)
        elevation = height[segment] + share.mean(axis=1) * np.diff(height)[segment]
        slope = np.degrees(np.arctan2(np.diff(height), length)).clip(-60, 60)[segment]
        table = np.array([*(column[::2] for column in spans[:3]), elevation, slope]).round(6)
        keys = "latitude", "longitude", "azimuth_deg", "elevation_m", "slope_deg"
        return [dict(zip(keys, row, strict=True)) for row in table.T.tolist()]
