"""Backtests within the test's own process."""

from contextlib import contextmanager

import numpy as np

from spanwatch.engine.stage import RATINGS_ALONE
from spanwatch.studies.backtest.folder import folder_for
from spanwatch.studies.backtest.forecasting import Schedule
from spanwatch.studies.backtest.stepping import Stepper
from spanwatch.studies.backtest.stretches import Stretches
from spanwatch.studies.backtest.study import Plan, Study
from spanwatch.studies.backtest.workers import on_this_machine
from spanwatch.studies.replay import Playback


def plan_of(network, readings, interval=60_000, steady=None, forecasts=(), warm_up=0, every=1):
    playback = Playback(readings, steady or {}, interval)
    return Plan(network, playback, forecasts, Schedule(playback.first + warm_up, every))


@contextmanager
def study_of(plan):
    with folder_for(plan.identity) as folder, on_this_machine(1) as workers:
        yield Study(plan, folder, workers)


def figures_of(*given, **named):
    with study_of(plan_of(*given, **named)) as study:
        return study.run(lambda _: None)


def ratings_of(network, readings, interval=60_000, steady=None):
    """Cycles by lines: the continuous ratings, the bases and the limiting elements."""
    playback = Playback(readings, steady or {}, interval)
    stepper = Stepper(network, playback, RATINGS_ALONE)
    lines = [step.outcome.lines for s in Stretches(network, playback) for step in stepper.steps(s)]
    return [
        np.concatenate([getattr(each, name) for each in lines])
        for name in ("continuous_a", "basis", "limiting")
    ]
