"""Every span of the grid at once, in few enough bytes to draw."""

import numpy as np
from fastapi import APIRouter, Response
from pydantic import BaseModel, Field
from pydantic_core import to_json

from spanwatch.api.common import Backend
from spanwatch.grid.routes.thinning import span_ends
from spanwatch.store import line_states

router = APIRouter(prefix="/grid", tags=["grid"])


class SpanSketches(BaseModel):
    lines: dict[str, list[list[float]]] = Field(
        description="For each span, the longitude and latitude of each end, and its limit in °C."
    )


class SpanTemperatures(BaseModel):
    lines: dict[str, list[float]] = Field(description="A line with no current cycle is left out.")


@router.get("/spans", response_model=SpanSketches)
def get_span_sketches(service: Backend) -> Response:
    """In each line's order. Where a span's length is not known, its ends are estimated."""
    network = service.network
    lines = {
        line: np.c_[span_ends(network, n), network.spans.limit[network.spans_of(n)]]
        .round(5)
        .tolist()
        for line, n in network.line_index.items()
        if network.has_spans[n]
    }
    return Response(to_json({"lines": lines}), media_type="application/json")


@router.get("/temperatures", response_model=SpanTemperatures)
def get_span_temperatures(service: Backend) -> Response:
    """Each span's in °C, in the same order."""
    network = service.network
    with service.database.reading() as connection:
        found = line_states.span_temperatures(connection, network, service.clock())
    lines = {
        line: celsius.astype(float).round(1).tolist()
        for line, celsius in found.items()
        if network.has_spans[network.line_index[line]] and np.isfinite(celsius).all()
    }
    return Response(to_json({"lines": lines}), media_type="application/json")
