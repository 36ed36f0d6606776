"""Each line's hours in summary."""

import json
from collections.abc import Iterator, Sequence
from math import isfinite
from typing import Any

import numpy as np
from sqlalchemy import Connection, Row, Select, func, select

from spanwatch.base.array_types import Mask
from spanwatch.base.times import HOUR
from spanwatch.engine.hours import Hour
from spanwatch.grid.network import Network
from spanwatch.grid.schema.grid import Grid
from spanwatch.store import grids, tables
from spanwatch.store.database import Database, insert_new

_hours, _ratings = tables.hours.c, tables.ratings.c


def add(
    connection: Connection, network: Network, hours: Sequence[Hour], measured_only: bool = False
) -> None:
    """An hour that a line already has stands."""
    rows = [
        {"line": line, "start_ms": hour.start_ms}
        | {k: v if isfinite(v) else None for k, v in zip(Hour._fields[1:], values, strict=True)}
        for hour in hours
        for line, values in zip(network.line_index, np.array(hour[1:]).T.tolist(), strict=True)
        if values[0] or not measured_only
    ]
    insert_new(connection, tables.hours, rows)


def of_line(
    connection: Connection, line: str, start: int, end: int, limit: int
) -> Sequence[Row[Any]]:
    query = select(tables.hours).where(_hours.line == line, _hours.start_ms.between(start, end - 1))
    return connection.execute(query.order_by(_hours.start_ms).limit(limit)).all()


class History:
    """The hours that a grid's lines may learn from: none under another limit or conductor."""

    def __init__(self, database: Database, network: Network) -> None:
        self._database, self._network = database, network
        self._alike: dict[str | None, Mask] = {}

    def between(self, start: int, end: int) -> Iterator[Hour]:
        """In order. A line without the hour has NaN."""
        following = select(func.min(_hours.start_ms)).where(_hours.start_ms < end)
        lines = self._network.line_index
        while True:
            with self._database.reading() as connection:
                if (time := connection.scalar(following.where(_hours.start_ms >= start))) is None:
                    return
                rows = connection.execute(_with_grid_version(time)).all()
            values = np.full((len(lines), len(Hour._fields) - 1), np.nan)
            for line, _, *figures, version in rows:
                if line in lines and self._lines_alike(version)[lines[line]]:
                    values[lines[line]] = np.array(figures, float)
            yield Hour(time, *values.T)
            start = time + 1

    def _lines_alike(self, version: str | None) -> Mask:
        """Which lines were then as they are now. An hour of no known grid may be of any."""
        if version not in self._alike:
            with self._database.reading() as connection:
                versions = [version] if version else grids.versions(connection)
            self._alike[version] = np.ones(len(self._network.line_index), bool)
            for each in set(versions) - {self._network.version}:
                self._alike[version] &= self._compare(each)
        return self._alike[version]

    def _compare(self, version: str) -> Mask:
        network, alike = self._network, np.ones(len(self._network.line_index), bool)
        with self._database.reading() as connection:
            whole = json.loads(grids.content(connection, version) or b"")
        if lines := [line for line in whole["lines"] if line["id"] in network.line_index]:
            then = Network(
                Grid.model_validate(
                    whole | {"lines": lines, "sensors": [], "feeds": [], "trolie": {}}
                )
            )
            numbers = np.array([network.line_index[line] for line in then.line_index])
            alike[numbers] = network.signatures.lines_match(numbers, then.signatures.of_lines)
        return alike


def _with_grid_version(start: int) -> Select[*tuple[Any, ...]]:
    """An hour's rows, each with the grid of its line's last rating in it, unless that is pruned."""
    labels = tables.labels.c
    its_label = select(labels.id).where(labels.label == _hours.line).correlate(tables.hours)
    line_id = its_label.scalar_subquery()
    within = _ratings.line_id == line_id, _ratings.time_ms.between(start, start + HOUR - 1)
    last = select(_ratings.grid_version).where(*within).order_by(_ratings.time_ms.desc()).limit(1)
    return select(tables.hours, last.scalar_subquery()).where(_hours.start_ms == start)
