"""Storing readings, handing them to the cycle, and counting what was set aside."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import isnan
from typing import Any, NamedTuple

from pydantic_core import to_json
from sqlalchemy import Connection, Row, bindparam, delete, select, text, update

from spanwatch.base.quantities import FeedKind, Quantity
from spanwatch.base.times import to_text
from spanwatch.engine.series import SeriesTable
from spanwatch.feeds.readings import Reading, SetAside
from spanwatch.grid.network import Network
from spanwatch.store import inbox, reading_days, tables
from spanwatch.store.database import Columns, Database, insert, insert_columns
from spanwatch.store.reading_days import Key
from spanwatch.store.twins import UntimedDeduplicator

_readings = tables.recent_readings.c
_series = tables.series.c
_FEED = {quantity: quantity.feed for quantity in Quantity}
# Each takes a JSON list of keys, and looks every one up in the index.
_VALUES_ON_SQLITE = text(
    """SELECT series_id, time_ms, stored.value FROM json_each(:keys) AS wanted
    CROSS JOIN recent_readings AS stored ON series_id = json_extract(wanted.value, '$[0]')
        AND time_ms = json_extract(wanted.value, '$[1]')"""
)
_VALUES_ON_POSTGRES = text(
    """SELECT stored.* FROM json_array_elements(CAST(:keys AS json)) AS wanted, LATERAL (
        SELECT series_id, time_ms, value FROM recent_readings
        WHERE series_id = (wanted ->> 0)::int AND time_ms = (wanted ->> 1)::bigint LIMIT 1
    ) AS stored"""
)


class Receipt(NamedTuple):
    stored: int
    duplicates: int
    set_aside: list[SetAside]


class ReadingWriter:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._regions: list[str] = []
        self._region_of: dict[tuple[FeedKind, str], str] = {}
        self._ids: dict[tuple[str, Quantity], int] = {}

    def register(self, network: Network) -> None:
        series = SeriesTable(network).names
        with self._database.writing() as connection:
            names = sorted({(s, q.field) for s, q in series} - _series_ids(connection).keys())
            if names:
                new = insert(connection, tables.series).on_conflict_do_nothing()
                connection.execute(new, [{"source": s, "field": field} for s, field in names])
            ids = _series_ids(connection)
        self._ids |= {
            (source, quantity): ids[source, quantity.field] for source, quantity in series
        }
        regions = {line.id: line.region for line in network.grid.lines}
        self._region_of = {("current", line): region for line, region in regions.items()}
        self._region_of |= {("sensor", s.id): regions[s.line] for s in network.sensors.definitions}
        self._regions = network.regions

    def write(
        self,
        found: Sequence[Reading | SetAside],
        received: int,
        live_from: int = 0,
        twins: UntimedDeduplicator | None = None,
    ) -> Receipt:
        """Commit these. Of two values for one series and time, the first stands.

        Those from before `live_from` are not handed to the cycle. `twins` is for a feed that other
        processes may store too.
        """
        set_aside = [item for item in found if isinstance(item, SetAside)]
        keyed = [((self._ids[r[:2]], r.time), r) for r in found if isinstance(r, Reading)]
        marks = {(self._ids[r[:2]], r.time): r for item in set_aside if (r := item.stored)}
        with self._database.writing() as connection:
            keyed = twins.aligned(connection, keyed) if twins else keyed
            first = marks | dict(reversed(keyed))
            added = _add(connection, first, received)
            packed = _take_back_packed(connection, added)
            added = [key for key in added if key not in packed]
            values = {**packed, **{key: first[key].value for key in added}}
            marked = {first[key] for key in added if key in marks and first[key] is marks[key]}
            values |= _stored_values(connection, [key for key in first if key not in values])
            conflicts = [_conflict(r, values[key]) for key, r in keyed if r.value != values[key]]
            self._enqueue(connection, [first[key] for key in added if key[1] >= live_from])
            # A mark that came too late for its time must not set aside the value that has it.
            set_aside = [s if s.stored in marked else s._replace(stored=None) for s in set_aside]
            count_set_aside(connection, set_aside + conflicts, received)
        if twins:
            twins.committed()
        stored = len(added) - len(marked)
        return Receipt(stored, len(keyed) - stored - len(conflicts), set_aside + conflicts)

    def _enqueue(self, connection: Connection, readings: list[Reading]) -> None:
        """A line's and its sensors' readings go to its region, and a station's to every region."""
        for region in self._regions:
            own = [
                reading
                for reading in readings
                if (feed := _FEED[reading.quantity]) == "weather"
                or self._region_of.get((feed, reading.source)) == region
            ]
            inbox.add(connection, region, own)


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
                dict(
                    zip(old.keys(), (*key, len(details), time, _storable(details[-1])), strict=True)
                )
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
            update(tables.recent_readings).where(in_series, _readings.time_ms == bindparam("at")),
            marks,
        )


