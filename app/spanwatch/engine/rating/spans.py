"""Ratings of every span at every cycle of a step.

A span that has lost an input is rated twice: in the cautious bound of its weather, and as if the
last measurements still stood. It is given the lower, so a loss can take no margin away.
"""

from collections.abc import Callable
from itertools import chain
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from spanwatch.base.array_types import (
    Amps,
    Codes,
    Indices,
    Kelvins,
    Mask,
    Ratios,
    Seconds,
    Temperatures,
    Times,
)
from spanwatch.base.arrays import merged_axes, take
from spanwatch.base.threads import for_each, shares
from spanwatch.engine.rating.emergency import emergency_ratings
from spanwatch.engine.rating.margin import Cooling, Margins, Wind, follow, lag_of, no_margins
from spanwatch.engine.rating.moment import Bounds, Cases, leaning, rate_moment
from spanwatch.engine.rating.steps import in_steps
from spanwatch.engine.rating.upper import Heading, follow_excess, heading
from spanwatch.engine.results import Basis, SpanStates, Weather
from spanwatch.engine.sensors.stage import Corrections
from spanwatch.engine.trust.belief import Belief
from spanwatch.engine.weather.distance import after_distance
from spanwatch.grid.network import Group, Network
from spanwatch.physics.overhead.inputs import Exposure

# A wind that adds less than this to a rating is counted as none.
_SAME_A = 0.01
_Cells: TypeAlias = tuple[Indices, Indices]  # cycles, and places among some spans


class SpanMemory(NamedTuple):
    """By spans."""

    cautious: Margins
    last_measured: Margins
    heat: Temperatures  # at the last cycle that held no value
    excess: Kelvins  # of the upper temperature; NaN before the first cycle


class SpanProspects(NamedTuple):
    """Cycles by spans."""

    seconds_to_limit: Seconds
    emergency: Amps  # with a first axis for the durations
    cooling: Cooling
    distance: Ratios  # the spread that being away from the stations adds; 0 for an assumed wind
    failed: Mask
    held: Mask  # whether a lost input's last value lowers a rating
    last_steady: Amps  # these four are as if the last measurements still stood
    last_calm: Amps
    last_air: Temperatures
    last_basis: Codes


class _Step(NamedTuple):
    network: Network
    times: Times  # beginning with the cycle before these
    belief: Belief  # cycles by sites
    temperature: Temperatures  # cycles by spans, as is the next
    heat_before_hold: Temperatures
    corrections: Corrections


def no_span_memory(spans: int) -> SpanMemory:
    return SpanMemory(no_margins(spans), no_margins(spans), *np.full((2, spans), np.nan))


def rate_spans(
    network: Network,
    memory: SpanMemory,
    times: Times,
    belief: Belief,
    temperature: Temperatures,
    corrections: Corrections,
) -> tuple[SpanMemory, SpanStates, SpanProspects]:
    """`times` begins with the cycle before these, and `belief` is cycles by sites."""
    holding, every = belief.holding[:, network.zones.of_span] > 0, np.arange(temperature.shape[1])
    last_free = np.maximum.accumulate(~holding * np.arange(1, times.size)[:, None])
    heat = np.vstack([memory.heat, temperature])[last_free, every]
    step = _Step(network, times, belief, temperature, heat, corrections)
    after, states, prospects = _rate_with_margin(step, every, memory.cautious, last_measured=False)
    excess = _upper_excess(step, memory.excess, states, prospects)
    states.temperature_upper_c[:] += excess
    states.leans_on[:] = leaning(belief)[:, network.zones.of_span]

    apart = holding.any(axis=0)
    for name in ("level", "variance", "published"):
        apart |= getattr(memory.cautious, name) != getattr(memory.last_measured, name)
    if not (spans := np.flatnonzero(apart)).size:
        return SpanMemory(after, after, heat[-1], excess[-1]), states, prospects

    other, last, ahead = _rate_with_margin(
        step, spans, take(memory.last_measured, spans), last_measured=True
    )
    lower = last.continuous_a < states.continuous_a[:, spans]
    prospects.held[:, spans] |= lower & holding[:, spans]
    cost = states.distance_cost_a
    cost[:, spans] = np.where(lower, last.distance_cost_a, cost[:, spans])
    for ratings, others in (
        (states.continuous_a, last.continuous_a),
        (states.instantaneous_a, last.instantaneous_a),
        (prospects.emergency, ahead.emergency),
    ):
        ratings[..., spans] = np.minimum(ratings[..., spans], others)
    prospects.distance[:, spans] = np.maximum(prospects.distance[:, spans], ahead.distance)
    for column, values in zip(prospects[-4:], ahead[-4:], strict=True):
        column[:, spans] = values
    # Once the two agree again, one is enough.
    both, own = np.array(after), np.array(other)
    differs = np.flatnonzero(~np.isclose(both[1:, spans], own[1:], rtol=1e-4, atol=1e-9).all(0))
    both[:, spans[differs]] = own[:, differs]
    return SpanMemory(after, Margins(*both), heat[-1], excess[-1]), states, prospects


