"""The series elements' ratings in the hours to come.

They take the cautious air and the clear sun of the ambient-adjusted forecast. A busbar that is
rated on the measured wind has none, as calms cannot be forecast.
"""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps, Indices, Temperatures, Times
from spanwatch.base.arrays import lowest_of_runs, take
from spanwatch.base.times import HOUR, SECOND
from spanwatch.forecast.outlook import Outlook, WeatherSource
from spanwatch.grid.elements.in_series import ElementsOfLines
from spanwatch.grid.elements.kind import ElementWeather
from spanwatch.grid.network import Network
from spanwatch.physics.busbars.ieee605 import TABLE_SUN
from spanwatch.physics.sun import sun_at

# Outdoor air at two stations along one line seldom differs by more.
_INDOORS_ABOVE_K = 3.0


class WorstElements(NamedTuple):
    """Hours by lines."""

    continuous_a: Amps
    element: Indices  # the series element that has that
    emergency_a: Amps  # with a first axis for the durations


def worst_elements(
    network: Network, lines: Indices, starts: Times, outlook: Outlook | None
) -> WorstElements:
    """Return the lowest ratings of each line's series elements. With no outlook they are static."""
    in_series = network.series_elements
    own = in_series.of_lines(lines)
    month = network.static.month(starts)
    weather = network.static.element_weather(own.elements, month[:, None])
    if outlook:
        weather = _forecast_weather(network, own, starts, outlook, weather)
    static_a = network.static.monthly_a[month][:, in_series.line[own.elements]]
    rated = in_series.ratings(own.elements, weather, static_a)
    continuous_a, place = lowest_of_runs(rated.continuous_a, own.bounds)
    emergency_a = np.minimum.reduceat(rated.emergency_a, own.bounds[:-1], axis=-1)
    return WorstElements(continuous_a, own.elements[place], emergency_a)


def _forecast_weather(
    network: Network, own: ElementsOfLines, starts: Times, outlook: Outlook, static: ElementWeather
) -> ElementWeather:
    """Return the elements' weather, as hours by elements, which is static where none is known."""
    in_series = network.series_elements
    elements = own.elements
    line = own.line_position
    is_known = outlook.ambient_source[:, line] != WeatherSource.STATIC

    over_static_k = outlook.ambient_trust[:, line] * (outlook.air_c[:, line] - static.ambient_c)
    air_c = np.where(is_known, static.ambient_c + over_static_k, static.ambient_c)
    air_c = np.where(
        in_series.station[elements] >= 0, _by_own_thermometer(outlook, line, air_c), air_c
    )
    soil_c = static.ambient_c + outlook.soil_excess_k[:, line]

    first_span = take(network.spans, network.span_bounds[in_series.line[elements]])
    sun = sun_at((starts[:, None] + HOUR // 2) / SECOND, first_span.latitude, first_span.longitude)
    return ElementWeather(
        ambient_c=np.where(in_series.is_buried[elements], soil_c, air_c),
        wind_ms=np.where(is_known & in_series.measures_wind[elements], 0, static.wind_ms),
        sun_wm2=np.where(is_known, np.minimum(outlook.sun_wm2[:, line], TABLE_SUN), static.sun_wm2),
        sun_altitude_sine=np.where(is_known, sun.up, static.sun_altitude_sine),
    )


def _by_own_thermometer(outlook: Outlook, line: Indices, air_c: Temperatures) -> Temperatures:
    """Return the air of elements that are warmer now than their lines: hours by elements.

    They stay that much warmer. One that is far warmer may be indoors, and so not cool by night.
    """
    excess_k = outlook.element_air_excess_k[:, line]
    indoors_c = np.where(excess_k > _INDOORS_ABOVE_K, outlook.element_air_c[:, line], -np.inf)
    return np.asarray(np.maximum(air_c + excess_k, indoors_c))
