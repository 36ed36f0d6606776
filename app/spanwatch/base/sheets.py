"""CSV and xlsx files as rows of text, and the numbers in them however they are written."""

import csv
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Iterator
from io import BytesIO, StringIO
from itertools import islice
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias

from spanwatch.base.errors import InputError
from spanwatch.base.text import decode, open_zip, read_bytes

Row: TypeAlias = tuple[int, list[str]]  # its line, and its cells
Decimal: TypeAlias = Literal["point", "comma"]

MAX_ROWS, MAX_COLUMNS = 5_000_000, 2000
_MOST_TITLE_ROWS, _LONGEST_LINE = 100, 100_000
_DELIMITERS = ";\t,| "
_MISSING = frozenset(["", "nan", "na", "n/a", "null", "none", "-", "--", "---", "#n/a", "m"])
_GROUPING = str.maketrans(
    {"\u2212": "-", " ": None, "\u00a0": None, "\u202f": None, "'": None, "\u2019": None}
)
# 1,250 is either a thousand and more, or one and a quarter.
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    "point": re.compile(r"[-+]?\d{1,3}(,\d{3})+(\.\d*)?"),
    "comma": re.compile(r"[-+]?\d{1,3}(\.\d{3})+(,\d*)?"),
}
_FRACTION = re.compile(r"[-+]?[\d.,]*?([.,])\d+(?:[eE][-+]?\d+)?")


class Sheet(NamedTuple):
    above: list[list[str]]  # title rows
    names: list[str]
    rows: Iterator[Row]  # without the blank ones


def open_sheet(
    path: Path, is_header: Callable[[list[str]], bool], code_page: str | None = None
) -> Sheet | None:
    """The first worksheet, or the delimiter, by which an early row is a header."""
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or encrypted Excel file; save it as xlsx or CSV")
    if archive := open_zip(data, path):
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(
                f"{path} is a zip archive but no xlsx workbook; unpack it, or save it as xlsx"
            )
        readings: Iterable[Iterator[Row]] = _worksheets(path, data)
    else:
        text = decode(data, path, code_page)
        if (lines := _line_count(text)) > MAX_ROWS:
            raise InputError(f"{path} has {lines:,} lines; a table may have {MAX_ROWS:,}. Split it")
        readings = (_delimited(path, text, delimiter) for delimiter in _likeliest_first(text))
    for rows in readings:
        above: list[list[str]] = []
        for _, cells in islice(rows, _MOST_TITLE_ROWS):
            while not cells[-1]:
                cells.pop()
            if is_header(cells):
                return Sheet(above, cells, rows)
            above.append(cells)
    return None


def words(name: str) -> list[str]:
    """A column's name in lower case, without accents, split at punctuation and inner capitals."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return re.findall(r"[a-z]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).lower())


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def decimal_mark(cells: Iterable[str]) -> Decimal | None:
    """What most of the cells that can tell say. None if some need to know and none can tell."""
    votes, in_doubt = {".": 0, ",": 0}, False
    for text in cells:
        if match := _FRACTION.fullmatch(text := text.translate(_GROUPING)):
            if _EITHER.fullmatch(text):
                in_doubt |= match[1] == ","
            elif text.count(match[1]) == 1:
                votes[match[1]] += 1
                if votes[match[1]] > 1000:
                    break
    if votes[","] > votes["."]:
        return "comma"
    return None if in_doubt and not votes["."] else "point"


def number(text: str, decimal: Decimal) -> float:
    """Raises ValueError."""
    if decimal == "point" and "_" not in text:
        try:
            return float(text)
        except ValueError:
            pass
    plain = unicodedata.normalize("NFKC", text).translate(_GROUPING)
    if match := re.fullmatch(r"\(([\d.,]+)\)|([\d.,]+)-", plain):  # as accountants write a minus
        plain = "-" + (match[1] or match[2])
    group = "," if decimal == "point" else "."
    if _GROUPED[decimal].fullmatch(plain):
        plain = plain.replace(group, "")
    if "_" in plain or re.search(r"\d \d{1,2}$", text):
        raise ValueError(text)
    return float(plain.replace(",", "."))


def _line_count(text: str) -> int:
    ends = text.count("\n") + text.count("\r") - text.count("\r\n")
    return ends + (not text.endswith(("\n", "\r")))


def _likeliest_first(text: str) -> list[str]:
    """By how many early lines they split into the commonest number of cells."""
    lines = [line for line in text[:200_000].splitlines()[: 2 * _MOST_TITLE_ROWS] if line.strip()]

    def agreement(delimiter: str) -> int:
        widths = [len(_cells(line[:_LONGEST_LINE], delimiter)) for line in lines]
        return max((widths.count(width) for width in set(widths) if width > 1), default=0)

    return [*sorted(_DELIMITERS[:-1], key=agreement, reverse=True), " "]


def _cells(line: str, delimiter: str) -> list[str]:
    # A line at a time, so that a stray quote costs its own row and not the rest of the file.
    if '"' in line or delimiter == " ":
        return next(csv.reader([line.strip(" \n")], delimiter=delimiter, skipinitialspace=True), [])
    return line.split(delimiter)


def _delimited(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    lines = StringIO(text, newline=None)
    for position, line in enumerate(iter(lambda: lines.readline(_LONGEST_LINE + 1), ""), 1):
        if len(line) > _LONGEST_LINE:
            limit = f"{MAX_ROWS:,} lines of {_LONGEST_LINE:,} characters"
            raise InputError(f"{path}:{position}: a table may have {limit}")
        if any(cells := list(map(str.strip, _cells(line, delimiter)))):
            yield position, cells


def _worksheets(path: Path, data: bytes) -> Iterator[Iterator[Row]]:
    from openpyxl import load_workbook

    def damaged(error: Exception) -> InputError:
        return InputError(f"{path} cannot be read as xlsx: {error.__cause__ or error!r}"[:300])

    def rows(values: Iterator[tuple[object, ...]]) -> Iterator[Row]:
        width = 0
        try:
            for position, row in enumerate(islice(values, 2**20), 1):
                cells = ["" if value is None else str(value).strip() for value in row[:MAX_COLUMNS]]
                if any(cells):
                    width = max(width, len(cells))
                    yield position, cells + [""] * (width - len(cells))
        except Exception as error:  # openpyxl lets every parser's errors through
            raise damaged(error) from None

    try:
        with warnings.catch_warnings(action="ignore"):
            book = load_workbook(BytesIO(data), read_only=True, data_only=True)
    except Exception as error:
        raise damaged(error) from None
    for sheet in book.worksheets:
        sheet.reset_dimensions()
        yield rows(sheet.iter_rows(values_only=True))
