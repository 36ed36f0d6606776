"""What several stations report, brought to a span and blended."""

from math import isnan, nan, radians, sqrt
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import (
    Degrees,
    Indices,
    Kilometres,
    Metres,
    Radians,
    Ratios,
    Temperatures,
    WindSpeeds,
)
from spanwatch.base.compiled import compiled
from spanwatch.engine.trust.search import Weather
from spanwatch.engine.weather.distance import spread_at, weight_at
from spanwatch.grid.network import Network
from spanwatch.grid.reach import Stations
from spanwatch.physics.overhead.inputs import attack_angle
from spanwatch.physics.profiles import height_factor, warming


class Blend(NamedTuple):
    """At each span. NaN is what no station reports."""

    air: Temperatures
    wind: WindSpeeds  # before the span's wind factor
    attack: Radians
    spread: Ratios  # of the logarithm of the span's true cooling, about this wind's


class _Places(NamedTuple):
    """By spans. The first two have a second axis for the span's stations."""

    stations: Indices
    distance: Kilometres
    azimuth: Degrees
    elevation: Metres
    height: Metres


def blend(network: Network, spans: Indices, weather: Weather, own: Indices) -> Blend:
    """Each span has its `own` row of the weather."""
    found, each = Blend(*np.empty((len(Blend._fields), spans.size))), network.spans
    places = _Places(*network.reach[:2], each.azimuth, each.elevation, each.height)
    unknown_attack = radians(network.grid.rating.unknown_direction_attack_deg)
    spans, own = np.ascontiguousarray(spans), np.ascontiguousarray(own)
    _blend(places, network.stations, spans, weather, own, unknown_attack, found)
    return found


@compiled
def _blend(
    places: _Places,
    stations: Stations,
    spans: Indices,
    weather: Weather,
    own: Indices,
    unknown_attack: float,
    found: Blend,
) -> None:
    for n in range(spans.size):
        span, row = spans[n], own[n]
        air = air_weights = 0.0
        root_wind = attack = weights = squared_weights = heaviest = 0.0
        nearest = nan
        for rank in range(places.stations.shape[1]):
            station, distance = places.stations[span, rank], places.distance[span, rank]
            weight, celsius = weight_at(distance), weather.air[row, rank]
            if not isnan(celsius):
                if station >= 0:
                    celsius += warming(stations.elevation[station], places.elevation[span])
                air, air_weights = air + weight * celsius, air_weights + weight
            speed, direction = weather.wind[row, rank], weather.direction[row, rank]
            if not isnan(speed):
                if station >= 0:
                    speed *= height_factor(stations.anemometer_height[station], places.height[span])
                # Cooling grows about as the square root of the wind, so that is what is averaged.
                root_wind += weight * sqrt(speed)
                angle = attack_angle(direction, places.azimuth[span])
                attack += weight * (unknown_attack if isnan(direction) else angle)
                weights, squared_weights = weights + weight, squared_weights + weight**2
                if weight > heaviest:
                    heaviest, nearest = weight, distance
        found.air[n] = air / air_weights if air_weights > 0 else nan
        if weights > 0:
            found.wind[n], found.attack[n] = (root_wind / weights) ** 2, attack / weights
            found.spread[n] = spread_at(nearest, squared_weights / weights**2)
        else:
            found.wind[n] = found.attack[n] = found.spread[n] = nan
