"""Ratings that depend on the ambient temperature alone, tabulated for each degree."""

from collections.abc import Callable, Hashable, Mapping, Sequence

import numpy as np

from spanwatch.base.array_types import Indices, Temperatures
from spanwatch.base.arrays import Array, stack
from spanwatch.grid.elements.kind import ElementRatings

AMBIENTS_C = np.arange(-70.0, 91)


class AmbientTables:
    """A table for each of some elements. Those that are alike share one."""

    def __init__(self, likeness: Sequence[Hashable], table_of: Callable[[int], ElementRatings]):
        """Tabulate the first element of each likeness. A table's last axis is `AMBIENTS_C`."""
        numbers: dict[Hashable, int] = {}
        tables: list[ElementRatings] = []
        for member, key in enumerate(likeness):
            if key not in numbers:
                numbers[key] = len(tables)
                tables.append(table_of(member))
        self._table_of_member = np.array([numbers[key] for key in likeness], int)
        self._tables = stack(tables) if tables else None

    def ratings(self, members: Indices, ambient_c: Temperatures) -> ElementRatings:
        """Return these elements' ratings, each in its ambient, by linear interpolation."""
        assert self._tables
        table = self._table_of_member[members]
        place = np.clip(ambient_c - AMBIENTS_C[0], 0, AMBIENTS_C.size - 1.001)
        below = place.astype(int)

        def interpolated(tables: Array) -> Array:
            """Return the values at the ambients, from an array that ends in tables by degrees."""
            low = tables[..., table, below]
            high = tables[..., table, below + 1]
            return np.asarray(low + (place - below) * (high - low))

        return ElementRatings(
            continuous_a=interpolated(self._tables.continuous_a),
            emergency_a=interpolated(self._tables.emergency_a.swapaxes(0, 1)),
        )


def at_each_degree(given: float | Mapping[float, float]) -> Array:
    """Return one figure, or a few by temperature, at each of `AMBIENTS_C`.

    Below its coldest entry a table is held. Beyond its warmest it goes on falling, down to 0.
    """
    if not isinstance(given, Mapping):
        return np.full(AMBIENTS_C.size, given)
    celsius, values = np.array(sorted(given.items())).T
    last_slope = (values[-1] - values[-2]) / (celsius[-1] - celsius[-2])
    beyond = last_slope * np.maximum(AMBIENTS_C - celsius[-1], 0)
    return np.asarray(np.maximum(np.interp(AMBIENTS_C, celsius, values) + beyond, 0))
