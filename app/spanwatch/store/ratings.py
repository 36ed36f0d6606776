"""What cycles store: each line's history, its latest state, and the engine's snapshot."""

from collections.abc import Container, Sequence
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Connection, Select, delete, func, select, update

from spanwatch.base.array_types import CableModes
from spanwatch.base.arrays import Array
from spanwatch.base.times import HOUR
from spanwatch.engine.ageing import Ageing, no_ageing
from spanwatch.engine.results import ElementStates, SpanStates
from spanwatch.engine.rows import Row
from spanwatch.grid.elements.cables import CableSections
from spanwatch.grid.network import Network
from spanwatch.physics.cables.ladder import MODES
from spanwatch.store import tables
from spanwatch.store.database import insert, insert_new, upsert

_ratings, _states, _engine = tables.ratings.c, tables.line_states.c, tables.engine_state.c
# The name of the snapshot, which is empty, whose time is that of the last import.
IMPORTED = "imported"
_COLUMNS = [f"{column.name}" for column in _ratings]  # plain text is far quicker to serialise
# One statement of binary arrays, as a statement for each line takes five times as long.
_REPLACE_STATES = """
    INSERT INTO line_states (line, time_ms, valid_until_ms, spans, elements)
    SELECT * FROM unnest(%s::text[], %s::bigint[], %s::bigint[], %b::bytea[], %b::bytea[])
    ON CONFLICT (line) DO UPDATE SET time_ms = excluded.time_ms, spans = excluded.spans,
        valid_until_ms = excluded.valid_until_ms, elements = excluded.elements
"""


class Overtaken(Exception):
    """The stored state is not the one that this cycle started from."""


class Published(NamedTuple):
    row: Row
    voltage_kv: float
    grid_version: str
    valid_until: int | None = None  # known for a line's latest only


class Live(NamedTuple):
    """A line's latest cycle."""

    published: Published
    spans: SpanStates
    elements: ElementStates
    modes: CableModes  # by elements; a cable's state
    ageing: Ageing


def load_snapshot(connection: Connection, name: str) -> tuple[int, bytes] | None:
    query = select(_engine.time_ms, _engine.snapshot).where(_engine.name == name)
    row = connection.execute(query).first()
    return None if row is None else (row.time_ms, row.snapshot)


def load_snapshots(connection: Connection, prefix: str, since: int) -> list[tuple[int, bytes]]:
    """Those whose names begin so and that are no older than a time, the newest first."""
    wanted = _engine.name.startswith(prefix), _engine.time_ms >= since
    query = select(_engine.time_ms, _engine.snapshot).where(*wanted)
    return [*map(tuple, connection.execute(query.order_by(_engine.time_ms.desc())))]


def keep_snapshot(connection: Connection, name: str, time: int, snapshot: bytes) -> None:
    """In place of any of that name."""
    upsert(connection, tables.engine_state, [{"name": name, "time_ms": time, "snapshot": snapshot}])


def save_snapshot(
    connection: Connection, name: str, previous: int | None, time: int, snapshot: bytes
) -> None:
    """Replace the snapshot of the `previous` time. Two engines can never both follow one cycle."""
    values = {"name": name, "time_ms": time, "snapshot": snapshot}
    first = insert(connection, tables.engine_state).on_conflict_do_nothing()
    later = update(tables.engine_state).where(_engine.name == name, _engine.time_ms == previous)
    statement = first if previous is None else later
    if connection.execute(statement.values(values).returning(_engine.name)).first() is None:
        raise Overtaken


def add_history(connection: Connection, published: Sequence[Published]) -> None:
    values = (
        (*row[:-1], " ".join(row.quality), voltage_kv, version)
        for row, voltage_kv, version, _ in published
    )
    rows = [dict(zip(_COLUMNS, each, strict=True)) for each in values]
    insert_new(connection, tables.ratings, rows)


