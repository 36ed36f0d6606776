"""Storing readings, handing them to the cycle, and counting what was set aside."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, bindparam, delete, func, select, update

from spanwatch.feeds.readings import Reading, SetAside
from spanwatch.quantities import QUANTITY_OF_FIELD, Quantity
from spanwatch.store import tables
from spanwatch.store.database import Database, insert
from spanwatch.times import to_text

_readings, _series, _inbox = tables.readings.c, tables.series.c, tables.inbox.c


class Receipt(NamedTuple):
    stored: int
    duplicates: int
    set_aside: list[SetAside]


class ReadingWriter:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._ids: dict[tuple[str, Quantity], int] = {}

    def register(self, series: Sequence[tuple[str, Quantity]]) -> None:
        with self._database.writing() as connection:
            names = sorted({(s, q.field) for s, q in series} - _series_ids(connection).keys())
            if names:
                new = insert(connection, tables.series).on_conflict_do_nothing()
                connection.execute(new, [{"source": s, "field": field} for s, field in names])
            ids = _series_ids(connection)
        self._ids |= {
            (source, quantity): ids[source, quantity.field] for source, quantity in series
        }

    def write(
        self, found: Sequence[Reading | SetAside], received: int, live_from: int = 0
    ) -> Receipt:
        """Commit these. Of two values for one series and time, the first stands.

        Those from before `live_from` are not handed to the cycle.
        """
        set_aside = [item for item in found if isinstance(item, SetAside)]
        keyed = [((self._ids[r[:2]], r.time), r) for r in found if isinstance(r, Reading)]
        first = dict(reversed(keyed))
        with self._database.writing() as connection:
            added = _add(connection, first, received)
            values = {key: first[key].value for key in added}
            values |= _stored_values(connection, [key for key in first if key not in values])
            conflicts = [_conflict(r, values[key]) for key, r in keyed if r.value != values[key]]
            if live := [first[key] for key in added if key[1] >= live_from]:
                _enqueue(connection, live)
            count_set_aside(connection, set_aside + conflicts, received)
        return Receipt(len(added), len(keyed) - len(added) - len(conflicts), set_aside + conflicts)


def waiting(connection: Connection, until: int) -> tuple[list[int], list[Reading]]:
    """The inbox's rows that hold anything up to a time, and all the readings in them."""
    rows = connection.execute(
        select(_inbox.id, _inbox.readings).where(_inbox.first_ms <= until)
    ).all()
    return [row.id for row in rows], [
        Reading(source, QUANTITY_OF_FIELD[field], time, value)
        for row in rows
        for source, field, time, value in row.readings
    ]


def earliest_waiting(connection: Connection) -> int | None:
    earliest: int | None = connection.scalar(select(func.min(_inbox.first_ms)))
    return earliest


def mark_taken(connection: Connection, inbox_ids: list[int]) -> None:
    if inbox_ids:
        taken = delete(tables.inbox).where(_inbox.id == bindparam("taken"))
        connection.execute(taken, [{"taken": number} for number in inbox_ids])


def count_set_aside(connection: Connection, items: Sequence[SetAside], time: int) -> None:
    groups = defaultdict(list)
    for item in items:
        groups[item.feed, item.source, item.reason].append(item.detail)
    if groups:
        new, old = insert(connection, tables.set_aside), tables.set_aside.c
        added = {**new.excluded, "total": old.total + new.excluded.total}
        connection.execute(
            new.on_conflict_do_update(
                index_elements=[old.feed, old.source, old.reason], set_=added
            ),
            [
                dict(zip(old.keys(), (*key, len(details), time, details[-1]), strict=True))
                for key, details in sorted(groups.items())
            ],
        )
    marks = [
        {"name": item.source, "of": r.quantity.field, "at": r.time, "set_aside": item.reason}
        for item in items
        if (r := item.stored)
    ]
    if marks:
        named = (_series.source == bindparam("name")) & (_series.field == bindparam("of"))
        in_series = _readings.series_id == select(_series.id).where(named).scalar_subquery()
        connection.execute(
            update(tables.readings).where(in_series, _readings.time_ms == bindparam("at")), marks
        )


def set_aside_counts(connection: Connection) -> Sequence[Row[Any]]:
    newest_first = tables.set_aside.c.last_ms.desc()
    return connection.execute(select(tables.set_aside).order_by(newest_first)).all()


def latest(
    connection: Connection, sources: Sequence[str], by: int = 2**60, received_by: int = 2**60
) -> Sequence[Row[Any]]:
    """The newest reading of each of these sources' series, by its time and its receipt."""
    inner = tables.readings.alias().c
    known = inner.series_id == _series.id, inner.time_ms <= by, inner.received_ms <= received_by
    newest = (
        select(inner.time_ms)
        .where(*known)
        .order_by(inner.time_ms.desc())
        .limit(1)
        .scalar_subquery()
    )
    match = (_readings.series_id == _series.id) & (_readings.time_ms == newest)
    query = select(tables.series, tables.readings).join_from(tables.series, tables.readings, match)
    return connection.execute(query.where(_series.source.in_(sources))).all()


def _series_ids(connection: Connection) -> dict[tuple[str, str], int]:
    return {(row.source, row.field): row.id for row in connection.execute(select(tables.series))}


def _add(
    connection: Connection, readings: dict[tuple[int, int], Reading], received: int
) -> list[tuple[int, int]]:
    if not readings:
        return []
    # In order of key, so that two writers cannot deadlock.
    rows = [
        {
            "series_id": key[0],
            "time_ms": key[1],
            "value": readings[key].value,
            "received_ms": received,
        }
        for key in sorted(readings)
    ]
    new = insert(connection, tables.readings).on_conflict_do_nothing()
    added = connection.execute(new.returning(_readings.series_id, _readings.time_ms), rows)
    return [(series, time) for series, time in added]


def _stored_values(
    connection: Connection, keys: list[tuple[int, int]]
) -> dict[tuple[int, int], float]:
    times = defaultdict(list)
    for series, time in keys:
        times[series].append(time)
    query = select(_readings.time_ms, _readings.value)
    return {
        (series, time): value
        for series, wanted in times.items()
        for start in range(0, len(wanted), 10_000)
        for time, value in connection.execute(
            query.where(
                _readings.series_id == series, _readings.time_ms.in_(wanted[start:][:10_000])
            )
        )
    }


def _enqueue(connection: Connection, readings: list[Reading]) -> None:
    packed = [(r.source, r.quantity.field, r.time, r.value) for r in readings]
    row = {"first_ms": min(r.time for r in readings), "readings": packed}
    connection.execute(tables.inbox.insert(), row)


def _conflict(reading: Reading, stored: float) -> SetAside:
    source, quantity, time, value = reading
    detail = f"{quantity.field} at {to_text(time)} is {value:g}, but {stored:g} came first"
    return SetAside(quantity.feed, source, "conflict", detail)
