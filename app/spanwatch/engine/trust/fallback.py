"""Going down a site's list of stations for its air, its wind and its sun.

Air and wind are taken from every station that is fresh, to be blended, unless the site has a fresh
one of its own. The sun comes from the nearest that is fresh. A station that has stopped, or is
doubted, leaves its last good value behind until its hold runs out.

A case is a site at a time. Its *leading* stations are those up to the first that is fresh.
"""

from enum import IntEnum
from math import isnan
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import (
    Codes,
    Degrees,
    Indices,
    Irradiances,
    Mask,
    Milliseconds,
    Temperatures,
    Times,
    WindSpeeds,
)
from spanwatch.base.compiled import compiled_in_place, inlined
from spanwatch.engine.series import PER_STATION
from spanwatch.engine.trust.checks.memory import CALM_MS, CUPS, HORIZONTAL, INCIDENT, VANE
from spanwatch.engine.trust.sites import Sites
from spanwatch.engine.trust.status import SeriesStatus, StatusTables, new_bookmarks, status_of


class Fault(IntEnum):
    NONE = 0
    LOST = 1
    DOUBTED = 2


class StationWeather(NamedTuple):
    """By cases. NaN is not known. The first three have a last axis for the stations' ranks."""

    air_c: Temperatures  # or a buried cable's soil
    wind_ms: WindSpeeds
    direction_deg: Degrees
    horizontal_wm2: Irradiances
    incident_wm2: Irradiances

    def at_worst(self) -> "StationWeather":
        """Return the warmest air and the calmest wind, without the axis of ranks.

        Of several winds, no direction is known.
        """
        has_one_wind = np.isfinite(self.wind_ms).sum(axis=-1) == 1
        direction_deg = np.fmax.reduce(self.direction_deg, axis=-1)
        return self._replace(
            air_c=np.fmax.reduce(self.air_c, axis=-1),
            wind_ms=np.fmin.reduce(self.wind_ms, axis=-1),
            direction_deg=np.where(has_one_wind, direction_deg, np.nan),
        )


class StationsHeard(NamedTuple):
    """By cases: what their stations say."""

    fresh: StationWeather
    last_good: StationWeather  # the fresh values, and those that are held
    held_horizontal_wm2: Irradiances  # the strongest that is held, or NaN
    held_incident_wm2: Irradiances
    # Whether a value of each input is held.
    holds_air: Mask
    holds_wind: Mask
    holds_direction: Mask
    holds_sun: Mask
    # The nearest station whose value is fresh, or -1.
    air_station: Indices
    wind_station: Indices
    sun_station: Indices
    last_sun_station: Indices  # that gave the sun in `last_good`
    # Of the nearest wind in `last_good`.
    wind_interval_ms: Milliseconds
    wind_age_ms: Milliseconds
    uses_farther_station: Mask  # in place of a nearer thermometer or anemometer that has failed
    faults: Codes  # of the leading stations, with further axes for the ranks and the quantities


def no_weather(cases: int, ranks: int) -> StationWeather:
    """Return weather of which nothing is known."""
    return StationWeather(
        air_c=np.full((cases, ranks), np.nan),
        wind_ms=np.full((cases, ranks), np.nan),
        direction_deg=np.full((cases, ranks), np.nan),
        horizontal_wm2=np.full(cases, np.nan),
        incident_wm2=np.full(cases, np.nan),
    )


def hear_stations(
    tables: StatusTables, sites: Sites, site_of_case: Indices, times: Times, known_until: Times
) -> StationsHeard:
    """Return what each site's stations say at its time, by the readings stamped up to another."""
    cases = site_of_case.size
    ranks = sites.stations.shape[1]
    heard = StationsHeard(
        fresh=no_weather(cases, ranks),
        last_good=no_weather(cases, ranks),
        held_horizontal_wm2=np.full(cases, np.nan),
        held_incident_wm2=np.full(cases, np.nan),
        holds_air=np.zeros(cases, bool),
        holds_wind=np.zeros(cases, bool),
        holds_direction=np.zeros(cases, bool),
        holds_sun=np.zeros(cases, bool),
        air_station=np.full(cases, -1),
        wind_station=np.full(cases, -1),
        sun_station=np.full(cases, -1),
        last_sun_station=np.full(cases, -1),
        wind_interval_ms=np.zeros(cases),
        wind_age_ms=np.zeros(cases),
        uses_farther_station=np.zeros(cases, bool),
        faults=np.zeros((cases, ranks, PER_STATION), np.int8),
    )
    bookmarks = new_bookmarks(tables)
    _hear_air(tables, bookmarks, sites, site_of_case, times, known_until, heard)
    _hear_wind(tables, bookmarks, sites, site_of_case, times, known_until, heard)
    _hear_sun(tables, bookmarks, sites, site_of_case, times, known_until, heard)
    return heard


