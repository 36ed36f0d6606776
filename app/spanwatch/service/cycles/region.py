"""One region's cycles, forecasts and messages, which run while this process leads it."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from threading import Event, RLock

from sqlalchemy.exc import SQLAlchemyError

from spanwatch.base.times import SECOND
from spanwatch.engine.results import Basis
from spanwatch.grid.network import Network
from spanwatch.service.background import Stopping, attempt
from spanwatch.service.clock import system_clock
from spanwatch.service.cycles.forecasting import Forecasting
from spanwatch.service.cycles.runner import Cycles
from spanwatch.service.outlets.publisher import Publisher
from spanwatch.service.process import Process
from spanwatch.store import overrides, readings
from spanwatch.store.database import cause
from spanwatch.store.leadership import Seat

# An ingest process tries the store again each second, so a longer silence means no backlog.
_QUIET_INBOX_S, _LONGEST_BACKLOG_WAIT_S = 1.5, 30
# About as long as the forecast works between two calls of `give_way`.
_MAKING_ROOM = 300
log = logging.getLogger(__name__)


class Region:
    def __init__(self, name: str, network: Network, process: Process) -> None:
        self.name, self._process = name, process
        self._title = f"the region {name}" if name else "the grid"
        self._seat = Seat(process.database, name, process.settings.lease_s)
        self.publisher = Publisher(name, self._seat, process)
        self._cycling, self._stopping = RLock(), Event()
        self._standing, self._term = "", 0
        self.leads = True  # as nobody contends before `start`
        self._started = False
        self.use(network)

    def use(self, network: Network) -> None:
        """Its cycles take up the stored state, as after a restart."""
        settings, database, _, metrics, _ = self._process
        cycles = Cycles(network, self.name, database, self._seat, settings, metrics)
        with self._cycling:
            self._cycles = cycles
            self._forecasting = Forecasting(cycles.network, database, self._seat, metrics)

    def start(self) -> None:
        self.leads, self._started = False, True
        self.publisher.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._cycling.acquire(timeout=3):
            self._cycling.release()
        if self.leads:
            with suppress(SQLAlchemyError):
                self._pass_on_overrides()
        self.publisher.stop()
        self._seat.leave()

    def contend(self) -> bool:
        """Keep the lead or try for it. True when it is newly won, and `take_over` must follow."""
        if self._stopping.is_set():
            return False
        try:
            if held := self._seat.claim():
                self._pass_on_overrides()
        except SQLAlchemyError as error:
            held = False
            self._note(f"nobody can lead {self._title}: {cause(error)}", logging.WARNING)
        else:
            self.publisher.set_leading(held)
            self._note(f"{'leading' if held else 'standing by for'} {self._title}", logging.INFO)
        won, self._term = self._seat.term != self._term, self._seat.term
        if won or not held:
            self.leads = False
            self._withdraw_metrics()
        self._process.metrics.leader.labels(self.name).set(held)
        return won

    def take_over(self, ingest_is_idle: Callable[[], bool] | None) -> None:
        term, (_, database, _, metrics, _) = self._term, self._process
        with suppress(SQLAlchemyError):  # the cycle will meet it too, and say so
            self._await_backlog(ingest_is_idle)
            with self._cycling:
                self._cycles.follow_store()
                self._forecasting = Forecasting(self._cycles.network, database, self._seat, metrics)
        self.leads = self.leads or term == self._term

    def run_cycles(self) -> None:
        """Run whatever is due. After a failure the next call covers the time that was missed."""
        with self._cycling:
            if self.leads and not self._stopping.is_set() and not attempt("the cycle", self._cycle):
                self._process.metrics.cycle_failures.inc()

    def forecast(self) -> None:
        def give_way() -> None:
            self.give_way()
            if forecasting is not self._forecasting:
                raise Stopping

        with self._cycling:
            forecasting, present = self._forecasting, self._cycles.present
        if present and self.leads:
            forecasting.run(*present, give_way)

    def give_way(self) -> None:
        """Wait while a cycle is about to run, runs or is published."""
        interval = self._process.settings.interval
        if self._started and (left := -system_clock() % interval) < min(
            _MAKING_ROOM, interval / 10
        ):
            self._stopping.wait(left / SECOND + 0.02)
        with self._cycling:
            pass
        self.publisher.ratings_sent.wait(1)
        with self._cycling:
            if self._stopping.is_set() or not self.leads:
                raise Stopping

    def _cycle(self) -> None:
        cycles, clock = self._cycles, self._process.clock
        for latest in cycles.run(clock()):
            self.publisher.announce(cycles.network, latest)
            lag = (clock() - latest[0].row.time) / SECOND
            self._process.metrics.cycle_lag.labels(self.name).set(lag)
            if self._stopping.is_set():
                break

    def _pass_on_overrides(self) -> None:
        with self._process.database.reading() as connection:
            self.publisher.obey(overrides.from_then_on(connection, self._process.clock()))

    def _await_backlog(self, ingest_is_idle: Callable[[], bool] | None) -> None:
        """Readings that the broker kept for us belong in the cycles that were missed."""
        fresh, began = self._process.clock() - SECOND, time.monotonic()
        changed, rows_before = began, 0
        while (now := time.monotonic()) < began + _LONGEST_BACKLOG_WAIT_S:
            with self._process.database.reading() as connection:
                _, latest, rows = readings.waiting_range(connection, self.name)
            if rows != rows_before:
                changed, rows_before = now, rows
            quiet = ingest_is_idle() if ingest_is_idle else now > changed + _QUIET_INBOX_S
            if quiet or (latest or 0) >= fresh or self._stopping.wait(0.05):
                return

    def _note(self, standing: str, level: int) -> None:
        if standing != self._standing:
            self._standing = standing
            log.log(level, "%s", standing)

    def _withdraw_metrics(self) -> None:
        """A sum over processes must not count a former leader's lines."""
        metrics = self._process.metrics
        for basis in Basis:
            metrics.lines.labels(self.name, basis.name.lower()).set(0)
        metrics.cycle_lag.labels(self.name).set(0)
