"""The steady state: TB 601 section 4.1."""

import numpy as np

from spanwatch.base.arrays import TINY, Array, take
from spanwatch.physics.overhead.balance import HeatBalance

_FIRST_RISE = 30.0  # K
_HIGHEST_RISE = 1e5  # K: far past melting, so that any current's root is bracketed
_MAY_RUN_AWAY = 250.1  # °C
_RUNGS = np.r_[0, np.geomspace(100, 1000, 90), _HIGHEST_RISE]  # K
_TOLERANCE = 2e-3  # K, on the last correction; the error left after it is far smaller


def steady_rating(balance: HeatBalance, temperature: Array) -> Array:
    """Eq. 28, in amps. It is 0 where sun and air alone pass the temperature."""
    squared = balance.net_loss(temperature) / balance.resistance.at(temperature)
    rating: Array = np.sqrt(np.maximum(squared, 0))
    return rating


def steady_temperature(balance: HeatBalance, current: Array) -> Array:
    """The root of eq. 29, in °C. The current is a 1-D array with an element for each case."""
    squared = np.square(current)
    start = balance.air_temperature + np.full(squared.shape, _FIRST_RISE)
    heat, slope = balance.surplus_and_slope(start, squared)
    temperature, left = _secant(balance, squared, start, heat, slope, 4)
    if left.size:
        temperature[left] = _finish(take(balance, left), squared[left], temperature[left])
    # Near thermal runaway there can be several roots, and a conductor stops at the first.
    if (hot := np.flatnonzero(temperature > _MAY_RUN_AWAY)).size:
        temperature[hot] = _bisect(take(balance, hot), squared[hot])
    return temperature


def _finish(balance: HeatBalance, squared: Array, start: Array) -> Array:
    temperature, left = _secant(
        balance, squared, start, *balance.surplus_and_slope(start, squared), 8
    )
    if left.size:
        temperature[left] = _bisect(take(balance, left), squared[left])
    return temperature


def _secant(
    balance: HeatBalance, squared: Array, start: Array, heat: Array, slope: Array, rounds: int
) -> tuple[Array, Array]:
    """A Newton step, then secant steps. Also returns the indices that have not converged."""
    coldest = balance.air_temperature
    previous = start
    # Where heating outruns cooling the slope points the wrong way; a floor on it still climbs.
    temperature = np.clip(start - heat / np.minimum(slope, -0.05), coldest, start + 500)
    for _ in range(rounds):
        new_heat = balance.surplus(temperature, squared)
        step = new_heat * (temperature - previous) / (heat - new_heat + TINY)
        previous, heat = temperature, new_heat
        temperature = np.clip(temperature + step, coldest, _HIGHEST_RISE)
        unsettled = (np.abs(step) > _TOLERANCE) | (np.abs(heat) > 1.0)
        if not unsettled.any():
            break
    return temperature, np.flatnonzero(unsettled)


def _bisect(balance: HeatBalance, squared: Array) -> Array:
    air = balance.air_temperature + np.zeros(squared.shape)
    cooling = np.array([balance.surplus(air + rise, squared) <= 0 for rise in _RUNGS[1:]])
    cooling[-1] = True
    rung = cooling.argmax(axis=0)
    low: Array = air + _RUNGS[rung]
    width = np.diff(_RUNGS)[rung]
    while width.max() > _TOLERANCE / 100:
        width /= 2
        low += width * (balance.surplus(low + width, squared) > 0)
    return low
