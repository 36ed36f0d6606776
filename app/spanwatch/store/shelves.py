"""Alarms that operators have set aside for a while, with who did so and why."""

from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, Row, func, select

from spanwatch.store import tables
from spanwatch.store.database import end_early

_shelves = tables.shelves.c


def add(connection: Connection, values: Mapping[str, Any]) -> Row[Any]:
    statement = tables.shelves.insert().values(**values)
    return connection.execute(statement.returning(tables.shelves)).one()


def end(connection: Connection, number: int, now: int, by: str) -> Row[Any] | None:
    return end_early(connection, tables.shelves, number, now, by)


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
