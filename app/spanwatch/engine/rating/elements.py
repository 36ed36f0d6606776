"""The elements in series with the spans, at every cycle: their weather, heat and ratings."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import (
    Amps,
    CableModes,
    Irradiances,
    Mask,
    Seconds,
    Temperatures,
    Times,
    WindSpeeds,
)
from spanwatch.base.arrays import take
from spanwatch.base.times import SECOND
from spanwatch.engine.rating.busbar_wind import wind_to_count_on
from spanwatch.engine.rating.margin import Margins
from spanwatch.engine.rating.spans import SpanProspects
from spanwatch.engine.results import Basis, SpanStates
from spanwatch.engine.tracking.cables import mean_squares, starting_state
from spanwatch.engine.trust.belief import Belief, Evidence
from spanwatch.engine.trust.search import WIND
from spanwatch.engine.trust.sites import named_elements
from spanwatch.grid.circuit_elements import UNLIMITED, Conditions
from spanwatch.grid.network import Network
from spanwatch.physics.busbars.ieee605 import TABLE_SUN
from spanwatch.physics.cables.ladder import MODES
from spanwatch.physics.cables.transient import Cables
from spanwatch.physics.sun import sun_at

# The times ahead at which a cable is looked at for reaching its limit, 12 % apart, to ten days.
_AHEAD_S = np.r_[0, np.geomspace(60, 864_000, 85)]


class ElementStates(NamedTuple):
    """Cycles by elements. The names are stored with the values."""

    continuous_a: Amps
    emergency_a: Amps  # with a first axis for the durations
    temperature_c: Temperatures  # NaN for equipment
    ambient_temperature_c: Temperatures
    measured: Mask  # whether that is
    wind_speed_ms: WindSpeeds  # these two are NaN but for a busbar
    incident_irradiance_wm2: Irradiances
    seconds_to_limit: Seconds


class ElementWeather(NamedTuple):
    """Cycles by elements."""

    measured: Conditions  # the best estimate, in which their temperatures are found
    counted_on: Conditions  # with the margins, in which they are rated
    ambient_is_measured: Mask


def no_cable_states(network: Network) -> CableModes:
    return np.full((network.others.cable.size, MODES), np.nan)


def element_weather(
    network: Network,
    margins: Margins,
    times: Times,
    belief: Belief,
    spans: SpanStates,
    prospects: SpanProspects,
) -> tuple[Margins, ElementWeather]:
    """Return the busbars' next margins, and each element's weather.

    `times` begins with the cycle before these, and `belief` is cycles by sites.
    """
    measured, ambient_is_measured = _conditions(network, times[1:], belief, spans)
    margins, wind_ms = wind_to_count_on(
        network, margins, times, belief, measured.wind, prospects.distance
    )
    counted_on = measured._replace(wind=wind_ms)
    if network.others.busbar.size:
        sunniest = network.highest_per_line(spans.incident_irradiance_wm2 + prospects.unseen_sun)
        has_far_sun = network.highest_per_line(prospects.unseen_sun) > 0
        sun_wm2 = (np.minimum(sunniest, TABLE_SUN) * has_far_sun)[:, network.others.line]
        counted_on = counted_on._replace(sun=np.maximum(measured.sun, sun_wm2))
    return margins, ElementWeather(measured, counted_on, ambient_is_measured)


def element_ratings(network: Network, times: Times, weather: ElementWeather) -> ElementStates:
    """Return the elements' states, as far as they follow from the weather alone."""
    others = network.others
    conditions = weather.counted_on
    static = network.monthly.rating[network.month(times)][:, others.line]
    ratings = others.ratings(np.arange(others.line.size), conditions, static)
    return ElementStates(
        continuous_a=ratings[0],
        emergency_a=ratings[1:],
        temperature_c=np.full(static.shape, np.nan),
        ambient_temperature_c=conditions.ambient,
        measured=weather.ambient_is_measured,
        wind_speed_ms=np.full(static.shape, np.nan),
        incident_irradiance_wm2=np.full(static.shape, np.nan),
        seconds_to_limit=np.full(static.shape, np.inf),
    )


