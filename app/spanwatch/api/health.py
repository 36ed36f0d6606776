"""Probes and metrics."""

from datetime import datetime
from typing import Literal

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from pydantic import BaseModel

from spanwatch.api.common import Backend
from spanwatch.service.states import is_current
from spanwatch.store import ratings
from spanwatch.times import to_datetime, to_text

router = APIRouter(tags=["health"])


class Health(BaseModel):
    status: Literal["ok"] = "ok"


class Liveness(Health):
    token_required: bool


class Readiness(Health):
    last_cycle: datetime
    mqtt_connected: bool


@router.get("/healthz")
async def health(service: Backend) -> Liveness:
    """The process is alive."""
    return Liveness(token_required=not service.access.is_open)


@router.get("/readyz")
def readiness(service: Backend) -> Readiness:
    """The store answers and the latest cycle is current; otherwise 503.

    A lost broker does not fail this, as ratings are still served and fall back by themselves.
    """
    line = service.network.grid.lines[0].id
    with service.database.reading() as connection:
        latest = ratings.latest(connection, line).get(line)
    if latest is None:
        raise HTTPException(503, "No cycle has run yet; ratings are static.")
    if not is_current(service.network, latest, service.clock()):
        raise HTTPException(
            503, f"No cycle has run since {to_text(latest.row.time)}; ratings are static."
        )
    connected = service.ingest.subscribed.is_set()
    return Readiness(last_cycle=to_datetime(latest.row.time), mqtt_connected=connected)


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(service: Backend) -> Response:
    """For Prometheus."""
    return Response(generate_latest(service.metrics.registry), media_type=CONTENT_TYPE_LATEST)
