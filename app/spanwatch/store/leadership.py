"""The right to store a region's cycles, as a PostgreSQL advisory lock.

The leader writes through the session that holds the lock, so it cannot commit once the lock is
gone. A standby ends the session of a leader that has been silent for the lease.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import RLock
from zlib import crc32

from sqlalchemy import Connection, func, select, text
from sqlalchemy.exc import SQLAlchemyError

from spanwatch.store.database import Database

_LOCK_CLASS = 0x4C454144
_END_SILENT_HOLDER = text(
    """
    SELECT pg_terminate_backend(pid) FROM pg_locks JOIN pg_stat_activity USING (pid)
    WHERE locktype = 'advisory' AND granted AND datname = current_database()
      AND classid::bigint = :lock_class AND objid::bigint = :key AND objsubid = 2
      AND wait_event_type = 'Client' AND state_change < clock_timestamp() - :lease * interval '1s'
    """
)


class Deposed(Exception):
    """This process does not lead the region."""


class LeaderLock:
    """Until the first `claim`, and always on SQLite, the lock is taken to be held."""

    def __init__(self, database: Database, region: str, lease_s: float) -> None:
        self._database, self._lease_s = database, lease_s
        self._key = crc32(region.encode()) >> 1
        self._session: Connection | None = None
        self._lock = RLock()
        self._contested = self._held = False
        self.term = 0  # counts the times that the lock was won

    def claim(self) -> bool:
        """Keep the lock, or try for it. False means that another process has it."""
        if not self._database.is_shared:
            self.term = 1
            return True
        self._contested = True
        if self.is_held():
            return True
        with self._lock:
            if self._session is None:
                self._session = self._database.reading()
                self._session.detach()  # a pool would keep the lock alive
            with self._transaction() as session:
                if session.scalar(select(func.pg_try_advisory_lock(_LOCK_CLASS, self._key))):
                    self._held, self.term = True, self.term + 1
                else:
                    silence = {"lock_class": _LOCK_CLASS, "key": self._key, "lease": self._lease_s}
                    session.execute(_END_SILENT_HOLDER, silence)
            return self._held

    def is_held(self) -> bool:
        """Asks the server, which also renews the lease."""
        if not self._contested:
            return True
        with suppress(Deposed, SQLAlchemyError), self.writing() as session:
            return session.scalar(select(1)) == 1
        return False

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """A transaction that only the leader can commit."""
        with self._lock:
            if self._contested and not self._held:
                raise Deposed
            with self._transaction() if self._contested else self._database.writing() as connection:
                yield connection

    def leave(self) -> None:
        # A transaction that hangs must not hang a stop; the lock goes with the process.
        if self._lock.acquire(timeout=1):
            session, self._session, self._held = self._session, None, False
            self._lock.release()
            if session is not None:
                session.close()

    @contextmanager
    def _transaction(self) -> Iterator[Connection]:
        assert self._session is not None
        try:
            with self._session.begin():
                yield self._session
        finally:
            # SQLAlchemy would reconnect by itself, to a session without the lock.
            if self._session.invalidated:
                self.leave()
