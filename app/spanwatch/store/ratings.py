"""Reading each line's published ratings, through the view `ratings`.

Each query names a span of time, so that PostgreSQL looks only at those days' partitions.
"""

from collections.abc import Sequence
from itertools import groupby
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, FromClause, Select, func, select, true

from spanwatch.base.times import HOUR
from spanwatch.engine.rows import Row
from spanwatch.store import extremes, tables

_ratings = tables.ratings.c
_labels = tables.labels.c
_hours = tables.hourly_extremes.c
# Those from which `published_of` makes its record.
_COLUMNS = [column for column in _ratings if column.name != "line_id"]


class Published(NamedTuple):
    row: Row
    voltage_kv: float
    grid_version: str
    valid_until: int | None = None  # known for a line's latest only


def published_of(found: Sequence[Any]) -> Published:
    """Return the record of a row of the view, which may be followed by its `valid_until`."""
    size = len(Row._fields)
    row = Row._make(found[:size])
    row = row._replace(
        emergency_a=_by_minutes(row.emergency_a),
        firm_a=row.firm_a and _by_minutes(row.firm_a),
        quality=tuple(found[size - 1].split()),
    )
    return Published(row, *found[size:])


def one_for_each(
    connection: Connection,
    owners: FromClause,
    line_id: ColumnElement[int],
    time: ColumnElement[int],
    within: ColumnElement[bool],
) -> Select[*tuple[Any, ...]]:
    """Return a query of the rating that each row of another table names by a line and a time."""
    is_named = (_ratings.line_id == line_id) & (_ratings.time_ms == time) & within
    if connection.dialect.name == "sqlite":
        return select(*_COLUMNS).select_from(owners.join(tables.ratings, is_named))
    # The LIMIT makes PostgreSQL look each one up. It would otherwise read all of a line's days.
    named = select(*_COLUMNS).where(is_named).limit(1).lateral()
    return select(named).select_from(owners.join(named, true()))


def rated_hours(connection: Connection, start: int, end: int) -> set[tuple[str, int]]:
    """Return each line, with each hour since 1970 about these times in which it has a rating."""
    query = select(_labels.label, _hours.start_ms // HOUR).where(
        _labels.id == _hours.line_id, _hours.start_ms.between(start - 2 * HOUR, end + HOUR)
    )
    return {(line, hour) for line, hour in connection.execute(query)}


def last_by(connection: Connection, line: str, time: int) -> Published | None:
    """Return the last rating that a line had been given by a time, if that is kept."""
    line_id = _id_of(connection, line)
    # The last hour that had begun may have no cycle so early.
    begun = select(_hours.start_ms).where(_hours.line_id == line_id, _hours.start_ms <= time)
    starts = connection.scalars(begun.order_by(_hours.start_ms.desc()).limit(2)).all()
    if not starts:
        return None
    query = select(*_COLUMNS).where(_of_line(line_id, starts[-1], time + 1))
    found = connection.execute(query.order_by(_ratings.time_ms.desc()).limit(1)).first()
    return None if found is None else published_of(found)


def limits(connection: Connection, line: str, start: int, end: int) -> Sequence[Any]:
    """Return each element that has limited: its kind and id, its cycles and the mean amps freed."""
    element = _ratings.limited_by_kind, _ratings.limited_by_id
    cycles = func.count()
    query = select(*element, cycles, func.avg(_ratings.freed_a)).group_by(*element)
    query = query.where(_of_line(_id_of(connection, line), start, end))
    return connection.execute(query.order_by(cycles.desc(), *element)).all()


