"""The highest load that a conductor survives if the wind stops.

"Survives" means that it stays under a ceiling, which is a temperature some way over its limit,
until a dispatch can lower the load. Each answer is a transient rating in still air, by TB 601
eq. 30. What is hard is the temperature to start from, which is that of a conductor that has always
carried this very load. That imagined conductor is called the reference.
"""

from math import isnan
from typing import NamedTuple

import numpy as np

from spanwatch.base.arrays import TINY, Array
from spanwatch.base.compiled import compiled, filled, inlined, one_of
from spanwatch.physics.overhead.balance import HeatBalance
from spanwatch.physics.overhead.emergency import emergency_rating
from spanwatch.physics.overhead.solver import Solver
from spanwatch.physics.overhead.tracking import temperature_after
from spanwatch.physics.units import Ampere, Celsius, Second

_ADAPTIVE_STEPS = 0.0  # what `temperature_after` takes in place of a fixed step
_ROUNDS_TO_SETTLE = 3  # these leave the settled temperature within about 0.1 K
_CLEARLY_UNDER_K = 1.0  # which is more than the error of `settled_limit`


class Reference(NamedTuple):
    """Conductors that carry the highest load that may be in force. Each field is by conductors.

    A load stays in force until the next dispatch, which may fall at any time. So the reference
    carries the peak of its recent limits, and not only the latest.
    """

    temperature_c: Array  # at the time of the last wind reading; NaN is not known
    peak_a: Array
    peak_left_s: Array  # for how much longer that peak may be in force
    next_peak_a: Array  # the highest limit since the peak, which then takes its place


class ReferenceCycle(NamedTuple):
    """What one cycle tells a reference conductor."""

    windy_s: Second  # the time that new readings have shown to be windy
    calm_s: Second  # the time after that in which the wind may have stopped
    wait_s: Second  # from the last reading until a dispatch may take up this cycle's limit
    hold_s: Second  # for which that dispatch holds it
    ceiling_c: Celsius


class FollowedLimits(NamedTuple):
    limit_a: Array
    start_c: Array  # the reference's temperature, from which each limit was solved


def follow_reference(
    reference: Reference, windy: HeatBalance, still: HeatBalance, cycles: ReferenceCycle
) -> FollowedLimits:
    """Return the limit at each cycle, and bring the reference up to date in place.

    `windy` is the weather since the reading before, and `still` is the calm to come. The arguments
    and the results are flat, with each cycle's conductors side by side.
    """
    shape = np.shape(cycles.wait_s)
    found = FollowedLimits(limit_a=np.empty(shape), start_c=np.empty(shape))
    _follow(reference, filled(windy, shape), filled(still, shape), filled(cycles, shape), found)
    return found


@compiled
def _follow(
    reference: Reference,
    windy_balances: HeatBalance,
    still_balances: HeatBalance,
    cycles: ReferenceCycle,
    found: FollowedLimits,
) -> None:
    for case in range(found.limit_a.size):
        conductor = case % reference.peak_a.size
        cycle = one_of(cycles, case)
        still = one_of(still_balances, case)

        start = _advanced(
            reference.temperature_c[conductor],
            reference.peak_a[conductor],
            one_of(windy_balances, case),
            still,
            cycle,
        )
        reference.temperature_c[conductor] = start
        _age_peak(reference, conductor, cycle)
        limit = _survivable_load(still, start, reference.peak_a[conductor], cycle)
        _note_limit(reference, conductor, limit, cycle)

        found.limit_a[case] = limit
        found.start_c[case] = start


@inlined
def _advanced(
    temperature: Celsius,
    load: Ampere,
    windy: HeatBalance,
    still: HeatBalance,
    cycle: ReferenceCycle,
) -> Celsius:
    """Return the reference's temperature at the latest reading. If not known, it is the ceiling."""
    if isnan(temperature):
        return cycle.ceiling_c
    temperature = temperature_after(windy, temperature, load, cycle.windy_s, _ADAPTIVE_STEPS)
    temperature = temperature_after(still, temperature, load, cycle.calm_s, _ADAPTIVE_STEPS)
    # The peak is carried for longer than any one dispatch holds it. A real line stays below this.
    return temperature if temperature < cycle.ceiling_c else cycle.ceiling_c


