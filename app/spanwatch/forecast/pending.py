"""What was said of an hour, kept until that hour has ended."""

import numpy as np
from numpy.typing import DTypeLike

from spanwatch.base.array_types import Hours, Indices
from spanwatch.base.arrays import Array


class Pending:
    """Each lead has a ring of as many slots as it has hours. Hours are counted from 1970."""

    def __init__(self, leads: Hours, figures: int, lines: int, kept_as: DTypeLike) -> None:
        """Make room for so many figures of each line, at each of these leads."""
        self._leads = leads
        self._first_slot = np.cumsum(leads) - leads
        self._values = np.full((figures, leads.sum(), lines), np.nan, kept_as)
        self._hour_of_slot = np.zeros((leads.sum(), lines), np.int32)

    def arrays(self) -> dict[str, Array]:
        """Return its own arrays, and no copies, under their stored names."""
        return {"values": self._values, "hour": self._hour_of_slot}

    def put(self, issue_hour: int, lines: Indices, values: Array) -> None:
        """Keep what is said in this hour, which is figures by leads by these lines."""
        hours = issue_hour + self._leads - 1
        slots = (self._first_slot + hours % self._leads)[:, None]
        self._values[:, slots, lines] = values
        self._hour_of_slot[slots, lines] = hours[:, None]

    def due(self, hour: int) -> Array:
        """Return what was said of this hour, as figures by leads by lines, or NaN for nothing."""
        slots = self._first_slot + hour % self._leads
        is_of_this_hour = self._hour_of_slot[slots] == hour
        return np.where(is_of_this_hour, self._values[:, slots].astype(float), np.nan)
