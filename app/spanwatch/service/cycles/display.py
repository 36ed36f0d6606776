"""What a region shows as its lines' present ratings, which never goes back in time.

Both the cycles and their stand-in put ratings on show, each from a thread of its own.
"""

from collections.abc import Sequence
from threading import Lock

from spanwatch.engine.rows import Row
from spanwatch.grid.network import Network
from spanwatch.service.outlets.publisher import Publisher
from spanwatch.store.ratings import Published


class Display:
    def __init__(self, network: Network, publisher: Publisher) -> None:
        """Begin with nothing on show."""
        self._network = network
        self._publisher = publisher
        # Held from comparing a time with `time`, through the commit, until `show` has returned.
        self.changing = Lock()
        self.time = 0  # of the ratings on show
        self.is_stand_in = False

    def published(self, rows: Sequence[Row], valid_until: int) -> list[Published]:
        """Return the rows of one or more whole cycles, as they are stored and served."""
        network = self._network
        line_of_row = network.grid.lines * (len(rows) // len(network.grid.lines))
        return [
            Published(row, line.voltage_kv, network.version, valid_until)
            for row, line in zip(rows, line_of_row, strict=True)
        ]

    def show(self, published: list[Published], is_stand_in: bool) -> None:
        """Announce the last of some cycles that have been committed."""
        self.time = published[-1].row.time
        self.is_stand_in = is_stand_in
        self._publisher.announce(self._network, published[-len(self._network.grid.lines) :])
