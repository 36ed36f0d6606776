"""A cable and its soil as a ladder of many thin rings, and that ladder's exact solution.

The ladder is taken apart into modes. Each settles by itself at its own rate, so any step is stable.
A state is each mode's part of the conductor's rise over its surroundings.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spanwatch.base.arrays import Array

MODES = 48
_SOIL_RINGS = 24


class Ring(NamedTuple):
    """For one core. Metal has no resistance, and a gap no heat capacity."""

    resistance: float
    heat_capacity: float  # J/(m·K)


class Modes(NamedTuple):
    """The last axis is the modes. A gain is kelvin for each W/m, once settled."""

    rate: Array  # 1/s
    conductor_gain: Array
    sheath_gain: Array


def soil_rings(
    resistivity: float,
    diffusivity: float,
    radius: float,
    depth: float,
    neighbours: Sequence[float],
    total: float,
) -> tuple[list[Ring], Array]:
    """From a cable's surface out to its image, in metres; and the weight of each ring's inner edge.

    An equal neighbour warms this cable as much as this one warms the soil at that distance. So the
    soil's rises there are added to the conductor's, weighted to a resistance of `total` in all.
    """
    radii = np.geomspace(radius, 2 * depth, _SOIL_RINGS + 1)
    step, weights = np.log(radii[1] / radii[0]), np.zeros(_SOIL_RINGS)
    for distance in neighbours:
        place = min(np.log(distance / radius) / step, _SOIL_RINGS - 1)
        weights += np.maximum(1 - np.abs(np.arange(_SOIL_RINGS) - place), 0)
    each = resistivity / (2 * np.pi) * step
    if neighbours:
        weights *= (total / each - _SOIL_RINGS) / (weights @ np.arange(_SOIL_RINGS, 0, -1))
    capacities = np.pi * np.diff(radii**2) / (resistivity * diffusivity)
    return [Ring(each, capacity) for capacity in capacities], weights


def modes_of(rings: Sequence[Ring], sheath: int, soil_weights: Array) -> Modes:
    """The first ring is the conductor. Outer losses arise after as many rings as `sheath`."""
    capacities, resistances, node = [1e-3], [], 0
    for number, ring in enumerate(rings, 1):
        if ring.resistance > 0:
            capacities[-1] += ring.heat_capacity / 2
            capacities.append(ring.heat_capacity / 2 + 1e-3)
            resistances.append(ring.resistance)
        else:
            capacities[-1] += ring.heat_capacity
        node = len(resistances) if number == sheath else node
    g, scale = 1 / np.array(resistances), 1 / np.sqrt(capacities[:-1])
    conductance = np.diag(g + np.r_[0, g[:-1]]) - np.diag(g[:-1], 1) - np.diag(g[:-1], -1)
    rate, shapes = np.linalg.eigh(scale[:, None] * conductance * scale)
    shapes *= scale[:, None]
    felt = shapes[0] + soil_weights @ shapes[rate.size - soil_weights.size :]
    gains = felt * shapes[[0, node]] / rate
    # Modes beyond the slowest are over at once, and are counted with the last one kept.
    gains[:, min(rate.size, MODES) - 1] += gains[:, MODES:].sum(axis=1)
    spare = (0, max(MODES - rate.size, 0))
    return Modes(
        np.pad(rate[:MODES], spare, "edge"), *(np.pad(gain[:MODES], spare) for gain in gains)
    )
