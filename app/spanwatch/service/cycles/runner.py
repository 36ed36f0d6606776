"""Running the cycles that are due: from the store, through the engine, into the store."""

import logging
from collections import Counter
from collections.abc import Iterator
from time import monotonic

import numpy as np

from spanwatch.base.array_types import Times
from spanwatch.base.arrays import take
from spanwatch.base.times import HOUR, MINUTE, SECOND, to_text
from spanwatch.engine.alarms.kinds import KINDS, AlarmEvent
from spanwatch.engine.hours import Present
from spanwatch.engine.results import Basis, Flag
from spanwatch.engine.rows import rows_of
from spanwatch.engine.snapshot import Snapshots, with_alarms
from spanwatch.engine.step import Engine, Outcome, State
from spanwatch.grid.network import Network
from spanwatch.service.cycles.forecast_air import StoredForecastAir
from spanwatch.service.metrics import Metrics
from spanwatch.service.settings import Settings
from spanwatch.store import alarms, hours, overrides, ratings, readings, sensors
from spanwatch.store.database import Database
from spanwatch.store.leadership import Seat
from spanwatch.store.ratings import Published

# A line that has come from another region takes up its state there, if that is no older than this.
_HANDED_OVER_WITHIN = 15 * MINUTE
log = logging.getLogger(__name__)


