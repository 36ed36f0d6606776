"""Tables of readings. A bad cell or row is set aside; a doubt about a whole column stops."""

from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from itertools import chain, pairwise
from pathlib import Path
from typing import NamedTuple

from spanwatch.base.errors import InputError
from spanwatch.base.quantities import FeedKind, Quantity
from spanwatch.base.sheets import Decimal, decimal_mark, is_missing, number
from spanwatch.base.times import to_text, zone_named
from spanwatch.base.units import Unit, base_unit, unit_names
from spanwatch.feeds.readings import Reading, SetAside, checked, is_sentinel
from spanwatch.feeds.stamps import parse_stamp, possible_orders, to_instant
from spanwatch.feeds.tables.columns import Column
from spanwatch.feeds.tables.layouts import Layout, layout_of
from spanwatch.grid.schema.mappings import DateOrder, TableOptions

# A column without a unit that goes above this can be in no other than the base unit.
_TELLING = {"angle": 40.0, "irradiance": 400.0, "current": 30.0}
_COMPASS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
_BEARINGS = {point: 22.5 * step for step, point in enumerate(_COMPASS.split())}


@dataclass
class Table:
    readings: list[Reading] = field(default_factory=list)
    set_aside: list[SetAside] = field(default_factory=list)
    understood: list[str] = field(default_factory=list)
    average_minutes: int = 0
    issues: list[int] = field(default_factory=list)  # of each reading, in a table of forecasts


class _Record(NamedTuple):
    line: int
    stamp: str
    issued: str
    cells: list[str]  # of the chosen columns


def read_table(
    path: Path,
    feed: FeedKind,
    source: str,
    zone: str,
    options: TableOptions,
    forecasts: bool = False,
) -> Table:
    """Times are in `zone` unless they, the options or the table say otherwise."""
    layout = layout_of(path, feed, options)
    table = Table(average_minutes=layout.average_minutes)

    def refuse(line: int, detail: object, reason: str = "malformed") -> None:
        table.set_aside.append(SetAside(feed, source, reason, f"{path}:{line}: {detail}"))

    records, lower = [], [name.lower() for name in layout.names]
    if forecasts and "issued" not in lower:
        raise InputError(f"{path} needs a column `issued`, with the time of each forecast's issue")
    for line, cells in layout.rows:
        if len(cells) < len(lower) or any(cells[len(lower) :]):
            refuse(line, f"{len(cells)} cells under {len(lower)} column names")
        elif cells[: len(lower)] != layout.names:
            try:
                issued = cells[lower.index("issued")] if forecasts else ""
                own = [cells[column.position] for column in layout.columns]
                records.append(_Record(line, layout.stamp(cells), issued, own))
            except (ValueError, OverflowError) as error:
                refuse(line, f"no time ({error})")
    decimal = options.decimal or decimal_mark(chain.from_iterable(r.cells for r in records))
    if decimal is None:
        line, text = next((r.line, c) for r in records for c in r.cells if "," in c)
        raise InputError(
            f"{path}:{line}: {text!r} has two readings;"
            " say which with --decimal point or --decimal comma"
        )
    order = options.date_order or (None if options.time_format else _order(path, records))
    clock = zone_named(options.timezone) if options.timezone else layout.zone or zone_named(zone)

    moments: list[tuple[_Record, datetime]] = []
    for record in records:
        try:
            moments.append((record, parse_stamp(record.stamp, order, options.time_format)))
        except ValueError as error:
            refuse(record.line, error)
    naive = [moment.replace(tzinfo=None) if moment.tzinfo else moment for _, moment in moments]
    if sum(a > b for a, b in pairwise(naive)) > (len(naive) - 1) / 2:
        moments.reverse()
    rows: list[tuple[_Record, int, int]] = []
    for record, moment in moments:
        try:
            issue = to_instant(parse_stamp(record.issued, order), clock) if forecasts else 0
            rows.append((record, to_instant(moment, clock, rows[-1][1] if rows else -1), issue))
        except ValueError as error:
            refuse(record.line, error)

    highest: dict[Quantity, dict[tuple[int, int], float]] = {}
    lines, keys = [record.line for record, *_ in rows], [row[1:] for row in rows]
    for place, column in enumerate(layout.columns):
        texts, quantity = [record.cells[place] for record, *_ in rows], column.quantity
        # A column has few different texts, so each is read only once.
        numbers = {text: _number(text, quantity, decimal) for text in set(texts)}
        unit = _unit(path, column, [n for n in numbers.values() if isinstance(n, float)], options)
        meanings = {text: _meaning(n, source, column, unit) for text, n in numbers.items()}
        seen: dict[tuple[int, int], float] = {}
        for line, key, meaning in zip(lines, keys, map(meanings.get, texts), strict=True):
            if isinstance(meaning, float):
                if seen.setdefault(key, meaning) != meaning:
                    refuse(
                        line, f"{column.name} has another value at {to_text(key[0])}", "conflict"
                    )
            elif meaning:
                refuse(line, meaning.detail, meaning.reason)
        others = highest.setdefault(quantity, {})
        others |= seen | {key: max(seen[key], others[key]) for key in seen.keys() & others.keys()}
        twin = sum(other.quantity is column.quantity for other in layout.columns) > 1
        table.understood.append(
            f"{column.quantity.field}: {column.name!r} in {unit.name}, {len(seen):,} values"
            + "; the higher of its like counts" * twin
        )
    for quantity, values in highest.items():
        table.readings += [Reading(source, quantity, key[0], v) for key, v in values.items()]
        table.issues += [issue for _, issue in values]
    if not table.readings:
        cause = f"; the first problem is {table.set_aside[0].detail}" if table.set_aside else ""
        raise InputError(f"{path} has no usable reading{cause}")
    table.understood[:0] = _heading(path, layout, table, None if moments[0][1].tzinfo else clock)
    return table


