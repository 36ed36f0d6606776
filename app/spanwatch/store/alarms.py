"""The record of alarms, and the outbox through which their changes reach MQTT."""

import json
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, Row, delete, select, update

from spanwatch.base.times import to_text
from spanwatch.engine.alarms.review import SEVERITY, AlarmEvent
from spanwatch.store import tables

_alarms, _outbox = tables.alarms.c, tables.outbox.c


def record(connection: Connection, region: str, events: Sequence[AlarmEvent]) -> None:
    """Store the events and queue their messages, in the caller's transaction."""
    messages = []
    for event in events:
        time, line, kind, raised, text = event
        values = {"line": line, "kind": kind, "severity": SEVERITY[kind], "message": text}
        opening = tables.alarms.insert().values(raised_ms=time, **values)
        still_open = _alarms.cleared_ms.is_(None), _alarms.line == line, _alarms.kind == kind
        closing = update(tables.alarms).where(*still_open).values(cleared_ms=time)
        number = connection.scalars((opening if raised else closing).returning(_alarms.id)).one()
        messages.append(message(number, event))
    enqueue(connection, region, messages)


def message(number: int, event: AlarmEvent) -> tuple[str, str]:
    """The topic, without its prefix, and the payload."""
    body = {
        "id": number,
        "line": event.line,
        "kind": event.kind,
        "state": "raised" if event.raised else "cleared",
        "severity": SEVERITY[event.kind],
        "time": to_text(event.time),
        "message": event.message,
    }
    return f"alarms/{event.line}/{event.kind}", json.dumps(body)


def active(connection: Connection) -> dict[int, AlarmEvent]:
    """The events that raised the alarms that are still open, by id."""
    rows = connection.execute(select(tables.alarms).where(_alarms.cleared_ms.is_(None)))
    return {r.id: AlarmEvent(r.raised_ms, r.line, r.kind, True, r.message) for r in rows}


def is_active(connection: Connection, line: str, kind: str) -> bool:
    own = _alarms.cleared_ms.is_(None), _alarms.line == line, _alarms.kind == kind
    return connection.scalar(select(_alarms.id).where(*own)) is not None


def search(
    connection: Connection, line: str | None, is_open: bool | None, before: int | None, limit: int
) -> Sequence[Row[Any]]:
    """Newest first."""
    query = select(tables.alarms).order_by(_alarms.id.desc()).limit(limit)
    if line is not None:
        query = query.where(_alarms.line == line)
    if is_open is not None:
        query = query.where(
            _alarms.cleared_ms.is_(None) if is_open else _alarms.cleared_ms.is_not(None)
        )
    if before is not None:
        query = query.where(_alarms.id < before)
    return connection.execute(query).all()


def acknowledge(connection: Connection, number: int, time: int, by: str | None) -> Row[Any] | None:
    """The first acknowledgement stands."""
    first = update(tables.alarms).where(_alarms.id == number, _alarms.acknowledged_ms.is_(None))
    connection.execute(first.values(acknowledged_ms=time, acknowledged_by=by))
    return connection.execute(select(tables.alarms).where(_alarms.id == number)).first()


def enqueue(connection: Connection, region: str, messages: Sequence[tuple[str, str]]) -> None:
    if messages:
        rows = [
            {"region": region, "topic": topic, "payload": payload} for topic, payload in messages
        ]
        connection.execute(tables.outbox.insert(), rows)


def unsent(connection: Connection, region: str, limit: int) -> Sequence[Row[Any]]:
    own = select(tables.outbox).where(_outbox.region == region)
    return connection.execute(own.order_by(_outbox.id).limit(limit)).all()


def adopt_unsent(connection: Connection, region: str, regions: Sequence[str]) -> None:
    """Give a region the messages of any that is not among these."""
    orphaned = _outbox.region.not_in(regions)
    connection.execute(update(tables.outbox).where(orphaned).values(region=region))


def mark_sent(connection: Connection, ids: Sequence[int]) -> None:
    connection.execute(delete(tables.outbox).where(_outbox.id.in_(ids)))