class Cycles:
    """Those of one region, on one version of the grid."""

    def __init__(
        self,
        whole: Network,
        region: str,
        database: Database,
        seat: Seat,
        settings: Settings,
        metrics: Metrics,
    ) -> None:
        self._whole, self._region, self._database, self._seat = whole, region, database, seat
        self.network = network = whole.part(region)
        self._snapshot_name, self._is_first = f"engine/{region}", region == whole.regions[0]
        self._settings, self._metrics = settings, metrics
        self._engine = Engine(network)
        self._snapshots = Snapshots(self._engine)
        self._forecast_air = StoredForecastAir(network)
        self._state: State | None = None
        self._stored_time: int | None = None
        self._cycle_takes = 0  # what the last one did
        self.present: tuple[int, Present] | None = None  # at the last cycle that was on time

    def follow_store(self) -> None:
        """Let go of the state in memory if another process has stored a later one."""
        with self._database.reading() as connection:
            if ratings.snapshot_times(connection).get(self._snapshot_name) != self._stored_time:
                self._state = self.present = None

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
            # Filling in at that pace would only fall further behind. Tracking misses nothing.
            if self._cycle_takes > spacing / 2 and not (times := times[times == latest]).size:
                continue
            began = monotonic()
            with self._metrics.cycle_seconds.time():
                state, published = self._step(state, times, latest, began)
            self._cycle_takes = _since(began) // times.size
            yield published

    def _validity(self, takes: int) -> int:
        """An overloaded service's ratings stand until its next, up to a dispatch interval."""
        usual, interval = self._settings.validity, self._settings.interval
        if 3 * takes <= usual:
            return usual
        pace = -(-takes // interval) * interval
        return max(min(3 * pace, round(self.network.grid.rating.dispatch_minutes * MINUTE)), usual)

    def _resume(self, now: int, oldest: int) -> tuple[State, int]:
        """The stored state or a new one, and the earliest time for its next cycle."""
        with self._database.reading() as connection:
            saved = ratings.load_snapshot(connection, self._snapshot_name)
            self._stored_time, snapshot = saved or (None, b"")
            known = [saved] if saved and saved[0] >= oldest else []
            if edited := not (saved and self._snapshots.is_of_this_grid(snapshot)):
                since = known[0][0] - _HANDED_OVER_WITHIN if known else oldest
                others = ratings.load_snapshots(connection, "engine", since)
                known += [each for each in others if self._snapshots.knows_a_span(each[1])]
            if known:
                recent = [data for time, data in known if time >= known[0][0] - _HANDED_OVER_WITHIN]
                state, first = self._snapshots.restore(*dict.fromkeys(recent)), known[0][0] + 1
            else:
                earliest = readings.waiting_range(connection, self._region)[0]
                first = min(max(earliest or now, oldest), now)
                state = (
                    self._snapshots.after_a_gap(snapshot, first)
                    if snapshot
                    else self._engine.start(first)
                )
            active = [a for a in alarms.active(connection).values() if a.kind in KINDS]
        if saved and edited and len(self._whole.regions) > 1:
            # Another region may need this for a line that has moved, after our next cycle.
            with self._seat.writing() as connection:
                ratings.keep_snapshot(connection, f"engine before an edit/{self._region}", *saved)
        if self._is_first:
            self._see_off(active, now)
        kept = [(a.line, a.kind) for a in active if a.line in self.network.line_index]
        return with_alarms(self._engine, state, kept), first

    def _see_off(self, active: list[AlarmEvent], now: int) -> None:
        """Close what is left of lines and regions that the grid no longer has."""
        lines, farewell = self._whole.line_index, "The line has left the grid."
        gone = [
            AlarmEvent(now, a.line, a.kind, False, farewell) for a in active if a.line not in lines
        ]
        with self._seat.writing() as connection:
            alarms.adopt_unsent(connection, self._region, self._whole.regions)
            alarms.record(connection, self._region, gone)
            # An empty payload deletes a retained message.
            removed = [(f"ratings/{line}", "") for line in ratings.drop_states(connection, lines)]
            alarms.enqueue(connection, self._region, removed)

    def _step(
        self, state: State, times: Times, latest: int, began: float
    ) -> tuple[State, list[Published]]:
        network, time = self.network, int(times[-1])
        with self._database.reading() as connection:
            taken, waiting = readings.waiting(connection, self._region, time)
            orders = overrides.from_then_on(connection, int(times[0]))
            forecast_air = self._forecast_air.for_cycles(connection, times)
        state, outcome = self._engine.step(state, waiting, times, orders, forecast_air)
        outcome.lines.flags[times < latest] |= Flag.BACKFILLED
        takes = max(self._cycle_takes, _since(began) // times.size)
        valid_until, lines = time + self._validity(takes), network.grid.lines
        if 3 * takes > self._settings.validity:
            outcome.lines.flags[-1] |= Flag.CYCLE_LATE
            self._metrics.cycles_late.inc()
            log.warning("a cycle takes %.1f s, which is over the interval", takes / SECOND)
        published = [
            Published(row, line.voltage_kv, network.version, valid_until)
            for row, line in zip(rows_of(network, outcome), lines * times.size, strict=True)
        ]
        snapshot = self._snapshots.save(state)
        # Every region judges every station's readings, and one counts them.
        outcome.set_aside[:] = (
            item for item in outcome.set_aside if self._is_first or item.feed != "weather"
        )
        try:
            with self._seat.writing() as connection:
                ratings.save_snapshot(
                    connection, self._snapshot_name, self._stored_time, time, snapshot
                )
                ratings.add_history(connection, published)
                ratings.replace_states(
                    connection,
                    network,
                    time,
                    valid_until,
                    take(outcome.spans, -1),
                    take(outcome.elements, (..., -1, slice(None))),
                    state.rating.cables,
                    state.ageing,
                )
                sensors.add(connection, network, outcome.comparisons)
                hours.add(connection, network, [hour for hour, _ in outcome.hours])
                alarms.record(connection, self._region, outcome.alarms)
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
        self._metrics.last_cycle.labels(self._region).set(outcome.times[-1] / SECOND)
        bases = Counter(outcome.lines.basis[-1].tolist())
        for basis in Basis:
            self._metrics.lines.labels(self._region, basis.name.lower()).set(bases[basis])
        for item in outcome.set_aside:
            self._metrics.set_aside.labels(item.reason).inc()


def _since(began: float) -> int:
    return round((monotonic() - began) * SECOND)
