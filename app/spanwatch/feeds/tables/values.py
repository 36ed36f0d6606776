"""A column's texts as numbers, and the unit that they are in."""

import re
import shlex
from collections.abc import Collection
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Indices, Readings
from spanwatch.base.errors import InputError
from spanwatch.base.sheets import Decimal, decimal_mark, is_missing, number, number_with_unit
from spanwatch.base.units import Unit, base_unit, find_unit, require_unit, split_scale, unit_names
from spanwatch.feeds.readings import is_sentinel
from spanwatch.feeds.tables.choice import Choice
from spanwatch.feeds.tables.names import QUANTITY_OF_ROLE, StatedUnit, unit_in
from spanwatch.feeds.tables.opened import OpenTable
from spanwatch.grid.schema.mappings import WIND_COMPONENTS, TableOptions

# A column without a unit that goes above this can be in no other than the base unit.
_TELLING = {"angle": 40.0, "irradiance": 400.0, "current": 30.0}
_KELVIN_RANGE = (220, 335)
# What --assume-si covers. Power and voltage have no unit that is the obvious one.
_ASSUMED = ("temperature", "speed", "angle", "irradiance", "current", "length", "force")
_COMPASS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
_BEARINGS = {point: 22.5 * step for step, point in enumerate(_COMPASS.split())}
_BEARINGS |= {"NORTH": 0.0, "EAST": 90.0, "SOUTH": 180.0, "WEST": 270.0}
_NO_DIRECTION = ("CALM", "VRB", "VAR", "VARIABLE")
_CODES = re.compile(r"-?9{4,}(\.9+)?|-[78]{4,}|-99[09]0|32767|65535")


class Numbers(NamedTuple):
    """For each of a column's different texts."""

    values: Readings  # NaN if it is missing, or is no number
    texts: list[str]
    malformed: list[int]
    of_rows: Indices
    unit: Unit | None  # one that is written in the cells


def decimal_of(table: OpenTable, choices: list[Choice]) -> Decimal:
    columns = [table.cells.columns[heading.position] for _, heading in choices]
    if mark := decimal_mark(text for column in columns for text in column.texts):
        return mark
    line, text = next(
        (table.cells.lines[np.argmax(column.codes == code)], text)
        for column in columns
        for code, text in enumerate(column.texts)
        if "," in text
    )
    raise InputError(
        f"{table.path}:{line}: {text!r} has two readings;"
        " say which with --decimal point or --decimal comma"
    )


def numbers_of(table: OpenTable, choice: Choice, decimal: Decimal) -> Numbers:
    column, known = table.cells.columns[choice.heading.position], table.layout.known
    codes, of_rows = np.unique(column.codes[choice.heading.rows], return_inverse=True)
    texts = [column.texts[code] for code in codes.tolist()]
    values, malformed = np.full(len(texts), np.nan), []
    for place, text in enumerate(texts):
        try:
            values[place] = _number(text, choice.role, decimal)
        except ValueError:
            malformed.append(place)
    unit = _read_with_units(texts, malformed, values, choice.role, decimal)
    own = known[name].missing if (name := choice.heading.label.lower()) in known else ()
    missing = [*table.layout.titles.missing, *own]
    # A load may flow either way, so this code is told by being the only negative value.
    if table.feed == "current" and set(values[values < 0].tolist()) <= {-99, -99.9, -99.99}:
        missing += [-99, -99.9, -99.99]
    return Numbers(
        np.where(np.isin(values, missing), np.nan, values), texts, malformed, of_rows, unit
    )


def _read_with_units(
    texts: list[str], malformed: list[int], values: Readings, role: str, decimal: Decimal
) -> Unit | None:
    """Fill in cells such as `68 °F`, if they have one unit and are most of the column."""
    found: dict[int, tuple[float, Unit]] = {}
    for place in malformed:
        with suppress(ValueError):
            found[place] = number_with_unit(texts[place], QUANTITY_OF_ROLE[role].dimension, decimal)
    units = {unit for _, unit in found.values()}
    if len(units) != 1 or len(found) <= np.isfinite(values).sum():
        return None
    values[list(found)] = [value for value, _ in found.values()]
    malformed[:] = (place for place in malformed if place not in found)
    return units.pop()


