"""Every span of some lines in every hour to come, and the worst of each line."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import (
    Amps,
    Indices,
    Irradiances,
    Kelvins,
    Temperatures,
    Times,
    WindSpeeds,
)
from spanwatch.base.arrays import BLOCK, lowest_of_runs, ranges, take
from spanwatch.base.threads import for_each
from spanwatch.base.times import HOUR, SECOND
from spanwatch.forecast.regression import Kind
from spanwatch.forecast.weather import SpanWeather
from spanwatch.grid.network import Network
from spanwatch.physics import irradiance
from spanwatch.physics.overhead.balance import HeatBalance
from spanwatch.physics.overhead.inputs import Exposure, attack_angle
from spanwatch.physics.overhead.solver import Solver
from spanwatch.physics.profiles import height_factor
from spanwatch.physics.sun import sun_at

_ACROSS = np.asarray(np.pi / 2)
_MISS_FADES_HOURS = 12


class Rated(NamedTuple):
    """Hours by lines. A span is a position along its line."""

    by_forecast: Amps  # NaN unless every span has a forecast of wind and air
    forecast_span: Indices
    calm: Amps  # in the same air and sun
    wind: WindSpeeds  # the mean along the line
    ambient: Amps  # NaN where the air is not known
    ambient_span: Indices
    forecast_air: Temperatures  # the warmest; NaN unless every span has one
    air: Temperatures  # the warmest, with its margin
    sun: Irradiances  # the strongest under a clear sky


def rate_hours(
    network: Network,
    lines: Indices,
    starts: Times,
    weather: SpanWeather,
    usual_air: Temperatures,
    air_now: Temperatures,
    air_margin: Kelvins,
    hours: Indices,
) -> Rated:
    """`usual_air` is hours by lines, for where no forecast reaches. `air_now` is measured.

    The margin has a first axis for the kinds. Only these `hours` are rated, of which the first is
    0, and each stands for those up to the next.
    """
    spread = np.searchsorted(hours, np.arange(starts.size), side="right") - 1
    starts, usual_air, air_margin = starts[hours], usual_air[hours], air_margin[:, hours]
    first = network.span_bounds[lines]
    owner, spans = ranges(first, network.span_bounds[lines + 1])
    bounds = np.searchsorted(owner, np.arange(lines.size + 1))
    forecast = weather.of(spans, hours)
    air = forecast[0]
    # Air that is warmer now than its forecast will stay so for some hours.
    miss = air_now - np.fmax.reduceat(air[0], bounds[:-1])
    fading = np.exp(-hours / _MISS_FADES_HOURS)[:, None]
    fades_to = np.minimum(air_margin[Kind.FORECAST], 0)
    margin = np.fmax(air_margin[Kind.FORECAST], fades_to + (miss - fades_to) * fading)
    by_history = usual_air + air_margin[Kind.HISTORY]
    cautious_air = np.where(np.isnan(air), by_history[:, owner], air + margin[:, owner])
    fixed_wind = network.fixed_wind(lines, starts[:, None])[:, owner]
    by_forecast, calm, ambient, clear = np.full((4, *air.shape), np.nan)
    middles, known = (
        (starts[:, None] + HOUR // 2) / SECOND,
        np.flatnonzero(np.isfinite(cautious_air).any(axis=0)),
    )

    def rate(work: tuple[Solver, Indices]) -> None:
        """Arrays are hours by the spans of one block."""
        solver, columns = work[0], known[work[1]]
        members = spans[columns]
        span = take(network.spans, members)
        sun, limit = (
            sun_at(middles, span.latitude, span.longitude),
            np.tile(span.limit, starts.size),
        )
        place, site = (span.azimuth, span.elevation, span.albedo), (span.elevation, span.slope)

        def rating(balance: HeatBalance) -> Amps:
            return np.reshape(solver.rating(balance, limit), (starts.size, -1))

        clear[:, columns] = light = solver.clear_sky(sun, *place)
        breeze = fixed_wind[:, columns] * np.minimum(span.wind_factor, 1)
        exposure = Exposure(cautious_air[:, columns], breeze, _ACROSS, light, *site)
        ambient[:, columns] = rating(network.heat_balance(solver, members, exposure))
        air, wind, direction, horizontal = forecast[..., columns]
        if np.isfinite(wind).any():
            attack = attack_angle(direction, span.azimuth)
            attack[np.isnan(attack)] = np.radians(network.grid.rating.unknown_direction_attack_deg)
            given = irradiance.from_global(horizontal, sun, *place)
            light = np.where(np.isnan(given), light, given)
            wind = wind * span.wind_factor * height_factor(np.asarray(np.nan), span.height)
            balance = network.heat_balance(
                solver, members, Exposure(air, wind, attack, light, *site)
            )
            by_forecast[:, columns] = rating(balance)
            calm[:, columns] = rating(balance._replace(wind_share=0.0))

    for_each(list(network.by_solver(spans[known], BLOCK // starts.size)), rate)

    def worst(values: Amps) -> tuple[Amps, Indices]:
        lowest, position = lowest_of_runs(values, bounds)
        return lowest, position - bounds[:-1]

    rated = Rated(
        *worst(by_forecast),
        np.minimum.reduceat(calm, bounds[:-1], axis=1),
        np.add.reduceat(forecast[1], bounds[:-1], axis=1) / np.diff(bounds),
        *worst(ambient),
        *(np.maximum.reduceat(each, bounds[:-1], axis=1) for each in (air, cautious_air, clear)),
    )
    return take(rated, spread)
