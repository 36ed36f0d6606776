"""How much hotter than its best estimate a span may be.

A wind that was measured elsewhere, or some minutes ago, may be poorer at the span now. An assumed
one may be none. The *excess* is that of a twin of the span in the poorer wind. It heads for the gap
between their steady states, at the rate at which the heat that the twin cannot shed first warms it.

A reading that shows less wind than the one before does not say when the wind fell. The excess is
then at least the heat that the span would have gained if that was just after the earlier reading.
"""

from math import exp, isnan
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import (
    Amps,
    AmpsSquared,
    Kelvins,
    Mask,
    Rates,
    Seconds,
    Temperatures,
)
from spanwatch.base.arrays import TINY
from spanwatch.base.compiled import compiled
from spanwatch.base.quantities import Quantity
from spanwatch.base.times import MINUTE, SECOND
from spanwatch.engine.rating.emergency import SAME_AS_CALM_A
from spanwatch.engine.rating.margin import lag_minutes
from spanwatch.engine.rating.spans import SpanRatings, SpansToRate
from spanwatch.engine.rating.steady import exposure_in
from spanwatch.engine.stage import Setup
from spanwatch.engine.weather.distance import after_distance
from spanwatch.grid.solvers import SpanGroup
from spanwatch.grid.tiles import Tile, tile_by_tile, tiles
from spanwatch.physics.overhead.balance import HeatBalance

# A gap smaller than this tells nothing of a rate.
_LEAST_RISE_K = 0.1


class _ExcessTarget(NamedTuple):
    """Where the excess is heading, and how fast."""

    settled_k: Kelvins
    rate: Rates
    least_k: Kelvins  # for a fall in the wind that has only now been seen


def upper_excess(
    setup: Setup, last_k: Kelvins, last_cooling: AmpsSquared, known: SpansToRate, rated: SpanRatings
) -> Kelvins:
    """Return how much hotter than its best estimate each span may be, as cycles by spans.

    `last_k` and `last_cooling` are of the cycle before. An excess that is NaN starts settled.
    """
    network = setup.network
    rules = network.grid.rating
    steady = rated.steady
    lag = lag_minutes(np.asarray(MINUTE), rated.wind.interval_ms, rated.wind.age_ms)
    poorer_a = after_distance(rules, steady.rating_a, steady.calm_a, rated.distance_spread)
    if lag.any():
        poorer_a = np.minimum(poorer_a, rated.cooling.after_minutes_a(rules, lag))
    poorer_a = np.where(rated.wind.is_measured, poorer_a, steady.calm_a)

    is_elsewhere = (rated.distance_spread > 0) | (steady.unseen_sun_wm2 > 0)
    is_unsure = (~rated.wind.is_measured | is_elsewhere | (lag > 0)) & ~rated.has_failed
    poorer_a = np.where(is_unsure, poorer_a, steady.rating_a)
    load_a = known.inputs.load.highest_a[:, network.zones.of_span]
    lost_cooling = np.fmax(-np.diff(steady.rating_a**2, axis=0, prepend=last_cooling[None]), 0)
    unwatched_s = _unwatched_seconds(setup, rated)

    def target_of(tile: Tile) -> _ExcessTarget:
        """Return where the excess of one tile's cases is heading."""
        tile = tile.among_all_spans()
        group = tile.group
        balance = group.balance(exposure_in(group, tile.of_record(steady.weather)))
        is_calm = tile.of(poorer_a) < tile.of(steady.calm_a) + SAME_AS_CALM_A
        twin = _in_poorer_wind(group, balance, tile.of(poorer_a), is_calm)
        unseen_gain = group.solar_gain(tile.of(steady.unseen_sun_wm2))
        twin = twin._replace(solar_gain=twin.solar_gain + unseen_gain)
        surface_c = tile.of(known.surface_c)
        settled_k, rate = _settled_and_rate(group, balance, twin, surface_c, tile.of(load_a))
        kelvins_a_second = _warming_without(group, balance, surface_c, tile.of(lost_cooling))
        # The warming slows as the span nears its new steady state.
        least_k = kelvins_a_second * -np.expm1(-rate * tile.of(unwatched_s)) / (rate + TINY)
        return _ExcessTarget(
            settled_k=np.where(tile.of(is_unsure), np.nan_to_num(settled_k), 0),
            rate=np.nan_to_num(rate),
            least_k=np.nan_to_num(least_k),
        )

    excess_k = np.zeros(poorer_a.shape)
    spans = np.flatnonzero(is_unsure.any(axis=0) | (last_k > 0))
    if spans.size:
        targets = tile_by_tile(tiles(network, known.times.size, spans), target_of)
        excess_k[:, spans] = _followed(last_k[spans], known.elapsed_ms / SECOND, targets)
    return excess_k


