"""How safe a rating is away from the stations, measured by leaving each out in turn.

A trial line stands at each station. It is rated on the other stations' weather, and held at that
rating in the weather that its own station measured.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel, Field

from spanwatch.base.array_types import Amps, Indices, Kilometres, Mask, Times
from spanwatch.base.arrays import take
from spanwatch.base.quantities import Quantity
from spanwatch.base.times import MINUTE
from spanwatch.engine.results import Basis
from spanwatch.engine.rows import gain_percent
from spanwatch.feeds.readings import Reading
from spanwatch.grid.geometry import kilometres_between
from spanwatch.grid.network import Network
from spanwatch.grid.schema.grid import Station
from spanwatch.grid.schema.lines import Line, Span
from spanwatch.studies.holding import Held, HeldFigures, held_figures, hold, weather_of
from spanwatch.studies.replay import Replay

_BEARINGS = 0, 45, 90, 135
# A conductor has forgotten a gap in either station's readings after this long.
_SETTLES_IN = 30 * MINUTE
_RATINGS = "away", "at_station", "static"
_NOT_PROVED = (
    " Elsewhere the rating has a margin for distance, which these files cannot test: a line's"
    " temperatures above are calculated in the stations' weather, not in its own."
)


class Trial(BaseModel):
    gain_percent: float = Field(description="Over static.")
    held_at_rating: HeldFigures


class Comparison(BaseModel):
    """Three ratings, each held in the weather of the station that is left out."""

    cycles: int
    away: Trial = Field(description="Rated on the other stations.")
    at_station: Trial
    static: Trial


class LeftOut(Comparison):
    id: str
    nearest_km: float
    like_line: str = Field(description="Whose conductor, limit and static rating its trial has.")


class AwayFigures(BaseModel):
    note: str
    overall: Comparison | None = None
    stations: list[LeftOut] = []


class _Target(NamedTuple):
    station: Station
    nearest_km: float
    line: Line  # of the span nearest to it
    span: Span


class LeaveOut:
    def __init__(self, network: Network, readings: Sequence[Reading], times: Times) -> None:
        self._grid, self._readings, self._times = network.grid, weather_of(readings), times
        heard = {r.source for r in self._readings if r.quantity is Quantity.WIND_SPEED}
        self._anemometers = np.array(sorted(network.station_index[name] for name in heard), int)
        self._targets = _targets(network, self._anemometers)
        self.cycles = 2 * times.size * bool(self._targets)

    def run(self, advance: Callable[[int], None]) -> AwayFigures:
        if not self._targets:
            return AwayFigures(note=self._why_not())
        count, ratings, dynamic = len(self._targets), [], []
        for outcome in Replay.at(self._times, self._network(_RATINGS[:2]), self._readings).run():
            lines = outcome.lines
            ratings.append(np.hstack([lines.continuous, lines.static[:, :count]], dtype=np.float32))
            dynamic.append(lines.basis[:, :count] == Basis.DYNAMIC)
            advance(outcome.times.size)
        amps, own = np.concatenate(ratings), self._network(_RATINGS, all_at_station=True)
        held = hold(own, self._readings, self._times, amps, advance)
        counted = self._settled(np.concatenate(dynamic) & held.measured[:, :count])
        if not counted.any():
            return AwayFigures(
                note="No two stations in reach measured air, wind and direction at the same time,"
                " so these figures hold only at the stations." + _NOT_PROVED
            )
        return AwayFigures(
            note="A line of four bearings stood at each station, and was rated on the others.",
            overall=_compare(amps, held, counted),
            stations=[
                LeftOut(
                    id=target.station.id,
                    nearest_km=round(target.nearest_km, 2),
                    like_line=target.line.id,
                    **vars(_compare(amps, held, counted & (np.arange(count) == number))),
                )
                for number, target in enumerate(self._targets)
                if counted[:, number].any()
            ],
        )

    def _why_not(self) -> str:
        if not any(line.all_spans and line.basis == "dynamic" for line in self._grid.lines):
            return "No line is rated on wind, so no station was left out."
        if not self._anemometers.size:
            return "No file gives wind, so no station was left out."
        if self._anemometers.size == 1:
            name = self._grid.stations[self._anemometers[0]].id
            return (
                f"Only {name} measures wind, so these figures hold only at that station."
                + _NOT_PROVED
            )
        reach = self._grid.rating.station_distance_km
        return (
            f"No two stations that measure wind are within {reach:g} km, so these figures hold"
            " only at the stations." + _NOT_PROVED
        )

    def _network(self, kinds: Sequence[str], all_at_station: bool = False) -> Network:
        """A trial line for each kind of rating and each station, in that order."""
        lines, left_out = [], {}
        for kind in kinds:
            for target in self._targets:
                away = kind == "away" and not all_at_station
                lines.append(_trial_line(f"{kind}/{target.station.id}", target, away))
                if away:
                    left_out[lines[-1].id] = target.station.id
        return Network(self._grid.model_copy(update={"lines": lines}), (), "trial", left_out)

    def _settled(self, good: Mask) -> Mask:
        times = self._times[:, None]
        last_bad = np.maximum.accumulate(np.where(good, times[0], times))
        settled: Mask = good & (times - last_bad > _SETTLES_IN)
        return settled


def _targets(network: Network, anemometers: Indices) -> list[_Target]:
    """The stations that have another in reach."""
    grid, sites = network.grid, network.stations.vector[anemometers]
    spans = np.flatnonzero((network.has_spans & network.credits_wind)[network.spans.line])
    found = []
    for number, site in zip(anemometers.tolist(), sites, strict=True):
        apart: Kilometres = np.sort(np.r_[kilometres_between(sites, site), np.inf])
        if spans.size and apart[1] <= grid.rating.station_distance_km:
            span = int(spans[(network.span_vectors[spans] @ site).argmax()])
            owner = network.spans.line[span]
            line, position = grid.lines[owner], span - network.span_bounds[owner]
            found.append(_Target(grid.stations[number], apart[1], line, line.all_spans[position]))
    return found


def _trial_line(name: str, target: _Target, away: bool) -> Line:
    """It hangs at the anemometer's height, so that the station's wind is truly its own."""
    station, _, like, span = target
    place = {"latitude": station.latitude, "longitude": station.longitude}
    place["elevation_m"] = span.elevation_m if station.elevation_m is None else station.elevation_m
    return Line(
        id="trial",
        voltage_kv=like.voltage_kv,
        conductor=span.conductor or like.conductor,
        bundle=span.bundle or like.bundle,
        max_temperature_c=like.limits_of(span)[0],
        albedo=like.albedo,
        height_m=station.anemometer_height_m,
        representative_station=None if away else station.id,
        spans=[Span(id=f"s{b}", azimuth_deg=b, **place) for b in _BEARINGS],
        **like.method._asdict(),
    ).model_copy(update={"id": name, "static": like.static})


def _compare(amps: Amps, held: Held, counted: Mask) -> Comparison:
    """`counted` is cycles by stations, and the others have those for each kind of rating."""
    cycle, station = np.nonzero(counted)
    columns = {kind: (cycle, station + n * counted.shape[1]) for n, kind in enumerate(_RATINGS)}
    static = amps[columns["static"]].sum(dtype=float)
    trials = {
        kind: Trial(
            gain_percent=gain_percent(amps[own].sum(dtype=float), static),
            held_at_rating=held_figures(take(held, own)),
        )
        for kind, own in columns.items()
    }
    return Comparison(cycles=cycle.size, **trials)
