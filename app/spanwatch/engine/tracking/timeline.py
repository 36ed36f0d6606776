"""Each zone's time, cut into pieces in which no input changes.

Every reading is used as it was, for as long as it held, so nothing is ever averaged. A zone is cut
only by the series that it uses: a chatty feed costs its own line and no other.
"""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Counts, Indices, Keys, Mask, Milliseconds, Times
from spanwatch.base.arrays import ranges, take
from spanwatch.base.quantities import AMPS, Quantity
from spanwatch.base.times import MINUTE
from spanwatch.engine.trust.lookup import Lookup
from spanwatch.engine.trust.series import NEVER, owner_of, pack, time_of
from spanwatch.grid.network import Network

# The sun moves on even when no reading does.
_LONGEST_PIECE = 5 * MINUTE


class Uses(NamedTuple):
    """Pairs of a zone and a series that it may read, in order of zone."""

    zone: Indices
    series: Indices
    before: Times  # from this time on, a station that makes it needless has served without a break


class Pieces(NamedTuple):
    """In order of zone and time. A zone's first piece has no length, and lies at its start."""

    zone: Indices
    end: Times
    length: Milliseconds
    settles: Mask  # whether the conductor is put at steady state at the end
    mark: Indices  # the index of the mark at the end, or -1

    @property
    def middle(self) -> Times:
        middle: Times = self.end - (self.length + 1) // 2
        return middle


def uses(network: Network, lookup: Lookup, start: int, end: int) -> Uses:
    """A zone blends all its stations' air and wind, unless its own is fresh from start to end.

    For the sun it reads down its list only until any is.
    """
    series, zones = lookup.series, np.arange(network.zones.line.size)
    fresh_since, always = lookup.fresh_since(end), np.full(zones.size, NEVER)
    found = [(zones[:0], zones[:0], always[:0])]
    for quantity in map(Quantity, sorted(lookup.quantities - {Quantity.SOIL_TEMPERATURE})):
        if quantity.feed == "current":
            found.append((zones, series.of_line(network.zones.line, quantity), always))
        if quantity.feed != "weather":
            continue
        chosen_by = Quantity.WIND_SPEED if quantity is Quantity.WIND_DIRECTION else quantity
        looking, before = zones, always
        is_sun = quantity in (Quantity.IRRADIANCE, Quantity.INCIDENT_IRRADIANCE)
        for rank, stations in enumerate(network.zones.stations.T):
            needed = (stations[looking] >= 0) & (before > start)
            looking, before = looking[needed], before[needed]
            found.append((looking, series.of_station(stations[looking], quantity), before))
            suffices = is_sun | network.zones.has_own[looking] & (rank == 0)
            served = fresh_since[series.of_station(stations[looking], chosen_by)]
            before = np.where(suffices, np.minimum(before, served), before)
    used = Uses(*map(np.concatenate, zip(*found, strict=True)))
    return take(used, np.argsort(used.zone, kind="stable"))


def first_readings(network: Network, lookup: Lookup, first_time: Times, inherited: Mask) -> Keys:
    """The keys of the moments at which each zone got its first current, air and wind ever.

    Until then its temperature rested on assumptions alone, so it starts afresh at steady state.
    A zone whose heat is `inherited` from an earlier grid keeps it when a new station first speaks.
    """
    series, stations = lookup.series, network.zones.stations
    loads = (*AMPS, Quantity.POWER, Quantity.APPARENT_POWER)
    moments = [np.min([first_time[series.of_line(network.zones.line, q)] for q in loads], axis=0)]
    if network.grid.stations:
        for quantity in (Quantity.AIR_TEMPERATURE, Quantity.WIND_SPEED):
            firsts = first_time[series.of_station(stations.clip(0), quantity)]
            moments.append(
                np.where((stations >= 0) & ~inherited[:, None], firsts, NEVER).min(axis=1)
            )
    return pack(np.arange(len(stations)), np.array(moments)).ravel()


def piece_counts(lookup: Lookup, used: Uses, starts: Times, marks: Times) -> Counts:
    """About how many pieces each zone will be cut into."""
    zone, first, stop = _changes_met(lookup, used, starts, marks[-1])
    changes = np.bincount(zone, stop - first, starts.size)
    counts: Counts = changes + marks.size - np.searchsorted(marks, starts)
    return counts


def cut(lookup: Lookup, used: Uses, settling: Keys, starts: Times, marks: Times) -> Pieces:
    """Cut from each zone's start, which is one of the marks, to the last mark."""
    zones, end = np.arange(starts.size), marks[-1]
    regular = np.arange(starts.min() // _LONGEST_PIECE + 1, end // _LONGEST_PIECE + 1)
    shared = np.union1d(marks, regular * _LONGEST_PIECE)
    zone, index = ranges(np.searchsorted(shared, starts), np.full(zones.size, shared.size))
    user, first, stop = _changes_met(lookup, used, starts, end)
    use, change = ranges(first, stop)
    settling = settling[
        (time_of(settling) >= starts[owner_of(settling)]) & (time_of(settling) <= end)
    ]
    key = np.sort(
        np.r_[
            pack(zone, shared[index]),
            pack(user[use], time_of(lookup.changes[change])),
            settling,
        ]
    )
    key = key[np.diff(key, prepend=-1) != 0]
    zone, time = owner_of(key), time_of(key)
    mark, settles = np.searchsorted(marks, time), np.zeros(key.size, bool)
    settles[np.searchsorted(key, settling)] = True
    length = np.where(np.diff(zone, prepend=-1) == 0, np.diff(time, prepend=0), 0)
    return Pieces(zone, time, length, settles, np.where(marks[mark] == time, mark, -1))


def _changes_met(
    lookup: Lookup, used: Uses, starts: Times, end: int
) -> tuple[Indices, Indices, Indices]:
    """For each use that matters: its zone, and its range among the lookup's changes."""
    used = take(used, used.before > starts[used.zone])
    first = np.searchsorted(lookup.changes, pack(used.series, starts[used.zone]))
    return used.zone, first, np.searchsorted(lookup.changes, pack(used.series, end))
