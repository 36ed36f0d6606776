"""Each line's hours in summary."""

from collections.abc import Iterator, Sequence
from math import isfinite
from typing import Any

import numpy as np
from sqlalchemy import Connection, Row, func, select

from spanwatch.engine.hours import Hour
from spanwatch.grid.network import Network
from spanwatch.store import tables
from spanwatch.store.database import Database, insert_new

_hours = tables.hours.c


def add(
    connection: Connection, network: Network, hours: Sequence[Hour], measured_only: bool = False
) -> None:
    """An hour that a line already has stands."""
    rows = [
        {"line": line, "start_ms": hour.start_ms}
        | {k: v if isfinite(v) else None for k, v in zip(Hour._fields[1:], values, strict=True)}
        for hour in hours
        for line, values in zip(network.line_index, np.array(hour[1:]).T.tolist(), strict=True)
        if values[0] or not measured_only
    ]
    insert_new(connection, tables.hours, rows)


def of_line(
    connection: Connection, line: str, start: int, end: int, limit: int
) -> Sequence[Row[Any]]:
    query = select(tables.hours).where(_hours.line == line, _hours.start_ms.between(start, end - 1))
    return connection.execute(query.order_by(_hours.start_ms).limit(limit)).all()


def between(database: Database, network: Network, start: int, end: int) -> Iterator[Hour]:
    """In order. A line without the hour has NaN."""
    following = select(func.min(_hours.start_ms)).where(_hours.start_ms < end)
    while True:
        with database.reading() as connection:
            if (time := connection.scalar(following.where(_hours.start_ms >= start))) is None:
                return
            rows = connection.execute(select(tables.hours).where(_hours.start_ms == time)).all()
        values = np.full((len(network.line_index), len(Hour._fields) - 1), np.nan)
        for line, _, *figures in rows:
            if line in network.line_index:
                values[network.line_index[line]] = np.array(figures, float)
        yield Hour(time, *values.T)
        start = time + 1
