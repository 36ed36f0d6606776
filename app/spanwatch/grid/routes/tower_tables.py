"""A table of towers, in order along their lines."""

import re
from collections.abc import Callable, Iterator
from itertools import zip_longest
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from pydantic import ValidationError

from spanwatch.base.array_types import Vertices
from spanwatch.base.errors import InputError
from spanwatch.base.sections import explain
from spanwatch.base.sheets import (
    Decimal,
    Row,
    decimal_mark,
    is_missing,
    number,
    number_with_unit,
    sheets_in,
)
from spanwatch.base.text import doubts_of_code_page
from spanwatch.base.units import Unit
from spanwatch.grid.routes import gis, positions, tower_columns
from spanwatch.grid.routes.features import kilovolts_in, safe_id
from spanwatch.grid.routes.lines import RouteLine, with_unique_names
from spanwatch.grid.schema.lines import Tower

_Record: TypeAlias = tuple[int, dict[str, str]]  # its line in the file, and its cells by key
_TEXTS = ("conductor", "station", "representative_station", "section")
_OF_LINES = ("id", "line", "order", "voltage")
_SUMMARY = re.compile(r"(?i)(grand )?(total|sum|summe|count|average|mean)\b.*|#.*|```.*")
_NOT_DECIMAL = re.compile(r"[NSEW°º:]|^-?\d{1,3} \d\d? \d\d?\b")
_COMPASS = re.compile(
    r"([-NSEW]?)\s*([\d.,]+)\s*[°ºD:]?\s*(?:([\d.,]+)\s*['\u2032\u2019M:]?\s*)?"
    r"(?:([\d.,]+)\s*(?:[\"\u2033\u201d]|'')?\s*)?([NSEWO]?)"
)


def read_towers(path: Path, data: bytes, crs: str | None, elevation_m: float) -> list[RouteLine]:
    names, rows = _table(path, data)
    columns = tower_columns.columns_of(path, names)
    records = _records(path, names, columns, rows)
    reader = _TowerReader(
        {key: tower_columns.unit_of(path, key, names[n]) for key, n in columns.items()},
        _decimal_mark(records),
        gis.to_degrees(crs, path),
        elevation_m,
    )
    groups, lines = _by_line(records), []
    for position, (name, own) in enumerate(groups.items(), 1):
        line = RouteLine(safe_id(name) or f"line-{position}", number=position)
        line.voltage_kv = kilovolts_in(own[0][1].get("voltage", "")) if own else None
        line.doubts += tower_columns.doubts_of_columns(names) if position == 1 else ()
        try:
            line.towers = [reader.tower(record, n) for n, record in enumerate(_in_order(own), 1)]
        except _BadRowError as error:
            if len(groups) == 1:
                raise InputError(f"{path}:{error.args[0]}: {error.args[1]}") from None
            line.fault = "has a bad row, number {}: {}".format(*error.args)
        if len(own) < 2:
            line.unfit = "has fewer than two towers"
        texts = [line.name, *(tower.id for tower in line.towers)]
        line.doubts += doubts_of_code_page(path, data, texts) if not data.startswith(b"PK") else ()
        lines.append(line)
    return with_unique_names(lines)


def places_of(towers: list[Tower]) -> Vertices:
    return np.reshape([(t.longitude, t.latitude, t.elevation_m) for t in towers], (-1, 3))


class _BadRowError(ValueError):
    """With the row's line in the file, and the cause."""


def _table(path: Path, data: bytes) -> tuple[list[str], Iterator[Row]]:
    for sheet in sheets_in(path, data):
        for position in range(len(sheet.head)):
            if tower_columns.is_header(names := sheet.names_at(position)):
                below = [cells for _, cells in sheet.head[position + 1 : position + 2]]
                has_units = bool(below) and not any(map(str.isdigit, "".join(below[0])))
                if has_units and below[0][: len(names)] != names:
                    units = below[0][: len(names)]
                    with_units = [
                        *map(str.strip, map(" ".join, zip_longest(names, units, fillvalue="")))
                    ]
                    names = [
                        b if tower_columns.is_known(b) else a
                        for a, b in zip(names, with_units, strict=True)
                    ]
                return names, sheet.rows_from(position + 1 + has_units)
    raise InputError(
        f"{path} is no map (GeoJSON, KML, GPX, shapefile or GeoPackage), and has no columns named"
        " latitude and longitude, or easting and northing"
    )


def _records(
    path: Path, names: list[str], columns: dict[str, int], rows: Iterator[Row]
) -> list[_Record]:
    records: list[_Record] = []
    for line, cells in rows:
        record = {key: cells[n] for key, n in columns.items() if n < len(cells) and cells[n]}
        is_note = sum(map(bool, cells)) == 1 and len(cells[0].split()) > 2
        if (_SUMMARY.fullmatch(cells[0]) and not cells[0][1:2].isdigit()) or is_note:
            continue
        if any(cells[len(names) :]):
            raise InputError(f"{path}:{line}: {len(cells)} cells under {len(names)} column names")
        if record.get("latitude", "").lower() != names[columns["latitude"]].lower():  # names again
            records.append((line, record))
    return records


