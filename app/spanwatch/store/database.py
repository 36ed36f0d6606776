"""Opening SQLite or PostgreSQL, and bringing it to this release's tables."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias
from urllib.parse import quote

from alembic.util import CommandError
from pydantic_core import from_json, to_json
from sqlalchemy import (
    JSON,
    URL,
    Connection,
    Engine,
    Insert,
    Row,
    Table,
    Text,
    bindparam,
    cast,
    create_engine,
    event,
    func,
    literal_column,
    make_url,
    select,
    update,
)
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import (
    ArgumentError,
    DataError,
    DBAPIError,
    IntegrityError,
    SQLAlchemyError,
    StatementError,
)

from spanwatch.base.errors import InputError
from spanwatch.store.migrating import migrate

Columns: TypeAlias = dict[str, Sequence[Any]]
# Only keepalives notice a host that vanishes while its answer is awaited. These take 15 s.
_PATIENCE = {
    "connect_timeout": "5",
    "tcp_user_timeout": "15000",
    "keepalives_idle": "5",
    "keepalives_interval": "5",
    "keepalives_count": "2",
}
_LOCK_TIMEOUT_S = 10
_QUICK_JSON: dict[str, Any] = {
    "json_serializer": lambda value: to_json(value).decode(),
    "json_deserializer": from_json,
}


class Database:
    def __init__(self, url: str) -> None:
        address = _address(url)
        self.name = _name(address)
        self._engine = _sqlite(address) if address.drivername == "sqlite" else _postgres(address)
        self.is_shared = address.drivername != "sqlite"

    def migrate(self) -> None:
        try:
            migrate(self.writing)
        except DBAPIError as error:
            raise InputError(f"cannot use the database {self.name}: {cause(error)}") from None
        except CommandError as error:
            text = f"{self.name} was written by a later release or another program ({error})"
            raise InputError(text) from None

    def reading(self) -> Connection:
        return self._engine.connect()

    def reading_at_one_moment(self) -> Connection:
        """Return a connection whose queries all see the store as the first one did."""
        connection = self.reading()
        if self.is_shared:
            connection.execution_options(isolation_level="REPEATABLE READ")
        return connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """A transaction, committed at the end."""
        with (
            self._engine.connect().execution_options(writing=True) as connection,
            connection.begin(),
        ):
            yield connection

    def close(self) -> None:
        self._engine.dispose()


def insert(connection: Connection, table: Table) -> postgresql.Insert | sqlite.Insert:
    """An INSERT that can take an ON CONFLICT clause."""
    return sqlite.insert(table) if connection.dialect.name == "sqlite" else postgresql.insert(table)


def insert_new(
    connection: Connection, table: Table, rows: Sequence[Mapping[str, Any]], keys: bool = False
) -> Sequence[Any]:
    """Add the rows whose keys are new. With `keys`, return their primary keys."""
    if not rows:
        return []
    statement = _insertion(connection.dialect.name, table, tuple(rows[0]), keys)
    result = connection.execute(statement, bulk_values(connection, rows))
    return result.all() if keys else []


@cache
def _insertion(dialect: str, table: Table, names: tuple[str, ...], keys: bool) -> Insert:
    new = bulk_insert(dialect, table, names).on_conflict_do_nothing()
    return new.returning(*table.primary_key.columns) if keys else new


def bulk_insert(
    dialect: str, table: Table, names: Sequence[str] = ()
) -> postgresql.Insert | sqlite.Insert:
    """Return an INSERT of these columns, or of all, that takes `bulk_values`."""
    if dialect == "sqlite":
        return sqlite.insert(table)
    # One JSON parameter costs a tenth of what the driver spends on a parameter for each value.
    names = list(names or table.c.keys())
    text = cast(bindparam("rows", type_=Text), JSON)
    records = func.json_populate_recordset(literal_column(f"NULL::{table.name}"), text)
    return postgresql.insert(table).from_select(names, select(records.table_valued(*names)))


def bulk_values(connection: Connection, rows: Sequence[Mapping[str, Any]]) -> Any:
    """Return these rows as the parameters of a `bulk_insert`."""
    if connection.dialect.name == "sqlite":
        return rows
    return {"rows": to_json(rows, inf_nan_mode="strings").decode()}


def insert_columns(connection: Connection, table: Table, columns: Columns) -> list[tuple[Any, ...]]:
    """Return the primary keys of the rows that were new, having added them.

    The columns hold only numbers and None. For a wide table this is far quicker than `insert_new`.
    """
    if connection.dialect.name == "sqlite":
        rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        return [tuple(key) for key in insert_new(connection, table, rows, keys=True)]
    arrays = [f"%s::{table.c[name].type.compile(connection.dialect)}[]" for name in columns]
    statement = f"""
        INSERT INTO {table.name} ({", ".join(columns)}) SELECT * FROM unnest({", ".join(arrays)})
        ON CONFLICT DO NOTHING RETURNING {", ".join(table.primary_key.columns.keys())}
    """
    # Within its brackets, a JSON list of numbers is written as PostgreSQL writes an array.
    literals = tuple("{" + to_json(column).decode()[1:-1] + "}" for column in columns.values())
    return [tuple(key) for key in connection.exec_driver_sql(statement, literals).all()]


def upsert(connection: Connection, table: Table, rows: Sequence[Mapping[str, Any]]) -> None:
    """Add rows, in place of any with the same primary key."""
    if rows:
        new, key = insert(connection, table), table.primary_key.columns
        changes = {name: value for name, value in new.excluded.items() if name not in key}
        connection.execute(new.on_conflict_do_update(index_elements=key, set_=changes), rows)


def is_outage(error: Exception) -> bool:
    """Whether a failed write may succeed later as it is. If not, its values are at fault."""
    if not isinstance(error, DBAPIError):
        return isinstance(error, SQLAlchemyError) and not isinstance(error, StatementError)
    # PostgreSQL's classes for a value past a limit, and for a trigger's refusal.
    refused = str(getattr(error.orig, "sqlstate", "")).startswith(("54", "P0"))
    return not (refused or isinstance(error, DataError | IntegrityError))


def cause(error: Exception) -> str:
    """The driver's own first line, without the statement and its values."""
    return (str(getattr(error, "orig", None) or error).splitlines() or [repr(error)])[0]


