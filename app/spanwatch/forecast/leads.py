"""The leads at which forecasts are calibrated. What is learnt is interpolated between them."""

from functools import cache

import numpy as np

from spanwatch.base.array_types import Hours, Mask, Ratios
from spanwatch.base.arrays import Array

LEADS = np.array([1, 2, 4, 8, 24, 48, 108, 240])
# With nothing measured now, the next hour is known no better than the same hour tomorrow.
BLIND_LEAD = 24


def by_hour(table: Array, hours: int, blind: Mask) -> Array:
    """A table whose last axes are leads by lines, at every lead up to `hours`."""
    usual, far = _interpolations(hours)
    return np.where(blind, far @ table, usual @ table) if blind.any() else usual @ table


def interpolation(at: Array, nodes: Array) -> Ratios:
    """The matrix that takes values at the nodes to values at these places."""
    return np.array([np.interp(at, nodes, unit) for unit in np.eye(nodes.size)]).T


@cache
def _interpolations(hours: int) -> tuple[Ratios, Ratios]:
    leads: Hours = np.arange(1, hours + 1)
    usual, far = np.log(leads), np.log(np.maximum(leads, BLIND_LEAD))
    return interpolation(usual, np.log(LEADS)), interpolation(far, np.log(LEADS))
