"""From spans' temperatures to what each circuit may carry: spans, other elements, then caps."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import CableModes, Temperatures, Times
from spanwatch.engine.rating.circuit import rate_lines
from spanwatch.engine.rating.elements import (
    ElementStates,
    element_ratings,
    no_cable_states,
    rate_elements,
)
from spanwatch.engine.rating.loss_caps import LossCaps, apply_caps, no_caps
from spanwatch.engine.rating.spans import SpanMemory, SpanProspects, no_span_memory, rate_spans
from spanwatch.engine.results import LineRatings, SpanStates
from spanwatch.engine.sensors.stage import NO_CORRECTIONS, Corrections
from spanwatch.engine.tracking.cables import with_late_loads
from spanwatch.engine.trust.belief import Belief, Evidence
from spanwatch.engine.trust.stage import Trusted
from spanwatch.grid.circuit_elements import Conditions
from spanwatch.grid.network import Network


class RatingState(NamedTuple):
    spans: SpanMemory
    # Cables start from their ratings, so their heat is kept here. NaN is unknown.
    cables: CableModes
    caps: LossCaps


class Rated(NamedTuple):
    spans: SpanStates
    prospects: SpanProspects
    elements: ElementStates
    lines: LineRatings


def no_ratings(network: Network) -> RatingState:
    spans = no_span_memory(len(network.span_ids))
    return RatingState(spans, no_cable_states(network), no_caps(network))


def rate(
    state: RatingState,
    trusted: Trusted,
    temperature: Temperatures,
    corrections: Corrections,
    times: Times,
    reach: int,
) -> tuple[RatingState, Rated]:
    """`times` begins with the cycle before these. A late load counts from `reach` on."""
    evidence, belief, now = trusted.evidence, trusted.belief, times[1:]
    network = evidence.network
    temperature = temperature + corrections.surface
    memory, spans, prospects = rate_spans(
        network, state.spans, times, belief, temperature, corrections, brief=False
    )
    cables = with_late_loads(evidence, trusted.earlier, state.cables, trusted.news, reach, times[0])
    cables, elements = rate_elements(evidence, cables, times, belief, spans)
    current = belief.load.current[:, network.zones.first_of_line]
    lines = rate_lines(
        network, now, current, trusted.flags, spans, prospects, elements, brief=False
    )
    caps, lines = apply_caps(network, evidence.sites, state.caps, now, belief.holding, lines)
    return RatingState(memory, cables, caps), Rated(spans, prospects, elements, lines)


def rate_briefly(
    state: RatingState, evidence: Evidence, belief: Belief, temperature: Temperatures, times: Times
) -> tuple[RatingState, Rated, Conditions]:
    """The same ratings for a study, without sensors and without all that only describes the heat.

    It also gives the weather of the elements that are not spans.
    """
    network, now = evidence.network, times[1:]
    memory, spans, prospects = rate_spans(
        network, state.spans, times, belief, temperature, NO_CORRECTIONS, brief=True
    )
    elements, conditions = element_ratings(network, now, belief, spans)
    current = belief.load.current[:, network.zones.first_of_line]
    flags = np.zeros(current.shape, int)
    lines = rate_lines(network, now, current, flags, spans, prospects, elements, brief=True)
    caps, lines = apply_caps(network, evidence.sites, state.caps, now, belief.holding, lines)
    return (
        RatingState(memory, state.cables, caps),
        Rated(spans, prospects, elements, lines),
        conditions,
    )
