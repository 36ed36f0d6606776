"""The readings on their way to a region's cycles, a row for each commit.

A cycle marks the rows that it took, so each reading reaches it once, whatever the order of commits
and whatever the clocks do. They stay until a checkpoint covers them, so that it can be replayed.
"""

from collections.abc import Collection, Sequence
from math import isnan, nan
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, delete, func, select, update

from spanwatch.base.arrays import blocks
from spanwatch.base.quantities import QUANTITY_OF_FIELD, Quantity
from spanwatch.feeds.readings import Reading
from spanwatch.store import tables

_inbox = tables.inbox.c
_is_waiting = _inbox.taken_ms.is_(None)
_FIELD = {quantity: quantity.field for quantity in Quantity}
_IDS_AT_ONCE = 10_000


class Delivery(NamedTuple):
    ids: list[int]  # of the rows
    readings: list[Reading]  # all that are in them


def add(connection: Connection, region: str, readings: Sequence[Reading]) -> None:
    """Queue some readings for a region."""
    packed = [
        (source, _FIELD[quantity], time, None if isnan(value) else value)
        for source, quantity, time, value in readings
    ]
    if packed:
        first = min(reading.time for reading in readings)
        row = {"region": region, "first_ms": first, "readings": packed}
        connection.execute(tables.inbox.insert(), row)


def waiting(connection: Connection, region: str, until: int) -> Delivery:
    """Return the rows that no cycle has taken, and that hold anything up to a time."""
    return _delivery(connection, _inbox.region == region, _is_waiting, _inbox.first_ms <= until)


def taken_by(connection: Connection, region: str, time: int) -> Delivery:
    """Return the rows that were taken by the step that ended at this time."""
    return _delivery(connection, _inbox.region == region, _inbox.taken_ms == time)


def not_taken_by(
    connection: Connection, region: str, time: int, since: int, known: Collection[int]
) -> Delivery:
    """Return the rows that no step up to a time took: none from before `since`, or `known`."""
    is_later = _is_waiting | (_inbox.taken_ms > time)
    query = select(_inbox.id).where(_inbox.region == region, is_later, _inbox.first_ms >= since)
    ids = [
        number for number in connection.scalars(query.order_by(_inbox.id)) if number not in known
    ]
    readings = []
    for block in blocks(len(ids), _IDS_AT_ONCE):
        readings += _delivery(connection, _inbox.id.in_(ids[block])).readings
    return Delivery(ids, readings)


def waiting_range(connection: Connection, region: str) -> tuple[int | None, int | None, int]:
    """Return the earliest and the latest start of the waiting rows, and how many there are."""
    query = select(func.min(_inbox.first_ms), func.max(_inbox.first_ms), func.count())
    query = query.where(_inbox.region == region, _is_waiting)
    earliest, latest, rows = connection.execute(query).one()
    return earliest, latest, rows


def mark_taken(connection: Connection, ids: list[int], time: int) -> None:
    """Note that the step that ends at this time has taken these rows."""
    for block in blocks(len(ids), _IDS_AT_ONCE):
        taken = update(tables.inbox).where(_inbox.id.in_(ids[block]))
        connection.execute(taken.values(taken_ms=time))


def discard_taken(connection: Connection, region: str, until: int) -> None:
    """Delete the rows that steps up to a time have taken."""
    taken = _inbox.region == region, _inbox.taken_ms <= until
    connection.execute(delete(tables.inbox).where(*taken))


def discard_waiting(connection: Connection, regions: Sequence[str], before: int) -> None:
    """Delete what waits in vain, for any region but these."""
    orphaned = _inbox.region.not_in(regions), _is_waiting, _inbox.first_ms < before
    connection.execute(delete(tables.inbox).where(*orphaned))


def _delivery(connection: Connection, *conditions: ColumnElement[Any]) -> Delivery:
    """Return some rows, in the order in which they were added."""
    query = select(_inbox.id, _inbox.readings).where(*conditions).order_by(_inbox.id)
    delivery = Delivery(ids=[], readings=[])
    for number, packed in connection.execute(query):
        delivery.ids.append(number)
        delivery.readings.extend(
            Reading(source, QUANTITY_OF_FIELD[field], time, nan if value is None else value)
            for source, field, time, value in packed
        )
    return delivery
