"""Deleting what has passed its time, in transactions too short to hold up a cycle."""

from collections.abc import Callable, Iterator
from typing import Any

from sqlalchemy import ColumnElement, Table, delete, func, select, true

from spanwatch.store import ratings, tables
from spanwatch.store.database import Database

_ROWS_AT_ONCE = 2000


def prune(database: Database, recent: int, archived: int, give_way: Callable[[], None]) -> int:
    """Delete detail from before `recent`, and records from before `archived`. Returns the rows.

    What was imported is counted from its import.
    """
    with database.reading() as connection:
        imported, _ = ratings.load_snapshot(connection, ratings.IMPORTED) or (0, b"")
    keep_imported, rated = imported >= recent, tables.ratings.c
    plans = [
        (tables.readings, recent, tables.readings.c.received_ms < recent),
        (
            tables.ratings,
            recent,
            ~rated.quality.contains("backfilled") if keep_imported else true(),
        ),
        (tables.sensor_comparisons, 0 if keep_imported else recent, true()),
        (tables.hours, 0 if keep_imported else archived, true()),
        (tables.issued_forecasts, archived, true()),
    ]
    deleted = 0
    for table, before, condition in plans:
        for statement in _batches(database, table, before, condition):
            give_way()
            with database.writing() as connection:
                deleted += connection.execute(statement).rowcount
    ends = {tables.alarms: "cleared_ms", tables.overrides: "end_ms", tables.shelves: "end_ms"}
    for table, end in ends.items():
        some = select(table.c.id).where(table.c[end] < archived).limit(_ROWS_AT_ONCE)
        count = _ROWS_AT_ONCE
        while count == _ROWS_AT_ONCE:
            give_way()
            with database.writing() as connection:
                count = connection.execute(delete(table).where(table.c.id.in_(some))).rowcount
            deleted += count
    return deleted


def _batches(
    database: Database, table: Table, before: int, condition: ColumnElement[bool]
) -> Iterator[Any]:
    """Each table's key is an owner and a time, so each owner's oldest rows lie together."""
    owner, time = table.primary_key.columns
    # The index is followed from owner to owner, as DISTINCT would read every row.
    owners = select(func.min(owner).label("name")).cte(recursive=True)
    following = select(func.min(owner)).where(owner > owners.c.name).scalar_subquery()
    owners = owners.union_all(select(following).where(owners.c.name.is_not(None)))
    oldest = select(func.min(time)).where(owner == owners.c.name).scalar_subquery()
    with database.reading() as connection:
        due = connection.scalars(select(owners.c.name).where(oldest < before)).all()
    for name in due:
        old, full = (owner == name, time < before, condition), True
        while full:
            with database.reading() as connection:
                some = select(time).where(*old).order_by(time).limit(_ROWS_AT_ONCE)
                times = connection.scalars(some).all()
            full = len(times) == _ROWS_AT_ONCE
            if times:
                yield delete(table).where(*old, time <= times[-1])
