"""Ratings of every span at every cycle of a step, and the worst of each line."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from spanwatch.engine.exposure import expose
from spanwatch.engine.margin import Margins, follow
from spanwatch.engine.observation import Observation
from spanwatch.engine.results import Basis, Flag, LineRatings, SpanStates
from spanwatch.grid.network import Group, Network
from spanwatch.physics.arrays import TINY, Array, blocks, take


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
    for solver, members in network.groups:
        for block in blocks(shape[0] * members.size):
            cycle, member = np.divmod(np.arange(block.start, block.stop), members.size)
            span = members[member]
            here = take(seen, (cycle, network.zones.of_span[span]))
            found = _rate(
                network, Group(solver, span), times[cycle + 1], here, temperature[cycle, span]
            )
            for column, values in zip([*states, *bounds, *emergency], chain(*found), strict=True):
                column[cycle, span] = values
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


def rate_lines(
    network: Network, seen: Observation, spans: SpanStates, outlook: Outlook
) -> LineRatings:
    lowest, first_zones = network.lowest_per_line, network.zones.first_of_line
    temperature = np.nan_to_num(spans.temperature_c, nan=-np.inf, posinf=np.inf)
    continuous, limiting_span = network.worst_per_line(spans.continuous_a)
    instantaneous = lowest(spans.instantaneous_a)
    coolness, hottest_span = network.worst_per_line(-temperature)
    margin, tightest_span = network.worst_per_line(network.spans.limit - temperature)
    flags = np.bitwise_or.reduceat(_zone_flags(seen), first_zones, axis=1)
    flags |= Flag.OVER_LIMIT_UNLOADED * (instantaneous == 0)
    flags |= Flag.CALCULATION_FAILED * ~lowest(~outlook.failed)
    equipment = network.equipment_rating
    return LineRatings(
        current=seen.current[:, first_zones],
        temperature=-coolness,
        hottest_span=hottest_span,
        margin=margin,
        tightest_span=tightest_span,
        seconds_to_limit=lowest(outlook.seconds_to_limit),
        continuous=np.minimum(continuous, equipment),
        instantaneous=instantaneous,
        emergency=np.moveaxis(np.minimum(lowest(outlook.emergency), equipment), 0, -1),
        static=network.static_rating[seen.season[:, first_zones], np.arange(equipment.size)],
        basis=-lowest(-spans.basis).astype(int),
        limiting_span=limiting_span,
        others=np.broadcast_to(equipment, continuous.shape),
        equipment_limits=equipment < continuous,
        air=-lowest(-spans.air_temperature_c),
        flags=flags,
    )


def _zone_flags(seen: Observation) -> Array:
    air, wind = seen.air.station >= 0, seen.wind.station >= 0
    sun = (seen.horizontal.station >= 0) | (seen.incident.station >= 0)
    flags: Array = (
        Flag.CURRENT_ASSUMED * ~seen.current_measured
        | Flag.AIR_TEMPERATURE_MISSING * ~air
        | Flag.WIND_MISSING * ~wind
        | Flag.WIND_DIRECTION_MISSING * (wind & np.isnan(seen.wind_direction))
        | Flag.IRRADIANCE_MISSING * (air & ~sun)
        | Flag.FARTHER_STATION * (air & seen.air.lost | wind & seen.wind.lost)
    )
    return flags
