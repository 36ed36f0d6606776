"""The reference: a copy of each span that has always been loaded to its overshoot limit.

The limit starts from this copy's temperature, so a light load earns no credit. The copy is cooled
only by wind that the readings have confirmed, and is kept only for spans whose wind may be known.
"""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import (
    Amps,
    Degrees,
    Indices,
    Irradiances,
    Milliseconds,
    Seconds,
    Temperatures,
    WindSpeeds,
)
from spanwatch.base.arrays import TINY, Array, copied, full_of, put, take
from spanwatch.base.times import SECOND
from spanwatch.engine.rating.overshoot.conditions import (
    SpanConditions,
    balance_now,
    hottest_until,
    in_still_air,
)
from spanwatch.grid.network import Network
from spanwatch.grid.solvers import SpanGroup
from spanwatch.grid.tiles import Tile, tiles
from spanwatch.physics.overhead.balance import HeatBalance
from spanwatch.physics.overhead.overshoot import Reference, ReferenceCycle, follow_reference

# Between readings this close, a wind that keeps this share of its speed is merely gusty. It is
# taken to have changed at the reading, as it is everywhere else in the engine.
_QUICK_READINGS_S = 90
_GUSTY_SHARE = 0.6


class CycleWeather(NamedTuple):
    """A cycle's weather, as the reference takes it. A wind that is not known is 0."""

    wind_ms: WindSpeeds
    wind_age_s: Seconds
    attack_deg: Degrees
    air_c: Temperatures
    sun_wm2: Irradiances


class ReferenceState(NamedTuple):
    """By the spans of `followed_spans`. The fields' names are stored with the values."""

    conductor: Reference
    last_weather: CycleWeather


class ReferenceLimits(NamedTuple):
    """Cycles by all spans. A span that is not followed has NaN."""

    limit_a: Amps
    start_c: Temperatures


def followed_spans(network: Network) -> Indices:
    """Return the spans that have a reference."""
    return np.flatnonzero(network.overshoot.is_on & network.overshoot.may_know_wind)


def no_references(network: Network) -> ReferenceState:
    """Return references of which nothing is known, so that each starts at its ceiling."""
    count = followed_spans(network).size
    conductor = Reference(
        temperature_c=np.full(count, np.nan),
        peak_a=np.zeros(count),
        peak_left_s=np.zeros(count),
        next_peak_a=np.zeros(count),
    )
    return ReferenceState(conductor, full_of(CycleWeather, count, 0.0))


def follow_references(
    network: Network, before: ReferenceState, elapsed_ms: Milliseconds, conditions: SpanConditions
) -> tuple[ReferenceState, ReferenceLimits]:
    """Return the references after some cycles, and the limit that each cycle gave."""
    spans = followed_spans(network)
    state = copied(before)
    shape = conditions.applies.shape
    found = ReferenceLimits(limit_a=np.full(shape, np.nan), start_c=np.full(shape, np.nan))
    elapsed_s = elapsed_ms / SECOND
    # A span's tiles come in order of time, and each goes on from the last.
    for tile in tiles(network, elapsed_s.size, spans):
        among_all = tile.among_all_spans()
        cases = among_all.of_record(conditions)
        limits = _follow_tile(network, tile, state, cases, tile.of_rows(elapsed_s))
        among_all.put(found.limit_a, limits.limit_a)
        among_all.put(found.start_c, limits.start_c)
    return state, found


def _follow_tile(
    network: Network, tile: Tile, state: ReferenceState, cases: SpanConditions, elapsed_s: Seconds
) -> ReferenceLimits:
    """Return the limits of one block of cases, and write its last cycle into the state."""
    group = tile.group
    hold_s = 60.0 * network.grid.rating.dispatch_minutes
    hottest = hottest_until(group, cases, hold_s)
    now = CycleWeather(
        wind_ms=np.where(cases.wind_is_known, cases.wind_ms, 0),
        wind_age_s=np.where(cases.wind_is_known, cases.wind_age_s, 0),
        attack_deg=cases.attack_deg,
        air_c=hottest.air_c,
        sun_wm2=hottest.sun_wm2,
    )
    last = _cycle_before(now, take(state.last_weather, tile.columns))

    # The reference stands at the time of the last reading, and moves on when another comes.
    confirmed_s = np.maximum(elapsed_s + last.wind_age_s - now.wind_age_s, 0)
    # A mean that has fallen may be of the wind before it, followed by a calm.
    windy_share = np.minimum(now.wind_ms / (last.wind_ms + TINY), 1)
    calm_s = np.where(cases.wind_is_mean, confirmed_s * (1 - windy_share), 0)

    windy = balance_now(group, _between_readings(cases, last, now, confirmed_s))
    still = in_still_air(group, windy, hottest)
    cycles = ReferenceCycle(
        windy_s=confirmed_s - calm_s,
        calm_s=calm_s,
        wait_s=cases.wait_s,
        hold_s=hold_s,
        ceiling_c=_surface_ceiling(network, group, still, cases.wait_s + hold_s),
    )
    conductor = take(state.conductor, tile.columns)
    followed = follow_reference(conductor, windy, still, cycles)

    last_cycle = slice(-tile.width, None)
    put(state, tile.columns, ReferenceState(conductor, take(now, last_cycle)))
    limit_a = np.asarray(group.solver.actual(followed.limit_a))
    return ReferenceLimits(limit_a, followed.start_c)


def _cycle_before(now: CycleWeather, first: CycleWeather) -> CycleWeather:
    """Return the weather of the cycle before each case's. `first` is that before the first."""

    def shifted(values: Array, before_first: Array) -> Array:
        """Return the cases' values, moved on by one cycle."""
        return np.concatenate([before_first, values[: -before_first.size]])

    return CycleWeather(*map(shifted, now, first))


def _between_readings(
    cases: SpanConditions, last: CycleWeather, now: CycleWeather, apart_s: Seconds
) -> SpanConditions:
    """Return the cases with the weather between the last two readings.

    A reading holds until the next, while a mean tells of the time before it. But the wind is the
    lower of the two, because it may have dropped just after the first.
    """
    is_mean = cases.wind_is_mean
    is_quick = (apart_s <= _QUICK_READINGS_S) & ~is_mean
    is_gusty = is_quick & (now.wind_ms > _GUSTY_SHARE * last.wind_ms)
    return cases._replace(
        wind_ms=np.where(is_gusty, last.wind_ms, np.minimum(last.wind_ms, now.wind_ms)),
        attack_deg=np.where(is_mean, now.attack_deg, last.attack_deg),
        likely_air_c=np.where(is_mean, now.air_c, last.air_c),
        sun_wm2=np.where(is_mean, now.sun_wm2, last.sun_wm2),
    )


def _surface_ceiling(
    network: Network, group: SpanGroup, still: HeatBalance, seconds: Seconds
) -> Temperatures:
    """Return the surface temperature that the reference may reach.

    Where the limit is on the core, this allows for the gradient at the highest limit that there
    can be, which is that of a cold conductor.
    """
    ceiling_c: Temperatures = group.facts.limit + network.overshoot.allowed_k[group.spans]
    if not group.solver.core_resistance:
        return ceiling_c
    highest_a = group.solver.emergency(still, still.air_temperature, ceiling_c, seconds)
    return np.asarray(group.solver.surface_of(still, ceiling_c, highest_a))
