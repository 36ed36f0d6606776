"""Each sensor's span, tracked in many winds: from a fifth to three times its stations'."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Indices, Mask, Temperatures, Times
from spanwatch.base.arrays import take
from spanwatch.base.times import MINUTE
from spanwatch.engine.results import Basis
from spanwatch.engine.tracking.spans import follow_pieces
from spanwatch.engine.tracking.timeline import Pieces
from spanwatch.engine.trust.belief import Evidence
from spanwatch.engine.weather.exposure import cautious
from spanwatch.grid.network import Group

FACTORS = 1.09 ** np.arange(-19, 14)
AS_MEASURED = 19
# One more copy follows them, in the stations' wind and with no load.
UNLOADED, COPIES = FACTORS.size, FACTORS.size + 1
# A reading is used if it is no later than this.
_KEPT_FOR = 30 * MINUTE
# A span is watched from this share of its static rating.
_LEAST_LOAD = 0.4


class Copies(NamedTuple):
    """At the recent cycles, by sensors."""

    time: Times
    temperature: Temperatures  # with a last axis for the copies; NaN is not known
    telling: Mask  # whether weather and load were measured, and the load high enough

    def at(self, sensors: Indices, times: Times) -> tuple[Temperatures, Mask]:
        """Between cycles. The times are within those that are kept."""
        after = np.searchsorted(self.time, times)
        before = np.maximum(after - 1, 0)
        share = (self.time[after] - times) / np.maximum(self.time[after] - self.time[before], 1)
        late, early = self.temperature[after, sensors], self.temperature[before, sensors]
        between = late + share[:, None] * np.nan_to_num(early - late)
        return between, self.telling[after, sensors]

    def recent(self) -> "Copies":
        keep = np.diff(self.time // MINUTE, prepend=-1) > 0
        keep[-1] = True
        return take(self, keep & (np.r_[self.time[1:], self.time[-1]] > self.time[-1] - _KEPT_FOR))


def no_copies(sensors: int, time: int) -> Copies:
    return Copies(
        np.array([time]), np.full((1, sensors, COPIES), np.nan), np.zeros((1, sensors), bool)
    )


def advance(evidence: Evidence, past: Copies, times: Times) -> Copies:
    """Each interval is taken in the weather and load of its middle."""
    network, spans = evidence.network, evidence.network.sensors.span
    length = np.diff(np.r_[past.time[-1], times])
    found = np.empty((times.size, spans.size, COPIES))
    telling = np.empty((times.size, spans.size), bool)
    # A copy that is not known starts at the steady state of its first cycle.
    for solver, some in network.by_solver(spans):
        sensor, cycle = (
            each.ravel() for each in np.meshgrid(some, range(times.size), indexing="ij")
        )
        starts = (cycle == 0) & np.isnan(past.temperature[-1, sensor, 0])
        moment, group = (
            times[cycle] - (length[cycle] + 1) // 2 * ~starts,
            Group(solver, spans[sensor]),
        )
        belief, _ = evidence.believe(network.zones.of_span[group.spans], moment, times[cycle])
        around = cautious(network, group, moment, belief, np.arange(moment.size))
        loaded = (
            belief.load.current
            >= _LEAST_LOAD * network.span_static_rating[belief.season, group.spans]
        )
        measured = (around.basis == Basis.DYNAMIC) & belief.load.measured & (belief.holding == 0)
        telling[cycle, sensor] = measured & loaded

        case, copy = (each.ravel() for each in np.broadcast_arrays(
            np.arange(moment.size).reshape(some.size, 1, -1), np.arange(COPIES)[:, None]
        ))  # fmt: skip
        exposure = take(around.exposure, case)
        exposure = exposure._replace(wind_speed=exposure.wind_speed * np.r_[FACTORS, 1][copy])
        surface = np.empty((times.size, some.size * COPIES))
        follow_pieces(
            network.heat_balance(solver, group.spans[case], exposure),
            solver.equivalent(belief.load.current[case] * (copy != UNLOADED)),
            np.arange(some.size * COPIES),
            np.full(some.size * COPIES, times.size),
            Pieces(case, moment[case], length[cycle[case]], starts[case], cycle[case]),
            past.temperature[-1, some].ravel(),
            0.0,
            surface,
        )
        found[:, some] = surface.reshape(times.size, some.size, COPIES)
    return Copies(
        np.r_[past.time, times], np.r_[past.temperature, found], np.r_[past.telling, telling]
    )
