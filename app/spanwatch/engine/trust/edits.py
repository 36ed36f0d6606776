"""Carrying each site's last weather across an edit of the grid.

An edit makes new sites. So a site is known again by the spans and the elements that it serves.
"""

import numpy as np

from spanwatch.base.array_types import Indices, Mask
from spanwatch.base.arrays import either, put, take
from spanwatch.base.quantities import Quantity
from spanwatch.base.times import MINUTE
from spanwatch.engine.saving import NamedArrays, SavedState, by_name, matches
from spanwatch.engine.stage import Setup
from spanwatch.engine.trust.fallback import StationWeather
from spanwatch.engine.trust.held import WeatherBeforeEdit, no_weather_before_edit
from spanwatch.engine.trust.sites import Sites, element_sites


def hold_after_edit_ms(setup: Setup) -> int:
    """Return how long what an edit takes away still counts, which is as long as a lost feed."""
    grid = setup.network.grid
    return round((grid.quality.stale_after_minutes + grid.rating.hold_minutes) * MINUTE)


class SavedSites:
    def __init__(self, setup: Setup, sites: Sites) -> None:
        """Hash what the sites serve, and their stations."""
        identities = setup.identities
        of_elements = element_sites(setup.network)
        self._hold_ms = hold_after_edit_ms(setup)
        self._elements = identities.of_elements(of_elements.elements, with_kind=True)
        # These two are by all the spans, and then by those elements.
        self._served = np.append(identities.spans, self._elements)
        self._site_of = np.append(setup.network.zones.of_span, of_elements.sites)
        # A station is known by the hash of its thermometer's series, and no station by 0.
        thermometers = setup.series.of_station(sites.stations.clip(0), Quantity.AIR_TEMPERATURE)
        self._stations = np.where(sites.stations >= 0, identities.series[thermometers], 0)

    def grid_arrays(self) -> NamedArrays:
        """Return what each site serves, and its stations."""
        return {
            "named_elements": self._elements,
            "site_of": self._site_of.astype(np.int32),
            "site_stations": self._stations,
        }

    def arrays(
        self, last_good: StationWeather, before_edit: WeatherBeforeEdit, since: int
    ) -> NamedArrays:
        """Return each site's last weather, and any from before an edit that has counted since."""
        carrying = np.flatnonzero(before_edit.until >= since)
        carried = take(before_edit, carrying)
        return {
            "site_heard": np.isfinite(last_good.air_c) | np.isfinite(last_good.wind_ms),
            **by_name("site_weather", last_good.at_worst()),
            "sites_carrying": carrying,
            **by_name("carried_weather", carried.weather),
            "carried_until": carried.until,
            "carried_replaced": carried.has_new_station,
        }

    def restore(self, before_edit: WeatherBeforeEdit, saved: SavedState) -> None:
        """Write into `before_edit` the last weather of each site that has lost a station."""
        served = matches(self._served, np.append(saved["spans"], saved["named_elements"]))
        # From here on, the arrays are by the spans and elements that both grids have.
        site = self._site_of[served.now]
        old_site = saved["site_of"][served.then]
        has_lost = self._has_lost_a_station(site, old_site, saved)
        earlier = take(_from_earlier_edits(saved), old_site)
        last_weather = take(saved.record("site_weather", StationWeather), old_site)
        is_new = (self._stations[site, :1] != saved["site_stations"][old_site]).all(axis=1)

        until = np.where(has_lost, saved.time + self._hold_ms, earlier.until)
        before_edit.until[site] = 0
        np.maximum.at(before_edit.until, site, until)
        before_edit.has_new_station[site] = np.where(has_lost, is_new, earlier.has_new_station)
        _put_worst(before_edit.weather, site, either(has_lost, last_weather, earlier.weather))

    def _has_lost_a_station(self, site: Indices, old_site: Indices, saved: SavedState) -> Mask:
        """Return whether each site has another first station, or lacks one that it had heard."""
        stations = self._stations[site]
        old_stations = saved["site_stations"][old_site]
        has_other_first = stations[:, 0] != old_stations[:, 0]
        is_kept = (old_stations[:, :, None] == stations[:, None, :]).any(axis=2)
        lacks_one = (saved["site_heard"][old_site] & ~is_kept).any(axis=1)
        return np.asarray(has_other_first | lacks_one)


def _from_earlier_edits(saved: SavedState) -> WeatherBeforeEdit:
    """Return the weather that each of a snapshot's sites was still carrying from an edit."""
    found = no_weather_before_edit(len(saved["site_stations"]))
    carried = WeatherBeforeEdit(
        weather=saved.record("carried_weather", StationWeather),
        until=saved["carried_until"],
        has_new_station=saved["carried_replaced"],
    )
    put(found, saved["sites_carrying"], carried)
    return found


def _put_worst(by_sites: StationWeather, site: Indices, values: StationWeather) -> None:
    """Write into each of these sites the worst of the values that are given for it."""
    for field in by_sites:
        field[site] = np.nan
    np.fmax.at(by_sites.air_c, site, values.air_c)
    np.fmin.at(by_sites.wind_ms, site, values.wind_ms)
    np.fmax.at(by_sites.horizontal_wm2, site, values.horizontal_wm2)
    np.fmax.at(by_sites.incident_wm2, site, values.incident_wm2)
    # Spans that have come together from several sites have no one direction.
    by_sites.direction_deg[site] = values.direction_deg
    disagrees = by_sites.direction_deg[site] != values.direction_deg
    by_sites.direction_deg[site[disagrees]] = np.nan
