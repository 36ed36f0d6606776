"""The rule of the overshoot limit, for continuous and emergency ratings.

A span's ceiling is its temperature limit plus `overshoot_limit_k`.

- Where the wind is not known to reach the span, its limit is the steady rating at the ceiling in
  still air.
- Where it is known, the limit is the load that would reach the ceiling by the end of the next
  dispatch, if the wind had stopped at its last reading.
"""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps, Mask, Seconds, Temperatures, Times
from spanwatch.base.arrays import take
from spanwatch.base.threads import for_each
from spanwatch.engine.rating.overshoot.conditions import (
    SpanConditions,
    balance_now,
    hottest_until,
    in_still_air,
)
from spanwatch.engine.rating.overshoot.reference import (
    ReferenceState,
    follow_references,
    no_references,
)
from spanwatch.engine.rating.spans import SpanProspects
from spanwatch.engine.rating.steps import in_steps
from spanwatch.engine.results import Basis, SpanStates
from spanwatch.engine.trust.load import Load
from spanwatch.grid.network import Network
from spanwatch.grid.tiles import Tile, tiles
from spanwatch.physics.overhead.balance import HeatBalance
from spanwatch.physics.overhead.solver import Solver

# A limit moves in steps too, which are these shares of `step_percent`. Only one that follows quick
# wind readings needs the coarse ones, which keep DTU's July under 15 changes an hour.
COARSE_STEP_SHARE = 1 / 2
_FINE_STEP_SHARE = 1 / 16
_SLOW_READINGS_S = 300


class OvershootState(NamedTuple):
    references: ReferenceState
    fine_step_a: Amps  # by spans: the last step of each size that the limit was on
    coarse_step_a: Amps


class OvershootLimits(NamedTuple):
    """Cycles by spans. A limit is infinite where none applies."""

    continuous_a: Amps
    emergency_a: Amps  # with a first axis for the durations
    start_c: Temperatures  # from which the continuous limit was solved; NaN for a steady one


def no_overshoot_state(network: Network) -> OvershootState:
    """Return the state before the first cycle."""
    count = len(network.span_ids)
    return OvershootState(no_references(network), np.zeros(count), np.zeros(count))


def overshoot_limits(
    network: Network,
    state: OvershootState,
    times: Times,
    conditions: SpanConditions,
    spans: SpanStates,
    load: Load,
) -> tuple[OvershootState, OvershootLimits]:
    """Return the stage's next state, and every span's limits at each cycle.

    `times` begins with the cycle before these, and `load` is cycles by sites.
    """
    rules = network.grid.rating
    shape = conditions.applies.shape
    references, by_reference = follow_references(network, state.references, times, conditions)

    # A span that has been loaded beyond its rating can be hotter than its reference.
    load_is_known = (load.measured | load.held)[:, network.zones.of_span]
    tracked_c = np.where(load_is_known, spans.surface_temperature_c, np.nan)
    tracked_c = np.fmax(tracked_c, conditions.sensed_c)
    start_c = np.fmax(by_reference.start_c, tracked_c)
    is_overloaded = conditions.wind_is_known & (tracked_c > by_reference.start_c)
    emergency_start_c = _emergency_start(network, by_reference.start_c, tracked_c)

    steady_a = np.full(shape, np.inf)
    transient_a = by_reference.limit_a
    emergency_a = np.full((len(rules.emergency_minutes), *shape), np.inf)

    def limit_tile(tile: Tile) -> None:
        group = tile.group
        cases = conditions.of_tile(tile)
        balance = balance_now(network, group, cases)
        span = network.spans_in(group)
        allowed_k = network.overshoot.allowed_k[group.spans]

        def calm_for(hold_s: float, limit_c: Temperatures) -> _Calm:
            weather = hottest_until(network, group, cases, hold_s)
            still = in_still_air(network, group, balance, weather)
            return _Calm(still, ceiling_c=limit_c + allowed_k, seconds=cases.wait_s + hold_s)

        calm = calm_for(60.0 * rules.dispatch_minutes, span.limit)
        tile.put(steady_a, calm.steady_limit(group.solver))
        from_tracked = calm.transient_limit(group.solver, tile.of(start_c), tile.of(is_overloaded))
        tile.put(transient_a, np.fmin(tile.of(transient_a), from_tracked))

        for table, minutes in zip(emergency_a, rules.emergency_minutes, strict=True):
            calm = calm_for(60.0 * minutes, span.emergency_limit)
            start = tile.of(emergency_start_c)
            transient = calm.transient_limit(group.solver, start, cases.wind_is_known)
            tile.put(table, np.fmax(calm.steady_limit(group.solver), transient))

    if conditions.applies.any():
        for_each(tiles(network, shape[0], np.arange(shape[1])), limit_tile)

    transient_a = np.where(conditions.wind_is_known, transient_a, np.nan)
    # A limit that follows slow readings changes seldom, whatever the size of its steps.
    slow_a = np.fmax(steady_a, np.where(conditions.wait_s >= _SLOW_READINGS_S, transient_a, np.nan))
    fine_a = _stepped(_FINE_STEP_SHARE * rules.step_percent, state.fine_step_a, slow_a)
    coarse_a = _stepped(COARSE_STEP_SHARE * rules.step_percent, state.coarse_step_a, transient_a)
    limits = OvershootLimits(
        continuous_a=np.where(conditions.applies, np.maximum(fine_a, coarse_a), np.inf),
        emergency_a=np.where(conditions.applies, emergency_a, np.inf),
        start_c=np.where(conditions.applies & conditions.wind_is_known, start_c, np.nan),
    )
    return OvershootState(references, fine_a[-1], coarse_a[-1]), limits


