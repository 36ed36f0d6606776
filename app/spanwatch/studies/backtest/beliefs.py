"""What every site believes at many times, found with few look-ups.

Where no value is held, a site simply has what is fresh at its stations, so each station is asked
once for all the sites that use it. Every other case is left to the engine's own search.
"""

from typing import Any

import numpy as np

from spanwatch.base.array_types import Indices, Mask, Times
from spanwatch.base.arrays import Array, merged_axes, split_axis, take
from spanwatch.base.quantities import Quantity
from spanwatch.engine.trust.belief import Belief, Evidence
from spanwatch.engine.trust.load import Load, load_of
from spanwatch.engine.trust.lookup import Standing
from spanwatch.engine.trust.search import Weather

_ASKED = (
    Quantity.AIR_TEMPERATURE,
    Quantity.WIND_SPEED,
    Quantity.WIND_DIRECTION,
    Quantity.IRRADIANCE,
    Quantity.INCIDENT_IRRADIANCE,
)


def beliefs_at(evidence: Evidence, times: Times, known_until: Times) -> Belief:
    """Times by sites. `farther`, which no rating rests on, is not worked out."""
    belief, searched = _fresh(evidence, times, known_until)
    if searched.any():
        moment, site = np.nonzero(searched)
        found, _ = evidence.believe(site, times[moment], known_until[moment])
        last, worst = (Weather(*map(np.copy, belief.measured)) for _ in range(2))
        belief = belief._replace(last=last, worst=worst)
        _put(merged_axes(belief), np.flatnonzero(searched), found)
    return belief


def _fresh(evidence: Evidence, times: Times, known_until: Times) -> tuple[Belief, Mask]:
    """Also the cases for which that is not the whole story."""
    network, sites, lookup, _ = evidence
    # The padding, -1, comes first, and stands for a station that never speaks.
    stations = np.union1d(sites.stations, -1)
    column = np.searchsorted(stations, sites.stations)
    air, cups, vane, horizontal, incident = standings = [
        _standing(evidence, stations, quantity, times, known_until) for quantity in _ASKED
    ]
    with_wind = column * sites.reads_wind[:, None]
    own_air, air_from = _of_sites(air, column, sites.has_own)
    wind, wind_from = _of_sites(cups, with_wind, sites.has_own)
    direction = _fresh_values(vane).take(with_wind, axis=1) + 0 * wind
    sun_from = _first(horizontal.fresh | incident.fresh, column)
    suns = np.where(incident.fresh, np.nan, _fresh_values(horizontal)), _fresh_values(incident)
    moment = np.arange(times.size)[:, None]
    weather = Weather(own_air, wind, direction, *(each[moment, sun_from] for each in suns))

    when, line = np.indices((times.size, len(network.grid.lines))).reshape(2, -1)
    load, _ = load_of(network, lookup, line, times[when], known_until[when])
    load = take(split_axis(load, times.size), (..., sites.line))
    load = Load._make(map(np.ascontiguousarray, load))
    anemometers = _series(evidence, stations, Quantity.WIND_SPEED)
    on_change = np.r_[False, lookup.series.on_change[anemometers]]
    belief = Belief(
        measured=weather,
        last=weather,
        worst=weather,
        holding=np.zeros(air_from.shape, int),
        air_station=stations[air_from],
        wind_station=stations[wind_from],
        sun_station=stations[sun_from],
        last_sun_station=stations[sun_from],
        farther=np.zeros(air_from.shape, bool),
        wind_interval=cups.interval[moment, wind_from].astype(float),
        wind_age=(cups.age * ~on_change)[moment, wind_from].astype(float),
        load=load,
        season=np.ascontiguousarray(network.season(sites.line, times[:, None])),
    )
    searched = load.held | ~sites.is_zone
    if (held := np.any([each.held for each in standings], axis=0)).any():
        searched |= held[:, column].any(axis=2)
    return belief, searched


def _series(evidence: Evidence, stations: Indices, quantity: Quantity) -> Indices:
    return evidence.lookup.series.of_station(stations[1:], quantity)


def _standing(
    evidence: Evidence, stations: Indices, quantity: Quantity, times: Times, known_until: Times
) -> Standing:
    """Times by stations."""
    numbers = _series(evidence, stations, quantity)
    moments = (np.repeat(each, numbers.size) for each in (times, known_until))
    found = evidence.lookup.at(np.tile(numbers, times.size), *moments)
    padded = Standing(*(np.zeros((times.size, stations.size), each.dtype) for each in found))
    for table, values in zip(padded, found, strict=True):
        table[:, 1:] = values.reshape(times.size, numbers.size)
    return padded


def _fresh_values(standing: Standing) -> Array:
    return np.where(standing.fresh, standing.value, np.nan)


def _of_sites(standing: Standing, column: Indices, has_own: Mask) -> tuple[Array, Indices]:
    """The values by times, sites and ranks, and the column of each site's nearest that is fresh."""
    values = _fresh_values(standing).take(column, axis=1)
    if has_own.any():  # a site's own station leaves no weight for another
        values[has_own & standing.fresh[:, column[:, 0]], 1:] = np.nan
    return values, _first(standing.fresh, column)


def _first(fresh: Mask, column: Indices) -> Indices:
    found = np.zeros((len(fresh), len(column)), np.intp)
    for stations in column.T:
        if not (looking := (found == 0) & (stations > 0)).any():
            break
        found += (looking & fresh.take(stations, axis=1)) * stations
    return found


def _put(record: Any, cases: Indices, values: Any) -> None:
    for column, own in zip(record, values, strict=True):
        if isinstance(column, tuple):
            _put(column, cases, own)
        else:
            column[cases] = own
