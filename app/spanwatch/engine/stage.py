"""What a stage of the engine is, and what it is given to work on."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from spanwatch.base.array_types import Times
from spanwatch.base.times import MINUTE
from spanwatch.engine.saving import Identities, NamedArrays, SavedState
from spanwatch.engine.series import SeriesTable
from spanwatch.grid.network import Network

StageState = TypeVar("StageState")
Result = TypeVar("Result")


class Outputs(NamedTuple):
    """What a caller needs besides the ratings. The engine works out nothing that is not needed."""

    temperatures: bool = True  # of every span and element, with their time to the limit
    quality: bool = True  # the flags that say which inputs are lost, doubted or assumed
    costs: bool = True  # what distance and the overshoot limit take from a rating
    alarms: bool = True
    hours: bool = True  # the summaries that forecasts learn from
    ageing: bool = True
    courses: bool = False  # the weather between the cycles, in which a study tries other loads


ALL_OF_THE_SERVICE = Outputs()
RATINGS_ALONE = Outputs(**dict.fromkeys(Outputs._fields, False))


class Setup:
    """What every stage is built from."""

    def __init__(self, network: Network, outputs: Outputs, longest_piece_ms: int) -> None:
        """Note the grid, and add to the outputs whatever those rest on."""
        self.network = network
        self.series = SeriesTable(network)
        self.longest_piece_ms = longest_piece_ms  # in which the sun is taken to stand still

        needs_heat = outputs.alarms or outputs.ageing or bool(network.grid.rating.emergency_minutes)
        self.outputs = outputs._replace(
            temperatures=outputs.temperatures or needs_heat,
            quality=outputs.quality or outputs.alarms,
        )
        # A reading may be this late. A mean also tells of the time before its stamp.
        late_limit_ms = round(network.grid.quality.late_limit_minutes * MINUTE)
        self.rewind_limit_ms = late_limit_ms + int(self.series.timing.average_ms.max())

    @cached_property
    def identities(self) -> Identities:
        """Return the hashes by which a snapshot knows this grid's spans, lines and series."""
        return Identities(self.network, self.series)


class Clock(NamedTuple):
    """How far the engine has come."""

    started: int  # the time of its first cycle ever
    checkpoints: Times  # the recent cycles to which a late reading can send tracking back

    @property
    def time(self) -> int:
        """Return the time of the last cycle."""
        return int(self.checkpoints[-1])

    @property
    def earliest(self) -> int:
        """Return the earliest time that a late reading can still change."""
        return int(self.checkpoints[0])


class Step:
    """Some cycles, with what the stages have found of them so far.

    A stage `put`s its result here, and later stages `get` it by its class. A stage that corrects a
    result puts another of the same class, and never writes into the one that it got.
    """

    def __init__(self, clock: Clock, times: Times) -> None:
        """Begin a step of cycles at these times, which follow the clock's."""
        self.clock = clock
        self.times = times
        # The first cycle ever speaks for one minute.
        cycle_before = max(clock.time, clock.started - MINUTE)
        self.interval_edges = np.append(cycle_before, times)
        self.elapsed_ms = np.diff(self.interval_edges)  # by cycles: since the one before
        self._results: dict[type, Any] = {}

    def put(self, *results: object) -> None:
        """Keep these results for the later stages, each in place of any of its class."""
        for result in results:
            self._results[type(result)] = result

    def get(self, kind: type[Result]) -> Result:
        """Return an earlier stage's result of this class."""
        if kind not in self._results:
            raise LookupError(f"no stage has given its {kind.__name__}; see `Outputs` and `STAGES`")
        result: Result = self._results[kind]
        return result


class Stage(ABC, Generic[StageState]):
    """One job of a step. It alone knows its state, which it starts, steps, saves and restores."""

    def __init__(self, setup: Setup) -> None:
        """Keep the setup. Whatever changes from step to step belongs in the state instead."""
        self.setup = setup
        self.network = setup.network

    def is_needed(self) -> bool:
        """Return whether this grid and these outputs need the stage to step."""
        return True

    @abstractmethod
    def start(self, clock: Clock) -> StageState:
        """Return the state that knows nothing."""

    @abstractmethod
    def step(self, state: StageState, step: Step) -> StageState:
        """Return the state after the step's cycles, and put the stage's results in the step.

        The state that is given is not changed, so a step that fails can be run again.
        """

    @abstractmethod
    def save(self, state: StageState, clock: Clock) -> NamedArrays:
        """Return the state as arrays, unrounded and under names that no other stage uses."""

    def grid_arrays(self) -> NamedArrays:
        """Return any further arrays that `restore` needs, and that change only with the grid."""
        return {}

    @abstractmethod
    def restore(self, state: StageState, saved: SavedState) -> StageState:
        """Return the state with what a snapshot knows, which may be of another grid.

        The state comes from `start`, and may be written into. Where there are several snapshots,
        this is called with each, the oldest first.
        """

    def after_a_gap(self, new: StageState, old: StageState) -> StageState:
        """Return the new state, with whatever of an old one still holds after a long stop."""
        return new


class StatelessStage(Stage[None]):
    """A stage that keeps nothing from one step to the next."""

    @abstractmethod
    def run(self, step: Step) -> None:
        """Put the stage's results in the step."""

    def start(self, clock: Clock) -> None:
        """Return no state."""

    def step(self, state: None, step: Step) -> None:
        """Run the stage, and return no state."""
        self.run(step)

    def save(self, state: None, clock: Clock) -> NamedArrays:
        """Return no arrays."""
        return {}

    def restore(self, state: None, saved: SavedState) -> None:
        """Return no state."""


class State(NamedTuple):
    """All that the engine keeps from one step to the next."""

    clock: Clock
    by_stage: dict[type[Stage[Any]], Any]

    @property
    def time(self) -> int:
        """Return the time of the last cycle."""
        return self.clock.time

    def of(self, stage: type[Stage[StageState]]) -> StageState:
        """Return one stage's state."""
        state: StageState = self.by_stage[stage]
        return state

    def replacing(self, stage: type[Stage[StageState]], state: StageState) -> "State":
        """Return the whole state, with this in place of one stage's."""
        return State(self.clock, self.by_stage | {stage: state})


def started_state(stages: Sequence[Stage[Any]], clock: Clock) -> State:
    """Return the state in which none of these stages knows anything."""
    return State(clock, {type(stage): stage.start(clock) for stage in stages})
