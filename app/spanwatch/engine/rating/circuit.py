"""Each line's ratings: the worst of its spans and of the elements in series with them."""

from functools import partial
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import (
    Amps,
    Codes,
    Indices,
    Kelvins,
    Metres,
    Seconds,
    Temperatures,
    Times,
)
from spanwatch.base.arrays import Array, lowest_of_runs
from spanwatch.engine.clearance import clearances
from spanwatch.engine.rating.elements import ElementStates
from spanwatch.engine.rating.spans import SpanProspects
from spanwatch.engine.results import Basis, Flag, LineRatings, OvershootCost, SpanStates, Weather
from spanwatch.engine.weather.distance import after_distance
from spanwatch.grid.circuit_elements import UNLIMITED
from spanwatch.grid.network import Network


class _Heat(NamedTuple):
    """Fields of `LineRatings`."""

    temperature: Temperatures
    temperature_upper: Temperatures
    hottest_span: Indices
    margin: Kelvins
    clearance_margin: Metres
    lowest_span: Indices
    tightest: Indices
    tightest_limit: Temperatures
    seconds_to_limit: Seconds


def rate_lines(
    network: Network,
    times: Times,
    current: Amps,
    flags: Codes,
    spans: SpanStates,
    prospects: SpanProspects,
    elements: ElementStates,
    elements_firm: Amps,
    brief: bool,
) -> LineRatings:
    """`current` and `flags`, which are the inputs' doubts, are cycles by lines."""
    lowest, highest, others = network.lowest_per_line, network.highest_per_line, network.others
    overhead, count, cycle = (
        network.has_spans,
        len(network.span_ids),
        np.arange(times.size)[:, None],
    )

    month, worst_other = network.month(times), partial(_worst_other, network)
    unknown = _Heat(*np.full((len(_Heat._fields), *current.shape), np.nan))
    heat = unknown if brief else _heat_of(network, spans, prospects, elements)
    (conductor, span), (rest, other) = (
        network.worst_per_line(spans.continuous_a),
        worst_other(elements.continuous_a),
    )
    by_other, continuous = rest < conductor, np.minimum(conductor, rest)
    second_span, second_other = spans.continuous_a.copy(), elements.continuous_a.copy()
    second_span[cycle, span] = second_other[cycle, other] = UNLIMITED
    following = np.where(
        by_other,
        np.minimum(conductor, worst_other(second_other)[0]),
        np.minimum(rest, lowest(second_span)),
    )

    instantaneous = np.where(overhead, lowest(spans.instantaneous_a), rest)
    flags = flags | Flag.OVER_LIMIT_UNLOADED * (instantaneous == 0)
    flags |= Flag.RATING_HELD * prospects.held[cycle, span]
    flags |= Flag.CALCULATION_FAILED * highest(prospects.failed)
    unheard = ~elements.measured & others.on_weather & (others.station >= 0)
    flags |= Flag.ELEMENT_AMBIENT_ASSUMED * np.logical_or.reduceat(
        unheard, others.bounds[:-1], axis=1
    )
    adjusted = np.where(elements.measured[cycle, other], Basis.AMBIENT_ADJUSTED, Basis.STATIC)
    ambient = np.where(
        others.on_weather[other], elements.ambient_temperature_c[cycle, other], np.nan
    )
    weather = (getattr(spans, name)[cycle, span] for name in Weather._fields)
    of_others: tuple[Amps | float, ...] = (
        ambient,
        elements.wind_speed_ms[cycle, other],
        np.nan,
        elements.incident_irradiance_wm2[cycle, other],
    )
    emergency = np.minimum(lowest(prospects.emergency), worst_other(elements.emergency_a)[0])
    firm = np.minimum(lowest(prospects.firm), worst_other(elements_firm)[0])
    calm = prospects.cooling.calm
    allowed = after_distance(network.grid.rating, spans.instantaneous_a, calm, prospects.distance)
    last_basis = np.where(overhead, highest(prospects.last_basis), Basis.STATIC).astype(int)
    return LineRatings(
        current=current,
        **heat._asdict(),
        continuous=continuous,
        instantaneous=instantaneous,
        emergency=np.moveaxis(emergency, 0, -1),
        firm=np.moveaxis(firm, 0, -1),
        static=network.monthly.rating[month],
        basis=np.where(overhead, highest(spans.basis), adjusted).astype(int),
        limiting=np.where(by_other, count + other, span),
        limiting_weather=Weather(
            *(np.where(by_other, *pair) for pair in zip(of_others, weather, strict=True))
        ),
        freed=np.where(following < UNLIMITED, following - continuous, np.nan),
        overshoot=OvershootCost.none(current.shape),
        limiting_span=span,
        others=rest,
        air=highest(spans.air_temperature_c),
        soil_excess=np.maximum(
            -worst_other(others.soil[month] - elements.ambient_temperature_c)[0], 0
        ),
        calm=np.where(overhead, lowest(calm), np.inf),
        allowed=np.minimum(lowest(allowed), instantaneous),
        distance=highest(prospects.distance),
        in_stations_wind=np.where(overhead, lowest(prospects.in_stations_wind), rest),
        log_shelter=np.zeros(current.shape),
        element_air=_warmest_own_air(network, elements),
        last_steady=lowest(prospects.last_steady),
        last_calm=lowest(prospects.last_calm),
        last_air=highest(prospects.last_air),
        last_basis=last_basis,
        flags=flags,
    )


