"""Operators' overrides, with who made and ended each."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, Row, or_, select

from spanwatch.engine.rating.overrides import Override
from spanwatch.store import tables
from spanwatch.store.database import end_early

_overrides = tables.overrides.c


def add(connection: Connection, order: Override, now: int) -> Row[Any]:
    values = dict(zip(_overrides.keys()[1:], (*order[1:], now), strict=False))
    return connection.execute(
        tables.overrides.insert().values(values).returning(tables.overrides)
    ).one()


def end(connection: Connection, number: int, now: int, by: str) -> Row[Any] | None:
    return end_early(connection, tables.overrides, number, now, by)


def search(
    connection: Connection,
    line: str | None,
    open_at: int | None,
    before: int | None,
    limit: int | None,
) -> Sequence[Row[Any]]:
    """Newest first. `open_at` leaves out those that were over by then."""
    query = select(tables.overrides).order_by(_overrides.id.desc()).limit(limit)
    if line is not None:
        query = query.where(_overrides.line == line)
    if open_at is not None:
        running = or_(_overrides.ended_ms.is_(None), _overrides.ended_ms > open_at)
        query = query.where(_overrides.end_ms > open_at, running)
    if before is not None:
        query = query.where(_overrides.id < before)
    return connection.execute(query).all()


def from_then_on(
    connection: Connection, time: int, line: str | None = None, as_known_then: bool = False
) -> list[Override]:
    """Those in force at a time or after it."""
    found = [
        Override._make(row[:8])._replace(
            end=row.end_ms if as_known_then else row.ended_ms or row.end_ms
        )
        for row in search(connection, line, time, None, None)
        if row.created_ms <= time or not as_known_then
    ]
    return [order for order in found if order.end > order.start]
