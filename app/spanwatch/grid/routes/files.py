"""The lines of a route file of any kind."""

from pathlib import Path

from spanwatch.base.text import read_bytes
from spanwatch.grid.routes.lines import RouteLine
from spanwatch.grid.routes.maps import MAX_ROUTE_BYTES, read_map
from spanwatch.grid.routes.tower_tables import read_towers


def read_route(path: Path, crs: str | None, elevation_m: float) -> list[RouteLine]:
    """`crs` and `elevation_m` stand in where the file has none."""
    data = read_bytes(path, MAX_ROUTE_BYTES)
    return read_map(path, data, crs) or read_towers(path, data, crs, elevation_m)
