"""Each sensor's readings beside what the model gave for them."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, Row, func, select

from spanwatch.engine.sensors.estimate import ReadingUse
from spanwatch.engine.sensors.stage import Comparisons
from spanwatch.grid.network import Network
from spanwatch.store import tables
from spanwatch.store.database import insert_new

_columns = tables.sensor_comparisons.c


def add(connection: Connection, network: Network, comparisons: Comparisons | None) -> None:
    if comparisons is not None:
        names = tables.sensor_comparisons.c.keys()
        rows = [dict(zip(names, row, strict=True)) for row in rows_of(network, comparisons)]
        insert_new(connection, tables.sensor_comparisons, rows)


def rows_of(network: Network, comparisons: Comparisons) -> list[tuple[Any, ...]]:
    sensor, time, measured, modelled, (status, *figures) = comparisons
    columns = (
        [network.sensors.definitions[number].id for number in sensor],
        time.tolist(),
        *(column.round(3).tolist() for column in (measured, modelled, *figures)),
        [ReadingUse(code).name.lower() for code in status],
    )
    return list(zip(*columns, strict=True))


def latest(connection: Connection, sensor: str) -> Row[Any] | None:
    last = select(func.max(_columns.time_ms)).where(_columns.sensor == sensor).scalar_subquery()
    query = select(tables.sensor_comparisons).where(_columns.sensor == sensor)
    return connection.execute(query.where(_columns.time_ms == last)).first()


def history(
    connection: Connection, sensor: str, start: int, end: int, limit: int
) -> Sequence[Row[Any]]:
    within = _columns.sensor == sensor, _columns.time_ms.between(start, end - 1)
    query = select(tables.sensor_comparisons).where(*within).order_by(_columns.time_ms)
    return connection.execute(query.limit(limit)).all()
