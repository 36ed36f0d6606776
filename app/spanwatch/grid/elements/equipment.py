"""Breakers, switches and the like, which are rated by their makers' figures."""

from collections.abc import Sequence

import numpy as np

from spanwatch.base.array_types import Amps, Indices
from spanwatch.grid.elements.ambient_tables import AMBIENTS_C, AmbientTables, at_each_degree
from spanwatch.grid.elements.kind import ElementKind, ElementRatings, ElementWeather, Member
from spanwatch.grid.schema.elements import Equipment
from spanwatch.grid.schema.grid import Grid
from spanwatch.grid.schema.lines import Line


class TerminalEquipment(ElementKind):
    name = "equipment"

    @staticmethod
    def entries_of(line: Line) -> Sequence[Equipment]:
        """Return a line's equipment."""
        return line.equipment

    def __init__(self, grid: Grid, members: Sequence[Member]) -> None:
        """Tabulate each item's ratings by the air's temperature."""
        super().__init__(grid, members)
        items: list[Equipment] = [member.entry for member in members]
        self.follows_weather = np.array([_has_a_table(item) for item in items], bool)
        self._tables = AmbientTables(
            likeness=[repr((item.rating_a, item.emergency_a)) for item in items],
            table_of=lambda member: _table_of(items[member], self.emergency_minutes),
        )

    def ratings(self, members: Indices, weather: ElementWeather, static_a: Amps) -> ElementRatings:
        """Return these items' ratings in their air."""
        return self._tables.ratings(members, weather.ambient_c)


def _has_a_table(item: Equipment) -> bool:
    """Return whether any of an item's ratings depends on the air."""
    return any(isinstance(amps, dict) for amps in (item.rating_a, *item.emergency_a.values()))


def _table_of(item: Equipment, durations: list[int]) -> ElementRatings:
    """Return an item's ratings at each degree.

    An emergency takes the rating of the shortest duration given that is no shorter than itself.
    """
    continuous_a = at_each_degree(item.rating_a)
    emergency_a = np.empty((len(durations), AMBIENTS_C.size))
    for row, minutes in enumerate(durations):
        long_enough = [given for given in item.emergency_a if given >= minutes]
        amps = item.emergency_a[min(long_enough)] if long_enough else item.rating_a
        emergency_a[row] = np.maximum(at_each_degree(amps), continuous_a)
    return ElementRatings(continuous_a, emergency_a)
