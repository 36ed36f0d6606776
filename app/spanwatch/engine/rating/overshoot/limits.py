"""The rule of the overshoot limit, for continuous and emergency ratings.

A span's ceiling is its temperature limit plus `overshoot_limit_k`.

- Where the wind is not known to reach the span, its limit is the steady rating at the ceiling in
  still air.
- Where it is known, the limit is the load that would reach the ceiling by the end of the next
  dispatch, if the wind had stopped at its last reading.
"""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps, Mask, Seconds, Temperatures
from spanwatch.base.arrays import take
from spanwatch.base.threads import on_every_core
from spanwatch.engine.rating.overshoot.conditions import (
    SpanConditions,
    balance_now,
    hottest_until,
    in_still_air,
)
from spanwatch.engine.rating.overshoot.reference import ReferenceLimits
from spanwatch.engine.rating.steps import in_steps
from spanwatch.grid.network import Network
from spanwatch.grid.tiles import Tile, tiles
from spanwatch.physics.overhead.balance import HeatBalance
from spanwatch.physics.overhead.solver import Solver

# A limit moves in steps too, which are these shares of `step_percent`. Only one that follows quick
# wind readings needs the coarse ones, which keep DTU's July under 15 changes an hour.
COARSE_STEP_SHARE = 1 / 2
_FINE_STEP_SHARE = 1 / 16
_SLOW_READINGS_S = 300


class LastSteps(NamedTuple):
    """By spans: the last step of each size that the limit was on. The names are stored."""

    fine_step_a: Amps
    coarse_step_a: Amps


class OvershootLimits(NamedTuple):
    """Cycles by spans. A limit is infinite where none applies."""

    continuous_a: Amps
    emergency_a: Amps  # with a first axis for the durations
    start_c: Temperatures  # from which the continuous limit was solved; NaN for a steady one


class _Calm(NamedTuple):
    """The still air that some cases must survive: how hot each may get, and for how long."""

    balance: HeatBalance
    ceiling_c: Temperatures
    seconds: Seconds

    def steady_limit(self, solver: Solver) -> Amps:
        """Return the load that never passes the ceiling, however long the calm lasts."""
        return np.asarray(solver.rating(self.balance, self.ceiling_c))

    def transient_limit(self, solver: Solver, start_c: Temperatures, is_wanted: Mask) -> Amps:
        """Return the load that reaches the ceiling as the time ends, or NaN where not wanted."""
        limit_a = np.full(is_wanted.size, np.nan)
        cases = np.flatnonzero(is_wanted)
        if cases.size:
            calm = take(self, cases)
            start_c = np.minimum(start_c[cases], calm.ceiling_c)
            limit_a[cases] = solver.emergency(calm.balance, start_c, calm.ceiling_c, calm.seconds)
        return limit_a


def overshoot_limits(
    network: Network,
    last_steps: LastSteps,
    conditions: SpanConditions,
    by_reference: ReferenceLimits,
    tracked_c: Temperatures,
) -> tuple[LastSteps, OvershootLimits]:
    """Return the steps that the limits end on, and every span's limits at each cycle.

    `tracked_c` is the spans' own surface temperatures, and NaN where the load is not known.
    """
    rules = network.grid.rating
    shape = conditions.applies.shape

    # A span that has been loaded beyond its rating can be hotter than its reference.
    tracked_c = np.fmax(tracked_c, conditions.sensed_c)
    start_c = np.fmax(by_reference.start_c, tracked_c)
    is_overloaded = conditions.wind_is_known & (tracked_c > by_reference.start_c)
    emergency_start_c = _emergency_start(network, by_reference.start_c, tracked_c)

    steady_a = np.full(shape, np.inf)
    from_tracked_a = np.full(shape, np.nan)
    emergency_a = np.full((len(rules.emergency_minutes), *shape), np.inf)

    def limit_tile(tile: Tile) -> None:
        """Write one tile's cases into those three tables."""
        group = tile.group
        solver = group.solver
        cases = tile.of_record(conditions)
        balance = balance_now(group, cases)
        allowed_k = network.overshoot.allowed_k[group.spans]

        def calm_for(hold_s: float, limit_c: Temperatures) -> _Calm:
            """Return the calm that a load held so long must survive, with its ceiling."""
            still = in_still_air(group, balance, hottest_until(group, cases, hold_s))
            return _Calm(still, ceiling_c=limit_c + allowed_k, seconds=cases.wait_s + hold_s)

        calm = calm_for(60.0 * rules.dispatch_minutes, group.facts.limit)
        tile.put(steady_a, calm.steady_limit(solver))
        tile.put(
            from_tracked_a, calm.transient_limit(solver, tile.of(start_c), tile.of(is_overloaded))
        )

        for table, minutes in zip(emergency_a, rules.emergency_minutes, strict=True):
            calm = calm_for(60.0 * minutes, group.facts.emergency_limit)
            transient_a = calm.transient_limit(
                solver, tile.of(emergency_start_c), cases.wind_is_known
            )
            tile.put(table, np.fmax(calm.steady_limit(solver), transient_a))

    if conditions.applies.any():
        cycles, spans = shape
        on_every_core(tiles(network, cycles, np.arange(spans)), limit_tile)

    transient_a = np.fmin(by_reference.limit_a, from_tracked_a)
    transient_a = np.where(conditions.wind_is_known, transient_a, np.nan)
    # A limit that follows slow readings changes seldom, whatever the size of its steps.
    slow_a = np.fmax(steady_a, np.where(conditions.wait_s >= _SLOW_READINGS_S, transient_a, np.nan))
    fine_a = _stepped(_FINE_STEP_SHARE * rules.step_percent, last_steps.fine_step_a, slow_a)
    coarse_a = _stepped(
        COARSE_STEP_SHARE * rules.step_percent, last_steps.coarse_step_a, transient_a
    )
    limits = OvershootLimits(
        continuous_a=np.where(conditions.applies, np.maximum(fine_a, coarse_a), np.inf),
        emergency_a=np.where(conditions.applies, emergency_a, np.inf),
        start_c=np.where(conditions.applies & conditions.wind_is_known, start_c, np.nan),
    )
    return LastSteps(fine_step_a=fine_a[-1], coarse_step_a=coarse_a[-1]), limits


def _emergency_start(
    network: Network, reference_c: Temperatures, tracked_c: Temperatures
) -> Temperatures:
    """Return the temperature from which each span's emergency limits are solved.

    It is no less than that of a span at its continuous rating. A span whose load is not known,
    for which `tracked_c` is NaN, may be in an emergency already.
    """
    # In a light wind the reference is over the span's limit, to which a rating would hold it.
    at_rating_c = np.minimum(reference_c, network.spans.limit)
    as_loaded_c = np.where(np.isnan(tracked_c), network.spans.emergency_limit, tracked_c)
    return np.asarray(np.maximum(at_rating_c, as_loaded_c))


def _stepped(percent: float, last_a: Amps, limits_a: Amps) -> Amps:
    """Return the limits in steps. One that could not be calculated is 0."""
    return in_steps(percent, last_a, np.where(np.isfinite(limits_a), limits_a, 0.0))
