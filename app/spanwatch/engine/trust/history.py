"""The recent readings, which can be asked what any site went by at any time."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Indices, Mask, Times
from spanwatch.base.arrays import split_axis, take
from spanwatch.engine.trust.fallback import StationsHeard, StationWeather, hear_stations
from spanwatch.engine.trust.held import WeatherBeforeEdit, apply_holds
from spanwatch.engine.trust.load import CaseFaults, LineLoads, line_loads
from spanwatch.engine.trust.sites import Sites
from spanwatch.engine.trust.status import ReadingIndex
from spanwatch.grid.network import Network


class SiteInputs(NamedTuple):
    """By cases, or cycles by sites: all that a site's heat and ratings rest on."""

    heard: StationsHeard
    worst_held: StationWeather  # the last good weather, with the worst held values in its place
    load: LineLoads  # of its line
    holds_any: Mask  # whether a value of any input is held
    season: Indices


class CycleInputs(NamedTuple):
    of_sites: SiteInputs  # cycles by sites
    loads: LineLoads  # cycles by lines
    load_faults: list[CaseFaults]  # whose cases are the cells of `loads`


class ReadingHistory(NamedTuple):
    network: Network
    sites: Sites
    readings: ReadingIndex
    before_edit: WeatherBeforeEdit

    def inputs_at(self, sites: Indices, times: Times, known_until: Times) -> SiteInputs:
        """Return what each site goes by at its time, by the readings stamped up to another."""
        loads, _ = line_loads(
            self.network, self.readings, self.sites.line[sites], times, known_until
        )
        return self._with_weather(sites, times, known_until, loads)

    def inputs_at_cycles(self, times: Times) -> CycleInputs:
        """Return what every site goes by at each of these cycles, which know nothing later.

        A line's load is worked out once for all its sites.
        """
        line_count = len(self.network.grid.lines)
        cycle, line = np.indices((times.size, line_count)).reshape(2, -1)
        loads, faults = line_loads(self.network, self.readings, line, times[cycle], times[cycle])

        cycle, site = np.indices((times.size, self.sites.line.size)).reshape(2, -1)
        site_loads = take(loads, cycle * line_count + self.sites.line[site])
        inputs = self._with_weather(site, times[cycle], times[cycle], site_loads)
        return CycleInputs(split_axis(inputs, times.size), split_axis(loads, times.size), faults)

    def _with_weather(
        self, sites: Indices, times: Times, known_until: Times, loads: LineLoads
    ) -> SiteInputs:
        """Return the inputs of cases whose loads are known already."""
        heard = hear_stations(self.readings.tables, self.sites, sites, times, known_until)
        worst_held = apply_holds(heard, self.before_edit, self.sites.stations[:, 0], sites, times)
        holds_weather = heard.holds_air | heard.holds_wind | heard.holds_direction | heard.holds_sun
        return SiteInputs(
            heard=heard,
            worst_held=worst_held,
            load=loads,
            holds_any=holds_weather | loads.is_held,
            season=self.network.static.season(self.sites.line[sites], times),
        )