def _number(text: str, quantity: Quantity, decimal: Decimal) -> float | str | None:
    """None for a value that is missing, and the text itself for one that is no number."""
    if is_missing(text):
        return None
    if quantity is Quantity.WIND_DIRECTION and text.upper() in _BEARINGS:
        return _BEARINGS[text.upper()]
    try:
        value = number(text, decimal)
    except ValueError:
        return text
    return None if is_sentinel(value) else value


def _meaning(
    value: float | str | None, source: str, column: Column, unit: Unit
) -> float | SetAside | None:
    if value is None:
        return None
    if isinstance(value, str):
        detail = f"{column.name} is {value[:40]!r}, not a number"
        return SetAside(column.quantity.feed, source, "malformed", detail)
    value = abs(value) if column.quantity is Quantity.CURRENT else value
    found = checked(source, column.quantity, 0, unit.to_base(value))
    return found if isinstance(found, SetAside) else found.value


def _heading(path: Path, layout: Layout, table: Table, zone: tzinfo | None) -> list[str]:
    times = [reading.time for reading in table.readings]
    span = f"from {to_text(min(times))} to {to_text(max(times))}"
    return [
        f"{path}: {layout.format}, {span}, {len(table.set_aside):,} set aside",
        f"time: {layout.time_name!r} " + (f"in {zone}" if zone else "with its own zone"),
    ]


def _order(path: Path, records: list[_Record]) -> DateOrder:
    first, *others = possible_orders(record.stamp for record in records)
    if others:
        flags = " or ".join(f"--date-order {order}" for order in (first, *others))
        raise InputError(
            f"{path}:{records[0].line}: day and month cannot be told apart in"
            f" {records[0].stamp!r}; say which with {flags}"
        )
    return first


def _unit(path: Path, column: Column, values: list[float], options: TableOptions) -> Unit:
    dimension, name = column.quantity.dimension, column.quantity.field
    if column.unit:
        return column.unit
    choices = f"--unit {name}=UNIT ({unit_names(dimension)})"
    if column.foreign_unit:
        raise InputError(
            f"{path}: {column.name!r} is in {column.foreign_unit!r}, which is not known. Correct it"
            f" with {choices}, or leave the column out with --column {name}="
        )
    told = max(map(abs, values), default=float("inf")) > _TELLING.get(dimension, 1e300)
    if options.assume_si or told:
        return base_unit(dimension)
    raise InputError(
        f"{path}: the unit of {column.name!r} cannot be told. Give it with {choices}, or declare"
        " with --assume-si that columns without one are in °C, m/s, degrees, W/m² and A"
    )
