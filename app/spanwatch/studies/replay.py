"""Recorded readings through the engine, as the live service would have taken them."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping
from operator import attrgetter
from typing import Self

import numpy as np

from spanwatch.base.array_types import Times
from spanwatch.base.errors import InputError
from spanwatch.base.quantities import Quantity
from spanwatch.base.times import HOUR, to_text
from spanwatch.engine.ageing import new_spans
from spanwatch.engine.step import Engine, Outcome
from spanwatch.feeds.readings import Reading
from spanwatch.grid.network import Network

# Twenty years of minutes. More than this is a mistyped date.
_MOST_CYCLES = 10_000_000


class Replay:
    def __init__(
        self,
        network: Network,
        readings: Iterable[Reading],
        steady_currents: Mapping[str, float],
        interval: int,
    ) -> None:
        """`steady_currents` has the amps of lines whose load never changes."""
        self.engine = Engine(network)
        self.ageing = new_spans(len(network.span_ids))  # as far as it has run
        self._readings = sorted(readings, key=attrgetter("time"))
        first, last = self._readings[0].time, self._readings[-1].time
        if (last - first) // interval > _MOST_CYCLES:
            raise InputError(
                f"the readings run from {to_text(first)} to {to_text(last)}, which is over"
                f" {_MOST_CYCLES:,} intervals; check those times, or lengthen the interval"
            )
        self.times = np.arange(first, last + 1, interval)
        for line, amps in steady_currents.items():
            self._readings.insert(0, Reading(line, Quantity.CURRENT, first, amps))
        self.take_loads_as_exact(steady_currents)

    @classmethod
    def at(cls, times: Times, network: Network, readings: Iterable[Reading]) -> Self:
        """With the cycles of another replay."""
        replay = cls(network, readings, {}, int(times[-1] - times[0]) + 1)
        replay.times = times
        return replay

    def take_loads_as_exact(self, lines: Iterable[str]) -> None:
        """These lines' loads come from no feed, so they are never stale, stuck or averaged."""
        series, numbers = self.engine.trust.series, self.engine.network.line_index
        chosen = series.of_line(np.array([numbers[line] for line in lines], int))
        series.stale_after[chosen] = self.times[-1] - self.times[0] + HOUR
        series.stuck_after[chosen] = series.average[chosen] = 0

    def run(self) -> Iterator[Outcome]:
        state, done = self.engine.start(int(self.times[0])), 0
        for times in self.engine.batches(self.times):
            due = bisect_right(self._readings, times[-1], key=lambda reading: reading.time)
            state, outcome = self.engine.step(state, self._readings[done:due], times)
            done, self.ageing = due, state.ageing
            yield outcome
