"""Each sensor's span, tracked in many winds: from a fifth to three times its stations'.

There are two sets of copies, because an assumption is never evidence. The hottest set has the load,
sun and wind direction that ratings take. The coolest has the least heat that the readings allow.
"""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps, Indices, Mask, Milliseconds, Temperatures, Times
from spanwatch.base.arrays import Array, concatenated, take
from spanwatch.base.times import MINUTE
from spanwatch.engine.results import Basis
from spanwatch.engine.tracking.spans import follow_pieces
from spanwatch.engine.tracking.timeline import Pieces
from spanwatch.engine.trust.belief import Belief, Evidence
from spanwatch.engine.weather.exposure import cautious, coolest_allowed
from spanwatch.engine.weather.far_cloud import unseen_sun
from spanwatch.grid.network import Group, Network
from spanwatch.physics.overhead.inputs import Exposure

FACTORS = 1.09 ** np.arange(-19, 14)
AS_MEASURED = 19
# One more copy follows them, in the stations' wind and with no load.
UNLOADED = FACTORS.size
IN_A_SET = FACTORS.size + 1
COPIES = 2 * IN_A_SET
# A reading is used if it is no later than this.
_KEPT_FOR = 30 * MINUTE
# A span is watched from this share of its static rating.
_LEAST_LOAD = 0.4
# After an input was assumed, the copies take this long to forget it.
_SETTLES_IN = 20 * MINUTE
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


