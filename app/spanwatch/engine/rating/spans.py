"""Ratings of every span at every cycle of a step.

A span that has lost an input is rated twice: in the cautious bound of its weather, and as if the
last measurements still stood. It is given the lower, so a loss can take no margin away.
"""

from collections.abc import Callable
from itertools import chain
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import (
    Amps,
    Codes,
    Indices,
    Mask,
    Ratios,
    Seconds,
    Temperatures,
    Times,
)
from spanwatch.base.arrays import TINY, flattened, take
from spanwatch.base.threads import for_each, shares
from spanwatch.engine.rating.emergency import emergency_ratings
from spanwatch.engine.rating.margin import Margins, Wind, follow
from spanwatch.engine.results import Basis, SpanStates
from spanwatch.engine.trust.belief import Belief
from spanwatch.engine.weather.exposure import as_last_measured, cautious
from spanwatch.grid.network import Group, Network
from spanwatch.physics.overhead.inputs import Exposure

# A wind that adds less than this to a rating is counted as none.
_SAME_A = 0.01


class MarginPair(NamedTuple):
    cautious: Margins
    last_measured: Margins
    heat: Temperatures  # by spans: the temperature at the last cycle that held no value


class SpanProspects(NamedTuple):
    """Cycles by spans."""

    seconds_to_limit: Seconds
    emergency: Amps  # with a first axis for the durations
    calm: Amps  # the steady rating with no wind
    failed: Mask
    held: Mask  # whether a lost input's last value lowers a rating
    last_steady: Amps  # these three are as if the last measurements still stood
    last_air: Temperatures
    last_basis: Codes


class _Bounds(NamedTuple):
    """What bounds a span's ratings in this moment's weather."""

    seconds_to_limit: Seconds
    calm: Amps
    recovery: Amps  # the load that is back at the limit in a dispatch interval; infinite if cool
    is_static: Mask
    scale: Ratios  # by which a declared static rating is below the computed one
    held: Mask


class _Step(NamedTuple):
    network: Network
    times: Times  # beginning with the cycle before these
    belief: Belief  # cycles by sites
    temperature: Temperatures  # cycles by spans, as is the next
    heat_before_hold: Temperatures


def rate_spans(
    network: Network, margins: MarginPair, times: Times, belief: Belief, temperature: Temperatures
) -> tuple[MarginPair, SpanStates, SpanProspects]:
    """`times` begins with the cycle before these, and `belief` is cycles by sites."""
    holding, every = belief.holding[:, network.zones.of_span] > 0, np.arange(temperature.shape[1])
    last_free = np.maximum.accumulate(~holding * np.arange(1, times.size)[:, None])
    heat = np.vstack([margins.heat, temperature])[last_free, every]
    step = _Step(network, times, belief, temperature, heat)
    after, states, prospects = _rate_with_margin(step, every, margins.cautious, last_measured=False)
    apart = np.count_nonzero(holding, axis=0) > 0
    apart |= (margins.cautious.level != margins.last_measured.level) | (
        margins.cautious.variance != margins.last_measured.variance
    )
    if not (spans := np.flatnonzero(apart)).size:
        return MarginPair(after, after, heat[-1]), states, prospects

    other, last, ahead = _rate_with_margin(
        step, spans, take(margins.last_measured, spans), last_measured=True
    )
    prospects.held[:, spans] |= (last.continuous_a < states.continuous_a[:, spans]) & holding[
        :, spans
    ]
    for ratings, lower in (
        (states.continuous_a, last.continuous_a),
        (states.instantaneous_a, last.instantaneous_a),
        (prospects.emergency, ahead.emergency),
    ):
        ratings[..., spans] = np.minimum(ratings[..., spans], lower)
    for column, values in zip(prospects[-3:], ahead[-3:], strict=True):
        column[:, spans] = values
    # Once the two agree again, one is enough.
    both, own = np.array(after), np.array(other)
    differs = np.flatnonzero(~np.isclose(both[1:, spans], own[1:], rtol=1e-4, atol=1e-9).all(0))
    both[:, spans[differs]] = own[:, differs]
    return MarginPair(after, Margins(*both), heat[-1]), states, prospects


