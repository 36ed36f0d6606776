"""Ratings of every span at every cycle of a step.

A span that has lost an input is rated twice: in the cautious bound of its weather, and as if the
last measurements still stood. It is given the lower, so a loss can take no margin away.
"""

from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from spanwatch.base.array_types import (
    Amps,
    Codes,
    Indices,
    Irradiances,
    Kelvins,
    Mask,
    Minutes,
    Ratios,
    Seconds,
    Temperatures,
    Times,
)
from spanwatch.base.arrays import merged_axes, take
from spanwatch.base.threads import for_each
from spanwatch.base.times import MINUTE
from spanwatch.engine.rating.emergency import EmergencyCases, EmergencyRatings, emergency_ratings
from spanwatch.engine.rating.margin import Cooling, Margins, Wind, follow, lag_of, no_margins
from spanwatch.engine.rating.moment import Bounds, Cases, leaning, rate_moment
from spanwatch.engine.rating.steps import in_steps
from spanwatch.engine.rating.upper import Heading, follow_excess, heading
from spanwatch.engine.results import Basis, SpanStates, Weather
from spanwatch.engine.sensors.corrections import Corrections
from spanwatch.engine.trust.belief import Belief
from spanwatch.engine.weather.distance import after_distance
from spanwatch.grid.network import Network
from spanwatch.grid.tiles import Tile, tiles
from spanwatch.physics.overhead.inputs import Exposure

# A wind that adds less than this to a rating is counted as none.
_SAME_A = 0.01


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
    firm: Amps  # the same, of what is safe to hold for the whole duration
    cooling: Cooling
    distance: Ratios  # the spread that being away from the stations adds; 0 for an assumed wind
    unseen_sun: Irradiances  # that it may have, where its pyranometer is elsewhere
    in_stations_wind: Amps  # its steady rating without a sensor's wind factor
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
    brief: bool


def no_span_memory(spans: int) -> SpanMemory:
    return SpanMemory(no_margins(spans), no_margins(spans), *np.full((2, spans), np.nan))


def rate_spans(
    network: Network,
    memory: SpanMemory,
    times: Times,
    belief: Belief,
    temperature: Temperatures,
    corrections: Corrections,
    brief: bool,
) -> tuple[SpanMemory, SpanStates, SpanProspects]:
    """`times` begins with the cycle before these, and `belief` is cycles by sites."""
    holding, every = (belief.holding > 0)[:, network.zones.of_span], np.arange(temperature.shape[1])
    heat = temperature
    if holding.any():
        last_free = np.maximum.accumulate(~holding * np.arange(1, times.size)[:, None])
        heat = np.vstack([memory.heat, temperature])[last_free, every]
    step = _Step(network, times, belief, temperature, heat, corrections, brief)
    after, states, prospects = _rate_with_margin(step, every, memory.cautious, last_measured=False)
    excess = memory.excess[None]
    if not brief:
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
        (prospects.in_stations_wind, ahead.in_stations_wind),
        (prospects.emergency, ahead.emergency),
        (prospects.firm, ahead.firm),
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
    zones, temperature = network.zones.of_span[spans], step.temperature.take(spans, axis=1)
    states = SpanStates(*np.empty((len(SpanStates._fields), *shape)))
    bounds = Bounds(*np.empty((len(Bounds._fields), *shape)))
    lag = lag_of(elapsed[:, None], belief.wind_interval, belief.wind_age).take(zones, axis=1)
    flat, blocks = merged_axes(belief), tiles(network, times.size, spans)
    heat = step.heat_before_hold[:, spans] if last_measured else None
    corrections = take(step.corrections, (..., spans))

    def rate_steady(tile: Tile) -> None:
        cases = Cases(
            tile.group,
            tile.of_rows(times),
            tile.places_in(zones, belief.holding.shape[1]),
            tile.of(lag),
            tile.of(temperature),
            Corrections(*map(tile.of, corrections)),
            None if heat is None else tile.of(heat),
        )
        found = rate_moment(network, flat, cases)
        for column, values in zip([*states, *bounds], chain(*found), strict=True):
            tile.put(column, values)

    for_each(blocks, rate_steady)
    steady, calm = states.instantaneous_a, bounds.calm
    failed = ~np.isfinite(steady + temperature)
    steady[failed] = np.fmin(states.static_a[failed], steady[failed])
    states.basis[failed], bounds.seconds_to_limit[failed] = Basis.STATIC, np.inf

    # An assumed wind is cautious already, so only a measured one is given a margin.
    measured = states.basis == Basis.DYNAMIC
    distance = np.where(measured, bounds.distance, 0)
    interval, age = (each.take(zones, axis=1) for each in (belief.wind_interval, belief.wind_age))
    wind = Wind(measured, interval, age, lag)
    margins, means = follow(margins, elapsed, steady, calm, wind)
    cooling = Cooling(
        means[0],
        means[1],
        means[2],
        steady.copy(),
        calm,
        bounds.sun_to_come,
        bounds.unseen_sun_cost,
    )
    at_station = cooling._replace(unseen_sun=0 * distance)
    safe = cooling.continuous(rules, distance)
    if not step.brief and distance.any():
        states.distance_cost_a[:] = (at_station.continuous(rules, 0 * distance) - safe) * measured
    in_assumed_wind = np.sqrt(np.maximum(steady**2 - bounds.unseen_sun_cost, 0))
    exact = np.fmin(np.where(measured, safe, in_assumed_wind), bounds.recovery)
    stepped = in_steps(rules.step_percent, margins.published, exact)
    states.continuous_a[:] = np.where(measured, stepped, exact)

    solved = _solve_emergencies(network, blocks, times, states, bounds, cooling, distance)
    # An EMS expects no emergency rating below the continuous one. A firm rating may well be.
    emergency = np.where(failed, steady, np.fmax(solved.rating_a, states.continuous_a))
    prospects = SpanProspects(
        seconds_to_limit=bounds.seconds_to_limit,
        emergency=emergency,
        firm=np.where(states.basis == Basis.STATIC, emergency, solved.firm_a),
        cooling=cooling,
        distance=distance,
        unseen_sun=bounds.unseen_sun,
        in_stations_wind=bounds.in_stations_wind,
        failed=failed,
        held=bounds.held > 0,
        last_steady=bounds.in_stations_wind.copy(),
        last_calm=calm.copy(),
        last_air=states.air_temperature_c.copy(),
        last_basis=states.basis.copy(),
    )
    return margins._replace(published=np.nan_to_num(stepped[-1])), states, prospects