class CopyHistory(NamedTuple):
    time: Times  # of the recent cycles
    copies: Copies

    def at(self, sensors: Indices, times: Times) -> Copies:
        """Return each sensor's copies at its time, which lies within the cycles that are kept."""
        after = np.searchsorted(self.time, times)
        before = np.maximum(after - 1, 0)
        share = (self.time[after] - times) / np.maximum(self.time[after] - self.time[before], 1)

        def between_cycles(table: Temperatures) -> Temperatures:
            late = table[after, sensors]
            found: Temperatures = late + share[:, None] * np.nan_to_num(
                table[before, sensors] - late
            )
            return found

        return take(self.copies, (after, sensors))._replace(
            hottest=between_cycles(self.copies.hottest),
            coolest=between_cycles(self.copies.coolest),
        )

    def recent(self) -> "CopyHistory":
        """Return a cycle of each minute in which a late reading may still fall."""
        keep = np.diff(self.time // MINUTE, prepend=-1) > 0
        keep[-1] = True
        return take(self, keep & (np.r_[self.time[1:], self.time[-1]] > self.time[-1] - _KEPT_FOR))


def is_settled(copies: Copies, times: Times) -> Mask:
    """Return whether the copies rest on measurements alone, at these times."""
    return times - copies.assumed_at > _SETTLES_IN


def unknown_copies(cycles: int, sensors: int) -> Copies:
    shape = cycles, sensors
    return Copies(
        hottest=np.full((*shape, IN_A_SET), np.nan),
        coolest=np.full((*shape, IN_A_SET), np.nan),
        air_c=np.full(shape, np.nan),
        loose_c=np.full(shape, np.nan),
        load_a=np.zeros(shape),
        is_loaded=np.zeros(shape, bool),
        is_vague=np.zeros(shape, bool),
        assumed_at=np.zeros(shape, np.int64),
    )


def advance(evidence: Evidence, past: CopyHistory, times: Times) -> CopyHistory:
    """Return the history with these cycles added. Each takes the weather and load of its middle."""
    spans = evidence.network.sensors.span
    length = np.diff(np.r_[past.time[-1], times])
    found = unknown_copies(times.size, spans.size)
    for solver, sensors in evidence.network.by_solver(spans):
        last = take(past.copies, (-1, sensors))
        own = _advance_group(evidence, Group(solver, spans[sensors]), last, times, length)
        for table, values in zip(found, own, strict=True):
            table[:, sensors] = values
    return CopyHistory(np.r_[past.time, times], concatenated([past.copies, found]))


def _advance_group(
    evidence: Evidence, sensed: Group, last: Copies, times: Times, length: Milliseconds
) -> Copies:
    """Return the copies of spans that share a solver. A case is one of them at a cycle."""
    network = evidence.network
    solver = sensed.solver
    sensor, cycle = np.indices((sensed.spans.size, times.size)).reshape(2, -1)
    group = Group(solver, sensed.spans[sensor])
    # A copy that is not known starts at the steady state of its first cycle.
    starts = (cycle == 0) & np.isnan(last.hottest[sensor, 0])
    moment = times[cycle] - (length[cycle] + 1) // 2 * ~starts
    pieces = Pieces(sensor, moment, length[cycle], starts, cycle)

    belief, _ = evidence.believe(network.zones.of_span[group.spans], moment, times[cycle])
    load = belief.load
    around = cautious(network, group, moment, belief, np.arange(moment.size))
    hottest = around.exposure
    coolest = coolest_allowed(network, group, belief, hottest)
    lowest_a = load.lowest
    is_measured = (around.basis == Basis.DYNAMIC) & load.is_whole & (belief.holding == 0)
    far_sun = unseen_sun(network, group, moment, hottest.irradiance, belief.sun_station)
    sunniest = hottest._replace(irradiance=hottest.irradiance + far_sun)
    static_a = network.span_static_rating[belief.season, group.spans]

    def by_cycles(values: Array) -> Array:
        return values.reshape(-1, times.size).T

    assumed_at = np.vstack([last.assumed_at, by_cycles(np.where(is_measured, 0, times[cycle]))])
    return Copies(
        hottest=_track(network, group, hottest, load.current, pieces, last.hottest),
        coolest=_track(network, group, coolest, lowest_a, pieces, last.coolest),
        air_c=by_cycles(_measured_air(belief, hottest)),
        loose_c=by_cycles(_loose_sensor_c(network, group, sunniest)),
        load_a=by_cycles(lowest_a),
        is_loaded=by_cycles(lowest_a >= _LEAST_LOAD * static_a),
        is_vague=by_cycles(_is_vague(network, group, sunniest, coolest, lowest_a)),
        assumed_at=np.maximum.accumulate(assumed_at)[1:],
    )


def _track(
    network: Network,
    group: Group,
    exposure: Exposure,
    amps: Amps,
    pieces: Pieces,
    start: Temperatures,
) -> Temperatures:
    """Return one set of copies: cycles by sensors by copies. `start` is sensors by copies."""
    cycles = group.spans.size // len(start)
    sensor, copy, cycle = np.indices((len(start), IN_A_SET, cycles)).reshape(3, -1)
    case = sensor * cycles + cycle
    exposure = take(exposure, case)
    exposure = exposure._replace(wind_speed=exposure.wind_speed * np.r_[FACTORS, 1][copy])
    surface = np.empty((cycles, start.size))
    follow_pieces(
        network.heat_balance(group.solver, group.spans[case], exposure),
        group.solver.equivalent(amps[case] * (copy != UNLOADED)),
        np.arange(start.size),
        np.full(start.size, cycles),
        take(pieces, case),
        start.ravel(),
        0.0,
        surface,
    )
    return surface.reshape(cycles, *start.shape)


def _measured_air(belief: Belief, exposure: Exposure) -> Temperatures:
    return np.where(belief.air_station >= 0, exposure.air_temperature, np.nan)


def _loose_sensor_c(network: Network, group: Group, exposure: Exposure) -> Temperatures:
    still = network.balance_of(group, exposure)._replace(wind_share=0.0)
    unloaded_c = group.solver.steady(still, np.zeros(group.spans.size))
    air_c = exposure.air_temperature
    return np.asarray(air_c + _LOOSE_SENSOR_RISE * (unloaded_c - air_c))


def _is_vague(
    network: Network, group: Group, sunniest: Exposure, coolest: Exposure, amps: Amps
) -> Mask:
    balance = network.balance_of(group, coolest)
    load_w = group.solver.heat(balance, network.spans.limit[group.spans], amps)
    unknown_sun_w = network.solar_gain(group, sunniest.irradiance - coolest.irradiance)
    unknown_attack = coolest.attack_angle - sunniest.attack_angle
    return np.asarray(
        (unknown_sun_w > _VAGUE_SUN_SHARE * load_w) | (unknown_attack > _VAGUE_ATTACK)
    )