def _rate_with_margin(
    step: _Step, spans: Indices, margins: Margins, last_measured: bool
) -> tuple[Margins, SpanStates, SpanProspects]:
    network, times, belief = step.network, step.times[1:], step.belief
    rules, shape = network.grid.rating, (times.size, spans.size)
    zones, temperature = network.zones.of_span[spans], step.temperature[:, spans]
    states = SpanStates(*np.empty((len(SpanStates._fields), *shape)))
    bounds = _Bounds(*np.empty((len(_Bounds._fields), *shape)))

    flat = flattened(belief)

    def rate_steady(group: Group, cell: tuple[Indices, Indices]) -> None:
        own, heat = cell[0] * belief.holding.shape[1] + zones[cell[1]], None
        if last_measured:
            heat = step.heat_before_hold[cell[0], group.spans]
        found = _rate(network, group, times[cell[0]], flat, own, temperature[cell], heat)
        for column, values in zip([*states, *bounds], chain(*found), strict=True):
            column[cell] = values

    _in_blocks(network, times.size, spans, rate_steady)
    steady = states.instantaneous_a
    failed = ~np.isfinite(steady + temperature)
    steady[failed] = np.fmin(states.static_a, steady)[failed]
    states.basis[failed], bounds.seconds_to_limit[failed] = Basis.STATIC, np.inf

    # An assumed wind is cautious already, so only a measured one is given a margin.
    measured = states.basis == Basis.DYNAMIC
    wind = Wind(measured, belief.wind_interval[:, zones], belief.wind_age[:, zones])
    margins, cooling = follow(rules, margins, np.diff(step.times), steady, wind)
    held = np.maximum(np.sqrt(cooling.safe(rules)), bounds.calm)
    held = np.where(measured & (steady > 0), held, steady)
    states.continuous_a[:] = np.fmin(held, bounds.recovery)

    emergency = np.empty((len(rules.emergency_minutes), *shape))
    for amps, minutes in zip(emergency, rules.emergency_minutes, strict=True):
        counted_on = np.minimum(np.sqrt(cooling.safe_in_emergency(rules, minutes)), steady)
        amps[:] = np.where(measured, counted_on * (counted_on > bounds.calm + _SAME_A), np.nan)

    def rate_emergencies(group: Group, cell: tuple[Indices, Indices]) -> None:
        exposure = exposure_of(network, group.spans, take(states, cell))
        given = temperature[cell], emergency[:, *cell], bounds.is_static[cell] > 0
        found = emergency_ratings(network, group, times[cell[0]], exposure, *given)
        emergency[:, *cell] = np.reshape(found, (-1, group.spans.size)) * bounds.scale[cell]

    _in_blocks(network, times.size, spans, rate_emergencies)
    emergency = np.where(failed, steady, np.fmax(emergency, states.continuous_a))
    as_rated = steady.copy(), states.air_temperature_c.copy(), states.basis.copy()
    prospects = SpanProspects(
        bounds.seconds_to_limit, emergency, bounds.calm, failed, bounds.held > 0, *as_rated
    )
    return margins, states, prospects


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


def _in_blocks(
    network: Network,
    cycles: int,
    spans: Indices,
    do: Callable[[Group, tuple[Indices, Indices]], None],
) -> None:
    """Each block has one solver, and its cells' cycles and places among these spans."""

    def block_of(work: tuple[Group, slice]) -> None:
        (solver, places), block = work
        cycle, member = np.divmod(np.arange(block.start, block.stop), places.size)
        do(Group(solver, spans[places[member]]), (cycle, places[member]))

    groups = [Group(s, np.flatnonzero(np.isin(spans, members))) for s, members in network.groups]
    work = [(group, block) for group in groups for block in shares(cycles * group.spans.size)]
    for_each(work, block_of)


def _rate(
    network: Network,
    group: Group,
    times: Times,
    belief: Belief,
    own: Indices,
    surface: Temperatures,
    heat_before_hold: Temperatures | None,
) -> tuple[SpanStates, _Bounds]:
    """Each span has a time, and its `own` of the beliefs. With a heat, it is as last measured."""
    (solver, spans), rules, load = group, network.grid.rating, take(belief.load, own)
    current = load.current
    last_measured = heat_before_hold is not None
    surround = as_last_measured if last_measured else cautious
    exposure, basis, is_static, is_held = surround(network, group, times, belief, own)
    balance, limit = network.heat_balance(solver, spans, exposure), network.spans.limit[spans]
    steady, static = (
        solver.rating(balance, limit),
        network.span_static_rating[belief.season[own], spans],
    )
    rating = np.where(basis == Basis.STATIC, np.minimum(static, steady), steady)
    rating = np.where(is_static, static, rating)
    scale = np.where(rating < steady, rating / (steady + TINY), 1)
    temperature = solver.limited(balance, surface, current)
    seconds, recovery = np.full((2, spans.size), np.inf)
    if (hot := np.flatnonzero((current > steady) | (temperature > limit))).size:
        seconds[hot] = solver.time_to_limit(
            take(balance, hot), surface[hot], limit[hot], current[hot]
        )
    # A temperature that rests on an assumed load or on static conditions says nothing new.
    known = (load.measured | load.held & last_measured) & (basis != Basis.STATIC)
    if (over := np.flatnonzero((temperature > limit) & known)).size:
        hot_balance, start = take(balance, over), surface[over]
        if heat_before_hold is not None:  # the tracked heat is the bound's, which may be far more
            settled = solver.steady(hot_balance, load.last[over])
            start = np.minimum(start, np.fmax(settled, heat_before_hold[over]))
        recovery[over] = solver.emergency(
            hot_balance, start, limit[over], 60 * rules.dispatch_minutes
        )
        recovery[over[solver.limited(hot_balance, start, current[over]) <= limit[over]]] = np.inf
    still = balance._replace(wind_share=0.0)
    bounds = _Bounds(seconds, solver.rating(still, limit), recovery, is_static, scale, is_held)
    states = SpanStates(
        temperature_c=temperature,
        surface_temperature_c=surface,
        continuous_a=rating,
        instantaneous_a=rating,
        static_a=static,
        air_temperature_c=exposure.air_temperature,
        wind_speed_ms=exposure.wind_speed,
        attack_angle_deg=np.degrees(exposure.attack_angle),
        incident_irradiance_wm2=exposure.irradiance,
        basis=basis,
        air_station=belief.air_station[own],
        wind_station=np.where(is_static, -1, belief.wind_station[own]),
    )
    return states, bounds
