"""The parts that a process's role needs, started and stopped together."""

import logging
from contextlib import ExitStack
from typing import Self

from spanwatch.base.errors import InputError
from spanwatch.feeds.messages.reader import MessageReader
from spanwatch.grid.network import Network
from spanwatch.service.access import Access
from spanwatch.service.background import BackgroundTask
from spanwatch.service.clock import Clock, SteadyClock
from spanwatch.service.cycles.scheduler import Scheduler
from spanwatch.service.embedded_broker import EmbeddedBroker
from spanwatch.service.iec104.station import Iec104
from spanwatch.service.ingest.intake import Intake
from spanwatch.service.ingest.subscriber import Ingest
from spanwatch.service.metrics import Metrics
from spanwatch.service.mqtt import BrokerAddress
from spanwatch.service.outlets.trolie_proposals import Proposer
from spanwatch.service.process import Process
from spanwatch.service.reloading import Reloader
from spanwatch.service.settings import Settings
from spanwatch.store import grids, snapshots
from spanwatch.store.database import Database
from spanwatch.views.polls import FOLLOW_PAUSE_S, Polls

_POLL_S = 1
log = logging.getLogger(__name__)


class Service:
    """Making one opens and migrates the store. Entering it starts the feeds and the cycles."""

    def __init__(self, network: Network, settings: Settings, clock: Clock | None = None) -> None:
        self.network, self.settings = network, settings
        self.broker = BrokerAddress(settings)
        self.database = Database(settings.database_url.get_secret_value())
        _check_role(settings, self.database)
        self.database.migrate()
        self.clock = clock = clock or _resumed_clock(self.database)
        self.metrics = Metrics()
        self.access, self.polls = Access(settings, self.database), Polls(self.database)
        self.proposer = (
            Proposer(settings, self.database, self.polls, clock) if settings.trolie_url else None
        )
        self.reloader = Reloader(network, self.adopt)
        messages = MessageReader(network, settings.mqtt_prefix)
        self.intake = Intake(messages, self.database, self.metrics, clock, self._on_forecast)
        self.ingest = Ingest(self.broker, settings, self.intake, self.metrics)
        process = Process(settings, self.database, self.broker, self.metrics, clock)
        self.iec104 = Iec104(process, self.intake, network)
        self.scheduler = Scheduler(
            process,
            self.intake,
            self.proposer,
            (lambda: self.ingest.is_idle) if settings.has_role("ingest") else None,
        )
        self._rate(network)
        self._parts = ExitStack()

    def __enter__(self) -> Self:
        settings = self.settings
        with ExitStack() as parts:
            parts.callback(self.database.close)
            if settings.mqtt_url is None and settings.role == "all":
                broker = parts.enter_context(EmbeddedBroker(settings.mqtt_port))
                parts.enter_context(BackgroundTask("the embedded broker", broker.revive, _POLL_S))
            if settings.has_role("ingest"):
                parts.callback(self.ingest.stop)
                self.ingest.start()
            elif settings.role == "engine":
                self.broker.probe()
            if settings.has_role("engine"):
                parts.enter_context(self.scheduler)
            if settings.has_role("api"):
                parts.enter_context(
                    BackgroundTask("reading the ratings", self._follow, FOLLOW_PAUSE_S)
                )
            parts.enter_context(self.iec104)
            if settings.grid:
                parts.enter_context(
                    BackgroundTask("reloading the grid", self.reloader.poll, _POLL_S)
                )
            self._parts = parts.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._parts.close()

    def adopt(self, network: Network) -> None:
        """Put another grid in force."""
        if network.version == self.network.version:
            return
        self.iec104.check(network)
        self._rate(network)
        self.intake.use(MessageReader(network, self.settings.mqtt_prefix))
        self.ingest.follow_grid()
        self.scheduler.run_cycles()
        self.iec104.use(network)
        self.network = network
        log.info("grid %s is in force", network.version)

    def _rate(self, network: Network) -> None:
        with self.database.writing() as connection:
            grids.keep(connection, network, self.clock())
        if self.settings.has_role("engine"):
            self.scheduler.use(network)

    def _follow(self) -> None:
        self.polls.follow(self.network, self.clock())

    def _on_forecast(self) -> None:
        self.scheduler.forecasts.wake()


def _check_role(settings: Settings, database: Database) -> None:
    if settings.role != "all" and not database.is_shared:
        raise InputError(f"the role {settings.role} needs PostgreSQL: give --database-url")
    if settings.role in ("ingest", "engine") and settings.mqtt_url is None:
        raise InputError(f"the role {settings.role} needs a broker of its own: give --mqtt-url")
    if settings.region is not None and settings.role != "engine":
        raise InputError("--region goes with --role engine")


def _resumed_clock(database: Database) -> Clock:
    clock = SteadyClock()
    with database.reading() as connection:
        clock.continue_from(max(snapshots.times(connection).values(), default=0))
    return clock
