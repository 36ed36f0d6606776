"""Running the cycles that are due: from the store, through the engine, into the store."""

import logging
from collections import Counter
from collections.abc import Callable
from math import ceil
from time import monotonic
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from spanwatch.base.array_types import Times
from spanwatch.base.arrays import take
from spanwatch.base.times import HOUR, MINUTE, SECOND, to_text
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
from spanwatch.service.cycles import resuming, stand_in
from spanwatch.service.cycles.checkpointing import Checkpointer
from spanwatch.service.cycles.display import Display
from spanwatch.service.cycles.forecast_air import StoredForecastAir
from spanwatch.service.cycles.resuming import Resumed
from spanwatch.service.outlets.publisher import Publisher
from spanwatch.service.process import Process
from spanwatch.store import (
    alarms,
    checkpoints,
    hours,
    inbox,
    line_states,
    overrides,
    rating_writer,
    readings,
    sensors,
    snapshots,
)
from spanwatch.store.checkpoints import StepInputs
from spanwatch.store.leadership import LeaderLock
from spanwatch.store.ratings import Published

# A rating stays valid for so many cycles, so that one slow cycle does not make it stale.
_VALID_FOR_CYCLES = 3
# An ordinary cycle is over well within this time, or within so many times the last one's.
_PATIENCE_S = 5
_PATIENCE_IS_FOR_SPANS = 200_000  # and a larger grid is given longer
_PATIENCE_CYCLES = 2
# Storing so many spans' states would delay the ratings, so it follows their publication.
_SPANS_STORED_AFTERWARDS = 20_000
log = logging.getLogger(__name__)


class LatestPresent(NamedTuple):
    """What a forecast starts from, at the last cycle that was on time."""

    time: int
    present: Present


class _Taken(NamedTuple):
    """A step that the engine has taken, and that is yet to be stored."""

    inputs: StepInputs
    inbox_ids: list[int]
    state: State
    outcome: Outcome
    set_aside: list[SetAside]  # that this region counts
    valid_until: int


