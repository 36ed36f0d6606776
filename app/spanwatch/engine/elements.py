"""The elements in series with the spans, at every cycle: their weather, heat and ratings."""

from typing import NamedTuple

import numpy as np

from spanwatch.engine import timeline
from spanwatch.engine.load import load_of
from spanwatch.engine.lookup import Lookup
from spanwatch.engine.results import Basis, SpanStates
from spanwatch.grid.network import Network
from spanwatch.grid.series_elements import Conditions
from spanwatch.physics.arrays import Array, take
from spanwatch.physics.busbars import TABLE_SUN
from spanwatch.physics.cables.ladder import MODES
from spanwatch.physics.cables.transient import Cables
from spanwatch.physics.sun import sun_at
from spanwatch.quantities import FIELDS, Quantity
from spanwatch.times import SECOND

# The times ahead at which a cable is looked at for reaching its limit, 12 % apart, to ten days.
_AHEAD_S = np.r_[0, np.geomspace(60, 864_000, 85)]


class ElementStates(NamedTuple):
    """Cycles by elements. The names are stored with the values."""

    continuous_a: Array
    emergency_a: Array  # with a first axis for the durations
    temperature_c: Array  # NaN for equipment
    ambient_temperature_c: Array
    measured: Array  # whether that is
    wind_speed_ms: Array  # these two are NaN but for a busbar
    incident_irradiance_wm2: Array
    seconds_to_limit: Array


def no_cable_states(network: Network) -> Array:
    return np.full((network.others.cable.size, MODES), np.nan)


def rate_elements(
    network: Network, lookup: Lookup, state: Array, times: Array, spans: SpanStates, current: Array
) -> tuple[Array, ElementStates]:
    """`times` begins with the cycle before these, and `current` is cycles by lines."""
    others, now = network.others, times[1:]
    conditions, measured = _conditions(network, lookup, now, spans)
    static = network.monthly.rating[network.month(now)][:, others.line]
    ratings = others.ratings(np.arange(others.line.size), conditions, static)
    found = ElementStates(
        continuous_a=ratings[0],
        emergency_a=ratings[1:],
        temperature_c=np.full(static.shape, np.nan),
        ambient_temperature_c=conditions.ambient,
        measured=measured,
        wind_speed_ms=np.full(static.shape, np.nan),
        incident_irradiance_wm2=np.full(static.shape, np.nan),
        seconds_to_limit=np.full(static.shape, np.inf),
    )
    amps, buses, sections = current[:, others.line], others.busbar, others.cable
    if buses.size:
        bus, (air, wind, gain) = others.bus_weather(buses, take(conditions, (..., buses)))
        celsius = bus.temperature(amps[:, buses], air, wind, gain)
        found.wind_speed_ms[:, buses] = wind
        found.incident_irradiance_wm2[:, buses] = conditions.sun[:, buses] * (gain > 0)
        found.temperature_c[:, buses] = celsius
        found.seconds_to_limit[:, buses] = np.where(celsius > others.limit[0, buses], 0, np.inf)
    if cables := others.cables:
        heating = _mean_squares(network, lookup, times)
        for cycle, seconds in enumerate(np.diff(times) / SECOND):
            ambient, rating, load = (
                a[cycle, sections] for a in (conditions.ambient, ratings[0], amps)
            )
            if (unknown := np.isnan(state[:, :1])).any():
                preload = np.clip(load, others.preload * rating, rating)
                state = np.where(unknown, cables.steady(preload**2, ambient), state)
            state = np.where(
                unknown, state, cables.advance(state, heating[cycle], ambient, seconds)
            )
            found.temperature_c[cycle, sections] = celsius = ambient + state.sum(axis=1)
            for row, minutes in zip(
                ratings[1:], network.grid.rating.emergency_minutes, strict=True
            ):
                row[cycle, sections] = np.maximum(
                    cables.emergency(state, ambient, 60 * minutes), rating
                )
            if (hot := np.flatnonzero((load > rating) | (celsius > cables.limit))).size:
                own = take(cables, hot)
                found.seconds_to_limit[cycle, sections[hot]] = seconds_to(
                    own, own.limit, state[hot], load[hot], ambient[hot]
                )
    return state, found


