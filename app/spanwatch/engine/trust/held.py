"""The values that lost stations leave behind, which count against a line until their hold ends.

An edit of the grid that takes a station from a site is such a loss too.
"""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Indices, Mask, Readings, Times
from spanwatch.base.arrays import copied, put, take
from spanwatch.engine.trust.fallback import StationsHeard, StationWeather, no_weather


class WeatherBeforeEdit(NamedTuple):
    """By sites: what was last measured for one whose stations an edit of the grid has changed."""

    weather: StationWeather  # at its worst, and so with no axis of ranks
    until: Times  # 0 where there is none
    has_new_station: Mask  # whether its first station is new to it; if so, its word ends this


def no_weather_before_edit(sites: int) -> WeatherBeforeEdit:
    """Return the record of sites that no edit has touched."""
    unknown = no_weather(sites, 1).at_worst()
    return WeatherBeforeEdit(unknown, np.zeros(sites, np.int64), np.zeros(sites, bool))


def held_at_leading_stations(heard: StationsHeard) -> StationWeather:
    """Return only the values that are held of stations nearer than the first that is fresh."""

    def is_leading(fresh: Readings) -> Mask:
        """Return whether no station is fresh up to each rank."""
        return np.asarray(np.logical_and.accumulate(np.isnan(fresh), axis=1))

    wind_leads = is_leading(heard.fresh.wind_ms)
    return StationWeather(
        air_c=np.where(is_leading(heard.fresh.air_c), heard.last_good.air_c, np.nan),
        wind_ms=np.where(wind_leads, heard.last_good.wind_ms, np.nan),
        direction_deg=np.where(wind_leads, heard.last_good.direction_deg, np.nan),
        horizontal_wm2=heard.held_horizontal_wm2.copy(),
        incident_wm2=heard.held_incident_wm2.copy(),
    )


def hold_weather_before_edit(
    heard: StationsHeard, held: StationWeather, before: WeatherBeforeEdit, first_station: Indices
) -> None:
    """Put the weather from before an edit ahead of any station, in `heard` and in `held`.

    All the arguments are by cases, and `before` has NaN where it no longer counts.
    """
    old = before.weather

    def still_counts(value: Readings, first_station_is_fresh: Mask) -> Mask:
        """Return where a value is known, and no new station has spoken in its place."""
        return np.asarray(~np.isnan(value) & ~(before.has_new_station & first_station_is_fresh))

    cases = still_counts(old.air_c, np.isfinite(heard.fresh.air_c[:, 0]))
    heard.last_good.air_c[cases] = np.nan
    heard.last_good.air_c[cases, 0] = old.air_c[cases]
    held.air_c[cases, 0] = np.fmax(held.air_c[cases, 0], old.air_c[cases])
    heard.holds_air[cases] = True

    cases = still_counts(old.wind_ms, np.isfinite(heard.fresh.wind_ms[:, 0]))
    heard.last_good.wind_ms[cases] = np.nan
    heard.last_good.wind_ms[cases, 0] = old.wind_ms[cases]
    heard.last_good.direction_deg[cases, 0] = old.direction_deg[cases]
    # Of two winds, no direction is known.
    is_alone = np.isnan(held.wind_ms[cases, 0])
    held.direction_deg[cases, 0] = np.where(is_alone, old.direction_deg[cases], np.nan)
    held.wind_ms[cases, 0] = np.fmin(held.wind_ms[cases, 0], old.wind_ms[cases])
    heard.holds_wind[cases] = True

    first_has_sun = (heard.sun_station >= 0) & (heard.sun_station == first_station)
    cases = still_counts(np.fmax(old.horizontal_wm2, old.incident_wm2), first_has_sun)
    heard.last_good.horizontal_wm2[cases] = old.horizontal_wm2[cases]
    heard.last_good.incident_wm2[cases] = old.incident_wm2[cases]
    held.horizontal_wm2[cases] = np.fmax(held.horizontal_wm2, old.horizontal_wm2)[cases]
    held.incident_wm2[cases] = np.fmax(held.incident_wm2, old.incident_wm2)[cases]
    heard.last_sun_station[cases] = first_station[cases]
    heard.holds_sun[cases] = True


def worst_held_weather(heard: StationsHeard, held: StationWeather) -> StationWeather:
    """Return the last good weather, with the hottest or calmest held value in place of the rest.

    That value stays at its own station's rank, so that it is brought to the span from there.
    """
    worst = held.at_worst()
    ranks = np.arange(held.air_c.shape[1])
    is_warmest = ranks == np.nan_to_num(held.air_c, nan=-np.inf).argmax(axis=1)[:, None]
    is_calmest = ranks == np.nan_to_num(held.wind_ms, nan=np.inf).argmin(axis=1)[:, None]

    def alone_at(is_its_rank: Mask, value: Readings) -> Readings:
        """Return each case's one value at its rank, and NaN at the others."""
        return np.where(is_its_rank, value[:, None], np.nan)

    last = heard.last_good
    has_air = ~np.isnan(worst.air_c[:, None])
    has_wind = ~np.isnan(worst.wind_ms[:, None])
    calmest_direction_deg = alone_at(is_calmest, worst.direction_deg)
    return StationWeather(
        air_c=np.where(has_air, alone_at(is_warmest, worst.air_c), last.air_c),
        wind_ms=np.where(has_wind, alone_at(is_calmest, worst.wind_ms), last.wind_ms),
        direction_deg=np.where(has_wind, calmest_direction_deg, last.direction_deg),
        horizontal_wm2=np.where(heard.holds_sun, held.horizontal_wm2, last.horizontal_wm2),
        incident_wm2=np.where(heard.holds_sun, held.incident_wm2, last.incident_wm2),
    )


def apply_holds(
    heard: StationsHeard,
    before_edit: WeatherBeforeEdit,
    first_station: Indices,
    site_of_case: Indices,
    times: Times,
) -> StationWeather:
    """Return each case's worst held weather, having written that from before an edit in `heard`.

    `before_edit` and `first_station` are by sites.
    """
    follows_an_edit = times <= before_edit.until[site_of_case]
    cases = np.flatnonzero(heard.holds_air | heard.holds_wind | heard.holds_sun | follows_an_edit)
    if not cases.size:
        return heard.last_good

    own = take(heard, cases)
    held = held_at_leading_stations(own)
    if follows_an_edit.any():
        sites = site_of_case[cases]
        before = take(before_edit, sites)
        for values in before.weather:
            values[~follows_an_edit[cases]] = np.nan
        hold_weather_before_edit(own, held, before, first_station[sites])
        put(heard, cases, own)

    worst = copied(heard.last_good)
    put(worst, cases, worst_held_weather(own, held))
    return worst
