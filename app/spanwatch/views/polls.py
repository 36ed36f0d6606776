"""Every line's standing rating, read once for each cycle however many ask."""

import gzip
import time
from collections.abc import Callable, Hashable
from contextlib import suppress
from hashlib import blake2b
from threading import Lock
from typing import NamedTuple, TypeAlias

from sqlalchemy.exc import SQLAlchemyError

from spanwatch.engine.rating.overrides import Override
from spanwatch.grid.network import Network
from spanwatch.store import line_states, overrides, snapshots
from spanwatch.store.database import Database
from spanwatch.store.ratings import Published
from spanwatch.views.served import is_current, served

FOLLOW_PAUSE_S = 0.25
_MOST_FORMS, _FOLLOWED_FROM_LINES = 32, 200
# How long a look at the store answers for requests, and how long a form is made ahead of them.
_TRUSTED_S, _WANTED_S = 2, 120
_Name: TypeAlias = tuple[str, Hashable]
_Writer: TypeAlias = Callable[[list[Published]], bytes]


class Form(NamedTuple):
    media_type: str
    body: bytes
    gzipped: bytes
    tag: str


class Edition:
    """The ratings as they stand, and each form that has been made of them."""

    def __init__(self, rows: list[Published], since: int, until: int) -> None:
        self.rows, self.since, self.until = rows, since, until
        self._forms: dict[_Name, Form] = {}
        self._asked: dict[_Name, tuple[_Writer, float]] = {}
        self._lock = Lock()

    def form(self, media_type: str, choices: Hashable, write: _Writer) -> Form:
        name = media_type, choices
        with self._lock:
            if name not in self._forms:
                if len(self._forms) >= _MOST_FORMS:
                    self._forms, self._asked = {}, {}
                self._forms[name] = _form(name, write(self.rows))
            self._asked[name] = write, time.monotonic()
            return self._forms[name]

    def prepare_as(self, earlier: "Edition") -> None:
        for name, (write, asked) in earlier._asked.copy().items():
            if time.monotonic() < asked + _WANTED_S:
                self._forms[name], self._asked[name] = _form(name, write(self.rows)), (write, asked)


class Polls:
    def __init__(self, database: Database) -> None:
        self._database, self._lock = database, Lock()
        self._standing: tuple[str, object, Edition] = "", None, Edition([], 0, -1)
        self._trusted_until = 0.0

    def edition(self, network: Network, now: int) -> Edition:
        version, _, edition = self._standing
        followed = time.monotonic() < self._trusted_until and version == network.version
        return (
            edition
            if followed and edition.since <= now <= edition.until
            else self._look(network, now)
        )

    def follow(self, network: Network, now: int) -> None:
        """Make a large grid's next edition before it is asked for, so that no poll waits."""
        if len(network.grid.lines) >= _FOLLOWED_FROM_LINES:
            with suppress(SQLAlchemyError):  # requests will meet it, and say so
                self._look(network, now, ahead=True)
                self._trusted_until = time.monotonic() + _TRUSTED_S

    def _look(self, network: Network, now: int, ahead: bool = False) -> Edition:
        with self._database.reading() as connection, self._lock:
            version, read_at, old = self._standing
            orders, same_grid = overrides.from_then_on(connection, now), version == network.version
            grounds = snapshots.times(connection), [(o, o.start <= now) for o in orders]
            if same_grid and grounds == read_at and (ahead or old.since <= now <= old.until):
                return old
            new = _edition(network, line_states.latest(connection), orders, now)
            if ahead and same_grid:
                new.prepare_as(old)
            self._standing = network.version, grounds, new
            return new


def _edition(
    network: Network, latest: dict[str, Published], orders: list[Override], now: int
) -> Edition:
    rows = [served(network, line, latest.get(line), now, orders) for line in network.line_index]
    since = min(now, max(r.row.time for r in rows))
    until = min((r.valid_until for r in rows if r.valid_until), default=now + 500)
    if all(is_current(network, row, now) for row in rows):
        return Edition(rows, since, until)
    # A fallback depends on the time, which no cycle will announce.
    return Edition(rows, since, min(until, now + 500))


def _form(name: _Name, body: bytes) -> Form:
    return Form(name[0], body, gzip.compress(body, 1, mtime=0), etag(name[0].encode() + body))


def etag(content: bytes) -> str:
    return f'"{blake2b(content, digest_size=12).hexdigest()}"'
