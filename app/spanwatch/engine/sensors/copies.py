"""Copies of each sensor's span, tracked in many winds: from a fifth to three times its stations'.

There are two sets of copies, because an assumption is never evidence. The hottest set has the load,
sun and wind direction that ratings take. The coolest has the least heat that the readings allow.
"""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps, Indices, Mask, Milliseconds, Temperatures, Times
from spanwatch.base.arrays import concatenated, put, take
from spanwatch.base.times import MINUTE, SECOND
from spanwatch.engine.results import Basis
from spanwatch.engine.trust.history import ReadingHistory
from spanwatch.engine.weather.exposure import cautious_surroundings, coolest_allowed
from spanwatch.engine.weather.far_cloud import unseen_sun
from spanwatch.grid.solvers import SpanGroup
from spanwatch.physics.overhead.inputs import Exposure
from spanwatch.physics.overhead.tracking import TrackedPeriods, track_in_turn

# Each copy has this many times the wind of the one before. These are places among the copies.
FACTOR_STEP = 1.09
AS_MEASURED = 19  # the copy in the stations' own wind
WINDIEST = 32
UNLOADED = WINDIEST + 1  # one more copy follows them, in the stations' wind and with no load
WIND_FACTORS = FACTOR_STEP ** (np.arange(WINDIEST + 1) - AS_MEASURED)
_IN_A_SET = UNLOADED + 1
COPIES = 2 * _IN_A_SET

# A reading is used if it is no later than this.
_KEPT_FOR_MS = 30 * MINUTE
# A span's wind shows from this share of its static rating on.
_LEAST_LOAD_SHARE = 0.4
# After an input was assumed, the copies take this long to forget it.
_SETTLES_IN_MS = 20 * MINUTE
# A sun that is not known blurs the wind if it may give over this share of the load's heat.
_VAGUE_SUN_SHARE = 0.25
_VAGUE_ATTACK = np.radians(10)
# A loose sensor is smaller than the conductor and may lie on warm ground, so it gets warmer.
_LOOSE_SENSOR_RISE = 1.2


class Copies(NamedTuple):
    """Cycles by sensors. NaN is not known. The fields' names are stored with the values."""

    hottest: Temperatures  # these two have a last axis for the copies
    coolest: Temperatures
    air_c: Temperatures  # NaN unless it is measured
    loose_c: Temperatures  # the most that a sensor lying in the sun would read
    load_a: Amps  # the least that the readings allow
    is_loaded: Mask  # whether that is enough to show a wind
    is_vague: Mask  # whether an unknown sun or wind direction keeps the two sets far apart
    assumed_at: Times  # the last cycle at which the weather or the load was not wholly measured

    def are_settled(self, times: Times) -> Mask:
        """Return whether the copies rest on measurements alone, at these times."""
        return times - self.assumed_at > _SETTLES_IN_MS


