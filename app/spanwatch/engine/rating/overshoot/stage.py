"""The stage that holds every span's ratings to its overshoot limit."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.arrays import put, take
from spanwatch.engine.rating.overshoot.conditions import SpanConditions, conditions_of
from spanwatch.engine.rating.overshoot.limits import LastSteps, overshoot_limits
from spanwatch.engine.rating.overshoot.reference import (
    CycleWeather,
    ReferenceState,
    follow_references,
    followed_spans,
    no_references,
)
from spanwatch.engine.rating.spans import SpanGrounds
from spanwatch.engine.rating.stage import SpanEmergencies
from spanwatch.engine.results import Basis, SpanStates
from spanwatch.engine.saving import NamedArrays, SavedState, by_name
from spanwatch.engine.stage import Clock, Stage, Step
from spanwatch.engine.trust.stage import Trusted
from spanwatch.physics.overhead.overshoot import Reference


class OvershootState(NamedTuple):
    references: ReferenceState
    last_steps: LastSteps


class OvershootGrounds(NamedTuple):
    conditions: SpanConditions
    unlimited: SpanStates  # the spans as they were rated before this stage


class OvershootStage(Stage[OvershootState]):
    def start(self, clock: Clock) -> OvershootState:
        """Return the state in which every reference starts at its ceiling."""
        spans = len(self.network.span_ids)
        return OvershootState(
            no_references(self.network), LastSteps(np.zeros(spans), np.zeros(spans))
        )

    def step(self, state: OvershootState, step: Step) -> OvershootState:
        """Return the next state, and put the spans' ratings again, each within its limit."""
        network = self.network
        spans = step.get(SpanStates)
        conditions = conditions_of(network, step)
        references, by_reference = follow_references(
            network, state.references, step.elapsed_ms, conditions
        )
        loads = step.get(Trusted).loads
        load_is_known = (loads.is_measured | loads.is_held)[:, network.spans.line]
        tracked_c = np.where(load_is_known, spans.surface_temperature_c, np.nan)
        last_steps, limits = overshoot_limits(
            network, state.last_steps, conditions, by_reference, tracked_c
        )

        continuous_a = np.minimum(spans.continuous_a, limits.continuous_a)
        emergencies = step.get(SpanEmergencies)
        emergency_a = np.fmin(emergencies.rating_a, limits.emergency_a)
        grounds = step.get(SpanGrounds)
        # A span with no measured wind has a limit only because its last values are held.
        lowered_by_hold = (continuous_a < spans.continuous_a) & (spans.basis != Basis.DYNAMIC)
        step.put(
            spans._replace(
                continuous_a=continuous_a,
                overshoot_limit_a=limits.continuous_a,
                overshoot_start_c=limits.start_c,
            ),
            emergencies._replace(
                rating_a=np.maximum(emergency_a, continuous_a),
                firm_a=np.fmin(emergencies.firm_a, limits.emergency_a),
            ),
            grounds._replace(is_held=grounds.is_held | lowered_by_hold),
            OvershootGrounds(conditions, unlimited=spans),
        )
        return OvershootState(references, last_steps)

    def save(self, state: OvershootState, clock: Clock) -> NamedArrays:
        """Return every span's steps, and the references of those that have one."""
        return {
            **by_name("overshoot", state.last_steps),
            **by_name("overshoot_reference", state.references.conductor),
            **by_name("overshoot_reference", state.references.last_weather),
        }

    def grid_arrays(self) -> NamedArrays:
        """Return the spans that have a reference."""
        return {"overshoot_followed": followed_spans(self.network).astype(np.int32)}

    def restore(self, state: OvershootState, saved: SavedState) -> OvershootState:
        """Return the state with a snapshot's. A reference that it lacks starts at its ceiling."""
        if "overshoot_followed" not in saved:
            return state
        now, then = saved.spans
        put(state.last_steps, now, take(saved.record("overshoot", LastSteps), then))

        followed_now = followed_spans(self.network)
        followed_then = saved["overshoot_followed"]
        in_both = np.isin(now, followed_now) & np.isin(then, followed_then)
        stored = ReferenceState(
            conductor=saved.record("overshoot_reference", Reference),
            last_weather=saved.record("overshoot_reference", CycleWeather),
        )
        stored = take(stored, np.searchsorted(followed_then, then[in_both]))
        put(state.references, np.searchsorted(followed_now, now[in_both]), stored)
        return state
