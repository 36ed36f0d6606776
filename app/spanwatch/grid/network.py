"""A grid as the arrays that the engine works on."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from spanwatch.base.array_types import (
    Amps,
    Degrees,
    Indices,
    Irradiances,
    Mask,
    Metres,
    Ratios,
    Temperatures,
    Times,
    WindSpeeds,
)
from spanwatch.base.arrays import BLOCK, Array, blocks, lowest_of_runs, take
from spanwatch.base.quantities import FeedKind
from spanwatch.base.times import zone_named
from spanwatch.grid.circuit_elements import UNLIMITED, CircuitElements, Conditions
from spanwatch.grid.geometry import unit_vectors
from spanwatch.grid.overshoot import overshoot_rules_of
from spanwatch.grid.reach import reach_of, stations_of
from spanwatch.grid.sags import sags_of
from spanwatch.grid.schema.conductors import make_of
from spanwatch.grid.schema.grid import Grid
from spanwatch.grid.schema.lines import Line, Span
from spanwatch.grid.schema.rules import FeedTiming
from spanwatch.grid.schema.seasons import month_of
from spanwatch.grid.sensors import sensors_of
from spanwatch.physics.busbars.ieee605 import TABLE_SUN_ALTITUDE
from spanwatch.physics.overhead.balance import HeatBalance, solar_gain
from spanwatch.physics.overhead.inputs import Conductor, Exposure, attack_angle
from spanwatch.physics.overhead.solver import Method, Solver
from spanwatch.physics.profiles import height_factor, warming
from spanwatch.physics.units import WattPerMetre


class Spans(NamedTuple):
    """Every span of every line, line after line."""

    line: Indices
    kind: Indices  # spans of a kind have the same conductor, bundle and method
    latitude: Degrees
    longitude: Degrees
    elevation: Metres
    azimuth: Degrees
    slope: Degrees
    albedo: Ratios
    wind_factor: Ratios
    height: Metres  # above the ground; NaN is not known
    limit: Temperatures  # this and the next are no higher than the clearance allows
    emergency_limit: Temperatures


class Group(NamedTuple):
    """Spans that one solver can take together."""

    solver: Solver
    spans: Indices


class _Gathered(Group):
    facts: Spans
    conductors: Conductor


class _Kind(NamedTuple):
    name: str
    bundle: int
    method: Method


class Zones(NamedTuple):
    """Runs of a line's spans that prefer the same stations, and so see the same readings."""

    line: Indices
    stations: Indices  # zones by preference, padded with -1
    has_own: Mask  # whether the first stands at the spans, or is declared to
    of_span: Indices
    first_of_line: Indices


class StaticConditions(NamedTuple):
    """Seasons by lines. A line with fewer seasons than the most repeats its last."""

    air_temperature: Temperatures
    wind_speed: WindSpeeds
    irradiance: Irradiances
    declared_rating: Amps  # NaN where the conditions set the rating


class StaticRatings(NamedTuple):
    """Of whole circuits: months by lines."""

    rating: Amps
    element: Indices


