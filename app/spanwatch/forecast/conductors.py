"""The spans' ratings in the hours to come, at a confidence and before the overshoot limit."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import (
    Amps,
    Codes,
    Indices,
    Irradiances,
    Mask,
    Ratios,
    Temperatures,
    Times,
)
from spanwatch.base.arrays import either
from spanwatch.engine.results import Basis
from spanwatch.engine.weather.distance import after_distance
from spanwatch.engine.weather.exposure import assumed_wind
from spanwatch.forecast.archetypes import Archetypes
from spanwatch.forecast.margins import AirMargin
from spanwatch.forecast.outlook import (
    ModelOutlook,
    Outlook,
    WeatherSource,
    air_margin,
    has_weather_forecast,
)
from spanwatch.forecast.regression import ModelKind
from spanwatch.forecast.spans import fixed_wind
from spanwatch.grid.network import Network


class ConductorHours(NamedTuple):
    """Hours by lines."""

    rating_a: Amps  # of the worst span
    span: Indices  # that span's position along its line
    source: Codes
    basis: Codes
    is_calibrated: Mask
    air_c: Temperatures  # in which it is rated
    sun_wm2: Irradiances


class _Counted(NamedTuple):
    """Hours by lines: what one model counts on."""

    rating_a: Amps
    calm_a: Amps
    is_calibrated: Mask


def static_conductors(network: Network, lines: Indices, starts: Times) -> ConductorHours:
    """Return each line's static rating of its spans, in the hours with these starts."""
    static = network.static
    season = static.season(lines, starts[:, None])
    return ConductorHours(
        rating_a=static.conductor_a[season, lines],
        span=static.worst_span[season, lines] - network.span_bounds[lines],
        source=np.full(season.shape, WeatherSource.STATIC),
        basis=np.full(season.shape, Basis.STATIC),
        is_calibrated=np.zeros(season.shape, bool),
        air_c=static.conditions.air_c[season, lines],
        sun_wm2=static.conditions.sun_wm2[season, lines],
    )


def forecast_conductors(
    network: Network,
    lines: Indices,
    starts: Times,
    outlook: Outlook,
    air_is_calibrated: Mask,
    confidence: float,
    credits_wind: Mask,
) -> ConductorHours:
    """Return the spans' ratings by an outlook whose air has its margin at this confidence already.

    `credits_wind` is by lines. A line for which it is false has its ambient-adjusted ratings.
    """
    is_on_wind = credits_wind & ~outlook.lacks_wind
    rating_a = outlook.ambient_a
    is_calibrated = air_is_calibrated
    if is_on_wind.any():
        counted = _counted_on(network, outlook, confidence)
        rating_a = np.where(is_on_wind, counted.rating_a, rating_a)
        is_calibrated = np.where(is_on_wind, counted.is_calibrated, is_calibrated)

    static = static_conductors(network, lines, starts)
    source = np.where(is_on_wind, outlook.source, outlook.ambient_source)
    is_known = source != WeatherSource.STATIC
    air_c = np.where(is_known, outlook.air_c, static.air_c)
    sun_wm2 = np.where(is_known, outlook.sun_wm2, static.sun_wm2)
    has_lost_wind = credits_wind & outlook.lacks_wind
    if has_lost_wind.any():  # then it has the wind that is assumed for it in real time
        season = network.static.season(lines, starts[:, None])
        wind_ms = assumed_wind(network, lines, season, air_c, sun_wm2 > 0) * _shelter(
            network, lines
        )
        in_assumed_wind_a = Archetypes(network, lines, air_c, sun_wm2).rating(wind_ms)
        rating_a = np.where(has_lost_wind, in_assumed_wind_a, rating_a)

    # A short history leans on the static rating, but not where that is the higher.
    trust = np.where(is_on_wind, outlook.trust, outlook.ambient_trust)
    leaning_a = static.rating_a + trust * (rating_a - static.rating_a)
    forecast = ConductorHours(
        rating_a=np.minimum(leaning_a, rating_a),
        span=np.where(is_on_wind, outlook.span, outlook.ambient_span),
        source=source,
        basis=np.where(is_on_wind, Basis.DYNAMIC, Basis.AMBIENT_ADJUSTED),
        is_calibrated=is_calibrated & (trust == 1),
        air_c=air_c,
        sun_wm2=sun_wm2,
    )
    return _with_found_shelter(network, lines, outlook, either(is_known, forecast, static))