def _warmest_own_air(network: Network, elements: ElementStates) -> Temperatures:
    """Return each line's warmest air at an element that has a station, or NaN without one."""
    others = network.others
    has_thermometer = others.on_weather & (others.station >= 0) & np.isnan(others.soil[0])
    air_c = np.where(has_thermometer, elements.ambient_temperature_c, np.nan)
    warmest: Temperatures = np.fmax.reduceat(air_c, others.bounds[:-1], axis=1)
    return warmest


def _heat_of(
    network: Network, spans: SpanStates, prospects: SpanProspects, elements: ElementStates
) -> _Heat:
    others, overhead = network.others, network.has_spans
    known = overhead[network.spans.line] & ~np.isnan(spans.temperature_c)
    temperature = np.where(known, spans.temperature_c, -np.inf)
    coolness, hottest_span = network.worst_per_line(-temperature)
    upper = network.highest_per_line(np.where(known, spans.temperature_upper_c, -np.inf))
    margin, tightest = network.worst_per_line(network.spans.limit - temperature)
    other_margin, other_tightest = _worst_other(network, others.limit[0] - elements.temperature_c)
    tighter = other_margin < margin
    is_cable = np.isin(np.arange(others.line.size), others.cable)
    cable_coolness, _ = _worst_other(network, np.where(is_cable, -elements.temperature_c, np.nan))
    clearance = clearances(network, spans.temperature_c)
    return _Heat(
        temperature=-np.where(overhead, coolness, cable_coolness),
        temperature_upper=np.where(overhead, upper, -cable_coolness),
        hottest_span=np.where(overhead, hottest_span, -1),
        margin=np.minimum(margin, other_margin),
        clearance_margin=clearance.margin,
        lowest_span=clearance.span,
        tightest=np.where(tighter, len(network.span_ids) + other_tightest, tightest),
        tightest_limit=np.where(
            tighter, others.limit[0, other_tightest], network.spans.limit[tightest]
        ),
        seconds_to_limit=np.minimum(
            np.where(overhead, network.lowest_per_line(prospects.seconds_to_limit), np.inf),
            _worst_other(network, elements.seconds_to_limit)[0],
        ),
    )


def _worst_other(network: Network, values: Array) -> tuple[Array, Indices]:
    return lowest_of_runs(np.where(np.isnan(values), np.inf, values), network.others.bounds)
