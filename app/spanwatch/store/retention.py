"""Deleting what has passed its time, and packing past readings, without holding up a cycle."""

import logging
from collections.abc import Callable, Iterator
from typing import Any

from sqlalchemy import ColumnElement, Table, delete, func, select, true
from sqlalchemy.exc import OperationalError

from spanwatch.base.arrays import blocks
from spanwatch.base.times import DAY, HOUR, to_text
from spanwatch.store import partitions, reading_days, snapshots, tables
from spanwatch.store.database import Database, cause

_ROWS_AT_ONCE = 2000
_SERIES_PACKED_AT_ONCE = 50
# By then a day's late readings have come, and the cycles have marked those that they set aside.
_PACKED_AFTER_MS = 6 * HOUR
_extremes = tables.hourly_extremes.c
log = logging.getLogger(__name__)


class Pruner:
    def __init__(self, database: Database, give_way: Callable[[], None]) -> None:
        """Prepare one round. `give_way` is called before each transaction, and may raise."""
        self._database = database
        self._give_way = give_way
        self.deleted_rows = 0
        self.dropped_days = 0

    def pack_readings(self, now: int) -> None:
        """Pack every day of readings that is over, the oldest first."""
        if not self._database.is_shared:
            return
        until = (now - _PACKED_AFTER_MS) // DAY * DAY
        while oldest := self._oldest_times(tables.recent_readings, until):
            day = min(oldest.values()) // DAY * DAY
            series = [each for each, time in oldest.items() if time < day + DAY]
            for block in blocks(len(series), _SERIES_PACKED_AT_ONCE):
                self._give_way()
                with self._database.writing() as connection:
                    reading_days.pack(connection, series[block], day)

    def prune(self, recent: int, archived: int) -> None:
        """Delete the days of detail that ended by `recent`, and records from before `archived`.

        What was imported is counted from its import.
        """
        with self._database.reading() as connection:
            imported, _ = snapshots.load(connection, snapshots.IMPORTED) or (0, b"")
        keep_imported = imported >= recent
        self._prune_readings(recent)
        self._prune_ratings(recent // DAY * DAY, keep_imported)
        if not keep_imported:
            self._delete_before(tables.sensor_comparisons, recent)
            self._delete_before(tables.hours, archived)
        self._delete_before(tables.issued_forecasts, archived)
        for end in (tables.alarms.c.cleared_ms, tables.overrides.c.end_ms, tables.shelves.c.end_ms):
            numbers = end.table.c.id
            some = select(numbers).where(end < archived).limit(_ROWS_AT_ONCE)
            while self._delete(delete(end.table).where(numbers.in_(some))) == _ROWS_AT_ONCE:
                pass

    def _prune_readings(self, before: int) -> None:
        """Delete the readings that are older than a time, and were received before it too."""
        if not self._database.is_shared:
            recent = tables.recent_readings
            self._delete_before(recent, before, recent.c.received_ms < before)
            return
        day_ms = tables.reading_days.c.day_ms
        with self._database.reading() as connection:
            days = connection.scalars(select(day_ms).where(day_ms <= before - DAY).distinct()).all()
        for day in days:
            self._give_way()
            with self._database.writing() as connection:
                self.deleted_rows += reading_days.discard(connection, day, before)

    def _prune_ratings(self, before: int, keep_imported: bool) -> None:
        """Delete the ratings from before a midnight, but for hours that may have been imported."""
        is_spared = _extremes.has_backfilled & keep_imported
        # Readers find the cycles through their hours, so an hour must not outlast its cycles.
        self._delete_before(tables.hourly_extremes, before, ~is_spared)
        if self._database.is_shared:
            all_were_dropped = self._drop_days(before, keep_imported)
            if not all_were_dropped or not keep_imported:
                return
        # That leaves SQLite, and the days that have imported hours beside others.
        cycles = tables.cycle_ratings.c
        its_line = _extremes.line_id == cycles.line_id
        its_start = _extremes.start_ms == cycles.time_ms // HOUR * HOUR
        hour_is_spared = select(_extremes.line_id).where(its_line, its_start, is_spared).exists()
        self._delete_before(tables.cycle_ratings, before, ~hour_is_spared)

    def _drop_days(self, before: int, keep_imported: bool) -> bool:
        """Return whether every partition that is due could be dropped. It stops at a failure."""
        with self._database.reading() as connection:
            days = {day for day in partitions.days(connection) if day < before}
            if days and keep_imported:
                spared = select(_extremes.start_ms // DAY * DAY).distinct()
                days -= set(connection.scalars(spared.where(_extremes.has_backfilled)))
        return all(self._drop(day) for day in sorted(days))

    def _drop(self, day: int) -> bool:
        """Return whether a day's partition could be dropped."""
        self._give_way()
        try:
            with self._database.writing() as connection:
                partitions.drop(connection, day)
        except OperationalError as error:
            log.info("the ratings of %s will be dropped later: %s", to_text(day), cause(error))
            return False
        self.dropped_days += 1
        return True

    def _delete_before(
        self, table: Table, before: int, condition: ColumnElement[bool] | None = None
    ) -> None:
        """Delete the old rows of a table whose key is an owner and a time."""
        for statement in self._batches(table, before, true() if condition is None else condition):
            self._delete(statement)

    def _delete(self, statement: Any) -> int:
        """Return how many rows a statement deleted, in a transaction of its own."""
        self._give_way()
        with self._database.writing() as connection:
            count: int = connection.execute(statement).rowcount
        self.deleted_rows += count
        return count

    def _batches(self, table: Table, before: int, condition: ColumnElement[bool]) -> Iterator[Any]:
        """Yield statements that each delete some of one owner's oldest rows."""
        owner, time = table.primary_key.columns
        for name in self._oldest_times(table, before):
            old = owner == name, time < before, condition
            is_full = True
            while is_full:
                with self._database.reading() as connection:
                    some = select(time).where(*old).order_by(time).limit(_ROWS_AT_ONCE)
                    times = connection.scalars(some).all()
                is_full = len(times) == _ROWS_AT_ONCE
                if times:
                    yield delete(table).where(*old, time <= times[-1])

    def _oldest_times(self, table: Table, before: int) -> dict[Any, int]:
        """Return the time of each owner's oldest row, for those that have any before a time."""
        owner, time = table.primary_key.columns
        is_old = time < before
        # The index is followed from owner to owner, as DISTINCT would read every row.
        owners = select(func.min(owner).label("name")).cte(recursive=True)
        following = select(func.min(owner)).where(owner > owners.c.name).scalar_subquery()
        owners = owners.union_all(select(following).where(owners.c.name.is_not(None)))
        oldest = select(func.min(time)).where(owner == owners.c.name, is_old).scalar_subquery()
        with self._database.reading() as connection:
            found = connection.execute(select(owners.c.name, oldest))
            return {name: first for name, first in found if first is not None}
