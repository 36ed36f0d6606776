"""The service's parts, started and stopped together."""

import logging
import time
from collections.abc import Callable
from contextlib import ExitStack
from datetime import UTC
from functools import partial
from threading import Event, RLock
from typing import Self

import iotcore
from apscheduler.schedulers.background import BackgroundScheduler

from spanwatch.feeds.messages import MessageReader
from spanwatch.grid.network import Network
from spanwatch.service.access import Access
from spanwatch.service.board import Board
from spanwatch.service.chores import Chore, Stopping, attempt
from spanwatch.service.cycles import Cycles
from spanwatch.service.forecasting import Forecasting
from spanwatch.service.ingest import Ingest
from spanwatch.service.intake import Clock, Intake
from spanwatch.service.metrics import Metrics
from spanwatch.service.mqtt import BrokerAddress, start_embedded_broker
from spanwatch.service.providers import fetchers
from spanwatch.service.publisher import Publisher
from spanwatch.service.reloading import Reloader
from spanwatch.service.settings import Settings
from spanwatch.service.trolie.proposing import Proposer
from spanwatch.store import forecasts, grids, retention
from spanwatch.store.database import Database
from spanwatch.times import HOUR, to_datetime

_LONGEST_BACKLOG_WAIT_S = _FETCH_PAUSE_S = 30
_GRID_POLL_S, _PROPOSING_PAUSE_S, _PRUNING_PAUSE_S = 1, 1, 3600
log = logging.getLogger(__name__)


def system_clock() -> int:
    return time.time_ns() // 1_000_000


class _Rater:
    """The parts that belong to one version of the grid."""

    def __init__(self, service: "Service", network: Network) -> None:
        database, settings, metrics = service.database, service.settings, service.metrics
        self.fetchers = fetchers(network, settings, service.clock)
        self.cycles = Cycles(network, database, settings, metrics)
        self.forecasting = Forecasting(network, database, metrics)
        with database.writing() as connection:
            grids.keep(connection, network, service.clock())
            for fetcher in self.fetchers:
                fetcher.resume(forecasts.weather_received(connection))

    def close(self) -> None:
        for fetcher in self.fetchers:
            fetcher.close()


