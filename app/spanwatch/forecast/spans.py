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
from spanwatch.base.arrays import BLOCK, full_of, lowest_of_runs, put, ranges, take
from spanwatch.base.threads import on_every_core
from spanwatch.base.times import HOUR
from spanwatch.forecast.weather import ForecastWeather, SpanWeather
from spanwatch.grid.network import Network
from spanwatch.grid.solvers import ACROSS, SpanGroup
from spanwatch.physics import irradiance
from spanwatch.physics.overhead.balance import HeatBalance
from spanwatch.physics.overhead.inputs import attack_angle
from spanwatch.physics.profiles import height_factor

# Air that is warmer now than its forecast stays so for about this long. It is a choice.
_MISS_FADES_HOURS = 12


class ExpectedAir(NamedTuple):
    """Hours by lines: what is known of the air besides its weather forecast."""

    measured_c: Temperatures  # now, and so by lines alone
    usual_c: Temperatures  # by history, for where no forecast reaches
    usual_margin_k: Kelvins
    forecast_margin_k: Kelvins


class RatedHours(NamedTuple):
    """Hours by lines. A span is a position along its line."""

    by_forecast_a: Amps  # NaN unless every span has a forecast of wind and air
    forecast_span: Indices
    calm_a: Amps  # in the same air and sun
    wind_ms: WindSpeeds  # the mean along the line
    ambient_a: Amps  # NaN where the air is not known
    ambient_span: Indices
    forecast_air_c: Temperatures  # the warmest; NaN unless every span has one
    air_c: Temperatures  # the warmest, with its margin
    sun_wm2: Irradiances  # the strongest under a clear sky


class _SpanHours(NamedTuple):
    """Hours by spans."""

    by_forecast_a: Amps
    calm_a: Amps
    ambient_a: Amps
    clear_wm2: Irradiances


