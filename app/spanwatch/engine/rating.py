"""Ratings of every span at every cycle of a step."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from spanwatch.engine.cores import for_each, shares
from spanwatch.engine.exposure import expose
from spanwatch.engine.margin import Margins, follow
from spanwatch.engine.observation import Observation
from spanwatch.engine.results import Basis, SpanStates
from spanwatch.grid.network import Group, Network
from spanwatch.physics.arrays import TINY, Array, take


class Outlook(NamedTuple):
    """Cycles by spans."""

    seconds_to_limit: Array
    emergency: Array  # with a first axis for the durations
    failed: Array


class _Bounds(NamedTuple):
    """What bounds a span's ratings in this moment's weather."""

    seconds_to_limit: Array
    calm: Array  # the steady rating with no wind
    recovery: Array  # the load that is back at the limit in a dispatch interval; infinite if cool
    emergency_steady: Array


def rate_spans(
    network: Network, margins: Margins, times: Array, seen: Observation, temperature: Array
) -> tuple[Margins, SpanStates, Outlook]:
    """`times` begins with the cycle before these, and `seen` is cycles by zones."""
    rules, shape = network.grid.rating, temperature.shape
    states = SpanStates(*np.empty((len(SpanStates._fields), *shape)))
    bounds = _Bounds(*np.empty((len(_Bounds._fields), *shape)))
    emergency = np.empty((len(rules.emergency_minutes), *shape))

    def rate_block(work: tuple[Group, slice]) -> None:
        (solver, members), block = work
        cycle, member = np.divmod(np.arange(block.start, block.stop), members.size)
        span = members[member]
        here = take(seen, (cycle, network.zones.of_span[span]))
        found = _rate(
            network, Group(solver, span), times[cycle + 1], here, temperature[cycle, span]
        )
        for column, values in zip([*states, *bounds, *emergency], chain(*found), strict=True):
            column[cycle, span] = values

    work = [(group, b) for group in network.groups for b in shares(shape[0] * group.spans.size)]
    for_each(work, temperature.size, rate_block)
    failed = ~np.isfinite(states.instantaneous_a + temperature + emergency.sum(axis=0))
    safe = np.fmin(states.static_a, states.instantaneous_a)[failed]
    states.instantaneous_a[failed] = emergency[:, failed] = safe
    states.basis[failed], bounds.seconds_to_limit[failed] = Basis.STATIC, np.inf

    # An assumed wind is cautious already, so only a measured one is given a margin.
    steady, measured = states.instantaneous_a, states.basis == Basis.DYNAMIC
    interval = seen.wind.interval[:, network.zones.of_span]
    margins, cooling = follow(rules, margins, np.diff(times), steady, measured, interval)
    held = np.maximum(np.sqrt(cooling.safe(rules, rules.dispatch_minutes)), bounds.calm)
    held = np.where(measured & (steady > 0), held, steady)
    states.continuous_a[:] = np.fmin(held, bounds.recovery)
    for minutes, amps in zip(rules.emergency_minutes, emergency, strict=True):
        counted_on = np.maximum(cooling.safe(rules, minutes), bounds.calm**2) / (steady**2 + TINY)
        lost = np.where(measured, np.maximum(1 - counted_on, 0) * bounds.emergency_steady**2, 0)
        amps[:] = np.maximum(np.sqrt(np.maximum(amps**2 - lost, 0)), states.continuous_a)
    return margins, states, Outlook(bounds.seconds_to_limit, emergency, failed)


def _rate(
    network: Network, group: Group, times: Array, seen: Observation, surface: Array
) -> tuple[SpanStates, _Bounds, list[Array]]:
    """With a span and a time in each element. The list has the emergency ratings."""
    (solver, spans), rules = group, network.grid.rating
    exposure, basis = expose(network, solver, spans, times, seen)
    balance, limit = network.heat_balance(solver, spans, exposure), network.spans.limit[spans]
    steady, static = solver.rating(balance, limit), network.span_static_rating[seen.season, spans]
    rating = np.where(basis == Basis.STATIC, static, steady)
    # A declared static rating below the computed one lowers the emergency ratings alike.
    scale = np.where(rating < steady, rating / (steady + TINY), 1)
    durations = [60.0 * minutes for minutes in rules.emergency_minutes]
    emergency_limit = network.spans.emergency_limit[spans]
    emergency = solver.emergency(balance, surface, emergency_limit, durations)
    temperature = solver.limited(balance, surface, seen.current)
    seconds, recovery = np.full((2, spans.size), np.inf)
    if (hot := np.flatnonzero((seen.current > steady) | (temperature > limit))).size:
        seconds[hot] = solver.time_to_limit(
            take(balance, hot), surface[hot], limit[hot], seen.current[hot]
        )
    # A temperature that rests on an assumed load or on static conditions says nothing new.
    known = seen.current_measured & (basis != Basis.STATIC)
    if (over := np.flatnonzero((temperature > limit) & known)).size:
        (recovery[over],) = solver.emergency(
            take(balance, over), surface[over], limit[over], [60 * rules.dispatch_minutes]
        )
    still = network.heat_balance(solver, spans, exposure._replace(wind_speed=np.asarray(0.0)))
    bounds = _Bounds(
        seconds, solver.rating(still, limit), recovery, solver.rating(balance, emergency_limit)
    )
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
        air_station=seen.air.station,
        wind_station=np.where(basis == Basis.DYNAMIC, seen.wind.station, -1),
    )
    return states, bounds, [amps * scale for amps in emergency]
