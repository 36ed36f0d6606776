"""A number for each series of readings: one quantity from one station or line."""

from collections.abc import Sequence
from itertools import repeat
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import (
    Codes,
    Degrees,
    Indices,
    Keys,
    Milliseconds,
    Readings,
    Temperatures,
    Times,
)
from spanwatch.base.quantities import AMPS, FIELDS, Quantity
from spanwatch.base.times import HOUR, MINUTE
from spanwatch.engine.trust.checks import Rules
from spanwatch.engine.trust.coldest import ColdestAir, ForecastAir
from spanwatch.feeds.readings import Reading
from spanwatch.grid.geometry import nearest, unit_vectors
from spanwatch.grid.network import Network
from spanwatch.grid.schema.rules import FeedTiming, StuckAfter

_PER_STATION, _PER_LINE = len(FIELDS["weather"]), len(FIELDS["current"])
_TIME_BITS = 43
NEVER = 2**_TIME_BITS - 1
_MOST_NEIGHBOURS = 4
# In whole degrees, an overcast winter's air can stay the same for most of a day.
_COARSE_THERMOMETER_MINUTES = 24 * 60
# For each quantity, its key among the grid's stuck times, and the minutes after which a sensor
# that usually moves is frozen.
_STUCK_CHECKS = {
    Quantity.AIR_TEMPERATURE: ("air_temperature", 180),
    Quantity.WIND_SPEED: ("wind_speed", 15),
    Quantity.WIND_DIRECTION: ("wind_direction", 20),
    Quantity.IRRADIANCE: ("irradiance", 15),
    Quantity.INCIDENT_IRRADIANCE: ("irradiance", 15),
    **dict.fromkeys(AMPS, ("current", 0)),
    **dict.fromkeys(FIELDS["sensor"].values(), ("sensor", 60)),
}


def pack(owner: Indices, time: Times | int) -> Keys:
    """One sortable key from the number of a series or zone, and a time."""
    key: Keys = (owner << _TIME_BITS) + time
    return key


def owner_of(key: Keys) -> Indices:
    return key >> _TIME_BITS


def time_of(key: Keys) -> Times:
    time: Times = key & (2**_TIME_BITS - 1)
    return time


class Keyed(NamedTuple):
    """Readings in columns."""

    key: Keys
    value: Readings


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
        self._first_sensor = len(feeds)
        feeds += [
            (sensor.id, quantity, sensor)
            for sensor in network.sensors.definitions
            for quantity in FIELDS["sensor"].values()
        ]
        self.names = [(source, quantity) for source, quantity, _ in feeds]
        self.quantity = np.array([quantity for _, quantity in self.names])
        self.average = _ms([feed.average_minutes for *_, feed in feeds])
        self.on_change = np.array([feed.on_change for *_, feed in feeds])
        self.stale_after = _ms([grid.quality.stale_minutes(feed) for *_, feed in feeds])
        self.hold = np.full(len(feeds), round(grid.rating.hold_minutes * MINUTE))
        stuck_after, *other_times = _stuck_times(grid.quality.stuck_after_minutes)[:, self.quantity]
        self.stuck_after = stuck_after * ~self.on_change
        sites = np.reshape([(each.latitude, each.longitude) for each in grid.stations], (-1, 2))
        self.site = np.repeat(sites, _PER_STATION, axis=0)  # weather only
        neighbours, stations = _neighbours(network, sites), np.arange(len(sites))
        compared = np.full((len(feeds), neighbours.shape[1]), -1)
        for quantity in (Quantity.AIR_TEMPERATURE, Quantity.WIND_SPEED, Quantity.IRRADIANCE):
            theirs = np.where(neighbours >= 0, self.of_station(neighbours, quantity), -1)
            compared[self.of_station(stations, quantity)] = theirs
        self.rules = Rules(
            self.quantity,
            self.stale_after,
            self.stuck_after,
            other_times[0],
            other_times[1],
            compared,
        )
        self.numbers = {name: number for number, name in enumerate(self.names)}
        self._coldest_air = ColdestAir(network)

    def of_station(self, stations: Indices, quantity: Quantity | Codes) -> Indices:
        return stations * _PER_STATION + quantity

    def of_line(self, lines: Indices, quantity: Quantity = Quantity.CURRENT) -> Indices:
        return self._first_current + lines * _PER_LINE + (quantity - Quantity.CURRENT)

    def of_sensor(self, sensors: Indices) -> Indices:
        """Each one's first series. The others follow it."""
        return self._first_sensor + sensors * len(FIELDS["sensor"])

    def coldest(self, numbers: Indices, times: Times, forecast: ForecastAir | None) -> Temperatures:
        """Return the least that each series may read at its time. Only the air has such a bound."""
        coldest = np.full(numbers.size, -np.inf)
        is_air = self.quantity[numbers] == Quantity.AIR_TEMPERATURE
        stations = numbers[is_air] // _PER_STATION
        coldest[is_air] = self._coldest_air.at(stations, times[is_air], forecast)
        return coldest

    def all_of(self, stations: Indices, lines: Indices) -> Indices:
        """Every series of these stations, and then of these lines."""
        weather = np.add.outer(stations * _PER_STATION, np.arange(_PER_STATION))
        return np.append(weather, np.add.outer(self.of_line(lines), np.arange(_PER_LINE)))

    def take_as_exact(self, lines: Indices, duration: int) -> None:
        """These lines' loads come from no feed, so they are never stale, stuck or averaged."""
        chosen = self.of_line(lines)
        self.stale_after[chosen] = duration + HOUR
        self.stuck_after[chosen] = self.average[chosen] = 0

    def keyed(self, readings: Sequence[Reading] | Keyed) -> Keyed:
        """Keys and values, without the readings of sources that have left the grid."""
        if isinstance(readings, Keyed):
            return readings
        sources, quantities, times, values = zip(*readings, strict=True) if readings else [()] * 4
        number = np.array(
            [*map(self.numbers.get, zip(sources, quantities, strict=True), repeat(-1))], np.int64
        )
        key = pack(number, np.array(times, np.int64))
        return Keyed(key[number >= 0], np.array(values, float)[number >= 0])


def _stuck_times(given: StuckAfter) -> Milliseconds:
    """Rows by quantities: for any sensor, for a coarse one, and for one that usually moves.

    A time that is set longer than its default turns the last check off.
    """
    times = np.zeros((3, len(Quantity)))
    for quantity, (key, frozen) in _STUCK_CHECKS.items():
        stuck = getattr(given, key)
        patient = quantity is Quantity.AIR_TEMPERATURE and key not in given.model_fields_set
        coarse = _COARSE_THERMOMETER_MINUTES if patient else stuck
        times[:, quantity] = stuck, coarse, frozen * (stuck <= getattr(StuckAfter(), key))
    return np.rint(times * MINUTE).astype(np.int64)


def _neighbours(network: Network, sites: Degrees) -> Indices:
    """The stations that each is compared with, padded with -1."""
    grid, places = network.grid, unit_vectors(*sites.T)
    near = nearest(places, places, grid.rating.station_distance_km * 1000, _MOST_NEIGHBOURS + 1)
    found = np.full((len(sites), _MOST_NEIGHBOURS), -1)
    for number, (station, around) in enumerate(zip(grid.stations, near.tolist(), strict=True)):
        if station.neighbours is not None:
            around = [network.station_index[name] for name in station.neighbours]
        others = [other for other in around if other != number][:_MOST_NEIGHBOURS]
        found[number, : len(others)] = others
    return found


def _ms(minutes: list[float]) -> Milliseconds:
    return np.array([round(each * MINUTE) for each in minutes], dtype=np.int64)