class Network:
    def __init__(
        self,
        grid: Grid,
        files: Sequence[Path] = (),
        version: str = "",
        left_out: Mapping[str, Collection[str]] | None = None,
    ) -> None:
        """`left_out` has, for some lines, the stations that a study rates them without."""
        self.grid, self.files = grid, list(files)
        self.doubts_of_files: list[str] = []  # which loading adds
        self.version = version or sha256(self.as_json()).hexdigest()[:16]
        self.regions = sorted({line.region for line in grid.lines})  # "" has the lines with none
        self.timezone = zone_named(grid.timezone)
        self.line_index = {line.id: index for index, line in enumerate(grid.lines)}
        self.station_index = {station.id: index for index, station in enumerate(grid.stations)}
        owned = [(line, span) for line in grid.lines for span in line.sites]
        self.span_ids = [span.id for _, span in owned]
        self.span_bounds = np.cumsum([0, *(len(line.sites) for line in grid.lines)])
        kinds, self.spans = self._span_arrays(owned)
        self.sags = sags_of(grid, owned)
        self.by_clearance = self._limit_by_clearance()
        makes = {
            name: make_of(grid.conductor(name), grid.frequency_hz)
            for name in {k.name for k in kinds}
        }
        self._conductors = _stack(
            [makes[k.name].conductor(k.method.model, k.bundle) for k in kinds]
        )
        self.annealing_wire = np.array([makes[kind.name].annealing_wire for kind in kinds])
        solvers = [makes[kind.name].solver(kind.method, kind.bundle) for kind in kinds]
        self.groups = _groups(solvers, self.spans.kind)
        self.group_of_span = np.empty(len(owned), np.intp)
        for number, group in enumerate(self.groups):
            self.group_of_span[group.spans] = number
        self.span_vectors = unit_vectors(self.spans.latitude, self.spans.longitude)
        self.stations = stations_of(grid)
        self.reach = reach_of(grid, owned, self.span_vectors, left_out or {})
        self.sensors = sensors_of(grid, self.span_bounds, self.span_vectors)
        self.overshoot = overshoot_rules_of(grid, owned, self.reach, self.sensors.span)
        self._sensor_index = {each.id: index for index, each in enumerate(self.sensors.definitions)}
        self.has_spans = np.array([bool(line.all_spans) for line in grid.lines])
        self.credits_wind = np.array([line.basis == "dynamic" for line in grid.lines])
        self.span_count = sum(len(line.all_spans) for line in grid.lines)
        self.zones = self._zones()
        self.voltage = np.array([line.voltage_kv for line in grid.lines])
        self.assumed_current = np.array([line.current.assumed_a or np.nan for line in grid.lines])
        self.static = _static_conditions(grid.lines)
        self.static.declared_rating[:, ~self.has_spans] = UNLIMITED
        self.span_static_rating = self._span_static_ratings()  # seasons by spans
        self.static_conductor = self.worst_per_line(self.span_static_rating)
        self._season_by_month = _seasons_by_month(grid, self.static_conductor[0], self.static)
        self.others = CircuitElements(grid)
        self.monthly = self._monthly_static()

    def part(self, region: str) -> "Network":
        """One region's lines with every station, under the whole grid's version."""
        if self.regions == [region]:
            return self
        lines = [line for line in self.grid.lines if line.region == region]
        return Network(self.grid.model_copy(update={"lines": lines}), version=self.version)

    def element(self, number: int) -> tuple[str, str]:
        """The kind and id of an element. All spans are numbered first, and then the others."""
        if number < 0:
            return "override", str(-number)
        if number >= len(self.span_ids):
            return self.others.names[number - len(self.span_ids)]
        return "clearance" if self.by_clearance[number] else "span", self.span_ids[number]

    def month(self, times: Times) -> Indices:
        return month_of(times, self.timezone)

    def static_conditions(self, elements: Indices, month: Indices) -> Conditions:
        """What elements other than spans are rated in without weather."""
        lines = self.others.line[elements]
        air, _, sun, _ = take(self.static, (self._season_by_month[month, lines], lines))
        soil, high = self.others.soil[month, elements], np.sin(np.radians(TABLE_SUN_ALTITUDE))
        return Conditions(
            np.where(np.isnan(soil), air, soil), np.asarray(np.nan), sun, np.asarray(high)
        )

    def _monthly_static(self) -> StaticRatings:
        others, lines = self.others, np.arange(len(self.grid.lines))
        elements, unknown = np.arange(others.line.size), np.asarray(UNLIMITED)
        ratings = others.ratings(
            elements, self.static_conditions(elements, np.arange(12)[:, None]), unknown
        )
        lowest, element = others.lowest(elements, others.bounds, ratings[0])
        conductor, span = (table[self._season_by_month, lines] for table in self.static_conductor)
        limiting = np.where(lowest < conductor, len(self.span_ids) + element, span)
        return StaticRatings(np.minimum(lowest, conductor), limiting)

    @cached_property
    def span_signature(self) -> Amps:
        """Each span's rating in two fixed weathers. What was learnt holds while these do."""
        signature = np.empty((2, len(self.span_ids)), np.float32)
        nearest = self.reach.stations[:, 0]
        elevation, anemometer = (np.r_[each, np.nan][nearest] for each in self.stations[1:])
        for solver, members in self.groups:
            span, zero = take(self.spans, members), np.asarray(0.0)
            attack = attack_angle(np.asarray(17.0), span.azimuth)
            wind = 2 * span.wind_factor * height_factor(anemometer[members], span.height)
            air = warming(elevation[members], span.elevation)
            breeze = Exposure(air, wind, attack, zero, span.elevation, span.slope)
            still_sun = breeze._replace(wind_speed=zero, irradiance=500 * (1 + span.albedo))
            for row, exposure in zip(signature, (breeze, still_sun), strict=True):
                balance = self.heat_balance(solver, members, exposure)
                row[members] = solver.rating(balance, span.limit)
        return signature

    @cached_property
    def line_signature(self) -> Amps:
        """The same of whole lines."""
        return np.array([np.bincount(self.spans.line, row) for row in self.span_signature])

    def spans_are(self, spans: Indices, signature: Amps) -> Mask:
        """Whether each still has this stored signature, which may lack its second row."""
        return _alike(self.span_signature[:, spans], signature, 1e-4)

    def lines_are(self, lines: Indices, signature: Amps) -> Mask:
        return _alike(self.line_signature[:, lines], signature, 1e-6)

    def as_json(self) -> bytes:
        """The grid with its routes' spans written out, so that it needs no other file."""
        return self.grid.model_dump_json(
            exclude_unset=True, exclude={"lines": {"__all__": {"route"}}}
        ).encode()

    def zone_of(self, feed: FeedKind, source: str) -> str:
        """The time zone of a source's times that have none."""
        return self.timing_of(feed, source).timezone or self.grid.timezone

    def timing_of(self, feed: FeedKind, source: str) -> FeedTiming:
        number = self.sources(feed)[source]
        if feed == "current":
            return self.grid.lines[number].current
        return self.grid.stations[number] if feed == "weather" else self.sensors.definitions[number]

    def sources(self, feed: FeedKind) -> dict[str, int]:
        if feed == "sensor":
            return self._sensor_index
        return self.station_index if feed == "weather" else self.line_index

    def spans_of(self, line: int) -> slice:
        return slice(self.span_bounds[line], self.span_bounds[line + 1])

    def by_solver(self, spans: Indices, most: int = BLOCK) -> Iterator[tuple[Solver, Indices]]:
        """Each solver, with positions among these spans that it can take at once."""
        group = self.group_of_span[spans]
        for number in np.flatnonzero(np.bincount(group)):
            positions = np.flatnonzero(group == number)
            for block in blocks(positions.size, most):
                yield self.groups[number].solver, positions[block]

    def lowest_per_line(self, by_span: Array) -> Array:
        """The minimum over each line's spans, which are the last axis."""
        lowest: Array = np.minimum.reduceat(by_span, self.span_bounds[:-1], axis=-1)
        return lowest

    def highest_per_line(self, by_span: Array) -> Array:
        highest: Array = np.maximum.reduceat(by_span, self.span_bounds[:-1], axis=-1)
        return highest

    def worst_per_line(self, by_span: Array) -> tuple[Array, Indices]:
        """Each line's lowest value, and the first span that has it."""
        return lowest_of_runs(by_span, self.span_bounds)

    def season(self, lines: Indices, times: Times) -> Indices:
        """The first index into the static tables, for each line and time."""
        season: Indices = self._season_by_month[month_of(times, self.timezone), lines]
        return season

    def fixed_wind(self, lines: Indices, times: Times) -> WindSpeeds:
        """The wind of an ambient-adjusted forecast, for each line and time."""
        static: WindSpeeds = self.static.wind_speed[self.season(lines, times), lines]
        fallback = self.grid.rating.fallback_wind_ms
        return static if fallback is None else np.full_like(static, fallback)

    @cached_property
    def archetypes(self) -> Indices:
        """In order, each line's highest span of each conductor, pair of limits and kind of site."""
        spans = self.spans
        wind_is_known = self.overshoot.is_open | self.overshoot.has_own_station
        traits = np.c_[spans.line, spans.kind, spans.limit, spans.emergency_limit, wind_is_known]
        order = np.lexsort((-spans.elevation, *traits.T[::-1]))
        return np.sort(order[np.r_[True, np.diff(traits[order], axis=0).any(axis=1)]])

    def gathered(self, group: Group) -> Group:
        """The same group, for which the next three methods have nothing to look up."""
        found = _Gathered(*group)
        found.facts, found.conductors = self.spans_in(group), self._conductors_in(group)
        return found

    def spans_in(self, group: Group) -> Spans:
        return group.facts if isinstance(group, _Gathered) else take(self.spans, group.spans)

    def balance_of(self, group: Group, exposure: Exposure) -> HeatBalance:
        return group.solver.balance(self._conductors_in(group), exposure)

    def solar_gain(self, group: Group, light: Irradiances) -> WattPerMetre:
        conductors = self._conductors_in(group)
        return solar_gain(conductors.absorptivity, conductors.diameter, light)

    def heat_balance(self, solver: Solver, spans: Indices, exposure: Exposure) -> HeatBalance:
        return self.balance_of(Group(solver, spans), exposure)

    def _conductors_in(self, group: Group) -> Conductor:
        if isinstance(group, _Gathered):
            return group.conductors
        conductors: Conductor = take(self._conductors, self.spans.kind[group.spans])
        return conductors

    def _span_arrays(self, owned: list[tuple[Line, Span]]) -> tuple[list[_Kind], Spans]:
        kinds: dict[_Kind, int] = {}
        rows = []
        for line, span in owned:
            kind = _Kind(span.conductor or line.conductor, span.bundle or line.bundle, line.method)
            rows.append(
                (
                    self.line_index[line.id],
                    kinds.setdefault(kind, len(kinds)),
                    span.latitude,
                    span.longitude,
                    span.elevation_m,
                    span.azimuth_deg,
                    abs(span.slope_deg),
                    line.albedo if span.albedo is None else span.albedo,
                    line.wind_factor if span.wind_factor is None else span.wind_factor,
                    span.height_m or line.height_m or np.nan,
                    *line.limits_of(span),
                )
            )
        lines, kind_numbers, *rest = np.array(rows).T.copy()
        return list(kinds), Spans(lines.astype(np.intp), kind_numbers.astype(np.intp), *rest)

    def _limit_by_clearance(self) -> Mask:
        """Lower the spans' limits to those of their clearance, and tell where that binds."""
        hung, binds = self.sags.span, np.zeros(len(self.span_ids), bool)
        binds[hung] = self.sags.limit < self.spans.limit[hung]
        for limits in (self.spans.limit, self.spans.emergency_limit):
            limits[hung] = np.minimum(limits[hung], self.sags.limit)
        return binds

    def _zones(self) -> Zones:
        stations, has_own = self.reach.stations, self.reach.distance[:, 0] == 0
        opens = np.r_[True, np.diff(np.c_[self.spans.line, stations, has_own], axis=0).any(axis=1)]
        of_span = np.cumsum(opens) - 1
        return Zones(
            self.spans.line[opens],
            stations[opens],
            has_own[opens],
            of_span,
            of_span[self.span_bounds[:-1]],
        )

    def _span_static_ratings(self) -> Amps:
        ratings, across = self.static.declared_rating[:, self.spans.line], np.asarray(np.pi / 2)
        for solver, members in self.groups:
            spans = take(self.spans, members)
            for season, row in enumerate(ratings):
                air, wind, sun, declared = take(self.static, (season, spans.line))
                exposure = Exposure(air, wind, across, sun, spans.elevation, spans.slope)
                computed = solver.rating(self.heat_balance(solver, members, exposure), spans.limit)
                # A declared rating may date from before the survey.
                declared = np.where(
                    self.by_clearance[members], np.minimum(declared, computed), declared
                )
                row[members] = np.where(np.isnan(declared), computed, declared)
        return ratings


