"""Whether a line's weather forecast has yet done better than its history alone."""

import numpy as np

from spanwatch.base.array_types import Indices, Mask, Ratios
from spanwatch.base.arrays import TINY
from spanwatch.forecast.leads import LEADS

_MEMORY_HOURS = 2000
# To win, a forecast must save this share of history's squared errors, and a day's worth besides,
# which one lucky spell of weather could.
_LEAST_SAVING, _LUCKY_HOURS = 0.03, 24


class Contest:
    """Every array is leads by lines."""

    def __init__(self, lines: int) -> None:
        self.hours, self.history, self.forecast = np.zeros((3, LEADS.size, lines))

    def add(self, history: Ratios, forecast: Ratios) -> None:
        """Their errors for one hour. It counts only where both have one."""
        both = np.isfinite(history + forecast)
        for total, added in (
            (self.hours, 1),
            (self.history, history**2),
            (self.forecast, forecast**2),
        ):
            total += np.where(both, added - total / _MEMORY_HOURS, 0)

    def is_won(self, lines: Indices) -> Mask:
        needed = _LEAST_SAVING + _LUCKY_HOURS / (self.hours[:, lines] + TINY)
        won: Mask = self.forecast[:, lines] < (1 - needed) * self.history[:, lines]
        return won
