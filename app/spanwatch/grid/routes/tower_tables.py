"""A table of a line's towers, in order along it."""

import re
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from spanwatch.base.errors import InputError
from spanwatch.base.sections import explain
from spanwatch.base.sheets import decimal_mark, is_missing, number, open_sheet, words
from spanwatch.base.units import FOOT
from spanwatch.grid.routes.maps import check_degrees
from spanwatch.grid.schema.grid import SpanOptions, Tower

_NAMES = {
    "id": r"(tower|structure|pole|pylon|mast|support)( id| no| nr| number| name)?|id|name|no",
    "latitude": r"(latitude|lat|breite)( deg| degrees| dd| n| wgs 84)*|y",
    "longitude": r"(longitude|lon|long|lng|lange)( deg| degrees| dd| e| wgs 84)*|x",
    "elevation_m": r"(ground )?(elevation|elev|altitude|alt|z)( m| ft| feet| masl| asl| amsl)*",
} | {key: " ".join(words(key)) for key in SpanOptions.model_fields}
# A column that is only called "height" is the tower's, far above the conductor's mean.
_NAMES["height_m"] = "conductor height m"
_TEXTS = ("id", "conductor", "station", "representative_station")
_COMPASS = re.compile(
    r"([NSEW]?)\s*([\d.,]+)\s*°?\s*(?:([\d.,]+)\s*['\u2032]\s*)?(?:([\d.,]+)\s*[\"\u2033]?\s*)?([NSEW]?)"
)


def read_towers(path: Path, elevation_m: float) -> list[Tower]:
    sheet = open_sheet(path, lambda names: {"latitude", "longitude"} <= _matches(names).keys())
    if sheet is None:
        raise InputError(
            f"{path} is not GeoJSON or KML, and has no columns named latitude and longitude."
            " Eastings and northings are projected: export them as WGS 84, in degrees"
        )
    columns = {}
    for key, found in _matches(sheet.names).items():
        if len(found) > 1 and key != "id":
            rivals = " and ".join(repr(sheet.names[n]) for n in found)
            raise InputError(f"{path}: {rivals} could each be the {key}; rename one")
        columns[key] = found[0]
    rows: list[tuple[int, dict[str, str]]] = []
    for line, cells in sheet.rows:
        if any(cells[len(sheet.names) :]):
            raise InputError(
                f"{path}:{line}: {len(cells)} cells under {len(sheet.names)} column names"
            )
        if not rows and not any(character.isdigit() for character in "".join(cells)):
            # A row of units.
            sheet.names[:] = map(
                " ".join, zip_longest(sheet.names, cells[: len(sheet.names)], fillvalue="")
            )
        elif cells[0].lower() not in ("total", "sum", sheet.names[0].lower()):
            rows.append(
                (line, {key: cells[n] for key, n in columns.items() if n < len(cells) and cells[n]})
            )
    # No coordinate has thousands, so a comma in one is its decimal mark.
    commas = any("," in row.get("latitude", "") for _, row in rows)
    decimal = (
        "comma" if commas else decimal_mark(row.get("longitude", "") for _, row in rows) or "comma"
    )
    in_feet = "elevation_m" in columns and {"ft", "feet"} & set(
        words(sheet.names[columns["elevation_m"]])
    )
    towers = []
    for position, (line, row) in enumerate(rows, 1):
        values: dict[str, Any] = {"id": str(position), "elevation_m": elevation_m}
        if (
            "elevation_m" in columns
            and is_missing(row.get("elevation_m", ""))
            and "latitude" in row
        ):
            raise InputError(
                f"{path}:{line}: the elevation is missing; fill it in, or drop the column"
            )
        for key, text in row.items():
            try:
                if key in _TEXTS:
                    values[key] = text
                elif key in ("latitude", "longitude"):
                    values[key] = _degrees(text)
                elif not is_missing(text):
                    values[key] = number(text, decimal) * (
                        FOOT if in_feet and key == "elevation_m" else 1
                    )
            except ValueError:
                raise InputError(f"{path}:{line}: {key} is {text[:40]!r}, not a number") from None
        towers.append(_tower(values, f"{path}:{line}"))
    return towers


def _tower(values: dict[str, Any], where: str) -> Tower:
    place = (np.array([values.get(key, 0)]) for key in ("latitude", "longitude"))
    check_degrees(next(place), next(place), where, "check the column names")
    try:
        return Tower.model_validate(values)
    except ValidationError as error:
        problem = error.errors()[0]
        text = "is empty" if problem["type"] == "missing" else explain(problem)
        raise InputError(f"{where}: {problem['loc'][0]} {text}") from None


def _matches(names: list[str]) -> dict[str, list[int]]:
    plain = [" ".join(words(name)) for name in names]
    found = {
        key: [n for n, name in enumerate(plain) if re.fullmatch(pattern, name)]
        for key, pattern in _NAMES.items()
    }
    for key in ("latitude", "longitude"):
        found[key] = [n for n in found[key] if plain[n] not in "xy"] or found[key]
    return {key: positions for key, positions in found.items() if positions}


def _degrees(text: str) -> float:
    """Decimal, or with minutes, seconds and a point of the compass."""
    match = _COMPASS.fullmatch(text.upper())
    if match is None or not set(text.upper()) & set("NSEW°"):
        return number(text.rstrip("°").replace(",", "."), "point")
    parts = (float((part or "0").replace(",", ".")) for part in match.groups()[1:4])
    size = sum(part / 60.0**power for power, part in enumerate(parts))
    return -size if {match[1], match[5]} & set("SW") else size
