"""What the overshoot limit takes from a rating, and what would give that back.

The figures for a remedy are estimates. They take the last minutes' wind to be steady, and a new
station's weather to be what the present stations suggest.
"""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps, Mask
from spanwatch.base.arrays import full_of, take
from spanwatch.base.threads import on_every_core
from spanwatch.engine.rating.margin import Cooling
from spanwatch.engine.rating.overshoot.conditions import (
    SpanConditions,
    balance_now,
    hottest_until,
    in_still_air,
)
from spanwatch.engine.rating.overshoot.limits import COARSE_STEP_SHARE
from spanwatch.engine.rating.overshoot.stage import OvershootGrounds
from spanwatch.engine.rating.spans import SpanGrounds
from spanwatch.engine.results import Basis, LineRatings, OvershootCost, SpanStates
from spanwatch.engine.stage import StatelessStage, Step
from spanwatch.grid.network import Network
from spanwatch.grid.schema.rules import RatingRules
from spanwatch.grid.tiles import Tile, tiles
from spanwatch.physics.overhead.overshoot import clearly_survives, settled_limit

# The dispatch interval of real-time markets, and of most automatic generation schedules.
FAST_DISPATCH_MINUTES = 5.0


class ByRemedy(NamedTuple):
    """Limits or ratings as each remedy would leave them. Each is cycles by spans."""

    with_station_a: Amps  # with a station at the span
    on_open_terrain_a: Amps
    with_fast_dispatch_a: Amps


class OvershootCostStage(StatelessStage):
    def is_needed(self) -> bool:
        """Return whether the caller wants to know what its ratings cost."""
        return self.setup.outputs.costs

    def run(self, step: Step) -> None:
        """Put the spans again with what a station would free, and the lines with their costs."""
        network = self.network
        spans = step.get(SpanStates)
        lines = step.get(LineRatings)
        grounds = step.get(SpanGrounds)
        overshoot = step.get(OvershootGrounds)
        offered = _ratings_by_remedy(network.grid.rating, overshoot.unlimited, grounds)
        limits = limits_by_remedy(
            network, overshoot.conditions, grounds.cooling, spans.overshoot_limit_a, offered
        )
        remedied = ByRemedy(*map(np.minimum, offered, limits))

        def of_lines(span_ratings_a: Amps) -> Amps:
            """Return the lines' ratings, if their spans had these."""
            return np.asarray(
                np.minimum(network.lowest_per_line(span_ratings_a), lines.series_elements_a)
            )

        limit_binds = lines.continuous_a < of_lines(overshoot.unlimited.continuous_a)

        def gain_a(span_ratings_a: Amps) -> Amps:
            """Return what these ratings would add to each line's, or NaN if the limit is idle."""
            more_a = np.maximum(of_lines(span_ratings_a) - lines.continuous_a, 0)
            return np.where(limit_binds, more_a, np.nan)

        cost = OvershootCost(
            overshoot_cost_a=gain_a(overshoot.unlimited.continuous_a),
            station_frees_a=gain_a(remedied.with_station_a),
            open_terrain_frees_a=gain_a(remedied.on_open_terrain_a),
            fast_dispatch_frees_a=gain_a(remedied.with_fast_dispatch_a),
        )
        step.put(
            spans._replace(distance_cost_a=remedied.with_station_a - spans.continuous_a),
            lines._replace(overshoot=cost),
        )


def with_fast_dispatch(rules: RatingRules) -> RatingRules:
    """Return the rules with a fast dispatch, unless theirs is as fast already."""
    minutes = min(rules.dispatch_minutes, FAST_DISPATCH_MINUTES)
    return rules.model_copy(update={"dispatch_minutes": minutes})


