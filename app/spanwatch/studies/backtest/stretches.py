"""The period in stretches that fit in memory, each with its readings already judged.

Stations are compared with their neighbours, so all are judged before the lines are shared out.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Indices, Times
from spanwatch.base.arrays import blocks, ranges, take
from spanwatch.base.times import MINUTE
from spanwatch.engine.trust import window
from spanwatch.engine.trust.checks import BELIEVED, ENDED
from spanwatch.engine.trust.lookup import Lookup
from spanwatch.engine.trust.series import Series, owner_of, pack, time_of
from spanwatch.engine.trust.window import Window
from spanwatch.feeds.readings import SetAsideCounts
from spanwatch.grid.network import Network
from spanwatch.studies.replay import Playback

_USUAL_CYCLES, _FEWEST_SPAN_CYCLES, _MOST_READINGS = 960, 4_000_000, 1_000_000
_PIECES_A_STEP = 96
# The sun moves on even when no reading does.
_LONGEST_PIECE = 10 * MINUTE


class Stretch(NamedTuple):
    times: Times  # of its cycles
    edges: Times  # those, and the minutes between them at which any weather changes
    readings: Window

    def steps(self) -> Iterator[tuple[Times, Times]]:
        """The times and edges of each run of cycles that is worked on at once."""
        marks = np.searchsorted(self.edges, self.times)
        cuts = np.flatnonzero(np.diff(marks // _PIECES_A_STEP)) + 1
        return zip(
            np.split(self.times, cuts), np.split(self.edges, marks[cuts - 1] + 1), strict=True
        )

    def only(self, series: Indices, new_numbers: Indices) -> "Stretch":
        """With the readings of these series alone, under their new numbers, which rise."""
        bounds = (
            np.searchsorted(self.readings.key, pack(each, 0)) for each in (series, series + 1)
        )
        owner, places = ranges(*bounds)
        own = take(self.readings, places)
        return self._replace(readings=own._replace(key=pack(new_numbers[owner], time_of(own.key))))


class Stretches:
    def __init__(self, network: Network, playback: Playback) -> None:
        self._playback, self.series = playback, Series(network)
        playback.mark_exact_loads(network, self.series)
        length = max(_USUAL_CYCLES, _FEWEST_SPAN_CYCLES // len(network.span_ids))
        length = min(length, _MOST_READINGS * playback.cycles // len(playback.recording) + 1)
        self.cycles = list(blocks(playback.cycles, length))
        self._looks_back = round(network.grid.quality.late_limit_minutes * MINUTE)
        self.doubted = SetAsideCounts()  # so far

    def __iter__(self) -> Iterator[Stretch]:
        series, done, self.doubted = self.series, -1, SetAsideCounts()
        readings, memory = window.empty_window(), window.no_memory(series)
        # An average tells of the time before its stamp.
        ahead = int(series.average.max())
        for cycles in self.cycles:
            times = self._playback.times(cycles)
            until = int(times[-1]) + ahead
            news, done = self._playback.between(series, done, until), until
            readings, memory, added = window.merge(readings, memory, series, *news)
            self._count_doubts(added)
            yield Stretch(times, self._edges(times, readings), readings)
            readings = window.forget_before(readings, times[-1] - self._looks_back - ahead)

    def _edges(self, times: Times, readings: Window) -> Times:
        first, interval = self._playback.first, self._playback.interval
        if interval <= MINUTE:
            return times
        weather = take(readings, owner_of(readings.key) < self.series.of_line(np.array(0)))
        changes = time_of(Lookup(weather, self.series).changes)
        before = max(times[0] - interval, first)
        minutes = first + (changes - first + MINUTE // 2) // MINUTE * MINUTE
        regular = np.add.outer(times - interval, np.arange(0, interval, _LONGEST_PIECE))
        edges = np.union1d(minutes, regular)
        return np.union1d(times, edges[(edges > before) & (edges < times[-1])])

    def _count_doubts(self, added: Window) -> None:
        doubted = take(added, ~np.isin(added.verdict, [BELIEVED, ENDED]))
        kinds = pack(owner_of(doubted.key), doubted.verdict.astype(np.int64))
        _, first, counts = np.unique(kinds, return_index=True, return_counts=True)
        examples = window.set_aside(take(doubted, first), self.series)
        for example, count in zip(examples, counts.tolist(), strict=True):
            self.doubted.add(example, count)
