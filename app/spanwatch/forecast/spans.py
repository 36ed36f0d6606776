"""Every span of some lines in every hour to come, and the worst of each line."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.arrays import Array, lowest_of_runs, ranges, take
from spanwatch.base.threads import for_each
from spanwatch.base.times import HOUR, SECOND
from spanwatch.forecast.weather import SpanWeather
from spanwatch.grid.network import Network
from spanwatch.physics import irradiance
from spanwatch.physics.overhead.inputs import Exposure, attack_angle
from spanwatch.physics.overhead.solver import Solver
from spanwatch.physics.sun import sun_at

_ACROSS = np.asarray(np.pi / 2)
# Air known only from history is far less sure than a forecast's.
_HISTORY_MARGINS = 3
_MISS_FADES_HOURS = 12


class Rated(NamedTuple):
    """Hours by lines. A span is a position along its line."""

    by_forecast: Array  # NaN unless every span has a forecast of wind and air
    forecast_span: Array
    ambient: Array  # NaN where the air is not known
    ambient_span: Array
    air_forecast: Array  # whether every span has one
    air: Array  # the warmest, with its margin
    sun: Array  # the strongest under a clear sky


def rate_hours(
    network: Network,
    lines: Array,
    starts: Array,
    weather: SpanWeather,
    usual_air: Array,
    air_now: Array,
) -> Rated:
    """`usual_air` is hours by lines, for where no forecast reaches. `air_now` is measured."""
    first, rules = network.span_bounds[lines], network.grid.forecast
    owner, spans = ranges(first, network.span_bounds[lines + 1])
    bounds = np.searchsorted(owner, np.arange(lines.size + 1))
    air, wind, direction, horizontal = forecast = weather.of(spans)
    # Air that is warmer now than its forecast will stay so for some hours.
    miss = air_now - np.fmax.reduceat(air[0], bounds[:-1])
    lasting_miss = miss[owner] * np.exp(-np.arange(starts.size) / _MISS_FADES_HOURS)[:, None]
    cautious_air = np.where(
        np.isnan(air),
        usual_air[:, owner] + _HISTORY_MARGINS * rules.air_margin_k,
        air + np.fmax(rules.air_margin_k, lasting_miss),
    )
    fixed_wind = network.fixed_wind(lines, starts[:, None])[:, owner]
    by_forecast, ambient, clear = np.full((3, *air.shape), np.nan)
    hours, places = np.nonzero(np.isfinite(cautious_air))

    def rate(work: tuple[Solver, Array]) -> None:
        solver, cases = work
        cell = hours[cases], places[cases]
        members = spans[cell[1]]
        span = take(network.spans, members)
        sun = sun_at((starts[cell[0]] + HOUR // 2) / SECOND, span.latitude, span.longitude)
        place, site = (span.azimuth, span.elevation, span.albedo), (span.elevation, span.slope)
        clear[cell] = light = solver.clear_sky(sun, *place)
        breeze = fixed_wind[cell] * np.minimum(span.wind_factor, 1)
        exposure = Exposure(cautious_air[cell], breeze, _ACROSS, light, *site)
        ambient[cell] = solver.rating(network.heat_balance(solver, members, exposure), span.limit)
        if np.isfinite(wind[cell]).any():
            unknown = np.radians(network.grid.rating.unknown_direction_attack_deg)
            attack = np.nan_to_num(attack_angle(direction[cell], span.azimuth), nan=unknown)
            given = irradiance.from_global(horizontal[cell], sun, *place)
            light = np.where(np.isnan(given), light, given)
            exposure = Exposure(air[cell], wind[cell] * span.wind_factor, attack, light, *site)
            balance = network.heat_balance(solver, members, exposure)
            by_forecast[cell] = solver.rating(balance, span.limit)

    for_each(list(network.by_solver(spans[places])), rate)

    def worst(values: Array) -> tuple[Array, Array]:
        lowest, position = lowest_of_runs(values, bounds)
        return lowest, position - bounds[:-1]

    highest = np.maximum.reduceat(
        [np.isnan(forecast[0]), cautious_air, clear], bounds[:-1], axis=-1
    )
    return Rated(*worst(by_forecast), *worst(ambient), highest[0] == 0, *highest[1:])
