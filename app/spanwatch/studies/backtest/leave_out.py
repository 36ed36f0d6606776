"""How safe a rating is away from the stations, measured by leaving each out in turn.

A trial line stands at each station. It is rated on the other stations' weather, and held at that
rating in the weather that its own station measured.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Indices, Kilometres, Mask
from spanwatch.base.arrays import blocks, take
from spanwatch.base.quantities import Quantity
from spanwatch.base.times import MINUTE
from spanwatch.engine.results import Basis, Flag
from spanwatch.engine.rows import gain_percent
from spanwatch.engine.trust.troubles import Troubles, flags_of
from spanwatch.grid.geometry import kilometres_between
from spanwatch.grid.network import Network
from spanwatch.grid.schema.grid import Grid, Station
from spanwatch.grid.schema.lines import Line, Span
from spanwatch.studies.backtest.figures import AwayFigures, Comparison, LeftOut, Trial, held_figures
from spanwatch.studies.backtest.holding import Holding
from spanwatch.studies.backtest.parts import Work, grid_with
from spanwatch.studies.backtest.stepping import Step, Stepper
from spanwatch.studies.backtest.tallies import HeldTally
from spanwatch.studies.replay import Playback

_BEARINGS = 0, 45, 90, 135
# A conductor has forgotten a gap in either station's readings after this long.
_SETTLES_IN = 30 * MINUTE
_RATINGS = "away", "at_station", "static"
_GUESSES = Flag.WIND_DIRECTION_MISSING | Flag.LAST_READING_HELD
_MOST_TARGETS_A_PART = 100
_NOT_PROVED = (
    " Elsewhere the rating has a margin for distance, which these files cannot test: a line's"
    " temperatures above are calculated in the stations' weather, not in its own."
)


class _Target(NamedTuple):
    station: Station
    nearest_km: float
    line: Line  # of the span nearest to it
    span: Span


class TrialPart:
    """Some of the stations, each with a line that is rated away and one that is rated there."""

    def __init__(self, grid: Grid, targets: list[_Target], playback: Playback) -> None:
        self.targets, count = targets, len(targets)
        away = [_trial_line(f"away/{each.station.id}", each, True) for each in targets]
        there = [_trial_line(f"there/{each.station.id}", each, False) for each in targets]
        left_out = {line.id: each.station.id for line, each in zip(away, targets, strict=True)}
        self.network = Network(grid_with(grid, away + there), (), "trial", left_out)
        self._stepper = Stepper(self.network, playback)
        self._holdings = [Holding(self.network, playback.first) for _ in _RATINGS]
        self._last_gap = np.full(count, playback.first)
        self.held = [HeldTally(count) for _ in _RATINGS]
        self.amps = np.zeros((len(_RATINGS), count))  # summed over the cycles that count

    def advance(self, work: Work) -> None:
        away, there = slice(len(self.targets)), slice(len(self.targets), None)
        for step in self._stepper.steps(work.stretch):
            lines, counted = step.rated.lines, self._counted(step, away, there)
            ratings = lines.continuous[:, away], lines.continuous[:, there], lines.static[:, there]
            for holding, tally, amps in zip(self._holdings, self.held, ratings, strict=True):
                held = holding.hold(step.times, step.pieces, step.around, np.tile(amps, 2))
                tally.add(take(held, (..., there)), counted)
            self.amps += (np.array(ratings) * counted).sum(axis=1)

    def _counted(self, step: Step, away: slice, there: slice) -> Mask:
        """Where both have had their weather measured for a while."""
        good = (step.rated.lines.basis[:, away] == Basis.DYNAMIC) & is_measured(step)[:, there]
        times = step.times[:, None]
        last_gap = np.maximum.accumulate(np.where(good, self._last_gap, times))
        self._last_gap = last_gap[-1]
        counted: Mask = good & (times - last_gap > _SETTLES_IN)
        return counted


def is_measured(step: Step) -> Mask:
    """Cycles by lines: whether each had its air, wind and direction measured, and nothing held."""
    nothing = np.empty(0, int)
    flags = flags_of(step.evidence, step.belief, Troubles(nothing, nothing, nothing, nothing > 0))
    measured: Mask = (step.rated.lines.basis == Basis.DYNAMIC) & (flags & _GUESSES == 0)
    return measured


def trial_parts(network: Network, playback: Playback) -> list[TrialPart]:
    targets = _targets(network, _anemometers(network, playback))
    runs = blocks(len(targets), _MOST_TARGETS_A_PART)
    return [TrialPart(network.grid, targets[run], playback) for run in runs]


def away_figures(network: Network, playback: Playback, parts: Sequence[TrialPart]) -> AwayFigures:
    if not parts:
        return AwayFigures(note=_why_not(network.grid, _anemometers(network, playback)))
    places = [(p, n) for p in parts for n in np.flatnonzero(p.held[0].cycles).tolist()]
    if not places:
        return AwayFigures(
            note="No two stations in reach measured air, wind and direction at the same time,"
            " so these figures hold only at the stations." + _NOT_PROVED
        )
    return AwayFigures(
        note="A line of four bearings stood at each station, and was rated on the others.",
        overall=_compare(places),
        stations=[
            LeftOut(
                id=part.targets[n].station.id,
                nearest_km=round(part.targets[n].nearest_km, 2),
                like_line=part.targets[n].line.id,
                **vars(_compare([(part, n)])),
            )
            for part, n in places
        ],
    )


def _compare(places: list[tuple[TrialPart, int]]) -> Comparison:
    amps = np.sum([part.amps[:, n] for part, n in places], axis=0)
    trials = {
        name: Trial(
            gain_percent=gain_percent(amps[kind], amps[-1]),
            held_at_rating=held_figures([(part.held[kind], n) for part, n in places]),
        )
        for kind, name in enumerate(_RATINGS)
    }
    return Comparison(cycles=sum(int(part.held[0].cycles[n]) for part, n in places), **trials)


def _anemometers(network: Network, playback: Playback) -> Indices:
    heard = playback.recording.sources_of(Quantity.WIND_SPEED)
    return np.array(sorted(network.station_index[name] for name in heard), int)


def _why_not(grid: Grid, anemometers: Indices) -> str:
    if not any(line.all_spans and line.basis == "dynamic" for line in grid.lines):
        return "No line is rated on wind, so no station was left out."
    if not anemometers.size:
        return "No file gives wind, so no station was left out."
    if anemometers.size == 1:
        name = grid.stations[anemometers[0]].id
        return (
            f"Only {name} measures wind, so these figures hold only at that station." + _NOT_PROVED
        )
    reach = grid.rating.station_distance_km
    return (
        f"No two stations that measure wind are within {reach:g} km, so these figures hold"
        " only at the stations." + _NOT_PROVED
    )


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
