"""What a series is worth at a time."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Codes, Indices, Keys, Mask, Milliseconds, Readings, Times
from spanwatch.base.arrays import take
from spanwatch.base.compiled import compiled, inlined
from spanwatch.engine.trust.checks import BELIEVED, ENDING_VERDICTS, STUCK
from spanwatch.engine.trust.series import NEVER, Series, owner_of, pack, time_of
from spanwatch.engine.trust.window import Window, explained


class Standing(NamedTuple):
    value: Readings  # the last that was believed; NaN if there has been none
    age: Milliseconds  # of that
    fresh: Mask  # whether it may be used as a measurement
    held: Mask  # whether, though it may not, it still counts against the line
    doubted: Mask  # whether the series is speaking, and is not believed
    lost: Mask  # whether it once spoke, and has stopped
    interval: Milliseconds  # the longest of its averaging period, its age and the gap before it


class _Shelf(NamedTuple):
    """Some of the window's readings, with where each series' begin."""

    time: Times
    value: Readings
    verdict: Codes
    bounds: Indices

    @inlined
    def latest(self, number: int, by: int) -> int:
        """The place of a series' last reading by a time, or -1."""
        low, high = self.bounds[number], self.bounds[number + 1]
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if self.time[middle] <= by else (low, middle)
        return int(low - 1) if low > self.bounds[number] else -1


class _Shelves(NamedTuple):
    believed: _Shelf
    doubts: _Shelf
    endings: _Shelf  # the doubts that end the credit of the readings before them


class _Timing(NamedTuple):
    """By series."""

    average: Milliseconds
    stale_after: Milliseconds
    hold: Milliseconds
    on_change: Mask


class Lookup:
    def __init__(self, window: Window, series: Series) -> None:
        self.series = series
        believed = take(window, window.verdict == BELIEVED)
        self._key, self._value = believed.key, believed.value
        self._doubts = take(window, window.verdict != BELIEVED)
        endings = take(self._doubts, np.isin(self._doubts.verdict, ENDING_VERDICTS))
        self._endings = endings.key
        firsts = pack(np.arange(len(series.names) + 1), 0)
        self._shelves = _Shelves(
            *(
                _Shelf(time_of(each.key), each.value, each.verdict, each.key.searchsorted(firsts))
                for each in (believed, self._doubts, endings)
            )
        )

    def at(self, numbers: Indices, times: Times, known_until: Times) -> Standing:
        """An average reaches back over its period, but only once its own time has come."""
        series, size = self.series, numbers.size
        timing = _Timing(series.average, series.stale_after, series.hold, series.on_change)
        age, interval = np.empty((2, size), np.int64)
        fresh, held, doubted, lost = np.empty((4, size), bool)
        found = Standing(np.empty(size), age, fresh, held, doubted, lost, interval)
        _stand(self._shelves, timing, numbers, times, known_until, found)
        return found

    def believed_from(self, number: int) -> tuple[Keys, Readings]:
        """The readings of this series and all that follow it."""
        first = np.searchsorted(self._key, pack(np.array(number), 0))
        return self._key[first:], self._value[first:]

    def doubt_about(self, number: int, time: int) -> str | None:
        """Why a series is doubted at this time, if it is."""
        if not self.at(np.array([number]), np.array([time]), np.array([time])).doubted[0]:
            return None
        place = np.searchsorted(self._doubts.key, pack(np.array(number), time), side="right") - 1
        _, value, since, verdict = take(self._doubts, int(place))
        return explained(int(verdict), float(value), int(since))[1]

    @cached_property
    def quantities(self) -> set[int]:
        """Those that any series has a reading of."""
        keys = np.r_[self._key, self._doubts.key]
        return set(np.flatnonzero(np.bincount(self.series.quantity[owner_of(keys)])).tolist())

    @cached_property
    def changes(self) -> Keys:
        """The keys, in order, of the moments at which a series changes value or standing."""
        starts, ends, unbroken = self._spells
        same = np.r_[False, unbroken[:-1] & (np.diff(self._value) == 0)][: starts.size]
        return np.sort(np.r_[starts[~same], ends[~unbroken]], kind="stable")

    def fresh_since(self, time: int) -> Times:
        """For each series: since when it has been fresh without a break, or if it is not, never."""
        key, (starts, ends, unbroken) = self._key, self._spells
        opens = np.flatnonzero(np.r_[True, ~unbroken[:-1]][: key.size])
        closes, number = np.r_[opens[1:], key.size][: opens.size] - 1, owner_of(key[opens])
        covers = (key[opens] <= pack(number, time)) & (ends[closes] >= pack(number, time))
        since = np.full(len(self.series.names), NEVER)
        since[number[covers]] = time_of(starts[opens[covers]])
        return since

    @cached_property
    def _spells(self) -> tuple[Keys, Keys, Mask]:
        """When each reading takes effect and ends, and whether the next comes in time."""
        key = self._key
        number = owner_of(key)
        average, ends = self.series.average[number], key + self.series.stale_after[number]
        if self._endings.size:
            endings = np.r_[self._endings, np.iinfo(np.int64).max]
            ends = np.minimum(ends, endings[np.searchsorted(endings, key)] - average)
        unbroken = np.r_[key[1:] <= ends[:-1], False][: key.size]
        return key - average, ends, unbroken


@compiled
def _stand(
    shelves: _Shelves,
    timing: _Timing,
    numbers: Indices,
    times: Times,
    known_until: Times,
    found: Standing,
) -> None:
    believed, doubts, endings = shelves
    for n in range(numbers.size):
        number, now = numbers[n], times[n]
        stale_after, by = (
            timing.stale_after[number],
            min(now + timing.average[number], known_until[n]),
        )
        place, since, gap = believed.latest(number, by), -1, 0
        heard, found.value[n] = place >= 0, np.nan
        if heard:
            since, found.value[n] = believed.time[place], believed.value[place]
            gap = since - believed.time[place - 1] if place > believed.bounds[number] else 0
        found.age[n] = age = now - since
        fresh = heard and age <= stale_after
        held, doubted = heard and age <= stale_after + timing.hold[number], False
        doubt = doubts.latest(number, by)
        if doubt >= 0 and doubts.time[doubt] > since:
            doubted, ending = now - doubts.time[doubt] <= stale_after, endings.latest(number, by)
            fresh = fresh and (ending < 0 or endings.time[ending] < since)
            # A frozen value may be true, so it counts against the line for as long as it comes.
            held = held or (heard and doubted and doubts.verdict[doubt] == STUCK)
            heard = True
        found.fresh[n], found.held[n], found.doubted[n] = fresh, held and not fresh, doubted
        found.lost[n] = heard and not fresh and not doubted
        silence = min(max(gap if gap <= stale_after else 0, age), stale_after)
        found.interval[n] = max(0 if timing.on_change[number] else silence, timing.average[number])