def rate_hours(
    network: Network,
    lines: Indices,
    starts: Times,
    weather: SpanWeather,
    air: ExpectedAir,
    hours: Indices,
) -> RatedHours:
    """Return each line's ratings in the hours with these starts, before any margin on the wind.

    Only the starts at the places `hours` are rated. The first of those is 0, and each stands for
    the hours up to the next.
    """
    line_position, spans = ranges(network.span_bounds[lines], network.span_bounds[lines + 1])
    bounds = np.searchsorted(line_position, np.arange(lines.size + 1))
    first_spans = bounds[:-1]
    forecast = weather.of(spans, hours)

    warmest_now_c = np.fmax.reduceat(forecast.air_c[0], first_spans)
    margin_k = _with_present_miss(
        air.forecast_margin_k[hours], air.measured_c - warmest_now_c, hours
    )
    by_history_c = (air.usual_c + air.usual_margin_k)[hours][:, line_position]
    by_forecast_c = forecast.air_c + margin_k[:, line_position]
    cautious_air_c = np.where(np.isnan(forecast.air_c), by_history_c, by_forecast_c)
    fixed_ms = fixed_wind(network, lines, starts[hours, None])[:, line_position]

    middles = starts[hours, None] + HOUR // 2
    rated = full_of(_SpanHours, cautious_air_c.shape, np.nan)
    with_air = np.flatnonzero(np.isfinite(cautious_air_c).any(axis=0))

    def rate_block(block: tuple[SpanGroup, Indices]) -> None:
        """Write the hours of a group of spans, given with their places among those with air."""
        group, places = block
        own = ..., with_air[places]
        found = _rate_group(
            network, group, middles, take(forecast, own), cautious_air_c[own], fixed_ms[own]
        )
        put(rated, own, found)

    on_every_core(list(network.solvers.split(spans[with_air], BLOCK // hours.size)), rate_block)

    by_forecast_a, forecast_span = lowest_of_runs(rated.by_forecast_a, bounds)
    ambient_a, ambient_span = lowest_of_runs(rated.ambient_a, bounds)
    of_lines = RatedHours(
        by_forecast_a=by_forecast_a,
        forecast_span=forecast_span - first_spans,
        calm_a=np.minimum.reduceat(rated.calm_a, first_spans, axis=1),
        wind_ms=np.add.reduceat(forecast.wind_ms, first_spans, axis=1) / np.diff(bounds),
        ambient_a=ambient_a,
        ambient_span=ambient_span - first_spans,
        forecast_air_c=np.maximum.reduceat(forecast.air_c, first_spans, axis=1),
        air_c=np.maximum.reduceat(cautious_air_c, first_spans, axis=1),
        sun_wm2=np.maximum.reduceat(rated.clear_wm2, first_spans, axis=1),
    )
    standing_for_each = np.searchsorted(hours, np.arange(starts.size), side="right") - 1
    return take(of_lines, standing_for_each)


def fixed_wind(network: Network, lines: Indices, times: Times) -> WindSpeeds:
    """Return the wind of an ambient-adjusted forecast, for each line and time."""
    static_ms = network.static.conditions.wind_ms[network.static.season(lines, times), lines]
    stated_ms = network.grid.rating.fallback_wind_ms
    return np.asarray(static_ms) if stated_ms is None else np.full_like(static_ms, stated_ms)


def _with_present_miss(margin_k: Kelvins, miss_k: Kelvins, hours: Indices) -> Kelvins:
    """Return the air's margin in these hours, no less than the present's miss as that fades."""
    fades_to_k = np.minimum(margin_k, 0)
    left_share = np.exp(-hours / _MISS_FADES_HOURS)[:, None]
    return np.asarray(np.fmax(margin_k, fades_to_k + (miss_k - fades_to_k) * left_share))


def _rate_group(
    network: Network,
    group: SpanGroup,
    middles: Times,
    forecast: ForecastWeather,
    cautious_air_c: Temperatures,
    fixed_wind_ms: WindSpeeds,
) -> _SpanHours:
    """Return some spans' ratings at the middle of each hour. All is hours by those spans."""
    facts = group.facts
    shape = cautious_air_c.shape
    limit_c = np.tile(facts.limit, len(middles))

    def rating_in(balance: HeatBalance) -> Amps:
        """Return the steady ratings of a balance, which is flat, as hours by spans."""
        return np.reshape(group.solver.rating(balance, limit_c), shape)

    sun = group.sun_at(middles)
    clear_wm2 = group.clear_sky(sun)
    # Shelter slows an assumed wind too, but height earns it no credit.
    assumed_ms = fixed_wind_ms * np.minimum(facts.wind_factor, 1)
    ambient_a = rating_in(
        group.balance(group.exposure(cautious_air_c, assumed_ms, ACROSS, clear_wm2))
    )
    if np.isnan(forecast.wind_ms).all():
        return _SpanHours(np.full(shape, np.nan), np.full(shape, np.nan), ambient_a, clear_wm2)

    attack = attack_angle(forecast.direction_deg, facts.azimuth)
    attack[np.isnan(attack)] = np.radians(network.grid.rating.unknown_direction_attack_deg)
    given_wm2 = irradiance.from_global(
        forecast.horizontal_wm2, sun, facts.azimuth, facts.elevation, facts.albedo
    )
    sun_wm2 = np.where(np.isnan(given_wm2), clear_wm2, given_wm2)
    # A forecast's wind is at the standard height, which an unknown one stands for.
    wind_ms = forecast.wind_ms * facts.wind_factor * height_factor(np.asarray(np.nan), facts.height)
    balance = group.balance(group.exposure(forecast.air_c, wind_ms, attack, sun_wm2))
    return _SpanHours(
        by_forecast_a=rating_in(balance),
        calm_a=rating_in(balance._replace(wind_share=0.0)),
        ambient_a=ambient_a,
        clear_wm2=clear_wm2,
    )