def _address(url: str) -> URL:
    try:
        address = make_url(_with_hosts_as_options(url))
    except (ArgumentError, ValueError):
        address = URL.create("unknown")
    backend = address.drivername.partition("+")[0]
    if backend == "sqlite" and address.database not in (None, "", ":memory:"):
        return address.set(
            drivername="sqlite", database=str(Path(address.database or "").absolute())
        )
    if backend in ("postgres", "postgresql"):
        return address.set(drivername="postgresql+psycopg")
    raise InputError(
        "the database URL must be like sqlite:///spanwatch.db"
        " or postgresql://user:password@host/spanwatch"
    )


def _with_hosts_as_options(url: str) -> str:
    """libpq takes `host1:port,host2:port`, which SQLAlchemy wants as options."""
    match = re.fullmatch(r"(postgres[^:]*://(?:[^/]*@)?)([^/@?]*,[^/@?]*)(/[^?]*)?(?:\?(.*))?", url)
    if match is None:
        return url
    servers = [re.fullmatch(r"\[?(.*?)\]?(?::(\d+))?", each) for each in match[2].split(",")]
    hosts, ports = zip(*((quote(s[1]), s[2] or "5432") for s in servers if s), strict=True)
    options = [f"host={','.join(hosts)}", f"port={','.join(ports)}", match[4]]
    if "target_session_attrs" not in (match[4] or ""):
        options.append("target_session_attrs=read-write")  # a standby would refuse every write
    return f"{match[1]}{match[3] or '/'}?{'&'.join(filter(None, options))}"


def _name(address: URL) -> str:
    """Without its secrets."""
    hosts = address.query.get("host")
    shown = address.set(query={}, host=address.host or (hosts if isinstance(hosts, str) else None))
    return shown.render_as_string(hide_password=True)


def _postgres(address: URL) -> Engine:
    try:
        engine = create_engine(
            address.set(query=_PATIENCE | dict(address.query)),
            pool_pre_ping=True,
            pool_size=10,
            **_QUICK_JSON,
            # Behind a pooler, the next statement may go to a session that has not prepared it.
            connect_args={"prepare_threshold": None},
        )
    except ImportError:
        raise InputError(
            "PostgreSQL needs the `postgres` extra: pip install '.[postgres]'"
        ) from None

    @event.listens_for(engine, "connect")
    def _configure(connection: Any, _: Any) -> None:
        # A frozen process must not keep its row locks from the others for ever.
        connection.execute("SET idle_in_transaction_session_timeout = '60s'")
        # Whatever waits for a lock fails with an error that says so, and is tried again.
        connection.execute(f"SET lock_timeout = '{_LOCK_TIMEOUT_S}s'")
        # Many partitions make a small query look costly, and compiling it takes a second.
        connection.execute("SET jit = off")
        connection.commit()

    return engine


def _sqlite(address: URL) -> Engine:
    engine = create_engine(
        address, connect_args={"timeout": 30, "isolation_level": None}, **_QUICK_JSON
    )

    @event.listens_for(engine, "connect")
    def _configure(connection: Any, _: Any) -> None:
        # Readers never wait for a writer, and a commit is on the disk before it is acknowledged.
        connection.execute("PRAGMA journal_mode=WAL")
        connection.execute("PRAGMA synchronous=FULL")

    @event.listens_for(engine, "begin")
    def _begin(connection: Connection) -> None:
        # A writer that began as a reader would fail at once, not wait, if another had got ahead.
        writing = connection.get_execution_options().get("writing")
        connection.exec_driver_sql("BEGIN IMMEDIATE" if writing else "BEGIN")

    return engine


def end_early(
    connection: Connection, table: Table, number: int, now: int, by: str
) -> Row[Any] | None:
    """End an override or a shelf. The first ending stands, and one that has run out needs none."""
    running = table.c.id == number, table.c.ended_ms.is_(None), table.c.end_ms > now
    connection.execute(update(table).where(*running).values(ended_ms=now, ended_by=by))
    return connection.execute(select(table).where(table.c.id == number)).first()