def _alike(present: Amps, stored: Amps, tolerance: float) -> Mask:
    stored = np.atleast_2d(stored)
    return np.asarray(np.isclose(present[: len(stored)], stored, rtol=tolerance).all(axis=0))


def _groups(solvers: list[Solver], kind_of_span: Indices) -> list[Group]:
    """Kinds without a heating curve of their own share their method's group."""
    kinds: dict[Method | Solver, list[int]] = {}
    for kind, solver in enumerate(solvers):
        kinds.setdefault(solver if solver.heating else solver.method, []).append(kind)
    return [
        Group(solvers[alike[0]], np.flatnonzero(np.isin(kind_of_span, alike)))
        for alike in kinds.values()
    ]


def _stack(records: list[Any]) -> Any:
    """Named tuples of scalars as one of arrays. A value that all share stays a scalar."""
    if isinstance(records[0], tuple):
        return type(records[0])(*(_stack(list(column)) for column in zip(*records, strict=True)))
    values = np.array(records)
    return np.asarray(values[0]) if (values == values[0]).all() else values


def _static_conditions(lines: list[Line]) -> StaticConditions:
    most = max(len(line.seasons) for line in lines)
    table = [
        [
            (s.air_temperature_c, s.wind_speed_ms, s.incident_irradiance_wm2, s.rating_a or np.nan)
            for s in (line.seasons + line.seasons[-1:] * most)[:most]
        ]
        for line in lines
    ]
    return StaticConditions(*np.array(table).T)


def _seasons_by_month(grid: Grid, spans_rating: Amps, static: StaticConditions) -> Indices:
    """Return each month's season, as months by lines.

    A month that is in no season takes the one with the lowest rating. Where the spans do not
    decide that, it is the warmest, in which the other elements carry least.
    """
    given = np.array([grid.seasons_by_month(line) for line in grid.lines], dtype=float).T
    lowest = np.lexsort((-static.air_temperature, spans_rating), axis=0)[0]
    return np.where(np.isnan(given), lowest, given).astype(np.intp)
