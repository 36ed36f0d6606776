"""Reading an RTU's measurements, as its master."""

import asyncio
import logging
import ssl
from typing import Any

from hat.drivers import net
from hat.drivers.iec60870 import apci
from sqlalchemy.exc import SQLAlchemyError

from spanwatch.base.quantities import Quantity
from spanwatch.base.times import MINUTE, zone_named
from spanwatch.base.units import require_unit
from spanwatch.feeds.messages.payloads import Unusable
from spanwatch.feeds.readings import Arrival, Reading, SetAside, checked
from spanwatch.grid.schema.scada import Rtu, RtuPoint
from spanwatch.service.iec104 import asdu
from spanwatch.service.ingest.intake import Intake
from spanwatch.service.process import Process
from spanwatch.store.database import cause
from spanwatch.store.twins import UntimedDeduplicator
from spanwatch.views.points import Measurement

_CONNECT_S, _FIRST_PAUSE_S, _LONGEST_PAUSE_S, _COMMIT_S = 15, 0.5, 30, 0.2
# While the store is away, the oldest readings past this many are dropped.
_MOST_WAITING = 100_000
# A time tag that is older than this is of a buffered event, and not of a slow clock.
_CLOCKS_APART = MINUTE
log = logging.getLogger(__name__)


class Master:
    def __init__(self, rtu: Rtu, process: Process, intake: Intake) -> None:
        self._rtu, self._process, self._intake = rtu, process, intake
        self._points = {point.address: point for point in rtu.points}
        self._waiting: list[Reading | SetAside] = []
        self._twins = UntimedDeduplicator() if process.database.is_shared else None
        self._complaint = ""
        self._last_time: dict[int, int] = {}

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._keep_connected())
            tasks.create_task(self._keep_storing())

    async def _keep_connected(self) -> None:
        rtu, pause = self._rtu, _FIRST_PAUSE_S
        connected = self._process.metrics.rtu_connected.labels(rtu.id)
        while True:
            try:
                opening = apci.connect(net.TcpAddress(rtu.host, rtu.port), ssl=self._tls())
                link = await asyncio.wait_for(opening, _CONNECT_S)
            except Exception as error:  # hat-drivers raises plain ones for a bad frame
                self._complain(f"cannot be reached: {str(error) or type(error).__name__}")
                pause = min(2 * pause, _LONGEST_PAUSE_S)
            else:
                log.info("connected to the RTU %s", rtu.id)
                connected.set(1)
                self._complaint, pause = "", _FIRST_PAUSE_S
                try:
                    await self._converse(link)
                finally:
                    connected.set(0)
                    link.close()
                self._end_values()
            await asyncio.sleep(pause)

    async def _converse(self, link: Any) -> None:
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._interrogate(link))
                while True:
                    self._take(await link.receive())
        except* ConnectionError:
            self._complain("is lost")

    async def _interrogate(self, link: Any) -> None:
        """A value that does not change is sent only when it is asked for."""
        while True:
            await link.send(asdu.interrogation(self._rtu.common_address))
            await asyncio.sleep(self._rtu.interrogation_s)

    def _take(self, data: bytes) -> None:
        try:
            unit = asdu.decoded(data)
            measurements = asdu.measurements_in(unit, zone_named(self._rtu.timezone))
        except ValueError as error:
            self._waiting.append(SetAside("rtu", self._rtu.id, "malformed", str(error)))
            return
        if unit.is_negative:
            self._complain(
                f"refuses to be interrogated at common address {self._rtu.common_address}"
            )
        if unit.station == self._rtu.common_address and not unit.is_test:
            for each in measurements:
                if point := self._points.get(each.address):
                    # An answer's tag is of the last change, though the value holds now.
                    is_change = unit.cause == asdu.Cause.SPONTANEOUS
                    self._waiting.append(
                        self._reading(point, each if is_change else each._replace(time=None))
                    )

    def _reading(self, point: RtuPoint, measured: Measurement) -> Reading | SetAside:
        quantity, reader, now = point.quantity, self._intake.reader, self._intake.clock()
        feed, source = quantity.feed, point.source
        if measured.quality:
            flags = str(measured.quality.name).lower().replace("_", " ").replace("|", " and ")
            detail = f"{point.field} at address {point.address} is {flags}"
            time = self._in_order(point, reader.timed(feed, source, None, now, retained=False))
            return SetAside(feed, source, "bad_quality", detail).ending(quantity, time)
        try:
            time = reader.timed(feed, source, measured.time, now, retained=False)
        except Unusable as problem:
            reason, detail = problem.args
            return SetAside(feed, source, reason, f"{detail}; check the RTU's `timezone`")
        time = self._in_order(point, time)
        value = measured.value * point.scale + point.offset
        value = require_unit(quantity.dimension, point.unit).to_base(value) if point.unit else value
        value = abs(value) if quantity is Quantity.CURRENT else value
        found = reader.usable(checked(source, quantity, time, value))
        return found.ending(quantity, time) if isinstance(found, SetAside) else found

    def _in_order(self, point: RtuPoint, time: int) -> int:
        """What came last must stand, though one time is by our clock and the next by the RTU's."""
        last = self._last_time.get(point.address, 0)
        if isinstance(time, Arrival) or last - time < _CLOCKS_APART:
            time = self._last_time[point.address] = max(time, Arrival(last + 1))
        return time

    def _end_values(self) -> None:
        """Silence from a feed that reports on change means no change, but not from a lost link."""
        for point in self._rtu.points:
            if self._intake.reader.is_on_change(feed := point.quantity.feed, point.source):
                lost = SetAside(feed, point.source, "bad_quality", f"{self._rtu.id} is lost")
                time = self._in_order(point, Arrival(self._intake.clock()))
                self._waiting.append(lost.ending(point.quantity, time))

    async def _keep_storing(self) -> None:
        while True:
            await asyncio.sleep(_COMMIT_S)
            found, self._waiting = self._waiting, []
            try:
                if found:
                    await asyncio.to_thread(self._intake.commit, found, self._twins)
            except SQLAlchemyError as error:
                self._complain(f"is read, but the store fails: {cause(error)}")
                self._waiting = (found + self._waiting)[-_MOST_WAITING:]

    def _tls(self) -> ssl.SSLContext | None:
        if not self._rtu.tls:
            return None
        settings = self._process.settings
        context = ssl.create_default_context(cafile=settings.iec104_ca_file)
        if settings.iec104_cert_file:
            context.load_cert_chain(settings.iec104_cert_file, settings.iec104_key_file)
        return context

    def _complain(self, text: str) -> None:
        if text != self._complaint:
            self._complaint = text
            log.warning("the RTU %s %s", self._rtu.id, text)
