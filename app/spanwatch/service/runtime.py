"""The parts that a process's role needs, started and stopped together."""

import logging
from contextlib import ExitStack
from typing import Self

import iotcore

from spanwatch.errors import InputError
from spanwatch.feeds.messages import MessageReader
from spanwatch.grid.network import Network
from spanwatch.service.access import Access
from spanwatch.service.board import FOLLOW_PAUSE_S, Board
from spanwatch.service.chores import Chore
from spanwatch.service.clock import Clock, SteadyClock
from spanwatch.service.engines import Engines
from spanwatch.service.ingest import Ingest
from spanwatch.service.intake import Intake
from spanwatch.service.metrics import Metrics
from spanwatch.service.mqtt import BrokerAddress, start_embedded_broker
from spanwatch.service.reloading import Reloader
from spanwatch.service.settings import Settings
from spanwatch.service.site import Site
from spanwatch.service.trolie.proposing import Proposer
from spanwatch.store import grids, ratings
from spanwatch.store.database import Database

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
        self.access, self.board = Access(settings, self.database), Board(self.database)
        self.proposer = (
            Proposer(settings, self.database, self.board, clock) if settings.trolie_url else None
        )
        self.reloader = Reloader(network, self.adopt)
        messages = MessageReader(network, settings.mqtt_prefix)
        self.intake = Intake(messages, self.database, self.metrics, clock, self._on_forecast)
        self.ingest = Ingest(self.broker, settings, self.intake, self.metrics)
        self.engines = Engines(
            Site(settings, self.database, self.broker, self.metrics, clock),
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
                broker = start_embedded_broker(settings.mqtt_port)
                parts.callback(broker.stop)
                parts.enter_context(Chore("the embedded broker", lambda: _revive(broker), _POLL_S))
            if settings.has_role("ingest"):
                parts.callback(self.ingest.stop)
                self.ingest.start()
            elif settings.role == "engine":
                self.broker.probe()
            if settings.has_role("engine"):
                parts.enter_context(self.engines)
            if settings.has_role("api"):
                parts.enter_context(Chore("reading the ratings", self._follow, FOLLOW_PAUSE_S))
            if settings.grid:
                parts.enter_context(Chore("reloading the grid", self.reloader.poll, _POLL_S))
            self._parts = parts.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._parts.close()

    def adopt(self, network: Network) -> None:
        """Put another grid in force."""
        if network.version == self.network.version:
            return
        self._rate(network)
        self.intake.use(MessageReader(network, self.settings.mqtt_prefix))
        self.ingest.follow_grid()
        self.engines.run_cycles()
        self.network = network
        log.info("grid %s is in force", network.version)

    def _rate(self, network: Network) -> None:
        with self.database.writing() as connection:
            grids.keep(connection, network, self.clock())
        if self.settings.has_role("engine"):
            self.engines.use(network)

    def _follow(self) -> None:
        self.board.follow(self.network, self.clock())

    def _on_forecast(self) -> None:
        self.engines.forecasts.wake()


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
        clock.continue_from(max(ratings.snapshot_times(connection).values(), default=0))
    return clock


def _revive(broker: iotcore.Broker) -> None:
    if not broker.is_running:
        log.warning("the embedded broker has stopped; starting it again")
        broker.start()
