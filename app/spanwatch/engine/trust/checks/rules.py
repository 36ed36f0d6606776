"""What the grid file sets for the checks of each series."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Codes, Indices, Mask, Milliseconds
from spanwatch.base.quantities import AMPS, FIELDS, Quantity
from spanwatch.base.times import MINUTE
from spanwatch.engine.series import PER_STATION, SeriesTable
from spanwatch.grid.geometry import nearest
from spanwatch.grid.network import Network
from spanwatch.grid.schema.rules import StuckAfter

_MOST_NEIGHBOURS = 4
_COMPARED_WITH_NEIGHBOURS = Quantity.AIR_TEMPERATURE, Quantity.WIND_SPEED, Quantity.IRRADIANCE
# In whole degrees, an overcast winter's air can stay the same for most of a day.
_COARSE_THERMOMETER_MINUTES = 24 * 60


class _StuckCheck(NamedTuple):
    key: str  # under the grid's `stuck_after_minutes`
    frozen_minutes: int  # the shorter limit for an instrument that usually moves; 0 is none


_STUCK_CHECKS = {
    Quantity.AIR_TEMPERATURE: _StuckCheck("air_temperature", 180),
    Quantity.WIND_SPEED: _StuckCheck("wind_speed", 15),
    Quantity.WIND_DIRECTION: _StuckCheck("wind_direction", 20),
    Quantity.IRRADIANCE: _StuckCheck("irradiance", 15),
    Quantity.INCIDENT_IRRADIANCE: _StuckCheck("irradiance", 15),
    **dict.fromkeys(AMPS, _StuckCheck("current", 0)),
    **dict.fromkeys(FIELDS["sensor"].values(), _StuckCheck("sensor", 60)),
}


class CheckRules(NamedTuple):
    """By series. A time of 0 turns its check off."""

    quantity: Codes
    is_load: Mask
    stale_after_ms: Milliseconds
    stuck_after_ms: Milliseconds
    coarse_stuck_after_ms: Milliseconds  # for an instrument that moves in coarse steps
    frozen_after_ms: Milliseconds  # for an instrument that is known to move often
    cups: Indices  # the series of the same station's anemometer; -1 if it is not a station's
    vane: Indices
    neighbours: Indices  # with a second axis: the same quantity at other stations, padded with -1


def check_rules(network: Network, series: SeriesTable) -> CheckRules:
    """Return the rules of every series.

    Setting a time longer than its default turns off the shorter limit for a frozen instrument.
    """
    given = network.grid.quality.stuck_after_minutes
    stuck_ms = np.zeros(series.count, np.int64)
    coarse_ms = np.zeros(series.count, np.int64)
    frozen_ms = np.zeros(series.count, np.int64)
    for quantity, check in _STUCK_CHECKS.items():
        own = series.quantity == quantity
        minutes = getattr(given, check.key)
        stuck_ms[own] = coarse_ms[own] = round(minutes * MINUTE)
        if quantity is Quantity.AIR_TEMPERATURE and check.key not in given.model_fields_set:
            coarse_ms[own] = _COARSE_THERMOMETER_MINUTES * MINUTE
        if minutes <= getattr(StuckAfter(), check.key):
            frozen_ms[own] = check.frozen_minutes * MINUTE

    numbers = np.arange(series.count)
    is_weather = numbers < series.first_of_lines
    station = numbers // PER_STATION
    return CheckRules(
        quantity=series.quantity,
        is_load=~is_weather & (numbers < series.first_of_sensors),
        stale_after_ms=series.timing.stale_after_ms,
        stuck_after_ms=np.where(series.timing.is_on_change | series.is_exact, 0, stuck_ms),
        coarse_stuck_after_ms=coarse_ms,
        frozen_after_ms=frozen_ms,
        cups=np.where(is_weather, series.of_station(station, Quantity.WIND_SPEED), -1),
        vane=np.where(is_weather, series.of_station(station, Quantity.WIND_DIRECTION), -1),
        neighbours=_neighbouring_series(network, series),
    )


def _neighbouring_series(network: Network, series: SeriesTable) -> Indices:
    """Return the series that each is compared with, padded with -1."""
    neighbours = _neighbouring_stations(network)
    stations = np.arange(len(neighbours))
    compared = np.full((series.count, _MOST_NEIGHBOURS), -1)
    for quantity in _COMPARED_WITH_NEIGHBOURS:
        theirs = np.where(neighbours >= 0, series.of_station(neighbours, quantity), -1)
        compared[series.of_station(stations, quantity)] = theirs
    return compared


def _neighbouring_stations(network: Network) -> Indices:
    """Return the stations that each names as its neighbours, or else its nearest, padded by -1."""
    grid = network.grid
    places = network.stations.vector
    # The nearest to each is itself.
    near = nearest(places, places, grid.rating.station_distance_km * 1000, _MOST_NEIGHBOURS + 1)
    found = np.full((len(places), _MOST_NEIGHBOURS), -1)
    for number, station in enumerate(grid.stations):
        around = near[number].tolist()
        if station.neighbours is not None:
            around = [network.station_index[name] for name in station.neighbours]
        others = [other for other in around if other != number][:_MOST_NEIGHBOURS]
        found[number, : len(others)] = others
    return found
