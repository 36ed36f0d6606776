"""How safe a rating is away from the stations, measured by leaving each out in turn.

A trial line stands at each station. It is rated on the other stations' weather, and held at that
rating in the weather that its own station measured.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from spanwatch.base.array_types import Indices
from spanwatch.base.arrays import blocks
from spanwatch.engine.rows import gain_percent
from spanwatch.grid.network import Network
from spanwatch.grid.schema.grid import Grid
from spanwatch.studies.backtest.figures import AwayFigures, Comparison, LeftOut, Trial, held_figures
from spanwatch.studies.backtest.long_line import LongLinePart, long_line_parts
from spanwatch.studies.backtest.margin_trial import OtherMargins, margin_figures
from spanwatch.studies.backtest.parts import Work
from spanwatch.studies.backtest.trial_lines import (
    BEARINGS,
    Target,
    TrialPairs,
    TrialRating,
    anemometers_of,
    targets_of,
)
from spanwatch.studies.replay import Playback

_MOST_TARGETS_A_PART = 100
_NOT_PROVED = (
    " Elsewhere the rating has a margin for distance, which these files cannot test: a line's"
    " temperatures above are calculated in the stations' weather, not in its own."
)


class TrialPart:
    """Some of the stations, each of which is left out by itself."""

    def __init__(self, grid: Grid, targets: list[Target], playback: Playback) -> None:
        """Stand a pair of trial lines at each target."""
        self.targets = targets
        left_out = [[target.station.id] for target in targets]
        self._pairs = TrialPairs(grid, playback, targets, [BEARINGS] * len(targets), left_out)
        self.network = self._pairs.network
        self.away = TrialRating(self._pairs)
        self.at_station = TrialRating(self._pairs)
        self.static = TrialRating(self._pairs)
        self.other_margins = OtherMargins(self._pairs)

    def advance(self, work: Work) -> None:
        """Hold the trial lines through the next stretch, under each way of rating them."""
        pairs = self._pairs
        for step in pairs.stepper.steps(work.stretch):
            lines = step.outcome.lines
            counted = pairs.counted(step)
            self.away.hold(step, lines.continuous_a[:, pairs.away], counted)
            self.at_station.hold(step, lines.continuous_a[:, pairs.there], counted)
            self.static.hold(step, lines.static_a[:, pairs.there], counted)
            self.other_margins.hold(step, counted)


AnyTrial: TypeAlias = TrialPart | LongLinePart


class _Place(NamedTuple):
    """Where a left-out station's totals are."""

    part: TrialPart
    target: int  # its number there


def trial_parts(network: Network, playback: Playback) -> list[AnyTrial]:
    """Return the trials that the files allow, in parts that a worker can take."""
    targets = targets_of(network, anemometers_of(network, playback))
    runs = blocks(len(targets), _MOST_TARGETS_A_PART)
    one_by_one = [TrialPart(network.grid, targets[run], playback) for run in runs]
    return [*one_by_one, *long_line_parts(network, targets, playback)]


def away_figures(network: Network, playback: Playback, trials: Sequence[AnyTrial]) -> AwayFigures:
    """Return what the finished trials found, or a note that says why there were none."""
    parts = [trial for trial in trials if isinstance(trial, TrialPart)]
    if not parts:
        return AwayFigures(note=_why_not(network.grid, anemometers_of(network, playback)))
    places = [
        _Place(part, target)
        for part in parts
        for target in np.flatnonzero(part.away.tally.cycles).tolist()
    ]
    if not places:
        return AwayFigures(
            note="No two stations in reach measured air, wind and direction at the same time,"
            " so these figures hold only at the stations." + _NOT_PROVED
        )
    overall = _compare(places)
    other_margins = {
        margin: _trial(places, [part.other_margins.ratings[margin] for part, _ in places])
        for margin in parts[0].other_margins.ratings
    }
    long_lines = (trial.figures() for trial in trials if isinstance(trial, LongLinePart))
    return AwayFigures(
        note="A line of four bearings stood at each station, and was rated on the others.",
        overall=overall,
        stations=[
            LeftOut(
                id=part.targets[n].station.id,
                nearest_km=round(part.targets[n].nearest_km, 2),
                like_line=part.targets[n].line.id,
                **vars(_compare([_Place(part, n)])),
            )
            for part, n in places
        ],
        distance_margin=margin_figures(network.grid.rating, overall.away, other_margins),
        long_line=next(long_lines, None),
    )


def _compare(places: list[_Place]) -> Comparison:
    """Return the figures of these targets together."""
    parts = [part for part, _ in places]
    return Comparison(
        cycles=sum(int(part.away.tally.cycles[n]) for part, n in places),
        away=_trial(places, [part.away for part in parts]),
        at_station=_trial(places, [part.at_station for part in parts]),
        static=_trial(places, [part.static for part in parts]),
    )


def _trial(places: list[_Place], ratings: list[TrialRating]) -> Trial:
    """Return the gain and the safety of one way of rating, over several left-out stations.

    Each place has its entry in `ratings`, whose totals are by all the targets of its part.
    """
    summed_a = 0.0
    summed_static_a = 0.0
    tallies = []
    for place, rating in zip(places, ratings, strict=True):
        summed_a += rating.summed_a[place.target]
        summed_static_a += place.part.static.summed_a[place.target]
        tallies.append((rating.tally, place.target))
    return Trial(
        gain_percent=gain_percent(summed_a, summed_static_a), held_at_rating=held_figures(tallies)
    )


def _why_not(grid: Grid, anemometers: Indices) -> str:
    """Return why no station could be left out, in a sentence for the user."""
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