def with_air_at(
    network: Network, lines: Indices, starts: Times, outlook: Outlook, confidence: float
) -> tuple[Outlook, Mask]:
    """Return the outlook with its air's margin at this confidence, and whether errors set that."""

    def margin_at(level: float) -> AirMargin:
        """Return each hour's margin at a confidence, from the model that gave its air."""
        is_unknown = outlook.by_history.present_is_unknown
        of_history = air_margin(
            network, ModelKind.HISTORY, outlook.by_history.margins, level, is_unknown
        )
        of_forecast = air_margin(
            network, ModelKind.FORECAST, outlook.by_forecast.margins, level, is_unknown
        )
        return either(has_weather_forecast(outlook.ambient_source), of_forecast, of_history)

    margin = margin_at(confidence)
    if confidence == network.grid.forecast.confidence:
        return outlook, margin.is_calibrated

    air_c = outlook.air_c + margin.kelvins - margin_at(network.grid.forecast.confidence).kelvins
    # The worst span's cooling changes with the air about as that of the line's archetypes does.
    wind_ms = fixed_wind(network, lines, starts[:, None]) * _shelter(network, lines)
    before_a = Archetypes(network, lines, outlook.air_c, outlook.sun_wm2).rating(wind_ms)
    after_a = Archetypes(network, lines, air_c, outlook.sun_wm2).rating(wind_ms)
    ambient_a = np.sqrt(np.maximum(outlook.ambient_a**2 + after_a**2 - before_a**2, 0))
    return outlook._replace(air_c=air_c, ambient_a=ambient_a), margin.is_calibrated


def _counted_on(network: Network, outlook: Outlook, confidence: float) -> _Counted:
    """Return the dynamic ratings at a confidence, by the better model, less that for distance."""

    def by_model(model: ModelOutlook) -> _Counted:
        """Return what one model counts on at the stations."""
        gain = model.margins.gain(model.wind_gain, confidence, model.present_is_unknown)
        return _Counted(
            rating_a=model.calm_a * np.exp(gain.wind_gain),
            calm_a=model.calm_a * np.exp(np.minimum(gain.floor, 0)),
            is_calibrated=gain.is_calibrated,
        )

    # A forecast that has not beaten history still warns: no rating is over what it expects.
    foreseen_a = outlook.by_forecast.calm_a * np.exp(np.maximum(outlook.by_forecast.wind_gain, 0))
    by_history = by_model(outlook.by_history)
    by_history = by_history._replace(rating_a=np.fmin(by_history.rating_a, foreseen_a))
    goes_by_history = outlook.history_leads | ~has_weather_forecast(outlook.source)
    counted = either(goes_by_history, by_history, by_model(outlook.by_forecast))
    rating_a = after_distance(
        network.grid.rating, counted.rating_a, counted.calm_a, outlook.distance_spread
    )
    return counted._replace(rating_a=rating_a)


def _with_found_shelter(
    network: Network, lines: Indices, outlook: Outlook, hours: ConductorHours
) -> ConductorHours:
    """Return the ratings in the shelter that sensors have found. History is learnt without it."""
    (log_shelter,) = outlook.log_shelter
    some = np.flatnonzero(log_shelter > 0)
    if not some.size:
        return hours
    archetypes = Archetypes(network, lines[some], hours.air_c[:, some], hours.sun_wm2[:, some])
    rating_a = hours.rating_a.copy()
    rating_a[:, some] = archetypes.sheltered(rating_a[:, some], np.exp(-log_shelter[some]))
    return hours._replace(rating_a=rating_a)


def _shelter(network: Network, lines: Indices) -> Ratios:
    """Return each line's lowest wind factor, up to 1: height earns an assumed wind no credit."""
    return np.asarray(np.minimum(network.lowest_per_line(network.spans.wind_factor)[lines], 1))
