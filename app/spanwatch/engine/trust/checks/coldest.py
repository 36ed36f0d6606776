"""The coldest air that a station may report, for its place, the season and any forecast.

A thermometer's own past says nothing of its first reading, and little after an outage.
"""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Indices, Temperatures, Times
from spanwatch.base.times import HOUR
from spanwatch.grid.network import Network

# Round figures below the lowlands' record lows, by latitude. They were not fitted to any data.
_LATITUDES_DEG = (10, 20, 30, 40, 50, 60, 70)
_MIDWINTER_C = (5, -5, -25, -45, -60, -70, -70)
_MIDSUMMER_C = (5, 5, 0, -5, -8, -12, -15)
_NORTHERN_MIDSUMMER_DAY = 200
_YEAR_DAYS = 365.2425
_LAPSE_K_PER_M = 0.0065
_UNKNOWN_ELEVATION_M = 2000.0
# A valley's night air can be this much colder than its forecast.
_COLDER_THAN_FORECAST_K = 15.0


class ForecastAir(NamedTuple):
    first_hour: int  # the time at which it starts
    air_c: Temperatures  # hours by stations; NaN where no forecast reaches


class ColdestAir:
    def __init__(self, network: Network) -> None:
        """Note where each of a grid's stations stands."""
        stations = network.grid.stations
        self._latitude_deg = np.array([station.latitude for station in stations], float)
        self._elevation_m = np.maximum(network.stations.elevation, 0)
        # A station that is compared with no neighbour has a climate of its own.
        self._follows_forecast = np.array([station.neighbours != [] for station in stations], bool)

    def at(self, stations: Indices, times: Times, forecast: ForecastAir | None) -> Temperatures:
        """Return the coldest reading that is believed of each station at its time."""
        by_season_c = self._by_season(stations, times)
        if forecast is None:
            return by_season_c
        hour = (times - forecast.first_hour) // HOUR
        is_covered = (hour >= 0) & (hour < len(forecast.air_c)) & self._follows_forecast[stations]
        foreseen_c = np.full(stations.size, np.nan)
        foreseen_c[is_covered] = forecast.air_c[hour[is_covered], stations[is_covered]]
        # The forecast may be for the foot of the station's hill.
        higher_up_k = _LAPSE_K_PER_M * np.nan_to_num(self._elevation_m[stations])
        by_forecast_c = foreseen_c - _COLDER_THAN_FORECAST_K - higher_up_k
        return np.asarray(np.fmax(by_season_c, by_forecast_c))

    def _by_season(self, stations: Indices, times: Times) -> Temperatures:
        """Return the coldest air for each station's latitude and height, at its time of year."""
        latitude_deg = self._latitude_deg[stations]
        days_from_midsummer = times / (24 * HOUR) - _NORTHERN_MIDSUMMER_DAY
        northern_swing = np.cos(2 * np.pi * days_from_midsummer / _YEAR_DAYS)
        summer_share = (1 + np.sign(latitude_deg) * northern_swing) / 2
        winter_c = np.interp(np.abs(latitude_deg), _LATITUDES_DEG, _MIDWINTER_C)
        summer_c = np.interp(np.abs(latitude_deg), _LATITUDES_DEG, _MIDSUMMER_C)
        lowland_c = winter_c + summer_share * (summer_c - winter_c)
        elevation_m = np.nan_to_num(self._elevation_m[stations], nan=_UNKNOWN_ELEVATION_M)
        return np.asarray(lowland_c - _LAPSE_K_PER_M * elevation_m)