def _unwatched_seconds(setup: Setup, rated: SpanRatings) -> Seconds:
    """Return the time before each wind reading of which no reading tells, less a minute's leeway.

    A mean tells of its whole period, which is tracked again when it comes.
    """
    anemometer = setup.series.of_station(rated.steady.wind_station.clip(0), Quantity.WIND_SPEED)
    watched_ms = np.maximum(setup.series.timing.average_ms[anemometer], MINUTE)
    unwatched_ms = np.maximum(rated.wind.interval_ms - watched_ms, 0)
    return np.where(rated.wind.is_measured, unwatched_ms / SECOND, 0)


def _warming_without(
    group: SpanGroup, balance: HeatBalance, surface_c: Temperatures, lost_cooling: AmpsSquared
) -> Rates:
    """Return by how many kelvins a second spans warm for a loss of this much cooling."""
    limit_c = group.facts.limit
    air_c = balance.air_temperature
    unshed_at_limit = group.solver.heat(balance, limit_c, np.sqrt(lost_cooling))
    share_of_limit = np.maximum(surface_c - air_c, 0) / np.maximum(limit_c - air_c, _LEAST_RISE_K)
    return np.asarray(unshed_at_limit * share_of_limit / balance.heat_capacity.at(surface_c))


def _in_poorer_wind(
    group: SpanGroup, balance: HeatBalance, poorer_a: Amps, is_calm: Mask
) -> HeatBalance:
    """Return the balance that has this steady rating, which may be below even still air's."""
    limit_c = group.facts.limit
    share = np.where(is_calm, 0.0, group.solver.sheltered(balance, limit_c, poorer_a).wind_share)
    return group.solver.matched(balance._replace(wind_share=share), limit_c, poorer_a)


def _settled_and_rate(
    group: SpanGroup, balance: HeatBalance, twin: HeatBalance, surface_c: Temperatures, load_a: Amps
) -> tuple[Kelvins, Rates]:
    """Return how much hotter than each span its twin would settle, and at what rate."""
    start_c = np.maximum(surface_c, balance.air_temperature + _LEAST_RISE_K)
    shed = balance.net_loss(start_c)
    unshed = np.maximum(shed - twin.net_loss(start_c), 0)
    # Heat that the span is still storing, or giving back, is the same for both.
    stored = group.solver.heat(balance, start_c, load_a) - shed
    twin = twin._replace(solar_gain=twin.solar_gain - stored)
    settled_k = np.maximum(group.solver.steady(twin, load_a) - start_c, 0)
    # Where the two are alike, an excess from before fades as any small one does.
    warmer_c = start_c + _LEAST_RISE_K
    more_shed = twin.net_loss(warmer_c) - twin.net_loss(start_c)
    more_made = group.solver.heat(twin, warmer_c, load_a) - group.solver.heat(twin, start_c, load_a)
    when_alike = np.maximum(more_shed - more_made, TINY) / _LEAST_RISE_K
    conductance = np.where(settled_k > _LEAST_RISE_K, unshed / (settled_k + TINY), when_alike)
    return settled_k, conductance / balance.heat_capacity.at(start_c)


@compiled
def _followed(last_k: Kelvins, elapsed_s: Seconds, targets: _ExcessTarget) -> Kelvins:
    """Return the excess at each cycle, as it closes on each target. `last_k` is kept up to date."""
    excess_k = np.empty_like(targets.settled_k)
    for cycle, span in np.ndindex(excess_k.shape):
        settled_k = targets.settled_k[cycle, span]
        gap_k = 0.0 if isnan(last_k[span]) else last_k[span] - settled_k
        closed_k = settled_k + gap_k * exp(-elapsed_s[cycle] * targets.rate[cycle, span])
        last_k[span] = max(closed_k, targets.least_k[cycle, span])
        excess_k[cycle, span] = last_k[span]
    return excess_k
