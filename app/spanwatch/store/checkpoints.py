"""Each region's last checkpoint, and the log of the steps that the engine has taken since.

A checkpoint is written in parts, and counts only once it is adopted. Adopting it deletes the one
before and the steps that it covers. So a kill at any moment leaves a checkpoint with its whole log.
"""

import json
from collections.abc import Callable
from contextlib import AbstractContextManager
from io import BytesIO, RawIOBase
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Connection, delete, select, update

from spanwatch.base.array_types import Times
from spanwatch.engine.rating.overrides import Override
from spanwatch.engine.trust.checks.coldest import ForecastAir
from spanwatch.feeds.readings import Reading
from spanwatch.store import inbox, tables
from spanwatch.store.database import upsert

_PART_BYTES = 4 * 2**20
_checkpoints = tables.checkpoints.c
_parts = tables.checkpoint_parts.c
_steps = tables.steps.c


class StepInputs(NamedTuple):
    """All that the engine is given for a step, besides its state."""

    readings: list[Reading]
    times: Times
    overrides: list[Override]
    forecast_air: ForecastAir | None


class Checkpoint(NamedTuple):
    grid_version: str
    grid_part: bytes
    changing_part: BytesIO
    later_steps: list[StepInputs]


def log_step(connection: Connection, region: str, inputs: StepInputs, inbox_ids: list[int]) -> None:
    """Record a step, whose readings are those of these rows of the inbox."""
    time = int(inputs.times[-1])
    air = inputs.forecast_air
    record = {
        "times": inputs.times.tolist(),
        "overrides": [order._asdict() for order in inputs.overrides],
        "forecast_air": air and {"first_hour": air.first_hour, "air_c": air.air_c.tolist()},
    }
    row = {"region": region, "time_ms": time, "inputs": json.dumps(record)}
    connection.execute(tables.steps.insert(), row)
    inbox.mark_taken(connection, inbox_ids, time)


class PartWriter(RawIOBase):
    """A binary file that stores what is written to it as the parts of a checkpoint."""

    def __init__(
        self, transaction: Callable[[], AbstractContextManager[Connection]], region: str, time: int
    ) -> None:
        """Begin a checkpoint. Each part is stored in a `transaction`."""
        self._transaction = transaction
        self._key = {"region": region, "time_ms": time}
        self._unstored = bytearray()
        self._parts = 0

    def write(self, data: Any) -> int:
        """Return the number of bytes, which are stored as soon as they fill a part."""
        self._unstored += data
        while len(self._unstored) >= _PART_BYTES:
            self.store_part()
        return len(data)

    def store_part(self) -> None:
        """Store the next part. Call this at the end, for the last."""
        row = {**self._key, "number": self._parts, "data": bytes(self._unstored[:_PART_BYTES])}
        with self._transaction() as connection:
            upsert(connection, tables.checkpoint_parts, [row])
        del self._unstored[:_PART_BYTES]
        self._parts += 1


def adopt_first(
    connection: Connection, region: str, time: int, grid_version: str, grid_part: bytes
) -> None:
    """Make the parts of this time the region's checkpoint, whatever grid the last was of."""
    row = {"region": region, "time_ms": time, "grid_version": grid_version}
    upsert(connection, tables.checkpoints, [row])
    upsert(connection, tables.checkpoint_grids, [{"region": region, "archive": grid_part}])
    _discard_covered(connection, region, time)


def adopt_next(connection: Connection, region: str, time: int) -> None:
    """Make the parts of this time the region's checkpoint, unless it has a later one by now."""
    older = _checkpoints.region == region, _checkpoints.time_ms < time
    if connection.execute(update(tables.checkpoints).where(*older).values(time_ms=time)).rowcount:
        _discard_covered(connection, region, time)


def grid_part(connection: Connection, region: str) -> bytes:
    """Return the archive of what a region's checkpoint knows of its grid."""
    of_grids = tables.checkpoint_grids.c
    query = select(of_grids.archive).where(of_grids.region == region)
    archive: bytes = connection.execute(query).scalar_one()
    return archive


def load(connection: Connection, region: str) -> Checkpoint:
    """Return a region's checkpoint. The connection must read at one moment."""
    head = connection.execute(select(tables.checkpoints).where(_checkpoints.region == region)).one()
    own = _parts.region == region, _parts.time_ms == head.time_ms
    archive = BytesIO()
    for number in connection.scalars(select(_parts.number).where(*own).order_by(_parts.number)):
        part = select(_parts.data).where(*own, _parts.number == number)
        archive.write(connection.execute(part).scalar_one())

    later = select(tables.steps).where(_steps.region == region).order_by(_steps.time_ms)
    steps = [
        _inputs_of(json.loads(row.inputs), inbox.taken_by(connection, region, row.time_ms).readings)
        for row in connection.execute(later).all()
    ]
    return Checkpoint(head.grid_version, grid_part(connection, region), archive, steps)


def _inputs_of(record: dict[str, Any], readings: list[Reading]) -> StepInputs:
    """Return the inputs of a step that `log_step` recorded."""
    air = record["forecast_air"]
    return StepInputs(
        readings=readings,
        times=np.array(record["times"], np.int64),
        overrides=[Override(**order) for order in record["overrides"]],
        forecast_air=air and ForecastAir(air["first_hour"], np.array(air["air_c"], float)),
    )


def _discard_covered(connection: Connection, region: str, time: int) -> None:
    """Delete what a checkpoint at this time has made needless, and any that was left unfinished."""
    earlier_parts = _parts.region == region, _parts.time_ms < time
    connection.execute(delete(tables.checkpoint_parts).where(*earlier_parts))
    connection.execute(delete(tables.steps).where(_steps.region == region, _steps.time_ms <= time))
    inbox.discard_taken(connection, region, time)
