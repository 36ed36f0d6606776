"""The parts of IEC 104 that this process needs. With none, the extra need not be installed."""

import asyncio
import logging
from contextlib import ExitStack, closing, suppress
from importlib.util import find_spec
from typing import Self

from sqlalchemy.exc import SQLAlchemyError

from spanwatch.base.errors import InputError
from spanwatch.grid.network import Network
from spanwatch.grid.schema.scada import Rtu
from spanwatch.service.background import BackgroundTask
from spanwatch.service.event_loop import EventLoop
from spanwatch.service.iec104.table import PointTable
from spanwatch.service.ingest.intake import Intake
from spanwatch.service.process import Process

_REFRESH_S = 0.25
# It logs a traceback for each bad frame that a peer sends.
logging.getLogger("hat").setLevel(logging.ERROR)


class Iec104:
    def __init__(self, process: Process, intake: Intake, network: Network) -> None:
        self._process, self._intake, settings = process, intake, process.settings
        self._serves = settings.iec104_port is not None and settings.has_role("api")
        self._table = PointTable(network, process.database)
        self._masters: dict[str, tuple[Rtu, asyncio.Task[None]]] = {}
        self._parts: ExitStack | None = None
        self._loop: EventLoop | None = None
        self.check(network)

    def check(self, network: Network) -> None:
        if (self._serves or self._rtus_of(network)) and find_spec("hat") is None:
            raise InputError("IEC 104 needs the `iec104` extra: pip install '.[iec104]'")

    def __enter__(self) -> Self:
        with ExitStack() as self._parts:
            if self._serves:
                from spanwatch.service.iec104.outstation import Outstation

                self._refresh()
                self._running().run(Outstation(self._process, self._table, self._intake).listen())
                self._parts.enter_context(BackgroundTask("IEC 104", self._refresh, _REFRESH_S))
            self.use(self._table.network)
            self._parts = self._parts.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        if self._parts:
            self._parts.close()

    def use(self, network: Network) -> None:
        self._table.use(network)
        if self._parts and (self._masters or self._rtus_of(network)):
            self._running().run(self._connect(self._rtus_of(network)))

    def _rtus_of(self, network: Network) -> list[Rtu]:
        return network.grid.rtus if self._process.settings.has_role("ingest") else []

    def _running(self) -> EventLoop:
        assert self._parts
        self._loop = self._loop or self._parts.enter_context(closing(EventLoop("IEC 104")))
        return self._loop

    def _refresh(self) -> None:
        with suppress(SQLAlchemyError):  # the points fall back by themselves
            self._table.refresh(self._process.clock())

    async def _connect(self, rtus: list[Rtu]) -> None:
        """A link stays up if its RTU's entry is unchanged."""
        from spanwatch.service.iec104.master import Master

        for name, (rtu, task) in list(self._masters.items()):
            if rtu not in rtus:
                task.cancel()
                del self._masters[name]
        for rtu in rtus:
            if rtu.id not in self._masters:
                work = Master(rtu, self._process, self._intake).run()
                self._masters[rtu.id] = rtu, asyncio.create_task(work)