def rate_elements(
    evidence: Evidence, state: CableModes, times: Times, belief: Belief, weather: ElementWeather
) -> tuple[CableModes, ElementStates, Amps]:
    """Return the cables' next state, the elements' states, and their firm ratings.

    `times` begins with the cycle before these, and `belief` is cycles by sites.
    """
    network = evidence.network
    others, current = network.others, belief.load.current[:, network.zones.first_of_line]
    found = element_ratings(network, times[1:], weather)
    conditions = weather.measured
    amps, buses, sections = current[:, others.line], others.busbar, others.cable
    if buses.size:
        bus, (air, wind, gain) = others.bus_weather(buses, take(conditions, (..., buses)))
        celsius = bus.temperature(amps[:, buses], air, wind, gain)
        found.wind_speed_ms[:, buses] = wind
        found.incident_irradiance_wm2[:, buses] = conditions.sun[:, buses] * (gain > 0)
        found.temperature_c[:, buses] = celsius
        found.seconds_to_limit[:, buses] = np.where(celsius > others.limit[0, buses], 0, np.inf)
    if cables := others.cables:
        heating = mean_squares(evidence, times)
        for cycle, seconds in enumerate(np.diff(times) / SECOND):
            ambient, rating, load = (
                a[cycle, sections] for a in (conditions.ambient, found.continuous_a, amps)
            )
            if (unknown := np.isnan(state[:, :1])).any():
                first = starting_state(cables, load, others.preload * rating, rating, ambient)
                state = np.where(unknown, first, state)
            state = np.where(
                unknown, state, cables.advance(state, heating[cycle], ambient, seconds)
            )
            found.temperature_c[cycle, sections] = celsius = ambient + state.sum(axis=1)
            for row, minutes in zip(
                found.emergency_a, network.grid.rating.emergency_minutes, strict=True
            ):
                row[cycle, sections] = np.maximum(
                    cables.emergency(state, ambient, 60 * minutes), rating
                )
            if (hot := np.flatnonzero((load > rating) | (celsius > cables.limit))).size:
                own = take(cables, hot)
                found.seconds_to_limit[cycle, sections[hot]] = seconds_to(
                    own, own.limit, state[hot], load[hot], ambient[hot]
                )
    return state, found, _firm_ratings(network, found.emergency_a, weather.counted_on)


def _firm_ratings(network: Network, emergency_a: Amps, conditions: Conditions) -> Amps:
    """Return the emergency ratings, with no busbar counting on more than the standard's wind."""
    buses = np.flatnonzero(network.others.measures_wind)
    if not buses.size:
        return emergency_a
    without_credit = take(conditions, (..., buses))._replace(wind_is_held=np.asarray(True))
    ratings_a = network.others.ratings(buses, without_credit, np.asarray(UNLIMITED))
    firm_a = emergency_a.copy()
    firm_a[..., buses] = ratings_a[1:]
    return firm_a


def seconds_to(
    cables: Cables, limit: Temperatures, state: CableModes, amps: Amps, ambient: Temperatures
) -> Seconds:
    """With the resistance at the limit throughout, so never late."""
    gap = cables.settled(amps**2, ambient, limit) - state
    done = -np.expm1(-cables.modes.rate * _AHEAD_S[:, None, None])
    over = ambient + (state + done * gap).sum(axis=2) > limit
    return np.where(over.any(axis=0), _AHEAD_S[np.maximum(over.argmax(axis=0) - 1, 0)], np.inf)


def _conditions(
    network: Network, times: Times, belief: Belief, spans: SpanStates
) -> tuple[Conditions, Mask]:
    """An element has its station's weather, or else the worst along its line."""
    others, highest = network.others, network.highest_per_line
    lines, buried = others.line, ~np.isnan(others.soil[0])
    static = network.static_conditions(np.arange(lines.size), network.month(times)[:, None])
    measured = (highest(spans.basis) < Basis.STATIC)[:, lines] & ~buried
    ambient = np.where(buried, static.ambient, highest(spans.air_temperature_c)[:, lines])
    # An element has no place of its own on the map, so it takes the calmest station as it is.
    calmest = np.fmin.reduce(np.fmin(belief.measured.wind, belief.worst.wind), axis=-1)
    wind, wind_is_held = np.full(ambient.shape, np.nan), (highest(spans.basis) > 0)[:, lines]
    if others.measures_wind.any():
        at_spans = calmest[:, network.zones.of_span] * network.spans.wind_factor
        wind = np.fmin.reduceat(at_spans, network.span_bounds[:-1], axis=1)[:, lines]

    named, own = named_elements(network), slice(network.zones.line.size, None)
    fresh = belief.air_station[:, own] >= 0
    present = np.where(fresh, belief.measured.air[:, own, 0], ambient[:, named])
    ambient[:, named] = np.fmax(present, belief.worst.air[:, own, 0])
    measured[:, named] |= fresh
    wind[:, named] = calmest[:, own]
    wind_is_held[:, named] = belief.holding[:, own] & 1 << WIND > 0

    # The table's sun stands in only when nothing is known, not for a value that is held.
    holding = np.logical_or.reduceat(belief.holding[:, : own.start], network.zones.first_of_line, 1)
    placed = network.has_spans[lines] & (measured | holding[:, lines])
    placed[:, named] |= network.has_spans[lines[named]] & ~np.isnan(belief.worst.air[:, own, 0])
    first = take(network.spans, network.span_bounds[lines])
    up = sun_at(times[:, None] / SECOND, first.latitude, first.longitude).up
    sun = np.minimum(highest(spans.incident_irradiance_wm2)[:, lines], TABLE_SUN)
    sun, up = np.where(placed, sun, static.sun), np.where(placed, up, static.altitude_sine)
    return Conditions(ambient, wind, sun, up, wind_is_held), measured
