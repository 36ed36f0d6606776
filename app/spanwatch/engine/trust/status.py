"""What a series is worth at a time: fresh, held, doubted or lost."""

from functools import cached_property
from math import nan
from typing import Any, NamedTuple

import numpy as np

from spanwatch.base.array_types import Codes, Indices, Keys, Mask, Milliseconds, Readings, Times
from spanwatch.base.arrays import take
from spanwatch.base.compiled import compiled_in_place, inlined, one_of, store
from spanwatch.engine.series import NEVER, SeriesTable, SeriesTiming, key_of, owner_of, time_of
from spanwatch.engine.trust.checks.memory import ENDING_VERDICTS, Verdict
from spanwatch.engine.trust.judged import JudgedReadings


class SeriesStatus(NamedTuple):
    """How a series stands at a time. Each field is one value, or an array of them by cases."""

    value: Any  # the last that was believed; NaN if there has been none
    age_ms: Any  # of that
    interval_ms: Any  # the longest of its averaging period, its age and the gap before it
    is_fresh: Any  # whether it may be used as a measurement
    is_held: Any  # whether, though it may not, it still counts against the line
    is_doubted: Any  # whether the series is speaking, and is not believed
    is_lost: Any  # whether it once spoke, and has stopped


class _AsOfReading(NamedTuple):
    """By readings: how each one's series stood just after it."""

    time: Times
    verdict: Codes
    believed_value: Readings  # the last that was believed, or NaN
    believed_time: Times  # of that, or -1
    believed_gap_ms: Milliseconds  # from the believed reading before that one, or 0
    is_ended: Mask  # whether a verdict since then has put that value in doubt too


class StatusTables(NamedTuple):
    """All that compiled code needs to find a status."""

    first_reading: Indices  # by series, with one more entry for the end of the last
    readings: _AsOfReading
    timing: SeriesTiming


class _Spells(NamedTuple):
    """By believed readings: the time for which each is fresh, as keys of its series."""

    start: Keys
    end: Keys
    runs_on: Mask  # whether the series' next reading comes before the end


class ReadingIndex:
    """Judged readings, arranged so that any series can be looked up at any time."""

    def __init__(self, readings: JudgedReadings, series: SeriesTable) -> None:
        """Work out how each series stood after each of its readings."""
        self.readings = readings
        self.series = series
        self.believed = take(readings, readings.is_believed)
        first_reading = np.searchsorted(readings.key, key_of(np.arange(series.count + 1), 0))
        self.tables = StatusTables(first_reading, _as_of_each(readings), series.timing)

    def status(self, series: Indices, times: Times, known_until: Times) -> SeriesStatus:
        """Return how each series stands at its time, by the readings stamped up to another."""
        count = series.size
        found = SeriesStatus(
            value=np.empty(count),
            age_ms=np.empty(count, np.int64),
            interval_ms=np.empty(count, np.int64),
            is_fresh=np.empty(count, bool),
            is_held=np.empty(count, bool),
            is_doubted=np.empty(count, bool),
            is_lost=np.empty(count, bool),
        )
        _fill_in_statuses(
            self.tables, new_bookmarks(self.tables), series, times, known_until, found
        )
        return found

    def why_doubted(self, series: int, time: int) -> str | None:
        """Return why a series is doubted at this time, or None if its readings are not."""
        times = np.array([time])
        if not self.status(np.array([series]), times, times).is_doubted[0]:
            return None
        latest = np.searchsorted(self.readings.key, key_of(series, time), side="right") - 1
        return self.readings.why_doubted(int(latest))

    @cached_property
    def quantities(self) -> set[int]:
        """Return the quantities of which any series has a reading."""
        has_readings = np.diff(self.tables.first_reading) > 0
        return set(np.unique(self.series.quantity[has_readings]).tolist())

    def changes(self, since: int) -> Keys:
        """Return in order when each series takes a new value or goes stale, from a time on."""
        return np.asarray(self._changes[time_of(self._changes) >= since])

    @cached_property
    def _changes(self) -> Keys:
        """Return the keys of all such moments, in order."""
        spells = self._spells
        only_repeats = np.zeros(spells.start.size, bool)
        only_repeats[1:] = spells.runs_on[:-1] & (np.diff(self.believed.value) == 0)
        return np.sort(np.append(spells.start[~only_repeats], spells.end[~spells.runs_on]))

    def fresh_since(self, time: int) -> Times:
        """Return since when each series has been fresh without a break, or NEVER if it is not."""
        spells = self._spells
        key = self.believed.key
        # A series is fresh from the first reading of an unbroken run to the end of the last.
        lasts = np.flatnonzero(~spells.runs_on)
        firsts = np.append(0, lasts + 1)[:-1]
        series = owner_of(key[firsts])
        now = key_of(series, time)
        is_running = (key[firsts] <= now) & (now <= spells.end[lasts])
        since = np.full(self.series.count, NEVER)
        since[series[is_running]] = time_of(spells.start[firsts[is_running]])
        return since

    @cached_property
    def _spells(self) -> _Spells:
        """Return when each believed reading takes effect, and when it goes stale or is ended."""
        key = self.believed.key
        timing = take(self.series.timing, owner_of(key))
        endings = self.readings.key[np.isin(self.readings.verdict, ENDING_VERDICTS)]
        next_ending = np.append(endings, np.iinfo(np.int64).max)[np.searchsorted(endings, key)]
        end = np.minimum(key + timing.stale_after_ms, next_ending - timing.average_ms)
        runs_on = np.zeros(key.size, bool)
        runs_on[:-1] = key[1:] <= end[:-1]
        return _Spells(start=key - timing.average_ms, end=end, runs_on=runs_on)


