"""Readings in, and the health of the feeds that send them."""

from collections.abc import Mapping
from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Body, HTTPException
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field, WithJsonSchema

from spanwatch.api.common import Backend, Cursor, Limit, Page, page_of
from spanwatch.api.problems import problem
from spanwatch.base.quantities import FIELDS, SOURCE_OF, FeedKind
from spanwatch.base.times import MINUTE, SECOND, to_datetime
from spanwatch.feeds.messages.payloads import MAX_ITEMS
from spanwatch.feeds.readings import ENDING_REASONS, NO_SOURCE, Reading, SetAside
from spanwatch.grid.schema.rules import FeedTiming
from spanwatch.service.runtime import Service
from spanwatch.store import readings

router = APIRouter(tags=["feeds"])
_FEED_OF: dict[str, FeedKind] = {source: feed for feed, source in SOURCE_OF.items()}
_MOST_REPORTED = 100

_ITEM_SCHEMAS = [
    {
        "type": "object",
        "title": f"{feed.title()} reading",
        "required": [key],
        "properties": {key: {"type": "string"}, "time": {"type": "string", "format": "date-time"}}
        | {field: {"type": ["number", "null"]} for field in FIELDS[feed]},
    }
    for key, feed in _FEED_OF.items()
]
_EXAMPLE = [
    {"station": "hill", "air_temperature_c": 21.4, "wind_speed_ms": 2.3, "wind_direction_deg": 250},
    {"line": "north-1", "time": "2026-07-15T12:00:00Z", "current_a": 640},
]
# Not validated here: the reader that MQTT uses keeps the good items of a partly bad list.
_Posted = Annotated[
    Any,
    WithJsonSchema(
        {"anyOf": [{"type": "array", "items": {"anyOf": _ITEM_SCHEMAS}}, *_ITEM_SCHEMAS]}
    ),
    Body(examples=[_EXAMPLE]),
]


class Refusal(BaseModel):
    feed: str = Field(examples=["weather"])
    source: str = Field(examples=["hill"])
    reason: str = Field(examples=["impossible"])
    detail: str = Field(examples=["wind_speed_ms is -999, outside 0 to 60"])


class RefusalCount(Refusal):
    """`detail` and `time` are the latest one's."""

    count: int
    time: datetime


class Receipt(BaseModel):
    stored: int = Field(description="Values, of which an item may have several.", examples=[4])
    duplicates: int
    set_aside_count: int
    set_aside: list[Refusal] = Field(description=f"The first {_MOST_REPORTED}.")


class LatestValue(BaseModel):
    value: float | None = Field(description="Null if its source ended it.", examples=[2.3])
    time: datetime
    age_s: float
    fresh: bool = Field(description="Neither stale nor set aside.")
    set_aside: str | None = Field(description="The reason, if it was.")


class FeedState(BaseModel):
    id: str = Field(examples=["hill"])
    readings: dict[str, LatestValue] = Field(description="By the payload's field names.")
    set_aside: list[RefusalCount]


class StationState(FeedState):
    latitude: float
    longitude: float


@router.post("/readings", response_model=Receipt)
def post_readings(service: Backend, body: _Posted) -> Receipt | JSONResponse:
    """Store readings: MQTT's payloads, each with its `station`, `line` or `sensor`.

    The answer comes after the commit. It is 422 when nothing in the body could be used.
    """
    if isinstance(body, bytes):
        raise HTTPException(415, "Send JSON, with the header Content-Type: application/json")
    items = body if isinstance(body, list) else [body]
    if len(items) > MAX_ITEMS:
        raise HTTPException(422, f"A list may have {MAX_ITEMS:,} items")
    stored, duplicates, set_aside = service.intake.commit(
        [found for item in items for found in _read(service, item)]
    )
    receipt = receipt_of(stored, duplicates, set_aside)
    if set_aside and not stored + duplicates:
        return problem(422, set_aside[0].detail, set_aside=receipt.set_aside)
    return receipt


def receipt_of(stored: int, duplicates: int, set_aside: list[SetAside]) -> Receipt:
    refusals = [Refusal.model_validate(item._asdict()) for item in set_aside[:_MOST_REPORTED]]
    return Receipt(
        stored=stored, duplicates=duplicates, set_aside_count=len(set_aside), set_aside=refusals
    )


@router.get("/stations")
def list_stations(
    service: Backend, limit: Limit = 1000, cursor: Cursor = None
) -> Page[StationState]:
    """Each station's latest values, and what was set aside from it."""
    stations, following = page_of(service.network.grid.stations, cursor, limit)
    states = feed_states(service, "weather", {station.id: station for station in stations})
    items = [
        StationState(**vars(state), latitude=station.latitude, longitude=station.longitude)
        for station, state in zip(stations, states, strict=True)
    ]
    return Page(items=items, next_cursor=following)


@router.get("/loads")
def list_loads(service: Backend, limit: Limit = 1000, cursor: Cursor = None) -> Page[FeedState]:
    """The same of each line's current feed."""
    lines, following = page_of(service.network.grid.lines, cursor, limit)
    items = feed_states(service, "current", {line.id: line.current for line in lines})
    return Page(items=items, next_cursor=following)


def feed_states(
    service: Service, feed: FeedKind, timings: Mapping[str, FeedTiming]
) -> list[FeedState]:
    quality, now = service.network.grid.quality, service.clock()
    states = {name: FeedState(id=name, readings={}, set_aside=[]) for name in timings}
    with service.database.reading() as connection:
        rows = [row for row in readings.latest(connection, [*timings]) if row.field in FIELDS[feed]]
    for row in rows:
        age = now - row.time_ms
        states[row.source].readings[row.field] = LatestValue(
            value=None if row.set_aside in ENDING_REASONS else row.value,
            time=to_datetime(row.time_ms),
            age_s=age / SECOND,
            fresh=age <= quality.stale_minutes(timings[row.source]) * MINUTE and not row.set_aside,
            set_aside=row.set_aside,
        )
    for count in _counts(service):
        if count.feed == feed and count.source in states:
            states[count.source].set_aside.append(count)
    return list(states.values())


@router.get("/set-aside")
def list_set_aside(
    service: Backend, limit: Limit = 1000, cursor: Cursor = None
) -> Page[RefusalCount]:
    """How much each feed has had set aside, by reason, the latest first."""
    items, following = page_of(_counts(service), cursor, limit)
    return Page(items=list(items), next_cursor=following)


def _counts(service: Service) -> list[RefusalCount]:
    with service.database.reading() as connection:
        return [
            RefusalCount(
                feed=row.feed,
                source=row.source,
                reason=row.reason,
                detail=row.last_detail,
                count=row.total,
                time=to_datetime(row.last_ms),
            )
            for row in readings.set_aside_counts(connection)
        ]


def _read(service: Service, item: Any) -> list[Reading | SetAside]:
    keys = [key for key in _FEED_OF if isinstance(item, dict) and isinstance(item.get(key), str)]
    if len(keys) != 1:
        detail = "each item must be an object that names one `station`, `line` or `sensor`, as text"
        return [SetAside("rest", NO_SOURCE, "malformed", detail)]
    source = item.pop(keys[0])
    return service.intake.reader.read(_FEED_OF[keys[0]], source, item, service.clock())
