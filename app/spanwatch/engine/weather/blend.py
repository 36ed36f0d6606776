"""What several stations report, brought to a span and blended."""

from math import isnan, nan, pi, radians, sqrt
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
from spanwatch.base.arrays import full_of
from spanwatch.base.compiled import compiled_in_place
from spanwatch.base.elementary import asin, clip, sin_cos
from spanwatch.engine.trust.checks.memory import CALM_MS
from spanwatch.engine.trust.fallback import StationWeather
from spanwatch.engine.weather.distance import spread_at, weight_at
from spanwatch.grid.network import Network
from spanwatch.physics.overhead.inputs import attack_angle
from spanwatch.physics.profiles import height_factor, warming

# The weight of a vane in a calm, which so counts only if no other is turning.
_RESTING_VANE = 1e-12


class Blend(NamedTuple):
    """By cases. NaN is what no station reports."""

    air_c: Temperatures
    wind_ms: WindSpeeds  # at the span's height, but before its wind factor
    attack: Radians
    distance_spread: Ratios  # of the logarithm of the span's true cooling, about this wind's


class _StationsOfSpans(NamedTuple):
    """Spans by the ranks of their stations."""

    distance_km: Kilometres
    weight: Ratios
    warmer_by_k: Kelvins  # from the station's elevation to the span's
    root_of_height_factor: Ratios  # from the anemometer's height to the span's


_kept: WeakKeyDictionary[Network, _StationsOfSpans] = WeakKeyDictionary()


def blend(
    network: Network,
    spans: Indices,
    weather: StationWeather,
    rows: Indices,
    unknown_attack: float | None = None,
) -> Blend:
    """Return the weather at these spans, each of which has a row of the stations' weather.

    A wind without a direction has the angle `unknown_attack`, which by default is the grid's.
    """
    if unknown_attack is None:
        unknown_attack = radians(network.grid.rating.unknown_direction_attack_deg)
    stations = _stations_of_spans(network)
    spans = np.ascontiguousarray(spans)
    rows = np.ascontiguousarray(rows)
    found = full_of(Blend, spans.size, nan)
    _blend_air(stations, spans, weather.air_c, rows, found)
    _blend_wind(stations, network.spans.azimuth, spans, weather, rows, unknown_attack, found)
    return found


def warmest_air(network: Network, station_air_c: Temperatures) -> Temperatures:
    """Return the warmest of each span's stations' air, brought to its elevation: cycles by spans.

    `station_air_c` is cycles by sites by ranks. A span with no station's air has NaN.
    """
    warmer_by_k = _stations_of_spans(network).warmer_by_k
    span_count, ranks = warmer_by_k.shape
    warmest_c = np.full((len(station_air_c), span_count), nan)
    for rank in range(ranks):
        at_spans_c = station_air_c[:, network.zones.of_span, rank] + warmer_by_k[:, rank]
        np.fmax(warmest_c, at_spans_c, out=warmest_c)
    return warmest_c


def _stations_of_spans(network: Network) -> _StationsOfSpans:
    """Return how each span stands to its stations, which is worked out once for each grid.

    Weather that is carried over from an earlier grid has no station, and is taken as it is.
    """
    if network not in _kept:
        reach = network.reach
        # The NaN at the end is for the station -1.
        elevation = np.append(network.stations.elevation, nan)[reach.stations]
        anemometer_height = np.append(network.stations.anemometer_height, nan)[reach.stations]
        by_height = height_factor(anemometer_height, network.spans.height[:, None])
        _kept[network] = _StationsOfSpans(
            distance_km=reach.distance,
            weight=weight_at(reach.distance),
            warmer_by_k=warming(elevation, network.spans.elevation[:, None]),
            root_of_height_factor=np.sqrt(np.where(reach.stations >= 0, by_height, 1)),
        )
    return _kept[network]


@compiled_in_place
def _blend_air(
    stations: _StationsOfSpans, spans: Indices, air_c: Temperatures, rows: Indices, found: Blend
) -> None:
    """Write into `found` the weighted mean of each case's stations' air."""
    for case, span in enumerate(spans):
        weighted_sum = 0.0
        weights = 0.0
        for rank in range(stations.weight.shape[1]):
            celsius = air_c[rows[case], rank]
            if not isnan(celsius):
                weight = stations.weight[span, rank]
                weighted_sum += weight * (celsius + stations.warmer_by_k[span, rank])
                weights += weight
        if weights > 0:
            found.air_c[case] = weighted_sum / weights


@compiled_in_place
def _blend_wind(
    stations: _StationsOfSpans,
    azimuth: Degrees,
    spans: Indices,
    weather: StationWeather,
    rows: Indices,
    unknown_attack: float,
    found: Blend,
) -> None:
    """Write into `found` each case's wind, its angle of attack and its spread for distance.

    Cooling grows about as the square root of the wind and as the sine of the angle, so those are
    what is averaged. Each vane counts by as much as its wind cools.
    """
    for case, span in enumerate(spans):
        weights = squared_weights = cooling_sum = 0.0
        vane_weights = sine_sum = 0.0
        nearest_km = np.inf
        narrowest = pi / 2
        widest = 0.0
        for rank in range(stations.weight.shape[1]):
            wind_ms = weather.wind_ms[rows[case], rank]
            if isnan(wind_ms):
                continue
            weight = stations.weight[span, rank]
            cooling = weight * sqrt(wind_ms) * stations.root_of_height_factor[span, rank]
            weights += weight
            squared_weights += weight**2
            cooling_sum += cooling
            nearest_km = min(nearest_km, stations.distance_km[span, rank])

            direction = weather.direction_deg[rows[case], rank]
            attack = unknown_attack if isnan(direction) else attack_angle(direction, azimuth[span])
            vane_weight = cooling if wind_ms > CALM_MS else _RESTING_VANE * weight
            vane_weights += vane_weight
            sine_sum += vane_weight * sin_cos(attack)[0]
            narrowest = min(narrowest, attack)
            widest = max(widest, attack)
        if weights > 0:
            found.wind_ms[case] = (cooling_sum / weights) ** 2
            # The bounds keep an angle exact where the vanes agree, or there is only one.
            mean_attack = asin(clip(sine_sum / vane_weights, 0.0, 1.0))
            found.attack[case] = clip(mean_attack, narrowest, widest)
            found.distance_spread[case] = spread_at(nearest_km, squared_weights / weights**2)
