"""What the overshoot limit takes from a rating, and what would give that back.

The figures for a remedy are estimates. They take the last minutes' wind to be steady, and a new
station's weather to be what the present stations suggest.
"""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps, Mask
from spanwatch.base.arrays import take
from spanwatch.base.threads import for_each
from spanwatch.engine.rating.margin import Cooling
from spanwatch.engine.rating.overshoot.conditions import (
    SpanConditions,
    balance_now,
    hottest_until,
    in_still_air,
)
from spanwatch.engine.rating.overshoot.limits import COARSE_STEP_SHARE
from spanwatch.engine.rating.spans import SpanProspects
from spanwatch.engine.results import Basis, OvershootCost, SpanStates
from spanwatch.grid.network import Group, Network
from spanwatch.grid.schema.rules import RatingRules
from spanwatch.grid.tiles import Tile, tiles
from spanwatch.physics.overhead.overshoot import settled_limit

# The dispatch interval of real-time markets, and of most automatic generation schedules.
FAST_DISPATCH_MINUTES = 5.0


class ByRemedy(NamedTuple):
    """Limits or ratings as each remedy would leave them. Each is cycles by spans."""

    with_station_a: Amps  # with a station at the span
    on_open_terrain_a: Amps
    with_fast_dispatch_a: Amps


def with_fast_dispatch(rules: RatingRules) -> RatingRules:
    """Return the rules with a fast dispatch, unless theirs is as fast already."""
    minutes = min(rules.dispatch_minutes, FAST_DISPATCH_MINUTES)
    return rules.model_copy(update={"dispatch_minutes": minutes})


def limits_by_remedy(
    network: Network, conditions: SpanConditions, cooling: Cooling, limit_a: Amps
) -> ByRemedy:
    """Return the overshoot limits that each remedy would give, none of which is below `limit_a`."""
    rules = network.grid.rating
    mean_rating_a = np.maximum(np.sqrt(cooling.expected), cooling.calm)
    # No rating is above the mean steady one, so a limit beyond that need not be raised.
    could_bind = limit_a < mean_rating_a

    def limits_if(changed: SpanConditions, dispatch_minutes: float, helps: Mask) -> Amps:
        settled_a = _settled_limits(
            network, changed, mean_rating_a, 60.0 * dispatch_minutes, could_bind & helps
        )
        # The limit would be published on the step below it.
        published_a = settled_a * (1 - COARSE_STEP_SHARE * rules.step_percent / 100)
        raised_a: Amps = np.fmax(limit_a, published_a)
        return raised_a

    at_station = conditions._replace(
        cautious_air_c=conditions.likely_air_c, sun_is_own=np.ones(limit_a.shape, bool)
    )
    is_slow = rules.dispatch_minutes > FAST_DISPATCH_MINUTES
    return ByRemedy(
        with_station_a=limits_if(at_station, rules.dispatch_minutes, ~conditions.wind_is_own),
        on_open_terrain_a=limits_if(conditions, rules.dispatch_minutes, ~conditions.wind_is_known),
        with_fast_dispatch_a=limits_if(
            conditions, FAST_DISPATCH_MINUTES, conditions.wind_is_known & is_slow
        ),
    )


def ratings_by_remedy(
    network: Network, unlimited: SpanStates, prospects: SpanProspects, limits: ByRemedy
) -> ByRemedy:
    """Return the continuous ratings that each remedy would give.

    `unlimited` has the ratings before the overshoot limit. A station and a fast dispatch also
    narrow their margin.
    """
    rules = network.grid.rating
    as_it_is_a = prospects.cooling.continuous(rules, prospects.distance)
    if_fast_a = prospects.cooling.continuous(with_fast_dispatch(rules), prospects.distance)
    dispatch_cost_a = np.where(unlimited.basis == Basis.DYNAMIC, if_fast_a - as_it_is_a, 0)
    offered_a = unlimited.continuous_a
    return ByRemedy(
        with_station_a=np.minimum(offered_a + unlimited.distance_cost_a, limits.with_station_a),
        on_open_terrain_a=np.minimum(offered_a, limits.on_open_terrain_a),
        with_fast_dispatch_a=np.minimum(offered_a + dispatch_cost_a, limits.with_fast_dispatch_a),
    )


def cost_per_line(
    network: Network, unlimited_a: Amps, limited_a: Amps, remedied: ByRemedy, others_a: Amps
) -> OvershootCost:
    """Return what the limit costs each line, and NaN wherever it does not set the line's rating.

    The ratings are of spans, but for `others_a`, which is each line's lowest other element's.
    """

    def of_lines(span_ratings_a: Amps) -> Amps:
        line_ratings_a: Amps = np.minimum(network.lowest_per_line(span_ratings_a), others_a)
        return line_ratings_a

    served_a = of_lines(limited_a)
    binds = served_a < of_lines(unlimited_a)

    def gain(span_ratings_a: Amps) -> Amps:
        return np.where(binds, np.maximum(of_lines(span_ratings_a) - served_a, 0), np.nan)

    return OvershootCost(
        overshoot_cost_a=gain(unlimited_a),
        station_frees_a=gain(remedied.with_station_a),
        open_terrain_frees_a=gain(remedied.on_open_terrain_a),
        fast_dispatch_frees_a=gain(remedied.with_fast_dispatch_a),
    )


def _settled_limits(
    network: Network, conditions: SpanConditions, mean_rating_a: Amps, hold_s: float, wanted: Mask
) -> Amps:
    """Return the limits of a known and steady wind that gives these ratings; NaN if not wanted."""
    found = np.full(wanted.shape, np.nan)

    def settle(tile: Tile) -> None:
        if not (chosen := np.flatnonzero(tile.of(wanted))).size:
            return
        solver = tile.group.solver
        group = Group(solver, tile.group.spans[chosen])
        cases = take(conditions.of_tile(tile), chosen)
        limit_c = network.spans.limit[group.spans]
        ceiling_c = limit_c + network.overshoot.allowed_k[group.spans]

        balance = balance_now(network, group, cases)
        windy = solver.matched(balance, limit_c, tile.of(mean_rating_a)[chosen])
        still = in_still_air(network, group, balance, hottest_until(network, group, cases, hold_s))
        limits_a = np.full(tile.group.spans.size, np.nan)
        limits_a[chosen] = settled_limit(solver, windy, still, ceiling_c, cases.wait_s + hold_s)
        tile.put(found, limits_a)

    if wanted.any():
        for_each(tiles(network, wanted.shape[0], np.arange(wanted.shape[1])), settle)
    return found
