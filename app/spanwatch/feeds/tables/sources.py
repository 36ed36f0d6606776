"""Telling stations and lines apart, in a table that may hold many."""

import re
from collections.abc import Collection, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Indices
from spanwatch.base.sheets import words
from spanwatch.feeds.tables.cells import Cells, Texts, paired

_TOKEN = re.compile(r"[^\W\d_](?:(?!(?<=[a-z])[A-Z])[^\W\d_])*|\d+")
_SUFFIX = r"( ?(id|name|code|no|nr|number|key|identifier))*"
# Names of columns that say whose a row is. The second kind may only number the rows.
_SURE_KEY = re.compile(
    r"((weather |met |observation )?station|stn|site|location|tag|climate|wmo|icao|estacion"
    r"|device|variable|parameter|element|feeder|circuit|substation|asset|meter|signal|metric)"
    + _SUFFIX
)
_LIKELY_KEY = re.compile(r"(id|name|line|point|sensor|channel|phase|logger|series)" + _SUFFIX)
_PLACE_KEY = re.compile(r"(lat|latitude|lon|long|longitude|height|level|stations)( [xy]| m| deg)?")


class Mention(NamedTuple):
    name: str  # of the station or line
    rest: str  # the text without it


class Roster:
    """Finds names in other texts, whatever their case and punctuation."""

    def __init__(self, names: Collection[str]) -> None:
        self._names = {_key(_TOKEN.findall(name)): name for name in names}
        self._names.pop("", None)
        self._exact = set(names)
        self.within = cache(self._within)

    def whole(self, text: str) -> str | None:
        return text if text in self._exact else self._names.get(_key(_TOKEN.findall(text)))

    def _within(self, text: str) -> Mention | None:
        """The longest name in it."""
        tokens = list(_TOKEN.finditer(text[:200]))
        for length in range(len(tokens), 0, -1):
            for start in range(len(tokens) - length + 1):
                run = tokens[start : start + length]
                if name := self._names.get(_key([token[0] for token in run])):
                    rest = f"{text[: run[0].start()]} {text[run[-1].end() :]}"
                    return Mention(name, rest.strip(" ._-:/"))
        return None


def key_columns(
    names: list[str], cells: Cells, spare: list[int], times: list[Texts], roster: Roster
) -> list[int]:
    """Those of the `spare` columns that tell several stations or tags apart."""
    count = cells.lines.size
    plain = {n: " ".join(words(names[n])) for n in spare}
    varied = [n for n in spare if len(cells.columns[n].texts) > 1]
    few = [n for n in varied if 2 * len(cells.columns[n].texts) <= count]

    def repeats(keys: list[int]) -> float:
        """The share of rows whose time and keys are another's too."""
        return 1 - np.unique(paired([*times, *(cells.columns[n] for n in keys)])).size / count

    has_repeats = repeats([]) > 0.2
    keys = [
        n
        for n in varied
        if names_a_source(names[n])
        or (_LIKELY_KEY.fullmatch(plain[n]) and (n in few or has_repeats))
        or (_PLACE_KEY.fullmatch(plain[n]) and has_repeats)
        or (n in few and _acts_as_key(cells.columns[n], times[0], roster))
    ]
    if (left := repeats(keys)) > 0.2:
        keys += [n for n in few if n not in keys and repeats([*keys, n]) < left / 20][:1]
    return keys


def _acts_as_key(column: Texts, time: Texts, roster: Roster) -> bool:
    """It holds ids of the grid, or its words take turns, or each word has its own run of rows."""
    named = [text for text in column.texts if re.search(r"[^\W\d]{2}", text)]
    if len(named) < len(column.texts):
        return False
    if sum(roster.whole(text) is not None for text in named) > 1:
        return True
    period, codes = len(named), column.codes
    changes = np.flatnonzero(np.diff(codes))
    if changes.size == period - 1:
        # Where times sort as text, they must go back at each change and nowhere else.
        rank = np.argsort(np.argsort(time.texts))[time.codes]
        return np.array_equal(np.flatnonzero(np.diff(rank) < 0), changes)
    takes_turns = codes.size >= 3 * period and np.mean(codes[period:] == codes[:-period]) > 0.9
    return bool(takes_turns and changes.size > 0.9 * (codes.size - 1))


def groups(columns: list[Texts], rows: Indices) -> Iterator[tuple[list[str], Indices]]:
    """Each combination of these columns' texts, with its rows."""
    codes = paired([Texts(column.codes[rows], column.texts) for column in columns])
    order = np.argsort(codes, kind="stable")
    for own in np.split(rows[order], np.flatnonzero(np.diff(codes[order])) + 1):
        yield [column.texts[column.codes[own[0]]] for column in columns], own


def are_several(texts: list[str]) -> bool:
    return len({" ".join(text.casefold().split()) for text in texts}) > 1


def names_a_source(name: str) -> bool:
    return _SURE_KEY.fullmatch(" ".join(words(name))) is not None


def _key(tokens: list[str]) -> str:
    return "".join(f"{int(t)}." if t.isdecimal() else t.casefold() for t in tokens)
