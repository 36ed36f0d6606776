"""Where a table keeps its times and values: by its format if that is known, else by its names."""

import re
from collections.abc import Callable, Iterator
from datetime import UTC, date, timedelta, tzinfo
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from spanwatch.base.errors import InputError, suggest
from spanwatch.base.quantities import FIELDS, QUANTITY_OF_FIELD, FeedKind, Quantity
from spanwatch.base.sheets import Row, Sheet, open_sheet, words
from spanwatch.base.units import Unit, base_unit, require_unit
from spanwatch.feeds.stamps import zone_in
from spanwatch.feeds.tables.columns import Column, candidates, column_of
from spanwatch.grid.schema.mappings import TableOptions

_TIME = re.compile(
    r"((date|time|stamp|ts|datum|zeit|stempel|punkt|uhrzeit|epoch|unix|local|value|valid|utc|gmt"
    r"|of|day|s|ms|iso|logger|and) ?)+"
)
_SURFRAD = {
    8: Quantity.IRRADIANCE,
    38: Quantity.AIR_TEMPERATURE,
    42: Quantity.WIND_SPEED,
    44: Quantity.WIND_DIRECTION,
}
_DWD = {
    "FF_10": (Quantity.WIND_SPEED, None),
    "DD_10": (Quantity.WIND_DIRECTION, None),
    "TT_10": (Quantity.AIR_TEMPERATURE, None),
    "GS_10": (Quantity.IRRADIANCE, Unit("J/cm² in 10 minutes", 1e4 / 600)),
}


class Layout(NamedTuple):
    format: str
    names: list[str]
    rows: Iterator[Row]
    time_name: str
    stamp: Callable[[list[str]], str]  # a row's time as text; may raise ValueError
    zone: tzinfo | None  # if the table says
    columns: list[Column]
    average_minutes: int = 0  # if the format says that values are means, stamped at the end


def layout_of(path: Path, feed: FeedKind, options: TableOptions) -> Layout:
    named = {name.lower() for name in options.columns.values() if name}

    def is_header(cells: list[str]) -> bool:
        chosen = named & {cell.lower() for cell in cells}
        if _is_surfrad(cells) or "MESS_DATUM" in map(str.upper, cells):
            return True
        timed = (options.columns.get("time") or "").lower() in chosen or _time_columns(cells)
        return len(cells) > 1 and bool(timed) and bool(chosen or candidates(cells, [], feed))

    # Only a degree sign or the like can be misread by the code page, and then it is not recognised.
    if (sheet := open_sheet(path, is_header, "cp1252")) is None:
        example = next(iter(FIELDS[feed]))
        raise InputError(
            f"{path} has no row of names with a time and any of {', '.join(FIELDS[feed])}, or the"
            f" like. Name your columns with --column time=NAME --column {example}=NAME"
        )
    upper = [name.upper() for name in sheet.names]
    if _is_surfrad(sheet.names) or "MESS_DATUM" in upper:
        if feed != "weather":
            raise InputError(f"{path} holds weather, not a line's load")
        known = _surfrad(sheet) if _is_surfrad(sheet.names) else _dwd(path, sheet, upper)
        found = {column.quantity: [column] for column in known.columns}
        return known._replace(columns=_chosen(path, known.names, [], found, feed, options))
    units, rows = _below_names(sheet)
    columns = _chosen(path, sheet.names, units, candidates(sheet.names, units, feed), feed, options)
    toa5 = bool(sheet.above) and sheet.above[0][0].upper() == "TOA5"
    time_name, stamp = _stamp(path, sheet.names, options.columns.get("time"))
    mentions = " ".join(
        [time_name, *(u for n, u in zip(sheet.names, units, strict=False) if n in time_name)]
    )
    zone = zone_in(mentions) or zone_in(
        " ".join(text for row in sheet.above if re.search(r"(?i)zone|times", text := " ".join(row)))
    )
    return Layout("TOA5" if toa5 else "table", sheet.names, rows, time_name, stamp, zone, columns)


def _below_names(sheet: Sheet) -> tuple[list[str], Iterator[Row]]:
    """A row of units, if there is one, and the rows of values. TOA5 has a row of methods too."""
    units: list[str] = []
    for count, row in enumerate(sheet.rows):
        if count == 2 or any(re.match(r"[-+]?\.?\d(?!/)|\d+/\d", cell) for cell in row[1]):
            return units, chain([row], sheet.rows)
        units = units or [c if c.lower() not in ("avg", "smp", "wvc", "-") else "" for c in row[1]]
    return units, sheet.rows


def _chosen(
    path: Path,
    names: list[str],
    units: list[str],
    found: dict[Quantity, list[Column]],
    feed: FeedKind,
    options: TableOptions,
) -> list[Column]:
    lower = [name.lower() for name in names]
    for field, name in options.columns.items():
        if field in FIELDS[feed] and (not name or name.lower() in lower):
            quantity = QUANTITY_OF_FIELD[field]
            places = [n for n, each in enumerate(lower) if name and each == name.lower()]
            found = {
                q: [c for c in columns if c.position not in places] for q, columns in found.items()
            }
            found[quantity] = [
                column_of(n, names[n], [*units, *[""] * len(names)][n], quantity) for n in places
            ]
    for field, name in options.columns.items():
        if (
            field in FIELDS[feed]
            and name
            and name.lower() not in lower
            and found.get(QUANTITY_OF_FIELD[field])
        ):
            raise InputError(f"{path} has no column {name!r}" + suggest(name, names))
    if any(found.get(q) for q in FIELDS["current"].values() if q.dimension == "current"):
        found = {q: columns for q, columns in found.items() if q.dimension == "current"}
    for quantity, columns in found.items():
        # Of two pyranometers the higher reading is the cautious one, so that choice can be told.
        if len(columns) > 1 and quantity.dimension != "irradiance":
            rivals = " and ".join(repr(column.name) for column in columns)
            raise InputError(
                f"{path}: {rivals} could each be {quantity.field};"
                f" choose with --column {quantity.field}=NAME"
            )
    return [
        column._replace(unit=require_unit(q.dimension, unit), foreign_unit=None)
        if (unit := options.units.get(q.field))
        else column
        for q, columns in sorted(found.items())
        for column in columns
    ]


