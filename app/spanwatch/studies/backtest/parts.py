"""Some of a grid's lines, with all that a backtest has found of them so far."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Indices, Times
from spanwatch.base.arrays import concatenated
from spanwatch.engine.results import Basis
from spanwatch.feeds.forecasts.samples import PointForecast
from spanwatch.grid.network import Network
from spanwatch.grid.schema.grid import Grid
from spanwatch.grid.schema.lines import Line
from spanwatch.studies.backtest.forecasting import Forecasting, Schedule
from spanwatch.studies.backtest.holding import Holding
from spanwatch.studies.backtest.stepping import Stepper
from spanwatch.studies.backtest.stretches import Stretch
from spanwatch.studies.backtest.tallies import HeldTally, Hourly, LoadTally, RatingTally, hourly
from spanwatch.studies.replay import Playback
from spanwatch.studies.siting import Samples, samples_of

# A part of this size keeps its arrays in the processor's cache. A smaller costs more for each span.
_USUAL_SPANS, _FEWEST_SPAN_CYCLES = 1250, 500_000


class Work(NamedTuple):
    stretch: Stretch
    forecasts: Sequence[PointForecast]  # those issued in it
    sampled: Times  # the cycles to keep whole


class Output(NamedTuple):
    """Of one stretch."""

    hourly: Hourly
    samples: Samples


def split(network: Network, cycles: int, workers: int) -> list[Indices]:
    """Runs of lines of about one size, enough for every worker unless there is little to do."""
    spans = len(network.span_ids)
    count = -(-spans // (_USUAL_SPANS * workers)) * workers
    count = max(min(count, spans * cycles // _FEWEST_SPAN_CYCLES), -(-spans // _USUAL_SPANS))
    middles = (network.span_bounds[:-1] + network.span_bounds[1:]) / 2
    runs = np.split(np.arange(middles.size), np.flatnonzero(np.diff(middles * count // spans)) + 1)
    # Lines of one solver side by side make a block that needs no gathering.
    solver = network.group_of_span[network.span_bounds[:-1]]
    return [run[np.argsort(solver[run], kind="stable")] for run in runs]


def grid_with(grid: Grid, lines: list[Line]) -> Grid:
    """Without what a backtest has no use for."""
    rules = grid.rating.model_copy(update={"emergency_minutes": []})
    return grid.model_copy(update={"lines": lines, "sensors": [], "rtus": [], "rating": rules})


class Part:
    def __init__(self, grid: Grid, lines: Indices, playback: Playback, schedule: Schedule) -> None:
        own = grid_with(grid, [grid.lines[number] for number in lines])
        self.network = network = Network(own, version="part")
        self.interval, self._stepper = playback.interval, Stepper(network, playback)
        self.forecasting = Forecasting(network, schedule)
        self.ratings, self.loads = RatingTally(network), LoadTally(lines.size)
        self.at_rating, self.at_static = HeldTally(lines.size), HeldTally(lines.size)
        self._holdings = [Holding(network, playback.first) for _ in range(2)]

    def advance(self, work: Work) -> Output:
        self.forecasting.expect(work.forecasts)
        ratings, samples = [], []
        for step in self._stepper.steps(work.stretch):
            lines = step.rated.lines
            self.ratings.add(step.times, lines)
            self.loads.add(lines, step.belief.load.measured[:, self.network.zones.first_of_line])
            tested = (self.at_rating, lines.continuous), (self.at_static, lines.static)
            for holding, (tally, amps) in zip(self._holdings, tested, strict=True):
                held = holding.hold(step.times, step.pieces, step.around, amps)
                # Without weather the conductor is tracked in static conditions, which proves
                # nothing.
                tally.add(held, lines.basis != Basis.STATIC)
            self.forecasting.add(step.since, lines)
            ratings.append(lines.continuous)
            samples.append(samples_of(self.network, step.rated, np.isin(step.times, work.sampled)))
        lowest = hourly(work.stretch.times, self.interval, np.concatenate(ratings))
        return Output(lowest, concatenated(samples))