class CopyHistory(NamedTuple):
    time: Times  # of the recent cycles
    copies: Copies

    def at(self, sensors: Indices, times: Times) -> Copies:
        """Return each sensor's copies at its time, which lies within the cycles that are kept."""
        after = np.searchsorted(self.time, times)
        before = np.maximum(after - 1, 0)
        share = (self.time[after] - times) / np.maximum(self.time[after] - self.time[before], 1)

        def between_cycles(table: Temperatures) -> Temperatures:
            """Return temperatures on a straight line between those of the two cycles."""
            later_c = table[after, sensors]
            change_k = np.nan_to_num(table[before, sensors] - later_c)
            return np.asarray(later_c + share[:, None] * change_k)

        return take(self.copies, (after, sensors))._replace(
            hottest=between_cycles(self.copies.hottest),
            coolest=between_cycles(self.copies.coolest),
        )

    def recent(self) -> "CopyHistory":
        """Return a cycle of each minute in which a late reading may still fall."""
        is_first_of_minute = np.diff(self.time // MINUTE, prepend=-1) > 0
        is_first_of_minute[-1] = True
        next_time = np.append(self.time[1:], self.time[-1])
        return take(self, is_first_of_minute & (next_time > self.time[-1] - _KEPT_FOR_MS))


def unknown_copies(cycles: int, sensors: int) -> Copies:
    """Return copies of which nothing is known."""
    shape = cycles, sensors
    return Copies(
        hottest=np.full((*shape, _IN_A_SET), np.nan),
        coolest=np.full((*shape, _IN_A_SET), np.nan),
        air_c=np.full(shape, np.nan),
        loose_c=np.full(shape, np.nan),
        load_a=np.zeros(shape),
        is_loaded=np.zeros(shape, bool),
        is_vague=np.zeros(shape, bool),
        assumed_at=np.zeros(shape, np.int64),
    )


def with_cycles(past: CopyHistory, history: ReadingHistory, times: Times) -> CopyHistory:
    """Return the history of the copies with these cycles added."""
    sensed_spans = history.network.sensors.span
    elapsed_ms = np.diff(times, prepend=past.time[-1])
    found = unknown_copies(times.size, sensed_spans.size)
    for group, sensors in history.network.solvers.split(sensed_spans):
        last = take(past.copies, (-1, sensors))
        put(found, (slice(None), sensors), _tracked(history, group, last, times, elapsed_ms))
    return CopyHistory(np.append(past.time, times), concatenated([past.copies, found]))


def _tracked(
    history: ReadingHistory, sensed: SpanGroup, last: Copies, times: Times, elapsed_ms: Milliseconds
) -> Copies:
    """Return the copies of these spans at each cycle, each in the weather of its interval's middle.

    A case is one of the spans at a cycle.
    """
    network = history.network
    shape = times.size, sensed.spans.size
    cycle, sensor = np.indices(shape).reshape(2, -1)
    group = sensed.only(sensor)
    # Copies that are not known start at the steady state of their first cycle.
    starts = (cycle == 0) & np.isnan(last.hottest[sensor, 0])
    moment = np.where(starts, times[cycle], times[cycle] - (elapsed_ms[cycle] + 1) // 2)

    inputs = history.inputs_at(network.zones.of_span[group.spans], moment, times[cycle])
    load = inputs.load
    around = cautious_surroundings(network, group, moment, inputs, np.arange(moment.size))
    hottest = around.exposure
    coolest = coolest_allowed(network, group, inputs, hottest)
    unseen_wm2 = unseen_sun(network, group, moment, hottest.irradiance, inputs.heard.sun_station)
    sunniest = hottest._replace(irradiance=hottest.irradiance + unseen_wm2)

    def one_set(exposure: Exposure, load_a: Amps, start_c: Temperatures) -> Temperatures:
        """Return a set of copies as cycles by sensors by copies, from one as sensors by copies."""
        case, copy = np.indices((moment.size, _IN_A_SET)).reshape(2, -1)
        exposure = take(exposure, case)
        factor = np.append(WIND_FACTORS, 1)[copy]
        balance = group.only(case).balance(
            exposure._replace(wind_speed=exposure.wind_speed * factor)
        )
        current = np.asarray(group.solver.equivalent(np.where(copy == UNLOADED, 0.0, load_a[case])))
        periods = TrackedPeriods(
            seconds=(elapsed_ms[cycle[case]] / SECOND).reshape(times.size, -1),
            current=current.reshape(times.size, -1),
            settles=starts[case].reshape(times.size, -1),
        )
        return track_in_turn(balance, start_c.ravel(), periods).reshape(*shape, _IN_A_SET)

    is_measured = (around.basis == Basis.DYNAMIC) & load.is_whole & ~inputs.holds_any
    assumed_at = np.where(is_measured, 0, times[cycle]).reshape(shape)
    air_c = np.where(inputs.heard.air_station >= 0, hottest.air_temperature, np.nan)
    static_a = network.static.span_a[inputs.season, group.spans]
    return Copies(
        hottest=one_set(hottest, load.highest_a, last.hottest),
        coolest=one_set(coolest, load.lowest_a, last.coolest),
        air_c=air_c.reshape(shape),
        loose_c=_loose_sensor_c(group, sunniest).reshape(shape),
        load_a=load.lowest_a.reshape(shape),
        is_loaded=(load.lowest_a >= _LEAST_LOAD_SHARE * static_a).reshape(shape),
        is_vague=_is_vague(group, sunniest, coolest, load.lowest_a).reshape(shape),
        assumed_at=np.maximum(np.maximum.accumulate(assumed_at), last.assumed_at),
    )


def _loose_sensor_c(group: SpanGroup, exposure: Exposure) -> Temperatures:
    """Return the most that a sensor would read which lay beside each span, in still air."""
    still = group.balance(exposure)._replace(wind_share=0.0)
    unloaded_c = group.solver.steady(still, np.zeros(group.spans.size))
    air_c = exposure.air_temperature
    return np.asarray(air_c + _LOOSE_SENSOR_RISE * (unloaded_c - air_c))


def _is_vague(group: SpanGroup, sunniest: Exposure, coolest: Exposure, load_a: Amps) -> Mask:
    """Return whether the sun or the wind's angle differs enough between two bounds to matter."""
    load_heat = group.solver.heat(group.balance(coolest), group.facts.limit, load_a)
    unknown_sun_heat = group.solar_gain(sunniest.irradiance - coolest.irradiance)
    unknown_attack = coolest.attack_angle - sunniest.attack_angle
    sun_is_vague = unknown_sun_heat > _VAGUE_SUN_SHARE * load_heat
    return np.asarray(sun_is_vague | (unknown_attack > _VAGUE_ATTACK))
