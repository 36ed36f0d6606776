"""Running the cycles that are due: from the store, through the engine, into the store."""

import logging
from collections import Counter
from collections.abc import Iterator
from math import ceil
from time import monotonic
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from spanwatch.base.array_types import Times
from spanwatch.base.arrays import take
from spanwatch.base.times import HOUR, MINUTE, SECOND, to_text
from spanwatch.engine import snapshot
from spanwatch.engine.ageing import AgeingStage
from spanwatch.engine.alarms.kinds import KINDS
from spanwatch.engine.alarms.stage import with_active_alarms
from spanwatch.engine.elements.cables import CableStage
from spanwatch.engine.hours import Present
from spanwatch.engine.outcome import Outcome
from spanwatch.engine.results import Basis, Flag
from spanwatch.engine.rows import rows_of
from spanwatch.engine.stage import State
from spanwatch.engine.step import Engine
from spanwatch.feeds.readings import SetAside
from spanwatch.grid.network import Network
from spanwatch.service.cycles import resuming
from spanwatch.service.cycles.forecast_air import StoredForecastAir
from spanwatch.service.cycles.resuming import Resumed
from spanwatch.service.metrics import Metrics
from spanwatch.service.settings import Settings
from spanwatch.store import alarms, hours, overrides, ratings, readings, sensors
from spanwatch.store.database import Database
from spanwatch.store.leadership import LeaderLock
from spanwatch.store.ratings import Published

# A rating stays valid for so many cycles, so that one slow cycle does not make it stale.
_VALID_FOR_CYCLES = 3
log = logging.getLogger(__name__)


class LatestPresent(NamedTuple):
    """What a forecast starts from, at the last cycle that was on time."""

    time: int
    present: Present


