"""The record of alarms, and the outbox through which their changes reach MQTT."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, Insert, Row, Update, delete, exists, func, select, update

from spanwatch.base.times import to_text
from spanwatch.engine.alarms.kinds import SEVERITY, AlarmEvent
from spanwatch.store import tables

_alarms, _outbox = tables.alarms.c, tables.outbox.c


def record(connection: Connection, region: str, events: Sequence[AlarmEvent]) -> None:
    """Store the events and queue their messages, in the caller's transaction."""
    messages = []
    for event in events:
        own = _alarms.cleared_ms.is_(None), _alarms.line == event.line, _alarms.kind == event.kind
        standing = update(tables.alarms).where(*own)
        words = {"message": event.message, "cause": event.cause}
        statement: Insert | Update
        if event.revision:
            unseen = {"acknowledged_ms": None, "acknowledged_by": None}
            statement = standing.values(words | unseen if event.revision == "worse" else words)
        elif event.raised:
            words |= {"line": event.line, "kind": event.kind, "severity": SEVERITY[event.kind]}
            statement = tables.alarms.insert().values(raised_ms=event.time, **words)
        else:
            statement = standing.values(cleared_ms=event.time)
        number = connection.scalars(statement.returning(_alarms.id)).one()
        if event.revision != "reworded":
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
    } | ({"cause": event.cause} if event.cause else {})
    return f"alarms/{event.line}/{event.kind}", json.dumps(body)


def active(connection: Connection) -> dict[int, AlarmEvent]:
    """The events that raised the alarms that are still open, by id."""
    rows = connection.execute(select(tables.alarms).where(_alarms.cleared_ms.is_(None)))
    return {r.id: AlarmEvent(r.raised_ms, r.line, r.kind, True, r.message, r.cause) for r in rows}


def raised_at(connection: Connection, line: str, kind: str) -> int | None:
    """None unless it is active."""
    own = _alarms.cleared_ms.is_(None), _alarms.line == line, _alarms.kind == kind
    time: int | None = connection.scalar(select(_alarms.raised_ms).where(*own))
    return time


def in_view(connection: Connection) -> Sequence[Row[Any]]:
    """For each line and kind, the latest alarm that is active or unacknowledged.

    `unseen` counts the unacknowledged ones. Those that came and went on a shelf are left out.
    """
    shelf = tables.shelves.c
    on_a_shelf = exists().where(
        shelf.kind == _alarms.kind,
        (shelf.line == _alarms.line) | (shelf.cause == _alarms.cause),
        _alarms.cleared_ms.between(shelf.start_ms, func.coalesce(shelf.ended_ms, shelf.end_ms)),
    )
    waiting = _alarms.acknowledged_ms.is_(None) & (_alarms.cause >= "") & ~on_a_shelf
    unseen = func.count() - func.count(_alarms.acknowledged_ms)
    latest = (
        select(func.max(_alarms.id).label("id"), unseen.label("unseen"))
        .where(_alarms.cleared_ms.is_(None) | waiting)
        .group_by(_alarms.line, _alarms.kind)
        .subquery()
    )
    query = select(tables.alarms, latest.c.unseen).join(latest, latest.c.id == _alarms.id)
    return connection.execute(query).all()


def raised_between(connection: Connection, start: int, end: int) -> list[AlarmEvent]:
    query = select(_alarms.raised_ms, _alarms.line, _alarms.kind, _alarms.cause)
    rows = connection.execute(query.where(_alarms.raised_ms.between(start, end - 1)))
    return [AlarmEvent(time, line, kind, True, "", cause or "") for time, line, kind, cause in rows]


def search(
    connection: Connection,
    equal: Mapping[str, str | None],
    is_open: bool | None,
    raised: tuple[int, int],
    before: int | None,
    limit: int,
) -> Sequence[Row[Any]]:
    """Newest first. `equal` has the values that columns must have, or None for any."""
    query = select(tables.alarms).order_by(_alarms.id.desc()).limit(limit)
    query = query.filter_by(**{name: value for name, value in equal.items() if value is not None})
    query = query.where(_alarms.raised_ms >= raised[0], _alarms.raised_ms < raised[1])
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


def acknowledge_all(connection: Connection, ids: Sequence[int], time: int, by: str | None) -> int:
    """Also the earlier ones of the same line and kind. Returns how many were not yet."""
    later = tables.alarms.alias().c
    asked = select(later.line, later.kind, func.max(later.id).label("id")).where(later.id.in_(ids))
    last = asked.group_by(later.line, later.kind).subquery().c
    earlier = tables.alarms.alias().c
    covered = select(earlier.id).where(
        earlier.acknowledged_ms.is_(None),
        earlier.cause.is_not(None) | (earlier.id == last.id),
        earlier.line == last.line,
        earlier.kind == last.kind,
        earlier.id <= last.id,
    )
    statement = update(tables.alarms).where(_alarms.id.in_(covered))
    return connection.execute(statement.values(acknowledged_ms=time, acknowledged_by=by)).rowcount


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
