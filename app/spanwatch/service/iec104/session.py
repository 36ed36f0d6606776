"""The outstation's side of one master's connection."""

import asyncio
import logging
from collections.abc import Iterable
from datetime import UTC
from typing import Any

from sqlalchemy.exc import SQLAlchemyError

from spanwatch.base.quantities import Quantity
from spanwatch.feeds.messages.payloads import Unusable
from spanwatch.feeds.readings import Reading, SetAside, checked
from spanwatch.service.iec104 import asdu
from spanwatch.service.iec104.asdu import Cause, Type, Unit
from spanwatch.service.iec104.table import PointTable
from spanwatch.service.ingest.intake import Intake
from spanwatch.store.database import cause
from spanwatch.views.points import Measurement

# The pause after an interrogation keeps a master that asks without end from slowing a cycle.
_LOOK_S, _REST_S = 0.1, 0.2
_FOR_EVERY_STATION = (Type.INTERROGATION, Type.COUNTER_INTERROGATION, Type.CLOCK)
_SETPOINTS = (Type.SETPOINT, Type.TIMED_SETPOINT)
log = logging.getLogger(__name__)


class Session:
    def __init__(self, link: Any, station: int, table: PointTable, intake: Intake) -> None:
        self._link, self._station, self._table, self._intake = link, station, table, intake
        # A value must never overtake a newer one, as the master keeps the last that it gets.
        self._sending = asyncio.Lock()
        self._sent = table.at(intake.clock())

    async def answer_commands(self) -> None:
        while True:
            unit = asdu.decoded(await self._link.receive())
            if refusal := self._refusal(unit):
                await self._send([unit.answer(refusal)])
            else:
                await self._obey(unit._replace(station=self._station))

    async def send_changes(self) -> None:
        while True:
            await asyncio.sleep(_LOOK_S)
            async with self._sending:
                await self._catch_up()

    async def _catch_up(self) -> dict[int, Measurement]:
        """Send what has changed. Only each point's latest value waits for a slow master."""
        sent, points = self._sent, self._table.at(self._intake.clock())
        if self._link.is_enabled and points is not sent:
            changes = [new for n, new in points.items() if n not in sent or sent[n][:3] != new[:3]]
            await self._send(asdu.floats(changes, Cause.SPONTANEOUS, self._station))
            # What is queued when a master stops the transfer is dropped.
            await self._link.drain()
            self._sent = points if self._link.is_enabled else {}
        return points

    def _refusal(self, unit: Unit) -> Cause | None:
        if unit.type not in asdu.COMMAND_BYTES:
            return Cause.UNKNOWN_TYPE
        if unit.structure != 1 or len(unit.body) != 3 + asdu.COMMAND_BYTES[unit.type]:
            raise ValueError(f"a command of type {unit.type} has the wrong length")
        is_for_all = unit.station == asdu.EVERY_STATION and unit.type in _FOR_EVERY_STATION
        if unit.station != self._station and not is_for_all:
            return Cause.UNKNOWN_STATION
        causes = [Cause.REQUESTED] if unit.type == Type.READ else [Cause.ACTIVATION]
        if unit.cause not in causes + [Cause.DEACTIVATION] * (unit.type in _SETPOINTS):
            return Cause.UNKNOWN_CAUSE
        if unit.type in _SETPOINTS:
            is_known = unit.address in self._table.written
        else:
            served = self._table.at(self._intake.clock())
            is_known = unit.address in served if unit.type == Type.READ else unit.address == 0
        return None if is_known else Cause.UNKNOWN_OBJECT

    async def _obey(self, unit: Unit) -> None:
        confirmed, ended = unit.answer(Cause.CONFIRMATION), unit.answer(Cause.TERMINATION)
        refused = unit.answer(Cause.CONFIRMATION, is_negative=True)
        if unit.cause == Cause.DEACTIVATION:
            await self._send([unit.answer(Cause.DEACTIVATED)])
        elif unit.type in _SETPOINTS:
            is_selection = asdu.setpoint_in(unit)[1]
            is_taken = await self._take_setpoint(unit, stores=not (is_selection or unit.is_test))
            await self._send([confirmed, *[ended] * (not is_selection)] if is_taken else [refused])
        elif unit.type == Type.READ:
            await self._send_points(unit, Cause.REQUESTED)
        elif unit.type == Type.INTERROGATION and unit.content[0] == asdu.WHOLE_STATION:
            await self._send([confirmed])
            await self._send_points(unit, Cause.INTERROGATED)
            await self._send([ended])
            await asyncio.sleep(_REST_S)
        elif unit.type == Type.CLOCK:  # it is told our time, and sets nothing
            own = unit._replace(body=bytes(3) + asdu.time_tag(self._intake.clock()))
            await self._send([own.answer(Cause.CONFIRMATION)])
        else:
            answers = {Type.COUNTER_INTERROGATION: [confirmed, ended], Type.TEST: [confirmed]}
            await self._send(answers.get(Type(unit.type), [refused]))

    async def _send_points(self, unit: Unit, why: Cause) -> None:
        async with self._sending:
            points = await self._catch_up()
            wanted = [each for each in points.values() if unit.address in (0, each.address)]
            await self._send(asdu.floats(wanted, why, self._station, unit.originator))

    async def _take_setpoint(self, unit: Unit, stores: bool) -> bool:
        """It is confirmed only once it is in the store."""
        line, now = self._table.written[unit.address], self._intake.clock()
        tag = asdu.time_in(unit.content[5:], UTC) if unit.type == Type.TIMED_SETPOINT else None
        found: Reading | SetAside
        try:
            time = self._intake.reader.timed("current", line, tag, now, retained=False)
            found = checked(line, Quantity.CURRENT, time, abs(asdu.setpoint_in(unit)[0]))
        except Unusable as problem:
            found = SetAside("current", line, *problem.args)
        if not stores:
            return isinstance(found, Reading)
        if isinstance(found, SetAside) and self._intake.reader.is_on_change("current", line):
            found = found.ending(Quantity.CURRENT, now)
        try:
            receipt = await asyncio.to_thread(self._intake.commit, [found])
        except SQLAlchemyError as error:
            log.warning("a setpoint for %s is refused, as the store failed: %s", line, cause(error))
            return False
        return not receipt.set_aside

    async def _send(self, units: Iterable[bytes]) -> None:
        for unit in units:
            await self._link.send(unit)
