"""Every rating of some spans through a step, in one view of their weather."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import (
    Amps,
    Codes,
    Indices,
    Irradiances,
    Mask,
    Milliseconds,
    Ratios,
    Temperatures,
    Times,
)
from spanwatch.base.arrays import merged_axes
from spanwatch.engine.rating.continuous import continuous_ratings, distance_cost_a
from spanwatch.engine.rating.emergency import emergency_ratings
from spanwatch.engine.rating.margin import Cooling, lag_minutes
from spanwatch.engine.rating.steady import SteadyCases, SteadyRatings, steady_ratings
from spanwatch.engine.rating.wind_history import WindHistory, WindReadings
from spanwatch.engine.results import Basis
from spanwatch.engine.sensors.corrections import Corrections
from spanwatch.engine.stage import Setup
from spanwatch.engine.trust.history import SiteInputs
from spanwatch.grid.tiles import Tile, tile_by_tile, tiles


class SpansToRate(NamedTuple):
    """What a step knows of all its spans before they are rated."""

    times: Times
    elapsed_ms: Milliseconds  # by cycles
    inputs: SiteInputs  # cycles by sites
    surface_c: Temperatures  # cycles by spans, with the sensors' corrections
    is_tracked: Mask  # by spans
    corrections: Corrections


class SpanRatings(NamedTuple):
    """Cycles by the spans that were rated."""

    steady: SteadyRatings
    cooling: Cooling
    wind: WindReadings
    continuous_a: Amps
    emergency_a: Amps  # these two have a first axis for the durations
    firm_a: Amps
    distance_spread: Ratios  # 0 for a wind that is assumed
    distance_cost_a: Amps
    has_failed: Mask  # whether the equations gave no number, so that the static rating stands


class LastGoodWeather(NamedTuple):
    """Cycles by spans: what each would be rated in if its last good readings still stood."""

    steady_a: Amps  # in its stations' wind
    calm_a: Amps
    air_c: Temperatures
    basis: Codes


class SpanGrounds(NamedTuple):
    """Cycles by spans: what the ratings rest on, for the later stages to build on."""

    cooling: Cooling
    distance_spread: Ratios
    unseen_sun_wm2: Irradiances
    in_stations_wind_a: Amps  # the steady rating without a sensor's wind factor
    last_good: LastGoodWeather
    is_held: Mask  # whether a lost input's last value lowers a rating
    has_failed: Mask


def rate_spans(
    setup: Setup,
    known: SpansToRate,
    spans: Indices,
    history: WindHistory,
    surface_before_hold_c: Temperatures | None = None,
) -> tuple[WindHistory, SpanRatings]:
    """Return these spans' next history and their ratings. `history` is of these spans alone.

    They are rated in the cautious bound of their weather. With a table of every span's surface
    before a value was held, they are rated in their last good weather instead.
    """
    network = setup.network
    rules = network.grid.rating
    all_tiles = tiles(network, known.times.size, spans)
    heard = known.inputs.heard
    lag_by_sites = lag_minutes(known.elapsed_ms[:, None], heard.wind_interval_ms, heard.wind_age_ms)
    flat_inputs = merged_axes(known.inputs)

    def rate_steady(tile: Tile) -> SteadyRatings:
        """Return the steady ratings of one tile's cases."""
        tile = tile.among_all_spans()
        rows = tile.cells_in(network.zones.of_span, table_width=lag_by_sites.shape[1])
        before_hold_c = None if surface_before_hold_c is None else tile.of(surface_before_hold_c)
        cases = SteadyCases(
            group=tile.group,
            times=tile.of_rows(known.times),
            rows=rows,
            lag_minutes=lag_by_sites.ravel()[rows],
            surface_c=tile.of(known.surface_c),
            corrections=tile.of_record(known.corrections),
            surface_before_hold_c=before_hold_c,
        )
        return steady_ratings(network, flat_inputs, cases)

    steady = tile_by_tile(all_tiles, rate_steady)
    surface_c = known.surface_c.take(spans, axis=1)
    has_failed = ~np.isfinite(steady.rating_a) | (known.is_tracked[spans] & ~np.isfinite(surface_c))
    if has_failed.any():
        steady = _static_where_failed(steady, has_failed)

    zones = network.zones.of_span[spans]
    wind = WindReadings(
        is_measured=steady.basis == Basis.DYNAMIC,
        interval_ms=heard.wind_interval_ms.take(zones, axis=1),
        age_ms=heard.wind_age_ms.take(zones, axis=1),
    )
    history, continuous = continuous_ratings(rules, history, known.elapsed_ms, steady, wind)
    emergency = emergency_ratings(rules, all_tiles, known.times, surface_c, steady, continuous)
    cost_a = np.zeros(surface_c.shape)
    if setup.outputs.costs:
        cost_a = distance_cost_a(rules, continuous, wind)
    return history, SpanRatings(
        steady=steady,
        cooling=continuous.cooling,
        wind=wind,
        continuous_a=continuous.rating_a,
        emergency_a=np.where(has_failed, steady.rating_a, emergency.rating_a),
        firm_a=np.where(has_failed, steady.rating_a, emergency.firm_a),
        distance_spread=continuous.distance_spread,
        distance_cost_a=cost_a,
        has_failed=has_failed,
    )


def weather_behind(ratings: SpanRatings) -> LastGoodWeather:
    """Return the few figures that sum up the weather of some ratings."""
    return LastGoodWeather(
        steady_a=ratings.steady.in_stations_wind_a,
        calm_a=ratings.steady.calm_a,
        air_c=ratings.steady.weather.air_temperature_c,
        basis=ratings.steady.basis,
    )


def _static_where_failed(steady: SteadyRatings, has_failed: Mask) -> SteadyRatings:
    """Return the ratings with no more than the static one wherever a calculation has failed."""
    return steady._replace(
        rating_a=np.where(has_failed, np.fmin(steady.static_a, steady.rating_a), steady.rating_a),
        basis=np.where(has_failed, Basis.STATIC, steady.basis),
        seconds_to_limit=np.where(has_failed, np.inf, steady.seconds_to_limit),
    )
