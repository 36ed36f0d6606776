"""The sensors' stage of a step: from their new readings to corrections of the spans.

A sensor that takes a gone one's place on a span goes on from its state. What a sensor had found
when it went without one is held, as a lost feed's last value is.
"""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Indices, SensorMemory, Temperatures, Times
from spanwatch.base.arrays import full_of, put, take
from spanwatch.engine.saving import NamedArrays, SavedState, by_name, copy_fields, matches
from spanwatch.engine.sensors.copies import AS_MEASURED, CopyHistory, unknown_copies, with_cycles
from spanwatch.engine.sensors.corrections import (
    NO_CORRECTIONS,
    Corrections,
    FoundHeat,
    corrections_of,
    last_found_heat,
    with_held_heat,
)
from spanwatch.engine.sensors.estimate import ReadingResults, SensorCycles, estimate_winds
from spanwatch.engine.sensors.feeds import feeds_of, sensor_statuses, with_sensor_faults
from spanwatch.engine.sensors.memory import SENSOR_MEMORY
from spanwatch.engine.sensors.readings import new_readings
from spanwatch.engine.stage import Clock, Stage, Step
from spanwatch.engine.tracking.stage import Tracked
from spanwatch.engine.trust.edits import hold_after_edit_ms
from spanwatch.engine.trust.stage import InputQuality, Trusted


class SensorState(NamedTuple):
    copy_history: CopyHistory
    memory: SensorMemory  # by sensors
    # The rest are by spans.
    last_found: FoundHeat  # at the last cycle, for an edit of the grid to carry over
    held: FoundHeat  # what sensors had found when an edit took them away
    held_until: Times


class Comparisons(NamedTuple):
    """By the readings that were taken in."""

    sensor: Indices
    time: Times
    measured_c: Temperatures
    modelled_c: Temperatures  # without the sensor
    results: ReadingResults


class Sensed(NamedTuple):
    corrections: Corrections
    comparisons: Comparisons | None  # None for a grid without sensors