@compiled_in_place
def _hear_air(
    tables: StatusTables,
    bookmarks: Indices,
    sites: Sites,
    site_of_case: Indices,
    times: Times,
    known_until: Times,
    heard: StationsHeard,
) -> None:
    """Write into `heard` what each case's thermometers say."""
    for case, site in enumerate(site_of_case):
        time = times[case]
        known_by = known_until[case]
        quantity = sites.thermometer[site]
        a_nearer_one_failed = False
        for rank in range(sites.stations.shape[1]):
            station = sites.stations[site, rank]
            if station < 0:
                break
            air = status_of(tables, bookmarks, _series(station, quantity), time, known_by)

            # An element has no other station to turn to, and soil takes weeks to cool.
            is_held_for_good = not sites.is_zone[site] and not isnan(air.value)
            if air.is_fresh:
                heard.fresh.air_c[case, rank] = air.value
                heard.last_good.air_c[case, rank] = air.value
            elif air.is_held or is_held_for_good:
                heard.last_good.air_c[case, rank] = air.value
                heard.holds_air[case] = True

            is_leading = heard.air_station[case] < 0
            if is_leading:
                heard.faults[case, rank, quantity] = _fault_of(air)
                if air.is_fresh:
                    heard.air_station[case] = station
                    heard.uses_farther_station[case] |= a_nearer_one_failed
                a_nearer_one_failed |= air.is_lost or air.is_doubted

            if rank == 0 and air.is_fresh and sites.has_own_station[site]:
                break


@compiled_in_place
def _hear_wind(
    tables: StatusTables,
    bookmarks: Indices,
    sites: Sites,
    site_of_case: Indices,
    times: Times,
    known_until: Times,
    heard: StationsHeard,
) -> None:
    """Write into `heard` what each case's anemometers and vanes say."""
    for case, site in enumerate(site_of_case):
        time = times[case]
        known_by = known_until[case]
        a_nearer_one_failed = False
        for rank in range(sites.stations.shape[1]):
            station = sites.stations[site, rank]
            if station < 0 or not sites.reads_wind[site]:
                break
            cups = status_of(tables, bookmarks, _series(station, CUPS), time, known_by)
            vane = status_of(tables, bookmarks, _series(station, VANE), time, known_by)
            needs_vane = sites.is_zone[site] and cups.is_fresh and cups.value > CALM_MS

            is_leading = heard.wind_station[case] < 0
            if is_leading:
                heard.faults[case, rank, CUPS] = _fault_of(cups)
                if needs_vane or (vane.is_doubted and sites.is_zone[site]):
                    heard.faults[case, rank, VANE] = _fault_of(vane)
                if (cups.is_fresh or cups.is_held) and not heard.holds_wind[case]:
                    # A feed that reports only changes is up to date while it is silent.
                    is_on_change = tables.timing.is_on_change[_series(station, CUPS)]
                    heard.wind_age_ms[case] = 0 if is_on_change else cups.age_ms
                    heard.wind_interval_ms[case] = cups.interval_ms
                if cups.is_fresh:
                    heard.wind_station[case] = station
                    heard.uses_farther_station[case] |= a_nearer_one_failed
                a_nearer_one_failed |= cups.is_lost or cups.is_doubted

            if cups.is_fresh:
                heard.fresh.wind_ms[case, rank] = cups.value
                if vane.is_fresh:
                    heard.fresh.direction_deg[case, rank] = vane.value
            if cups.is_fresh or cups.is_held:
                heard.last_good.wind_ms[case, rank] = cups.value
                if vane.is_fresh or vane.is_held:
                    heard.last_good.direction_deg[case, rank] = vane.value
            heard.holds_wind[case] |= cups.is_held
            heard.holds_direction[case] |= needs_vane and vane.is_held

            if rank == 0 and cups.is_fresh and sites.has_own_station[site]:
                break


@compiled_in_place
def _hear_sun(
    tables: StatusTables,
    bookmarks: Indices,
    sites: Sites,
    site_of_case: Indices,
    times: Times,
    known_until: Times,
    heard: StationsHeard,
) -> None:
    """Write into `heard` what each case's pyranometers say, down to the first that is fresh."""
    for case, site in enumerate(site_of_case):
        time = times[case]
        known_by = known_until[case]
        for rank in range(sites.stations.shape[1]):
            station = sites.stations[site, rank]
            if station < 0 or not sites.is_zone[site] or heard.sun_station[case] >= 0:
                break
            # The sun on the conductor comes before the sun on the ground.
            for quantity in (INCIDENT, HORIZONTAL):
                sun = status_of(tables, bookmarks, _series(station, quantity), time, known_by)
                heard.faults[case, rank, quantity] = _fault_of(sun)
                is_incident = quantity == INCIDENT

                if (sun.is_fresh or sun.is_held) and not heard.holds_sun[case]:
                    _set_sun(heard.last_good, case, is_incident, sun.value)
                    heard.last_sun_station[case] = station
                if sun.is_held:
                    held = heard.held_incident_wm2 if is_incident else heard.held_horizontal_wm2
                    held[case] = np.fmax(held[case], sun.value)
                    heard.holds_sun[case] = True
                if sun.is_fresh:
                    _set_sun(heard.fresh, case, is_incident, sun.value)
                    heard.sun_station[case] = station
                    break


@inlined
def _set_sun(weather: StationWeather, case: int, is_incident: bool, sun_wm2: float) -> None:
    """Write one case's irradiance into the field of its kind."""
    if is_incident:
        weather.incident_wm2[case] = sun_wm2
    else:
        weather.horizontal_wm2[case] = sun_wm2


@inlined
def _series(station: int, quantity: int) -> int:
    """Return the number of a station's series of one quantity."""
    return station * PER_STATION + quantity


@inlined
def _fault_of(status: SeriesStatus) -> int:
    """Return the code of what is wrong with a series, if anything is."""
    if status.is_doubted:
        return Fault.DOUBTED.value
    return Fault.LOST.value if status.is_lost else Fault.NONE.value
