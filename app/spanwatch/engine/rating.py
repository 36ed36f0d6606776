"""Ratings of every span at every cycle of a step, and the worst of each line."""

from typing import NamedTuple

import numpy as np

from spanwatch.engine.exposure import expose
from spanwatch.engine.observation import Observation
from spanwatch.engine.results import Basis, Flag, LineRatings, SpanStates
from spanwatch.grid.network import Network
from spanwatch.physics.arrays import TINY, Array, blocks, take
from spanwatch.physics.emergency import approach
from spanwatch.physics.steady import steady_rating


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
    seconds, emergency = np.full(shape, np.inf), np.empty((len(durations), *shape))
    for group in network.span_groups:
        for block in blocks(times.size * group.size):
            cycle, member = np.divmod(np.arange(block.start, block.stop), group.size)
            span = group[member]
            here, now = take(seen, (cycle, network.zones.of_span[span])), temperature[cycle, span]
            exposure, basis = expose(network, span, times[cycle], here)
            balance, limit = network.heat_balance(span, exposure), network.spans.limit[span]
            steady, static = (
                steady_rating(balance, limit),
                network.span_static_rating[here.season, span],
            )
            rating = np.where(basis == Basis.STATIC, static, steady)
            # A declared static rating below the computed one lowers the emergency ratings alike.
            scale = np.where(rating < steady, rating / (steady + TINY), 1)
            way = approach(balance, now, network.spans.emergency_limit[span])
            for row, minutes in zip(emergency, durations, strict=True):
                row[cycle, span] = way.rating(60.0 * minutes) * scale
            if (hot := np.flatnonzero((here.current > steady) | (now > limit))).size:
                way = approach(take(balance, hot), now[hot], limit[hot])
                seconds[cycle[hot], span[hot]] = way.time_to_limit(here.current[hot])
            found = SpanStates(
                temperature_c=now,
                instantaneous_a=rating,
                static_a=static,
                air_temperature_c=exposure.air_temperature,
                wind_speed_ms=exposure.wind_speed,
                attack_angle_deg=np.degrees(exposure.attack_angle),
                incident_irradiance_wm2=exposure.irradiance,
                basis=basis,
                air_station=here.air.station,
                wind_station=np.where(basis == Basis.DYNAMIC, here.wind.station, -1),
            )
            for column, values in zip(states, found, strict=True):
                column[cycle, span] = values
    failed = ~np.isfinite(states.instantaneous_a + temperature + emergency.sum(axis=0))
    safe = np.fmin(states.static_a, states.instantaneous_a)[failed]
    states.instantaneous_a[failed] = emergency[:, failed] = safe
    states.basis[failed], seconds[failed] = Basis.STATIC, np.inf
    return states, Outlook(seconds, emergency, failed)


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
