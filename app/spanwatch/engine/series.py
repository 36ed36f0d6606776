"""A number for each series of readings, which is one quantity from one station, line or sensor.

A reading is known by a key, which packs its series and its time into one whole number. Sorting keys
so sorts readings by series, and within a series by time.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Codes, Indices, Keys, Mask, Milliseconds, Readings, Times
from spanwatch.base.quantities import FIELDS, SOURCE_OF, Quantity
from spanwatch.base.times import HOUR, MINUTE
from spanwatch.feeds.readings import Reading
from spanwatch.grid.network import Network

PER_STATION = len(FIELDS["weather"])
PER_LINE = len(FIELDS["current"])
PER_SENSOR = len(FIELDS["sensor"])
# So many bits hold the milliseconds from 1970 to 2248.
_TIME_BITS = 43
# A time that is later than any other.
NEVER = 2**_TIME_BITS - 1


def key_of(owner: Indices | int, time: Times | int) -> Keys:
    """Return the key of each time and its owner, which is the number of a series or a zone."""
    return np.asarray((owner << _TIME_BITS) + time)


def owner_of(key: Keys) -> Indices:
    """Return the number of the series or the zone in each key."""
    return key >> _TIME_BITS


def time_of(key: Keys) -> Times:
    """Return the time in each key."""
    return np.asarray(key & NEVER)


class KeyedReadings(NamedTuple):
    key: Keys
    value: Readings


class SeriesTiming(NamedTuple):
    """By series."""

    average_ms: Milliseconds  # the period that a reading is the mean of, or 0
    stale_after_ms: Milliseconds
    hold_ms: Milliseconds  # for which a stale value still counts against the line
    is_on_change: Mask  # whether it reports only when its value changes


class SeriesTable:
    """The stations' series come first, then the lines', and last the sensors'."""

    def __init__(self, network: Network) -> None:
        """Number every quantity that each of a grid's sources could report."""
        self.names = [
            (source, quantity)
            for feed in SOURCE_OF
            for source in network.feeds.sources(feed)
            for quantity in FIELDS[feed].values()
        ]
        self.numbers = {name: number for number, name in enumerate(self.names)}
        self.count = len(self.names)
        self.quantity = np.array([quantity for _, quantity in self.names])
        self.first_of_lines = PER_STATION * len(network.grid.stations)
        self.first_of_sensors = self.first_of_lines + PER_LINE * len(network.grid.lines)

        grid = network.grid
        feeds = [network.feeds.timing_of(quantity.feed, source) for source, quantity in self.names]
        self.timing = SeriesTiming(
            average_ms=_milliseconds([feed.average_minutes for feed in feeds]),
            stale_after_ms=_milliseconds([grid.quality.stale_minutes(feed) for feed in feeds]),
            hold_ms=_milliseconds([grid.rating.hold_minutes] * self.count),
            is_on_change=np.array([feed.on_change for feed in feeds]),
        )
        # A load that a study states once comes from no feed, so it can be neither stale nor stuck.
        self.is_exact = np.zeros(self.count, bool)

    def of_station(self, stations: Indices, quantity: Quantity | Codes) -> Indices:
        """Return each station's series of this quantity."""
        return stations * PER_STATION + quantity

    def of_line(self, lines: Indices, quantity: Quantity = Quantity.CURRENT) -> Indices:
        """Return each line's series of this part of its load."""
        return self.first_of_lines + lines * PER_LINE + (quantity - Quantity.CURRENT)

    def of_sensor(self, sensors: Indices) -> Indices:
        """Return each sensor's first series, which its others follow."""
        return self.first_of_sensors + sensors * PER_SENSOR

    def all_of_stations(self, stations: Indices) -> Indices:
        """Return every series of these stations, as stations by quantities."""
        return np.asarray(np.add.outer(stations * PER_STATION, np.arange(PER_STATION)))

    def all_of_lines(self, lines: Indices) -> Indices:
        """Return every series of these lines, as lines by the parts of a load."""
        return np.asarray(np.add.outer(self.of_line(lines), np.arange(PER_LINE)))

    def all_of_sensors(self, sensors: Indices) -> Indices:
        """Return every series of these sensors, as sensors by quantities."""
        return np.asarray(np.add.outer(self.of_sensor(sensors), np.arange(PER_SENSOR)))

    def take_as_exact(self, lines: Indices, duration_ms: int) -> None:
        """Let one reading of each of these lines' currents stand for so long."""
        currents = self.of_line(lines)
        self.is_exact[currents] = True
        self.timing.stale_after_ms[currents] = duration_ms + HOUR
        self.timing.average_ms[currents] = 0

    def keyed(self, readings: Sequence[Reading]) -> KeyedReadings:
        """Return the readings as arrays, without those of sources that have left the grid."""
        numbers = self.numbers
        series = np.array([numbers.get((r.source, r.quantity), -1) for r in readings], np.int64)
        times = np.array([reading.time for reading in readings], np.int64)
        values = np.array([reading.value for reading in readings], float)
        is_known = series >= 0
        return KeyedReadings(key_of(series[is_known], times[is_known]), values[is_known])


def _milliseconds(minutes: list[float]) -> Milliseconds:
    """Return these durations in whole milliseconds."""
    return np.asarray(np.rint(np.array(minutes, float) * MINUTE), np.int64)