@inlined
def _survivable_load(
    still: HeatBalance, start: Celsius, load_before: Ampere, cycle: ReferenceCycle
) -> Ampere:
    """Return the load that reaches the ceiling as its dispatch ends, with no wind from the start.

    During the wait the conductor carries the higher of this load and the one before it.
    """
    whole_time = cycle.wait_s + cycle.hold_s
    load = emergency_rating(still, start, cycle.ceiling_c, whole_time)
    if load >= load_before:
        return load
    at_dispatch = temperature_after(still, start, load_before, cycle.wait_s, _ADAPTIVE_STEPS)
    at_dispatch = min(at_dispatch, cycle.ceiling_c)
    return emergency_rating(still, at_dispatch, cycle.ceiling_c, cycle.hold_s)


@inlined
def _age_peak(reference: Reference, conductor: int, cycle: ReferenceCycle) -> None:
    """Replace the peak by the next one, once no dispatch can still be holding it."""
    reference.peak_left_s[conductor] -= cycle.windy_s + cycle.calm_s
    if reference.peak_left_s[conductor] <= 0:
        _set_peak(reference, conductor, reference.next_peak_a[conductor], cycle)


@inlined
def _note_limit(reference: Reference, conductor: int, limit: Ampere, cycle: ReferenceCycle) -> None:
    """Count a new limit among those that may be in force. One that is NaN counts for nothing."""
    if limit >= reference.peak_a[conductor]:
        _set_peak(reference, conductor, limit, cycle)
    elif limit > reference.next_peak_a[conductor]:
        reference.next_peak_a[conductor] = limit


@inlined
def _set_peak(reference: Reference, conductor: int, load: Ampere, cycle: ReferenceCycle) -> None:
    reference.peak_a[conductor] = load
    reference.peak_left_s[conductor] = cycle.wait_s + cycle.hold_s
    reference.next_peak_a[conductor] = 0.0


def clearly_survives(
    solver: Solver,
    windy: HeatBalance,
    still: HeatBalance,
    ceiling: Celsius,
    seconds: Second,
    load: Ampere,
) -> Array:
    """Return where a load is well under `settled_limit`. That is far quicker than solving it."""
    is_finite = np.isfinite(load)
    load = np.where(is_finite, load, 0)
    after_calm = solver.track(still, solver.steady(windy, load), load, seconds, step=None)
    return np.asarray(is_finite & (after_calm < ceiling - _CLEARLY_UNDER_K))


def settled_limit(
    solver: Solver, windy: HeatBalance, still: HeatBalance, ceiling: Celsius, seconds: Second
) -> Ampere:
    """Return the limit that a reference settles on in a steady wind.

    That is the load which, from its own steady temperature in the wind, reaches the ceiling after
    so many seconds of still air.
    """
    # The load lies between the steady rating in still air, and the transient one that follows it.
    lowest_a = solver.rating(still, ceiling)
    coolest_c = np.minimum(solver.steady(windy, lowest_a), ceiling)
    highest_a = solver.emergency(still, coolest_c, ceiling, seconds)

    def spare_heat(start: Celsius) -> Array:
        """Return the squared amps that still air allows from here, less those that hold it here."""
        # The square of a transient rating is close to linear in its starting temperature.
        share_of_way = (ceiling - start) / (ceiling - coolest_c + TINY)
        allowed = lowest_a**2 + share_of_way * (highest_a**2 - lowest_a**2)
        return np.asarray(allowed - solver.rating(windy, start) ** 2)

    # The secant method, in which the ceiling stays one of the two points.
    start = coolest_c
    shortfall_at_ceiling = np.maximum(-spare_heat(ceiling), 0)
    for _ in range(_ROUNDS_TO_SETTLE):
        spare = spare_heat(start)
        fall_to_ceiling = np.maximum(spare + shortfall_at_ceiling, TINY)
        start = np.clip(start + (ceiling - start) * spare / fall_to_ceiling, coolest_c, ceiling)
    return np.maximum(solver.emergency(still, start, ceiling, seconds), lowest_a)
