"""A table's cells by column. A column has few different texts, so each is kept and read once."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Indices
from spanwatch.base.sheets import Row

_CELLS_AT_ONCE = 200_000


class Texts(NamedTuple):
    codes: Indices  # for each row, its place in `texts`
    texts: list[str]

    def among(self, rows: Indices) -> list[str]:
        """The different texts of these rows."""
        return [self.texts[code] for code in np.unique(self.codes[rows]).tolist()]

    def rows_with(self, texts: Iterable[str], rows: Indices) -> Indices:
        wanted = set(texts)
        chosen = np.array([text in wanted for text in self.texts])
        found: Indices = rows[chosen[self.codes[rows]]]
        return found


class Cells(NamedTuple):
    lines: Indices  # of each row in its file
    columns: list[Texts]
    misfits: list[tuple[int, str]]  # the lines that do not fit under the names, and why

    def joined(self, positions: Sequence[int], join: Callable[[list[str]], str]) -> Texts:
        """Several columns as one."""
        columns = [self.columns[position] for position in positions]
        _, first, codes = np.unique(paired(columns), return_index=True, return_inverse=True)
        parts = [[each.texts[code] for code in each.codes[first].tolist()] for each in columns]
        return Texts(codes, [join(list(texts)) for texts in zip(*parts, strict=True)])


def paired(columns: Sequence[Texts]) -> Indices:
    """For each row, a number that is the same where all these columns are."""
    codes = columns[0].codes
    for column in columns[1:]:
        codes = np.unique(codes * np.int64(len(column.texts)) + column.codes, return_inverse=True)[
            1
        ]
    return codes


def cells_of(rows: Iterator[Row], names: list[str], least_cells: int | None) -> Cells:
    misfits: list[tuple[int, str]] = []
    fitting = _fitting(rows, names, least_cells or len(names), misfits)
    numbering: list[dict[str, int]] = [defaultdict(count().__next__) for _ in names]
    blocks = [np.empty((len(names) + 1, 0), np.int32)]
    while block := list(islice(fitting, _CELLS_AT_ONCE // len(names) + 1)):
        columns = zip(*(cells for _, cells in block), strict=False)
        codes = [[*map(n.__getitem__, texts)] for n, texts in zip(numbering, columns, strict=False)]
        blocks.append(np.array([[line for line, _ in block], *codes], np.int32))
    lines, *by_column = np.hstack(blocks)
    return Cells(lines, [*map(Texts, by_column, map(list, numbering))], misfits)


def _fitting(
    rows: Iterator[Row], names: list[str], least_cells: int, misfits: list[tuple[int, str]]
) -> Iterator[Row]:
    width = len(names)
    for line, cells in rows:
        if len(cells) == width or (len(cells) > width and not any(cells[width:])):
            if cells[0] != names[0] or cells[:width] != names:  # joined files repeat their names
                yield line, cells
        elif least_cells <= len(cells) < width:
            yield line, cells + [""] * (width - len(cells))
        elif cells[0][:1] != "#":
            misfits.append((line, f"{len(cells)} cells under {width} column names"))
