"""Running totals by lines, whose size does not depend on the length of the study."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps, Counts, Indices, Mask, Times
from spanwatch.base.arrays import Array
from spanwatch.base.times import HOUR, MINUTE, to_datetime
from spanwatch.engine.results import Basis, Flag, LineRatings
from spanwatch.engine.rows import rounded_down
from spanwatch.grid.network import Network
from spanwatch.studies.backtest.holding import Held

TOLERATED_K = 2
_ROUNDING_K, _QUARTER = 0.05, 15 * MINUTE
# Ratings are counted in bins half a percent wide, from 1 A to 100 kA.
_BIN, _BINS = np.log(1.005), 2310


class HeldTally:
    def __init__(self, lines: int) -> None:
        self.cycles, self.over, self.well_over = np.zeros((3, lines), int)
        self.peak, self.peak_excess = np.full((2, lines), -np.inf)

    def add(self, held: Held, counted: Mask) -> None:
        temperature, excess = (np.where(counted, each, -np.inf) for each in held)
        self.cycles += np.isfinite(excess).sum(axis=0)
        self.over += (excess > _ROUNDING_K).sum(axis=0)
        self.well_over += (excess > TOLERATED_K).sum(axis=0)
        self.peak = np.fmax(self.peak, np.fmax.reduce(temperature))
        self.peak_excess = np.fmax(self.peak_excess, np.fmax.reduce(excess))


class RatingTally:
    """Where there is a first axis of two, it is for the rating and then the static rating."""

    def __init__(self, network: Network) -> None:
        self._network, lines = network, len(network.grid.lines)
        self.cycles, self._last = 0, np.empty((0, lines))
        self.below_static, self.dynamic, self.changes, self.failed = np.zeros((4, lines), int)
        self.by_hour, self.by_month = np.zeros((2, 24, lines)), np.zeros((2, 12, lines))
        self.hour_cycles, self.month_cycles = np.zeros(24, int), np.zeros(12, int)
        self._levels = np.zeros((lines, _BINS), np.int32)
        # By elements: the cycles in which each limits, and the amps to the next in those.
        self.limiting, self.freed = np.zeros((2, len(network.span_ids) + network.others.line.size))

    def add(self, times: Times, lines: LineRatings) -> None:
        rating, both = lines.continuous, np.stack([lines.continuous, lines.static], axis=1)
        self.cycles += times.size
        self.below_static += (rounded_down(rating) < rounded_down(lines.static)).sum(axis=0)
        self.dynamic += (lines.basis == Basis.DYNAMIC).sum(axis=0)
        self.failed += (lines.flags & Flag.CALCULATION_FAILED > 0).sum(axis=0)
        published = np.r_[self._last, rounded_down(rating)]
        self.changes += np.count_nonzero(np.diff(published, axis=0), axis=0)
        self._last = published[-1:]
        for totals, cycles, place in (
            (self.by_hour, self.hour_cycles, self._local_hours(times)),
            (self.by_month, self.month_cycles, self._network.month(times)),
        ):
            np.add.at(totals.swapaxes(0, 1), place, both)
            np.add.at(cycles, place, 1)
        level = (np.log(np.fmax(rating, 1)) / _BIN).clip(0, _BINS - 1).astype(int)
        np.add.at(self._levels, (np.arange(rating.shape[1]), level), 1)
        np.add.at(self.limiting, lines.limiting, 1)
        np.add.at(self.freed, lines.limiting, lines.freed)

    def exceeded(self, line: int, shares: Array) -> Amps:
        """The ratings that it has at least for these shares of the time, rounded down to a bin."""
        at_least = np.cumsum(self._levels[line, ::-1])
        level = _BINS - 1 - np.searchsorted(at_least, np.maximum(shares * self.cycles, 1))
        return np.where(level > 0, np.exp(_BIN * level), 0)

    def _local_hours(self, times: Times) -> Indices:
        quarters, which = np.unique(times // _QUARTER, return_inverse=True)
        zone = self._network.timezone
        hours = [to_datetime(each * _QUARTER).astimezone(zone).hour for each in quarters.tolist()]
        return np.array(hours)[which]


class LoadTally:
    """Cycles with a known load, and of those the ones in which it was over each rating."""

    def __init__(self, lines: int) -> None:
        self.known, self.over_static, self.carried, self.over_rating = np.zeros((4, lines), int)
        self.carried_a = np.zeros(lines)  # over static, and within the rating

    def add(self, lines: LineRatings, known: Mask) -> None:
        load = np.where(known, lines.current, 0)
        self.known += known.sum(axis=0)
        self.over_static += (load > lines.static).sum(axis=0)
        self.carried += ((load > lines.static) & (load <= lines.continuous)).sum(axis=0)
        self.over_rating += (load > lines.continuous).sum(axis=0)
        self.carried_a += (np.minimum(load, lines.continuous) - lines.static).clip(0).sum(axis=0)


class Hourly(NamedTuple):
    hours: Counts  # since 1970
    lowest: Amps  # hours by lines


def hourly(times: Times, interval: int, ratings: Amps) -> Hourly:
    """The lowest rating that stands in each hour. A cycle's stands until the next."""
    hours = np.arange(times[0] // HOUR, (times[-1] + interval - 1) // HOUR + 1)
    first = np.searchsorted(times + interval, hours * HOUR, side="right")
    last = np.searchsorted(times, (hours + 1) * HOUR) - 1
    return Hourly(hours, np.minimum(np.minimum.reduceat(ratings, first), ratings[last]))