def _number(text: str, role: str, decimal: Decimal) -> float:
    try:
        value = number(text, decimal)
    except ValueError:
        word = text.upper()
        if role == "wind_direction_deg" and (word in _BEARINGS or word in _NO_DIRECTION):
            return _BEARINGS.get(word, np.nan)
        if role == "wind_speed_ms" and word == "CALM":
            return 0.0
        if is_missing(text):
            return np.nan
        raise
    is_code = is_sentinel(value) or (abs(value) > 7000 and _CODES.fullmatch(f"{value:.12g}"))
    return np.nan if is_code else value


def unit_of(
    table: OpenTable,
    choice: Choice,
    numbers: Numbers,
    options: TableOptions,
    overruling: Collection[str],
    warnings: list[str],
) -> Unit:
    """What the table states wins, except over the user's word for the fields in `overruling`."""
    role, heading = choice
    field = "wind_speed_ms" if role in WIND_COMPONENTS else role
    dimension, stated = QUANTITY_OF_ROLE[role].dimension, _stated_unit(table, choice)
    own = numbers.unit or (stated.unit and stated.unit.times(stated.scale))
    if spelling := options.units.get(field):
        scale = stated.scale if split_scale(spelling)[0] == 1 else 1
        given = require_unit(dimension, spelling).times(scale)
        if own and own[1:] != given[1:]:
            outcome = f"{given.name} is used, as you say"
            if field not in overruling:
                given, outcome = own, f"--unit {field}={spelling} is taken to be for other files"
            warnings.append(f"{table.path} says that {heading.label!r} is in {own.name}; {outcome}")
        return given
    if own:
        return own
    flag = f"--unit {field}=UNIT ({unit_names(dimension)})"
    if stated.foreign:
        raise InputError(
            f"{table.path}: {heading.label!r} is in {stated.foreign!r}, which is not known. Correct"
            f" it with {flag}, or leave the column out with --column {role}="
        )
    assumes = options.assume_si or table.layout.is_si
    if told := _told_by_size(choice, numbers, stated.scale, assumes):
        if dimension == "current" and not assumes and re.search(r"(?i)\bload\b", heading.name):
            warnings.append(
                f"{table.path}: {heading.label!r} has no unit, and is taken to be in amps. If it is"
                f" in MW, give --column power_mw={shlex.quote(heading.label)} --unit"
                " power_mw=MW"
            )
        return told.times(stated.scale)
    if dimension in _ASSUMED:
        flag += ", or declare with --assume-si that columns without one are in SI units"
    raise InputError(
        f"{table.path}: the unit of {heading.label!r} cannot be told. Give it with {flag}"
    )


def _stated_unit(table: OpenTable, choice: Choice) -> StatedUnit:
    """By the format, else by the column's name and unit, else by a legend or a title."""
    role, heading = choice
    layout, name = table.layout, heading.label.lower()
    if name in layout.known and layout.known[name].role == role:
        unit = layout.known[name].unit
        scale, rest = split_scale(unit.name) if unit else (1, "")
        whole = find_unit(QUANTITY_OF_ROLE[role].dimension, rest) if scale != 1 else None
        return StatedUnit(whole, scale) if whole else StatedUnit(unit)
    found = unit_in(heading.name, heading.unit, role)
    for text in (layout.titles.legend.get(name), layout.titles.remarks.get(role)):
        if text and not (found.unit or found.foreign):
            other = unit_in(f"{role.partition('_')[0]} {text}", "", role)
            found = other._replace(scale=other.scale if found.scale == 1 else found.scale)
    return found


def _told_by_size(choice: Choice, numbers: Numbers, scale: float, assumes: bool) -> Unit | None:
    dimension = QUANTITY_OF_ROLE[choice.role].dimension
    sizes = np.abs(numbers.values[np.isfinite(numbers.values)]) * scale
    if not sizes.size or (assumes and dimension in _ASSUMED):
        return base_unit(dimension)
    # Whole numbers of that size may as well be tenths of a degree.
    if choice.role == "air_temperature_c" and (sizes % 1).any():
        is_kelvin = _KELVIN_RANGE[0] < sizes.min() and sizes.max() < _KELVIN_RANGE[1]
        return require_unit(dimension, "K") if is_kelvin else None
    is_compass = dimension == "angle" and any(text.upper() in _BEARINGS for text in numbers.texts)
    # A column that bears only a line's id may as well be in MW.
    is_telling = choice.heading.name and sizes.max() > _TELLING.get(dimension, np.inf)
    return base_unit(dimension) if is_compass or is_telling else None