def set_aside_counts(connection: Connection) -> Sequence[Row[Any]]:
    newest_first = tables.set_aside.c.last_ms.desc()
    return connection.execute(select(tables.set_aside).order_by(newest_first)).all()


def latest(
    connection: Connection, sources: Sequence[str], by: int = 2**60, received_by: int = 2**60
) -> Sequence[Row[Any]]:
    """The newest reading of each of these sources' series, by its time and its receipt."""
    inner = tables.recent_readings.alias().c
    known = inner.series_id == _series.id, inner.time_ms <= by, inner.received_ms <= received_by
    newest = (
        select(inner.time_ms)
        .where(*known)
        .order_by(inner.time_ms.desc())
        .limit(1)
        .scalar_subquery()
    )
    match = (_readings.series_id == _series.id) & (_readings.time_ms == newest)
    query = select(tables.series, tables.recent_readings).where(match, _series.source.in_(sources))
    found = {row.id: row for row in connection.execute(query)}

    if packed_until := reading_days.packed_until(connection):
        settled = [series for series, row in found.items() if row.time_ms >= packed_until]
        for row in reading_days.latest(connection, sources, by, received_by, settled):
            if row.id not in found or row.time_ms > found[row.id].time_ms:
                found[row.id] = row
    return list(found.values())


def _storable(detail: str) -> str:
    """A detail may quote a message, and PostgreSQL takes neither NUL nor half a character."""
    return detail if detail.isprintable() else ascii(detail)[1:-1]


def _series_ids(connection: Connection) -> dict[tuple[str, str], int]:
    return {(row.source, row.field): row.id for row in connection.execute(select(tables.series))}


def _add(
    connection: Connection, readings: dict[tuple[int, int], Reading], received: int
) -> list[tuple[int, int]]:
    """Return the keys of the readings that were new, having added them."""
    # In order of key, so that two writers cannot deadlock.
    keys = sorted(readings)
    if not keys:
        return []
    values = [readings[key].value for key in keys]
    columns: Columns = {
        "series_id": [series for series, _ in keys],
        "time_ms": [time for _, time in keys],
        "value": [0 if isnan(value) else value for value in values],
        "received_ms": [received] * len(keys),
    }
    return insert_columns(connection, tables.recent_readings, columns)


def _take_back_packed(connection: Connection, added: list[Key]) -> Mapping[Key, float]:
    """Return the values of the readings just added that were packed already, and undo those.

    Looking before they were added would miss any that were being packed at that moment.
    """
    packed = reading_days.values(connection, added)
    if packed:
        same = _readings.series_id == bindparam("series"), _readings.time_ms == bindparam("time")
        keys = [{"series": series, "time": time} for series, time in packed]
        connection.execute(delete(tables.recent_readings).where(*same), keys)
    return packed


def _stored_values(connection: Connection, keys: list[Key]) -> dict[Key, float]:
    """Return the values of these recent readings. A broker may deliver thousands again at once."""
    if not keys:
        return {}
    statement = _VALUES_ON_SQLITE if connection.dialect.name == "sqlite" else _VALUES_ON_POSTGRES
    found = connection.execute(statement, {"keys": to_json(keys).decode()})
    return {(series, time): value for series, time, value in found}


def _conflict(reading: Reading, stored: float) -> SetAside:
    source, quantity, time, value = reading
    detail = f"{quantity.field} at {to_text(time)} is {value:g}, but {stored:g} came first"
    return SetAside(quantity.feed, source, "conflict", detail)
