"""What the feeds say about a zone at a time, each quantity from the nearest station that has it."""

from typing import NamedTuple

import numpy as np

from spanwatch.engine.load import load_of
from spanwatch.engine.lookup import Lookup
from spanwatch.grid.network import MOST_STATIONS, Network
from spanwatch.physics.arrays import Array
from spanwatch.quantities import Quantity

NO_STATION = MOST_STATIONS


class Sourced(NamedTuple):
    value: Array  # NaN where no station has it fresh
    station: Array  # -1 there
    rank: Array  # the station's place in the zone's preference; NO_STATION there
    lost: Array  # whether a preferred station once sent it and has stopped
    interval: Array  # between readings


class Observation(NamedTuple):
    air: Sourced
    wind: Sourced
    wind_direction: Array  # from the station that gave the speed, or NaN
    horizontal: Sourced
    incident: Sourced
    current: Array  # assumed where not measured
    current_measured: Array
    current_lost: Array
    season: Array

    @property
    def shortfall(self) -> Array:
        """How far each input, along a new first axis, is from its best source."""
        sun = np.minimum(self.horizontal.rank, self.incident.rank)
        no_direction = np.isnan(self.wind_direction)
        return np.array([self.air.rank, self.wind.rank, sun, no_direction, ~self.current_measured])


def observe(
    network: Network, lookup: Lookup, zones: Array, times: Array, known_until: Array
) -> Observation:
    def nearest(quantity: Quantity) -> Sourced:
        return _nearest_fresh(network, lookup, quantity, zones, times, known_until)

    wind, lines = nearest(Quantity.WIND_SPEED), network.zones.line[zones]
    windy = np.flatnonzero(wind.station >= 0)
    vanes = lookup.series.of_station(wind.station[windy], Quantity.WIND_DIRECTION)
    vane, direction = (
        lookup.at(vanes, times[windy], known_until[windy]),
        np.full(zones.size, np.nan),
    )
    direction[windy] = np.where(vane.fresh, vane.value, np.nan)

    current, measured, once_measured = load_of(network, lookup, lines, times, known_until)
    return Observation(
        air=nearest(Quantity.AIR_TEMPERATURE),
        wind=wind,
        wind_direction=direction,
        horizontal=nearest(Quantity.IRRADIANCE),
        incident=nearest(Quantity.INCIDENT_IRRADIANCE),
        current=current,
        current_measured=measured,
        current_lost=once_measured & ~measured,
        season=network.season(lines, times),
    )


def _nearest_fresh(
    network: Network,
    lookup: Lookup,
    quantity: Quantity,
    zones: Array,
    times: Array,
    known_until: Array,
) -> Sourced:
    found = Sourced(*(np.full(zones.size, blank) for blank in (np.nan, -1, NO_STATION, False, 0)))
    open_cases = np.arange(zones.size)
    if quantity not in lookup.quantities:
        return found
    if quantity is Quantity.WIND_SPEED:
        open_cases = open_cases[network.credits_wind[network.zones.line[zones]]]
    for rank, stations in enumerate(network.zones.stations.T):
        open_cases = open_cases[stations[zones[open_cases]] >= 0]
        if not open_cases.size:
            break
        station = stations[zones[open_cases]]
        numbers = lookup.series.of_station(station, quantity)
        held = lookup.at(numbers, times[open_cases], known_until[open_cases])
        done = open_cases[held.fresh]
        found.value[done], found.station[done] = held.value[held.fresh], station[held.fresh]
        found.rank[done], found.interval[done] = rank, held.interval[held.fresh]
        open_cases = open_cases[~held.fresh]
        found.lost[open_cases] |= ~np.isnan(held.value[~held.fresh])
    return found
