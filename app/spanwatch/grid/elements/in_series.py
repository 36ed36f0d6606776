"""Every line's cables, busbars, equipment and cap, numbered together."""

from typing import NamedTuple, TypeVar

import numpy as np

from spanwatch.base.array_types import Amps, Indices
from spanwatch.base.arrays import Array, lowest_of_runs, ranges, take
from spanwatch.grid.elements.busbars import Busbars
from spanwatch.grid.elements.cables import CableSections
from spanwatch.grid.elements.caps import Caps
from spanwatch.grid.elements.equipment import TerminalEquipment
from spanwatch.grid.elements.kind import ElementKind, ElementRatings, ElementWeather, Member
from spanwatch.grid.schema.grid import Grid

# A line's elements are numbered and stored in this order. The cap, which every line has, is last.
ELEMENT_KINDS: list[type[ElementKind]] = [CableSections, Busbars, TerminalEquipment, Caps]

OneKind = TypeVar("OneKind", bound=ElementKind)


class ElementsOfLines(NamedTuple):
    elements: Indices
    line_position: Indices  # of each one's line, among the lines that were asked for
    bounds: Indices  # where each line's begin among them, and where the last line's end


class SeriesElements:
    """The elements that are not spans, line after line."""

    def __init__(self, grid: Grid) -> None:
        """Number the elements, and gather what each kind says of its own."""
        members: dict[type[ElementKind], list[Member]] = {kind: [] for kind in ELEMENT_KINDS}
        self.names: list[tuple[str, str]] = []  # each one's kind and id
        lines = []
        own_stations = []
        station_names = []
        for line_number, line in enumerate(grid.lines):
            for kind in ELEMENT_KINDS:
                for entry in kind.entries_of(line):
                    members[kind].append(Member(len(self.names), line_number, entry))
                    self.names.append((kind.name, entry.id))
                    lines.append(line_number)
                    own_stations.append(entry.station)
                    station_names.append(entry.station or line.station)

        self.count = len(self.names)
        self.line = np.array(lines)
        self.bounds = np.searchsorted(self.line, np.arange(len(grid.lines) + 1))
        self.kinds = [kind(grid, members[kind]) for kind in ELEMENT_KINDS]

        self.limit_c = np.full(self.count, np.nan)
        self.soil_c = np.full((12, self.count), np.nan)  # by months
        self.follows_weather = np.zeros(self.count, bool)
        self.measures_wind = np.zeros(self.count, bool)
        for each in self.kinds:
            self.limit_c[each.numbers] = each.limit_c
            self.soil_c[:, each.numbers] = each.soil_c
            self.follows_weather[each.numbers] = each.follows_weather
            self.measures_wind[each.numbers] = each.measures_wind
        self.is_buried = ~np.isnan(self.soil_c[0])

        # An element takes the station that it names, or else the one that its line does, or -1.
        station_numbers = {station.id: number for number, station in enumerate(grid.stations)}
        self.station = np.array([station_numbers.get(name or "", -1) for name in station_names])
        self.station[self.of_kind(Caps).numbers] = -1
        self.names_own_station = np.array([name is not None for name in own_stations])
        self.reads_station = self.follows_weather & (self.station >= 0)

    def of_kind(self, kind: type[OneKind]) -> OneKind:
        """Return all the elements of one kind."""
        return next(each for each in self.kinds if isinstance(each, kind))

    def of_lines(self, lines: Indices) -> ElementsOfLines:
        """Return the elements of these lines."""
        line_position, elements = ranges(self.bounds[lines], self.bounds[lines + 1])
        bounds = np.searchsorted(line_position, np.arange(lines.size + 1))
        return ElementsOfLines(elements, line_position, bounds)

    def ratings(self, elements: Indices, weather: ElementWeather, static_a: Amps) -> ElementRatings:
        """Return these elements' ratings, given their weather and their lines' static ratings."""
        shape = weather.ambient_c.shape
        durations = len(self.kinds[0].emergency_minutes)
        found = ElementRatings(np.empty(shape), np.empty((durations, *shape)))
        static_a = np.broadcast_to(static_a, shape)
        for kind in self.kinds:
            chosen = np.flatnonzero(np.isin(elements, kind.numbers))
            if chosen.size:
                members = np.searchsorted(kind.numbers, elements[chosen])
                rated = kind.ratings(members, take(weather, (..., chosen)), static_a[..., chosen])
                found.continuous_a[..., chosen] = rated.continuous_a
                found.emergency_a[..., chosen] = rated.emergency_a
        return found

    def worst_per_line(self, by_elements: Array) -> tuple[Array, Indices]:
        """Return each line's lowest value, passing over NaN, and the element that has it."""
        return lowest_of_runs(np.where(np.isnan(by_elements), np.inf, by_elements), self.bounds)

    def lowest_per_line(self, by_elements: Array) -> Array:
        """Return each line's lowest value, passing over NaN. It is infinite if all are NaN."""
        lowest = np.fmin.reduceat(by_elements, self.bounds[:-1], axis=-1)
        return np.where(np.isnan(lowest), np.inf, lowest)
