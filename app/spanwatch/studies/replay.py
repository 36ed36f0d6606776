"""Recorded readings through the engine, as the live service would have taken them."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from spanwatch.base.array_types import Times
from spanwatch.base.errors import InputError
from spanwatch.base.quantities import Quantity
from spanwatch.base.times import to_text
from spanwatch.engine.ageing import AgeingStage, no_ageing
from spanwatch.engine.outcome import Outcome
from spanwatch.engine.series import KeyedReadings, SeriesTable, key_of
from spanwatch.engine.step import Engine
from spanwatch.feeds.readings import Reading
from spanwatch.feeds.recording import Recording
from spanwatch.grid.network import Network

# Twenty years of minutes. More than this is a mistyped date.
_MOST_CYCLES = 10_000_000


class Playback:
    """A recording with its cycles, which run from its first reading to its last."""

    def __init__(
        self, readings: Iterable[Reading], steady_currents: Mapping[str, float], interval: int
    ) -> None:
        """`steady_currents` has the amps of lines whose load never changes."""
        self.recording = readings if isinstance(readings, Recording) else Recording.of(readings)
        self.steady_currents, self.interval = steady_currents, interval
        self.first, last = self.recording.first, self.recording.last
        self.cycles = (last - self.first) // interval + 1
        self.last = self.first + (self.cycles - 1) * interval
        if self.cycles > _MOST_CYCLES:
            raise InputError(
                f"the readings run from {to_text(self.first)} to {to_text(last)}, which is over"
                f" {_MOST_CYCLES:,} intervals; check those times, or lengthen the interval"
            )

    @property
    def recorded_sensors(self) -> set[str]:
        """Return the ids of the sensors that have a reading."""
        return {run.source for run in self.recording.runs if run.quantity.feed == "sensor"}

    def times(self, cycles: slice) -> Times:
        return self.first + np.arange(*cycles.indices(self.cycles)) * self.interval

    def mark_exact_loads(self, network: Network, series: SeriesTable) -> None:
        lines = [n for line, n in network.line_index.items() if line in self.steady_currents]
        series.take_as_exact(np.array(lines, int), self.last - self.first)

    def between(self, series: SeriesTable, after: int, until: int) -> KeyedReadings:
        found = [(np.empty(0, np.int64), np.empty(0))]
        if after < self.first <= until:
            loads = self.steady_currents.items()
            found.append(
                series.keyed([Reading(n, Quantity.CURRENT, self.first, a) for n, a in loads])
            )
        for track in self.recording.between(after, until):
            if (number := series.numbers.get(track[:2])) is not None:
                found.append((key_of(number, track.times), track.values))
        return KeyedReadings(*map(np.concatenate, zip(*found, strict=True)))


class Replay:
    def __init__(
        self,
        network: Network,
        readings: Iterable[Reading],
        steady_currents: Mapping[str, float],
        interval: int,
    ) -> None:
        self.engine, self.playback = Engine(network), Playback(readings, steady_currents, interval)
        self.ageing = no_ageing(len(network.span_ids))  # as far as it has run
        self.times = self.playback.times(slice(None))
        self.playback.mark_exact_loads(network, self.engine.series)

    def run(self) -> Iterator[Outcome]:
        state, done = self.engine.start(int(self.times[0])), -1
        for times in self.engine.batches(self.times):
            readings = self.playback.between(self.engine.series, done, times[-1])
            state, outcome = self.engine.step(state, readings, times)
            done, self.ageing = times[-1], state.of(AgeingStage)
            yield outcome
