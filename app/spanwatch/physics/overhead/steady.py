"""The steady state: TB 601 section 4.1."""

from math import sqrt
from typing import NamedTuple

from spanwatch.base.arrays import TINY
from spanwatch.base.compiled import elementwise, inlined
from spanwatch.base.elementary import at_least, at_most, clip
from spanwatch.physics.overhead.balance import HeatBalance
from spanwatch.physics.units import Ampere, Celsius, WattPerMetre

_FIRST_RISE = 30.0  # K
_HIGHEST_RISE = 1e5  # K: far past melting, so that any current's root is bracketed
_MAY_RUN_AWAY = 250.1  # °C
_TOLERANCE = 2e-3  # K, on the last correction; the error left after it is far smaller
_USUAL_ROUNDS, _MOST_ROUNDS = 4, 12


@elementwise
def steady_rating(balance: HeatBalance, temperature: Celsius) -> Ampere:
    """Eq. 28. It is 0 where sun and air alone pass the temperature."""
    return sqrt(at_least(balance.net_loss(temperature) / balance.resistance.at(temperature), 0.0))


class _Search(NamedTuple):
    """For the root of eq. 29."""

    guess: Celsius
    previous: Celsius
    previous_surplus: WattPerMetre


@inlined
def steady_temperature(balance: HeatBalance, current: Ampere) -> Celsius:
    return _finish(balance, current, _newton_step(balance, current))


def steady_temperatures(balance: HeatBalance, current: Ampere) -> Celsius:
    """The same of many cases. The steps that all need are taken side by side, which is quicker."""
    search = _newton_step(balance, current)
    for _ in range(_USUAL_ROUNDS):
        search = _secant_step(balance, current, search)
    return _finish(balance, current, search)


@elementwise
def _newton_step(balance: HeatBalance, current: Ampere) -> _Search:
    start = balance.air_temperature + _FIRST_RISE
    surplus = balance.surplus(start, current)
    # Where heating outruns cooling the slope points the wrong way; a bound on it still climbs.
    step = -surplus / at_most(balance.surplus_slope(start, current), -0.05)
    return _Search(clip(start + step, balance.air_temperature, start + 500), start, surplus)


@elementwise
def _secant_step(balance: HeatBalance, current: Ampere, search: _Search) -> _Search:
    guess, previous, previous_surplus = search
    surplus = balance.surplus(guess, current)
    step = surplus * (guess - previous) / (previous_surplus - surplus + TINY)
    improved = _Search(clip(guess + step, balance.air_temperature, _HIGHEST_RISE), guess, surplus)
    return improved if _is_unsettled(search) else search


@inlined
def _is_unsettled(search: _Search) -> bool:
    return bool(
        (abs(search.guess - search.previous) > _TOLERANCE) | (abs(search.previous_surplus) > 0.1)
    )


@elementwise
def _finish(balance: HeatBalance, current: Ampere, search: _Search) -> Celsius:
    rounds = 0
    while _is_unsettled(search) and rounds < _MOST_ROUNDS:
        search, rounds = _secant_step(balance, current, search), rounds + 1
    # Near thermal runaway there can be several roots, and a conductor stops at the first.
    if _is_unsettled(search) or search.guess > _MAY_RUN_AWAY:
        return _first_root(balance, current)
    return search.guess


@inlined
def _first_root(balance: HeatBalance, current: Ampere) -> Celsius:
    """Climb from the air's temperature until the conductor cools, and then bisect."""
    air, low, high = balance.air_temperature, 0.0, 100.0
    while high < _HIGHEST_RISE and balance.surplus(air + high, current) > 0:
        low, high = high, 1.026 * high if high < 1000 else _HIGHEST_RISE
    while high - low > _TOLERANCE / 100:
        middle = (low + high) / 2
        low, high = (middle, high) if balance.surplus(air + middle, current) > 0 else (low, middle)
    return air + low
