"""The service's parts, started and stopped together."""

import logging
import time
from contextlib import ExitStack
from datetime import UTC
from threading import Event, Lock
from typing import Self

import iotcore
from apscheduler.schedulers.background import BackgroundScheduler
from sqlalchemy.exc import SQLAlchemyError

from spanwatch.grid.network import Network
from spanwatch.service.cycles import Cycles
from spanwatch.service.ingest import Ingest
from spanwatch.service.intake import Clock, Intake
from spanwatch.service.metrics import Metrics
from spanwatch.service.mqtt import BrokerAddress, start_embedded_broker
from spanwatch.service.publisher import Publisher
from spanwatch.service.settings import Settings
from spanwatch.store.database import Database, cause
from spanwatch.store.ratings import Overtaken
from spanwatch.times import to_datetime

_LONGEST_BACKLOG_WAIT_S = 30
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
        self.intake = Intake(network, self.database, self.metrics, clock)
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
            if self._stopping.is_set():
                return
            try:
                for latest in self._cycles.run(self.clock()):
                    self._publisher.announce(latest)
                    if self._stopping.is_set():
                        break
                return
            except Overtaken:
                log.warning("another process stored this cycle; is a second service running?")
            except SQLAlchemyError as error:
                log.error("the cycle could not be stored: %s", cause(error))
            except Exception:
                log.exception("the cycle failed")
            self.metrics.cycle_failures.inc()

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
