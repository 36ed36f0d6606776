"""On PostgreSQL, a series' readings of a past day are packed into one row of arrays.

A row and its index entry cost 100 bytes there, which is many times what the reading does. The view
`readings` shows packed and recent ones alike. SQLite's rows are small as they are.
"""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from sqlalchemy import Connection, Row, delete, func, select, text

from spanwatch.base.times import DAY
from spanwatch.store import tables

Key: TypeAlias = tuple[int, int]  # a series and a time
_days = tables.reading_days.c

_LAST_DAY = select(func.max(_days.day_ms))
_PACK = text(
    """
    WITH moved AS (
        DELETE FROM recent_readings
        WHERE series_id = ANY(:series) AND time_ms >= :day AND time_ms < :next_day RETURNING *
    )
    INSERT INTO reading_days AS packed
        (series_id, day_ms, last_received_ms, offsets_ms, readings, delays_ms, set_aside)
    SELECT series_id, :day, max(received_ms), array_agg((time_ms - :day)::int), array_agg(value),
        array_agg(received_ms - time_ms), array_agg(set_aside)
    FROM moved GROUP BY series_id
    ON CONFLICT (series_id, day_ms) DO UPDATE SET
        last_received_ms = greatest(packed.last_received_ms, excluded.last_received_ms),
        offsets_ms = packed.offsets_ms || excluded.offsets_ms,
        readings = packed.readings || excluded.readings,
        delays_ms = packed.delays_ms || excluded.delays_ms,
        set_aside = packed.set_aside || excluded.set_aside
    """
)
_VALUES = text(
    """
    SELECT series_id, day_ms + offset_ms, value
    FROM unnest(CAST(:series AS int[]), CAST(:days AS bigint[])) AS wanted (series_id, day_ms)
    JOIN reading_days USING (series_id, day_ms),
        unnest(offsets_ms, readings) AS packed (offset_ms, value)
    """
)
_LATEST = text(
    """
    SELECT id, source, field, newest.* FROM series, LATERAL (
        SELECT series_id, of_day.* FROM reading_days, LATERAL (
            SELECT day_ms + offset_ms AS time_ms, value,
                day_ms + offset_ms + delay_ms AS received_ms, reason AS set_aside
            FROM unnest(offsets_ms, readings, delays_ms, set_aside)
                AS packed (offset_ms, value, delay_ms, reason)
            WHERE day_ms + offset_ms <= :by AND day_ms + offset_ms + delay_ms <= :received_by
            ORDER BY offset_ms DESC LIMIT 1
        ) AS of_day
        WHERE series_id = id AND day_ms <= :by ORDER BY day_ms DESC LIMIT 1
    ) AS newest
    WHERE source = ANY(:sources) AND NOT id = ANY(CAST(:settled AS int[]))
    """
)


def pack(connection: Connection, series: Sequence[int], day: int) -> None:
    """Move these series' readings of one day out of `recent_readings`."""
    connection.execute(_PACK, {"series": list(series), "day": day, "next_day": day + DAY})


def packed_until(connection: Connection) -> int:
    """Return the time from which no reading is packed."""
    if connection.dialect.name == "sqlite":
        return 0
    last_day = connection.scalar(_LAST_DAY)
    return 0 if last_day is None else int(last_day) + DAY


def values(connection: Connection, keys: Sequence[Key]) -> Mapping[Key, float]:
    """Return the values of those of these readings that are packed."""
    until = packed_until(connection)
    wanted = {key for key in keys if key[1] < until}
    if not wanted:
        return {}
    series, days = zip(*{(series, time // DAY * DAY) for series, time in wanted}, strict=True)
    found = connection.execute(_VALUES, {"series": list(series), "days": list(days)})
    return {(series, time): value for series, time, value in found if (series, time) in wanted}


def latest(
    connection: Connection, sources: Sequence[str], by: int, received_by: int, settled: list[int]
) -> Sequence[Row[Any]]:
    """Return the newest packed reading of each of these sources' series but the `settled` ones."""
    wanted = {"sources": list(sources), "by": by, "received_by": received_by, "settled": settled}
    return connection.execute(_LATEST, wanted).all()


def discard(connection: Connection, day: int, received_before: int) -> int:
    """Return how many series' readings of one day were deleted. None came at that time or later."""
    old = _days.day_ms == day, _days.last_received_ms < received_before
    return connection.execute(delete(tables.reading_days).where(*old)).rowcount
