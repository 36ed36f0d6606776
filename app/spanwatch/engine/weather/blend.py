"""What several stations report, brought to a span and blended."""

from math import asin, isnan, nan, radians, sin, sqrt
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from spanwatch.base.array_types import (
    Degrees,
    Indices,
    Kelvins,
    Kilometres,
    Radians,
    Ratios,
    Temperatures,
    WindSpeeds,
)
from spanwatch.base.compiled import compiled
from spanwatch.engine.trust.checks import CALM_MS
from spanwatch.engine.trust.search import Weather
from spanwatch.engine.weather.distance import spread_at, weight_at
from spanwatch.grid.network import Network
from spanwatch.physics.overhead.inputs import attack_angle
from spanwatch.physics.profiles import height_factor, warming

# The weight of a vane in a calm, which so counts only if no other is turning.
_RESTING_VANE = 1e-12


class Blend(NamedTuple):
    """At each span. NaN is what no station reports."""

    air: Temperatures
    wind: WindSpeeds  # before the span's wind factor
    attack: Radians
    spread: Ratios  # of the logarithm of the span's true cooling, about this wind's


class _Places(NamedTuple):
    """By spans. All but the last have a second axis for the span's stations."""

    distance: Kilometres
    weight: Ratios
    warmer_by: Kelvins  # from the station's elevation to the span's
    root_of_height: Ratios  # of the factor for height
    azimuth: Degrees


_places: WeakKeyDictionary[Network, _Places] = WeakKeyDictionary()


def blend(
    network: Network,
    spans: Indices,
    weather: Weather,
    own: Indices,
    unknown_attack: float | None = None,
) -> Blend:
    """Return the weather at these spans, each of which has its `own` row of the stations'.

    A wind without a direction has the angle `unknown_attack`, by default the grid's.
    """
    found = Blend(*np.empty((len(Blend._fields), spans.size)))
    if unknown_attack is None:
        unknown_attack = radians(network.grid.rating.unknown_direction_attack_deg)
    spans, own = np.ascontiguousarray(spans), np.ascontiguousarray(own)
    _blend(_kept_places(network), spans, weather, own, unknown_attack, found)
    return found


def warmest_air(network: Network, station_air: Temperatures) -> Temperatures:
    """Return the warmest of each span's stations' air, brought to its elevation: cycles by spans.

    `station_air` is cycles by sites by their stations. A span with no station's air has NaN.
    """
    warmer_by = _kept_places(network).warmer_by
    warmest = np.full((len(station_air), len(warmer_by)), nan)
    for rank in range(warmer_by.shape[1]):
        at_spans = station_air[:, network.zones.of_span, rank] + warmer_by[:, rank]
        np.fmax(warmest, at_spans, out=warmest)
    return warmest


def _kept_places(network: Network) -> _Places:
    if network not in _places:
        _places[network] = _places_of(network)
    return _places[network]


def _places_of(network: Network) -> _Places:
    """Weather that is carried over from an earlier grid has no station, and is taken as it is."""
    (stations, distance, _), spans = network.reach, network.spans
    elevation, anemometer = (np.r_[each, nan][stations] for each in network.stations[1:])
    height = np.where(stations >= 0, height_factor(anemometer, spans.height[:, None]), 1)
    warmer = warming(elevation, spans.elevation[:, None])
    return _Places(distance, weight_at(distance), warmer, np.sqrt(height), spans.azimuth)


@compiled
def _blend(
    places: _Places,
    spans: Indices,
    weather: Weather,
    own: Indices,
    unknown_attack: float,
    found: Blend,
) -> None:
    for n in range(spans.size):
        span, row = spans[n], own[n]
        air = air_weights = 0.0
        root_wind = weights = squared_weights = heaviest = 0.0
        crossing = vane_weights = 0.0
        nearest = nan
        for rank in range(places.weight.shape[1]):
            weight, celsius = places.weight[span, rank], weather.air[row, rank]
            if not isnan(celsius):
                air += weight * (celsius + places.warmer_by[span, rank])
                air_weights += weight
            speed, direction = weather.wind[row, rank], weather.direction[row, rank]
            if not isnan(speed):
                # Cooling grows about as the square root of the wind, so that is what is averaged.
                cooling = weight * sqrt(speed) * places.root_of_height[span, rank]
                root_wind += cooling
                # It also grows about as the angle's sine, so each vane counts as its wind cools.
                angle = attack_angle(direction, places.azimuth[span])
                vane_weight = cooling if speed > CALM_MS else _RESTING_VANE * weight
                crossing += vane_weight * sin(unknown_attack if isnan(direction) else angle)
                vane_weights += vane_weight
                weights, squared_weights = weights + weight, squared_weights + weight**2
                if weight > heaviest:
                    heaviest, nearest = weight, places.distance[span, rank]
        found.air[n] = air / air_weights if air_weights > 0 else nan
        if weights > 0:
            found.wind[n] = (root_wind / weights) ** 2
            found.attack[n] = asin(min(crossing / vane_weights, 1.0))
            found.spread[n] = spread_at(nearest, squared_weights / weights**2)
        else:
            found.wind[n] = found.attack[n] = found.spread[n] = nan
