"""Ratings of every span at every cycle of a step.

A span that has lost an input is rated twice: in the cautious bound of its weather, and as if the
last measurements still stood. It is given the lower, so a loss can take no margin away.
"""

from itertools import chain
from typing import NamedTuple

import numpy as np

from spanwatch.engine.cores import for_each, shares
from spanwatch.engine.margin import Margins, Wind, follow
from spanwatch.engine.results import Basis, SpanStates
from spanwatch.engine.trust.belief import Belief
from spanwatch.engine.trust.exposure import as_last_measured, cautious
from spanwatch.grid.network import Group, Network
from spanwatch.physics.arrays import TINY, Array, take
from spanwatch.physics.inputs import Exposure
from spanwatch.physics.sun import seconds_to_noon, sun_at
from spanwatch.times import SECOND

# Over a shorter emergency the sun does not climb enough to matter.
_SUN_CLIMBS_IN_MINUTES = 60
# Under a sun lower than 10° a pyranometer says little of the sky.
_TELLING_SUN = 0.17


class MarginPair(NamedTuple):
    cautious: Margins
    last_measured: Margins


class Outlook(NamedTuple):
    """Cycles by spans."""

    seconds_to_limit: Array
    emergency: Array  # with a first axis for the durations
    calm: Array  # the steady rating with no wind
    failed: Array
    held: Array  # whether a lost input's last value lowers a rating
    last_steady: Array  # these three are as if the last measurements still stood
    last_air: Array
    last_basis: Array


class _Bounds(NamedTuple):
    """What bounds a span's ratings in this moment's weather."""

    seconds_to_limit: Array
    calm: Array
    recovery: Array  # the load that is back at the limit in a dispatch interval; infinite if cool
    emergency_steady: Array
    held: Array


class _Step(NamedTuple):
    network: Network
    times: Array  # beginning with the cycle before these
    belief: Belief  # cycles by sites
    temperature: Array  # cycles by spans


def rate_spans(
    network: Network, margins: MarginPair, times: Array, belief: Belief, temperature: Array
) -> tuple[MarginPair, SpanStates, Outlook]:
    """`times` begins with the cycle before these, and `belief` is cycles by sites."""
    step, every = _Step(network, times, belief, temperature), np.arange(temperature.shape[1])
    after, states, outlook = _rate_with_margin(step, every, margins.cautious, last_measured=False)
    apart = belief.holding.max(axis=0)[network.zones.of_span] > 0
    apart |= (margins.cautious.level != margins.last_measured.level) | (
        margins.cautious.variance != margins.last_measured.variance
    )
    if not (spans := np.flatnonzero(apart)).size:
        return MarginPair(after, after), states, outlook

    other, last, ahead = _rate_with_margin(
        step, spans, take(margins.last_measured, spans), last_measured=True
    )
    outlook.held[:, spans] |= (last.continuous_a < states.continuous_a[:, spans]) & (
        belief.holding[:, network.zones.of_span[spans]] > 0
    )
    for ratings, lower in (
        (states.continuous_a, last.continuous_a),
        (states.instantaneous_a, last.instantaneous_a),
        (outlook.emergency, ahead.emergency),
    ):
        ratings[..., spans] = np.minimum(ratings[..., spans], lower)
    for column, values in zip(outlook[-3:], ahead[-3:], strict=True):
        column[:, spans] = values
    # Once the two agree again, one is enough.
    both, own = np.array(after), np.array(other)
    differs = np.flatnonzero(~np.isclose(both[1:, spans], own[1:], rtol=1e-4, atol=1e-9).all(0))
    both[:, spans[differs]] = own[:, differs]
    return MarginPair(after, Margins(*both)), states, outlook


def _rate_with_margin(
    step: _Step, spans: Array, margins: Margins, last_measured: bool
) -> tuple[Margins, SpanStates, Outlook]:
    network, times, belief, temperature = step
    rules, shape = network.grid.rating, (times.size - 1, spans.size)
    states = SpanStates(*np.empty((len(SpanStates._fields), *shape)))
    bounds = _Bounds(*np.empty((len(_Bounds._fields), *shape)))
    emergency, zones = (
        np.empty((len(rules.emergency_minutes), *shape)),
        network.zones.of_span[spans],
    )

    def rate_block(work: tuple[Group, slice]) -> None:
        (solver, members), block = work
        cycle, member = np.divmod(np.arange(block.start, block.stop), members.size)
        place = members[member]
        group, here = Group(solver, spans[place]), take(belief, (cycle, zones[place]))
        surface = temperature[cycle, group.spans]
        found = _rate(network, group, times[cycle + 1], here, surface, last_measured)
        for column, values in zip([*states, *bounds, *emergency], chain(*found), strict=True):
            column[cycle, place] = values

    groups = [Group(s, np.flatnonzero(np.isin(spans, members))) for s, members in network.groups]
    work = [(group, block) for group in groups for block in shares(shape[0] * group.spans.size)]
    for_each(work, shape[0] * shape[1], rate_block)
    failed = ~np.isfinite(states.instantaneous_a + temperature[:, spans] + emergency.sum(axis=0))
    safe = np.fmin(states.static_a, states.instantaneous_a)[failed]
    states.instantaneous_a[failed] = emergency[:, failed] = safe
    states.basis[failed], bounds.seconds_to_limit[failed] = Basis.STATIC, np.inf

    # An assumed wind is cautious already, so only a measured one is given a margin.
    steady, measured = states.instantaneous_a, states.basis == Basis.DYNAMIC
    wind = Wind(measured, belief.wind_interval[:, zones], belief.wind_age[:, zones])
    margins, cooling = follow(rules, margins, np.diff(times), steady, wind)
    held = np.maximum(np.sqrt(cooling.safe(rules, rules.dispatch_minutes)), bounds.calm)
    held = np.where(measured & (steady > 0), held, steady)
    states.continuous_a[:] = np.fmin(held, bounds.recovery)
    for minutes, amps in zip(rules.emergency_minutes, emergency, strict=True):
        counted_on = np.maximum(cooling.safe(rules, minutes), bounds.calm**2) / (steady**2 + TINY)
        lost = np.where(measured, np.maximum(1 - counted_on, 0) * bounds.emergency_steady**2, 0)
        amps[:] = np.maximum(np.sqrt(np.maximum(amps**2 - lost, 0)), states.continuous_a)
    as_rated = steady.copy(), states.air_temperature_c.copy(), states.basis.copy()
    outlook = Outlook(
        bounds.seconds_to_limit, emergency, bounds.calm, failed, bounds.held > 0, *as_rated
    )
    return margins, states, outlook


