"""What each line's own history says of the hours to come. The figures here are choices."""

import numpy as np

from spanwatch.base.array_types import Hours, Indices, Mask, Ratios
from spanwatch.base.arrays import Array
from spanwatch.base.times import HOUR
from spanwatch.engine.results import Basis
from spanwatch.forecast.training import HourValues

_MEMORY_HOURS = 300
# An hour also speaks for those within some hours of it in the day, and faintly for all.
_SPEAKS_WITHIN_HOURS = 2.5
_FAINTLY = 1e-3
_HOURS_FROM_MIDNIGHT = np.abs((np.arange(24) + 12) % 24 - 12)
_WEIGHTS_OF_MIDNIGHT = np.exp(-0.5 * (_HOURS_FROM_MIDNIGHT / _SPEAKS_WITHIN_HOURS) ** 2) + _FAINTLY
# A history is fully trusted as far ahead as it is long. Its trust ends at this many times that,
# and this many hours more.
_REACH = 1.5
_FIRST_REACH_HOURS = 6


class Climate:
    """The usual day of the last twelve or so. Every array has a last axis for the lines."""

    def __init__(self, lines: int) -> None:
        """Begin with no history."""
        by_values_and_hours = len(HourValues._fields), 24, lines
        self._sums = np.zeros(by_values_and_hours)
        self._weights = np.zeros(by_values_and_hours)
        self._distance_sums = np.zeros(lines)
        self._last_measured_at = np.zeros(lines)
        self.history_hours = np.zeros(lines)  # which fade as the sums do
        self.basis = np.full(lines, float(Basis.STATIC))  # of the last hour that was measured

    def arrays(self) -> dict[str, Array]:
        """Return its own arrays, and no copies, under their stored names."""
        return {
            "sums": self._sums,
            "weights": self._weights,
            "hours": self.history_hours,
            "distances": self._distance_sums,
            "last_measured": self._last_measured_at,
            "basis": self.basis,
        }

    def learn(self, start: int, values: HourValues, distance_spread: Ratios) -> None:
        """Add the hour that starts at this time to the history of each line that measured it."""
        lines = np.flatnonzero(np.isfinite(values.air_c))
        kept_share = np.exp((self._last_measured_at[lines] - start) / (_MEMORY_HOURS * HOUR))
        told = np.array(values)[:, None, lines]
        by_hour_of_day = np.roll(_WEIGHTS_OF_MIDNIGHT, start // HOUR % 24)[:, None]
        weight = np.where(np.isfinite(told), by_hour_of_day, 0)

        self._sums[..., lines] = kept_share * self._sums[..., lines] + weight * np.nan_to_num(told)
        self._weights[..., lines] = kept_share * self._weights[..., lines] + weight
        self.history_hours[lines] = kept_share * self.history_hours[lines] + 1
        self._distance_sums[lines] *= kept_share
        self._distance_sums[lines] += np.nan_to_num(distance_spread[lines])
        self._last_measured_at[lines] = start
        has_wind = np.isfinite(values.wind_gain[lines])
        self.basis[lines] = np.where(has_wind, Basis.DYNAMIC, Basis.AMBIENT_ADJUSTED)

    def usual(self, lines: Indices, hours: Hours) -> HourValues:
        """Return the usual values, as hours by lines, or NaN. The hours are counted from 1970."""
        weights = self._weights[..., lines]
        usual_day = self._sums[..., lines] / np.where(weights > 0, weights, np.nan)
        return HourValues(*usual_day[:, hours % 24])

    def distance_spread(self, lines: Indices) -> Ratios:
        """Return the mean spread for distance of the weather in these lines' history."""
        return np.asarray(self._distance_sums[lines] / np.maximum(self.history_hours[lines], 1))

    def trust(self, lines: Indices, now: int, leads: Hours, is_measured_now: Mask) -> Ratios:
        """Return the trust in history, as leads by lines, from 1 to 0 where static takes over."""
        history_hours = self.history_hours[lines]
        age_hours = np.where(is_measured_now, 0, (now - self._last_measured_at[lines]) / HOUR)
        full_until = np.maximum(history_hours, 1)
        none_from = _REACH * history_hours + _FIRST_REACH_HOURS
        hours_left = none_from - leads[:, None] - age_hours
        return np.asarray(np.clip(hours_left / (none_from - full_until), 0, 1))