@inlined
def status_of(
    tables: StatusTables, bookmarks: Indices, series: int, time: int, known_until: int
) -> SeriesStatus:
    """Return how one series stands at a time, by the readings that are stamped up to another.

    A mean reaches back over its period, but only once its own stamp is known.
    """
    timing = one_of(tables.timing, series)
    known_by = min(time + int(timing.average_ms), known_until)
    first_unknown = _first_after(tables, bookmarks, series, known_by)
    if first_unknown == tables.first_reading[series]:
        return SeriesStatus(nan, time + 1, 0, False, False, False, False)

    latest = one_of(tables.readings, first_unknown - 1)
    has_value = latest.believed_time >= 0
    age_ms = time - latest.believed_time
    is_fresh = has_value and age_ms <= timing.stale_after_ms and not latest.is_ended
    is_doubted = latest.verdict != Verdict.BELIEVED and time - latest.time <= timing.stale_after_ms
    # A frozen value may be true, so it counts against the line for as long as it comes.
    is_frozen = is_doubted and latest.verdict == Verdict.STUCK
    is_within_hold = age_ms <= timing.stale_after_ms + timing.hold_ms

    # A gap in which the series was stale says nothing of its usual spacing.
    gap_ms = latest.believed_gap_ms if latest.believed_gap_ms <= timing.stale_after_ms else 0
    silence_ms = 0 if timing.is_on_change else min(max(gap_ms, age_ms), timing.stale_after_ms)
    return SeriesStatus(
        value=latest.believed_value,
        age_ms=age_ms,
        interval_ms=max(silence_ms, timing.average_ms),
        is_fresh=is_fresh,
        is_held=has_value and not is_fresh and (is_within_hold or is_frozen),
        is_doubted=is_doubted,
        is_lost=not is_fresh and not is_doubted,
    )


def new_bookmarks(tables: StatusTables) -> Indices:
    """Return, by series, where `status_of` is to look first. Each thread needs its own."""
    return tables.first_reading[1:].copy()


@inlined
def _first_after(tables: StatusTables, bookmarks: Indices, series: int, time: int) -> int:
    """Return the place of a series' first reading after a time, and move its bookmark there.

    A site is asked about one moment after another, so the place has seldom moved by more than one.
    """
    times = tables.readings.time
    first = tables.first_reading[series]
    stop = tables.first_reading[series + 1]
    place: int = bookmarks[series]
    if place < stop and times[place] <= time:
        place += 1
    elif place > first and times[place - 1] > time:
        place -= 1
    if (place < stop and times[place] <= time) or (place > first and times[place - 1] > time):
        place = first + np.searchsorted(times[first:stop], time, side="right")
    bookmarks[series] = place
    return place


@compiled_in_place
def _fill_in_statuses(
    tables: StatusTables,
    bookmarks: Indices,
    series: Indices,
    times: Times,
    known_until: Times,
    found: SeriesStatus,
) -> None:
    """Write the status of each case into `found`."""
    for case in range(series.size):
        store(
            found, case, status_of(tables, bookmarks, series[case], times[case], known_until[case])
        )


def _as_of_each(readings: JudgedReadings) -> _AsOfReading:
    """Return how each reading's series stood just after it."""
    series = owner_of(readings.key)
    time = time_of(readings.key)

    def last_so_far(is_wanted: Mask) -> Indices:
        """Return for each reading the last wanted one of its series up to it, or -1."""
        last = np.maximum.accumulate(np.where(is_wanted, np.arange(series.size), -1))
        return np.where((last >= 0) & (series[last] == series), last, -1)

    believed = last_so_far(readings.is_believed)
    has_value = believed >= 0
    follows_own = has_value & (believed > 0) & (series[believed - 1] == series)
    believed_before = np.where(follows_own, believed[believed - 1], -1)
    return _AsOfReading(
        time=time,
        verdict=readings.verdict,
        believed_value=np.where(has_value, readings.value[believed], nan),
        believed_time=np.where(has_value, time[believed], -1),
        believed_gap_ms=np.where(believed_before >= 0, time[believed] - time[believed_before], 0),
        is_ended=last_so_far(np.isin(readings.verdict, ENDING_VERDICTS)) > believed,
    )
