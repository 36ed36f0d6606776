"""The weather of each series element: its own station's, or else the worst along its line."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Irradiances, Mask, Ratios, Temperatures, Times, WindSpeeds
from spanwatch.base.arrays import take
from spanwatch.base.times import SECOND
from spanwatch.engine.results import Basis, SpanStates
from spanwatch.engine.trust.history import SiteInputs
from spanwatch.engine.trust.sites import element_sites
from spanwatch.grid.elements.kind import ElementWeather
from spanwatch.grid.network import Network
from spanwatch.physics.busbars.ieee605 import TABLE_SUN
from spanwatch.physics.sun import sun_at


class MeasuredElementWeather(NamedTuple):
    """Cycles by elements: the best estimate, in which their temperatures are found."""

    weather: ElementWeather
    ambient_is_measured: Mask


def element_weather(
    network: Network, times: Times, inputs: SiteInputs, spans: SpanStates
) -> MeasuredElementWeather:
    """Return each element's weather at these cycles. The inputs are cycles by sites."""
    every_element = np.arange(network.series_elements.count)
    static = network.static.element_weather(every_element, network.static.month(times)[:, None])
    ambient_c, is_measured = _ambient(network, inputs, spans, static.ambient_c)
    wind_ms, wind_is_held = _wind(network, inputs, spans)

    # The static sun stands in only when nothing is known, and not for a value that is held.
    knows_sun = _knows_weather(network, inputs, is_measured)
    sun_wm2, altitude_sine = _sun(network, times, spans)
    weather = ElementWeather(
        ambient_c=ambient_c,
        wind_ms=wind_ms,
        sun_wm2=np.where(knows_sun, sun_wm2, static.sun_wm2),
        sun_altitude_sine=np.where(knows_sun, altitude_sine, static.sun_altitude_sine),
        wind_is_held=wind_is_held,
    )
    return MeasuredElementWeather(weather, is_measured)


def _ambient(
    network: Network, inputs: SiteInputs, spans: SpanStates, static_c: Temperatures
) -> tuple[Temperatures, Mask]:
    """Return each element's air or soil, and whether that is measured.

    Without a thermometer of its own, it has the warmest air along its line, or its month's soil.
    """
    in_series = network.series_elements
    line_has_air = network.highest_per_line(spans.basis) < Basis.STATIC
    warmest_along_c = network.highest_per_line(spans.air_temperature_c)
    is_measured = line_has_air[:, in_series.line] & ~in_series.is_buried
    ambient_c = np.where(in_series.is_buried, static_c, warmest_along_c[:, in_series.line])

    elements, sites = element_sites(network)
    is_fresh = inputs.heard.air_station[:, sites] >= 0
    present_c = np.where(is_fresh, inputs.heard.fresh.air_c[:, sites, 0], ambient_c[:, elements])
    ambient_c[:, elements] = np.fmax(present_c, inputs.worst_held.air_c[:, sites, 0])
    is_measured[:, elements] |= is_fresh
    return ambient_c, is_measured


def _wind(network: Network, inputs: SiteInputs, spans: SpanStates) -> tuple[WindSpeeds, Mask]:
    """Return each element's measured wind, or NaN, and whether that is only a held value.

    An element has no place of its own on the map, so it takes the calmest station's as it is.
    """
    in_series = network.series_elements
    is_held = (network.highest_per_line(spans.basis) != Basis.DYNAMIC)[:, in_series.line]
    if not in_series.measures_wind.any():
        return np.full(is_held.shape, np.nan), is_held

    by_ranks_ms = np.fmin(inputs.heard.fresh.wind_ms, inputs.worst_held.wind_ms)
    calmest_ms = np.fmin.reduce(by_ranks_ms, axis=-1)
    at_spans_ms = calmest_ms[:, network.zones.of_span] * network.spans.wind_factor
    wind_ms = np.fmin.reduceat(at_spans_ms, network.span_bounds[:-1], axis=1)[:, in_series.line]
    elements, sites = element_sites(network)
    wind_ms[:, elements] = calmest_ms[:, sites]
    is_held[:, elements] = inputs.heard.holds_wind[:, sites]
    return wind_ms, is_held


def _knows_weather(network: Network, inputs: SiteInputs, ambient_is_measured: Mask) -> Mask:
    """Return whether each element has a place on the map, and some weather that is real."""
    zones = network.zones
    lines = network.series_elements.line
    zone_holds = inputs.holds_any[:, : zones.line.size]
    line_holds = np.logical_or.reduceat(zone_holds, zones.first_of_line, axis=1)
    is_known = ambient_is_measured | line_holds[:, lines]
    elements, sites = element_sites(network)
    is_known[:, elements] |= ~np.isnan(inputs.worst_held.air_c[:, sites, 0])
    return np.asarray(is_known & network.has_spans[lines])


def _sun(network: Network, times: Times, spans: SpanStates) -> tuple[Irradiances, Ratios]:
    """Return the strongest sun along each element's line, and how high it stands at its start."""
    lines = network.series_elements.line
    strongest_wm2 = network.highest_per_line(spans.incident_irradiance_wm2)[:, lines]
    first_span = take(network.spans, network.span_bounds[lines])
    sun = sun_at(times[:, None] / SECOND, first_span.latitude, first_span.longitude)
    return np.minimum(strongest_wm2, TABLE_SUN), sun.up
