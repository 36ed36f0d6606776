"""From spans' temperatures to what each circuit may carry.

Spans are rated with their margin, and then held to the overshoot limit. The other elements follow,
and last the caps that apply while an input is lost.
"""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import CableModes, Temperatures, Times
from spanwatch.engine.rating.busbar_wind import no_busbar_margins
from spanwatch.engine.rating.circuit import rate_lines
from spanwatch.engine.rating.elements import (
    ElementStates,
    element_ratings,
    element_weather,
    no_cable_states,
    rate_elements,
)
from spanwatch.engine.rating.loss_caps import LossCaps, apply_caps, no_caps
from spanwatch.engine.rating.margin import Margins
from spanwatch.engine.rating.overshoot.conditions import SpanConditions, conditions_of
from spanwatch.engine.rating.overshoot.cost import (
    cost_per_line,
    limits_by_remedy,
    ratings_by_remedy,
)
from spanwatch.engine.rating.overshoot.limits import (
    OvershootState,
    no_overshoot_state,
    overshoot_limits,
    within_limits,
)
from spanwatch.engine.rating.spans import SpanMemory, SpanProspects, no_span_memory, rate_spans
from spanwatch.engine.results import Flag, LineRatings, SpanStates
from spanwatch.engine.sensors.corrections import NO_CORRECTIONS, Corrections
from spanwatch.engine.tracking.cables import with_late_loads
from spanwatch.engine.trust.belief import Belief, Evidence
from spanwatch.engine.trust.stage import Trusted
from spanwatch.grid.circuit_elements import Conditions
from spanwatch.grid.network import Network


class RatingState(NamedTuple):
    spans: SpanMemory
    overshoot: OvershootState
    # Cables start from their ratings, so their heat is kept here. NaN is unknown.
    cables: CableModes
    busbars: Margins  # of those that are rated on a measured wind
    caps: LossCaps


class Rated(NamedTuple):
    spans: SpanStates
    prospects: SpanProspects
    overshoot_conditions: SpanConditions
    elements: ElementStates
    lines: LineRatings


class _RatedSpans(NamedTuple):
    unlimited: SpanStates  # before the overshoot limit
    limited: SpanStates
    prospects: SpanProspects
    overshoot_conditions: SpanConditions


def no_ratings(network: Network) -> RatingState:
    """Return the state before the first cycle."""
    return RatingState(
        spans=no_span_memory(len(network.span_ids)),
        overshoot=no_overshoot_state(network),
        cables=no_cable_states(network),
        busbars=no_busbar_margins(network),
        caps=no_caps(network),
    )


def rate(
    state: RatingState,
    trusted: Trusted,
    temperature: Temperatures,
    corrections: Corrections,
    times: Times,
    reach: int,
) -> tuple[RatingState, Rated]:
    """Return the stage's next state, and the ratings of every span, element and line.

    `times` begins with the cycle before these. A late load counts from the time `reach` on.
    """
    evidence = trusted.evidence
    belief = trusted.belief
    network = evidence.network
    now = times[1:]
    temperature = temperature + corrections.surface
    state, rated = _rate_spans(network, state, times, belief, temperature, corrections, brief=False)

    limits = limits_by_remedy(
        network,
        rated.overshoot_conditions,
        rated.prospects.cooling,
        rated.limited.overshoot_limit_a,
    )
    remedied = ratings_by_remedy(network, rated.unlimited, rated.prospects, limits)
    station_frees_a = remedied.with_station_a - rated.limited.continuous_a
    spans = rated.limited._replace(distance_cost_a=station_frees_a)

    cables = with_late_loads(evidence, trusted.earlier, state.cables, trusted.news, reach, times[0])
    busbars, weather = element_weather(
        network, state.busbars, times, belief, spans, rated.prospects
    )
    cables, elements, elements_firm = rate_elements(evidence, cables, times, belief, weather)
    current = belief.load.current[:, network.zones.first_of_line]
    lines = rate_lines(
        network,
        now,
        current,
        trusted.flags,
        spans,
        rated.prospects,
        elements,
        elements_firm,
        brief=False,
    )
    cost = cost_per_line(
        network, rated.unlimited.continuous_a, spans.continuous_a, remedied, lines.others
    )
    lines = _with_sensors_news(network, lines._replace(overshoot=cost), corrections)
    caps, lines = apply_caps(network, evidence.sites, state.caps, now, belief.holding, lines)
    return (
        state._replace(cables=cables, busbars=busbars, caps=caps),
        Rated(spans, rated.prospects, rated.overshoot_conditions, elements, lines),
    )


def rate_briefly(
    state: RatingState, evidence: Evidence, belief: Belief, temperature: Temperatures, times: Times
) -> tuple[RatingState, Rated, Conditions]:
    """Return what `rate` does for a study, and the weather of the elements that are not spans.

    It takes no sensors, and leaves out whatever only describes the heat or explains a rating.
    """
    network = evidence.network
    now = times[1:]
    state, rated = _rate_spans(
        network, state, times, belief, temperature, NO_CORRECTIONS, brief=True
    )
    spans = rated.limited
    busbars, weather = element_weather(
        network, state.busbars, times, belief, spans, rated.prospects
    )
    elements = element_ratings(network, now, weather)
    current = belief.load.current[:, network.zones.first_of_line]
    flags = np.zeros(current.shape, int)
    lines = rate_lines(
        network,
        now,
        current,
        flags,
        spans,
        rated.prospects,
        elements,
        elements.emergency_a,
        brief=True,
    )
    caps, lines = apply_caps(network, evidence.sites, state.caps, now, belief.holding, lines)
    return (
        state._replace(busbars=busbars, caps=caps),
        Rated(spans, rated.prospects, rated.overshoot_conditions, elements, lines),
        weather.measured,
    )


def _with_sensors_news(network: Network, lines: LineRatings, sensed: Corrections) -> LineRatings:
    """Return the lines with the shelter that sensors have found, and a flag for other heat."""
    if sensed.are_none:
        return lines
    lowest_factor = np.minimum(network.lowest_per_line(sensed.wind_factor), 1)
    shows_more_heat = network.highest_per_line(sensed.air) > 0
    return lines._replace(
        log_shelter=-np.log(lowest_factor),
        flags=lines.flags | Flag.SENSOR_SHOWS_MORE_HEAT * shows_more_heat,
    )


def _rate_spans(
    network: Network,
    state: RatingState,
    times: Times,
    belief: Belief,
    temperature: Temperatures,
    corrections: Corrections,
    brief: bool,
) -> tuple[RatingState, _RatedSpans]:
    """Return the next state, and the spans' ratings before and after the overshoot limit."""
    memory, unlimited, prospects = rate_spans(
        network, state.spans, times, belief, temperature, corrections, brief
    )
    conditions = conditions_of(network, times, belief, corrections, unlimited, prospects)
    overshoot, limits = overshoot_limits(
        network, state.overshoot, times, conditions, unlimited, belief.load
    )
    limited, prospects = within_limits(unlimited, prospects, limits)
    return (
        state._replace(spans=memory, overshoot=overshoot),
        _RatedSpans(unlimited, limited, prospects, conditions),
    )