def limits_by_remedy(
    network: Network,
    conditions: SpanConditions,
    cooling: Cooling,
    limit_a: Amps,
    enough: ByRemedy | None = None,
) -> ByRemedy:
    """Return the overshoot limits that each remedy would give, none of which is below `limit_a`.

    A limit that is clearly above `enough` is not solved for, and is given as that.
    """
    rules = network.grid.rating
    mean_rating_a = np.maximum(np.sqrt(cooling.expected), cooling.calm_a)
    # No rating is above the mean steady one, so a limit beyond that need not be raised.
    could_bind = limit_a < mean_rating_a
    # The limit would be published on the step below it.
    published_share = 1 - COARSE_STEP_SHARE * rules.step_percent / 100
    if enough is None:
        enough = full_of(ByRemedy, limit_a.shape, np.inf)

    def limits_if(
        changed: SpanConditions, dispatch_minutes: float, helps: Mask, enough_a: Amps
    ) -> Amps:
        """Return the limits with a known wind and this dispatch, wherever that could help."""
        hold_s = 60.0 * dispatch_minutes
        is_wanted = could_bind & helps & (limit_a < enough_a)
        wanted_a = np.where(is_wanted, enough_a / published_share, np.nan)
        settled_a = _settled_limits(network, changed, mean_rating_a, hold_s, wanted_a)
        return np.asarray(np.fmax(limit_a, settled_a * published_share))

    at_station = conditions._replace(
        cautious_air_c=conditions.likely_air_c, sun_is_own=np.ones(limit_a.shape, bool)
    )
    is_slow = rules.dispatch_minutes > FAST_DISPATCH_MINUTES
    return ByRemedy(
        with_station_a=limits_if(
            at_station, rules.dispatch_minutes, ~conditions.wind_is_own, enough.with_station_a
        ),
        on_open_terrain_a=limits_if(
            conditions, rules.dispatch_minutes, ~conditions.wind_is_known, enough.on_open_terrain_a
        ),
        with_fast_dispatch_a=limits_if(
            conditions,
            FAST_DISPATCH_MINUTES,
            conditions.wind_is_known & is_slow,
            enough.with_fast_dispatch_a,
        ),
    )


def _ratings_by_remedy(rules: RatingRules, unlimited: SpanStates, grounds: SpanGrounds) -> ByRemedy:
    """Return the continuous ratings that each remedy would give, but for the overshoot limit.

    `unlimited` has the ratings before that limit. A station and a fast dispatch also
    narrow their margin.
    """
    as_it_is_a = grounds.cooling.continuous_a(rules, grounds.distance_spread)
    if_fast_a = grounds.cooling.continuous_a(with_fast_dispatch(rules), grounds.distance_spread)
    dispatch_cost_a = np.where(unlimited.basis == Basis.DYNAMIC, if_fast_a - as_it_is_a, 0)
    offered_a = unlimited.continuous_a
    return ByRemedy(
        with_station_a=offered_a + unlimited.distance_cost_a,
        on_open_terrain_a=offered_a,
        with_fast_dispatch_a=offered_a + dispatch_cost_a,
    )


def _settled_limits(
    network: Network,
    conditions: SpanConditions,
    mean_rating_a: Amps,
    hold_s: float,
    enough_a: Amps,
) -> Amps:
    """Return the limits of a known and steady wind that gives these ratings.

    A limit is not wanted, and is NaN, where `enough_a` is NaN.
    """
    is_wanted = ~np.isnan(enough_a)
    settled_a = np.full(is_wanted.shape, np.nan)

    def settle(tile: Tile) -> None:
        """Write one tile's wanted cases into the table."""
        wanted = np.flatnonzero(tile.of(is_wanted))
        if not wanted.size:
            return
        group = tile.group.only(wanted)
        cases = take(tile.of_record(conditions), wanted)
        ceiling_c = group.facts.limit + network.overshoot.allowed_k[group.spans]

        balance = balance_now(group, cases)
        windy = group.solver.matched(balance, group.facts.limit, tile.of(mean_rating_a)[wanted])
        still = in_still_air(group, balance, hottest_until(group, cases, hold_s))
        limits_a = np.full(tile.group.spans.size, np.nan)
        seconds = cases.wait_s + hold_s
        limits_a[wanted] = tile.of(enough_a)[wanted]
        may_bind = ~clearly_survives(
            group.solver, windy, still, ceiling_c, seconds, limits_a[wanted]
        )
        if may_bind.any():
            windy, still = take(windy, may_bind), take(still, may_bind)
            limits_a[wanted[may_bind]] = settled_limit(
                group.solver, windy, still, ceiling_c[may_bind], seconds[may_bind]
            )
        tile.put(settled_a, limits_a)

    if is_wanted.any():
        cycles, spans = is_wanted.shape
        on_every_core(tiles(network, cycles, np.arange(spans)), settle)
    return settled_a
