"""Small named records, each with a time: a region's last cycle, a forecaster's memory and more."""

from sqlalchemy import Connection, select, update

from spanwatch.store import tables
from spanwatch.store.database import insert, upsert

_engine = tables.engine_state.c
# The name of the snapshot, which is empty, whose time is that of the last import.
IMPORTED = "imported"


class Overtaken(Exception):
    """The stored state is not the one that this cycle started from."""


def load(connection: Connection, name: str) -> tuple[int, bytes] | None:
    """Return the time and the content of the snapshot of this name, if there is one."""
    query = select(_engine.time_ms, _engine.snapshot).where(_engine.name == name)
    row = connection.execute(query).first()
    return None if row is None else (row.time_ms, row.snapshot)


def times(connection: Connection) -> dict[str, int]:
    """Return each snapshot's time by its name. One of them changes with every cycle."""
    return {r.name: r.time_ms for r in connection.execute(select(_engine.name, _engine.time_ms))}


def keep(connection: Connection, name: str, time: int, snapshot: bytes = b"") -> None:
    """Store a snapshot in place of any of that name."""
    upsert(connection, tables.engine_state, [{"name": name, "time_ms": time, "snapshot": snapshot}])


def advance(
    connection: Connection, name: str, previous: int | None, time: int, snapshot: bytes = b""
) -> None:
    """Replace the snapshot of the `previous` time. Two engines can never both follow one cycle."""
    values = {"name": name, "time_ms": time, "snapshot": snapshot}
    first = insert(connection, tables.engine_state).on_conflict_do_nothing()
    later = update(tables.engine_state).where(_engine.name == name, _engine.time_ms == previous)
    statement = first if previous is None else later
    if connection.execute(statement.values(values).returning(_engine.name)).first() is None:
        raise Overtaken
