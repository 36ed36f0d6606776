"""One region's cycles, forecasts and messages, which run while this process leads it."""

import logging
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from threading import Event, RLock

from sqlalchemy.exc import SQLAlchemyError

from spanwatch.base.times import SECOND
from spanwatch.engine.results import Basis
from spanwatch.grid.network import Network
from spanwatch.service.background import BackgroundTask, Stopping, attempt
from spanwatch.service.clock import system_clock
from spanwatch.service.cycles.forecasting import Forecasting
from spanwatch.service.cycles.runner import Cycles
from spanwatch.service.ingest.intake import Intake
from spanwatch.service.outlets.publisher import Publisher
from spanwatch.service.process import Process
from spanwatch.store import inbox, line_states, overrides
from spanwatch.store.database import cause
from spanwatch.store.leadership import LeaderLock

# An ingest process tries the store again each second, so a longer silence means no backlog.
_QUIET_INBOX_S = 1.5
_LONGEST_BACKLOG_WAIT_S = 30
_LONGEST_WAIT_FOR_THE_PAST_S = 90
_BACKLOG_POLL_S = 0.05
# About as long as the forecast works between two calls of `give_way`.
_MAKING_ROOM_MS = 300
# The cycle's thread has begun within this of its time.
_CYCLE_BEGINS_WITHIN_S = 0.02
_LAST_CYCLE_WAIT_S = 3
_STAND_IN_POLL_S = 0.5
log = logging.getLogger(__name__)


