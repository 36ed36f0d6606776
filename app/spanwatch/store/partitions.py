"""On PostgreSQL each day's ratings are a table of their own, which is dropped whole."""

from collections.abc import Iterable
from datetime import UTC, datetime

from sqlalchemy import Connection, func, select, text

from spanwatch.base.times import DAY, to_datetime, to_ms
from spanwatch.store.database import Database

_PREFIX = "cycle_ratings_"
_DATE = "%Y%m%d"
_PARTITIONING_LOCK = 0x44415953
_NAMES = text(
    "SELECT relname FROM pg_inherits JOIN pg_class ON pg_class.oid = inhrelid"
    " WHERE inhparent = 'cycle_ratings'::regclass"
)


def prepare(database: Database, times: Iterable[int]) -> None:
    """Make a partition for each of these times' days that has none."""
    if not database.is_shared:
        return
    for start in sorted({time // DAY * DAY for time in times}):
        with database.writing() as connection:
            if _exists(connection, start):
                continue
            connection.execute(select(func.pg_advisory_xact_lock(_PARTITIONING_LOCK)))
            if start in days(connection):
                continue
            # Unlike CREATE TABLE ... PARTITION OF, these two wait for no reader and no backup.
            connection.exec_driver_sql(f"CREATE TABLE {_name(start)} (LIKE cycle_ratings)")
            connection.exec_driver_sql(
                f"ALTER TABLE cycle_ratings ATTACH PARTITION {_name(start)}"
                f" FOR VALUES FROM ({start}) TO ({start + DAY})"
            )


def days(connection: Connection) -> list[int]:
    """Return the start of each day that has a partition, in order."""
    dates = [name.removeprefix(_PREFIX) for name in connection.scalars(_NAMES)]
    return sorted(to_ms(datetime.strptime(date, _DATE).replace(tzinfo=UTC)) for date in dates)


def drop(connection: Connection, start: int) -> None:
    """Drop one day's ratings. This fails at once if a long query or a backup is reading any."""
    # Cycles would queue behind it for as long as it waited.
    connection.exec_driver_sql("SET LOCAL lock_timeout = '500ms'")
    connection.exec_driver_sql(f"DROP TABLE IF EXISTS {_name(start)}")


def _exists(connection: Connection, start: int) -> bool:
    """Return whether a day has its table."""
    return connection.scalar(select(func.to_regclass(_name(start)))) is not None


def _name(start: int) -> str:
    """Return the name of a day's table."""
    return _PREFIX + to_datetime(start).strftime(_DATE)