class SensorStage(Stage[SensorState]):
    def start(self, clock: Clock) -> SensorState:
        """Return the state in which no sensor has spoken."""
        sensors = self.network.sensors.span.size
        spans = len(self.network.span_ids)
        last_cycle = np.array([max(clock.time, clock.started - 1)])
        return SensorState(
            copy_history=CopyHistory(last_cycle, unknown_copies(1, sensors)),
            memory=np.zeros(sensors, SENSOR_MEMORY),
            last_found=full_of(FoundHeat, spans, 0.0),
            held=full_of(FoundHeat, spans, 0.0),
            held_until=np.zeros(spans, np.int64),
        )

    def step(self, state: SensorState, step: Step) -> SensorState:
        """Return the state after the new readings, and put `Sensed` and any `InputQuality`."""
        sensed = Sensed(NO_CORRECTIONS, comparisons=None)
        if self.network.sensors.span.size:
            state, sensed = self._sensed(state, step)
        is_held = step.times[:, None] <= state.held_until
        if is_held.any():
            corrections = with_held_heat(sensed.corrections, state.held, is_held)
            sensed = sensed._replace(corrections=corrections)
        step.put(sensed)
        return state

    def save(self, state: SensorState, clock: Clock) -> NamedArrays:
        """Return each sensor's memory and copies, and the heat of the spans that have any."""
        span_hashes = self.setup.identities.spans
        heated = np.flatnonzero(state.last_found.is_any)
        holding = np.flatnonzero(state.held_until)
        return {
            "sensor_records": state.memory,
            "sensor_times": state.copy_history.time,
            **by_name("sensor_copies", state.copy_history.copies),
            "sensor_found_spans": span_hashes[heated],
            **by_name("sensor_found", take(state.last_found, heated)),
            "sensor_held_spans": span_hashes[holding],
            "sensor_held_until": state.held_until[holding],
            **by_name("sensor_held", take(state.held, holding)),
        }

    def restore(self, state: SensorState, saved: SavedState) -> SensorState:
        """Return the state with what a snapshot knows of the sensors that remain, or have gone.

        On a line that has changed, a sensor keeps the shelter that it found and no credit.
        """
        if "sensor_records" not in saved:
            return state
        network = self.network
        then = np.flatnonzero(saved.sensor_numbers >= 0)
        now = saved.sensor_numbers[then]
        copy_fields(state.memory, now, saved["sensor_records"][then])
        changed = now[~saved.line_is_unchanged[network.spans.line[network.sensors.span[now]]]]
        for name in ("recent_costs", "lasting_costs", "proven_at"):
            state.memory[name][changed] = 0

        if "sensor_found_spans" in saved:
            self._restore_found_heat(state, saved)
        if not saved["sensors"].size:
            return state
        return state._replace(copy_history=_with_saved_copies(state.copy_history, saved, now, then))

    def after_a_gap(self, new: SensorState, old: SensorState) -> SensorState:
        """Return a new state that still knows each sensor's faults and its span's shelter."""
        return new._replace(memory=old.memory)

    def _sensed(self, state: SensorState, step: Step) -> tuple[SensorState, Sensed]:
        """Return the next state, and what the sensors of the present grid say."""
        history = step.get(Trusted).history
        times = step.times
        copy_history = with_cycles(state.copy_history, history, times)
        copies = take(copy_history.copies, slice(-times.size, None))
        tracked_c = step.get(Tracked).surface_c
        readings = new_readings(history, copy_history, state.memory["time"], times, tracked_c)
        status = sensor_statuses(history, times)
        feeds = feeds_of(history, status)

        first_series = self.setup.series.of_sensor(np.arange(state.memory.size))
        cycles = SensorCycles(
            accuracy_k=self.network.sensors.accuracy,
            stale_after_ms=self.setup.series.timing.stale_after_ms[first_series],
            times=times.copy(),
            may_prove=feeds.is_fresh & copies.is_loaded & copies.are_settled(times[:, None]),
            copies=copies,
        )
        memory, estimates, results = estimate_winds(state.memory, cycles, readings)

        if self.setup.outputs.quality:
            is_overdue = times[:, None] - step.clock.started > cycles.stale_after_ms
            quality = step.get(InputQuality)
            step.put(
                with_sensor_faults(quality, history, status, is_overdue, estimates.is_off_the_line)
            )

        corrections = corrections_of(self.network, estimates, feeds)
        comparisons = Comparisons(
            sensor=readings.sensor,
            time=readings.time,
            measured_c=readings.lowest_c,
            modelled_c=readings.copies.hottest[:, AS_MEASURED],
            results=results,
        )
        state = state._replace(
            copy_history=copy_history.recent(),
            memory=memory,
            last_found=last_found_heat(corrections),
        )
        return state, Sensed(corrections, comparisons)

    def _restore_found_heat(self, state: SensorState, saved: SavedState) -> None:
        """Write into the state the heat that sensors had found, and hold that of any that went."""
        span_hashes = self.setup.identities.spans
        line_of_span = self.network.spans.line
        holding = matches(span_hashes, saved["sensor_held_spans"])
        put(state.held, holding.now, take(saved.record("sensor_held", FoundHeat), holding.then))
        state.held_until[holding.now] = saved["sensor_held_until"][holding.then]

        heated = matches(span_hashes, saved["sensor_found_spans"])
        found = take(saved.record("sensor_found", FoundHeat), heated.then)
        put(state.last_found, heated.now, found)

        spans_of_gone = saved["sensor_spans"][saved.sensor_numbers < 0]
        lines_of_gone = line_of_span[np.isin(span_hashes, spans_of_gone)]
        left = heated.now[np.isin(line_of_span[heated.now], lines_of_gone)]
        was_still_held = state.held_until[left] >= saved.time
        for held, last_found in zip(state.held, state.last_found, strict=True):
            held[left] = np.maximum(np.where(was_still_held, held[left], 0), last_found[left])
        state.held_until[left] = saved.time + hold_after_edit_ms(self.setup)


def _with_saved_copies(
    history: CopyHistory, saved: SavedState, now: Indices, then: Indices
) -> CopyHistory:
    """Return the history with the copies of the sensors that were numbered `then`, and are `now`.

    It takes the cycles of the region's own snapshot. Any other gives its nearest to each of those.
    """

    def nearest_rows(times: Times, wanted: Times) -> Indices:
        """Return the first of the times that is not before each wanted one, or else the last."""
        return np.asarray(np.searchsorted(times, wanted).clip(max=times.size - 1))

    saved_times = saved["sensor_times"]
    if saved.is_own:
        rows = nearest_rows(history.time, saved_times)
        history = CopyHistory(saved_times, take(history.copies, rows))
    rows = nearest_rows(saved_times, history.time)
    for name, table in history.copies._asdict().items():
        if f"sensor_copies_{name}" in saved:
            table[:, now] = saved[f"sensor_copies_{name}"][rows][:, then]
    return history
