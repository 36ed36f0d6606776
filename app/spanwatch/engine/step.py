"""The one step that the live service, replay and backtests all take."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Times
from spanwatch.base.arrays import blocks
from spanwatch.base.times import MINUTE
from spanwatch.engine.ageing import Ageing, aged, new_spans
from spanwatch.engine.alarms.kinds import AlarmEvent
from spanwatch.engine.alarms.review import Alarms, no_alarms, review_alarms
from spanwatch.engine.hours import Hour, Present, Tally, no_tally, summarise
from spanwatch.engine.rating.elements import ElementStates
from spanwatch.engine.rating.overrides import Override, apply_overrides
from spanwatch.engine.rating.overshoot.conditions import SpanConditions
from spanwatch.engine.rating.spans import SpanProspects
from spanwatch.engine.rating.stage import RatingState, no_ratings, rate
from spanwatch.engine.results import Basis, Flag, LineRatings, SpanStates
from spanwatch.engine.sensors.copies import COPIES
from spanwatch.engine.sensors.stage import Comparisons, SensorState, no_sensing, sense
from spanwatch.engine.tracking.stage import TrackingState, no_temperatures, track_spans
from spanwatch.engine.trust.coldest import ForecastAir
from spanwatch.engine.trust.series import Keyed
from spanwatch.engine.trust.stage import Trust, TrustState
from spanwatch.engine.trust.troubles import with_sensors
from spanwatch.feeds.readings import Reading, SetAside
from spanwatch.grid.network import Network

# Bounds a step's memory.
_SPAN_CYCLES_A_STEP, _CYCLES_A_STEP = 100_000, 4 * 1440


class State(NamedTuple):
    """What each stage keeps from one step to the next."""

    started: int
    trust: TrustState
    tracking: TrackingState
    sensors: SensorState
    rating: RatingState
    alarms: Alarms
    hours: Tally
    ageing: Ageing

    @property
    def time(self) -> int:
        return int(self.tracking.checkpoints.time[-1])


class Outcome(NamedTuple):
    times: Times
    lines: LineRatings
    spans: SpanStates
    elements: ElementStates
    prospects: SpanProspects
    alarms: list[AlarmEvent]
    set_aside: list[SetAside]
    hours: list[tuple[Hour, Present]]  # those that ended, each with the present at its end
    present: Present
    comparisons: Comparisons | None
    overshoot_conditions: SpanConditions


class Engine:
    def __init__(self, network: Network) -> None:
        self.network, self.trust = network, Trust(network)
        late_limit = round(network.grid.quality.late_limit_minutes * MINUTE)
        self._memory = late_limit + int(self.trust.series.average.max())

    def start(self, first_cycle: int) -> State:
        """A state that knows nothing. It begins early, to take in readings that came before."""
        return State(
            started=first_cycle,
            trust=self.trust.start(),
            tracking=no_temperatures(self.network, first_cycle - self._memory - 1),
            sensors=no_sensing(self.network, first_cycle - 1),
            rating=no_ratings(self.network),
            alarms=no_alarms(self.network),
            hours=no_tally(len(self.network.grid.lines)),
            ageing=new_spans(len(self.network.span_ids)),
        )

    def batches(self, times: Times) -> Iterator[Times]:
        """Cycle times in runs that are short enough for one step."""
        spans = len(self.network.span_ids) + COPIES * self.network.sensors.span.size
        length = np.clip(_SPAN_CYCLES_A_STEP // spans, 1, _CYCLES_A_STEP)
        return (times[block] for block in blocks(times.size, int(length)))

    def step(
        self,
        state: State,
        readings: Sequence[Reading] | Keyed,
        times: Times,
        overrides: Sequence[Override] = (),
        forecast_air: ForecastAir | None = None,
    ) -> tuple[State, Outcome]:
        """Run a cycle at each of the times, which rise from the state's. The state is not changed.

        A cycle uses no reading stamped after it. Such readings are kept for later cycles, so many
        times at once give what they would one by one.
        """
        if not (np.diff(times, prepend=state.time) > 0).all():
            raise ValueError("cycle times must rise from the state's time")
        # The first cycle ever speaks for one minute.
        since = np.r_[max(state.time, state.started - MINUTE), times]
        reach = max(state.started, int(state.tracking.checkpoints.time[0]))

        trust, trusted = self.trust.decide(
            state.trust, readings, times, state.started, forecast_air
        )
        tracking, temperature = track_spans(state.tracking, trusted, times, self._memory)
        sensors, sensed = sense(state.sensors, trusted.evidence, times, state.started, temperature)
        if sensed.troubles is not None:
            troubles, flags = with_sensors(trusted.troubles, trusted.flags, sensed.troubles)
            trusted = trusted._replace(troubles=troubles, flags=flags)
        rating, rated = rate(state.rating, trusted, temperature, sensed.corrections, since, reach)
        lines = apply_overrides(self.network, overrides, times, rated.lines)
        alarms, events = review_alarms(state.alarms, trusted, since, lines, sensed.corrections)
        # Forecasts learn from the weather, whatever an operator has ordered.
        weather_basis = np.where(self.network.has_spans, rated.lines.basis, Basis.STATIC)
        hours, ended, present = summarise(state.hours, since, lines._replace(basis=weather_basis))
        # A temperature that rests on an assumed load or on static conditions ages nothing.
        loaded = (lines.flags & Flag.CURRENT_ASSUMED == 0)[:, self.network.spans.line]
        known = loaded & (rated.spans.basis != Basis.STATIC)
        ageing = aged(self.network, state.ageing, since, rated.spans.temperature_c, known)

        trust = trust.forgetting_before(tracking.checkpoints.time[0])
        outcome = Outcome(
            times=times,
            lines=lines,
            spans=rated.spans,
            elements=rated.elements,
            prospects=rated.prospects,
            alarms=events,
            set_aside=trusted.set_aside,
            hours=ended,
            present=present,
            comparisons=sensed.comparisons,
            overshoot_conditions=rated.overshoot_conditions,
        )
        return State(
            state.started, trust, tracking, sensors, rating, alarms, hours, ageing
        ), outcome
