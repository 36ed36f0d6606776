"""What each column of a table of towers holds, and in which unit."""

import re
from collections.abc import Iterator
from pathlib import Path

from spanwatch.base.errors import InputError
from spanwatch.base.sheets import words
from spanwatch.base.units import FAHRENHEIT, FOOT, Unit, require_unit
from spanwatch.grid.schema.lines import SpanOptions

_OF_SURVEYS, _TELLING = ("section", "length_m", "min_clearance_m"), ("sag_m", "clearance_m")
_LENGTH, _NUMBER = "( m| ft| feet)?", "( ?(id|no|nr|num|number|name))?"
_DEGREES = "( deg| degrees| decimal| dd| dms| wgs 84| nad 83| etrs 89| [nsewxy])*"
_OWNER = "(gps |tower |structure |pole |decimal )?"
_NAMES = {
    "id": rf"(tower|structure|str|pole|pylon|pylone|mast|support){_NUMBER}|id|name|no|nr|number",
    "latitude": rf"{_OWNER}(latitude|latitud|lat|breite|breitengrad){_DEGREES}",
    "longitude": rf"{_OWNER}(longitude|longitud|lon|long|lng|lange|langengrad){_DEGREES}",
    "x": rf"((point |utm )?x( ?coord\w*)?|(utm )?east(ing)?|rechtswert){_LENGTH}",
    "y": rf"((point |utm )?y( ?coord\w*)?|(utm )?north(ing)?|hochwert){_LENGTH}",
    "elevation_m": r"(ground )?(elevation|elev|altitude|alt|z)( m| ft| feet| masl| asl| amsl)*",
    "line": rf"(line|circuit|feeder|route|leitung|ligne|linea){_NUMBER}",
    "order": rf"(sequence|seq|order){_NUMBER}",
    "voltage": r"(line |nominal )?(voltage( k ?v)?|k ?v)",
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
# Of several such columns the first will do.
_ANY_OF = ("id", "line", "order", "voltage")
# By the ending of a key: the words in a heading that mean another unit.
_OTHER_UNITS = {
    "m": {"ft feet": Unit("ft", FOOT)},
    "c": {"f": FAHRENHEIT},
    "n": {"kn": require_unit("force", "kN"), "lbf lb": require_unit("force", "lbf")},
}


def is_header(names: list[str]) -> bool:
    return {"latitude", "longitude"} <= _matches(names).keys()


def is_known(name: str) -> bool:
    return bool(_matches([name]))


def columns_of(path: Path, names: list[str]) -> dict[str, int]:
    """An inventory may have a column called section or clearance, and yet no survey."""
    found = _matches(names)
    if not _has_survey(found):
        found = {k: places for k, places in found.items() if "." not in k and k not in _OF_SURVEYS}
    for key, places in found.items():
        if len(places) > 1 and key not in _ANY_OF:
            rivals = " and ".join(repr(names[n]) for n in places)
            raise InputError(f"{path}: {rivals} could each be the {key}; rename one")
    return {key: places[0] for key, places in found.items()}


def doubts_of_columns(names: list[str]) -> Iterator[str]:
    found = _matches(names)
    unused = [names[places[0]] for key, places in found.items() if key.endswith(_TELLING)]
    if unused and not _has_survey(found):
        yield (
            f"{' and '.join(map(repr, unused))} is not used, as a survey needs a column for its"
            " temperature and one for its sag or tension"
        )


def unit_of(path: Path, key: str, heading: str) -> Unit:
    """A sag in feet that was read as metres would pass for one, so a survey must say its units."""
    said = set(words(heading.lower()))
    for spellings, unit in _OTHER_UNITS.get(key.rpartition("_")[2], {}).items():
        if said & set(spellings.split()):
            return unit
    if key.endswith(_TELLING) and "m" not in said:
        raise InputError(f"{path}: {heading!r} does not give its unit; end it in (m) or (ft)")
    return Unit("")


def _has_survey(found: dict[str, list[int]]) -> bool:
    return "cool.temperature_c" in found and bool(found.keys() & {"cool.sag_m", "cool.tension_n"})


def _matches(names: list[str]) -> dict[str, list[int]]:
    plain = [{" ".join(words(name)), " ".join(words(name.lower()))} for name in names]
    found = {
        key: [n for n, each in enumerate(plain) if any(re.fullmatch(pattern, s) for s in each)]
        for key, pattern in _NAMES.items()
    }
    x, y = found.pop("x"), found.pop("y")
    found |= {"latitude": found["latitude"] or y, "longitude": found["longitude"] or x}
    return {key: positions for key, positions in found.items() if positions}
