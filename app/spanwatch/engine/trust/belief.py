"""What each site may believe of its weather and load at a time.

Each input comes from the nearest station that is believed. A nearer one that has stopped, or is
doubted, leaves its last value behind, which counts against the line until its hold runs out.
"""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import (
    Codes,
    Degrees,
    Indices,
    Irradiances,
    Mask,
    Milliseconds,
    Readings,
    Temperatures,
    Times,
    WindSpeeds,
)
from spanwatch.base.arrays import take
from spanwatch.base.quantities import Quantity
from spanwatch.engine.trust.checks import CALM_MS
from spanwatch.engine.trust.load import Load, load_of
from spanwatch.engine.trust.lookup import Lookup, Standing
from spanwatch.engine.trust.sites import Sites
from spanwatch.grid.network import Network

# The inputs, each of which has a hold of its own.
AIR, WIND, DIRECTION, SUN, LOAD = INPUTS = range(5)
_HELD = {AIR: ["air"], WIND: ["wind", "direction"], SUN: ["horizontal", "incident"]}


class Weather(NamedTuple):
    """NaN is not known. The names are stored with the values."""

    air: Temperatures  # or a buried cable's soil
    wind: WindSpeeds
    direction: Degrees  # from the station that gave the speed
    horizontal: Irradiances
    incident: Irradiances


class Carried(NamedTuple):
    """By sites: what was last measured for one whose station an edit of the grid has changed."""

    weather: Weather
    until: Times
    replaced: Mask  # whether its first station is new to it, and so ends this by speaking


class Belief(NamedTuple):
    measured: Weather  # fresh and believed
    last: Weather  # as it would be if nothing had been lost and nothing had changed
    worst: Weather  # the same, with the hottest and calmest of all the values that are held
    holding: Codes  # a bit for each input that has a value held
    air_station: Indices  # -1 where it is not measured
    wind_station: Indices
    farther: Mask  # whether either stands in for a nearer one that is lost or doubted
    wind_interval: Milliseconds  # between the readings behind `last`
    wind_age: Milliseconds
    load: Load
    season: Indices


class Trouble(NamedTuple):
    """Series that a case would have used, and that are lost or doubted."""

    case: Indices
    series: Indices
    doubted: Mask


def nothing_carried(sites: Sites) -> Carried:
    count = sites.line.size
    unknown = Weather(*np.full((len(Weather._fields), count), np.nan))
    return Carried(unknown, np.zeros(count, np.int64), np.zeros(count, bool))


class Evidence(NamedTuple):
    """All that a belief is made from."""

    network: Network
    sites: Sites
    lookup: Lookup
    carried: Carried

    def believe(self, sites: Indices, times: Times, known_until: Times) -> tuple[Belief, Trouble]:
        """A case is a site at a time, judged on the readings stamped up to another."""
        search, lines = _Search(self, sites, times, known_until), self.sites.line[sites]
        air_station = search.air()
        wind_station, interval, age = search.wind()
        search.sun()
        load, troubled = load_of(self.network, self.lookup, lines, times, known_until)
        search.troubles += [Trouble(*each) for each in troubled]
        belief = Belief(
            measured=search.measured,
            last=search.last,
            worst=search.worst_held(),
            holding=search.holding | load.held << LOAD,
            air_station=air_station,
            wind_station=wind_station,
            farther=search.farther,
            wind_interval=interval,
            wind_age=age,
            load=load,
            season=self.network.season(lines, times),
        )
        return belief, Trouble(*map(np.concatenate, zip(*search.troubles, strict=True)))