class Cycles:
    """The cycles of one region, on one version of the grid."""

    def __init__(
        self,
        whole: Network,
        region: str,
        database: Database,
        leader_lock: LeaderLock,
        settings: Settings,
        metrics: Metrics,
    ) -> None:
        """Build the region's engine. The first run takes up the stored state."""
        self.network = whole.part(region)
        self.latest: LatestPresent | None = None
        self._whole = whole
        self._region = region
        self._is_first_region = region == whole.regions[0]
        self._database = database
        self._leader_lock = leader_lock
        self._settings = settings
        self._metrics = metrics
        self._engine = Engine(self.network)
        self._forecast_air = StoredForecastAir(self.network)
        self._snapshot_name = resuming.snapshot_name(region)
        self._state: State | None = None
        self._stored_time: int | None = None  # of the snapshot that ours follows
        self._last_cycle_took_ms = 0

    def follow_store(self) -> None:
        """Let go of the state in memory if another process has stored a later one."""
        with self._database.reading() as connection:
            if ratings.snapshot_times(connection).get(self._snapshot_name) != self._stored_time:
                self._state = None
                self.latest = None

    def run(self, now: int) -> Iterator[list[Published]]:
        """Yield the lines' latest states after each commit, until every cycle due is stored.

        Cycles fall on whole intervals. The first after a start is at once, so that nobody waits.
        """
        interval = self._settings.interval
        oldest = now - round(self._settings.catch_up_hours * HOUR)
        if self._state is None or self._state.time < oldest:
            state, earliest = self._resume(now, oldest)
            due = now
        else:
            state = self._state
            earliest = state.time + 1
            due = now // interval * interval
        if due < earliest:
            if now < state.time:
                last = to_text(state.time)
                log.warning("the clock is behind the last cycle, which was at %s", last)
            return

        # Cycles that were missed are filled in, but no closer than a minute apart.
        spacing = max(interval, MINUTE)
        missed = np.arange(ceil(earliest / spacing) * spacing, due, spacing)
        for times in self._engine.batches(np.append(missed, due)):
            if self._last_cycle_took_ms > spacing / 2:
                # Filling in at that pace would only fall further behind. Tracking misses nothing.
                times = times[times == due]
            if not times.size:
                continue
            began = monotonic()
            with self._metrics.cycle_seconds.time():
                state, published = self._step(state, times, due, began)
            self._last_cycle_took_ms = _milliseconds_since(began) // times.size
            yield published

    def _resume(self, now: int, oldest: int) -> Resumed:
        """Return the stored state with the alarms that are active, or else a new state."""
        with self._database.reading() as connection:
            own = resuming.own_snapshot(connection, self._region)
            resumed = resuming.resumed(connection, self._engine, own, now, oldest)
            active = [alarm for alarm in alarms.active(connection).values() if alarm.kind in KINDS]
        self._stored_time = own.time if own else None

        has_other_regions = len(self._whole.regions) > 1
        if own and has_other_regions and not snapshot.is_of_this_grid(self._engine, own.data):
            # Another region may need this for a line that has moved, after our next cycle.
            with self._leader_lock.writing() as connection:
                name = f"engine before an edit/{self._region}"
                ratings.keep_snapshot(connection, name, own.time, own.data)
        if self._is_first_region:
            with self._leader_lock.writing() as connection:
                resuming.close_removed_lines(connection, self._whole, active, now)

        ours = [(each.line, each.kind) for each in active if each.line in self.network.line_index]
        return resumed._replace(state=with_active_alarms(self.network, resumed.state, ours))

    def _step(
        self, state: State, times: Times, due: int, began: float
    ) -> tuple[State, list[Published]]:
        """Return the state after these cycles and the last one's ratings, once all is committed.

        `due` is the time of the cycle that is on time. `began` is by the monotonic clock.
        """
        time = int(times[-1])
        with self._database.reading() as connection:
            inbox_rows, waiting = readings.waiting(connection, self._region, time)
            orders = overrides.from_then_on(connection, int(times[0]))
            forecast_air = self._forecast_air.for_cycles(connection, times)
        state, outcome = self._engine.step(state, waiting, times, orders, forecast_air)

        outcome.lines.flags[times < due] |= Flag.BACKFILLED
        takes_ms = max(self._last_cycle_took_ms, _milliseconds_since(began) // times.size)
        valid_until = time + self._settings.validity
        if _VALID_FOR_CYCLES * takes_ms > self._settings.validity:
            valid_until = time + self._validity_when_overloaded(takes_ms)
            outcome.lines.flags[-1] |= Flag.CYCLE_LATE
            self._metrics.cycles_late.inc()
            log.warning("a cycle takes %.1f s, which is over the interval", takes_ms / SECOND)

        network = self.network
        line_of_row = network.grid.lines * times.size
        published = [
            Published(row, line.voltage_kv, network.version, valid_until)
            for row, line in zip(rows_of(network, outcome), line_of_row, strict=True)
        ]
        # Every region judges every station's readings, and the first counts them.
        set_aside = [
            each for each in outcome.set_aside if self._is_first_region or each.feed != "weather"
        ]
        saved = snapshot.save(self._engine, state)
        try:
            with self._leader_lock.writing() as connection:
                ratings.save_snapshot(
                    connection, self._snapshot_name, self._stored_time, time, saved
                )
                ratings.add_history(connection, published)
                self._store_details(connection, state, outcome, valid_until)
                readings.mark_taken(connection, inbox_rows)
                readings.count_set_aside(connection, set_aside, time)
        except ratings.Overtaken:
            self._state = None
            raise

        self._state = state
        self._stored_time = time
        if time == due:
            self.latest = LatestPresent(time, outcome.present)
        self._update_metrics(outcome, set_aside)
        return state, published[-len(network.grid.lines) :]

    def _store_details(
        self, connection: Connection, state: State, outcome: Outcome, valid_until: int
    ) -> None:
        """Store every element as the last cycle left it, and the sensors, hours and alarms."""
        ratings.replace_states(
            connection,
            self.network,
            time=state.time,
            valid_until=valid_until,
            spans=take(outcome.spans, -1),
            elements=take(outcome.elements, (..., -1, slice(None))),
            cables=state.of(CableStage),
            ageing=state.of(AgeingStage),
        )
        sensors.add(connection, self.network, outcome.comparisons)
        hours.add(connection, self.network, [ended.hour for ended in outcome.hours])
        alarms.record(connection, self._region, outcome.alarms)

    def _validity_when_overloaded(self, takes_ms: int) -> int:
        """Return for how long the ratings of so slow a cycle stand: a dispatch interval at most."""
        interval = self._settings.interval
        between_cycles_ms = ceil(takes_ms / interval) * interval
        dispatch_ms = round(self.network.grid.rating.dispatch_minutes * MINUTE)
        longer_ms = min(_VALID_FOR_CYCLES * between_cycles_ms, dispatch_ms)
        return max(longer_ms, self._settings.validity)

    def _update_metrics(self, outcome: Outcome, set_aside: list[SetAside]) -> None:
        """Note the last cycle's time and its lines' bases, and count what was set aside."""
        self._metrics.last_cycle.labels(self._region).set(outcome.times[-1] / SECOND)
        bases = Counter(outcome.lines.basis[-1].tolist())
        for basis in Basis:
            self._metrics.lines.labels(self._region, basis.name.lower()).set(bases[basis])
        for item in set_aside:
            self._metrics.set_aside.labels(item.reason).inc()


def _milliseconds_since(began: float) -> int:
    """Return the time since a reading of the monotonic clock."""
    return round((monotonic() - began) * SECOND)
