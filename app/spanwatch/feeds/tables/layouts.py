"""Where a table keeps its names, its times and its values."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from spanwatch.base.sheets import Row, Sheet
from spanwatch.base.units import Unit
from spanwatch.feeds.tables.time_columns import TimeColumns
from spanwatch.feeds.tables.titles import Titles

_SAMPLE_ROWS = 12
_METHODS = ("avg", "smp", "wvc", "-")


class Known(NamedTuple):
    """A column that its format defines."""

    role: str
    unit: Unit | None
    missing: tuple[float, ...] = ()


@dataclass
class Layout:
    format: str
    names: list[str]
    rows: Iterator[Row]
    time: TimeColumns
    titles: Titles = field(default_factory=Titles)
    units: list[str] = field(default_factory=list)  # the row below the names, if there is one
    short_names: list[str] = field(default_factory=list)  # the lower of two rows of names
    # By name in lower case, the best first. If there are any, no other column is guessed at.
    known: Mapping[str, Known] = field(default_factory=dict)
    usual_zone: str | None = None  # the format's, which a file does not state
    is_si: bool = False
    has_means: bool = False  # of the period that ends at each time
    least_cells: int | None = None  # if a row may leave out its empty cells at the end
    notes: list[str] = field(default_factory=list)

    def unit_of(self, position: int) -> str:
        return self.units[position] if position < len(self.units) else ""


class Header(NamedTuple):
    """A row taken as the names, with what lies below it."""

    position: int
    names: list[str]
    units: list[str]
    first_values: int
    sample: list[list[str]]


def header_at(sheet: Sheet, position: int) -> Header:
    """A row of units may follow the names, and in TOA5 a row of methods."""
    units: list[str] = []
    start = position + 1
    for _, cells in sheet.head[start : start + 2]:
        if any(re.match(r"[-+]?\.?\d(?!/)|\d+/\d", c) and not _is_scaled_unit(c) for c in cells):
            break
        if any(cell.strip("-=_ ") for cell in cells):
            units = units or ["" if cell.lower() in _METHODS else cell for cell in cells]
        start += 1
    sample = [cells for _, cells in sheet.head[start : start + _SAMPLE_ROWS]]
    return Header(position, sheet.names_at(position), units, start, sample)


def in_two_rows(sheet: Sheet, header: Header) -> list[str] | None:
    """Where names repeat, the row above tells them apart: `Wind` or `Hi` over `Speed`."""
    names = header.names
    over = sheet.over(header.position)[: len(names)]
    if len(set(names)) == len(names) or sum(map(bool, over)) < 2:
        return None
    if 2 * sum(map(bool, over)) <= len(over):  # a merged cell is written over its first column
        for n in range(1, len(over)):
            over[n] = over[n] or over[n - 1]
    return [f"{upper} {lower}".strip() for upper, lower in zip(over, names, strict=True)]


def _is_scaled_unit(cell: str) -> bool:
    return re.match(r"(?i)(0[.,]0*1|1/10+|10'?s) ?[a-z°]", cell) is not None
