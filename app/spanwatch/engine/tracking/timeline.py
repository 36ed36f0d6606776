"""Each zone's time, cut into pieces in which no input changes.

Every reading is used as it was, for as long as it held, so nothing is ever averaged. A zone is cut
only by the series that it uses: a chatty feed costs its own line and no other. Time is also cut at
the *marks*, which are the moments whose temperatures are wanted.
"""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Counts, Indices, Keys, Mask, Milliseconds, Times
from spanwatch.base.arrays import concatenated, ranges, take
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
    """Pairs of a zone and a series that it may read."""

    zone: Indices
    series: Indices
    needless_from: Times  # since when a nearer station has served in its place without a break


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
    every_zone = np.arange(zones.line.size)
    fresh_since = readings.fresh_since(end)
    found = [loads_in_use(readings, zones.line)]
    for quantity in readings.quantities.intersection(_BLENDED + _OF_THE_SUN):
        # A station's vane is read whenever its cups are.
        chosen_by = (
            Quantity.WIND_SPEED if quantity == Quantity.WIND_DIRECTION else Quantity(quantity)
        )
        needless_from = np.full(every_zone.size, NEVER)
        for rank, stations in enumerate(zones.stations.T):
            looking = every_zone[(stations >= 0) & (needless_from > start)]
            own_series = series.of_station(stations[looking], Quantity(quantity))
            found.append(SeriesInUse(looking, own_series, needless_from[looking]))

            if quantity not in _OF_THE_SUN:
                looking = looking[zones.has_own_station[looking] & (rank == 0)]
            serves_since = fresh_since[series.of_station(stations[looking], chosen_by)]
            needless_from[looking] = np.minimum(needless_from[looking], serves_since)
    return concatenated(found)


def loads_in_use(readings: ReadingIndex, line_of_zone: Indices) -> SeriesInUse:
    """Return each zone's line's series of load, of the quantities that any line reports."""
    is_reported = [quantity in readings.quantities for quantity in FIELDS["current"].values()]
    series = readings.series.all_of_lines(line_of_zone)[:, is_reported]
    zone = np.repeat(np.arange(line_of_zone.size), series.shape[1])
    return SeriesInUse(zone, series.ravel(), np.full(zone.size, NEVER))


class Timeline:
    """The moments at which any zone's time may be cut, up to the last of some marks."""

    def __init__(
        self, readings: ReadingIndex, in_use: SeriesInUse, marks: Times, longest_piece_ms: int
    ) -> None:
        """Gather the cuts that all zones share, and the changes of the series between those."""
        self.marks = marks
        self._in_use = in_use
        regular = np.arange(marks[0] // longest_piece_ms + 1, marks[-1] // longest_piece_ms + 1)
        regular *= longest_piece_ms
        mark_after = np.searchsorted(marks, regular)
        is_in_a_long_gap = marks[mark_after] - marks[mark_after - 1] > longest_piece_ms
        self._shared_cuts = np.union1d(marks, regular[is_in_a_long_gap])
        # In a study nearly every change falls on a cycle, and so needs no cut of its own.
        self._changes = readings.changes[~np.isin(time_of(readings.changes), self._shared_cuts)]

    def piece_counts(self, starts: Times) -> Counts:
        """Return about how many pieces each zone has from its start, which may be NEVER."""
        zone, first, stop = self._changes_after(starts)
        own_cuts = np.bincount(zone, stop - first, starts.size).astype(int)
        shared_cuts = self._shared_cuts.size - np.searchsorted(self._shared_cuts, starts)
        return np.asarray(own_cuts + shared_cuts)

    def pieces(self, starts: Times, settling: Keys = NO_KEYS) -> Pieces:
        """Return each zone's pieces from its start, which is one of the marks or else NEVER.

        `settling` has the keys of the moments at which a zone is put at its steady state.
        """
        first_shared = np.searchsorted(self._shared_cuts, starts)
        zone, place = ranges(first_shared, np.full(starts.size, self._shared_cuts.size))
        shared_keys = key_of(zone, self._shared_cuts[place])

        zone, first, stop = self._changes_after(starts)
        use, place = ranges(first, stop)
        change_keys = key_of(zone[use], time_of(self._changes[place]))

        settles_at = time_of(settling)
        is_within = (settles_at >= starts[owner_of(settling)]) & (settles_at <= self.marks[-1])
        settling = settling[is_within]

        keys = np.sort(np.concatenate([shared_keys, change_keys, settling]))
        keys = keys[np.diff(keys, prepend=-1) != 0]
        zone = owner_of(keys)
        end = time_of(keys)
        is_zones_first = np.diff(zone, prepend=-1) != 0
        settles = np.zeros(keys.size, bool)
        settles[np.searchsorted(keys, settling)] = True
        next_mark = np.searchsorted(self.marks, end)
        return Pieces(
            zone=zone,
            end=end,
            length_ms=np.where(is_zones_first, 0, np.diff(end, prepend=0)),
            settles=settles,
            next_mark=next_mark,
            ends_at_mark=self.marks[next_mark] == end,
        )

    def _changes_after(self, starts: Times) -> tuple[Indices, Indices, Indices]:
        """Return the zone of each series that it needs, and where its changes begin and end."""
        needed = take(self._in_use, self._in_use.needless_from > starts[self._in_use.zone])
        first = np.searchsorted(self._changes, key_of(needed.series, starts[needed.zone]))
        stop = np.searchsorted(self._changes, key_of(needed.series, self.marks[-1]))
        return needed.zone, first, stop
