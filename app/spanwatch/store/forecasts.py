"""Weather forecasts as they came, and forward ratings as they were issued."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Connection, delete, func, select

from spanwatch.base.arrays import Array
from spanwatch.base.times import HOUR
from spanwatch.engine.rows import rounded_down
from spanwatch.feeds.forecasts.samples import FIRST_VALUE, QUANTITIES, PointForecast, merged
from spanwatch.forecast.issued import Issued, IssuedHours
from spanwatch.forecast.outlook import Outlook
from spanwatch.forecast.periods import Product
from spanwatch.store import tables
from spanwatch.store.database import upsert
from spanwatch.store.outlooks import arrays_of, outlook_of
from spanwatch.store.packing import pack, unpack

_weather, _outlooks, _issued = (
    tables.weather_forecasts.c,
    tables.outlooks.c,
    tables.issued_forecasts.c,
)
_OUTLOOK_PREFIXES = "", "last_measured."
_FORGOTTEN_AFTER = 17 * 24 * HOUR


class Latest(NamedTuple):
    issued: int
    grid_version: str
    outlooks: list[Outlook]  # of one line: as it is, and with a lost input as last measured
    scores: list[list[float | None]]


def add_weather(connection: Connection, forecasts: Sequence[PointForecast], now: int) -> None:
    for new in forecasts:
        same = (_weather.source == new.source) & (_weather.point == new.point)
        old = connection.scalar(select(_weather.samples).where(same).with_for_update())
        samples = merged(_samples(old or b""), new.samples, now).astype("<f8").tobytes()
        upsert(
            connection,
            tables.weather_forecasts,
            [new._asdict() | {"samples": samples, "received_ms": now}],
        )
    if forecasts:
        connection.execute(
            delete(tables.weather_forecasts).where(_weather.received_ms < now - _FORGOTTEN_AFTER)
        )


def weather(connection: Connection) -> list[PointForecast]:
    query = select(tables.weather_forecasts).order_by(_weather.source, _weather.point)
    return [
        PointForecast(r.source, r.point, r.latitude, r.longitude, _samples(r.samples))
        for r in connection.execute(query)
    ]


def weather_received(connection: Connection) -> dict[tuple[str, str], int]:
    query = select(_weather.source, _weather.point, _weather.received_ms)
    return {(source, point): time for source, point, time in connection.execute(query)}


def rows_of(line: str, latest: Latest, issued: Issued) -> dict[str, Any]:
    """Packed for `add_issues`, which then holds its transaction only briefly."""
    header = issued._asdict()
    arrays = {
        f"{product}.{name}": _as_steps(values) if name.endswith("_a") else values
        for product, table in header.pop("tables").items()
        for name, values in table._asdict().items()
    }
    outlooks = {
        prefix + name: values
        for prefix, outlook in zip(_OUTLOOK_PREFIXES, latest.outlooks, strict=False)
        for name, values in arrays_of(outlook).items()
    }
    return {
        "line": line,
        "issued_ms": latest.issued,
        "grid_version": latest.grid_version,
        "outlook": pack({}, outlooks),
        "scores": latest.scores,
        "periods": pack(header, arrays),
    }


def add_issues(connection: Connection, rows: Sequence[Mapping[str, Any]]) -> None:
    for table in (tables.outlooks, tables.issued_forecasts):
        upsert(connection, table, [{key: row[key] for key in table.c.keys()} for row in rows])  # noqa: SIM118


def latest(connection: Connection, line: str) -> Latest | None:
    row = connection.execute(select(tables.outlooks).where(_outlooks.line == line)).first()
    if row is None:
        return None
    arrays = unpack(row.outlook)[1]
    views = (_under(prefix, arrays) for prefix in _OUTLOOK_PREFIXES)
    # For an outlook of the first format, what was issued from it is served instead.
    outlooks = [outlook for outlook in map(outlook_of, views) if outlook]
    return Latest(row.issued_ms, row.grid_version, outlooks, row.scores)


def _under(prefix: str, arrays: Mapping[str, Array]) -> dict[str, Array]:
    """Return the arrays whose names begin with a prefix, under the rest of their names."""
    return {name[len(prefix) :]: each for name, each in arrays.items() if name.startswith(prefix)}


def issue_times(connection: Connection, since: int, until: int) -> dict[str, int]:
    """Each line's last issue between two times."""
    within = _issued.line == _outlooks.line, _issued.issued_ms.between(since, until)
    last = select(func.max(_issued.issued_ms)).where(*within).scalar_subquery()
    return {line: time for line, time in connection.execute(select(_outlooks.line, last)) if time}


def issued_by(connection: Connection, line: str, time: int) -> Issued | None:
    """The forecast that stood at a time."""
    own = _issued.line == line
    last = select(func.max(_issued.issued_ms)).where(own, _issued.issued_ms <= time)
    query = select(_issued.periods).where(own, _issued.issued_ms == last.scalar_subquery())
    if (blob := connection.scalar(query)) is None:
        return None
    header, arrays = unpack(blob)
    found: dict[Product, IssuedHours] = {
        product: _table(arrays, product) for product in ("dynamic", "ambient_adjusted")
    }
    return Issued(**header, tables=found)


def _table(arrays: Mapping[str, Array], product: Product) -> IssuedHours:
    """Return one product's table from the stored arrays."""
    stored = {name: arrays.get(f"{product}.{name}") for name in IssuedHours._fields}
    # What was issued before there was an overshoot limit lacks that column.
    never = np.zeros(arrays[f"{product}.basis"].shape)
    columns = {name: never if values is None else values for name, values in stored.items()}
    return IssuedHours(
        **{
            name: values.cumsum(axis=-1) / 10 if name.endswith("_a") else values.astype(int)
            for name, values in columns.items()
        }
    )


def _as_steps(amps: np.ndarray) -> np.ndarray:
    """Whole tenths of an amp from each hour to the next, which are small and compress well."""
    return np.diff(np.rint(10 * rounded_down(amps)), prepend=0)


def _samples(blob: bytes) -> np.ndarray:
    return np.frombuffer(blob, "<f8").reshape(-1, FIRST_VALUE + len(QUANTITIES))
