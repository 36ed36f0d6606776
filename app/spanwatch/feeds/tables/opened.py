"""A table's cells, read once for all the stations or lines that it may hold."""

import re
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from spanwatch.base.errors import InputError
from spanwatch.base.quantities import FeedKind
from spanwatch.base.sheets import words
from spanwatch.feeds.tables.cells import cells_of
from spanwatch.feeds.tables.names import meaning_of
from spanwatch.feeds.tables.opening import layout_of
from spanwatch.feeds.tables.sources import Roster, key_columns
from spanwatch.feeds.tables.times import read_times


class Special(NamedTuple):
    """The positions of columns that are about the others."""

    value: int | None  # in a long table, where a tag says what each row holds
    unit: int | None
    quality: int | None
    issued: int | None


_SPECIAL = (
    r"(numeric |avg |average |mean )?(value|val|wert|messwert|valeur|valor|reading)",
    r"(eng(ineering)? )?units?|uom|einheit",
    r"(data )?(quality|status|qc)( code| flag)?",
    r"issued",
)


class OpenTable:
    def __init__(self, path: Path, feed: FeedKind, time_column: str | None, roster: Roster) -> None:
        self.path, self.feed, self.roster = path, feed, roster
        self.layout = layout = layout_of(path, feed, time_column)
        self.cells = cells_of(layout.rows, layout.short_names or layout.names, layout.least_cells)
        if not self.cells.lines.size:
            problem = "".join(f"; line {n} has {why}" for n, why in self.cells.misfits[:1])
            raise InputError(f"{path} has no usable reading{problem}")
        self.stamps = self.cells.joined(layout.time.positions, self._stamp)
        has_digit = np.array([re.search(r"\d", text) is not None for text in self.stamps.texts])
        self.is_timed = has_digit[self.stamps.codes]
        plain = [" ".join(words(re.sub(r"[(\[].*", "", name))) for name in layout.names]
        self.special = Special(
            *(next((n for n, p in enumerate(plain) if re.fullmatch(s, p)), None) for s in _SPECIAL)
        )
        # Open-Meteo's place both sets a row's zone and says whose it is.
        about = {*layout.time.positions, *self.special} - {
            n for n, p in enumerate(plain) if p == "location id"
        }
        self.spare = [n for n in range(len(plain)) if n not in about]
        unnamed = [n for n in self.spare if not self._has_values(n)]
        issued = [] if self.special.issued is None else [self.cells.columns[self.special.issued]]
        self.keys = key_columns(layout.names, self.cells, unnamed, [self.stamps, *issued], roster)
        # Not of a method, as a table that referred to itself would outlive its use.
        self.instants = cache(partial(read_times, path, self.stamps, self.cells.lines))

    @property
    def time_name(self) -> str:
        return ", ".join(self.layout.names[n] for n in self.layout.time.positions)

    def _has_values(self, position: int) -> bool:
        name = self.layout.names[position]
        if self.layout.known:
            return name.lower() in self.layout.known
        return meaning_of(name, self.layout.unit_of(position), self.feed) is not None

    def _stamp(self, texts: list[str]) -> str:
        with suppress(ValueError, OverflowError):
            return self.layout.time.join(texts)
        return "|".join(texts) + "?"  # which is then refused as a time, and shown
