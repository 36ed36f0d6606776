"""Which weather forecast each span uses, and what it says hour by hour."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import (
    Degrees,
    Indices,
    Irradiances,
    Temperatures,
    Times,
    WindSpeeds,
)
from spanwatch.base.arrays import either, full_of
from spanwatch.base.times import HOUR
from spanwatch.feeds.forecasts.samples import VENDOR, PointForecast, hourly
from spanwatch.grid.geometry import EARTH_RADIUS_M, nearest, unit_vectors
from spanwatch.grid.network import Network

# A span is never further than this many spacings from the point of its own cell of the map.
_WITHIN_SPACINGS = 1.5


class ForecastWeather(NamedTuple):
    """By hours, or hours by places. NaN is not forecast. The order is that of a feed's values."""

    air_c: Temperatures
    wind_ms: WindSpeeds
    direction_deg: Degrees
    horizontal_wm2: Irradiances


class _OneSource(NamedTuple):
    point_of_span: Indices  # -1 for a span that none reaches
    weather: ForecastWeather  # hours by points, with a last point of NaN


def provider_points(network: Network) -> list[tuple[float, float, int]]:
    """Return a latitude, a longitude and an elevation for each cell of the map that has spans.

    They are its first span's. A cell's centre could lie at sea or on a ridge, in another wind.
    """
    cell_deg = np.degrees(network.grid.forecast.point_spacing_km * 1000 / EARTH_RADIUS_M)
    is_real = network.has_spans[network.spans.line]
    latitude = network.spans.latitude[is_real]
    longitude = network.spans.longitude[is_real]
    row = np.floor(latitude / cell_deg)
    column = np.floor(longitude * np.cos(np.radians((row + 0.5) * cell_deg)) / cell_deg)
    _, first_in_cell = np.unique(np.column_stack([row, column]), axis=0, return_index=True)
    places = np.column_stack([latitude, longitude, network.spans.elevation[is_real]])
    return [
        (round(north, 4), round(east, 4), round(up))
        for north, east, up in places[first_in_cell].tolist()
    ]


def air_at_stations(
    network: Network, forecasts: Sequence[PointForecast], starts: Times
) -> Temperatures:
    """Return the air of each station's nearest forecast: hours by stations, and NaN for none."""
    points, weather = _current(network, forecasts, starts)
    if not points or not network.grid.stations:
        return np.full((starts.size, len(network.grid.stations)), np.nan)
    point = _nearest_point(network.stations.vector, points, network.grid.rating.station_distance_km)
    return weather.air_c[:, point]


class SpanWeather:
    """The vendor's forecast comes first, then each provider's, each from its nearest point."""

    def __init__(self, network: Network, forecasts: Sequence[PointForecast], starts: Times) -> None:
        """Give each span its point of each source, for the hours with these starts."""
        rules = network.grid.forecast
        reach_km = max(
            network.grid.rating.station_distance_km, _WITHIN_SPACINGS * rules.point_spacing_km
        )
        self._sources: list[_OneSource] = []
        # This changes for a span when its weather does.
        self.fingerprint = np.zeros(len(network.span_ids))
        for source in (VENDOR, *(provider.name for provider in rules.providers)):
            of_source = [each for each in forecasts if each.source == source]
            points, weather = _current(network, of_source, starts)
            if not points:
                continue
            point = _nearest_point(network.span_vectors, points, reach_km)
            if source == VENDOR:
                named = _points_of_named_stations(network, points)
                point = np.where(named >= 0, named, point)
            self._sources.append(_OneSource(point, weather))
            self.fingerprint += np.nansum(weather, axis=(0, 1))[point]

    def of(self, spans: Indices, hours: Indices) -> ForecastWeather:
        """Return these hours by these spans. All of an hour's values come from one source.

        That is the first with air and wind, or else the first with air.
        """
        found = full_of(ForecastWeather, (hours.size, spans.size), np.nan)
        for number, source in enumerate(self._sources):
            points = source.point_of_span[spans]
            offer = ForecastWeather(
                *(table[hours].take(points, axis=1) for table in source.weather)
            )
            adds_wind = np.isnan(found.wind_ms) & np.isfinite(offer.wind_ms)
            is_better = np.isfinite(offer.air_c) & (np.isnan(found.air_c) | adds_wind)
            found = either(is_better, offer, found) if number else offer
        return found


def _current(
    network: Network, forecasts: Sequence[PointForecast], starts: Times
) -> tuple[list[PointForecast], ForecastWeather]:
    """Return the forecasts that are new enough and give any air in these hours, and their weather.

    The weather is hours by those forecasts, with one more column of NaN for the point -1.
    """
    oldest = starts[0] - network.grid.forecast.max_age_hours * HOUR
    points = []
    columns = []
    for forecast in forecasts:
        weather = ForecastWeather(*hourly(forecast.samples, starts, oldest))
        if np.isfinite(weather.air_c).any():
            points.append(forecast)
            columns.append(weather)
    columns.append(full_of(ForecastWeather, starts.size, np.nan))
    return points, ForecastWeather(*np.stack(columns, axis=-1))


def _nearest_point(places: Degrees, points: Sequence[PointForecast], within_km: float) -> Indices:
    """Return the nearest of the points to each place, which is a unit vector, or -1."""
    latitude = np.array([point.latitude for point in points])
    longitude = np.array([point.longitude for point in points])
    return nearest(places, unit_vectors(latitude, longitude), 1000 * within_km, 1)[:, 0]


def _points_of_named_stations(network: Network, points: Sequence[PointForecast]) -> Indices:
    """Return the point that has the id of the station which each span names, or -1."""
    numbers = {forecast.point: number for number, forecast in enumerate(points)}
    point_of_station = np.array([numbers.get(each.id, -1) for each in network.grid.stations] + [-1])
    named_station = np.where(network.reach.is_named, network.reach.stations[:, 0], -1)
    return np.asarray(point_of_station[named_station])
