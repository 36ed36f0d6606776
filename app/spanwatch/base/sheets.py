"""CSV, xlsx and Parquet files as rows of text, and the numbers in them however they are written."""

import csv
import re
import unicodedata
import warnings
from collections import deque
from collections.abc import Iterable, Iterator
from io import BytesIO
from itertools import chain, islice
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias

from spanwatch.base import parquet
from spanwatch.base.errors import InputError
from spanwatch.base.text import USUAL_CODE_PAGE, decode, open_zip
from spanwatch.base.units import Dimension, Unit, find_unit

Row: TypeAlias = tuple[int, list[str]]  # its line, and its cells
Decimal: TypeAlias = Literal["point", "comma"]

MAX_ROWS, MAX_COLUMNS = 5_000_000, 2000
_MOST_TITLE_ROWS, _LONGEST_LINE, _MOST_LINES_IN_A_CELL = 300, 100_000, 30
_DELIMITERS = ";\t,| "
_MISSING = re.compile(r"-*|\*+|/+|\?|nan|#?n/?a|null|none|mm?|missing|no data|\\n", re.IGNORECASE)
_GROUPING = str.maketrans(
    {"\u2212": "-", " ": None, "\u00a0": None, "\u202f": None, "'": None, "\u2019": None}
)
# 1,250 is either a thousand and more, or one and a quarter.
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    "point": re.compile(r"[-+]?\d{1,3}(,\d{3})+(\.\d*)?"),
    "comma": re.compile(r"[-+]?\d{1,3}(\.\d{3})+(,\d*)?"),
}
_LINE = re.compile(r"([^\r\n]*)(?:\r\n?|\n|$)")
_HALF_OF_DAY = re.compile(r"(?<=\d:\d\d) (?=[AaPp][Mm]?\b)")
_FRACTION = re.compile(r"[-+]?[\d.,]*?([.,])\d+(?:[eE][-+]?\d+)?")


class Sheet(NamedTuple):
    """A worksheet, or a text split at one delimiter. Blank rows are left out."""

    head: list[Row]  # enough rows to hold the titles, the names and some values
    rest: Iterator[Row]
    spaced: dict[int, str] | None = None  # the head's lines, if spaces part the cells

    def rows_from(self, position: int) -> Iterator[Row]:
        return chain(self.head[position:], self.rest)

    def names_at(self, position: int) -> list[str]:
        """A row as names: without empty cells at its end, or a comment's mark at its start."""
        names = list(self.head[position][1])
        names[0] = names[0].lstrip("#% ")
        if self.spaced and not names[0]:
            del names[0]
        while names and not names[-1]:
            names.pop()
        return names

    def over(self, position: int) -> list[str]:
        """What stands directly over each name of this row."""
        (line, names), (upper_line, upper) = self.head[position], self.head[max(position - 1, 0)]
        found = [""] * len(names)
        if upper_line != line - 1:
            return found
        if self.spaced is None:
            return (upper + found)[: len(names)]
        ends = [word.end() for word in re.finditer(r"\S+", self.spaced[line])][: len(names)]
        for word in re.finditer(r"\S+", self.spaced[upper_line]):
            nearest = min(range(len(ends)), key=lambda n: abs(ends[n] - word.end()))
            found[nearest] = f"{found[nearest]} {word[0]}".strip()
        return found


def sheet_of(rows: Iterator[Row]) -> Sheet:
    return Sheet(list(islice(rows, _MOST_TITLE_ROWS)), rows)


def sheets_in(path: Path, data: bytes) -> Iterator[Sheet]:
    """Each worksheet, or each way to split a text, with the likeliest first."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or encrypted Excel file; save it as xlsx or CSV")
    if data.startswith(b"PAR1"):
        yield sheet_of(parquet.rows_of(path, data, MAX_ROWS))
        return
    if archive := open_zip(data, path):
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(
                f"{path} is a zip archive but no xlsx workbook; unpack it, or save it as xlsx"
            )
        yield from map(sheet_of, _worksheets(path, data))
        return
    # A wrong code page spoils only letters with accents, and signs that then go unrecognised.
    text = decode(data, path, USUAL_CODE_PAGE)
    if (lines := _line_count(text)) > MAX_ROWS:
        raise InputError(f"{path} has {lines:,} lines; a table may have {MAX_ROWS:,}. Split it")
    for delimiter in _likeliest_first(text):
        sheet = sheet_of(_delimited(path, text, delimiter))
        if delimiter == " " and sheet.head:
            early = islice(_numbered_lines(path, text), sheet.head[-1][0])
            sheet = sheet._replace(spaced=dict(early))
        yield sheet


def words(name: str) -> list[str]:
    """A column's name in lower case, without accents, split at punctuation and inner capitals."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return re.findall(r"[a-z]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).lower())


def is_missing(text: str) -> bool:
    return _MISSING.fullmatch(text) is not None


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


def number_with_unit(text: str, dimension: Dimension, decimal: Decimal) -> tuple[float, Unit]:
    """As in `68 °F`. Raises ValueError."""
    match = re.fullmatch(r"(.{0,30}?\d)\s*([^\d\s.,].{0,30})", text)
    if match is None or (unit := find_unit(dimension, match[2])) is None:
        raise ValueError(text)
    return number(match[1], decimal), unit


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
    if delimiter == " ":
        # A clock's AM or PM belongs to the cell before it.
        line = _HALF_OF_DAY.sub("", line.replace("\t", " ").strip())
    elif '"' not in line:
        return line.split(delimiter)
    return next(csv.reader([line.strip(" \n")], delimiter=delimiter, skipinitialspace=True), [])


def _delimited(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    # A line at a time, so that a stray quote costs its own row and not the rest of the file.
    lines, width = _numbered_lines(path, text), 0
    ahead: deque[tuple[int, str]] = deque()
    while numbered := ahead.popleft() if ahead else next(lines, None):
        position, line = numbered
        cells = _cells(line, delimiter)
        if '"' in line and line.count('"') % 2:
            ahead += islice(lines, _MOST_LINES_IN_A_CELL - len(ahead))
            cells = _across_lines(line, ahead, delimiter, width) or cells
        if any(cells := list(map(str.strip, cells))):
            width = len(cells)
            yield position, cells


def _across_lines(
    line: str, ahead: deque[tuple[int, str]], delimiter: str, width: int
) -> list[str] | None:
    """A row with a line break in a quoted cell, if it closes well. Its lines leave `ahead`."""
    following = [text for _, text in ahead]
    reader = csv.reader([line, *following], delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        cells = next(reader)
    except csv.Error:
        return None
    # Between two stray quotes lie whole rows, which are not one cell's text.
    inner = following[: max(reader.line_num - 2, 0)]
    if width > 1 and any(
        text.count(delimiter) + 1 == width and text[:1].isdigit() for text in inner
    ):
        return None
    for _ in range(reader.line_num - 1):
        ahead.popleft()
    return [" ".join(cell.split("\n")) for cell in cells]


def _numbered_lines(path: Path, text: str) -> Iterator[tuple[int, str]]:
    for position, match in enumerate(_LINE.finditer(text), 1):
        if len(line := match[1]) > _LONGEST_LINE:
            limit = f"{MAX_ROWS:,} lines of {_LONGEST_LINE:,} characters"
            raise InputError(f"{path}:{position}: a table may have {limit}")
        yield position, line + "\n"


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