def _solve_emergencies(
    network: Network,
    blocks: list[Tile],
    times: Times,
    states: SpanStates,
    bounds: Bounds,
    cooling: Cooling,
    distance: Ratios,
) -> EmergencyRatings:
    """Return the emergency ratings as they are solved: durations by cycles by spans."""
    rules = network.grid.rating
    shape = len(rules.emergency_minutes), *distance.shape
    counted_on_a = np.empty(shape)
    for table, minutes in zip(counted_on_a, rules.emergency_minutes, strict=True):
        amps = cooling.in_emergency(rules, distance, minutes)
        table[:] = np.where(amps > cooling.calm + _SAME_A, amps, 0)
    found = EmergencyRatings(rating_a=np.empty(shape), firm_a=np.empty(shape))

    def solve(tile: Tile) -> None:
        cases = EmergencyCases(
            times=tile.of_rows(times),
            exposure=_exposure_at(network, tile, states),
            unseen_sun_wm2=tile.of(bounds.unseen_sun),
            surface_c=tile.of(states.surface_temperature_c),
            basis=tile.of(states.basis),
            is_static=tile.of(bounds.is_static) > 0,
            counted_on_a=tile.of(counted_on_a),
        )
        solved = emergency_ratings(network, tile.group, cases)
        tile.put(found.rating_a, solved.rating_a * tile.of(bounds.scale))
        tile.put(found.firm_a, solved.firm_a)

    if rules.emergency_minutes:
        for_each(blocks, solve)
    return found


def _upper_excess(
    step: _Step, last: Kelvins, states: SpanStates, prospects: SpanProspects
) -> Kelvins:
    """Return how much hotter than its best estimate each span may be.

    A wind that was measured elsewhere, or some minutes ago, may be poorer at the span now. An
    assumed one may be none.
    """
    network = step.network
    rules = network.grid.rating
    steady = prospects.cooling.steady
    calm = prospects.cooling.calm
    news_age = _age_of_wind_news(step.belief)[:, network.zones.of_span]
    poorer = after_distance(rules, steady, calm, prospects.distance)
    if news_age.any():
        poorer = np.minimum(poorer, prospects.cooling.after_minutes(rules, news_age))
    assumed = states.basis != Basis.DYNAMIC
    poorer[assumed] = calm[assumed]
    unsure = assumed | (prospects.distance > 0) | (prospects.unseen_sun > 0) | (news_age > 0)
    unsure &= ~prospects.failed
    spans = np.flatnonzero(unsure.any(axis=0) | (last > 0))
    towards = Heading(*np.zeros((2, steady.shape[0], spans.size)))

    def find(tile: Tile) -> None:
        group, own = tile.group, tile._replace(columns=spans[tile.columns])
        balance = network.balance_of(group, _exposure_at(network, own, states))
        current = step.belief.load.current[tile.rows, network.zones.of_span[own.columns]].ravel()
        limit, surface = network.spans_in(group).limit, own.of(step.temperature)
        amps = np.where(own.of(unsure), own.of(poorer), own.of(steady))
        is_calm = amps < own.of(calm) + _SAME_A
        unseen_gain = network.solar_gain(group, own.of(prospects.unseen_sun))
        found = heading(group.solver, balance, limit, amps, is_calm, surface, current, unseen_gain)
        tile.put(towards.settled, found.settled * own.of(unsure))
        tile.put(towards.rate, found.rate)

    for_each(tiles(network, steady.shape[0], spans), find)
    excess = np.zeros(steady.shape)
    excess[:, spans] = follow_excess(last[spans], np.diff(step.times), towards)
    return excess


def _age_of_wind_news(belief: Belief) -> Minutes:
    """Return how much older each site's wind is than with a reading and a cycle each minute."""
    return lag_of(np.asarray(MINUTE), belief.wind_interval, belief.wind_age)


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


def _exposure_at(network: Network, tile: Tile, states: SpanStates) -> Exposure:
    weather: dict[str, Any] = {name: tile.of(getattr(states, name)) for name in Weather._fields}
    return exposure_of(network, tile.group.spans, states._replace(**weather))