class _Search:
    """Goes down each case's list of stations, for one input after another."""

    def __init__(
        self, evidence: Evidence, sites: Indices, times: Times, known_until: Times
    ) -> None:
        self._evidence, self._lookup, self._sites = evidence, evidence.lookup, sites
        self._times, self._known_until = times, known_until
        self._ranks = range(evidence.sites.stations.shape[1])
        self._is_zone = evidence.sites.is_zone[sites]
        self.measured, self.last, self._worst = (
            Weather(*np.full((len(Weather._fields), sites.size), np.nan)) for _ in range(3)
        )
        self.holding, self.farther = np.zeros(sites.size, int), np.zeros(sites.size, bool)
        self.troubles = [Trouble(sites[:0], sites[:0], np.empty(0, bool))]

    def air(self) -> Indices:
        source, cases = np.full(self._sites.size, -1), np.arange(self._sites.size)
        thermometer = self._evidence.sites.thermometer[self._sites]
        failed = np.zeros(self._sites.size, bool)
        for rank in self._ranks:
            cases, stations = self._with_station(cases, rank)
            if rank and not cases.size:
                break
            found = self._ask(cases, stations, thermometer[cases])
            failed[cases] |= ~found.fresh & (found.lost | found.doubted)
            # An element has no other station to turn to, and soil takes weeks to cool.
            held = found.held | ~found.fresh & ~np.isnan(found.value) & ~self._is_zone[cases]
            self._note(AIR, rank, cases, found.fresh, held, air=found.value)
            source[cases[found.fresh]], cases = stations[found.fresh], cases[~found.fresh]
        self.farther |= failed & (source >= 0)
        return source

    def wind(self) -> tuple[Indices, Milliseconds, Milliseconds]:
        source, interval, age = np.full(self._sites.size, -1), *np.zeros((2, self._sites.size))
        cases = np.flatnonzero(self._evidence.sites.reads_wind[self._sites])
        failed = np.zeros(self._sites.size, bool)
        for rank in self._ranks:
            cases, stations = self._with_station(cases, rank)
            if rank and not cases.size:
                break
            cups = self._ask(cases, stations, Quantity.WIND_SPEED)
            failed[cases] |= ~cups.fresh & (cups.lost | cups.doubted)
            turning = cups.fresh & (cups.value > CALM_MS) & self._is_zone[cases]
            vane = self._ask(cases, stations, Quantity.WIND_DIRECTION, matters=turning)
            last_direction = np.where(vane.fresh | vane.held, vane.value, np.nan)
            first = (cups.fresh | cups.held) & (self.holding[cases] & 1 << WIND == 0)
            on_change = self._lookup.series.on_change[
                self._lookup.series.of_station(stations, Quantity.WIND_SPEED)
            ]
            interval[cases[first]] = cups.interval[first]
            age[cases[first]] = (cups.age * ~on_change)[first]
            wind = {"wind": cups.value, "direction": last_direction}
            self._note(WIND, rank, cases, cups.fresh, cups.held, **wind)
            self.measured.direction[cases[cups.fresh & ~vane.fresh]] = np.nan
            self.holding[cases[turning & vane.held]] |= 1 << DIRECTION
            source[cases[cups.fresh]], cases = stations[cups.fresh], cases[~cups.fresh]
        self.farther |= failed & (source >= 0)
        return source, interval, age

    def sun(self) -> None:
        """At one station, what reaches the conductor wins over the horizontal."""
        cases, heard = np.flatnonzero(self._is_zone), self._lookup.quantities
        fields = {Quantity.INCIDENT_IRRADIANCE: "incident", Quantity.IRRADIANCE: "horizontal"}
        for rank in self._ranks:
            if rank and not cases.size:
                break
            fresh = np.zeros(self._sites.size, bool)
            for quantity in (q for q in fields if q in heard):
                cases, stations = self._with_station(cases, rank)
                found = self._ask(cases, stations, quantity)
                self._note(
                    SUN, -1, cases, found.fresh, found.held, **{fields[quantity]: found.value}
                )
                fresh[cases[found.fresh]], cases = True, cases[~found.fresh]
            if rank == 0:
                self._carry(SUN, fresh)

    def worst_held(self) -> Weather:
        worst, last = self._worst, self.last
        if not self.holding.any():
            return last
        no_wind, no_sun = np.isnan(worst.wind), self.holding & 1 << SUN == 0
        keep = Weather(np.isnan(worst.air), no_wind, no_wind, no_sun, no_sun)
        return Weather(*map(np.where, keep, last, worst))

    def _with_station(self, cases: Indices, rank: int) -> tuple[Indices, Indices]:
        stations = self._evidence.sites.stations[self._sites[cases], rank]
        return cases[stations >= 0], stations[stations >= 0]

    def _ask(
        self,
        cases: Indices,
        stations: Indices,
        quantity: Quantity | Codes,
        matters: Mask | bool = True,
    ) -> Standing:
        numbers = self._lookup.series.of_station(stations, quantity)
        found = self._lookup.at(numbers, self._times[cases], self._known_until[cases])
        troubled = found.lost & matters | found.doubted & (self._is_zone[cases] | matters)
        self.troubles.append(take(Trouble(cases, numbers, found.doubted), troubled))
        return found

    def _note(
        self, input_: int, rank: int, cases: Indices, fresh: Mask, held: Mask, **values: Readings
    ) -> None:
        first = fresh & (self.holding[cases] & 1 << input_ == 0)
        for name, value in values.items():
            getattr(self.measured, name)[cases[fresh]] = value[fresh]
            getattr(self.last, name)[cases[first]] = value[first]
        self._hold(input_, cases[held], {name: value[held] for name, value in values.items()})
        if rank == 0:
            spoke = np.zeros(self._sites.size, bool)
            spoke[cases[fresh]] = True
            self._carry(input_, spoke)

    def _carry(self, input_: int, first_station_spoke: Mask) -> None:
        """What was measured under an earlier grid comes before any station of this one."""
        carried = self._evidence.carried
        cases = np.flatnonzero(self._times <= carried.until[self._sites])
        cases = cases[~(carried.replaced[self._sites[cases]] & first_station_spoke[cases])]
        values = {
            name: getattr(carried.weather, name)[self._sites[cases]] for name in _HELD[input_]
        }
        known = ~np.isnan([*values.values()]).all(axis=0)
        values = {name: value[known] for name, value in values.items()}
        self._hold(input_, cases[known], values)
        for name, value in values.items():
            getattr(self.last, name)[cases[known]] = value

    def _hold(self, input_: int, cases: Indices, values: dict[str, Readings]) -> None:
        first = self.holding[cases] & 1 << input_ == 0
        for name, value in values.items():
            worst = getattr(self._worst, name)
            getattr(self.last, name)[cases[first]] = value[first]
            if name == "direction":  # of two stations' winds, neither's direction is known
                worst[cases] = np.where(first, value, np.nan)
            else:
                worst[cases] = (np.fmin if name == "wind" else np.fmax)(worst[cases], value)
        self.holding[cases] |= 1 << input_
