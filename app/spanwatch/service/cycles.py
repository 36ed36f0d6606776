"""Running the cycles that are due: from the store, through the engine, into the store."""

import logging
from collections import Counter
from collections.abc import Iterator

import numpy as np

from spanwatch.engine.alarms import KINDS, AlarmEvent
from spanwatch.engine.hours import Present
from spanwatch.engine.results import Basis, Flag
from spanwatch.engine.rows import rows_of
from spanwatch.engine.snapshot import Snapshots, with_alarms
from spanwatch.engine.step import Engine, Outcome, State
from spanwatch.grid.network import Network
from spanwatch.physics.arrays import Array, take
from spanwatch.service.metrics import Metrics
from spanwatch.service.settings import Settings
from spanwatch.store import alarms, hours, overrides, ratings, readings
from spanwatch.store.database import Database
from spanwatch.store.ratings import Published
from spanwatch.times import HOUR, MINUTE, SECOND, to_text

_SNAPSHOT = "engine"
log = logging.getLogger(__name__)


class Cycles:
    def __init__(
        self, network: Network, database: Database, settings: Settings, metrics: Metrics
    ) -> None:
        self.network, self._database = network, database
        self._settings, self._metrics = settings, metrics
        self._engine = Engine(network)
        self._snapshots = Snapshots(self._engine)
        self._state: State | None = None
        self._stored_time: int | None = None
        self.present: tuple[int, Present] | None = None  # at the last cycle that was on time

    def run(self, now: int) -> Iterator[list[Published]]:
        """Store every cycle due by now, and yield the lines' latest states after each commit.

        Cycles fall on whole intervals. The first after a start is at once, so that nobody waits.
        """
        interval = self._settings.interval
        oldest = now - round(self._settings.catch_up_hours * HOUR)
        latest = now // interval * interval
        if self._state is None or self._state.time < oldest:
            (state, first), latest = self._resume(now, oldest), now
        else:
            state, first = self._state, self._state.time + 1
        if latest < first:
            if now < state.time:
                log.warning(
                    "the clock is behind the last cycle, which was at %s", to_text(state.time)
                )
            return
        # Cycles that were missed are filled in, but no closer than a minute apart.
        spacing = max(interval, MINUTE)
        missed = np.arange(-(-first // spacing) * spacing, latest, spacing)
        for times in self._engine.batches(np.append(missed, latest)):
            with self._metrics.cycle_seconds.time():
                state, published = self._step(state, times, latest)
            yield published

    def _resume(self, now: int, oldest: int) -> tuple[State, int]:
        """The stored state or a new one, and the earliest time for its next cycle."""
        lines = self.network.line_index
        with self._database.writing() as connection:
            self._stored_time, snapshot = ratings.load_snapshot(connection, _SNAPSHOT) or (
                None,
                b"",
            )
            if self._stored_time is not None and self._stored_time >= oldest:
                state, first = self._snapshots.restore(snapshot), self._stored_time + 1
            else:
                first = min(max(readings.earliest_waiting(connection) or now, oldest), now)
                state = (
                    self._snapshots.after_a_gap(snapshot, first)
                    if snapshot
                    else self._engine.start(first)
                )
            active = [a for a in alarms.active(connection).values() if a.kind in KINDS]
            farewell = "The line has left the grid."
            gone = [
                AlarmEvent(now, a.line, a.kind, False, farewell)
                for a in active
                if a.line not in lines
            ]
            alarms.record(connection, gone)
            # An empty payload deletes a retained message.
            removed = sorted(ratings.rated_lines(connection) - lines.keys())
            alarms.enqueue(connection, [(f"ratings/{line}", "") for line in removed])
        kept = [(alarm.line, alarm.kind) for alarm in active if alarm.line in lines]
        return with_alarms(self._engine, state, kept), first

    def _step(self, state: State, times: Array, latest: int) -> tuple[State, list[Published]]:
        network, time = self.network, int(times[-1])
        with self._database.reading() as connection:
            taken, waiting = readings.waiting(connection, time)
            orders = overrides.from_then_on(connection, int(times[0]))
        state, outcome = self._engine.step(state, waiting, times, orders)
        outcome.lines.flags[times < latest] |= Flag.BACKFILLED
        valid_until, lines = time + self._settings.validity, network.grid.lines
        published = [
            Published(row, line.voltage_kv, network.version, valid_until)
            for row, line in zip(rows_of(network, outcome), lines * times.size, strict=True)
        ]
        snapshot = self._snapshots.save(state)
        try:
            with self._database.writing() as connection:
                ratings.save_snapshot(connection, _SNAPSHOT, self._stored_time, time, snapshot)
                ratings.add_history(connection, published)
                ratings.replace_states(
                    connection,
                    network,
                    time,
                    valid_until,
                    take(outcome.spans, -1),
                    take(outcome.elements, (..., -1, slice(None))),
                    state.cables,
                )
                hours.add(connection, network, [hour for hour, _ in outcome.hours])
                alarms.record(connection, outcome.alarms)
                readings.mark_taken(connection, taken)
                readings.count_set_aside(connection, outcome.set_aside, time)
        except ratings.Overtaken:
            self._state = None
            raise
        self._state, self._stored_time = state, time
        if time == latest:
            self.present = time, outcome.present
        self._measure(outcome)
        return state, published[-len(lines) :]

    def _measure(self, outcome: Outcome) -> None:
        self._metrics.last_cycle.set(outcome.times[-1] / SECOND)
        bases = Counter(outcome.lines.basis[-1].tolist())
        for basis in Basis:
            self._metrics.lines.labels(basis.name.lower()).set(bases[basis])
        for item in outcome.set_aside:
            self._metrics.set_aside.labels(item.reason).inc()
