"""Whole circuits' ratings for each hour to come, from an outlook at a confidence."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from spanwatch.base.array_types import (
    Amps,
    Codes,
    Indices,
    Irradiances,
    Mask,
    Temperatures,
    Times,
)
from spanwatch.base.arrays import either
from spanwatch.engine.results import Basis
from spanwatch.forecast.archetypes import Archetypes
from spanwatch.forecast.conductors import (
    ConductorHours,
    forecast_conductors,
    static_conductors,
    with_air_at,
)
from spanwatch.forecast.elements import WorstElements, worst_elements
from spanwatch.forecast.outlook import Outlook
from spanwatch.forecast.overshoot import hour_limits
from spanwatch.grid.network import Network

Product: TypeAlias = Literal["dynamic", "ambient_adjusted"]


class Periods(NamedTuple):
    """Hours by lines."""

    continuous_a: Amps
    conductor_a: Amps  # the same, of the spans alone and before the overshoot limit
    static_a: Amps
    emergency_a: Amps  # with a first axis for the durations
    span: Indices  # the limiting one's position along the line
    element: Indices  # the limiting one, as `Network.element` numbers them
    source: Codes
    basis: Codes
    is_calibrated: Mask
    overshoot_binds: Mask
    air_c: Temperatures  # what the emergency ratings assume
    sun_wm2: Irradiances


def lowest_periods(
    network: Network,
    lines: Indices,
    starts: Times,
    outlooks: Sequence[Outlook],
    product: Product,
    confidence: float,
    emergencies: bool = True,
) -> Periods:
    """Return the first outlook's periods, each at the lowest ratings that any of them gives it.

    The first start is that of the hour in which they were issued.
    """
    durations = network.grid.rating.emergency_minutes if emergencies else []
    credits_wind = network.credits_wind[lines] & (product == "dynamic")
    found = []
    for outlook in outlooks:
        outlook, air_is_calibrated = with_air_at(network, lines, starts, outlook, confidence)
        conductors = forecast_conductors(
            network, lines, starts, outlook, air_is_calibrated, confidence, credits_wind
        )
        elements = worst_elements(network, lines, starts, outlook)
        found.append(_of_circuits(network, lines, starts, conductors, elements, durations))

    lowest, *others = found
    for other in others:
        lowest = either(other.continuous_a < lowest.continuous_a, other, lowest)._replace(
            emergency_a=np.minimum(lowest.emergency_a, other.emergency_a), source=lowest.source
        )
    return lowest


def static_periods(network: Network, line: int, starts: Times) -> Periods:
    """Return one line's static ratings in the periods with these starts."""
    lines = np.array([line])
    conductors = static_conductors(network, lines, starts)
    elements = worst_elements(network, lines, starts, outlook=None)
    return _of_circuits(
        network, lines, starts, conductors, elements, network.grid.rating.emergency_minutes
    )


def _of_circuits(
    network: Network,
    lines: Indices,
    starts: Times,
    conductors: ConductorHours,
    elements: WorstElements,
    durations: list[int],
) -> Periods:
    """Return the lowest of the spans' ratings, their overshoot limits and the other elements'."""
    spans_a = conductors.rating_a
    limiting_span = network.span_bounds[lines] + conductors.span
    archetypes = Archetypes(network, lines, conductors.air_c, conductors.sun_wm2)
    emergency_a = archetypes.emergency(spans_a, durations)

    is_on_wind = conductors.basis == Basis.DYNAMIC
    if is_on_wind.any():
        limits = hour_limits(
            network, lines, conductors.air_c, conductors.sun_wm2, spans_a, durations
        )
        limit_binds = is_on_wind & (limits.continuous_a < spans_a)
        limiting_span = np.where(limit_binds, limits.span, limiting_span)
        spans_a = np.where(is_on_wind, np.minimum(spans_a, limits.continuous_a), spans_a)
        emergency_a = np.where(is_on_wind, np.minimum(emergency_a, limits.emergency_a), emergency_a)

    continuous_a = np.minimum(spans_a, elements.continuous_a)
    emergency_a = np.minimum(emergency_a, elements.emergency_a[: len(durations)])
    other_limits = elements.continuous_a < spans_a
    return Periods(
        continuous_a=continuous_a,
        conductor_a=conductors.rating_a,
        static_a=network.static.monthly_a[network.static.month(starts)][:, lines],
        emergency_a=np.maximum(emergency_a, continuous_a),
        span=conductors.span,
        element=np.where(other_limits, len(network.span_ids) + elements.element, limiting_span),
        source=conductors.source,
        basis=conductors.basis,
        is_calibrated=conductors.is_calibrated,
        overshoot_binds=spans_a < np.minimum(conductors.rating_a, elements.continuous_a),
        air_c=conductors.air_c,
        sun_wm2=conductors.sun_wm2,
    )
