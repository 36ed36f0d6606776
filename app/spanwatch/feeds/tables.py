"""CSV files of readings, whose columns carry the payloads' names."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from io import StringIO
from pathlib import Path
from zoneinfo import ZoneInfo

from spanwatch.errors import InputError, suggest
from spanwatch.feeds.readings import (
    FIELDS,
    TIME_RANGE,
    FeedKind,
    Quantity,
    Reading,
    SetAside,
    checked,
)
from spanwatch.text import read_text
from spanwatch.times import to_ms

_DELIMITERS = ",;\t|"
_MOST_TITLE_ROWS = 50
_MISSING = frozenset(["", "nan", "na", "n/a", "null", "none", "-", "#n/a"])
# 1,250 is either a thousand and more, or one and a quarter.
_GROUPED_OR_DECIMAL = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


@dataclass
class Table:
    readings: list[Reading] = field(default_factory=list)
    set_aside: list[SetAside] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read_table(path: Path, feed: FeedKind, source: str, zone: ZoneInfo) -> Table:
    """Times without a zone are in `zone`. A bad cell or row is set aside, not fatal."""
    header, rows = _split(path, feed)
    columns = {
        index: FIELDS[feed][name] for index, name in enumerate(header) if name in FIELDS[feed]
    }
    table = Table(notes=list(_ignored(path, feed, header)))
    clock, time_column = _Clock(zone), header.index("time")
    for line, cells in rows:
        try:
            if len(cells) < len(header) or any(cells[len(header) :]):
                raise ValueError(f"{len(cells)} cells under {len(header)} column names")
            time = clock.read(cells[time_column])
        except ValueError as error:
            table.set_aside.append(SetAside(feed, source, "malformed", f"{path}:{line}: {error}"))
            continue
        for index, quantity in columns.items():
            if cells[index].lower() not in _MISSING:
                found = _cell(source, quantity, time, cells[index])
                if isinstance(found, Reading):
                    table.readings.append(found)
                else:
                    table.set_aside.append(found._replace(detail=f"{path}:{line}: {found.detail}"))
    if not table.readings:
        cause = f"; the first problem is {table.set_aside[0].detail}" if table.set_aside else ""
        raise InputError(f"{path} has no usable reading{cause}")
    return table


def _split(path: Path, feed: FeedKind) -> tuple[list[str], Iterator[tuple[int, list[str]]]]:
    """The column names, and the rows below them that are not blank, with their line numbers."""
    text = StringIO(read_text(path), newline=None)
    for number in range(1, _MOST_TITLE_ROWS + 1):
        line = text.readline(100_000)
        for delimiter in _DELIMITERS:
            names = [
                name.strip().lower() for name in next(csv.reader([line], delimiter=delimiter), [])
            ]
            while names and not names[-1]:
                names.pop()
            if "time" in names and not FIELDS[feed].keys().isdisjoint(names):
                for name in {"time", *FIELDS[feed]}:
                    if names.count(name) > 1:
                        raise InputError(f"{path}:{number}: two columns are named {name}")
                return names, _rows(path, text, delimiter, number)
    raise InputError(
        f"{path} has no row of column names: it needs `time` and any of " + ", ".join(FIELDS[feed])
    )


def _rows(
    path: Path, text: StringIO, delimiter: str, above: int
) -> Iterator[tuple[int, list[str]]]:
    # A line at a time, so that a stray quote costs its own row and not the rest of the file.
    for number, line in enumerate(text, above + 1):
        try:
            cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter), [])]
        except csv.Error as error:
            raise InputError(f"{path}:{number}: {error}") from None
        if any(cells):
            yield number, cells


def _ignored(path: Path, feed: FeedKind, header: list[str]) -> Iterator[str]:
    absent = [name for name in FIELDS[feed] if name not in header]
    for name in header:
        if name and name != "time" and name not in FIELDS[feed]:
            hint = suggest(name, absent)
            yield f"{path}: the column {name!r} is ignored" + (hint if hint.endswith("?") else "")


def _cell(source: str, quantity: Quantity, time: int, text: str) -> Reading | SetAside:
    try:
        if not _GROUPED_OR_DECIMAL.fullmatch(text):
            return checked(source, quantity, time, float(text.replace(",", ".")))
        problem = "which has two readings; write it with a decimal point and no grouping"
    except ValueError:
        problem = "not a number"
    return SetAside(
        quantity.feed, source, "malformed", f"{quantity.field} is {text[:40]!r}, {problem}"
    )


class _Clock:
    """Reads a file's times in order, which is what tells the two autumn hours apart."""

    def __init__(self, zone: ZoneInfo) -> None:
        self._zone = zone
        self._latest = -1

    def read(self, text: str) -> int:
        try:
            moment = datetime.fromisoformat(text.upper())
        except ValueError:
            raise ValueError(f"the time {text[:40]!r} is not like 2026-07-15T12:00:00Z") from None
        if moment.tzinfo:
            time = to_ms(moment)
        else:
            time, again = (to_ms(moment.replace(tzinfo=self._zone, fold=fold)) for fold in (0, 1))
            if again < time:
                raise ValueError(f"the time {text} does not exist in {self._zone.key}")
            time = again if time <= self._latest else time
        if time not in TIME_RANGE:
            raise ValueError(f"the time {text} is not between 1970 and 2200")
        self._latest = time
        return time