def _decimal_mark(records: list[_Record]) -> Decimal:
    """No coordinate in degrees has thousands, so a comma in one is its decimal mark."""
    marks = (re.fullmatch(r"\D?\d{1,2}([.,])\d+\D*", row.get("latitude", "")) for _, row in records)
    if mark := next(filter(None, marks), None):
        return "comma" if mark[1] == "," else "point"
    return decimal_mark(text for _, row in records for text in row.values()) or "point"


def _by_line(records: list[_Record]) -> dict[str, list[_Record]]:
    """A line's name may be written only on its first row. One that numbers the rows is no name."""
    groups: dict[str, list[_Record]] = {}
    name = ""
    for record in records:
        name = record[1].get("line", name)
        groups.setdefault(name, []).append(record)
    return groups if 1 < len(groups) < len(records) else {"": records}


def _in_order(records: list[_Record]) -> list[_Record]:
    numbers = [row.get("order", "") for _, row in records]
    if all(map(str.isdecimal, numbers)) and len(set(numbers)) == len(numbers):
        return sorted(records, key=lambda record: int(record[1]["order"]))
    return records


class _TowerReader:
    def __init__(
        self,
        units: dict[str, Unit],
        decimal: Decimal,
        to_degrees: Callable[[Vertices], Vertices],
        elevation_m: float,
    ) -> None:
        self._units, self._decimal = units, decimal
        self._to_degrees, self._elevation_m = to_degrees, elevation_m

    def tower(self, record: _Record, position: int) -> Tower:
        line, row = record
        values: dict[str, Any] = {"id": safe_id(row.get("id", "")) or str(position)}
        values["elevation_m"] = self._elevation_m
        if (
            "elevation_m" in self._units
            and "latitude" in row
            and is_missing(row.get("elevation_m", ""))
        ):
            raise _BadRowError(line, "the elevation is missing; fill it in, or drop the column")
        for key, text in row.items():
            try:
                if key in _TEXTS:
                    values[key] = text
                elif key in ("latitude", "longitude"):
                    values[key] = _coordinate(text, self._decimal)
                elif key.endswith("_m") and text[-1].isalpha() and not is_missing(text):
                    length, unit = number_with_unit(text, "length", self._decimal)
                    values[key] = unit.to_base(length)
                elif key not in _OF_LINES and not is_missing(text):
                    values[key] = self._units[key].to_base(number(text, self._decimal))
            except ValueError:
                raise _BadRowError(line, f"{key} is {text[:40]!r}, not a number") from None
        if values.keys() >= {"latitude", "longitude"}:
            place = self._to_degrees(np.array([[values["longitude"], values["latitude"], 0]]))
            if fault := positions.fault_in_degrees(
                place[:, 1], place[:, 0], "check the column names"
            ):
                raise _BadRowError(line, f"it {fault}")
            values["longitude"], values["latitude"] = place[0, :2].tolist()
        try:
            return Tower.model_validate(_with_surveys(values))
        except ValidationError as error:
            problem = error.errors()[0]
            keys = " ".join(key for key in problem["loc"] if isinstance(key, str))
            text = "is empty" if problem["type"] == "missing" else explain(problem)
            raise _BadRowError(line, f"{keys} {text}") from None


def _with_surveys(values: dict[str, Any]) -> dict[str, Any]:
    """A temperature alone, which a table may repeat on every row, is no survey."""
    surveys = (
        {key.partition(".")[2]: value for key, value in values.items() if key.startswith(prefix)}
        for prefix in ("cool.", "hot.")
    )
    found = [survey for survey in surveys if survey.keys() - {"temperature_c", "creep_microstrain"}]
    return {key: value for key, value in values.items() if "." not in key} | (
        {"survey": found} if found else {}
    )


def _coordinate(text: str, decimal: Decimal) -> float:
    """A number, or degrees with minutes, seconds and a point of the compass."""
    upper = text.upper().replace("\u2212", "-")
    match = _COMPASS.fullmatch(upper)
    if match is None or not _NOT_DECIMAL.search(upper):
        return number(
            text.rstrip("°"), "comma" if re.fullmatch(r"-?\d{1,3},\d+", text) else decimal
        )
    parts = [float((part or "0").replace(",", ".")) for part in match.groups()[1:4]]
    if max(parts[1:]) > 60 or match[5] == "O":  # O is east in German, and west in French
        raise ValueError(text)
    size = sum(part / 60.0**power for power, part in enumerate(parts))
    return -size if {match[1], match[5]} & set("SW-") else size
