"""Running totals by lines, whose size does not depend on the length of the study."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps, Counts, Indices, Mask, Ratios, Times
from spanwatch.base.times import HOUR, MINUTE, to_datetime
from spanwatch.engine.results import Basis, Flag, LineRatings
from spanwatch.engine.rows import rounded_down
from spanwatch.grid.network import Network
from spanwatch.studies.backtest.holding import Held

TOLERATED_K = 2
# A line that is held at a steady rating sits this near its limit, and is not counted as over.
_ROUNDING_K = 0.05
# Every time zone is a whole number of these from UTC.
_QUARTER_MS = 15 * MINUTE
# Ratings are counted in bins half a percent wide, from 1 A to 100 kA.
_LOG_BIN_WIDTH = np.log(1.005)
_BINS = 2310


class HeldTally:
    """How hot each line got under one way of rating it."""

    def __init__(self, lines: int) -> None:
        """Begin with no cycle counted."""
        self.cycles = np.zeros(lines, int)
        self.over = np.zeros(lines, int)  # the cycles over the limit
        self.well_over = np.zeros(lines, int)  # and by more than `TOLERATED_K`
        self.peak_c = np.full(lines, -np.inf)
        self.peak_excess_k = np.full(lines, -np.inf)

    def add(self, held: Held, counted: Mask) -> None:
        """Add those of a step's cycles that count. Both are cycles by lines."""
        temperature_c = np.where(counted, held.temperature_c, -np.inf)
        excess_k = np.where(counted, held.excess_k, -np.inf)
        self.cycles += np.isfinite(excess_k).sum(axis=0)
        self.over += (excess_k > _ROUNDING_K).sum(axis=0)
        self.well_over += (excess_k > TOLERATED_K).sum(axis=0)
        self.peak_c = np.fmax(self.peak_c, np.fmax.reduce(temperature_c))
        self.peak_excess_k = np.fmax(self.peak_excess_k, np.fmax.reduce(excess_k))


class SumsByPeriod:
    """The ratings summed by the hour of the day, or by the month: periods by lines."""

    def __init__(self, periods: int, lines: int) -> None:
        """Begin with no cycle counted."""
        self.cycles = np.zeros(periods, int)
        self.rating_a = np.zeros((periods, lines))
        self.static_a = np.zeros((periods, lines))

    def add(self, period_of_cycle: Indices, lines: LineRatings) -> None:
        """Add each of a step's cycles to its period."""
        np.add.at(self.cycles, period_of_cycle, 1)
        np.add.at(self.rating_a, period_of_cycle, lines.continuous_a)
        np.add.at(self.static_a, period_of_cycle, lines.static_a)


