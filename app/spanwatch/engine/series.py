"""A number for each series of readings: one quantity from one station or line."""

from collections.abc import Sequence

import numpy as np

from spanwatch.feeds.readings import Reading
from spanwatch.grid.network import Network
from spanwatch.grid.rules import FeedTiming
from spanwatch.physics.arrays import Array
from spanwatch.quantities import AMPS, FIELDS, Quantity
from spanwatch.times import MINUTE

_PER_STATION, _PER_LINE = len(FIELDS["weather"]), len(FIELDS["current"])
_TIME_BITS = 43


def pack(owner: Array, time: Array | int) -> Array:
    """One sortable key from the number of a series or zone, and a time."""
    key: Array = (owner << _TIME_BITS) + time
    return key


def owner_of(key: Array) -> Array:
    return key >> _TIME_BITS


def time_of(key: Array) -> Array:
    time: Array = key & (2**_TIME_BITS - 1)
    return time


class Series:
    """Each attribute has an element per series. Durations are in milliseconds."""

    def __init__(self, network: Network) -> None:
        grid = network.grid
        feeds: list[tuple[str, Quantity, FeedTiming]] = [
            (station.id, quantity, station)
            for station in grid.stations
            for quantity in FIELDS["weather"].values()
        ]
        self._first_current = len(feeds)
        feeds += [
            (line.id, q, line.current) for line in grid.lines for q in FIELDS["current"].values()
        ]
        stuck = grid.quality.stuck_after_minutes
        stuck_minutes = {
            Quantity.AIR_TEMPERATURE: stuck.air_temperature,
            Quantity.WIND_SPEED: stuck.wind_speed,
            Quantity.WIND_DIRECTION: stuck.wind_direction,
            Quantity.IRRADIANCE: stuck.irradiance,
            Quantity.INCIDENT_IRRADIANCE: stuck.irradiance,
            **dict.fromkeys(AMPS, stuck.current),
        }
        self.names = [(source, quantity) for source, quantity, _ in feeds]
        self.quantity = np.array([quantity for _, quantity in self.names])
        self.average = _ms([feed.average_minutes for *_, feed in feeds])
        self.on_change = np.array([feed.on_change for *_, feed in feeds])
        self.stale_after = _ms([grid.quality.stale_minutes(feed) for *_, feed in feeds])
        self.stuck_after = _ms(
            [0 if feed.on_change else stuck_minutes.get(q, 0) for _, q, feed in feeds]
        )
        sites = [(station.latitude, station.longitude) for station in grid.stations]
        self.site = np.repeat(np.reshape(sites, (-1, 2)), _PER_STATION, axis=0)  # weather only
        self._number = {name: number for number, name in enumerate(self.names)}

    def of_station(self, stations: Array, quantity: Quantity | Array) -> Array:
        return stations * _PER_STATION + quantity

    def of_line(self, lines: Array, quantity: Quantity = Quantity.CURRENT) -> Array:
        return self._first_current + lines * _PER_LINE + (quantity - Quantity.CURRENT)

    def keyed(self, readings: Sequence[Reading]) -> tuple[Array, Array]:
        """Keys and values, without the readings of sources that have left the grid."""
        number = np.array([self._number.get(r[:2], -1) for r in readings], dtype=np.int64)
        key = pack(number, np.array([r.time for r in readings], dtype=np.int64))
        return key[number >= 0], np.array([r.value for r in readings], dtype=float)[number >= 0]


def _ms(minutes: list[float]) -> Array:
    return np.array([round(each * MINUTE) for each in minutes], dtype=np.int64)
