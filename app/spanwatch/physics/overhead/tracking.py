"""Temperature over time in fixed surroundings: TB 601 eq. 30."""

from math import copysign, nan, sqrt
from typing import Any, NamedTuple

import numpy as np

from spanwatch.base.arrays import TINY, Array, take
from spanwatch.base.compiled import compiled, elementwise, filled, inlined, one_of, store
from spanwatch.base.elementary import at_most, clip, expm1_over
from spanwatch.physics.overhead.balance import HeatBalance
from spanwatch.physics.overhead.steady import steady_temperature
from spanwatch.physics.units import Ampere, Celsius, Kelvin, Second, Unitless

# These weights were chosen by trial against LSODA, and tests/physics holds the result to it.
_TOLERANCE = 0.05  # K a step, before the correction that removes most of it
_MISS_WEIGHT = 0.05  # how much of the distance to the predicted end counts as error
_CROSSING_WEIGHT = 0.02
_LONGEST_LEAP = 200.0  # K a step, which keeps a trial temperature within the equations' range
_LARGEST_EXPONENT, _MOST_STEPS = 20.0, 2000
# A step of all cases side by side costs what this share of them would one by one.
_WORTH_A_ROUND = 0.12
_FEWEST_SIDE_BY_SIDE = 200  # for fewer, a call costs more than it saves


class TrackedPeriods(NamedTuple):
    """Periods by conductors."""

    seconds: Array
    current: Array
    settles: Array  # whether the conductor is put at its steady state, whatever it was before


class _Progress(NamedTuple):
    temperature: Celsius
    left: Second
    length: Second  # of the step to try next


@inlined
def temperature_after(
    balance: HeatBalance, start: Celsius, current: Ampere, seconds: Second, step: Second
) -> Celsius:
    """With a `step` of 0, by exponential steps of whatever length keeps their error small.

    Otherwise it is by the brochure's fixed steps (Annex E.3), the last one cut short to fit.
    """
    return _rest(balance, current, _Progress(start, seconds, seconds), step)


@inlined
def _rest(balance: HeatBalance, current: Ampere, progress: _Progress, step: Second) -> Celsius:
    """Return the temperature when the time that is left has passed."""
    temperature = progress.temperature
    seconds = progress.left
    if step > 0 and _is_stable(balance, temperature, current, at_most(seconds, step)):
        while seconds > 0:
            temperature = _explicit_step(balance, temperature, current, at_most(seconds, step))
            seconds -= step
        return temperature
    return _finish(balance, current, progress)


def track(balance: HeatBalance, start: Celsius, current: Ampere, seconds: Second) -> Celsius:
    """Exponential steps for many cases, which are quicker side by side while most are going."""
    return _side_by_side(balance, current, _Progress(start, seconds, seconds), _MOST_STEPS)


def _side_by_side(
    balance: HeatBalance, current: Ampere, progress: _Progress, most_rounds: int
) -> Celsius:
    """Return the cases' temperatures at their ends. Once most are there, the rest go on alone."""
    for rounds in range(1, most_rounds + 1):
        progress = _adaptive_step(balance, current, progress)
        going = np.flatnonzero(progress.left > 0)
        if going.size < _FEWEST_SIDE_BY_SIDE or np.ndim(progress.left) != 1:
            break
        if going.size < np.size(progress.left) / 2:
            found = np.asarray(progress.temperature)
            balance, current, progress = take(filled((balance, current, progress)), going)
            found[going] = _side_by_side(balance, current, progress, most_rounds - rounds)
            return found
    return _finish(balance, current, progress)


def track_in_turn(
    balances: HeatBalance, start: Array, periods: TrackedPeriods, fixed_step: float = 0.0
) -> Array:
    """Return some conductors' temperatures at the end of each period: periods by conductors.

    The balances are flat, with each period's conductors side by side. A conductor whose
    temperature is NaN is put at its steady state by a period of no length.
    """
    found = np.empty(periods.seconds.shape)
    progress = _Progress(np.array(start, float), np.empty(start.size), np.empty(start.size))
    flat = TrackedPeriods(*(np.ascontiguousarray(table).ravel() for table in periods))
    _track_in_turn(balances, flat, fixed_step, progress, found)
    return found


