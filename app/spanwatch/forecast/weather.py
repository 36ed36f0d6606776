"""Which forecast each span uses, and what it says hour by hour."""

from collections.abc import Sequence

import numpy as np

from spanwatch.base.array_types import Indices, Readings, Temperatures, Times
from spanwatch.base.arrays import Array
from spanwatch.base.times import HOUR
from spanwatch.feeds.forecasts.samples import QUANTITIES, VENDOR, PointForecast, hourly
from spanwatch.grid.geometry import EARTH_RADIUS_M, nearest, unit_vectors
from spanwatch.grid.network import Network


def provider_points(network: Network) -> list[tuple[float, float, int]]:
    """A place, with its elevation, for each cell of the map that has spans in it.

    It is the first span's own. A cell's centre could lie at sea or on a ridge, in another wind.
    """
    step = np.degrees(network.grid.forecast.point_spacing_km * 1000 / EARTH_RADIUS_M)
    real = network.has_spans[network.spans.line]
    latitude, longitude = network.spans.latitude[real], network.spans.longitude[real]
    row = np.floor(latitude / step)
    column = np.floor(longitude * np.cos(np.radians((row + 0.5) * step)) / step)
    first = np.unique(np.c_[row, column], axis=0, return_index=True)[1]
    places = np.c_[latitude, longitude, network.spans.elevation[real]][first].tolist()
    return [(round(north, 4), round(east, 4), round(up)) for north, east, up in places]


def air_at_stations(
    network: Network, forecasts: Sequence[PointForecast], starts: Times
) -> Temperatures:
    """Return the air of each station's nearest forecast: hours by stations, and NaN for none."""
    oldest = starts[0] - network.grid.forecast.max_age_hours * HOUR
    air_c = np.array([hourly(each.samples, starts, oldest)[0] for each in forecasts])
    current = np.flatnonzero(np.isfinite(air_c).any(axis=1))
    if not current.size or not network.grid.stations:
        return np.full((starts.size, len(network.grid.stations)), np.nan)
    places = np.array([(each.latitude, each.longitude) for each in forecasts])[current]
    within_m = 1000 * network.grid.rating.station_distance_km
    point = nearest(network.stations.vector, unit_vectors(*places.T), within_m, 1)[:, 0]
    return np.where(point >= 0, air_c[current[point]].T, np.nan)


class SpanWeather:
    """The vendor's forecast comes first, then each provider's, each from its nearest point."""

    def __init__(self, network: Network, forecasts: Sequence[PointForecast], starts: Times) -> None:
        rules = network.grid.forecast
        oldest = starts[0] - rules.max_age_hours * HOUR
        reach_km = max(network.grid.rating.station_distance_km, 1.5 * rules.point_spacing_km)
        self._sources: list[tuple[Array, Array]] = []
        # It changes for a span when its weather does.
        self.fingerprint = np.zeros(len(network.span_ids))
        for source in (VENDOR, *(provider.name for provider in rules.providers)):
            values = [
                (f, hourly(f.samples, starts, oldest)) for f in forecasts if f.source == source
            ]
            points = [(f, table) for f, table in values if np.isfinite(table[0]).any()]
            if not points:
                continue
            sites = unit_vectors(*np.array([(f.latitude, f.longitude) for f, _ in points]).T)
            point = nearest(network.span_vectors, sites, reach_km * 1000, 1)[:, 0]
            if source == VENDOR:
                numbers = {f.point: number for number, (f, _) in enumerate(points)}
                own = np.array([numbers.get(s.id, -1) for s in network.grid.stations] + [-1])
                named = own[np.where(network.reach.is_named, network.reach.stations[:, 0], -1)]
                point = np.where(named >= 0, named, point)
            nothing = np.full_like(points[0][1], np.nan)
            tables = np.stack([*(table for _, table in points), nothing], axis=-1)
            self._sources.append((point, tables))
            self.fingerprint += np.nansum(tables, axis=(0, 1))[point]

    def of(self, spans: Indices, hours: Indices) -> Readings:
        """Quantities by hours by spans. An hour's values all come from one source."""
        offers = (
            np.take(tables[:, hours], point[spans], axis=-1) for point, tables in self._sources
        )
        if (found := next(offers, None)) is None:
            return np.full((len(QUANTITIES), hours.size, spans.size), np.nan)
        for offer in offers:
            better = np.isfinite(offer[0]) & (
                np.isnan(found[0]) | np.isnan(found[1]) & np.isfinite(offer[1])
            )
            found = np.where(better, offer, found)
        return found
