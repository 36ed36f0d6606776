"""Whether a line's weather forecast has yet done better than its history alone."""

import numpy as np

from spanwatch.base.array_types import Indices, Mask, Ratios
from spanwatch.base.arrays import TINY, Array
from spanwatch.forecast.leads import LEADS

# These are choices. To win, a forecast must save this share of history's squared errors, and a
# day's worth besides, which one lucky spell of weather could.
_LEAST_SAVING = 0.03
_LUCKY_HOURS = 24
_MEMORY_HOURS = 2000


class ModelSelection:
    """Fading sums of the two models' squared errors. Every array is leads by lines."""

    def __init__(self, lines: int) -> None:
        """Begin with no errors."""
        self._hours = np.zeros((LEADS.size, lines))
        self._of_history = np.zeros((LEADS.size, lines))
        self._of_forecast = np.zeros((LEADS.size, lines))

    def arrays(self) -> dict[str, Array]:
        """Return its own arrays, and no copies, under their stored names."""
        return {"hours": self._hours, "history": self._of_history, "forecast": self._of_forecast}

    def add(self, history_error: Ratios, forecast_error: Ratios) -> None:
        """Count the two models' errors of one hour, wherever both have one."""
        has_both = np.isfinite(history_error) & np.isfinite(forecast_error)
        for total, added in (
            (self._hours, 1),
            (self._of_history, history_error**2),
            (self._of_forecast, forecast_error**2),
        ):
            total += np.where(has_both, added - total / _MEMORY_HOURS, 0)

    def forecast_has_won(self, lines: Indices) -> Mask:
        """Return whether the weather forecast has done enough better, as leads by lines."""
        needed_saving = _LEAST_SAVING + _LUCKY_HOURS / (self._hours[:, lines] + TINY)
        return np.asarray(
            self._of_forecast[:, lines] < (1 - needed_saving) * self._of_history[:, lines]
        )
