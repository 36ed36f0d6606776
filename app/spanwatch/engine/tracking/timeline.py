"""Each zone's time, cut into pieces in which no input changes.

Every reading is used as it was, for as long as it held, so nothing is ever averaged. A zone is cut
only by the series that it uses: a chatty feed costs its own line and no other. Time is also cut at
the *marks*, which are the moments whose temperatures are wanted.
"""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Counts, Indices, Keys, Mask, Milliseconds, Times
from spanwatch.base.arrays import concatenated, ranges
from spanwatch.base.quantities import FIELDS, Quantity
from spanwatch.base.times import MINUTE
from spanwatch.engine.series import NEVER, key_of, owner_of, time_of
from spanwatch.engine.trust.status import ReadingIndex
from spanwatch.grid.network import Network

# The sun moves on even when no reading does.
LONGEST_PIECE_MS = 5 * MINUTE

_BLENDED = Quantity.AIR_TEMPERATURE, Quantity.WIND_SPEED, Quantity.WIND_DIRECTION
_OF_THE_SUN = Quantity.IRRADIANCE, Quantity.INCIDENT_IRRADIANCE
NO_KEYS = np.empty(0, np.int64)


class SeriesInUse(NamedTuple):
    """Zones by the series that each may read."""

    series: Indices
    # Since when a nearer station has served in its place without a break; 0 for padding.
    needless_from: Times


class Pieces(NamedTuple):
    """In order of zone and time. A zone's first piece has no length, and lies at its start."""

    zone: Indices
    end: Times
    length_ms: Milliseconds
    settles: Mask  # whether the conductor is put at its steady state at the end
    next_mark: Indices  # the first mark that is not before the end
    ends_at_mark: Mask

    @property
    def middle(self) -> Times:
        """Return the time in the middle of each piece."""
        return np.asarray(self.end - (self.length_ms + 1) // 2)


def series_in_use(network: Network, readings: ReadingIndex, start: int, end: int) -> SeriesInUse:
    """Return the series that each zone may read between two times.

    A zone blends all its stations' air and wind, unless its own station is fresh throughout. For
    the sun it goes down its stations only until any is.
    """
    zones = network.zones
    series = readings.series
    fresh_since = readings.fresh_since(end)
    stations = zones.stations.clip(0)
    found = [loads_in_use(readings, zones.line)]
    for quantity in map(Quantity, readings.quantities.intersection(_BLENDED + _OF_THE_SUN)):
        # A station's vane is read whenever its cups are.
        chosen_by = Quantity.WIND_SPEED if quantity == Quantity.WIND_DIRECTION else quantity
        needless_from = np.full(stations.shape, NEVER)
        if quantity in _OF_THE_SUN:
            serves_since = fresh_since[series.of_station(stations[:, :-1], chosen_by)]
            needless_from[:, 1:] = np.minimum.accumulate(serves_since, axis=1)
        else:
            own = zones.has_own_station
            needless_from[own, 1:] = fresh_since[series.of_station(stations[own, :1], chosen_by)]
        needless_from[zones.stations < 0] = 0
        is_read = (needless_from > start).any(axis=0)
        own_series = series.of_station(stations[:, is_read], quantity)
        found.append(SeriesInUse(own_series, needless_from[:, is_read]))
    return concatenated(found, axis=1)


def loads_in_use(readings: ReadingIndex, line_of_zone: Indices) -> SeriesInUse:
    """Return each zone's line's series of load, of the quantities that any line reports."""
    is_reported = [quantity in readings.quantities for quantity in FIELDS["current"].values()]
    series = readings.series.all_of_lines(line_of_zone)[:, is_reported]
    return SeriesInUse(series, np.full(series.shape, NEVER))


class Timeline:
    """The moments at which each zone's time is cut, from its start up to the last of some marks."""

    def __init__(
        self,
        readings: ReadingIndex,
        in_use: SeriesInUse,
        marks: Times,
        starts: Times,
        longest_piece_ms: int,
    ) -> None:
        """Find each zone's cuts. Its start is one of the marks, or NEVER if it is to have none."""
        self._marks = marks
        self._starts = starts
        regular = np.arange(marks[0] // longest_piece_ms + 1, marks[-1] // longest_piece_ms + 1)
        regular *= longest_piece_ms
        mark_after = np.searchsorted(marks, regular)
        is_in_a_long_gap = marks[mark_after] - marks[mark_after - 1] > longest_piece_ms
        self._shared_cuts = np.union1d(marks, regular[is_in_a_long_gap])
        self._first_shared = np.searchsorted(self._shared_cuts, starts)

        # In a study nearly every change falls on a cycle, and so needs no cut of its own.
        changes = readings.changes(since=min(int(starts.min(initial=NEVER)), int(marks[-1])))
        changes = changes[~np.isin(time_of(changes), self._shared_cuts)]
        self._change_times = time_of(changes)

        # A series is looked up once for each start that any zone has, however many zones read it.
        every_series = np.arange(readings.series.count)
        distinct_starts, start_number = np.unique(starts, return_inverse=True)
        first = np.searchsorted(changes, key_of(every_series, distinct_starts[:, None]))
        stop = np.searchsorted(changes, key_of(every_series, marks[-1]))
        # These two are zones by their series, as `in_use` is.
        self._first_change = first[start_number[:, None], in_use.series]
        is_needed = in_use.needless_from > starts[:, None]
        self._stop_change = np.where(is_needed, stop[in_use.series], self._first_change)

    def piece_counts(self) -> Counts:
        """Return the most pieces that each zone can have. Changes that coincide make fewer."""
        own_cuts = (self._stop_change - self._first_change).sum(axis=1)
        return np.asarray(own_cuts + self._shared_cuts.size - self._first_shared)

    def pieces(self, zones: Indices, settling: Keys = NO_KEYS) -> Pieces:
        """Return the pieces of some zones, which are given in rising order.

        `settling` has the keys of the moments at which any of them is put at its steady state.
        """
        marks = self._marks
        row, place = ranges(self._first_shared[zones], np.full(zones.size, self._shared_cuts.size))
        shared_keys = key_of(zones[row], self._shared_cuts[place])

        first = self._first_change[zones]
        cell, place = ranges(first.ravel(), self._stop_change[zones].ravel())
        change_keys = key_of(np.repeat(zones, first.shape[1])[cell], self._change_times[place])

        settles_at = time_of(settling)
        is_within = (settles_at >= self._starts[owner_of(settling)]) & (settles_at <= marks[-1])
        settling = settling[is_within]

        keys = np.sort(np.concatenate([shared_keys, change_keys, settling]))
        keys = keys[np.diff(keys, prepend=-1) != 0]
        zone = owner_of(keys)
        end = time_of(keys)
        is_zones_first = np.diff(zone, prepend=-1) != 0
        settles = np.zeros(keys.size, bool)
        settles[np.searchsorted(keys, settling)] = True
        next_mark = np.searchsorted(marks, end)
        return Pieces(
            zone=zone,
            end=end,
            length_ms=np.where(is_zones_first, 0, np.diff(end, prepend=0)),
            settles=settles,
            next_mark=next_mark,
            ends_at_mark=marks[next_mark] == end,
        )
