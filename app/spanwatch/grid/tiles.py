"""Tables of times by spans, cut into tiles that one solver can take as flat arrays."""

from collections.abc import Callable, Sequence
from math import ceil
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from spanwatch.base.array_types import Indices
from spanwatch.base.arrays import BLOCK, Array, Record, blocks
from spanwatch.base.threads import on_every_core, shares
from spanwatch.grid.network import Network
from spanwatch.grid.solvers import SpanGroup

# A study meets the same tiles at every step, so their groups are kept, with all that they have
# looked up. A group is known by its first span, its width and its height.
_MOST_KEPT = 32
_kept_groups: WeakKeyDictionary[Network, dict[tuple[int, int, int], SpanGroup]]
_kept_groups = WeakKeyDictionary()


class Tile(NamedTuple):
    """Some rows and columns of such a table. Its cells, or cases, run along each row in turn."""

    group: SpanGroup  # with a span for each cell
    rows: slice
    columns: slice | Indices
    width: int

    @property
    def spans(self) -> Indices:
        """Return the span of each of its columns."""
        return self.group.spans[: self.width]

    def of(self, table: Array) -> Array:
        """Return its cells of a table, along one last axis. A scalar stands for all, and stays."""
        if not table.ndim:
            return table
        rows = table[..., self.rows, :]
        if isinstance(self.columns, slice):
            cells = rows[..., self.columns]
        else:
            cells = rows.take(self.columns, axis=-1)  # several times quicker than indexing
        return cells.reshape(*table.shape[:-2], self.group.spans.size)

    def of_record(self, tables: Record) -> Record:
        """Return its cells of each table in a named tuple."""
        fields = [
            self.of_record(each) if isinstance(each, tuple) else self.of(each) for each in tables
        ]
        return type(tables)(*fields)

    def of_rows(self, by_rows: Array) -> Array:
        """Return for each cell the value of its row."""
        return np.repeat(by_rows[self.rows], self.width)

    def cells_in(self, column_of_span: Indices, table_width: int) -> Indices:
        """Return each cell's place in another table with the same rows, once that is flattened."""
        first_of_row = np.arange(self.rows.start, self.rows.stop) * table_width
        return np.asarray(np.add.outer(first_of_row, column_of_span[self.spans]).ravel())

    def among_all_spans(self) -> "Tile":
        """Return the same cells, as a tile of tables that have a column for every span."""
        return self._replace(columns=_slice_if_unbroken(self.spans))

    def put(self, table: Array, cells: Array) -> None:
        """Write its cells into a table."""
        height = self.rows.stop - self.rows.start
        table[..., self.rows, self.columns] = cells.reshape(*table.shape[:-2], height, self.width)


def tiles(network: Network, rows: int, spans: Indices) -> list[Tile]:
    """Return the tiles of a table whose columns are these spans, which are in rising order.

    The tiles that share a column come in the order of their rows.
    """
    comes_again = rows > 1 and spans.size == len(network.span_ids)
    found = []
    for of_solver, positions in network.solvers.split(spans, most=max(spans.size, 1)):
        for share in shares(positions.size):
            row = of_solver.with_spans(of_solver.spans[share])
            width = row.spans.size
            columns = _slice_if_unbroken(positions[share])
            tile_count = rows * width // BLOCK + 1
            for some_rows in blocks(rows, ceil(rows / tile_count)):
                height = some_rows.stop - some_rows.start
                group = _kept(network, row, height) if comes_again else _repeated(row, height)
                found.append(Tile(group, some_rows, columns, width))
    return found


def tile_by_tile(all_tiles: Sequence[Tile], work: Callable[[Tile], Record]) -> Record:
    """Return the tables that some work gives, which is done on each tile and on every core.

    The work returns a named tuple of arrays, whose last axes are the tile's cells.
    """
    rows = max(tile.rows.stop for tile in all_tiles)
    columns = sum(tile.width for tile in all_tiles if tile.rows.start == 0)

    def joined(parts: Sequence[Any]) -> Any:
        """Return the table, or the named tuple of tables, of which each tile gave a part."""
        first = parts[0]
        if isinstance(first, tuple):
            return type(first)(*map(joined, zip(*parts, strict=True)))
        table = np.empty((*first.shape[:-1], rows, columns), first.dtype)
        for tile, cells in zip(all_tiles, parts, strict=True):
            tile.put(table, cells)
        return table

    tables: Record = joined(on_every_core(all_tiles, work))
    return tables


def _slice_if_unbroken(columns: Indices) -> slice | Indices:
    """Return rising columns as a slice if they have no gap, because that needs no copy."""
    first = int(columns[0])
    is_unbroken = columns[-1] == first + columns.size - 1
    return slice(first, first + columns.size) if is_unbroken else columns


def _repeated(row: SpanGroup, height: int) -> SpanGroup:
    """Return the group of so many rows of these spans."""
    return row.with_spans(np.tile(row.spans, height))


def _kept(network: Network, row: SpanGroup, height: int) -> SpanGroup:
    """Return the group of so many rows of these spans, which is made only the first time."""
    kept = _kept_groups.setdefault(network, {})
    key = int(row.spans[0]), row.spans.size, height
    if key not in kept:
        if len(kept) >= _MOST_KEPT:
            kept.clear()
        kept[key] = _repeated(row, height)
    return kept[key]
