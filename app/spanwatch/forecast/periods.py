"""An outlook's ratings at a confidence."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from spanwatch.base.array_types import (
    Amps,
    Codes,
    Indices,
    Irradiances,
    Kelvins,
    Mask,
    Ratios,
    Temperatures,
    Times,
)
from spanwatch.base.arrays import take
from spanwatch.base.times import HOUR, SECOND
from spanwatch.engine.results import Basis
from spanwatch.engine.weather.distance import after_distance
from spanwatch.engine.weather.exposure import assumed_wind
from spanwatch.forecast.archetypes import Archetypes
from spanwatch.forecast.outlook import Outlook, Source, air_margins
from spanwatch.forecast.overshoot import hour_limits
from spanwatch.forecast.regression import Kind
from spanwatch.grid.circuit_elements import Conditions
from spanwatch.grid.network import Network
from spanwatch.physics.busbars.ieee605 import TABLE_SUN
from spanwatch.physics.sun import sun_at

Product: TypeAlias = Literal["dynamic", "ambient_adjusted"]
# Outdoor air at two stations along one line seldom differs by more.
_INDOORS_ABOVE_K = 3.0


class Periods(NamedTuple):
    """Hours by lines. The names are stored with the values."""

    continuous: Amps
    conductor: Amps  # the same, of the spans alone and before the overshoot limit
    static: Amps
    emergency: Amps  # with a first axis for the durations
    span: Indices  # the limiting one's position along the line
    element: Indices  # the limiting one, as `Network.element` numbers them
    source: Codes
    basis: Codes
    calibrated: Mask
    overshoot_binds: Mask
    air: Temperatures  # what the emergency ratings assume
    sun: Irradiances


def lowest_periods(
    network: Network,
    lines: Indices,
    starts: Times,
    outlooks: Sequence[Outlook],
    product: Product,
    confidence: float,
    emergencies: bool = True,
) -> Periods:
    """The first outlook's periods, each at the lowest ratings that any of the outlooks gives it."""
    periods, *others = (
        periods_of(network, lines, starts, outlook, product, confidence, emergencies)
        for outlook in outlooks
    )
    for other in others:
        lower = other.continuous < periods.continuous
        periods = Periods(*map(np.where, [lower] * len(other), other, periods))._replace(
            emergency=np.minimum(periods.emergency, other.emergency), source=periods.source
        )
    return periods


def periods_of(
    network: Network,
    lines: Indices,
    starts: Times,
    outlook: Outlook,
    product: Product,
    confidence: float,
    emergencies: bool = True,
) -> Periods:
    """The first start is that of the hour in which the outlook was issued."""
    season = network.season(lines, starts[:, None])
    static, static_span = (table[season, lines] for table in network.static_conductor)
    calibrated = np.zeros(static.shape, bool)
    if outlook.ambient_source.any():
        outlook, calibrated = _with_air_at(network, lines, starts, outlook, confidence)
    dynamic = network.credits_wind[lines] & (product == "dynamic")
    windy = dynamic & (outlook.no_wind == 0)
    span = np.where(windy, outlook.span, outlook.ambient_span)
    source = np.where(windy, outlook.source, outlook.ambient_source)
    trust = np.where(windy, outlook.trust, outlook.ambient_trust)
    basis = np.where(windy, Basis.DYNAMIC, Basis.AMBIENT_ADJUSTED)
    known = source != Source.STATIC
    air = np.where(known, outlook.air, network.static.air_temperature[season, lines])
    sun = np.where(known, outlook.sun, network.static.irradiance[season, lines])
    archetypes, rating = Archetypes(network, lines, air, sun), outlook.ambient
    if windy.any():
        counted_on, earned = _at_confidence(network, outlook, confidence)
        rating, calibrated = np.where(windy, (counted_on, earned), (rating, calibrated))
    if (dynamic & ~windy).any():  # as the line is rated in real time
        wind = assumed_wind(network, lines, season, air, sun > 0) * _shelter(network, lines)
        rating = np.where(dynamic & ~windy, archetypes.rating(wind), rating)
    # A short history leans on the static rating, but not where that is the higher.
    conductor = np.where(known, np.minimum(static + trust * (rating - static), rating), static)
    conductor = _with_found_shelter(network, lines, outlook, air, sun, conductor)
    span = np.where(known, span, static_span - network.span_bounds[lines])
    monthly = network.monthly.rating[network.month(starts)][:, lines]
    others, other = _other_elements(network, lines, starts, outlook, monthly)
    minutes = network.grid.rating.emergency_minutes if emergencies else []
    limited = conductor
    limiting_span = network.span_bounds[lines] + span
    emergency = archetypes.emergency(conductor, minutes)
    is_rated_on_wind = windy & known
    if is_rated_on_wind.any():
        limits = hour_limits(network, lines, air, sun, conductor, minutes)
        limited = np.where(is_rated_on_wind, np.minimum(conductor, limits.continuous_a), conductor)
        limiting_span = np.where(limited < conductor, limits.span, limiting_span)
        emergency = np.where(is_rated_on_wind, np.minimum(emergency, limits.emergency_a), emergency)
    continuous = np.minimum(limited, others[0])
    emergency = np.minimum(emergency, others[1 : 1 + len(minutes)])
    return Periods(
        continuous=continuous,
        conductor=conductor,
        static=monthly,
        emergency=np.maximum(emergency, continuous),
        span=span,
        element=np.where(others[0] < limited, len(network.span_ids) + other, limiting_span),
        source=source,
        basis=np.where(known, basis, Basis.STATIC),
        calibrated=(calibrated > 0) & known & (trust == 1),
        overshoot_binds=limited < np.minimum(conductor, others[0]),
        air=air,
        sun=sun,
    )


