"""The service's parts, started and stopped together."""

import logging
import time
from contextlib import ExitStack
from datetime import UTC
from functools import partial
from threading import Event, Lock
from typing import Self

import iotcore
from apscheduler.schedulers.background import BackgroundScheduler

from spanwatch.grid.network import Network
from spanwatch.service.chores import Chore, Stopping, attempt
from spanwatch.service.cycles import Cycles
from spanwatch.service.forecasting import Forecasting
from spanwatch.service.ingest import Ingest
from spanwatch.service.intake import Clock, Intake
from spanwatch.service.metrics import Metrics
from spanwatch.service.mqtt import BrokerAddress, start_embedded_broker
from spanwatch.service.providers import Fetcher, fetchers
from spanwatch.service.publisher import Publisher
from spanwatch.service.settings import Settings
from spanwatch.store import forecasts
from spanwatch.store.database import Database
from spanwatch.times import to_datetime

_LONGEST_BACKLOG_WAIT_S = _FETCH_PAUSE_S = 30
log = logging.getLogger(__name__)


def system_clock() -> int:
    return time.time_ns() // 1_000_000


class Service:
    """Making one opens and migrates the store. Entering it starts the feeds and the cycles."""

    def __init__(self, network: Network, settings: Settings, clock: Clock = system_clock) -> None:
        self.network, self.settings, self.clock = network, settings, clock
        self.broker = BrokerAddress(settings)
        self.database = Database(settings.database_url.get_secret_value())
        self.database.migrate()
        self.metrics = Metrics()
        self._forecasting = Forecasting(network, self.database, self.metrics)
        self.forecasts = Chore("the forecast", self._forecast)
        self.intake = Intake(network, self.database, self.metrics, clock, self.forecasts.wake)
        self._fetchers = fetchers(network, settings, clock)
        self.ingest = Ingest(self.broker, settings.mqtt_prefix, self.intake, self.metrics)
        self._cycles = Cycles(network, self.database, settings, self.metrics)
        self._publisher = Publisher(
            network, self.database, self.broker, settings.mqtt_prefix, clock
        )
        self._embedded: iotcore.Broker | None = None
        self._cycling, self._stopping = Lock(), Event()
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
            parts.enter_context(self.forecasts)
            for fetcher in self._fetchers:
                with self.database.reading() as connection:
                    fetcher.resume(forecasts.weather_received(connection))
                parts.callback(fetcher.close)
                parts.enter_context(
                    Chore(fetcher.name, partial(self._fetch, fetcher), _FETCH_PAUSE_S)
                )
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

    def run_cycles(self) -> None:
        """Run whatever is due. After a failure the next call covers the time that was missed."""
        with self._cycling:
            if not self._stopping.is_set() and not attempt("the cycle", self._cycle):
                self.metrics.cycle_failures.inc()
        self.forecasts.wake()

    def _cycle(self) -> None:
        for latest in self._cycles.run(self.clock()):
            self._publisher.announce(latest)
            if self._stopping.is_set():
                break

    def _forecast(self) -> None:
        if self._cycles.present:
            self._forecasting.run(*self._cycles.present, self._give_way)

    def _give_way(self) -> None:
        """Wait while a cycle runs."""
        with self._cycling:
            if self._stopping.is_set():
                raise Stopping

    def _fetch(self, fetcher: Fetcher) -> None:
        found = [item for items in fetcher.fetch(self._stopping.wait) for item in items]
        if found:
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
