"""The grid in force."""

from typing import Any

from fastapi import APIRouter, HTTPException, Response
from pydantic import BaseModel, Field

from spanwatch.api.common import Backend, Who
from spanwatch.grid.routes.thinning import thinned_route
from spanwatch.store import grids

router = APIRouter(prefix="/grid", tags=["grid"])


class GridState(BaseModel):
    name: str
    version: str
    timezone: str
    lines: int
    spans: int
    stations: int
    interval_s: float
    caller: str
    role: str = Field(description="The caller's.")
    reload_error: str | None = Field(description="Why the file as it now is was not taken.")


class LineSketch(BaseModel):
    id: str
    parts: list[list[list[float]]]


class StationPlace(BaseModel):
    id: str
    place: list[float]


class GridMap(BaseModel):
    lines: list[LineSketch]
    stations: list[StationPlace]


@router.get("")
def get_grid(service: Backend, caller: Who) -> GridState:
    network, grid = service.network, service.network.grid
    return GridState(
        name=grid.name,
        version=network.version,
        timezone=grid.timezone,
        lines=len(grid.lines),
        spans=network.span_count,
        stations=len(grid.stations),
        interval_s=service.settings.interval_s,
        caller=caller.name,
        role=caller.role.name.lower(),
        reload_error=service.reloader.error,
    )


@router.get("/map")
def get_map(service: Backend) -> GridMap:
    """Places are longitude and latitude. Routes are thinned; `/lines/{id}/spans` has every span."""
    network = service.network
    return GridMap(
        lines=[
            LineSketch(id=line, parts=thinned_route(network, n))
            for line, n in network.line_index.items()
        ],
        stations=[
            StationPlace(id=s.id, place=[s.longitude, s.latitude]) for s in network.grid.stations
        ],
    )


@router.get("/versions/{version}", response_model=dict[str, Any])
def get_grid_version(service: Backend, version: str) -> Response:
    """A grid that has been in force, with its routes written out. It is a valid grid file."""
    with service.database.reading() as connection:
        content = grids.content(connection, version) if version.isalnum() else None
    if content is None:
        raise HTTPException(404, f"No grid {version[:40]!r} has been in force")
    return Response(content, media_type="application/json")