@compiled
def _track_in_turn(
    balances: HeatBalance, periods: TrackedPeriods, fixed_step: float, progress: Any, found: Array
) -> None:
    temperature, left, length = progress
    current = periods.current
    for period in range(len(found)):
        first = period * left.size
        for n in range(left.size):
            left[n] = length[n] = periods.seconds[first + n]

        # Steps side by side are vectorised, so they are taken while many conductors need one.
        going = left.size if fixed_step == 0 else 0
        rounds = 0
        while going > _WORTH_A_ROUND * left.size and rounds < _MOST_STEPS:
            for n in range(left.size):
                balance, amps = one_of((balances, current), first + n)
                so_far = _Progress(temperature[n], left[n], length[n])
                store(progress, n, _adaptive_step(balance, amps, so_far))
            rounds += 1
            going = 0
            for n in range(left.size):
                going += left[n] > 0

        for n in range(left.size):
            case = first + n
            if periods.settles[case] or (periods.seconds[case] == 0 and np.isnan(temperature[n])):
                temperature[n] = steady_temperature(one_of(balances, case), current[case])
            elif left[n] > 0:
                so_far = _Progress(temperature[n], left[n], length[n])
                temperature[n] = _rest(one_of(balances, case), current[case], so_far, fixed_step)
            found[period, n] = temperature[n]


def track_explicit(
    balance: HeatBalance, start: Celsius, current: Ampere, seconds: Second, step: float
) -> Celsius:
    """Fixed steps for many cases."""
    fixed = seconds * _is_stable(balance, start, current, np.minimum(seconds, step))
    for done in np.arange(0, np.max(fixed, initial=0), step):
        start = _explicit_step(balance, start, current, np.clip(fixed - done, 0, step))
    return _finish(balance, current, _Progress(start, seconds - fixed, seconds - fixed))


@elementwise
def _is_stable(balance: HeatBalance, start: Celsius, current: Ampere, step: Second) -> Unitless:
    """A fixed step longer than the time constant overshoots, and at twice that it diverges."""
    return step * -balance.surplus_slope(start, current) <= balance.heat_capacity.at(start)


@elementwise
def _explicit_step(balance: HeatBalance, start: Celsius, current: Ampere, step: Second) -> Celsius:
    return start + balance.warming(start, current) * step


@elementwise
def _finish(balance: HeatBalance, current: Ampere, progress: _Progress) -> Celsius:
    steps = 0
    while progress.left > 0 and steps < _MOST_STEPS:
        progress, steps = _adaptive_step(balance, current, progress), steps + 1
    return nan if progress.left > 0 else progress.temperature


@elementwise
def _adaptive_step(balance: HeatBalance, current: Ampere, progress: _Progress) -> _Progress:
    """Try a step, keep it if its error is small, and choose the length of the next."""
    temperature, left, length = progress
    trial, error = _exponential_step(balance, temperature, current, length, left / length)
    if left > 0 and not error > _TOLERANCE:
        temperature, left = trial, left - length
    return _Progress(temperature, left, _next_length(length, error, left))


@inlined
def _exponential_step(
    balance: HeatBalance, start: Celsius, current: Ampere, seconds: Second, steps_left: Unitless
) -> tuple[Celsius, Kelvin]:
    """One step, and how much of its error is estimated to remain after so many such steps.

    The rate of warming is taken as linear in temperature between the start and a predicted end.
    That equation has an exact solution, which is stable at any step. The true rate half way
    between tells how far from linear it is, and gives the correction and the error.
    """
    kelvin_per_watt = seconds / balance.heat_capacity.at(start)
    # Each `change` is what a whole step at one rate would bring.
    change = balance.surplus(start, current) * kelvin_per_watt
    leap = change * _growth(balance.surplus_slope(start, current) * kelvin_per_watt)
    leap = clip(leap, -_LONGEST_LEAP, _LONGEST_LEAP)
    leap += copysign(1e-6, leap)  # at equilibrium the secant below would be 0/0
    end_change = seconds * balance.warming(start + leap, current)
    bow = seconds * balance.warming(start + leap / 2, current) - (change + end_change) / 2
    exponent = (end_change - change) / leap
    growth = _growth(exponent)
    linear = change * growth
    # In a long step the conductor forgets what happened on the way.
    correction = 2 / 3 * bow * growth / (1 + 0.1 * exponent**2)
    error = abs(bow * growth) + _MISS_WEIGHT * abs((linear - leap) * (1 - growth))
    if start < balance.air_temperature:
        # Convection bends both ways about the air's temperature, which three points cannot see.
        error += _CROSSING_WEIGHT * abs(leap)
    return start + linear + correction, error / clip(1 - exponent * (steps_left - 1), 1.0, 10.0)


@inlined
def _growth(exponent: Unitless) -> Unitless:
    return expm1_over(at_most(exponent, _LARGEST_EXPONENT))


@inlined
def _next_length(length: Second, error: Kelvin, left: Second) -> Second:
    """An even share of the time left, so that no short step remains at the end."""
    # The error grows as about the cube of the step; two square roots are faster, and near enough.
    wanted = length * clip(sqrt(sqrt(_TOLERANCE / (error + TINY))), 0.05, 4.0)
    if error > _TOLERANCE:  # or a refused step could creep towards the tolerance for ever
        wanted = at_most(wanted, 0.8 * length)
    return left / (np.floor(left / wanted) + 1)
