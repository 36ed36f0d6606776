"""Trial lines, which stand at stations so that their true weather is known."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps, Indices, Kilometres, Mask
from spanwatch.base.arrays import take
from spanwatch.base.quantities import Quantity
from spanwatch.base.times import MINUTE
from spanwatch.engine.results import Basis, Flag
from spanwatch.engine.stage import RATINGS_ALONE
from spanwatch.grid.geometry import kilometres_between
from spanwatch.grid.network import Network
from spanwatch.grid.schema.grid import Grid, Station
from spanwatch.grid.schema.lines import Line, Span
from spanwatch.studies.backtest.holding import Held, Holding
from spanwatch.studies.backtest.parts import grid_with
from spanwatch.studies.backtest.stepping import Stepper, StudyStep
from spanwatch.studies.backtest.tallies import HeldTally
from spanwatch.studies.replay import Playback

BEARINGS = 0, 45, 90, 135
# A conductor has forgotten a gap in either station's readings after this long.
_SETTLES_IN = 30 * MINUTE
_GUESSES = Flag.WIND_DIRECTION_MISSING | Flag.LAST_READING_HELD


class Target(NamedTuple):
    """A station to leave out, with the real span that its trial line is modelled on."""

    station: Station
    nearest_km: float
    line: Line
    span: Span


class TrialPairs:
    """Two like lines at each target: one rated away from its station, and one rated there.

    The second is tracked in the station's own weather, so it shows how hot any rating makes it.
    """

    def __init__(
        self,
        grid: Grid,
        playback: Playback,
        targets: Sequence[Target],
        bearings: Sequence[Sequence[int]],
        left_out: Sequence[Sequence[str]],
    ) -> None:
        """Each target has its spans' `bearings`, and the stations that it is rated without."""
        away_lines = []
        there_lines = []
        without: dict[str, Sequence[str]] = {}
        for target, own_bearings, names in zip(targets, bearings, left_out, strict=True):
            away_lines.append(_trial_line(grid, target, own_bearings, is_away=True))
            there_lines.append(_trial_line(grid, target, own_bearings, is_away=False))
            without[away_lines[-1].id] = names
        trial_grid = grid_with(grid, away_lines + there_lines)
        self.network = Network(trial_grid, version="trial", left_out=without)
        self.count = len(targets)
        self.first_cycle = playback.first
        # These choose the lines of each kind.
        self.away = slice(0, len(targets))
        self.there = slice(len(targets), None)
        there_spans = np.flatnonzero(self.network.spans.line >= len(targets))
        self.stepper = Stepper(
            self.network, playback, RATINGS_ALONE._replace(quality=True), there_spans
        )
        self._last_gap = np.full(len(targets), playback.first)

    def counted(self, step: StudyStep) -> Mask:
        """Return, as cycles by targets, where both lines have had measured weather for a while.

        Call it once for each step, in order.
        """
        away_is_dynamic = step.outcome.lines.basis[:, self.away] == Basis.DYNAMIC
        good = away_is_dynamic & is_measured(step)[:, self.there]
        times = step.times[:, None]
        last_gap = np.maximum.accumulate(np.where(good, self._last_gap, times))
        self._last_gap = last_gap[-1]
        counted: Mask = good & (times - last_gap > _SETTLES_IN)
        return counted


class TrialRating:
    """One way of rating the trial lines, with its totals and how hot it made each of them."""

    def __init__(self, pairs: TrialPairs) -> None:
        """Begin with no cycle counted."""
        self._there = pairs.there
        self._holding = Holding(pairs.network, pairs.first_cycle)
        self.tally = HeldTally(pairs.count)
        self.summed_a = np.zeros(pairs.count)  # over the cycles that count

    def hold(self, step: StudyStep, rating_a: Amps, counted: Mask) -> Held:
        """Return how hot the lines get in their stations' weather, and count that.

        The arguments and the result are cycles by targets.
        """
        for_both_lines = np.tile(rating_a, 2)
        held = self._holding.hold(step, for_both_lines)
        held = take(held, (..., self._there))
        self.tally.add(held, counted)
        self.summed_a += (rating_a * counted).sum(axis=0)
        return held


def anemometers_of(network: Network, playback: Playback) -> Indices:
    """Return the stations whose files have a wind speed."""
    heard = playback.recording.sources_of(Quantity.WIND_SPEED)
    return np.array(sorted(network.station_index[name] for name in heard), int)


def targets_of(network: Network, anemometers: Indices) -> list[Target]:
    """Return those of the anemometers that have another in reach."""
    grid = network.grid
    sites = network.stations.vector[anemometers]
    spans = np.flatnonzero((network.has_spans & network.credits_wind)[network.spans.line])
    found = []
    for number, site in zip(anemometers.tolist(), sites, strict=True):
        apart: Kilometres = np.sort(np.r_[kilometres_between(sites, site), np.inf])
        nearest_km = apart[1]  # the first is the station itself
        if spans.size and nearest_km <= grid.rating.station_distance_km:
            nearest_span = int(spans[(network.span_vectors[spans] @ site).argmax()])
            owner = network.spans.line[nearest_span]
            line = grid.lines[owner]
            span = line.all_spans[nearest_span - network.span_bounds[owner]]
            found.append(Target(grid.stations[number], nearest_km, line, span))
    return found


def is_measured(step: StudyStep) -> Mask:
    """Return, as cycles by lines, where air, wind and direction were measured and nothing held."""
    lines = step.outcome.lines
    measured: Mask = (lines.basis == Basis.DYNAMIC) & ~_GUESSES.is_in(lines.flags)
    return measured


def _trial_line(grid: Grid, target: Target, bearings: Sequence[int], is_away: bool) -> Line:
    """Return a line at the target, at the anemometer's height so that its wind is the station's."""
    station = target.station
    like = target.line
    span = target.span
    place = {"latitude": station.latitude, "longitude": station.longitude}
    place["elevation_m"] = span.elevation_m if station.elevation_m is None else station.elevation_m
    line = Line(
        id="trial",
        voltage_kv=like.voltage_kv,
        conductor=span.conductor or like.conductor,
        bundle=span.bundle or like.bundle,
        max_temperature_c=like.limits_of(span)[0],
        albedo=like.albedo,
        height_m=station.anemometer_height_m,
        terrain=span.terrain or like.terrain,
        overshoot_limit_k=grid.overshoot_limit_of(like),
        representative_station=None if is_away else station.id,
        spans=[Span(id=f"s{bearing}", azimuth_deg=bearing, **place) for bearing in bearings],
        **like.method._asdict(),
    )
    name = f"{'away' if is_away else 'there'}/{station.id}"
    return line.model_copy(update={"id": name, "static": like.static})
