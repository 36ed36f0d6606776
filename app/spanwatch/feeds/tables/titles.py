"""What the rows above a table's names say about it: its zone, its units and its missing values."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from spanwatch.base.quantities import FeedKind
from spanwatch.feeds.stamps import has_clock
from spanwatch.feeds.tables.names import meaning_of, unit_in
from spanwatch.feeds.tables.zones import StatedZone, offset_in, stated_in

_ZONE_KEY = re.compile(
    r"(?:data )?(time ?zone|tz|zeitzone|(utc|gmt|time) offset)( hours| h| (seconds|s))?"
)
_ABOUT_TIMES = re.compile(r"(?i)zone|\btimes?\b|timestamp|\bdates\b|\bzeit|\btz\b|\btijd")
_ABOUT_THE_FILE = re.compile(r"(?i)generat|export|creat|download|print|retriev|issued")
_MISSING_WORD = r"missing|no.?data|fill.?value|null.?value|invalid|fehlwert\w*|not available"
_CODE = r"(?<![\w.])-?\d+(?:\.\d+)?(?![\w%])"
_MISSING = re.compile(
    rf"(?i)(?:{_MISSING_WORD})[^\d;]*?(?:[=:]|values?|codes?|flag|\b(?:is|as|are|by|with)\b)[\s\"']*"
    rf"({_CODE}(?:(?:,| or| and) ?{_CODE})*)(?! ?(?:rows|records|%))"
    rf"|({_CODE}) ?(?:=|is|means|indicates|denotes|marks|for) (?:an? )?(?:{_MISSING_WORD})"
    rf"|(?:{_MISSING_WORD}) ({_CODE})$"
)


class Titles(NamedTuple):
    zone: StatedZone | None = None
    missing: frozenset[float] = frozenset()
    legend: dict[str, str] = {}  # by the column's name, in lower case
    remarks: dict[str, str] = {}  # by role: a phrase that gives its unit


def read_titles(rows: list[list[str]], names: list[str], feed: FeedKind) -> Titles:
    lines = [" ".join(filter(None, cells)).lstrip("#% ")[:1000] for cells in rows]
    pairs = list(_keys_and_values(rows, lines))
    phrases = [f"{re.sub(r'(?i)units?', '', key)} ({value})" for key, value in pairs]
    phrases += [
        part for cells in rows for cell in cells for part in re.split(r"[;,] ", cell[:1000])
    ]
    remarks = {
        meaning.role: phrase
        for phrase in reversed(phrases)
        if (meaning := meaning_of(re.sub(r"(?i)\bunits?\b", "", phrase), "", feed))
        and unit_in(phrase, "", meaning.role).unit
    }
    return Titles(_zone(pairs, lines), _missing_codes(lines), _legend(lines, names), remarks)


def _keys_and_values(rows: list[list[str]], lines: list[str]) -> Iterator[tuple[str, str]]:
    """As `key: value`, as cells in pairs, or as a row of keys over a row of values."""
    for keys, values in pairwise(rows):
        if sum(map(bool, keys)) > 2 and len(keys) == len(values):
            yield from ((key, value) for key, value in zip(keys, values, strict=True) if value)
    for cells, line in zip(rows, lines, strict=True):
        if len(filled := [cell for cell in cells if cell]) % 2 == 0:
            yield from zip((key.strip("#%:= ") for key in filled[::2]), filled[1::2], strict=True)
        elif match := re.fullmatch(r"([^:=]{1,60})[:=](.+)", line):
            yield match[1].strip(), match[2].strip()


def _zone(pairs: list[tuple[str, str]], lines: list[str]) -> StatedZone | None:
    for key, value in pairs:
        match = _ZONE_KEY.fullmatch(" ".join(re.findall("[a-z]+", key.lower())))
        if match and (zone := offset_in(value, 1 if match[4] else 3600) or stated_in(value)):
            return zone
    # The time at which a file was made says nothing of the times in it.
    about_times = (
        line
        for line in lines
        if _ABOUT_TIMES.search(line) and not (_ABOUT_THE_FILE.search(line) and has_clock(line))
    )
    return next((zone for line in about_times if (zone := stated_in(line))), None)


def _missing_codes(lines: list[str]) -> frozenset[float]:
    found = (
        match[1] or match[2] or match[3] for line in lines for match in _MISSING.finditer(line)
    )
    codes = (float(code) for text in found for code in re.findall(_CODE, text))
    # A small number is a count of what is missing, and no code for it.
    return frozenset(code for code in codes if not 0 <= code < 88)


def _legend(lines: list[str], names: list[str]) -> dict[str, str]:
    entries = (re.fullmatch(r"(\S.*?)(?: *[=:] *| - | {2,})(.+)", line) for line in lines)
    wanted = {name.lower() for name in names}
    return {entry[1].lower(): entry[2] for entry in entries if entry and entry[1].lower() in wanted}
