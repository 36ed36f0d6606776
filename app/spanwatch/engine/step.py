"""The one step that the live service, replay and backtests all take."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from spanwatch.base.array_types import Times
from spanwatch.base.arrays import blocks
from spanwatch.engine.ageing import AgeingStage
from spanwatch.engine.alarms.stage import AlarmStage
from spanwatch.engine.elements.busbars import BusbarStage
from spanwatch.engine.elements.cables import CableStage
from spanwatch.engine.elements.stage import ElementStage
from spanwatch.engine.hours import HourStage
from spanwatch.engine.outcome import Outcome
from spanwatch.engine.rating.circuit import CircuitStage
from spanwatch.engine.rating.line_heat import LineHeatStage
from spanwatch.engine.rating.loss_caps import LossCapStage
from spanwatch.engine.rating.overrides import Override, OverridesGiven, OverrideStage
from spanwatch.engine.rating.overshoot.cost import OvershootCostStage
from spanwatch.engine.rating.overshoot.stage import OvershootStage
from spanwatch.engine.rating.stage import SpanRatingStage
from spanwatch.engine.sensors.copies import COPIES
from spanwatch.engine.sensors.stage import SensorStage
from spanwatch.engine.stage import (
    ALL_OF_THE_SERVICE,
    Clock,
    Outputs,
    Setup,
    Stage,
    State,
    Step,
    started_state,
)
from spanwatch.engine.tracking.stage import TrackingStage
from spanwatch.engine.tracking.timeline import LONGEST_PIECE_MS
from spanwatch.engine.trust.checks.coldest import ForecastAir
from spanwatch.engine.trust.stage import AnyReadings, Arrivals, TrustStage
from spanwatch.grid.network import Network

# Each stage uses the results of those before it.
STAGES: list[type[Stage[Any]]] = [
    TrustStage,  # Which readings are believed, and what does each site go by?
    TrackingStage,  # How hot is each span?
    SensorStage,  # What do the sensors on the conductors correct?
    SpanRatingStage,  # What can each span carry, with a margin?
    OvershootStage,  # And how much of that, if the wind stops?
    ElementStage,  # What can the cables, busbars and equipment carry?
    BusbarStage,  # How hot are the busbars?
    CableStage,  # How hot are the cables, and what does that leave for an emergency?
    CircuitStage,  # What can each whole circuit carry?
    LineHeatStage,  # Which of its elements is nearest its limit?
    OvershootCostStage,  # What does the overshoot limit take from it?
    LossCapStage,  # No rating rises while an input is lost.
    OverrideStage,  # An operator has the last word.
    AlarmStage,  # What rises, and what clears?
    HourStage,  # What should the forecaster learn of this hour?
    AgeingStage,  # What has heat cost each span?
]

# These bound the memory that a step takes.
_MOST_SPAN_CYCLES_A_STEP = 100_000
_MOST_CYCLES_A_STEP = 4 * 1440


class Engine:
    """The stages of one grid. It holds no state, and reads no clock."""

    def __init__(
        self,
        network: Network,
        outputs: Outputs = ALL_OF_THE_SERVICE,
        longest_piece_ms: int = LONGEST_PIECE_MS,
    ) -> None:
        """Build the stages. Between cycles, the sun moves on after `longest_piece_ms` at most."""
        self.network = network
        self.setup = Setup(network, outputs, longest_piece_ms)
        self.series = self.setup.series
        self.stages = [stage(self.setup) for stage in STAGES]

    def start(self, first_cycle: int) -> State:
        """Return a state that knows nothing. It begins early, to take in earlier readings."""
        beginning = first_cycle - self.setup.rewind_limit_ms - 1
        return started_state(self.stages, Clock(first_cycle, checkpoints=np.array([beginning])))

    def after_a_gap(self, old: State, new: State) -> State:
        """Return a new state, with only what still holds of one that is too old to go on from."""
        for stage in self.stages:
            kept = stage.after_a_gap(new.of(type(stage)), old.of(type(stage)))
            new = new.replacing(type(stage), kept)
        return new

    def batches(self, times: Times) -> Iterator[Times]:
        """Yield the times of some cycles in runs that are short enough for one step."""
        spans = len(self.network.span_ids) + COPIES * self.network.sensors.span.size
        length = int(np.clip(_MOST_SPAN_CYCLES_A_STEP // spans, 1, _MOST_CYCLES_A_STEP))
        for block in blocks(times.size, length):
            yield times[block]

    def step(
        self,
        state: State,
        readings: AnyReadings,
        times: Times,
        overrides: Sequence[Override] = (),
        forecast_air: ForecastAir | None = None,
    ) -> tuple[State, Outcome]:
        """Return the state after a cycle at each of these times, and what those cycles found.

        The times rise from the state's, which is not changed. A cycle uses no reading stamped after
        it. Such readings are kept for later cycles, so many times at once give what they would one
        by one. `forecast_air` serves only to check the thermometers.
        """
        if not (np.diff(times, prepend=state.time) > 0).all():
            raise ValueError("cycle times must rise from the state's time")
        step = Step(state.clock, times)
        step.put(Arrivals(readings, forecast_air), OverridesGiven(overrides))

        by_stage = dict(state.by_stage)
        for stage in self.stages:
            if stage.is_needed():
                by_stage[type(stage)] = stage.step(by_stage[type(stage)], step)
        return State(step.get(Clock), by_stage), Outcome(step)
