"""Going down a site's list of stations, for one input after another.

Air and wind are taken from every station that is believed, to be blended, unless the site has one
of its own. The sun comes from the nearest. A station that has stopped, or is doubted, leaves its
last value behind, which counts against the line until its hold runs out.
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
from spanwatch.engine.trust.lookup import Lookup, Standing
from spanwatch.engine.trust.sites import Sites

# The inputs, each of which has a hold of its own.
AIR, WIND, DIRECTION, SUN, LOAD = INPUTS = range(5)
_SUN_FIELDS = {Quantity.INCIDENT_IRRADIANCE: "incident", Quantity.IRRADIANCE: "horizontal"}


class Weather(NamedTuple):
    """NaN is not known. The first three have a last axis for the site's stations."""

    air: Temperatures  # or a buried cable's soil
    wind: WindSpeeds
    direction: Degrees
    horizontal: Irradiances
    incident: Irradiances

    def at_worst(self) -> "Weather":
        """Without that axis: the warmest and calmest. Of several winds, no direction is known."""
        alone = np.isfinite(self.wind).sum(axis=-1) == 1
        return self._replace(
            air=np.fmax.reduce(self.air, axis=-1),
            wind=np.fmin.reduce(self.wind, axis=-1),
            direction=np.where(alone, np.fmax.reduce(self.direction, axis=-1), np.nan),
        )


class Carried(NamedTuple):
    """By sites: what was last measured for one whose stations an edit of the grid has changed."""

    weather: Weather  # at its worst
    until: Times
    replaced: Mask  # whether its first station is new to it, and so ends this by speaking


class Trouble(NamedTuple):
    """Series that a case would have turned to first, and that are lost or doubted."""

    case: Indices
    series: Indices
    doubted: Mask


def no_weather(cases: int, stations: int) -> Weather:
    return Weather(*np.full((3, cases, stations), np.nan), *np.full((2, cases), np.nan))


def nothing_carried(sites: Sites) -> Carried:
    count = sites.line.size
    unknown = no_weather(count, 1).at_worst()
    return Carried(unknown, np.zeros(count, np.int64), np.zeros(count, bool))