def _rate_with_margin(
    step: _Step, spans: Indices, margins: Margins, last_measured: bool
) -> tuple[Margins, SpanStates, SpanProspects]:
    network, times, belief = step.network, step.times[1:], step.belief
    rules, shape, elapsed = network.grid.rating, (times.size, spans.size), np.diff(step.times)
    zones, temperature = network.zones.of_span[spans], step.temperature[:, spans]
    states = SpanStates(*np.empty((len(SpanStates._fields), *shape)))
    bounds = Bounds(*np.empty((len(Bounds._fields), *shape)))
    lag = lag_of(elapsed[:, None], belief.wind_interval, belief.wind_age)[:, zones]
    flat = merged_axes(belief)

    def rate_steady(group: Group, cell: _Cells) -> None:
        own = cell[0] * belief.holding.shape[1] + zones[cell[1]]
        heat = step.heat_before_hold[cell[0], group.spans] if last_measured else None
        sensed = take(step.corrections, (cell[0], group.spans))
        cases = Cases(group, times[cell[0]], own, lag[cell], temperature[cell], sensed, heat)
        found = rate_moment(network, flat, cases)
        for column, values in zip([*states, *bounds], chain(*found), strict=True):
            column[cell] = values

    _in_blocks(network, times.size, spans, rate_steady)
    steady, calm = states.instantaneous_a, bounds.calm
    failed = ~np.isfinite(steady + temperature)
    steady[failed] = np.fmin(states.static_a, steady)[failed]
    states.basis[failed], bounds.seconds_to_limit[failed] = Basis.STATIC, np.inf

    # An assumed wind is cautious already, so only a measured one is given a margin.
    measured = states.basis == Basis.DYNAMIC
    distance = np.where(measured, bounds.distance, 0)
    wind = Wind(measured, belief.wind_interval[:, zones], belief.wind_age[:, zones], lag)
    margins, means = follow(margins, elapsed, steady, calm, wind)
    cooling = Cooling(means[0], means[1], means[2], steady.copy(), calm, bounds.sun_to_come)
    safe = cooling.continuous(rules, distance)
    if distance.any():
        states.distance_cost_a[:] = (cooling.continuous(rules, 0 * distance) - safe) * measured
    exact = np.fmin(np.where(measured, safe, steady), bounds.recovery)
    stepped = in_steps(rules.step_percent, margins.published, exact)
    states.continuous_a[:] = np.where(measured, stepped, exact)

    emergency = np.empty((len(rules.emergency_minutes), *shape))
    for amps, minutes in zip(emergency, rules.emergency_minutes, strict=True):
        counted_on = cooling.in_emergency(rules, distance, minutes)
        amps[:] = np.where(measured, counted_on * (counted_on > calm + _SAME_A), np.nan)

    def rate_emergencies(group: Group, cell: _Cells) -> None:
        exposure = _exposure_at(network, group, states, cell)
        given = temperature[cell], emergency[:, *cell], bounds.is_static[cell] > 0
        found = emergency_ratings(network, group, times[cell[0]], exposure, *given)
        emergency[:, *cell] = np.reshape(found, (-1, group.spans.size)) * bounds.scale[cell]

    _in_blocks(network, times.size, spans, rate_emergencies)
    emergency = np.where(failed, steady, np.fmax(emergency, states.continuous_a))
    as_rated = steady.copy(), calm.copy(), states.air_temperature_c.copy(), states.basis.copy()
    prospects = SpanProspects(
        bounds.seconds_to_limit, emergency, cooling, distance, failed, bounds.held > 0, *as_rated
    )
    return margins._replace(published=np.nan_to_num(stepped[-1])), states, prospects


def _upper_excess(
    step: _Step, last: Kelvins, states: SpanStates, prospects: SpanProspects
) -> Kelvins:
    """A wind that is measured elsewhere may be poorer at the span, and an assumed one be none."""
    network, steady, calm = step.network, prospects.cooling.steady, prospects.cooling.calm
    poorer = after_distance(network.grid.rating, steady, calm, prospects.distance)
    assumed = states.basis != Basis.DYNAMIC
    poorer[assumed] = calm[assumed]
    unsure = (assumed | (prospects.distance > 0)) & ~prospects.failed
    spans = np.flatnonzero(unsure.any(axis=0) | (last > 0))
    towards = Heading(*np.zeros((2, steady.shape[0], spans.size)))

    def find(group: Group, places: _Cells) -> None:
        cell = places[0], group.spans
        balance = network.heat_balance(*group, _exposure_at(network, group, states, cell))
        current = step.belief.load.current[cell[0], network.zones.of_span[group.spans]]
        limit, surface = network.spans.limit[group.spans], step.temperature[cell]
        amps = np.where(unsure[cell], poorer[cell], steady[cell])
        is_calm = amps < calm[cell] + _SAME_A
        found = heading(group.solver, balance, limit, amps, is_calm, surface, current)
        towards.settled[places], towards.rate[places] = found.settled * unsure[cell], found.rate

    _in_blocks(network, steady.shape[0], spans, find)
    excess = np.zeros(steady.shape)
    excess[:, spans] = follow_excess(last[spans], np.diff(step.times), towards)
    return excess


def exposure_of(network: Network, spans: Indices, state: SpanStates) -> Exposure:
    """The surroundings that a cycle rated these spans in."""
    return Exposure(
        state.air_temperature_c,
        state.wind_speed_ms,
        np.radians(state.attack_angle_deg),
        state.incident_irradiance_wm2,
        network.spans.elevation[spans],
        network.spans.slope[spans],
    )


def _exposure_at(network: Network, group: Group, states: SpanStates, cell: _Cells) -> Exposure:
    weather: dict[str, Any] = {name: getattr(states, name)[cell] for name in Weather._fields}
    return exposure_of(network, group.spans, states._replace(**weather))


def _in_blocks(
    network: Network, cycles: int, spans: Indices, do: Callable[[Group, _Cells], None]
) -> None:
    """Each block has one solver, and its cells' cycles and places among these spans."""

    def block_of(work: tuple[Group, slice]) -> None:
        (solver, places), block = work
        cycle, member = np.divmod(np.arange(block.start, block.stop), places.size)
        do(Group(solver, spans[places[member]]), (cycle, places[member]))

    groups = [Group(s, np.flatnonzero(np.isin(spans, members))) for s, members in network.groups]
    work = [(group, block) for group in groups for block in shares(cycles * group.spans.size)]
    for_each(work, block_of)
