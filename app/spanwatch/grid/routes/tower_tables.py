"""A table of a line's towers, in order along it."""

import logging
import re
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from spanwatch.base.errors import InputError
from spanwatch.base.sections import explain
from spanwatch.base.sheets import decimal_mark, is_missing, number, open_sheet, words
from spanwatch.base.units import FAHRENHEIT, FOOT, Unit, require_unit
from spanwatch.grid.routes.maps import check_degrees
from spanwatch.grid.schema.lines import SpanOptions, Tower

log = logging.getLogger(__name__)

_OF_SURVEYS, _TELLING = ("section", "length_m", "min_clearance_m"), ("sag_m", "clearance_m")
_LENGTH = "( m| ft| feet)?"
_NAMES = {
    "id": r"(tower|structure|pole|pylon|mast|support)( id| no| nr| number| name)?|id|name|no",
    "latitude": r"(latitude|lat|breite)( deg| degrees| dd| n| wgs 84)*|y",
    "longitude": r"(longitude|lon|long|lng|lange)( deg| degrees| dd| e| wgs 84)*|x",
    "elevation_m": r"(ground )?(elevation|elev|altitude|alt|z)( m| ft| feet| masl| asl| amsl)*",
} | {key: " ".join(words(key)) for key in SpanOptions.model_fields}
# A column that is only called "height" is the tower's, far above the conductor's mean.
_NAMES["height_m"] = "conductor height" + _LENGTH
_NAMES |= {
    "section": "(tension )?section",
    "length_m": "(span )?length" + _LENGTH + "|span( m| ft| feet)",
    "min_clearance_m": "(min|minimum|required) (ground )?clearance" + _LENGTH,
}
# A second survey's columns begin with `hot`.
_NAMES |= {
    f"{survey}.{key}": f"{prefix}(survey |surveyed )?{pattern}"
    for survey, prefix in (("cool", ""), ("hot", "hot "))
    for key, pattern in {
        "temperature_c": "(conductor )?(temperature|temp)( deg)?( c| f)?",
        "sag_m": "sag" + _LENGTH,
        "clearance_m": "(ground )?clearance" + _LENGTH,
        "tension_n": "(horizontal )?tension( n| k n| kn| lbf| lb)",
        "creep_microstrain": "creep microstrain",
    }.items()
}
_TEXTS = ("id", "conductor", "station", "representative_station", "section")
# By the ending of a key: the words in a heading that mean another unit.
_OTHER_UNITS = {
    "m": {"ft feet": Unit("ft", FOOT)},
    "c": {"f": FAHRENHEIT},
    "n": {"kn": require_unit("force", "kN"), "lbf lb": require_unit("force", "lbf")},
}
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
    for key, found in _usable(path, sheet.names).items():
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
    units = {key: _unit_of(path, key, sheet.names[n]) for key, n in columns.items()}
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
                    values[key] = units[key].to_base(number(text, decimal))
            except ValueError:
                raise InputError(f"{path}:{line}: {key} is {text[:40]!r}, not a number") from None
        towers.append(_tower(_with_surveys(values), f"{path}:{line}"))
    return towers


def _usable(path: Path, names: list[str]) -> dict[str, list[int]]:
    """An inventory may have a column called section or clearance, and yet no survey."""
    found = _matches(names)
    if "cool.temperature_c" in found and found.keys() & {"cool.sag_m", "cool.tension_n"}:
        return found
    of_survey = [key for key in found if "." in key or key in _OF_SURVEYS]
    if unused := [names[found[key][0]] for key in of_survey if key.endswith(_TELLING)]:
        log.warning(
            "%s: %s is not used, as a survey needs a column for its temperature and one for its sag"
            " or tension",
            path,
            " and ".join(map(repr, unused)),
        )
    return {key: columns for key, columns in found.items() if key not in of_survey}


def _unit_of(path: Path, key: str, heading: str) -> Unit:
    """A sag in feet that was read as metres would pass for one, so a survey must say its units."""
    said = set(words(heading.lower()))
    for spellings, unit in _OTHER_UNITS.get(key.rpartition("_")[2], {}).items():
        if said & set(spellings.split()):
            return unit
    if key.endswith(("sag_m", "clearance_m")) and "m" not in said:
        raise InputError(f"{path}: {heading!r} does not give its unit; end it in (m) or (ft)")
    return Unit("")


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


def _tower(values: dict[str, Any], where: str) -> Tower:
    place = (np.array([values.get(key, 0)]) for key in ("latitude", "longitude"))
    check_degrees(next(place), next(place), where, "check the column names")
    try:
        return Tower.model_validate(values)
    except ValidationError as error:
        problem = error.errors()[0]
        text = "is empty" if problem["type"] == "missing" else explain(problem)
        raise InputError(
            f"{where}: {' '.join(key for key in problem['loc'] if isinstance(key, str))} {text}"
        ) from None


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
