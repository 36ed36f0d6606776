"""What was said of an hour, kept until that hour has ended. Lead 1 is the hour of issue."""

import numpy as np
from numpy.typing import DTypeLike

from spanwatch.base.array_types import Hours, Indices
from spanwatch.base.arrays import Array


class Pending:
    """Each lead has a ring as long as itself."""

    def __init__(self, leads: Hours, layers: int, lines: int, kept_as: DTypeLike) -> None:
        self._leads, self._first_slot = leads, np.cumsum(leads) - leads
        self.values = np.full((layers, leads.sum(), lines), np.nan, kept_as)
        self.hour = np.zeros((leads.sum(), lines), np.int32)

    def put(self, issue_hour: int, lines: Indices, values: Array) -> None:
        """`values` is layers by leads by lines, and hours are counted from 1970."""
        hours = issue_hour + self._leads - 1
        slots = (self._first_slot + hours % self._leads)[:, None]
        self.values[:, slots, lines], self.hour[slots, lines] = values, hours[:, None]

    def due(self, hour: int) -> Array:
        slots = self._first_slot + hour % self._leads
        return np.where(self.hour[slots] == hour, self.values[:, slots].astype(float), np.nan)
