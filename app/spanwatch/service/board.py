"""Every line's standing rating, read once for each cycle however many ask."""

from collections.abc import Callable, Hashable
from hashlib import blake2b
from threading import Lock
from typing import Any, TypeVar

from spanwatch.grid.network import Network
from spanwatch.service.states import is_current, standing_row
from spanwatch.store import overrides, ratings
from spanwatch.store.database import Database
from spanwatch.store.ratings import Published

Made = TypeVar("Made")
_MOST_FORMS = 32


class Edition:
    """The ratings as they stand, and each form that has been made of them."""

    def __init__(self, rows: list[Published], since: int, until: int) -> None:
        self.rows, self.since, self.until = rows, since, until
        self._forms: dict[Hashable, Any] = {}
        self._lock = Lock()

    def form(self, name: Hashable, make: Callable[[], Made]) -> Made:
        with self._lock:
            if name not in self._forms:
                if len(self._forms) >= _MOST_FORMS:
                    self._forms.clear()
                self._forms[name] = make()
            made: Made = self._forms[name]
            return made


class Board:
    def __init__(self, database: Database) -> None:
        self._database, self._lock = database, Lock()
        self._key: object = None
        self._edition = Edition([], 0, -1)

    def edition(self, network: Network, now: int) -> Edition:
        with self._database.reading() as connection:
            key = network.version, ratings.snapshot_times(connection)
            with self._lock:
                if key != self._key or not self._edition.since <= now <= self._edition.until:
                    latest, orders = (
                        ratings.latest(connection),
                        overrides.from_then_on(connection, now),
                    )
                    self._key, self._edition = key, _edition(network, latest, orders, now)
                return self._edition


def _edition(
    network: Network, latest: dict[str, Published], orders: list[Any], now: int
) -> Edition:
    rows = [
        standing_row(network, line, latest.get(line), now, orders) for line in network.line_index
    ]
    if all(is_current(network, row, now) for row in rows):
        return Edition(
            rows, min(now, max(r.row.time for r in rows)), min(r.valid_until or 0 for r in rows)
        )
    # A fallback depends on the time and on overrides, which no cycle will announce.
    return Edition(rows, now, now + 500)


def etag(content: bytes) -> str:
    return f'"{blake2b(content, digest_size=12).hexdigest()}"'
