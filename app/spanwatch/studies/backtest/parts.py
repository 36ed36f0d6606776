"""Some of a grid's lines, with all that a backtest has found of them so far."""

from collections.abc import Collection, Sequence
from math import ceil
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Indices, Times
from spanwatch.base.arrays import concatenated
from spanwatch.engine.results import Basis
from spanwatch.engine.stage import RATINGS_ALONE
from spanwatch.engine.trust.stage import Trusted
from spanwatch.feeds.forecasts.samples import PointForecast
from spanwatch.grid.network import Network
from spanwatch.grid.schema.grid import Grid
from spanwatch.grid.schema.lines import Line
from spanwatch.studies.backtest.forecasting import ForecastTrial, Schedule
from spanwatch.studies.backtest.holding import Holding
from spanwatch.studies.backtest.stepping import Stepper
from spanwatch.studies.backtest.stretches import Stretch
from spanwatch.studies.backtest.tallies import HeldTally, Hourly, LoadTally, RatingTally, hourly
from spanwatch.studies.replay import Playback
from spanwatch.studies.siting import Samples, samples_of

# A part of this size keeps its arrays in the processor's cache. A smaller costs more for each span.
_USUAL_SPANS = 1250
# Less work than this is not worth a worker of its own.
_FEWEST_SPAN_CYCLES = 500_000


class Work(NamedTuple):
    stretch: Stretch
    forecasts: Sequence[PointForecast]  # those issued in it
    sampled: Times  # the cycles to keep whole


class Output(NamedTuple):
    """What a part gives for one stretch."""

    hourly: Hourly
    samples: Samples


def split(network: Network, cycles: int, workers: int) -> list[Indices]:
    """Return runs of lines of about one size, enough for every worker if there is much to do."""
    spans = len(network.span_ids)
    fewest = ceil(spans / _USUAL_SPANS)
    for_every_worker = ceil(fewest / workers) * workers
    worth_having = spans * cycles // _FEWEST_SPAN_CYCLES
    count = max(min(for_every_worker, worth_having), fewest)

    middle_span = (network.span_bounds[:-1] + network.span_bounds[1:]) / 2
    part_of_line = middle_span * count // spans
    runs = [np.flatnonzero(part_of_line == part) for part in np.unique(part_of_line)]
    # Lines of one solver side by side make a block that needs no gathering.
    solver_of_line = network.solvers.group_of_span[network.span_bounds[:-1]]
    return [run[np.argsort(solver_of_line[run], kind="stable")] for run in runs]


def grid_with(grid: Grid, lines: list[Line], sensor_ids: Collection[str] = ()) -> Grid:
    """Return the grid with these lines and sensors, and without what a backtest has no use for."""
    return grid.model_copy(
        update={
            "lines": lines,
            "sensors": [sensor for sensor in grid.sensors if sensor.id in sensor_ids],
            "rtus": [],
            "rating": grid.rating.model_copy(update={"emergency_minutes": []}),
        }
    )


class Part:
    def __init__(self, grid: Grid, lines: Indices, playback: Playback, schedule: Schedule) -> None:
        """Begin the study of these lines, with those of their sensors that were recorded."""
        own_lines = [grid.lines[number] for number in lines]
        network = Network(grid_with(grid, own_lines, playback.recorded_sensors), version="part")
        self.network = network
        self.interval = playback.interval
        self.forecasting = ForecastTrial(network, schedule)
        self.ratings = RatingTally(network)
        self.loads = LoadTally(lines.size)
        self.at_rating = HeldTally(lines.size)
        self.at_static = HeldTally(lines.size)

        outputs = RATINGS_ALONE._replace(hours=schedule.every_hours > 0)
        self._stepper = Stepper(network, playback, outputs)
        self._held_at_rating = Holding(network, playback.first)
        self._held_at_static = Holding(network, playback.first)

    def advance(self, work: Work) -> Output:
        """Return the next stretch's hourly ratings and samples, and add it to the totals."""
        self.forecasting.expect(work.forecasts)
        ratings_a = []
        samples = []
        for step in self._stepper.steps(work.stretch):
            outcome = step.outcome
            lines = outcome.lines
            self.ratings.add(step.times, lines)
            self.loads.add(lines, outcome.get(Trusted).loads.is_measured)

            # Without weather the conductor is tracked in static conditions, which proves nothing.
            has_weather = lines.basis != Basis.STATIC
            self.at_rating.add(self._held_at_rating.hold(step, lines.continuous_a), has_weather)
            self.at_static.add(self._held_at_static.hold(step, lines.static_a), has_weather)

            self.forecasting.add(outcome)
            ratings_a.append(lines.continuous_a)
            samples.append(samples_of(self.network, outcome, np.isin(step.times, work.sampled)))
        lowest = hourly(work.stretch.times, self.interval, np.concatenate(ratings_a))
        return Output(lowest, concatenated(samples))
