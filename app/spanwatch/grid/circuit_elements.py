"""Every line's cables, busbars, equipment and cap as arrays, and their ratings in given weather."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import (
    Amps,
    Indices,
    Irradiances,
    Mask,
    Ratios,
    Temperatures,
    WindSpeeds,
)
from spanwatch.base.arrays import Array, lowest_of_runs, ranges, stack, take
from spanwatch.base.sections import problems
from spanwatch.grid.schema.elements import AmpsByAir, CableSection, Equipment, LineBusbar
from spanwatch.grid.schema.grid import Grid
from spanwatch.physics.busbars.ieee605 import TABLE_WIND, Bus
from spanwatch.physics.cables.description import Installation
from spanwatch.physics.cables.model import CableModel
from spanwatch.physics.cables.transient import AMBIENTS

# Stands for no limit. It is finite, so that arithmetic on it stays so.
UNLIMITED = 1e6
_CELSIUS = np.arange(-70.0, 91)
_KINDS = {"cables": "cable", "busbars": "busbar", "equipment": "equipment"}


class Conditions(NamedTuple):
    """The last axis is the elements."""

    ambient: Temperatures  # the soil's for a buried cable, else the air's
    wind: WindSpeeds  # measured, or NaN
    sun: Irradiances
    altitude_sine: Ratios
    wind_is_held: Mask = np.asarray(False)  # if so it counts only against the element


class CircuitElements:
    """In order of line. Each line's last is its cap, which may be no limit."""

    def __init__(self, grid: Grid) -> None:
        self._grid, self._minutes = grid, grid.rating.emergency_minutes
        owned = [
            (number, key, item)
            for number, line in enumerate(grid.lines)
            for key, item in [*line.others, ("cap", None)]
        ]
        self.names = [(_KINDS.get(key, key), item.id if item else "cap") for _, key, item in owned]
        self.line = np.array([number for number, *_ in owned])
        self.bounds = np.searchsorted(self.line, np.arange(len(grid.lines) + 1))
        stations = {station.id: number for number, station in enumerate(grid.stations)}
        self.station = np.array(
            [
                stations.get((item and (item.station or grid.lines[n].station)) or "", -1)
                for n, _, item in owned
            ]
        )
        self.with_own_station = np.flatnonzero([bool(i and i.station) for *_, i in owned])
        sections = {n: item for n, (*_, item) in enumerate(owned) if isinstance(item, CableSection)}
        buses = {n: item for n, (*_, item) in enumerate(owned) if isinstance(item, LineBusbar)}
        self.cable, self.busbar = np.array([*sections], int), np.array([*buses], int)
        self._models: dict[tuple[str, str, float], CableModel] = {}
        models = {n: self._model_of(owned[n][0], section) for n, section in sections.items()}
        self.cables = stack([model.ladder for model in models.values()]) if models else None
        self.preload = np.array([section.preload_percent / 100 for section in sections.values()])
        self.soil = np.full((12, len(owned)), np.nan)  # by month
        self.limit = np.full((2, len(owned)), np.nan)  # continuous and emergency, in °C
        for n, section in sections.items():
            self.soil[:, n] = section.soil_temperature_c or np.nan
            self.limit[:, n] = models[n].limit, models[n].emergency_limit
        for n, bus in buses.items():
            self.limit[:, n] = (
                bus.max_temperature_c,
                bus.emergency_temperature_c or bus.max_temperature_c,
            )
        self._buses = (
            stack([bus.bus(grid.frequency_hz) for bus in buses.values()]) if buses else None
        )
        self._outdoors = np.array([not bus.indoors for bus in buses.values()])
        self._wind_factor = np.array(
            [b.wind_factor if b.measured_wind else np.nan for b in buses.values()]
        )
        self.measures_wind = np.zeros(len(owned), bool)
        self.measures_wind[self.busbar] = [
            b.measured_wind and not b.indoors for b in buses.values()
        ]
        self.on_weather = np.array([_on_weather(item) for *_, item in owned])

        tables: dict[object, int] = {None: 0}
        self._tables = [np.full((1 + len(self._minutes), _CELSIUS.size), UNLIMITED)]
        self._table = np.zeros(len(owned), int)
        for n, (*_, item) in enumerate(owned):
            key = models.get(n) or (
                repr((item.rating_a, item.emergency_a)) if isinstance(item, Equipment) else None
            )
            if key not in tables:
                tables[key] = len(tables)
                made = (
                    self._equipment_table(item)
                    if isinstance(item, Equipment)
                    else self._cable_table(models[n])
                )
                self._tables.append(made)
            self._table[n] = tables[key]
        self._stacked = np.stack(self._tables, axis=1)
        caps = [line.cap for line in grid.lines]
        self._cap_amps = np.array([(cap and cap.rating_a) or UNLIMITED for cap in caps])
        self._cap_times = np.array([(cap and cap.times_static) or np.nan for cap in caps])

    def of_lines(self, lines: Indices) -> tuple[Indices, Indices, Indices]:
        """These lines' elements, their lines' positions, and where each line's begin."""
        owner, elements = ranges(self.bounds[lines], self.bounds[lines + 1])
        return elements, owner, np.searchsorted(owner, np.arange(lines.size + 1))

    def ratings(self, elements: Indices, conditions: Conditions, static: Amps) -> Amps:
        """Continuous and then emergency, along a new first axis. `static` is each one's line's.

        A cable's emergency ratings here follow a load of its continuous one.
        """
        place = np.clip(conditions.ambient - _CELSIUS[0], 0, _CELSIUS.size - 1.001)
        below, table = place.astype(int), self._table[elements]
        low, high = self._stacked[:, table, below], self._stacked[:, table, below + 1]
        found: Amps = low + (place - below) * (high - low)
        if self._buses and (chosen := np.flatnonzero(np.isin(elements, self.busbar))).size:
            bus, weather = self.bus_weather(elements[chosen], take(conditions, (..., chosen)))
            normal, emergency = (
                bus.rating(limit, *weather) for limit in self.limit[:, elements[chosen]]
            )
            found[0][..., chosen], found[1:][..., chosen] = normal, emergency
        lines = self.line[elements]
        cap = np.fmin(self._cap_amps[lines], self._cap_times[lines] * static)
        return np.where(elements == self.bounds[lines + 1] - 1, cap, found)

    def lowest(self, elements: Indices, bounds: Indices, ratings: Amps) -> tuple[Amps, Indices]:
        """Each line's lowest, and the element that has it."""
        lowest, position = lowest_of_runs(ratings, bounds)
        return lowest, elements[position]

    def bus_weather(
        self, elements: Indices, conditions: Conditions
    ) -> tuple[Bus, tuple[Temperatures, WindSpeeds, Array]]:
        """Busbars, and the air, wind and solar gain that they are rated in."""
        assert self._buses
        number = np.searchsorted(self.busbar, elements)
        bus, outdoors = take(self._buses, number), self._outdoors[number]
        measured = conditions.wind * self._wind_factor[number]
        assumed = np.isnan(measured) | conditions.wind_is_held
        wind = np.where(assumed, np.fmin(measured, TABLE_WIND), measured) * outdoors
        sun = bus.solar_gain(conditions.sun * outdoors, conditions.altitude_sine)
        return bus, (conditions.ambient, wind, sun)

    def _model_of(self, line: int, section: CableSection) -> CableModel:
        definition = self._grid.lines[line]
        key = section.construction, section.installation.model_dump_json(), definition.voltage_kv
        try:
            if key not in self._models:
                self._models[key] = self._new_model(*key)
            return self._models[key]
        except ValueError as error:
            raise problems(
                (["lines", line, "cables", definition.cables.index(section)], str(error))
            ) from None

    def _new_model(self, construction: str, installation: str, kilovolts: float) -> CableModel:
        laid = Installation.model_validate_json(installation)
        return CableModel(self._grid.cables[construction], laid, kilovolts, self._grid.frequency_hz)

    def _cable_table(self, model: CableModel) -> Amps:
        steady = model.steady(AMBIENTS, limit=model.limit).current_a
        cables = take(stack([model.ladder]), np.zeros(AMBIENTS.size, int))
        state = cables.steady(steady**2, AMBIENTS)
        rows = [
            np.maximum(cables.emergency(state, AMBIENTS, 60 * m), steady) for m in self._minutes
        ]
        # The square of a cable's rating is all but linear in its ambient.
        return np.sqrt(
            [_along(dict(zip(AMBIENTS, row**2, strict=True))) for row in (steady, *rows)]
        )

    def _equipment_table(self, item: Equipment) -> Amps:
        """A duration takes the value of the shortest given one that is no shorter."""
        given = sorted(item.emergency_a.items())
        rows = (
            next((amps for m, amps in given if m >= minutes), item.rating_a)
            for minutes in self._minutes
        )
        normal = _along(item.rating_a)
        return np.array([normal, *(np.maximum(_along(row), normal) for row in rows)])


def _along(table: AmpsByAir) -> Array:
    """Held below its coldest entry, and falling on beyond its warmest."""
    if not isinstance(table, dict):
        return np.full(_CELSIUS.size, table)
    celsius, values = np.array(sorted(table.items())).T
    slope = (values[-1] - values[-2]) / (celsius[-1] - celsius[-2])
    beyond = slope * np.maximum(_CELSIUS - celsius[-1], 0)
    along: Array = np.maximum(np.interp(_CELSIUS, celsius, values) + beyond, 0)
    return along


def _on_weather(item: CableSection | LineBusbar | Equipment | None) -> bool:
    if isinstance(item, Equipment):
        return any(isinstance(amps, dict) for amps in (item.rating_a, *item.emergency_a.values()))
    return item is not None