def _rate(
    network: Network,
    group: Group,
    times: Array,
    belief: Belief,
    surface: Array,
    last_measured: bool,
) -> tuple[SpanStates, _Bounds, list[Array]]:
    """With a span and a time in each element. The list has the emergency ratings."""
    (solver, spans), rules, current = group, network.grid.rating, belief.load.current
    surround = as_last_measured if last_measured else cautious
    exposure, basis, is_static, is_held = surround(network, group, times, belief)
    balance, limit = network.heat_balance(solver, spans, exposure), network.spans.limit[spans]
    steady, static = solver.rating(balance, limit), network.span_static_rating[belief.season, spans]
    rating = np.where(basis == Basis.STATIC, np.minimum(static, steady), steady)
    rating = np.where(is_static, static, rating)
    # A declared static rating below the computed one lowers the emergency ratings alike.
    scale = np.where(rating < steady, rating / (steady + TINY), 1)
    durations = [60.0 * minutes for minutes in rules.emergency_minutes]
    emergency_limit = network.spans.emergency_limit[spans]
    emergency = solver.emergency(balance, surface, emergency_limit, durations)
    emergency_steady = solver.rating(balance, emergency_limit)
    for minutes, amps in zip(rules.emergency_minutes, emergency, strict=True):
        if minutes >= _SUN_CLIMBS_IN_MINUTES:
            cases, sunnier = _under_the_coming_sun(network, group, times, exposure, minutes)
            lost = (emergency_steady[cases] ** 2 - sunnier**2) * ~is_static[cases]
            amps[cases] = np.sqrt(np.maximum(amps[cases] ** 2 - lost, 0))
    temperature = solver.limited(balance, surface, current)
    seconds, recovery = np.full((2, spans.size), np.inf)
    if (hot := np.flatnonzero((current > steady) | (temperature > limit))).size:
        seconds[hot] = solver.time_to_limit(
            take(balance, hot), surface[hot], limit[hot], current[hot]
        )
    # A temperature that rests on an assumed load or on static conditions says nothing new.
    known = (belief.load.measured | belief.load.held & last_measured) & (basis != Basis.STATIC)
    if (over := np.flatnonzero((temperature > limit) & known)).size:
        own, start = take(balance, over), surface[over]
        if last_measured:  # the tracked heat is the cautious bound's, which may be far more
            start = np.minimum(start, solver.steady(own, belief.load.last[over]))
        (recovery[over],) = solver.emergency(own, start, limit[over], [60 * rules.dispatch_minutes])
        recovery[over[solver.limited(own, start, current[over]) <= limit[over]]] = np.inf
    still = network.heat_balance(solver, spans, exposure._replace(wind_speed=np.asarray(0.0)))
    bounds = _Bounds(seconds, solver.rating(still, limit), recovery, emergency_steady, is_held)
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
        air_station=belief.air_station,
        wind_station=np.where(is_static, -1, belief.wind_station),
    )
    return states, bounds, [amps * scale for amps in emergency]


def _under_the_coming_sun(
    network: Network, group: Group, times: Array, exposure: Exposure, minutes: int
) -> tuple[Array, Array]:
    """The cases whose sun climbs within so long, and their steady emergency rating at its highest.

    The sky is taken to stay as clear as it is, or before dawn to be clear.
    """
    solver, span, now = group.solver, take(network.spans, group.spans), times / SECOND
    then = now + np.minimum(seconds_to_noon(now, span.longitude), 60 * minutes)
    suns = [sun_at(moment, span.latitude, span.longitude) for moment in (now, then)]
    cases = np.flatnonzero(suns[1].up > np.maximum(suns[0].up, 0))
    span, exposure = take(span, cases), take(exposure, cases)
    clear_now, clear_then = (
        solver.clear_sky(take(sun, cases), span.azimuth, span.elevation, span.albedo)
        for sun in suns
    )
    clearness = np.minimum(exposure.irradiance / (clear_now + TINY), 1)
    gain = np.where(suns[0].up[cases] > _TELLING_SUN, clearness, 1) * (clear_then - clear_now)
    sunnier = exposure._replace(irradiance=exposure.irradiance + np.maximum(gain, 0))
    balance = network.heat_balance(solver, group.spans[cases], sunnier)
    return cases, solver.rating(balance, span.emergency_limit)
