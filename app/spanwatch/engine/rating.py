"""Ratings of every span at every cycle of a step, and the worst of each line."""

from typing import NamedTuple

import numpy as np

from spanwatch.engine.exposure import expose
from spanwatch.engine.observation import Observation
from spanwatch.engine.results import Basis, Flag, LineRatings, SpanStates
from spanwatch.grid.network import Group, Network
from spanwatch.physics.arrays import TINY, Array, blocks, take


class Outlook(NamedTuple):
    """Cycles by spans."""

    seconds_to_limit: Array
    emergency: Array  # with a first axis for the durations
    failed: Array


def rate_spans(
    network: Network, times: Array, seen: Observation, temperature: Array
) -> tuple[SpanStates, Outlook]:
    """`seen` is cycles by zones."""
    durations, shape = network.grid.rating.emergency_minutes, temperature.shape
    states = SpanStates(*np.empty((len(SpanStates._fields), *shape)))
    seconds, emergency = np.empty(shape), np.empty((len(durations), *shape))
    for solver, members in network.groups:
        for block in blocks(times.size * members.size):
            cycle, member = np.divmod(np.arange(block.start, block.stop), members.size)
            span = members[member]
            here = take(seen, (cycle, network.zones.of_span[span]))
            found, seconds[cycle, span], ratings = _rate(
                network, Group(solver, span), times[cycle], here, temperature[cycle, span]
            )
            for column, values in zip([*states, *emergency], [*found, *ratings], strict=True):
                column[cycle, span] = values
    failed = ~np.isfinite(states.instantaneous_a + temperature + emergency.sum(axis=0))
    safe = np.fmin(states.static_a, states.instantaneous_a)[failed]
    states.instantaneous_a[failed] = emergency[:, failed] = safe
    states.basis[failed], seconds[failed] = Basis.STATIC, np.inf
    return states, Outlook(seconds, emergency, failed)


def _rate(
    network: Network, group: Group, times: Array, seen: Observation, surface: Array
) -> tuple[SpanStates, Array, list[Array]]:
    """States, seconds to the limit and emergency ratings, for a span and a time in each element."""
    solver, spans = group
    exposure, basis = expose(network, solver, spans, times, seen)
    balance, limit = network.heat_balance(solver, spans, exposure), network.spans.limit[spans]
    steady, static = solver.rating(balance, limit), network.span_static_rating[seen.season, spans]
    rating = np.where(basis == Basis.STATIC, static, steady)
    # A declared static rating below the computed one lowers the emergency ratings alike.
    scale = np.where(rating < steady, rating / (steady + TINY), 1)
    durations = [60.0 * minutes for minutes in network.grid.rating.emergency_minutes]
    emergency = solver.emergency(balance, surface, network.spans.emergency_limit[spans], durations)
    temperature, seconds = (
        solver.limited(balance, surface, seen.current),
        np.full(spans.size, np.inf),
    )
    if (hot := np.flatnonzero((seen.current > steady) | (temperature > limit))).size:
        seconds[hot] = solver.time_to_limit(
            take(balance, hot), surface[hot], limit[hot], seen.current[hot]
        )
    states = SpanStates(
        temperature_c=temperature,
        surface_temperature_c=surface,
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
    return states, seconds, [amps * scale for amps in emergency]


def rate_lines(
    network: Network, seen: Observation, spans: SpanStates, outlook: Outlook
) -> LineRatings:
    lowest, first_zones = network.lowest_per_line, network.zones.first_of_line
    temperature = np.nan_to_num(spans.temperature_c, nan=-np.inf, posinf=np.inf)
    instantaneous, limiting_span = _worst(network, spans.instantaneous_a)
    coolness, hottest_span = _worst(network, -temperature)
    margin, tightest_span = _worst(network, network.spans.limit - temperature)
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
        continuous=np.minimum(instantaneous, equipment),
        instantaneous=instantaneous,
        emergency=np.moveaxis(np.minimum(lowest(outlook.emergency), equipment), 0, -1),
        static=network.static_rating[seen.season[:, first_zones], np.arange(equipment.size)],
        basis=-lowest(-spans.basis).astype(int),
        limiting_span=limiting_span,
        equipment_limits=equipment < instantaneous,
        flags=flags,
    )


def _worst(network: Network, by_span: Array) -> tuple[Array, Array]:
    """Each line's lowest value, and the first span that has it."""
    lowest, count = network.lowest_per_line(by_span), by_span.shape[1]
    has_it = by_span == lowest[:, network.spans.line]
    return lowest, network.lowest_per_line(np.where(has_it, np.arange(count), count))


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