class Region:
    def __init__(self, name: str, network: Network, process: Process, intake: Intake) -> None:
        """Prepare a region. Until `start` there is no election, so this process leads it."""
        self.name = name
        self.leads = True
        self._process = process
        self._intake = intake
        self._title = f"the region {name}" if name else "the grid"
        self._leader_lock = LeaderLock(process.database, name, process.settings.lease_s)
        self.publisher = Publisher(name, self._leader_lock, process)
        self._cycling = RLock()  # held while a cycle runs, or the grid is changed
        self._stopping = Event()
        self._started = False
        self._last_logged = ""
        self._term = 0  # of the leader's lock, when it was last looked at
        self._cycles = Cycles(network, name, self._leader_lock, process, self.publisher)
        self._forecasting = self._new_forecasting()
        self._checkpointing = BackgroundTask("the checkpoint", self._checkpoint)
        self._standing_in = BackgroundTask("standing in", self.stand_in, _STAND_IN_POLL_S)
        self._tasks = ExitStack()

    def use(self, network: Network) -> None:
        """Rate this grid from now on. Its cycles take up the stored state, as after a restart."""
        cycles = Cycles(network, self.name, self._leader_lock, self._process, self.publisher)
        with self._cycling:
            if self.leads:
                # Or the new cycles would have to build the old grid again, to replay its steps.
                attempt("the checkpoint", self._cycles.checkpointer.save_now)
            self._cycles = cycles
            self._forecasting = self._new_forecasting()

    def start(self) -> None:
        """Stand by for the election, and connect the publisher."""
        self.leads = False
        self._started = True
        self.publisher.start()
        self._tasks.enter_context(self._checkpointing)
        self._tasks.enter_context(self._standing_in)

    def stop(self) -> None:
        """Let a running cycle end, send what is left, and give up the lead."""
        self._stopping.set()
        if self._cycling.acquire(timeout=_LAST_CYCLE_WAIT_S):
            self._cycling.release()
        if self.leads:
            with suppress(SQLAlchemyError):
                self._pass_on_overrides()
        self._tasks.close()
        self.publisher.stop()
        self._leader_lock.leave()

    def try_lead(self) -> bool:
        """Return whether the lead is newly won, after keeping it or trying for it.

        If it is, `take_over` must follow.
        """
        if self._stopping.is_set():
            return False
        try:
            holds_lock = self._leader_lock.claim()
            if holds_lock:
                self._pass_on_overrides()
        except SQLAlchemyError as error:
            holds_lock = False
            self._log_once(f"nobody can lead {self._title}: {cause(error)}", logging.WARNING)
        else:
            self.publisher.set_leading(holds_lock)
            role = "leading" if holds_lock else "standing by for"
            self._log_once(f"{role} {self._title}", logging.INFO)

        is_newly_won = self._leader_lock.term != self._term
        self._term = self._leader_lock.term
        if is_newly_won or not holds_lock:
            self.leads = False
            self._withdraw_metrics()
        self._process.metrics.leader.labels(self.name).set(holds_lock)
        return is_newly_won

    def take_over(self, ingest_is_idle: Callable[[], bool] | None) -> None:
        """Catch up with the store, and then lead, unless the lock has changed hands meanwhile."""
        term = self._term
        with suppress(SQLAlchemyError):  # the cycle will meet it too, and say so
            self._answer_for_retained_ratings()
            self._await_backlog(ingest_is_idle)
            with self._cycling:
                self._cycles.follow_store()
                self._forecasting = self._new_forecasting()
        if term == self._term:
            self.leads = True

    def run_cycles(self) -> None:
        """Run whatever is due. After a failure the next call covers the time that was missed."""
        with self._cycling:
            if not self.leads or self._stopping.is_set():
                return
            succeeded = attempt("the cycle", self._cycle)
            if not succeeded:
                self._process.metrics.cycle_failures.inc()

    def stand_in(self) -> None:
        """Publish the present, if the cycles that are running have kept it waiting too long."""
        self._cycles.stand_in.run()

    def forecast(self) -> None:
        """Issue whatever forecasts are due after the latest cycle."""
        with self._cycling:
            forecasting = self._forecasting
            latest = self._cycles.latest

        def give_way() -> None:
            """Wait for any cycle, and raise Stopping if the grid or the leader has changed."""
            self.give_way()
            if forecasting is not self._forecasting:
                raise Stopping

        if latest and self.leads:
            forecasting.run(latest.time, latest.present, give_way)

    def give_way(self) -> None:
        """Wait while a cycle is due, runs or is published. Raise Stopping if work must end."""
        interval = self._process.settings.interval
        until_cycle_ms = -system_clock() % interval
        if self._started and until_cycle_ms < min(_MAKING_ROOM_MS, interval / 10):
            self._stopping.wait(until_cycle_ms / SECOND + _CYCLE_BEGINS_WITHIN_S)
        with self._cycling:
            pass  # which waits for a running cycle
        self.publisher.await_ratings()
        with self._cycling:
            if self._stopping.is_set() or not self.leads:
                raise Stopping

    def _new_forecasting(self) -> Forecasting:
        """Return forecasts for the cycles' grid, with nothing in memory."""
        process = self._process
        network = self._cycles.network
        return Forecasting(network, process.database, self._leader_lock, process.metrics)

    def _cycle(self) -> None:
        """Run the cycles that are due."""
        self._cycles.run(self._await_the_past, self._after_commit)

    def _await_the_past(self) -> None:
        """Wait while old readings pour in. Each part of them would have the past tracked again."""
        deadline = time.monotonic() + _LONGEST_WAIT_FOR_THE_PAST_S
        while self._started and self._intake.past_is_pouring_in() and time.monotonic() < deadline:
            if self._stopping.wait(_BACKLOG_POLL_S):
                raise Stopping

    def _after_commit(self) -> None:
        """Have a step's alarms sent and any checkpoint written. Raise Stopping at a stop."""
        self.publisher.alarms_changed()
        self._checkpointing.wake()
        if self._stopping.is_set():
            raise Stopping

    def _checkpoint(self) -> None:
        """Save the engine's state if that is due, once the subscribers have their ratings."""
        self.publisher.await_ratings()
        if self.leads:
            self._cycles.checkpointer.save_if_due()

    def _pass_on_overrides(self) -> None:
        """Give the publisher the overrides in force, so that a new one need not await a cycle."""
        with self._process.database.reading() as connection:
            self.publisher.obey(overrides.from_then_on(connection, self._process.clock()))

    def _answer_for_retained_ratings(self) -> None:
        """Have the last leader's ratings withdrawn as they expire, however long recovery is."""
        network = self._cycles.network
        with self._process.database.reading() as connection:
            stored = line_states.latest(connection)
        if own := [stored[line] for line in network.line_index if line in stored]:
            self.publisher.inherit(network, own)

    def _await_backlog(self, ingest_is_idle: Callable[[], bool] | None) -> None:
        """Wait for the readings that the broker kept, as they belong in the missed cycles."""
        fresh_from = self._process.clock() - SECOND
        began = time.monotonic()
        last_growth = began
        rows_before = 0
        while time.monotonic() < began + _LONGEST_BACKLOG_WAIT_S:
            now = time.monotonic()
            with self._process.database.reading() as connection:
                _, newest, rows = inbox.waiting_range(connection, self.name)
            if rows != rows_before:
                last_growth = now
                rows_before = rows
            is_quiet = ingest_is_idle() if ingest_is_idle else now > last_growth + _QUIET_INBOX_S
            has_caught_up = newest is not None and newest >= fresh_from
            if is_quiet or has_caught_up or self._stopping.wait(_BACKLOG_POLL_S):
                return

    def _log_once(self, text: str, level: int) -> None:
        """Log how the election stands, unless that is what was logged last."""
        if text != self._last_logged:
            self._last_logged = text
            log.log(level, "%s", text)

    def _withdraw_metrics(self) -> None:
        """Set the region's gauges to 0, as a sum over processes must not count a former leader."""
        metrics = self._process.metrics
        for basis in Basis:
            metrics.lines.labels(self.name, basis.name.lower()).set(0)
        metrics.cycle_lag.labels(self.name).set(0)
