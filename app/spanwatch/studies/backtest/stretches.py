"""The period in stretches that fit in memory, each with its readings already judged.

Stations are compared with their neighbours, so all are judged before the lines are shared out.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Indices, Times
from spanwatch.base.arrays import blocks, ranges, take
from spanwatch.engine.series import SeriesTable, key_of, owner_of, time_of
from spanwatch.engine.trust.checks.checker import Checker, no_check_memory
from spanwatch.engine.trust.judged import JudgedReadings, no_readings
from spanwatch.feeds.readings import SetAsideCounts
from spanwatch.grid.network import Network
from spanwatch.studies.replay import Playback

_USUAL_CYCLES = 960
# A small grid has longer stretches, so that handing them to the workers costs little.
_FEWEST_SPAN_CYCLES = 4_000_000
_MOST_READINGS = 1_000_000


class Stretch(NamedTuple):
    times: Times  # of its cycles
    # Those that no earlier stretch had. They run past the last cycle by the longest averaging
    # period, as a mean tells of the time before its stamp.
    readings: JudgedReadings
    ahead_ms: int  # which is this

    def only(self, series: Indices, new_numbers: Indices) -> "Stretch":
        """Return the stretch with only these series' readings, under new numbers that rise."""
        first = np.searchsorted(self.readings.key, key_of(series, 0))
        stop = np.searchsorted(self.readings.key, key_of(series + 1, 0))
        position, places = ranges(first, stop)
        own = take(self.readings, places)
        renumbered = own._replace(key=key_of(new_numbers[position], time_of(own.key)))
        return self._replace(readings=renumbered)

    def in_steps(self, cycles_a_step: int) -> Iterator[tuple[Times, JudgedReadings]]:
        """Yield the times of each run of so many cycles, and the readings that are new to it."""
        runs = list(blocks(self.times.size, cycles_a_step))
        last_stamps = [self.times[run][-1] + self.ahead_ms for run in runs]
        run_of_reading = np.searchsorted(last_stamps, time_of(self.readings.key))
        by_runs = np.argsort(run_of_reading, kind="stable")
        bounds = np.searchsorted(run_of_reading[by_runs], np.arange(len(runs) + 1))
        for number, run in enumerate(runs):
            yield self.times[run], take(self.readings, by_runs[bounds[number] : bounds[number + 1]])


class Stretches:
    """Iterating judges the readings from the start, as the checks remember what came before."""

    def __init__(self, network: Network, playback: Playback) -> None:
        """Cut the playback's cycles into stretches."""
        self._network = network
        self._playback = playback
        self.series = SeriesTable(network)
        playback.mark_exact_loads(network, self.series)

        length = max(_USUAL_CYCLES, _FEWEST_SPAN_CYCLES // len(network.span_ids))
        length = min(length, _MOST_READINGS * playback.cycles // len(playback.recording) + 1)
        self.cycles = list(blocks(playback.cycles, length))
        self.doubted = SetAsideCounts()  # so far

    def __iter__(self) -> Iterator[Stretch]:
        """Yield each stretch in turn."""
        checker = Checker(self._network, self.series)
        memory = no_check_memory(self.series)
        ahead_ms = int(self.series.timing.average_ms.max())
        self.doubted = SetAsideCounts()
        read_until = -1
        for cycles in self.cycles:
            times = self._playback.times(cycles)
            last_stamp = int(times[-1]) + ahead_ms
            arrived = self._playback.between(self.series, read_until, last_stamp)
            read_until = last_stamp
            # They come in order of time, so none is late, and none need be compared with the past.
            readings, memory = checker.judged(arrived, no_readings(), memory)
            self._count_doubts(readings)
            yield Stretch(times, readings, ahead_ms)

    def _count_doubts(self, readings: JudgedReadings) -> None:
        """Count the readings that failed a check, with an example of each series and verdict."""
        doubted = take(readings, readings.failed_a_check)
        kinds = key_of(owner_of(doubted.key), doubted.verdict.astype(np.int64))
        _, first_of_kind, counts = np.unique(kinds, return_index=True, return_counts=True)
        examples = take(doubted, first_of_kind).set_aside(self.series)
        for example, count in zip(examples, counts.tolist(), strict=True):
            self.doubted.add(example, count)
