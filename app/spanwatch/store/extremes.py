"""Each line's hours in `hourly_extremes`: its cycle of lowest rating, and its peaks.

They are written in the transaction that adds the ratings, so they always agree with them.
"""

from collections.abc import Iterable
from functools import cache
from typing import Any

from sqlalchemy import Connection, Insert, case, or_, tuple_

from spanwatch.base.times import HOUR
from spanwatch.engine.results import Flag
from spanwatch.engine.rows import Row
from spanwatch.store import tables
from spanwatch.store.database import bulk_insert, bulk_values

PEAKS = "current_a", "temperature_c", "temperature_upper_c"
_stored = tables.hourly_extremes.c


def add(connection: Connection, rows: Iterable[tuple[int, Row]]) -> None:
    """Fold some new rows, each with its line's id, into their hours."""
    by_hours: dict[tuple[int, int], list[Row]] = {}
    for line_id, row in rows:
        by_hours.setdefault((line_id, row.time // HOUR * HOUR), []).append(row)
    backfilled = Flag.BACKFILLED.word
    records = []
    for (line_id, start), cycles in sorted(by_hours.items()):
        worst = worst_of(cycles)
        records.append(
            {
                "line_id": line_id,
                "start_ms": start,
                "lowest_ms": worst.time,
                "lowest_a": worst.continuous_a,
                "current_a": worst.current_a,
                "temperature_c": worst.temperature_c,
                "temperature_upper_c": worst.temperature_upper_c,
                "clearance_margin_m": worst.clearance_margin_m,
                "has_backfilled": any(backfilled in row.quality for row in cycles),
            }
        )
    if records:
        connection.execute(_folding(connection.dialect.name), bulk_values(connection, records))


def worst_of(rows: list[Row]) -> Row:
    """Return the first row of lowest continuous rating, with the peaks and clearance of all."""
    if len(rows) == 1:
        return rows[0]

    def known(name: str) -> list[float]:
        """Return one field of the rows that have it."""
        return [value for row in rows if (value := getattr(row, name)) is not None]

    peaks: dict[str, Any] = {name: max(known(name), default=None) for name in PEAKS}
    lowest = min(rows, key=lambda row: (row.continuous_a, row.time))
    least_clearance_m = min(known("clearance_margin_m"), default=None)
    return lowest._replace(clearance_margin_m=least_clearance_m, **peaks)


@cache
def _folding(dialect: str) -> Insert:
    """Return the statement that adds hours, or changes those in which a new one goes further."""
    statement = bulk_insert(dialect, tables.hourly_extremes)
    new = statement.excluded
    is_lower = tuple_(new.lowest_a, new.lowest_ms) < tuple_(_stored.lowest_a, _stored.lowest_ms)
    goes_further: dict[str, Any] = {"lowest_a": is_lower, "lowest_ms": is_lower}
    for name in (*PEAKS, "clearance_margin_m"):
        is_beyond = new[name] > _stored[name] if name in PEAKS else new[name] < _stored[name]
        goes_further[name] = is_beyond | (_stored[name].is_(None) & new[name].is_not(None))
    goes_further["has_backfilled"] = new.has_backfilled & ~_stored.has_backfilled
    return statement.on_conflict_do_update(
        index_elements=[_stored.line_id, _stored.start_ms],
        set_={
            name: case((condition, new[name]), else_=_stored[name])
            for name, condition in goes_further.items()
        },
        where=or_(*goes_further.values()),
    )
