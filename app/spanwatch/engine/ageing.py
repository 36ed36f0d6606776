"""The stage that counts each span's hours at high temperature, and the strength that they cost.

It is a record for engineers. No rating depends on it.
"""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Hours, Mask, Metres, Ratios, Seconds, Temperatures
from spanwatch.base.arrays import copied, put, take
from spanwatch.base.compiled import compiled
from spanwatch.base.times import HOUR, SECOND
from spanwatch.engine.results import Basis, SpanStates
from spanwatch.engine.saving import NamedArrays, SavedState, by_name, matches
from spanwatch.engine.stage import Clock, Stage, Step
from spanwatch.engine.trust.stage import Trusted
from spanwatch.physics.annealing import strength_after

THRESHOLDS_C = 75, 95, 125, 150
# A cycle after a pause does not speak for all of it.
_LONGEST_CYCLE_MS = HOUR


class Ageing(NamedTuple):
    """By spans. The names are stored with the values."""

    hours: Hours  # over each threshold, with a first axis for those
    strength: Ratios  # of its aluminium, as a share of the new wire's

    @property
    def has_been_hot(self) -> Mask:
        """Return whether each span has ever been over the lowest threshold."""
        return np.asarray(self.hours[0] > 0)


def no_ageing(spans: int) -> Ageing:
    """Return the ageing of so many new spans."""
    return Ageing(hours=np.zeros((len(THRESHOLDS_C), spans)), strength=np.ones(spans))


class AgeingStage(Stage[Ageing]):
    def is_needed(self) -> bool:
        """Return whether ageing is wanted."""
        return self.setup.outputs.ageing

    def start(self, clock: Clock) -> Ageing:
        """Return the state of new spans."""
        return no_ageing(len(self.network.span_ids))

    def step(self, state: Ageing, step: Step) -> Ageing:
        """Return the ageing with the step's hot cycles added.

        A temperature that rests on an assumed load or on static conditions ages nothing.
        """
        network = self.network
        spans = step.get(SpanStates)
        load_is_measured = step.get(Trusted).loads.is_measured[:, network.spans.line]
        is_known = load_is_measured & (spans.basis != Basis.STATIC)
        hot = np.flatnonzero((is_known & (spans.temperature_c > min(THRESHOLDS_C))).any(axis=0))
        if not hot.size:
            return state

        elapsed_ms = np.minimum(step.elapsed_ms, _LONGEST_CYCLE_MS)
        celsius = np.ascontiguousarray(np.where(is_known[:, hot], spans.temperature_c[:, hot], 0))
        ageing = copied(state)
        for hours, threshold_c in zip(ageing.hours, THRESHOLDS_C, strict=True):
            hours[hot] += (elapsed_ms / HOUR) @ (celsius > threshold_c)
        wire_m = network.solvers.annealing_wire[network.spans.kind[hot]]
        ageing.strength[hot] = _annealed(ageing.strength[hot], celsius, elapsed_ms / SECOND, wire_m)
        return ageing

    def save(self, state: Ageing, clock: Clock) -> NamedArrays:
        """Return the ageing of the spans that have been hot."""
        aged = np.flatnonzero(state.has_been_hot)
        return {"spans_aged": aged, **by_name("ageing", take(state, (..., aged)))}

    def restore(self, state: Ageing, saved: SavedState) -> Ageing:
        """Return the state with the ageing of the spans that a snapshot has."""
        if "spans_aged" in saved:
            now, then = matches(self.setup.identities.spans, saved["spans"][saved["spans_aged"]])
            put(state, (..., now), take(saved.record("ageing", Ageing), (..., then)))
        return state

    def after_a_gap(self, new: Ageing, old: Ageing) -> Ageing:
        """Return the old ageing, which no pause undoes."""
        return old


@compiled
def _annealed(
    strength: Ratios, celsius: Temperatures, elapsed_s: Seconds, wire_m: Metres
) -> Ratios:
    """Return the spans' strength after some cycles. A wire of 0 m is one that does not anneal."""
    for cycle, span in np.ndindex(celsius.shape):
        if wire_m[span] > 0:
            heat_c = celsius[cycle, span]
            strength[span] = strength_after(strength[span], heat_c, elapsed_s[cycle], wire_m[span])
    return strength
