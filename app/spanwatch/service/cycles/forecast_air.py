"""The forecast air at each station, against which the cycles check its thermometer."""

import numpy as np
from sqlalchemy import Connection

from spanwatch.base.array_types import Times
from spanwatch.base.times import HOUR
from spanwatch.engine.trust.checks.coldest import ForecastAir
from spanwatch.forecast.weather import air_at_stations
from spanwatch.grid.network import Network
from spanwatch.store import forecasts


class StoredForecastAir:
    """It reads the store's weather forecasts again only for a new hour or a new forecast."""

    def __init__(self, network: Network) -> None:
        """Begin with no forecast read."""
        self._network = network
        self._read_for: object = None
        self._air: ForecastAir | None = None

    def for_cycles(self, connection: Connection, times: Times) -> ForecastAir | None:
        """Return the air of the hours in which these cycles' readings lie, if any is forecast."""
        first_hour = int(times[0]) // HOUR - 1
        last_hour = int(times[-1]) // HOUR + 1
        received = forecasts.weather_received(connection)
        if not received:
            return None
        if (first_hour, last_hour, received) != self._read_for:
            starts = HOUR * np.arange(first_hour, last_hour + 1)
            air_c = air_at_stations(self._network, forecasts.weather(connection), starts)
            self._air = ForecastAir(first_hour * HOUR, air_c)
            self._read_for = first_hour, last_hour, received
        return self._air