class Service:
    """Making one opens and migrates the store. Entering it starts the feeds and the cycles."""

    def __init__(self, network: Network, settings: Settings, clock: Clock = system_clock) -> None:
        self.network, self.settings, self.clock = network, settings, clock
        self.broker = BrokerAddress(settings)
        self.database = Database(settings.database_url.get_secret_value())
        self.database.migrate()
        self.metrics = Metrics()
        self.access, self.board = Access(settings, self.database), Board(self.database)
        self.proposer = (
            Proposer(settings, self.database, self.board, clock) if settings.trolie_url else None
        )
        self.pruning = Chore("pruning", self._prune, _PRUNING_PAUSE_S)
        self.reloader = Reloader(network, self.adopt)
        self.forecasts = Chore("the forecast", self._forecast)
        self._fetching = Chore("fetching weather forecasts", self._fetch, _FETCH_PAUSE_S)
        messages = MessageReader(network, settings.mqtt_prefix)
        self.intake = Intake(messages, self.database, self.metrics, clock, self.forecasts.wake)
        self.ingest = Ingest(self.broker, self.intake, self.metrics)
        self._rater = _Rater(self, network)
        self._publisher = Publisher(self.database, self.broker, settings.mqtt_prefix, clock)
        self._embedded: iotcore.Broker | None = None
        self._cycling, self._stopping = RLock(), Event()
        self._parts = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as parts:
            parts.callback(self.database.close)
            if self.settings.mqtt_url is None:
                self._embedded = start_embedded_broker(self.settings.mqtt_port)
                parts.callback(self._embedded.stop)
            parts.callback(self.ingest.stop)
            self.ingest.start()
            parts.callback(self._publisher.stop)
            self._publisher.start()
            parts.callback(lambda: self._rater.close())
            parts.enter_context(self.forecasts)
            parts.enter_context(self._fetching)
            parts.enter_context(self.pruning)
            if proposer := self.proposer:
                parts.callback(proposer.close)
                for propose in (proposer.propose_realtime, proposer.propose_forecast):
                    parts.enter_context(
                        Chore("proposing", partial(self._propose, propose), _PROPOSING_PAUSE_S)
                    )
            if self.settings.grid:
                parts.enter_context(Chore("reloading the grid", self.reloader.poll, _GRID_POLL_S))
            # By default APScheduler drops a job that starts a second late.
            scheduler = BackgroundScheduler(timezone=UTC, job_defaults={"misfire_grace_time": None})
            scheduler.add_job(self._begin, args=[scheduler])
            scheduler.start()
            parts.callback(scheduler.shutdown, wait=False)
            parts.callback(self._finish_cycle)
            self._parts = parts.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._parts.close()

    def adopt(self, network: Network) -> None:
        """Put another grid in force. Its cycles take up the stored state, as after a restart."""
        if network.version == self.network.version:
            return
        rater = _Rater(self, network)
        self.intake.use(MessageReader(network, self.settings.mqtt_prefix))
        self.ingest.follow_grid()
        with self._cycling:
            old, self._rater = self._rater, rater
            self.run_cycles()
            self.network = network
        old.close()
        self._fetching.wake()
        log.info("grid %s is in force", network.version)

    def run_cycles(self) -> None:
        """Run whatever is due. After a failure the next call covers the time that was missed."""
        with self._cycling:
            if not self._stopping.is_set() and not attempt("the cycle", self._cycle):
                self.metrics.cycle_failures.inc()
        self.forecasts.wake()

    def _cycle(self) -> None:
        cycles = self._rater.cycles
        for latest in cycles.run(self.clock()):
            self.network = cycles.network
            self._publisher.announce(cycles.network, latest)
            if self._stopping.is_set():
                break

    def _forecast(self) -> None:
        def give_way() -> None:
            self._give_way()
            if rater is not self._rater:
                raise Stopping

        rater = self._rater
        if rater.cycles.present:
            rater.forecasting.run(*rater.cycles.present, give_way)

    def _give_way(self) -> None:
        """Wait while a cycle runs."""
        with self._cycling:
            if self._stopping.is_set():
                raise Stopping

    def _propose(self, propose: Callable[[Network], None]) -> None:
        propose(self.network)
        self._publisher.alarms_changed()

    def _prune(self) -> None:
        days = self.settings.retention_days, self.settings.archive_days
        recent, archived = (self.clock() - round(each * 24 * HOUR) for each in days)
        if deleted := retention.prune(self.database, recent, archived, self._give_way):
            log.info("pruned %d rows", deleted)

    def _fetch(self) -> None:
        rater = self._rater
        for fetcher in rater.fetchers:
            rounds = fetcher.fetch(lambda s: self._stopping.wait(s) or rater is not self._rater)
            if found := [item for items in rounds for item in items]:
                self.intake.commit(found)

    def _begin(self, scheduler: BackgroundScheduler) -> None:
        # Readings that the broker kept for us belong in the cycles that were missed.
        self.ingest.wait_for_backlog(_LONGEST_BACKLOG_WAIT_S)
        self.run_cycles()
        interval = self.settings.interval
        whole_interval = to_datetime(system_clock() // interval * interval)
        scheduler.add_job(
            self._tick, "interval", seconds=interval / 1000, start_date=whole_interval
        )

    def _tick(self) -> None:
        self.run_cycles()
        if self._embedded and not self._embedded.is_running and not self._stopping.is_set():
            log.warning("the embedded broker has stopped; starting it again")
            self._embedded.start()

    def _finish_cycle(self) -> None:
        self._stopping.set()
        if self._cycling.acquire(timeout=4):
            self._cycling.release()
