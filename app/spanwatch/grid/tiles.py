"""Tables of times by spans, cut into blocks that one solver can take as flat arrays."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from spanwatch.base.array_types import Indices
from spanwatch.base.arrays import BLOCK, Array, blocks
from spanwatch.base.threads import shares
from spanwatch.grid.network import Group, Network

_MOST_KEPT = 32
# A study meets the same blocks at every step, so what is known of their spans is gathered once.
_kept: WeakKeyDictionary[Network, dict[tuple[int, int, int], Group]] = WeakKeyDictionary()


class Tile(NamedTuple):
    """Some rows and columns of such a table. Its cells run along each row in turn."""

    group: Group  # with a span for each cell
    rows: slice
    columns: slice | Indices
    width: int

    def of(self, table: Array) -> Array:
        """A scalar stands for all, and stays."""
        if not table.ndim:
            return table
        return table[..., self.rows, self.columns].reshape(*table.shape[:-2], -1)

    def of_rows(self, values: Array) -> Array:
        return np.repeat(values[self.rows], self.width)

    def places_in(self, columns: Indices, width: int) -> Indices:
        """Each cell's place in a flattened table with the same rows, given each span's column."""
        rows = np.arange(self.rows.start, self.rows.stop)
        places: Indices = np.add.outer(rows * width, columns[self.columns]).ravel()
        return places

    def put(self, table: Array, values: Array) -> None:
        table[..., self.rows, self.columns] = values.reshape(*table.shape[:-2], -1, self.width)


def tiles(network: Network, rows: int, spans: Indices) -> list[Tile]:
    """The table's columns are these spans, in rising order."""
    recurs, found = rows > 1 and spans.size == len(network.span_ids), []
    for solver, places in network.by_solver(spans, spans.size or 1):
        for share in shares(places.size):
            own = places[share]
            first, width = int(own[0]), own.size
            columns = slice(first, first + width) if own[-1] == first + width - 1 else own
            row = Group(solver, spans[own])
            for some in blocks(rows, -(-rows // (rows * width // BLOCK + 1))):
                height = some.stop - some.start
                group = _kept_rows(network, row, height) if recurs else _rows(row, height)
                found.append(Tile(group, some, columns, width))
    return found


def _rows(row: Group, height: int) -> Group:
    return Group(row.solver, np.tile(row.spans, height))


def _kept_rows(network: Network, row: Group, height: int) -> Group:
    kept, key = _kept.setdefault(network, {}), (int(row.spans[0]), row.spans.size, height)
    if key not in kept:
        if len(kept) >= _MOST_KEPT:
            kept.clear()
        kept[key] = network.gathered(_rows(row, height))
    return kept[key]