def _with_found_shelter(
    network: Network,
    lines: Indices,
    outlook: Outlook,
    air: Temperatures,
    sun: Irradiances,
    conductor: Amps,
) -> Amps:
    """Return the ratings in the shelter that sensors have found. History is learnt without it."""
    some = np.flatnonzero(outlook.log_shelter[0] > 0)
    if not some.size:
        return conductor
    archetypes = Archetypes(network, lines[some], air[:, some], sun[:, some])
    factor = np.exp(-outlook.log_shelter[0, some])
    sheltered = conductor.copy()
    sheltered[:, some] = archetypes.sheltered(conductor[:, some], factor)
    return sheltered


def _other_elements(
    network: Network, lines: Indices, starts: Times, outlook: Outlook, static: Amps
) -> tuple[Amps, Indices]:
    """Their lowest continuous and emergency ratings, and the element with the lowest continuous.

    They take the cautious air and clear sun of the ambient-adjusted forecast. A busbar that is
    rated on the measured wind has none, as calms cannot be forecast.
    """
    others = network.others
    elements, owner, bounds = others.of_lines(lines)
    usual = network.static_conditions(elements, network.month(starts)[:, None])
    known = outlook.ambient_source[:, owner] != Source.STATIC
    air = usual.ambient + outlook.ambient_trust[:, owner] * (outlook.air[:, owner] - usual.ambient)
    soil = usual.ambient + outlook.soil_excess[:, owner]
    air = np.where(known, air, usual.ambient)
    own_air = _by_own_thermometer(outlook, owner, air)
    air = np.where(others.station[elements] >= 0, own_air, air)
    ambient = np.where(np.isnan(others.soil[0, elements]), air, soil)
    wind = np.where(known & others.measures_wind[elements], 0, usual.wind)
    first = take(network.spans, network.span_bounds[lines][owner])
    up = sun_at((starts[:, None] + HOUR // 2) / SECOND, first.latitude, first.longitude).up
    sun = np.where(known, np.minimum(outlook.sun[:, owner], TABLE_SUN), usual.sun)
    conditions = Conditions(ambient, wind, sun, np.where(known, up, usual.altitude_sine))
    lowest, element = others.lowest(
        elements, bounds, others.ratings(elements, conditions, static[:, owner])
    )
    return lowest, element[0]


def _by_own_thermometer(outlook: Outlook, owner: Indices, air: Temperatures) -> Temperatures:
    """Return the air of elements that are warmer now than their lines: hours by elements.

    They stay that much warmer. One that is far warmer may be indoors, and so not cool by night.
    """
    excess_k = outlook.element_air_excess[:, owner]
    indoors_c = np.where(excess_k > _INDOORS_ABOVE_K, outlook.element_air[:, owner], -np.inf)
    own_air: Temperatures = np.maximum(air + excess_k, indoors_c)
    return own_air


def _at_confidence(network: Network, outlook: Outlook, confidence: float) -> tuple[Amps, Mask]:
    """Also whether ratings of that level have been scored."""
    found = [
        take(outlook.margins, kind).credit(
            outlook.credit[kind], confidence, outlook.blind[kind] > 0
        )
        for kind in Kind
    ]
    credit, floor, earned = map(np.array, zip(*found, strict=True))
    history, forecast = outlook.calm * np.exp(credit)
    # A forecast that has not beaten history still warns: no rating is over what it expects.
    foreseen = (outlook.calm * np.exp(np.maximum(outlook.credit, 0)))[Kind.FORECAST]
    by_history = (outlook.history_leads > 0) | (outlook.source < Source.FORECAST)
    rating = np.where(by_history, np.fmin(history, foreseen), forecast)
    calm = np.where(by_history, *(outlook.calm * np.exp(np.minimum(floor, 0))))
    rating = after_distance(network.grid.rating, rating, calm, outlook.distance)
    return rating, np.where(by_history, *earned)


def _with_air_at(
    network: Network, lines: Indices, starts: Times, outlook: Outlook, confidence: float
) -> tuple[Outlook, Mask]:
    """The outlook with its air's margin at this confidence, and whether errors have set that."""

    def margin_at(confidence: float) -> Kelvins:
        both = air_margins(network, outlook.margins, confidence, outlook.blind[Kind.HISTORY] > 0)
        history, forecast = np.swapaxes(both, 0, 1)
        return np.asarray(np.where(outlook.ambient_source >= Source.FORECAST, forecast, history))

    margin, earned = margin_at(confidence)
    if confidence == network.grid.forecast.confidence:
        return outlook, earned
    air = outlook.air + margin - margin_at(network.grid.forecast.confidence)[0]
    wind = network.fixed_wind(lines, starts[:, None]) * _shelter(network, lines)
    before, after = (
        Archetypes(network, lines, a, outlook.sun).rating(wind) for a in (outlook.air, air)
    )
    ambient = np.sqrt(np.maximum(outlook.ambient**2 + after**2 - before**2, 0))
    return outlook._replace(air=air, ambient=ambient), earned


def _shelter(network: Network, lines: Indices) -> Ratios:
    """It slows an assumed wind too. Height earns that no credit."""
    shelter: Ratios = np.minimum(network.lowest_per_line(network.spans.wind_factor)[lines], 1)
    return shelter