def _time_columns(names: list[str]) -> dict[str, list[int]]:
    """By role: `whole` for a date, a clock time or both; or a part such as `year`."""
    found: dict[str, list[int]] = {}
    for position, name in enumerate(names):
        plain = " ".join(words(re.sub(r"[(\[].*|(?i:,? ?(utc|gmt) ?[-+].*)", "", name[:200])))
        if plain in ("year", "month", "day", "doy", "hour", "minute", "second", "hhmm"):
            found[plain] = [position]
        elif zone_in(name) and len(words(name)) == 1 and "doy" in found:
            found["hhmm"] = [position]
        elif _TIME.fullmatch(
            " ".join(w for w in plain.split() if w == "utc" or not zone_in(w))
        ) and re.search(r"date|time|ts|datum|zeit|epoch|utc|gmt", plain):
            found.setdefault("whole", []).append(position)
    parts = {"year", "month", "day", "hour"} <= found.keys() or {
        "year",
        "doy",
        "hhmm",
    } <= found.keys()
    return found if parts or "whole" in found else {}


def _stamp(
    path: Path, names: list[str], chosen: str | None
) -> tuple[str, Callable[[list[str]], str]]:
    roles, lower = _time_columns(names), [name.lower() for name in names]
    whole = (
        [lower.index(chosen.lower())]
        if chosen and chosen.lower() in lower
        else roles.get("whole", [])
    )
    if not whole:
        used = {role: place for role, (place,) in roles.items()}
        return ", ".join(names[n] for n in used.values()), lambda cells: _joined(
            {role: cells[n] for role, n in used.items()}
        )
    dated = [n for n in whole if re.search(r"date|datum", lower[n]) and "time" not in lower[n]]
    if len(whole) == 2 and len(dated) == 1:
        day, clock = dated[0], sum(whole) - dated[0]
        # A spreadsheet's date cell has a midnight of its own.
        return (
            f"{names[day]}, {names[clock]}",
            lambda cells: f"{cells[day].removesuffix(' 00:00:00')} {cells[clock]}",
        )
    universal = [n for n in whole if zone_in(names[n]) is UTC]
    if len(whole) > 1 and len(universal) != 1:
        rivals = " and ".join(repr(names[n]) for n in whole)
        raise InputError(f"{path}: {rivals} could each be the time; choose with --column time=NAME")
    position = (universal or whole)[0]
    return names[position], lambda cells: cells[position]


def _joined(texts: dict[str, str]) -> str:
    parts = {role: int(float(text)) for role, text in texts.items()}
    if "doy" in parts:
        day = date(parts["year"], 1, 1) + timedelta(days=parts["doy"] - 1)
    else:
        day = date(parts["year"], parts["month"], parts["day"])
    hour, minute = (
        divmod(parts["hhmm"], 100) if "hhmm" in parts else (parts["hour"], parts.get("minute", 0))
    )
    return f"{day} {hour:02}:{minute:02}:{parts.get('second', 0):02}"


def _is_surfrad(cells: list[str]) -> bool:
    return len(cells) == 6 and cells[3:5] == ["m", "version"]


def _surfrad(sheet: Sheet) -> Layout:
    def unflagged(row: Row) -> Row:
        """Each value is followed by a flag, which is 0 if it is good."""
        cells = row[1]
        return row[0], [
            "" if n in _SURFRAD and cells[n + 1 : n + 2] != ["0"] else c
            for n, c in enumerate(cells)
        ]

    def stamp(cells: list[str]) -> str:
        return _joined({"year": cells[0], "doy": cells[1], "hour": cells[4], "minute": cells[5]})

    names = [f"column {n + 1}" for n in range(48)]
    columns = [Column(n, names[n], q, base_unit(q.dimension)) for n, q in _SURFRAD.items()]
    return Layout(
        "SURFRAD", names, map(unflagged, sheet.rows), "columns 1 to 6", stamp, UTC, columns, 1
    )


def _dwd(path: Path, sheet: Sheet, names: list[str]) -> Layout:
    def stamp(cells: list[str]) -> str:
        text = cells[names.index("MESS_DATUM")]
        return f"{text[:8]}T{text[8:]}+01:00" if text < "2000" else text  # MEZ until 2000

    columns = [
        Column(names.index(name), name, quantity, unit or base_unit(quantity.dimension))
        for name, (quantity, unit) in _DWD.items()
        if name in names
    ]
    if not columns:
        raise InputError(f"{path} is from the DWD, but has none of the 10-minute {', '.join(_DWD)}")
    return Layout("DWD", sheet.names, sheet.rows, "MESS_DATUM", stamp, UTC, columns, 10)
