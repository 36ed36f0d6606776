"""Recorded history into the store, beside a running service or before one."""

from collections.abc import Callable
from itertools import islice

import numpy as np

from spanwatch.base.array_types import Mask
from spanwatch.base.times import HOUR, MINUTE
from spanwatch.engine.outcome import Outcome
from spanwatch.engine.results import Basis, Flag
from spanwatch.engine.rows import rows_of
from spanwatch.feeds.recording import Recording
from spanwatch.grid.network import Network
from spanwatch.store import grids, hours, rating_writer, ratings, sensors, snapshots
from spanwatch.store.database import Database
from spanwatch.store.ratings import Published
from spanwatch.store.readings import ReadingWriter, Receipt

_READINGS_A_COMMIT = 20_000


class Importer:
    def __init__(self, network: Network, database: Database, now: int) -> None:
        self._network, self._database, self._now = network, database, now
        self._rated_hours: set[tuple[str, int]] = set()
        self._writer = rating_writer.RatingWriter(database)
        self.rows = 0

    def store(self, readings: Recording, advance: Callable[[int], None]) -> Receipt:
        """What is recent enough to matter now is handed to the service's cycle too."""
        writer, total = ReadingWriter(self._database), Receipt(0, 0, [])
        writer.register(self._network)
        live_from = self._now - round(self._network.grid.quality.late_limit_minutes * MINUTE)
        coming = iter(readings)
        while block := list(islice(coming, _READINGS_A_COMMIT)):
            stored, duplicates, conflicts = writer.write(block, self._now, live_from)
            total = Receipt(
                total.stored + stored, total.duplicates + duplicates, total.set_aside + conflicts
            )
            advance(len(block))
        with self._database.writing() as connection:
            grids.keep(connection, self._network, self._now)
            self._rated_hours = ratings.rated_hours(connection, readings.first, readings.last)
        return total

    def add(self, outcome: Outcome) -> None:
        """Keep the cycles at which a line had any reading, in hours for which it has no rating."""
        network, lines = self._network, outcome.lines
        informed = (lines.basis != Basis.STATIC) | (lines.flags & Flag.CURRENT_ASSUMED == 0)
        lines.flags[:] |= Flag.BACKFILLED
        published = [
            Published(row, float(voltage), network.version)
            for row, voltage, wanted in zip(
                rows_of(network, outcome),
                np.tile(network.voltage, len(informed)),
                informed.flat,
                strict=True,
            )
            if wanted and (row.line, row.time // HOUR) not in self._rated_hours
        ]
        # An hour is known by the grid of its ratings, so it is kept only where they are these.
        ended = [
            hour._replace(measured_share=hour.measured_share * ~self._is_rated(hour.start_ms))
            for hour, _ in outcome.hours
        ]
        narrow_rows = self._writer.narrowed(published)
        with self._database.writing() as connection:
            rating_writer.add(connection, narrow_rows)
            hours.add(connection, network, ended, measured_only=True)
            sensors.add(connection, network, outcome.comparisons)
        self.rows += len(published)

    def _is_rated(self, start: int) -> Mask:
        lines = self._network.line_index
        return np.array([(line, start // HOUR) in self._rated_hours for line in lines])

    def finish(self) -> None:
        """Tell the forecaster that its past has changed."""
        with self._database.writing() as connection:
            snapshots.keep(connection, snapshots.IMPORTED, self._now)
