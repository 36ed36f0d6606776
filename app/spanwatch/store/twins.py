"""A reading without a time that several processes receive, and that each stamps for itself."""

from collections import defaultdict
from typing import TypeAlias

from sqlalchemy import Connection, func, select

from spanwatch.base.times import SECOND
from spanwatch.feeds.readings import Arrival, Reading
from spanwatch.store import tables

_Key: TypeAlias = tuple[int, int]  # a series and a time
_LOCK, _APART = 0x5457494E, 3 * SECOND
_readings = tables.recent_readings.c


class UntimedDeduplicator:
    """Gives such a reading the time of another process's copy, so that it is stored once."""

    def __init__(self) -> None:
        self._taken: set[_Key] = set()  # by the readings that this process has had
        self._pending: set[_Key] = set()

    def aligned(
        self, connection: Connection, keyed: list[tuple[_Key, Reading]]
    ) -> list[tuple[_Key, Reading]]:
        self._pending = set()
        if not (untimed := [key for key, reading in keyed if isinstance(reading.time, Arrival)]):
            return keyed
        connection.execute(select(func.pg_advisory_xact_lock(_LOCK)))
        since, until = min(t for _, t in untimed) - _APART, max(t for _, t in untimed) + _APART
        self._taken = {key for key in self._taken if key[1] >= since}
        near = select(_readings.series_id, _readings.time_ms, _readings.value).where(
            _readings.series_id.in_({series for series, _ in untimed}),
            _readings.time_ms.between(since, until),
        )
        copies, occupied = defaultdict(list), set()
        for series, time, value in connection.execute(near.order_by(_readings.time_ms.desc())):
            occupied.add((series, time))
            if (series, time) not in self._taken:
                copies[series, value].append(time)
        found, latest = [], dict(sorted(self._taken))
        for (series, time), reading in keyed:
            if isinstance(reading.time, Arrival):
                # Another process's copy of the one before may bear a later time than ours did.
                earliest = max(time, latest.get(series, 0) + 1)
                time = _place(series, time, earliest, copies[series, reading.value], occupied)
                latest[series] = max(time, latest.get(series, 0))
                self._pending.add((series, time))
            found.append(((series, time), reading._replace(time=time)))
        return found

    def committed(self) -> None:
        self._taken |= self._pending


def _place(series: int, time: int, earliest: int, copies: list[int], occupied: set[_Key]) -> int:
    """The time of the earliest copy in reach, or else the first that is free from `earliest`."""
    while copies and copies[-1] < time - _APART:
        copies.pop()
    if copies and copies[-1] <= time + _APART:
        return copies.pop()
    time = earliest
    while (series, time) in occupied:
        time += 1
    occupied.add((series, time))
    return time
