"""Alarms that operators have set aside for a while, with who did so and why."""

from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, Row, func, select, update

from spanwatch.store import tables

_shelves = tables.shelves.c


def add(connection: Connection, values: Mapping[str, Any]) -> Row[Any]:
    statement = tables.shelves.insert().values(**values)
    return connection.execute(statement.returning(tables.shelves)).one()


def end(connection: Connection, number: int, now: int, by: str) -> Row[Any] | None:
    """The first ending stands, and one that has run out needs none."""
    running = _shelves.id == number, _shelves.ended_ms.is_(None), _shelves.end_ms > now
    connection.execute(update(tables.shelves).where(*running).values(ended_ms=now, ended_by=by))
    return connection.execute(select(tables.shelves).where(_shelves.id == number)).first()


def search(
    connection: Connection, open_at: int | None, before: int | None = None, limit: int | None = None
) -> Sequence[Row[Any]]:
    """Newest first. `open_at` leaves out those that were over by then."""
    query = select(tables.shelves).order_by(_shelves.id.desc()).limit(limit)
    if open_at is not None:
        query = query.where(func.coalesce(_shelves.ended_ms, _shelves.end_ms) > open_at)
    if before is not None:
        query = query.where(_shelves.id < before)
    return connection.execute(query).all()
