"""Probes and metrics."""

from datetime import datetime
from typing import Literal

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from pydantic import BaseModel, Field

from spanwatch.api.common import Backend
from spanwatch.base.times import to_datetime, to_text
from spanwatch.store import line_states
from spanwatch.views.served import is_current

router = APIRouter(tags=["health"])


class Health(BaseModel):
    status: Literal["ok"] = "ok"


class Liveness(Health):
    token_required: bool


class Readiness(Health):
    last_cycle: datetime
    mqtt_connected: bool
    last_message: datetime | None = Field(description="From MQTT. Null if none has come.")


@router.get("/healthz")
async def health(service: Backend) -> Liveness:
    """The process is alive."""
    return Liveness(token_required=not service.access.is_open)


@router.get("/readyz")
def readiness(service: Backend) -> Readiness:
    """The store answers and each region's latest cycle is current; otherwise 503.

    It is 503 too while messages wait and none can be stored.

    A lost or silent broker fails it only in the role `ingest`. Elsewhere ratings are still served,
    and fall back by themselves.
    """
    if stall := service.ingest.stall:
        raise HTTPException(503, stall)
    if service.settings.role == "ingest" and (no_feed_reason := service.ingest.no_feed_reason):
        raise HTTPException(503, no_feed_reason)
    network, times = service.network, []
    for region, line in {line.region: line.id for line in network.grid.lines}.items():
        with service.database.reading() as connection:
            latest = line_states.latest(connection, line).get(line)
        if latest is None or not is_current(network, latest, service.clock()):
            since = f"since {to_text(latest.row.time)}" if latest else "yet"
            where = f" in {region}" if region else ""
            raise HTTPException(503, f"No cycle has run {since}; ratings{where} are static.")
        times.append(latest.row.time)
    heard = service.ingest.last_message
    return Readiness(
        last_cycle=to_datetime(min(times)),
        mqtt_connected=service.ingest.subscribed.is_set(),
        last_message=None if heard is None else to_datetime(heard),
    )


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(service: Backend) -> Response:
    """For Prometheus."""
    return Response(generate_latest(service.metrics.registry), media_type=CONTENT_TYPE_LATEST)