def history(
    connection: Connection, line: str, start: int, end: int, resolution: int | None, limit: int
) -> tuple[list[Published], int | None]:
    """Return up to `limit` rows from `start` until before `end`, and where the next page starts.

    With a `resolution`, each period has its cycle of lowest rating, with the period's peaks.
    """
    line_id = _id_of(connection, line)
    first = _first_time(connection, line_id, start, end)
    if first is None:
        return [], None
    if resolution is None:
        query = select(*_COLUMNS).where(_of_line(line_id, first, end))
        found = connection.execute(query.order_by(_ratings.time_ms).limit(limit + 1))
        rows = [published_of(each) for each in found]
        return rows[:limit], rows[limit].row.time if len(rows) > limit else None

    stop = min(end, (first // resolution + limit) * resolution)
    if resolution % HOUR:
        worst = _worst_of_cycles(connection, line_id, first, stop, resolution)
    else:
        worst = _worst_of_hours(connection, line_id, first, stop)
    periods = groupby(worst, lambda each: each.row.time // resolution * resolution)
    rows = [_worst_of_period(period, list(own)) for period, own in periods]
    return rows, _first_time(connection, line_id, stop, end)


def _worst_of_period(start: int, parts: list[Published]) -> Published:
    """Return a period's row, stamped with its start, from the worst of each of its parts."""
    worst = extremes.worst_of([part.row for part in parts])
    source = next(part for part in parts if part.row.time == worst.time)
    return source._replace(row=worst._replace(time=start))


def _worst_of_hours(
    connection: Connection, line_id: int | None, start: int, end: int
) -> list[Published]:
    """Return each hour's cycle of lowest rating, with its peaks. Only the ends need every cycle."""
    whole_from = min(-(-start // HOUR) * HOUR, end)
    whole_until = max(end // HOUR * HOUR, whole_from)
    peaks = [*extremes.PEAKS, "clearance_margin_m"]
    within = _ratings.time_ms.between(whole_from, whole_until - 1)
    query = one_for_each(
        connection, tables.hourly_extremes, _hours.line_id, _hours.lowest_ms, within
    )
    query = query.with_only_columns(
        *(_hours[each.name] if each.name in peaks else each for each in query.selected_columns)
    )
    query = query.where(
        _hours.line_id == line_id, _hours.start_ms.between(whole_from, whole_until - 1)
    )
    return [
        *_worst_of_cycles(connection, line_id, start, whole_from, HOUR),
        *map(published_of, connection.execute(query.order_by(_hours.start_ms))),
        *_worst_of_cycles(connection, line_id, whole_until, end, HOUR),
    ]


def _worst_of_cycles(
    connection: Connection, line_id: int | None, start: int, end: int, resolution: int
) -> list[Published]:
    """Return each period's cycle of lowest rating, with its peaks, by reading all its cycles."""
    if start >= end:
        return []
    period = _ratings.time_ms // resolution
    order = [_ratings.continuous_a, _ratings.time_ms]
    ranked = (
        select(
            _ratings.line_id,
            _ratings.time_ms,
            func.row_number().over(partition_by=period, order_by=order).label("rank"),
            func.min(_ratings.clearance_margin_m)
            .over(partition_by=period)
            .label("clearance_margin_m"),
            *(
                func.max(_ratings[name]).over(partition_by=period).label(name)
                for name in extremes.PEAKS
            ),
        )
        .where(_of_line(line_id, start, end))
        .subquery()
    )
    within = _ratings.time_ms.between(start, end - 1)
    query = one_for_each(connection, ranked, ranked.c.line_id, ranked.c.time_ms, within)
    query = query.with_only_columns(
        *(ranked.c.get(each.name, each) for each in query.selected_columns)
    )
    found = connection.execute(query.where(ranked.c.rank == 1).order_by(ranked.c.time_ms))
    return [published_of(each) for each in found]


def _first_time(connection: Connection, line_id: int | None, start: int, end: int) -> int | None:
    """Return the time of a line's first cycle from `start` until before `end`, if it has one."""
    # The first hour that had not ended may have no cycle so late.
    hours = select(_hours.start_ms).where(_hours.line_id == line_id, _hours.start_ms > start - HOUR)
    starts = connection.scalars(hours.order_by(_hours.start_ms).limit(2)).all()
    if not starts:
        return None
    cycles = tables.cycle_ratings.c
    within = cycles.time_ms.between(max(start, starts[0]), min(end, starts[-1] + HOUR) - 1)
    first: int | None = connection.scalar(
        select(func.min(cycles.time_ms)).where(cycles.line_id == line_id, within)
    )
    return first


def _id_of(connection: Connection, line: str) -> int | None:
    """Return the id of a line's label, or None if it has never been rated."""
    line_id: int | None = connection.scalar(select(_labels.id).where(_labels.label == line))
    return line_id


def _of_line(line_id: int | None, start: int, end: int) -> ColumnElement[bool]:
    """Return the condition for a line's ratings from `start` until before `end`."""
    return (_ratings.line_id == line_id) & _ratings.time_ms.between(start, end - 1)


def _by_minutes(stored: dict[Any, float]) -> dict[int, float]:
    """Return ratings by their durations, which JSON keeps as text."""
    return {int(minutes): float(amps) for minutes, amps in stored.items()}
