"""What a series is worth at a time."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Indices, Keys, Mask, Milliseconds, Readings, Times
from spanwatch.base.arrays import take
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


class Lookup:
    def __init__(self, window: Window, series: Series) -> None:
        self.series = series
        believed = window.verdict == BELIEVED
        # The first entry belongs to no series, so that every search lands on something.
        self._key = np.r_[-1, window.key[believed]]
        self._value = np.r_[np.nan, window.value[believed]]
        self._doubts = take(window, ~believed)
        self._endings = np.r_[-1, self._doubts.key[np.isin(self._doubts.verdict, ENDING_VERDICTS)]]

    def at(self, numbers: Indices, times: Times, known_until: Times) -> Standing:
        """An average reaches back over its period, but only once its own time has come."""
        series, stale_after = self.series, self.series.stale_after[numbers]
        latest = pack(numbers, np.minimum(times + series.average[numbers], known_until))
        index = np.searchsorted(self._key, latest, side="right") - 1
        key = self._key[index]
        heard, age = owner_of(key) == numbers, times - time_of(key)
        fresh = heard & (age <= stale_after)
        held = heard & (age <= stale_after + series.hold[numbers])
        value, doubted = np.where(heard, self._value[index], np.nan), np.zeros_like(heard)
        if self._doubts.key.size:
            since = np.where(heard, key, pack(numbers, 0))
            ending = self._endings[np.searchsorted(self._endings, latest, side="right") - 1]
            place = np.searchsorted(self._doubts.key, latest, side="right") - 1
            doubt = self._doubts.key[place]
            newer = (place >= 0) & (doubt > since)
            doubted = newer & (times - time_of(doubt) <= stale_after)
            fresh &= ending < since
            # A frozen value may be true, so it counts against the line for as long as it comes.
            held |= heard & doubted & (self._doubts.verdict[place] == STUCK)
            heard = heard | newer
        gap = key - self._key[index - 1]
        gap = np.where((gap > 0) & (gap <= stale_after), gap, 0)
        silence = np.minimum(np.maximum(gap, age), stale_after) * ~series.on_change[numbers]
        interval = np.maximum(silence, series.average[numbers])
        lost = heard & ~fresh & ~doubted
        return Standing(value, age, fresh, held & ~fresh, doubted, lost, interval)

    def doubt_about(self, number: int, time: int) -> str:
        """Why a series that is doubted at this time is."""
        place = np.searchsorted(self._doubts.key, pack(np.array(number), time), side="right") - 1
        _, value, since, verdict = take(self._doubts, int(place))
        return explained(int(verdict), float(value), int(since))[1]

    @cached_property
    def quantities(self) -> set[int]:
        """Those that any series has a reading of."""
        keys = np.r_[self._key[1:], self._doubts.key]
        return set(np.flatnonzero(np.bincount(self.series.quantity[owner_of(keys)])).tolist())

    @cached_property
    def changes(self) -> Keys:
        """The keys, in order, of the moments at which a series changes value or standing."""
        starts, ends, unbroken = self._spells
        same = np.r_[False, unbroken[:-1] & (np.diff(self._value[1:]) == 0)][: starts.size]
        return np.sort(np.r_[starts[~same], ends[~unbroken]], kind="stable")

    def fresh_since(self, time: int) -> Times:
        """For each series: since when it has been fresh without a break, or if it is not, never."""
        key, (starts, ends, unbroken) = self._key[1:], self._spells
        opens = np.flatnonzero(np.r_[True, ~unbroken[:-1]][: key.size])
        closes, number = np.r_[opens[1:], key.size][: opens.size] - 1, owner_of(key[opens])
        covers = (key[opens] <= pack(number, time)) & (ends[closes] >= pack(number, time))
        since = np.full(len(self.series.names), NEVER)
        since[number[covers]] = time_of(starts[opens[covers]])
        return since

    @cached_property
    def _spells(self) -> tuple[Keys, Keys, Mask]:
        """When each reading takes effect and ends, and whether the next comes in time."""
        key = self._key[1:]
        number = owner_of(key)
        average, ends = self.series.average[number], key + self.series.stale_after[number]
        if self._endings.size > 1:
            endings = np.r_[self._endings, np.iinfo(np.int64).max]
            ends = np.minimum(ends, endings[np.searchsorted(endings, key)] - average)
        unbroken = np.r_[key[1:] <= ends[:-1], False][: key.size]
        return key - average, ends, unbroken
