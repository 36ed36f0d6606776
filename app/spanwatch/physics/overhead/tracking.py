"""Temperature over time in fixed surroundings: TB 601 eq. 30.

The start temperature, the current and the duration are 1-D arrays of one length.
"""

import numpy as np

from spanwatch.base.arrays import TINY, Array, take
from spanwatch.physics.overhead.balance import HeatBalance

_TOLERANCE = 0.05  # K a step, before the correction that removes most of it
_MISS_WEIGHT = 0.05  # how much of the distance to the predicted end counts as error
_CROSSING_WEIGHT = 0.02
_LONGEST_LEAP = 200.0  # K a step, which keeps a trial temperature within the equations' range
_MOST_STEPS = 2000


def track(balance: HeatBalance, start: Array, current: Array, seconds: Array) -> Array:
    """The temperature after some seconds, by exponential steps whose length each case sets."""
    squared = np.square(current)
    result, error = _exponential_step(balance, start, squared, seconds, 1.0)
    cases = np.flatnonzero(error > _TOLERANCE)
    if not cases.size:
        return result
    balance, squared = take(balance, cases), squared[cases]
    temperature, left = start[cases], seconds[cases]
    length = _next_length(left, error[cases], left)
    for _ in range(_MOST_STEPS):
        trial, error = _exponential_step(balance, temperature, squared, length, left / length)
        accepted = ~(error > _TOLERANCE)
        temperature = np.where(accepted, trial, temperature)
        left = left - length * accepted
        length = _next_length(length, error, left)
        going = np.flatnonzero(left > 0)
        if going.size < cases.size:
            result[cases] = temperature
            if not going.size:
                return result
            balance, cases, squared = take(balance, going), cases[going], squared[going]
            temperature, left, length = temperature[going], left[going], length[going]
    result[cases] = np.nan
    return result


def track_explicit(
    balance: HeatBalance, start: Array, current: Array, seconds: Array, step: float
) -> Array:
    """The brochure's fixed steps (Annex E.3), the last one cut short to fit.

    A step longer than the conductor's time constant overshoots, and at twice that it diverges.
    Such cases are given to `track`.
    """
    squared = np.square(current)
    heat, slope = balance.surplus_and_slope(start, squared)
    capacity = balance.heat_capacity.at(start)
    unstable = np.minimum(seconds, step) * -slope > capacity
    left = seconds * ~unstable
    temperature: Array = start + heat / capacity * np.minimum(left, step)
    for done in np.arange(step, left.max(initial=0), step):
        temperature += _warming(balance, temperature, squared) * np.clip(left - done, 0, step)
    if unstable.any():
        cases = np.flatnonzero(unstable)
        temperature[cases] = track(
            take(balance, cases), start[cases], current[cases], seconds[cases]
        )
    return temperature


def _exponential_step(
    balance: HeatBalance, start: Array, squared: Array, seconds: Array, steps_left: Array | float
) -> tuple[Array, Array]:
    """One step, and how much of its error is estimated to remain after so many such steps.

    The rate of warming is taken as linear in temperature between the start and a predicted end.
    That equation has an exact solution, which is stable at any step. The true rate half way
    between tells how far from linear it is, and gives the correction and the error.
    """
    heat, slope = balance.surplus_and_slope(start, squared)
    kelvin_per_watt = seconds / balance.heat_capacity.at(start)
    # Each `change` is what a whole step at one rate would bring.
    change = heat * kelvin_per_watt
    leap = change * _growth(slope * kelvin_per_watt)
    leap = np.minimum(np.maximum(leap, -_LONGEST_LEAP), _LONGEST_LEAP)
    # At equilibrium the secant below would be 0/0.
    leap += np.copysign(1e-6, leap)
    end_change = seconds * _warming(balance, start + leap, squared)
    bow = seconds * _warming(balance, start + 0.5 * leap, squared) - 0.5 * (change + end_change)
    exponent = (end_change - change) / leap
    growth = _growth(exponent)
    linear = change * growth
    # In a long step the conductor forgets what happened on the way.
    correction = 2 / 3 * bow * growth / (1 + 0.1 * exponent * exponent)
    error = np.abs(bow * growth) + _MISS_WEIGHT * np.abs((linear - leap) * (1 - growth))
    if (colder := start < balance.air_temperature).any():
        # Convection bends both ways about the air's temperature, which three points cannot see.
        error += _CROSSING_WEIGHT * np.abs(leap) * colder
    error /= np.clip(1 - exponent * (steps_left - 1), 1, 10)
    return start + linear + correction, error


def _warming(balance: HeatBalance, temperature: Array, squared: Array) -> Array:
    """Eq. 30, in K/s."""
    rate: Array = balance.surplus(temperature, squared) / balance.heat_capacity.at(temperature)
    return rate


def _growth(exponent: Array) -> Array:
    """(e^z - 1) / z."""
    z = np.minimum(exponent, 20.0) - TINY
    factor: Array = np.expm1(z) / z
    return factor


def _next_length(length: Array, error: Array, left: Array) -> Array:
    """An even share of the time left, so that no short step remains at the end."""
    # The error grows as about the cube of the step; two square roots are faster, and near enough.
    wanted = length * np.clip(np.sqrt(np.sqrt(_TOLERANCE / (error + TINY))), 0.05, 4.0)
    # Without this a refused step could creep towards the tolerance and never reach it.
    wanted = np.where(error > _TOLERANCE, np.minimum(wanted, 0.8 * length), wanted)
    share: Array = left / (np.floor(left / wanted) + 1)
    return share
