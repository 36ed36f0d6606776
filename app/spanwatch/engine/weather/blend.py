"""What several stations report, brought to a span and blended."""

from math import cos, isnan, nan, radians, sin, sqrt
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from spanwatch.base.array_types import (
    Indices,
    Kelvins,
    Kilometres,
    Mask,
    Radians,
    Ratios,
    Temperatures,
    WindSpeeds,
)
from spanwatch.base.compiled import compiled_in_place, inlined
from spanwatch.base.elementary import at_most
from spanwatch.engine.trust.checks.memory import CALM_MS
from spanwatch.engine.trust.fallback import StationWeather
from spanwatch.engine.weather.distance import spread_at, weight_at
from spanwatch.grid.network import Network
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
    # By spans alone: the two parts of its bearing.
    east: Ratios
    north: Ratios


class _Heard(NamedTuple):
    """The stations of one row that have air, and those that have wind, each from the start."""

    air_rank: Indices
    air_c: Temperatures
    wind_rank: Indices
    root_of_wind: Ratios
    vane_turns: Mask
    east: Ratios  # the two parts of the wind's bearing; NaN without a vane
    north: Ratios


class _Sums(NamedTuple):
    """By cases: the weighted means of their stations."""

    air_c: Temperatures
    root_of_wind: Ratios
    attack_sine: Ratios
    nearest_km: Kilometres
    concentration: Ratios  # the sum of the squares of the stations' shares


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
    sums = _Sums(*np.empty((len(_Sums._fields), spans.size)))
    _blend(stations, spans, weather, rows, sin(unknown_attack), _room_for(weather), sums)
    return Blend(
        air_c=sums.air_c,
        wind_ms=sums.root_of_wind**2,
        attack=np.arcsin(np.minimum(sums.attack_sine, 1)),
        distance_spread=np.asarray(spread_at(sums.nearest_km, sums.concentration)),
    )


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
            east=np.sin(np.radians(network.spans.azimuth)),
            north=np.cos(np.radians(network.spans.azimuth)),
        )
    return _kept[network]


def _room_for(weather: StationWeather) -> _Heard:
    """Return empty arrays with a place for each rank of the weather's stations."""
    ranks = weather.air_c.shape[1]
    return _Heard(
        air_rank=np.empty(ranks, np.uintp),
        air_c=np.empty(ranks),
        wind_rank=np.empty(ranks, np.uintp),
        root_of_wind=np.empty(ranks),
        vane_turns=np.empty(ranks, bool),
        east=np.empty(ranks),
        north=np.empty(ranks),
    )


@compiled_in_place
def _blend(
    stations: _StationsOfSpans,
    spans: Indices,
    weather: StationWeather,
    rows: Indices,
    unknown_sine: float,
    heard: _Heard,
    sums: _Sums,
) -> None:
    """Write into `sums` what each case's stations add up to. `heard` is room to work in."""
    last_row = -1
    winds = airs = 0
    for case in range(spans.size):
        # A zone's spans lie side by side, so its stations are resolved once for all of them.
        if rows[case] != last_row:
            last_row = rows[case]
            airs, winds = _resolve(weather, last_row, heard)
        _sum_air(stations, spans[case], heard, airs, sums, case)
        _sum_wind(stations, spans[case], heard, winds, unknown_sine, sums, case)


@inlined
def _resolve(weather: StationWeather, row: int, heard: _Heard) -> tuple[int, int]:
    """Return how many of a row's stations have air and how many wind, having listed them."""
    airs = winds = 0
    for rank in range(weather.air_c.shape[1]):
        if not isnan(weather.air_c[row, rank]):
            heard.air_rank[airs] = rank
            heard.air_c[airs] = weather.air_c[row, rank]
            airs += 1
        wind_ms = weather.wind_ms[row, rank]
        if not isnan(wind_ms):
            heard.wind_rank[winds] = rank
            heard.root_of_wind[winds] = sqrt(wind_ms)
            heard.vane_turns[winds] = wind_ms > CALM_MS
            direction = radians(weather.direction_deg[row, rank])
            heard.east[winds] = sin(direction)
            heard.north[winds] = cos(direction)
            winds += 1
    return airs, winds


@inlined
def _sum_air(
    stations: _StationsOfSpans, span: int, heard: _Heard, airs: int, sums: _Sums, case: int
) -> None:
    """Write one case's weighted mean of the air, which is NaN without any."""
    weighted_sum = 0.0
    weights = 0.0
    for place in range(airs):
        rank = heard.air_rank[place]
        weight = stations.weight[span, rank]
        weighted_sum += weight * (heard.air_c[place] + stations.warmer_by_k[span, rank])
        weights += weight
    sums.air_c[case] = weighted_sum / weights if airs else nan


@inlined
def _sum_wind(
    stations: _StationsOfSpans,
    span: int,
    heard: _Heard,
    winds: int,
    unknown_sine: float,
    sums: _Sums,
    case: int,
) -> None:
    """Write one case's means of the wind, which are NaN without any.

    Cooling grows about as the square root of the wind and as the sine of the angle, so those are
    what is averaged. Each vane counts by as much as its wind cools.
    """
    weights = squared_weights = cooling_sum = 0.0
    vane_weights = sine_sum = 0.0
    nearest_km = np.inf
    for place in range(winds):
        rank = heard.wind_rank[place]
        weight = stations.weight[span, rank]
        cooling = weight * heard.root_of_wind[place] * stations.root_of_height_factor[span, rank]
        weights += weight
        squared_weights += weight**2
        cooling_sum += cooling
        nearest_km = at_most(nearest_km, stations.distance_km[span, rank])

        # The cross product of two bearings is the sine of the angle between them.
        across = heard.east[place] * stations.north[span] - heard.north[place] * stations.east[span]
        vane_weight = cooling if heard.vane_turns[place] else _RESTING_VANE * weight
        vane_weights += vane_weight
        sine_sum += vane_weight * (unknown_sine if isnan(heard.east[place]) else abs(across))
    sums.root_of_wind[case] = cooling_sum / weights if winds else nan
    sums.attack_sine[case] = sine_sum / vane_weights if winds else nan
    sums.nearest_km[case] = nearest_km
    sums.concentration[case] = squared_weights / weights**2 if winds else nan