class Search:
    """A case is a site at a time. Its leading stations are those up to the first that is fresh."""

    def __init__(
        self, sites: Sites, carried: Carried, lookup: Lookup, times: Times, known_until: Times
    ) -> None:
        """`sites` and `carried` are by cases."""
        self._sites, self._carried, self._lookup = sites, carried, lookup
        self._times, self._known_until = times, known_until
        self._ranks = range(sites.stations.shape[1])
        self.measured, self.last, self._held = (no_weather(*sites.stations.shape) for _ in range(3))
        self.holding, self.farther = np.zeros(times.size, int), np.zeros(times.size, bool)
        self.troubles = [Trouble(sites.line[:0], sites.line[:0], np.empty(0, bool))]

    def air(self) -> Indices:
        """Returns the nearest station that gave it."""
        source, cases = np.full(self._times.size, -1), np.arange(self._times.size)
        failed = np.zeros(source.size, bool)
        for rank in self._ranks:
            cases, stations = self._with_station(cases, rank)
            if not cases.size:
                break
            leads = source[cases] < 0
            found = self._ask(cases, stations, self._sites.thermometer[cases], leads)
            failed[cases] |= leads & ~found.fresh & (found.lost | found.doubted)
            # An element has no other station to turn to, and soil takes weeks to cool.
            held = found.held | ~found.fresh & ~np.isnan(found.value) & ~self._sites.is_zone[cases]
            self._note(AIR, rank, cases, found._replace(held=held), leads, air=found.value)
            source[cases[leads & found.fresh]] = stations[leads & found.fresh]
            cases = self._going_on(cases, rank, found.fresh)
        self.farther |= failed & (source >= 0)
        cases = self._carrying(np.isfinite(self.measured.air[:, 0]), self._carried.weather.air)
        air, self.last.air[cases] = self._carried.weather.air[cases], np.nan
        self.last.air[cases, 0] = air
        self._held.air[cases, 0] = np.fmax(self._held.air[cases, 0], air)
        self.holding[cases] |= 1 << AIR
        return source

    def wind(self) -> tuple[Indices, Milliseconds, Milliseconds]:
        """Returns the nearest station that gave it, and the spacing and age of the first in use."""
        source, interval, age = np.full(self._times.size, -1), *np.zeros((2, self._times.size))
        cases, failed = np.flatnonzero(self._sites.reads_wind), np.zeros(source.size, bool)
        series = self._lookup.series
        for rank in self._ranks:
            cases, stations = self._with_station(cases, rank)
            if not cases.size:
                break
            leads = source[cases] < 0
            cups = self._ask(cases, stations, Quantity.WIND_SPEED, leads)
            failed[cases] |= leads & ~cups.fresh & (cups.lost | cups.doubted)
            turning = cups.fresh & (cups.value > CALM_MS) & self._sites.is_zone[cases]
            vane = self._ask(cases, stations, Quantity.WIND_DIRECTION, leads, matters=turning)
            first = leads & (cups.fresh | cups.held) & (self.holding[cases] & 1 << WIND == 0)
            on_change = series.on_change[series.of_station(stations, Quantity.WIND_SPEED)]
            interval[cases[first]] = cups.interval[first]
            age[cases[first]] = (cups.age * ~on_change)[first]
            direction = np.where(vane.fresh | vane.held, vane.value, np.nan)
            self._note(WIND, rank, cases, cups, leads, wind=cups.value, direction=direction)
            self.measured.direction[cases[~vane.fresh], rank] = np.nan
            self.holding[cases[turning & vane.held]] |= 1 << DIRECTION
            source[cases[leads & cups.fresh]] = stations[leads & cups.fresh]
            cases = self._going_on(cases, rank, cups.fresh)
        self.farther |= failed & (source >= 0)
        cases = self._carrying(np.isfinite(self.measured.wind[:, 0]), self._carried.weather.wind)
        _, wind, direction, *_ = take(self._carried.weather, cases)
        self.last.wind[cases] = np.nan
        self.last.wind[cases, 0], self.last.direction[cases, 0] = wind, direction
        held = self._held.wind[cases, 0]
        self._held.wind[cases, 0] = np.fmin(held, wind)
        self._held.direction[cases, 0] = np.where(np.isnan(held), direction, np.nan)
        self.holding[cases] |= 1 << WIND
        return source, interval, age

    def sun(self) -> tuple[Indices, Indices]:
        """Return the station that gave the fresh sun, and the one that gave the sun in `last`."""
        source = np.full(self._times.size, -1)
        last_source = source.copy()
        cases, spoke = np.flatnonzero(self._sites.is_zone), np.zeros(self._times.size, bool)
        for rank in self._ranks:
            for quantity in (q for q in _SUN_FIELDS if q in self._lookup.quantities):
                cases, stations = self._with_station(cases, rank)
                if not cases.size:
                    break
                found = self._ask(cases, stations, quantity, True)
                measured, last, held = (
                    getattr(each, _SUN_FIELDS[quantity])
                    for each in (self.measured, self.last, self._held)
                )
                first = (found.fresh | found.held) & (self.holding[cases] & 1 << SUN == 0)
                measured[cases[found.fresh]] = found.value[found.fresh]
                last[cases[first]] = found.value[first]
                last_source[cases[first]] = stations[first]
                np.fmax.at(held, cases[found.held], found.value[found.held])
                self.holding[cases[found.held]] |= 1 << SUN
                source[cases[found.fresh]] = stations[found.fresh]
                spoke[cases[found.fresh]], cases = rank == 0, cases[~found.fresh]
        cases = self._carrying(spoke, np.fmax(*self._carried.weather[3:]))
        for last, held, carried in zip(
            self.last[3:], self._held[3:], self._carried.weather[3:], strict=True
        ):
            last[cases], held[cases] = carried[cases], np.fmax(held[cases], carried[cases])
        self.holding[cases] |= 1 << SUN
        last_source[cases] = self._sites.stations[cases, 0]
        return source, last_source

    def worst_held(self) -> Weather:
        """`last`, with the hottest and calmest that a leading station has left in place of all."""
        if not (cases := np.flatnonzero(self.holding)).size:
            return self.last
        found, held = Weather(*map(np.copy, self.last)), take(self._held, cases)
        worst, ranks = held.at_worst(), np.array(self._ranks)
        for name, order in (("air", -held.air), ("wind", held.wind), ("direction", held.wind)):
            known = np.isfinite(order).any(axis=1)
            at_its_station = ranks == np.nan_to_num(order, nan=np.inf).argmin(axis=1)[:, None]
            values = np.where(at_its_station, getattr(worst, name)[:, None], np.nan)
            getattr(found, name)[cases[known]] = values[known]
        sunny = cases[self.holding[cases] & 1 << SUN > 0]
        for column, values in zip(found[3:], self._held[3:], strict=True):
            column[sunny] = values[sunny]
        return found

    def _with_station(self, cases: Indices, rank: int) -> tuple[Indices, Indices]:
        stations = self._sites.stations[cases, rank]
        return cases[stations >= 0], stations[stations >= 0]

    def _going_on(self, cases: Indices, rank: int, fresh: Mask) -> Indices:
        """A site's own station leaves no weight for another."""
        return cases if rank else cases[~(fresh & self._sites.has_own[cases])]

    def _ask(
        self,
        cases: Indices,
        stations: Indices,
        quantity: Quantity | Codes,
        leads: Mask | bool,
        matters: Mask | bool = True,
    ) -> Standing:
        numbers = self._lookup.series.of_station(stations, quantity)
        found = self._lookup.at(numbers, self._times[cases], self._known_until[cases])
        troubled = found.lost & matters | found.doubted & (self._sites.is_zone[cases] | matters)
        self.troubles.append(take(Trouble(cases, numbers, found.doubted), troubled & leads))
        return found

    def _note(
        self,
        input_: int,
        rank: int,
        cases: Indices,
        found: Standing,
        leads: Mask,
        **values: Readings,
    ) -> None:
        for weather, kept in (
            (self.measured, found.fresh),
            (self.last, found.fresh | found.held),
            (self._held, found.held & leads),
        ):
            for name, value in values.items():
                getattr(weather, name)[cases[kept], rank] = value[kept]
        self.holding[cases[found.held]] |= 1 << input_

    def _carrying(self, first_station_spoke: Mask, value: Readings) -> Indices:
        """The cases in which a value from an earlier grid comes before any station of this one."""
        ended = self._carried.replaced & first_station_spoke
        return np.flatnonzero((self._times <= self._carried.until) & ~ended & ~np.isnan(value))
