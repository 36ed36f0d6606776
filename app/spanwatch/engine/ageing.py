"""Each span's hours at high temperature, and an estimate of the strength that they have cost.

It is a record for engineers. No rating depends on it.
"""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Hours, Mask, Metres, Ratios, Seconds, Temperatures, Times
from spanwatch.base.compiled import compiled
from spanwatch.base.times import HOUR, SECOND
from spanwatch.grid.network import Network
from spanwatch.physics.annealing import strength_after

THRESHOLDS_C = 75, 95, 125, 150
# A cycle after a pause does not speak for all of it.
_LONGEST_CYCLE = HOUR


class Ageing(NamedTuple):
    """By spans."""

    hours: Hours  # with a first axis for the thresholds
    strength: Ratios  # of its aluminium, as a share of the new wire's


def new_spans(count: int) -> Ageing:
    return Ageing(np.zeros((len(THRESHOLDS_C), count)), np.ones(count))


def aged(
    network: Network, before: Ageing, times: Times, temperature: Temperatures, known: Mask
) -> Ageing:
    """`times` begins with the cycle before these. The others are cycles by spans."""
    spans = np.flatnonzero(((temperature > THRESHOLDS_C[0]) & known).any(axis=0))
    if not spans.size:
        return before
    hours, strength = map(np.copy, before)
    elapsed = np.minimum(np.diff(times), _LONGEST_CYCLE)
    heat = np.where(known[:, spans], temperature[:, spans], 0)
    hours[:, spans] += elapsed / HOUR @ (heat > np.reshape(THRESHOLDS_C, (-1, 1, 1)))
    wires = network.annealing_wire[network.spans.kind[spans]]
    strength[spans] = _annealed(
        strength[spans], np.ascontiguousarray(heat), elapsed / SECOND, wires
    )
    return Ageing(hours, strength)


@compiled
def _annealed(strength: Ratios, heat: Temperatures, seconds: Seconds, wires: Metres) -> Ratios:
    for cycle, n in np.ndindex(heat.shape):
        if wires[n] > 0:
            strength[n] = strength_after(strength[n], heat[cycle, n], seconds[cycle], wires[n])
    return strength