class Cycles:
    """The cycles of one region, on one version of the grid."""

    def __init__(
        self,
        whole: Network,
        region: str,
        leader_lock: LeaderLock,
        process: Process,
        publisher: Publisher,
    ) -> None:
        """Build the region's engine. The first run takes up the stored state."""
        self.network = network = whole.part(region)
        self.latest: LatestPresent | None = None
        self._whole = whole
        self._region = region
        self._is_first_region = region == whole.regions[0]
        self._database = process.database
        self._leader_lock = leader_lock
        self._settings = process.settings
        self._metrics = process.metrics
        self._clock = process.clock
        self._publisher = publisher
        self._spans_can_wait = len(network.span_ids) >= _SPANS_STORED_AFTERWARDS
        self._engine = Engine(network)
        self._forecast_air = StoredForecastAir(network)
        self._writer = rating_writer.RatingWriter(process.database)
        self._display = Display(network, publisher)
        self.stand_in = stand_in.StandIn(network, self._display, leader_lock, process)
        self.checkpointer = Checkpointer(self._engine, region, process.database, leader_lock)
        self._record_name = resuming.last_cycle_name(region)
        self._state: State | None = None
        self._stored_time: int | None = None  # of the last cycle in the store, which ours follows
        self._follows_checkpoint = False  # whether a replay of the store's log reaches our state
        self._last_cycle_took_ms = 0

    def follow_store(self) -> None:
        """Let go of the state in memory if another process has stored a later cycle."""
        with self._database.reading() as connection:
            if snapshots.times(connection).get(self._record_name) != self._stored_time:
                self._state = None
                self.latest = None

    def run(self, before_steps: Callable[[], None], after_commit: Callable[[], None]) -> None:
        """Store and announce every cycle that is due. Either function may wait, or raise."""
        self._run_until(self._clock(), before_steps, after_commit)
        while self._state and self._state.time < self._display.time <= self._clock():
            # The stand-in has gone ahead meanwhile.
            self._run_until(self._clock(), before_steps, after_commit)

    def _run_until(
        self, now: int, before_steps: Callable[[], None], after_commit: Callable[[], None]
    ) -> None:
        """Run the cycles up to this time.

        They fall on whole intervals. The first after a start or a stand-in is at once.
        """
        interval = self._settings.interval
        oldest = now - round(self._settings.catch_up_hours * HOUR)
        if self._state is None or self._state.time < oldest:
            resumed = self._resume(now, oldest)
            state = resumed.state
            earliest = resumed.earliest_cycle
            due = now
        else:
            state = self._state
            earliest = state.time + 1
            due = now if self._display.is_stand_in else now // interval * interval
        if due < earliest:
            if now < state.time:
                last = to_text(state.time)
                log.warning("the clock is behind the last cycle, which was at %s", last)
            return

        # Cycles that were missed are filled in, but no closer than a minute apart.
        spacing = ceil(MINUTE / interval) * interval
        missed = np.arange(ceil(earliest / spacing) * spacing, due, spacing)
        with self.stand_in.on_call(state, due, self._patience_s()):
            before_steps()
            for times in self._engine.batches(np.append(missed, due)):
                if self._last_cycle_took_ms > spacing / 2:
                    # Filling in at that pace would fall further behind. Tracking misses nothing.
                    times = times[times == due]
                if times.size:
                    state = self._step(state, times, due)
                    after_commit()

    def _patience_s(self) -> float:
        """Return for how long the present may be awaited before the stand-in begins."""
        by_size_s = _PATIENCE_S * max(len(self.network.span_ids) / _PATIENCE_IS_FOR_SPANS, 1)
        return max(by_size_s, _PATIENCE_CYCLES * self._last_cycle_took_ms / SECOND)

    def _resume(self, now: int, oldest: int) -> Resumed:
        """Return the stored state with the alarms that are active, or else a new state."""
        self._state = None
        resumed = resuming.resumed(self._database, self._engine, now, oldest)
        self._stored_time = resumed.last_cycle
        self._follows_checkpoint = resumed.replayed_steps is not None
        with self._database.reading() as connection:
            active = [alarm for alarm in alarms.active(connection).values() if alarm.kind in KINDS]
            stood_in_at = stand_in.last_time(connection, self._region)
        if self._display.time < stood_in_at <= now:
            self._display.time = stood_in_at

        if resumed.before_edit and len(self._whole.regions) > 1:
            with self._leader_lock.writing() as connection:
                resuming.keep_for_other_regions(connection, self._region, resumed.before_edit)
        if self._is_first_region:
            with self._leader_lock.writing() as connection:
                resuming.close_removed_lines(connection, self._whole, active, now)

        self.checkpointer.note_replay(resumed.replayed_steps or 0)
        ours = [(each.line, each.kind) for each in active if each.line in self.network.line_index]
        state = with_active_alarms(self.network, resumed.state, ours)
        return resumed._replace(state=state, before_edit=None)

    def _step(self, state: State, times: Times, due: int) -> State:
        """Return the state after these cycles, once they are committed and announced.

        `due` is the time of the cycle that is on time.
        """
        began = monotonic()
        with self._metrics.cycle_seconds.time():
            taken = self._take(state, times, began)
            with self._display.changing:
                is_news = taken.state.time > self._display.time
                taken.outcome.lines.flags[(times < due) | (not is_news)] |= Flag.BACKFILLED
                rows = rows_of(self.network, taken.outcome)
                published = self._display.published(rows, taken.valid_until)
                self._commit(taken, published, is_news)
                if is_news:
                    self._display.show(published, is_stand_in=False)

        is_saved = not self._follows_checkpoint
        self._follows_checkpoint = True
        if is_news and self._spans_can_wait:
            self._publisher.await_ratings()
            with self._leader_lock.writing() as connection:
                self._store_spans(connection, taken)

        took_ms = _milliseconds_since(began)
        self._last_cycle_took_ms = took_ms // times.size
        if not is_saved:
            self.checkpointer.note_step(taken.state, took_ms)
        if is_news and taken.state.time == due:
            self.latest = LatestPresent(due, taken.outcome.present)
        self._update_metrics(taken)
        return taken.state

    def _take(self, state: State, times: Times, began: float) -> _Taken:
        """Return the engine's step through these cycles. `began` is by the monotonic clock."""
        time = int(times[-1])
        with self._database.reading() as connection:
            waiting = inbox.waiting(connection, self._region, time)
            orders = overrides.from_then_on(connection, int(times[0]))
            forecast_air = self._forecast_air.for_cycles(connection, times)
        state, outcome = self._engine.step(state, waiting.readings, times, orders, forecast_air)

        takes_ms = max(self._last_cycle_took_ms, _milliseconds_since(began) // times.size)
        valid_until = time + self._settings.validity
        if _VALID_FOR_CYCLES * takes_ms > self._settings.validity:
            valid_until = time + self._validity_when_overloaded(takes_ms)
            outcome.lines.flags[-1] |= Flag.CYCLE_LATE
            self._metrics.cycles_late.inc()
            log.warning("a cycle takes %.1f s, which is over the interval", takes_ms / SECOND)

        # Every region judges every station's readings, and the first counts them.
        set_aside = [
            each for each in outcome.set_aside if self._is_first_region or each.feed != "weather"
        ]
        inputs = StepInputs(waiting.readings, times, orders, forecast_air)
        return _Taken(inputs, waiting.ids, state, outcome, set_aside, valid_until)

    def _commit(self, taken: _Taken, published: list[Published], is_news: bool) -> None:
        """Store a step in one transaction. If it `is_news`, its last cycle becomes the latest."""
        time = taken.state.time
        outcome = taken.outcome
        narrow_rows = self._writer.narrowed(published)
        try:
            with self._leader_lock.writing() as connection:
                snapshots.advance(connection, self._record_name, self._stored_time, time)
                rating_writer.add(connection, narrow_rows)
                if is_news:
                    line_states.mark_latest(connection, self.network, time, taken.valid_until)
                if is_news and not self._spans_can_wait:
                    self._store_spans(connection, taken)
                sensors.add(connection, self.network, outcome.comparisons)
                hours.add(connection, self.network, [ended.hour for ended in outcome.hours])
                alarms.record(connection, self._region, outcome.alarms)
                readings.count_set_aside(connection, taken.set_aside, time)
                checkpoints.log_step(connection, self._region, taken.inputs, taken.inbox_ids)
                if not self._follows_checkpoint:
                    self.checkpointer.save_first(connection, taken.state)
        except snapshots.Overtaken:
            self._state = None
            raise
        self._state = taken.state
        self._stored_time = time

    def _store_spans(self, connection: Connection, taken: _Taken) -> None:
        """Store every span and element as a step's last cycle left it."""
        line_states.replace(
            connection,
            self.network,
            time=taken.state.time,
            valid_until=taken.valid_until,
            spans=take(taken.outcome.spans, -1),
            elements=take(taken.outcome.elements, (..., -1, slice(None))),
            cables=taken.state.of(CableStage),
            ageing=taken.state.of(AgeingStage),
        )

    def _validity_when_overloaded(self, takes_ms: int) -> int:
        """Return for how long the ratings of so slow a cycle stand: a dispatch interval at most."""
        interval = self._settings.interval
        between_cycles_ms = ceil(takes_ms / interval) * interval
        dispatch_ms = round(self.network.grid.rating.dispatch_minutes * MINUTE)
        longer_ms = min(_VALID_FOR_CYCLES * between_cycles_ms, dispatch_ms)
        return max(longer_ms, self._settings.validity)

    def _update_metrics(self, taken: _Taken) -> None:
        """Note the last cycle's time and its lines' bases, and count what was set aside."""
        time = taken.state.time
        self._metrics.last_cycle.labels(self._region).set(time / SECOND)
        self._metrics.cycle_lag.labels(self._region).set((self._clock() - time) / SECOND)
        bases = Counter(taken.outcome.lines.basis[-1].tolist())
        for basis in Basis:
            self._metrics.lines.labels(self._region, basis.name.lower()).set(bases[basis])
        for item in taken.set_aside:
            self._metrics.set_aside.labels(item.reason).inc()


def _milliseconds_since(began: float) -> int:
    """Return the time since a reading of the monotonic clock."""
    return round((monotonic() - began) * SECOND)
