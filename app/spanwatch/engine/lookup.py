"""Which usable reading holds at a time."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from spanwatch.engine.series import Series, owner_of, pack, time_of
from spanwatch.engine.window import USABLE, Window
from spanwatch.physics.arrays import Array


class Held(NamedTuple):
    value: Array  # NaN if the series has had no reading
    fresh: Array
    interval: Array  # the longest of its averaging period, its age and the gap before it


class Lookup:
    def __init__(self, window: Window, series: Series) -> None:
        self.series = series
        usable = window.verdict == USABLE
        # The first entry belongs to no series, so that every search lands on something.
        self._key = np.r_[-1, window.key[usable]]
        self._value = np.r_[np.nan, window.value[usable]]

    def at(self, numbers: Array, times: Array, known_until: Array) -> Held:
        """An average reaches back over its period, but only once its own time has come."""
        latest = np.minimum(times + self.series.average[numbers], known_until)
        index = np.searchsorted(self._key, pack(numbers, latest), side="right") - 1
        seen, time = owner_of(self._key[index]) == numbers, time_of(self._key[index])
        fresh = seen & (times - time <= self.series.stale_after[numbers])
        gap = self._key[index] - self._key[index - 1]
        gap = np.where((gap > 0) & (gap <= self.series.stale_after[numbers]), gap, 0)
        silence = np.maximum(gap, times - time) * ~self.series.on_change[numbers]
        interval = np.maximum(silence, self.series.average[numbers])
        return Held(np.where(seen, self._value[index], np.nan), fresh, interval)

    @cached_property
    def quantities(self) -> set[int]:
        """Those that any series has a reading of."""
        return set(np.unique(self.series.quantity[owner_of(self._key[1:])]).tolist())

    @cached_property
    def changes(self) -> Array:
        """The keys, in order, of the moments at which a series changes value or goes stale."""
        starts, ends, unbroken = self._spells
        same = np.r_[False, unbroken[:-1] & (np.diff(self._value[1:]) == 0)][: starts.size]
        return np.sort(np.r_[starts[~same], ends[~unbroken]])

    def fresh_throughout(self, start: int, end: int) -> Array:
        """For each series, whether it is fresh from one time to another without a break."""
        numbers = np.arange(len(self.series.names))
        _, ends, unbroken = self._spells
        breaks = np.searchsorted(ends[~unbroken], [pack(numbers, start), pack(numbers, end)])
        at_start = np.full(numbers.size, start)
        throughout: Array = self.at(numbers, at_start, at_start).fresh & (breaks[0] == breaks[1])
        return throughout

    @cached_property
    def _spells(self) -> tuple[Array, Array, Array]:
        """When each reading takes effect and goes stale, and whether the next comes in time."""
        key = self._key[1:]
        number = owner_of(key)
        ends = key + self.series.stale_after[number]
        unbroken = np.r_[key[1:] <= ends[:-1], False][: key.size]
        return key - self.series.average[number], ends, unbroken