def rated_hours(connection: Connection, start: int, end: int) -> set[tuple[str, int]]:
    """Each line, with each hour since 1970 about these times in which it has a rating."""
    about = _ratings.time_ms.between(start - HOUR, end + HOUR)
    query = select(_ratings.line, _ratings.time_ms // HOUR).where(about).distinct()
    return {(line, hour) for line, hour in connection.execute(query)}


def replace_states(
    connection: Connection,
    network: Network,
    time: int,
    valid_until: int,
    spans: SpanStates,
    elements: ElementStates,
    cables: CableModes,
    ageing: Ageing,
) -> None:
    """The states are of one cycle. Only a line that has been hot has rows for its ageing."""
    aged = np.vstack(ageing).astype("<f4")
    has_aged = np.logical_or.reduceat(ageing.hours[0] > 0, network.span_bounds[:-1]).tolist()
    packed, others = np.array(spans, dtype="<f4"), network.series_elements
    modes = np.zeros((MODES, others.line.size))
    sections = others.of_kind(CableSections)
    modes[:, sections.numbers] = cables.T
    rest = np.vstack([elements.continuous_a, *elements[2:], elements.emergency_a, modes]).astype(
        "<f4"
    )
    with_cables = set(sections.line.tolist())
    rows = [
        {
            "line": line,
            "time_ms": time,
            "valid_until_ms": valid_until,
            "spans": packed[:, network.spans_of(number)].tobytes()
            + (aged[:, network.spans_of(number)].tobytes() if has_aged[number] else b""),
            "elements": rest[
                : None if number in with_cables else -MODES,
                others.bounds[number] : others.bounds[number + 1],
            ].tobytes(),
        }
        for line, number in network.line_index.items()
    ]
    if connection.dialect.name == "sqlite":
        upsert(connection, tables.line_states, rows)
    else:
        columns = zip(*(row.values() for row in rows), strict=True)
        connection.exec_driver_sql(_REPLACE_STATES, tuple(map(list, columns)))


def drop_states(connection: Connection, kept: Container[str]) -> list[str]:
    """Forget the latest state of every other line, and return those lines."""
    gone = sorted(line for line in connection.scalars(select(_states.line)) if line not in kept)
    for line in gone:
        connection.execute(delete(tables.line_states).where(_states.line == line))
    return gone


def latest(connection: Connection, line: str | None = None) -> dict[str, Published]:
    """Of one line, or of all."""
    query = _with_state(select(tables.ratings, _states.valid_until_ms), line)
    return {found.line: _published(found) for found in connection.execute(query)}


def latest_in_full(connection: Connection, network: Network, line: str) -> Live | None:
    """None unless it is of this grid."""
    query = _with_state(
        select(tables.ratings, _states.valid_until_ms, _states.spans, _states.elements), line
    )
    found, number = connection.execute(query).first(), network.line_index[line]
    if found is None or found.grid_version != network.version:
        return None
    stored = np.frombuffer(found.spans, "<f4").reshape(-1, len(network.grid.lines[number].sites))
    spans, ageing = _span_states(stored)
    count = np.diff(network.series_elements.bounds[number : number + 2])[0]
    rows = np.frombuffer(found.elements, "<f4").reshape(-1, count).astype(float)
    plain = len(ElementStates._fields) - 1
    end = plain + len(network.grid.rating.emergency_minutes)
    elements = ElementStates(rows[0], rows[plain:end], *rows[1:plain])
    return Live(_published(found[:-2]), spans, elements, rows[end:].T, ageing)


def span_temperatures(connection: Connection, network: Network, now: int) -> dict[str, Array]:
    """Of the lines whose latest cycle is of this grid, and still valid."""
    query = _with_state(select(_states.line, _states.spans), None)
    current = _states.valid_until_ms >= now, _ratings.grid_version == network.version
    sizes, field = np.diff(network.span_bounds), SpanStates._fields.index("temperature_c")
    return {
        line: np.frombuffer(spans, "<f4").reshape(-1, sizes[network.line_index[line]])[field]
        for line, spans in connection.execute(query.where(*current))
    }


def last_by(connection: Connection, line: str, time: int) -> Published | None:
    query = select(tables.ratings).where(_ratings.line == line, _ratings.time_ms <= time)
    found = connection.execute(query.order_by(_ratings.time_ms.desc()).limit(1)).first()
    return None if found is None else _published(found)


def snapshot_times(connection: Connection) -> dict[str, int]:
    return {r.name: r.time_ms for r in connection.execute(select(_engine.name, _engine.time_ms))}


def limits(connection: Connection, line: str, start: int, end: int) -> Sequence[Any]:
    """For each element that has limited: its kind and id, the cycles, and the mean amps freed."""
    element, cycles = (_ratings.limited_by_kind, _ratings.limited_by_id), func.count()
    query = select(*element, cycles, func.avg(_ratings.freed_a)).group_by(*element)
    within = _ratings.line == line, _ratings.time_ms.between(start, end - 1)
    return connection.execute(query.where(*within).order_by(cycles.desc(), *element)).all()


def history(
    connection: Connection, line: str, start: int, end: int, resolution: int | None, limit: int
) -> tuple[list[Published], int | None]:
    """Up to `limit` rows from `start` until before `end`, and where the next page starts."""
    if (first := _first_time(connection, line, start, end)) is None:
        return [], None
    within = [_ratings.line == line, _ratings.time_ms >= first]
    if resolution is None:
        query = select(tables.ratings).where(*within, _ratings.time_ms < end)
        rows = [
            *map(_published, connection.execute(query.order_by(_ratings.time_ms).limit(limit + 1)))
        ]
        return rows[:limit], rows[limit].row.time if len(rows) > limit else None
    stop = min(end, (first // resolution + limit) * resolution)
    query = _worst_of_periods([*within, _ratings.time_ms < stop], resolution)
    return [*map(_published, connection.execute(query))], _first_time(connection, line, stop, end)


def _worst_of_periods(conditions: list[Any], resolution: int) -> Select[Any]:
    """For each period: its cycle of lowest rating, with its peak temperature and current."""
    period = _ratings.time_ms // resolution * resolution
    peaks = {
        "time_ms": period,
        "clearance_margin_m": func.min(_ratings.clearance_margin_m).over(partition_by=period),
        **{
            name: func.max(_ratings[name]).over(partition_by=period)
            for name in ("current_a", "temperature_c", "temperature_upper_c")
        },
    }
    rank = func.row_number().over(
        partition_by=period, order_by=[_ratings.continuous_a, _ratings.time_ms]
    )
    columns = [peaks.get(name, _ratings[name]).label(name) for name in _COLUMNS]
    ranked = select(*columns, rank.label("rank")).where(*conditions).subquery().c
    return (
        select(*(ranked[name] for name in _COLUMNS))
        .where(ranked.rank == 1)
        .order_by(ranked.time_ms)
    )


def _first_time(connection: Connection, line: str, start: int, end: int) -> int | None:
    query = select(func.min(_ratings.time_ms)).where(_ratings.line == line)
    first: int | None = connection.scalar(query.where(_ratings.time_ms.between(start, end - 1)))
    return first


def _with_state(query: Select[*tuple[Any, ...]], line: str | None) -> Select[*tuple[Any, ...]]:
    match = (_ratings.line == _states.line) & (_ratings.time_ms == _states.time_ms)
    query = query.select_from(tables.line_states).join(tables.ratings, match)
    return query if line is None else query.where(_states.line == line)


def _published(found: Sequence[Any]) -> Published:
    size = len(Row._fields)
    row = Row._make(found[:size])
    row = row._replace(
        emergency_a=_by_minutes(row.emergency_a),
        firm_a=row.firm_a and _by_minutes(row.firm_a),
        quality=tuple(found[size - 1].split()),
    )
    return Published(row, *found[size:])


def _by_minutes(stored: dict[Any, float]) -> dict[int, float]:
    """Return ratings by their durations, which JSON keeps as text."""
    return {int(minutes): amps for minutes, amps in stored.items()}


def _span_states(stored: Array) -> tuple[SpanStates, Ageing]:
    """Return the states and the ageing of one line's spans, from their stored rows.

    An earlier release stored fewer fields, and those that it lacks are NaN. Only a line that has
    been hot has rows for its ageing, which follow the others and outnumber the fields added since.
    """
    fields = len(SpanStates._fields)
    spans = stored.shape[1]
    ageing = no_ageing(spans)
    if len(stored) > fields:
        stored, aged = np.split(stored, [-len(np.vstack(ageing))])
        ageing = Ageing(hours=aged[:-1].astype(float), strength=aged[-1].astype(float))
    states = np.full((fields, spans), np.nan)
    states[: len(stored)] = stored
    return SpanStates(*states), ageing