class RatingTally:
    """What each line's continuous rating was, and what limited it."""

    def __init__(self, network: Network) -> None:
        """Begin with no cycle counted."""
        lines = len(network.grid.lines)
        elements = len(network.span_ids) + network.series_elements.count
        self._network = network
        self.cycles = 0
        # These four count cycles, by lines.
        self.below_static = np.zeros(lines, int)
        self.dynamic = np.zeros(lines, int)
        self.changes = np.zeros(lines, int)
        self.failed = np.zeros(lines, int)
        self.by_hour = SumsByPeriod(24, lines)
        self.by_month = SumsByPeriod(12, lines)
        # By elements: the cycles in which each limits, and the amps to the next in those.
        self.limiting = np.zeros(elements, int)
        self.freed_a = np.zeros(elements)
        self._cycles_in_bin = np.zeros((lines, _BINS), np.int32)
        self._last_published_a = np.empty((0, lines))

    def add(self, times: Times, lines: LineRatings) -> None:
        """Add a step's cycles."""
        published_a = rounded_down(lines.continuous_a)
        self.cycles += times.size
        self.below_static += (published_a < rounded_down(lines.static_a)).sum(axis=0)
        self.dynamic += (lines.basis == Basis.DYNAMIC).sum(axis=0)
        self.failed += Flag.CALCULATION_FAILED.is_in(lines.flags).sum(axis=0)
        moves_a = np.diff(np.vstack([self._last_published_a, published_a]), axis=0)
        self.changes += np.count_nonzero(moves_a, axis=0)
        self._last_published_a = published_a[-1:]

        self.by_hour.add(self._local_hours(times), lines)
        self.by_month.add(self._network.static.month(times), lines)
        log_rating = np.log(np.fmax(lines.continuous_a, 1))
        bins = (log_rating / _LOG_BIN_WIDTH).clip(0, _BINS - 1).astype(int)
        np.add.at(self._cycles_in_bin, (np.arange(bins.shape[1]), bins), 1)
        np.add.at(self.limiting, lines.limiting, 1)
        np.add.at(self.freed_a, lines.limiting, lines.freed_a)

    def mean_rating_a(self, line: int) -> float:
        """Return a line's mean continuous rating."""
        return float(self.by_month.rating_a[:, line].sum() / self.cycles)

    def mean_static_a(self, line: int) -> float:
        """Return a line's mean static rating."""
        return float(self.by_month.static_a[:, line].sum() / self.cycles)

    def exceeded(self, line: int, shares: Ratios) -> Amps:
        """Return the ratings that a line has at least for these shares of the time, to a bin."""
        cycles_from_top = np.cumsum(self._cycles_in_bin[line, ::-1])
        bins_from_top = np.searchsorted(cycles_from_top, np.maximum(shares * self.cycles, 1))
        bins = _BINS - 1 - bins_from_top
        return np.where(bins > 0, np.exp(_LOG_BIN_WIDTH * bins), 0)

    def _local_hours(self, times: Times) -> Indices:
        """Return the hour of the day at each time, in the grid's time zone."""
        quarters, quarter_of_time = np.unique(times // _QUARTER_MS, return_inverse=True)
        zone = self._network.timezone
        starts = (to_datetime(quarter * _QUARTER_MS) for quarter in quarters.tolist())
        return np.array([start.astimezone(zone).hour for start in starts])[quarter_of_time]


class LoadTally:
    """How each line's recorded load stood to its ratings."""

    def __init__(self, lines: int) -> None:
        """Begin with no cycle counted."""
        # These four count cycles.
        self.known = np.zeros(lines, int)
        self.over_static = np.zeros(lines, int)
        self.carried = np.zeros(lines, int)  # over static, and within the rating
        self.over_rating = np.zeros(lines, int)
        self.carried_a = np.zeros(lines)  # the sum of the amps between static and the rating

    def add(self, lines: LineRatings, is_known: Mask) -> None:
        """Add those of a step's cycles in which the load is known."""
        load_a = np.where(is_known, lines.current_a, 0)
        is_over_static = load_a > lines.static_a
        is_over_rating = load_a > lines.continuous_a
        self.known += is_known.sum(axis=0)
        self.over_static += is_over_static.sum(axis=0)
        self.carried += (is_over_static & ~is_over_rating).sum(axis=0)
        self.over_rating += is_over_rating.sum(axis=0)
        allowed_a = np.minimum(load_a, lines.continuous_a)
        self.carried_a += np.maximum(allowed_a - lines.static_a, 0).sum(axis=0)


class Hourly(NamedTuple):
    hours: Counts  # since 1970
    lowest_a: Amps  # hours by lines


def hourly(times: Times, interval: int, ratings_a: Amps) -> Hourly:
    """Return the lowest rating that stands in each hour. A cycle's stands until the next."""
    hours = np.arange(times[0] // HOUR, (times[-1] + interval - 1) // HOUR + 1)
    first_cycle = np.searchsorted(times + interval, hours * HOUR, side="right")
    last_cycle = np.searchsorted(times, (hours + 1) * HOUR) - 1
    # The last cycle of an hour may also be the first of the next, and so be left out of this.
    until_next_hours_first_a = np.minimum.reduceat(ratings_a, first_cycle)
    return Hourly(hours, np.minimum(until_next_hours_first_a, ratings_a[last_cycle]))