def within_limits(
    spans: SpanStates, prospects: SpanProspects, limits: OvershootLimits
) -> tuple[SpanStates, SpanProspects]:
    """Return the spans' ratings, each lowered to its overshoot limit."""
    continuous_a = np.minimum(spans.continuous_a, limits.continuous_a)
    emergency_a = np.fmin(prospects.emergency, limits.emergency_a)
    # A span with no measured wind has a limit only because its last values are held.
    lowered_by_hold = (continuous_a < spans.continuous_a) & (spans.basis != Basis.DYNAMIC)
    limited_spans = spans._replace(
        continuous_a=continuous_a,
        overshoot_limit_a=limits.continuous_a,
        overshoot_start_c=limits.start_c,
    )
    limited_prospects = prospects._replace(
        emergency=np.maximum(emergency_a, continuous_a),
        firm=np.fmin(prospects.firm, limits.emergency_a),
        held=prospects.held | lowered_by_hold,
    )
    return limited_spans, limited_prospects


class _Calm(NamedTuple):
    """The still air that some cases must survive: how hot each may get, and for how long."""

    balance: HeatBalance
    ceiling_c: Temperatures
    seconds: Seconds

    def steady_limit(self, solver: Solver) -> Amps:
        """Return the load that never passes the ceiling, however long the calm lasts."""
        return np.asarray(solver.rating(self.balance, self.ceiling_c))

    def transient_limit(self, solver: Solver, start_c: Temperatures, wanted: Mask) -> Amps:
        """Return the load that reaches the ceiling as the time ends, or NaN where not wanted."""
        found = np.full(wanted.size, np.nan)
        if (cases := np.flatnonzero(wanted)).size:
            calm = take(self, cases)
            start = np.minimum(start_c[cases], calm.ceiling_c)
            found[cases] = solver.emergency(calm.balance, start, calm.ceiling_c, calm.seconds)
        return found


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
    start_c: Temperatures = np.maximum(at_rating_c, as_loaded_c)
    return start_c


def _stepped(percent: float, last_a: Amps, limits_a: Amps) -> Amps:
    """Return the limits in steps. One that could not be calculated is 0."""
    return in_steps(percent, last_a, np.nan_to_num(limits_a, nan=0.0, posinf=0.0))