def seconds_to(cables: Cables, limit: Array, state: Array, amps: Array, ambient: Array) -> Array:
    """With the resistance at the limit throughout, so never late."""
    gap = cables.settled(amps**2, ambient, limit) - state
    done = -np.expm1(-cables.modes.rate * _AHEAD_S[:, None, None])
    over = ambient + (state + done * gap).sum(axis=2) > limit
    return np.where(over.any(axis=0), _AHEAD_S[np.maximum(over.argmax(axis=0) - 1, 0)], np.inf)


def _conditions(
    network: Network, lookup: Lookup, times: Array, spans: SpanStates
) -> tuple[Conditions, Array]:
    """An element has its station's weather, or else the worst along its line."""
    others, lowest = network.others, network.lowest_per_line
    lines, buried = others.line, ~np.isnan(others.soil[0])
    static = network.static_conditions(np.arange(lines.size), network.month(times)[:, None])
    measured = (lowest(-spans.basis) > -Basis.STATIC)[:, lines] & ~buried
    ambient = np.where(measured, -lowest(-spans.air_temperature_c)[:, lines], static.ambient)
    wind = lowest(np.where(spans.basis == Basis.DYNAMIC, spans.wind_speed_ms, np.nan))[:, lines]
    sun = -lowest(-spans.incident_irradiance_wm2)[:, lines]
    first = network.span_bounds[lines]
    up = sun_at(
        times[:, None] / SECOND, network.spans.latitude[first], network.spans.longitude[first]
    ).up
    if (named := np.flatnonzero((others.station >= 0) & others.on_weather)).size:
        moments, series = times[:, None], lookup.series

        def held(quantity: Quantity | Array) -> tuple[Array, Array]:
            found = lookup.at(series.of_station(others.station[named], quantity), moments, moments)
            return found.value, found.fresh

        value, fresh = held(
            np.where(buried[named], Quantity.SOIL_TEMPERATURE, Quantity.AIR_TEMPERATURE)
        )
        # Losing the feed must not cool it, so the last reading stands if that was warmer.
        ambient[:, named] = np.where(fresh, value, np.fmax(value, ambient[:, named]))
        measured[:, named] |= fresh
        speed, fresh = held(Quantity.WIND_SPEED)
        wind[:, named] = np.where(fresh, speed, np.nan)
    placed = network.has_spans[lines] & measured
    sun, up = (
        np.where(placed, np.minimum(sun, TABLE_SUN), static.sun),
        np.where(placed, up, static.altitude_sine),
    )
    return Conditions(ambient, wind, sun, up), measured


def _mean_squares(network: Network, lookup: Lookup, times: Array) -> Array:
    """Of each cable's current over each interval, from every reading in it."""
    lines, series = network.others.line[network.others.cable], lookup.series
    cables, parts = np.arange(lines.size), FIELDS["current"].values()
    used = timeline.Uses(
        np.tile(cables, len(parts)), np.concatenate([series.of_line(lines, q) for q in parts])
    )
    pieces = timeline.cut(lookup, used, np.empty(0, np.int64), np.full(lines.size, times[0]), times)
    pieces = take(pieces, pieces.length > 0)
    cycle, middle = np.searchsorted(times, pieces.end), pieces.end - (pieces.length + 1) // 2
    amps, _, _ = load_of(network, lookup, lines[pieces.zone], middle, times[cycle])
    total = np.zeros((times.size - 1, lines.size))
    np.add.at(total, (cycle - 1, pieces.zone), amps**2 * pieces.length)
    mean: Array = total / np.diff(times)[:, None]
    return mean
