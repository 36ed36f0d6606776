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
from spanwatch.grid.routes import positions
from spanwatch.grid.routes.files import read_route
from spanwatch.grid.routes.lines import RouteLine
from spanwatch.grid.routes.tower_tables import places_of as places_of_towers
from spanwatch.grid.schema.lines import Route, Tower, spans_between

MAX_SPANS = 2_000_000


class Routes:
    """Reads each file once."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._read, self._spans = folder, cache(read_route), 0
        self.files: dict[Path, None] = {}

    def places(self, route: Route) -> tuple[dict[str, list[Any]], list[str]]:
        """The line's `spans` or `towers`, and what is doubtful about them."""
        path = self._folder / Path(route.file).expanduser()
        self.files[path] = None
        lines, doubts = _chosen(path, self._read(path, route.crs, route.elevation_m), route.feature)
        if towers := [tower for line in lines for tower in line.towers]:
            places = places_of_towers(towers)
            doubts += positions.doubts_of_towers(places, [tower.id for tower in towers])
            return _of_towers([[towers[n] for n in run] for run in positions.runs(places)]), doubts
        numbers = count(1)
        spans = [
            {"id": f"s{next(numbers)}"} | span
            for line in lines
            for part in line.parts
            for span in self._along(part, route, f"{path}: {line.name}")
        ]
        if not spans:
            raise InputError(f"{path}: the route has no length")
        return {"spans": spans}, doubts

    def _along(self, vertices: Vertices, route: Route, where: str) -> list[dict[str, float]]:
        """Each segment in equal spans of about the usual length, along its great circle."""
        longitude, latitude, height = vertices.T
        length = chords(latitude, longitude).length_m
        pieces = np.maximum(np.rint(length / route.span_length_m), 1).astype(int)
        pieces *= length >= positions.SHORTEST_M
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


def _chosen(
    path: Path, lines: list[RouteLine], names: list[str]
) -> tuple[list[RouteLine], list[str]]:
    """The named features, or else all that are overhead lines; and the doubts about them."""
    by_name = {f"line-{line.number}": line for line in lines if line.number}
    by_name |= {line.name: line for line in lines}
    for name in names:
        if name not in by_name:
            known = [line.name for line in lines]
            raise InputError(f"{path} has no feature {name!r}" + suggest(name, known))
    chosen = [by_name[name] for name in names] or [line for line in lines if not line.unfit]
    # To leave out a part of a line that is being rated would hide the spans that may limit it.
    for line in chosen or lines:
        if line.fault or not chosen:
            raise InputError(f"{path}: {line.name} {line.fault or line.unfit}")
    outcome = "but is rated as an overhead line" if names else "and is left out"
    unfit = [line for line in (chosen if names else lines) if line.unfit]
    doubts = [f"{line.name} in {path.name} {line.unfit}, {outcome}" for line in unfit]
    if not names and len(chosen) > 1 and chosen[0].towers:
        doubts.append(f"all {len(chosen)} lines of {path.name} are taken; name one with `feature`")
    return chosen, doubts + [doubt for line in chosen for doubt in line.doubts]


def _of_towers(runs: list[list[Tower]]) -> dict[str, list[Any]]:
    if len(runs) == 1:
        return {"towers": runs[0]}
    spans = [span for run in runs if len(run) > 1 for span in spans_between(run)]
    return {"spans": [span.model_dump(exclude_defaults=True) for span in spans]}
