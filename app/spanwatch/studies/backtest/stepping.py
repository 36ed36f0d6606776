"""Some lines through one stretch after another, by the same `Engine.step` as the service."""

from collections.abc import Iterator
from math import ceil
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Indices, Milliseconds, Times
from spanwatch.base.times import MINUTE
from spanwatch.engine.outcome import Outcome
from spanwatch.engine.series import owner_of
from spanwatch.engine.stage import Outputs
from spanwatch.engine.step import Engine
from spanwatch.engine.tracking.courses import Course
from spanwatch.grid.network import Network
from spanwatch.studies.backtest.hindsight import courses_in_hindsight
from spanwatch.studies.backtest.stretches import Stretch
from spanwatch.studies.replay import Playback

# The sun moves on even when no reading does.
_LONGEST_PIECE_MS = 10 * MINUTE
# A step of this size keeps its arrays in the processor's cache.
_SPAN_PIECES_A_STEP = 120_000
_MOST_CYCLES_A_STEP = 1440


class StudyStep(NamedTuple):
    outcome: Outcome
    elapsed_ms: Milliseconds  # by cycles: since the one before
    courses: list[Course]  # in the weather that the time turned out to have

    @property
    def times(self) -> Times:
        """Return the times of the cycles."""
        return self.outcome.times


class Stepper:
    """An engine with its state, which travels to a worker and back."""

    def __init__(
        self,
        network: Network,
        playback: Playback,
        outputs: Outputs,
        held_spans: Indices | None = None,
    ) -> None:
        """Start an engine that gives these outputs. With `held_spans`, only those have courses."""
        self._engine = Engine(network, outputs._replace(courses=True), _LONGEST_PIECE_MS)
        playback.mark_exact_loads(network, self._engine.series)
        self._state = self._engine.start(playback.first)
        self._interval = playback.interval
        every_span = np.arange(len(network.span_ids))
        self._held_spans = every_span if held_spans is None else held_spans

    def steps(self, stretch: Stretch) -> Iterator[StudyStep]:
        """Yield each step through a stretch, which must follow the last one."""
        for times, readings in stretch.in_steps(self._cycles_a_step(stretch)):
            has_begun = self._state.time >= self._state.clock.started
            cycle_before = self._state.time if has_begun else None
            self._state, outcome = self._engine.step(self._state, readings, times)
            courses = courses_in_hindsight(
                outcome, cycle_before, self._held_spans, _LONGEST_PIECE_MS
            )
            # No time has passed before the first cycle ever.
            start = times[0] if cycle_before is None else cycle_before
            elapsed_ms = np.diff(times, prepend=start)
            yield StudyStep(outcome, elapsed_ms, courses)

    def _cycles_a_step(self, stretch: Stretch) -> int:
        """Return how many cycles to take at once: fewer where readings cut each into pieces."""
        readings_by_series = np.bincount(owner_of(stretch.readings.key), minlength=1)
        cut_by_readings = round(readings_by_series.max() / stretch.times.size)
        cut_for_the_sun = ceil(self._interval / _LONGEST_PIECE_MS)
        pieces_a_cycle = max(cut_by_readings, cut_for_the_sun)
        spans = len(self._engine.network.span_ids)
        cycles = _SPAN_PIECES_A_STEP // (spans * pieces_a_cycle)
        return int(np.clip(cycles, 1, _MOST_CYCLES_A_STEP))
