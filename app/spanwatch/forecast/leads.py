"""The leads at which forecasts are calibrated. What is learnt is interpolated between them."""

from functools import cache

import numpy as np

from spanwatch.base.array_types import Mask, Ratios
from spanwatch.base.arrays import Array

LEADS = np.array([1, 2, 4, 8, 24, 48, 108, 240])
# With nothing measured now, the next hour is known no better than the same hour tomorrow.
LEAD_WITHOUT_PRESENT = 24
# As a column: the leads that count as that one without the present.
IS_SHORT_LEAD = LEADS[:, None] < LEAD_WITHOUT_PRESENT


def at_every_lead(table: Array, hours: int, present_is_unknown: Mask) -> Array:
    """Return a table that ends in `LEADS` by lines, at each lead from 1 to so many hours."""
    usual = _weights_of_leads(hours, shortest_lead=1) @ table
    if not present_is_unknown.any():
        return np.asarray(usual)
    without_present = _weights_of_leads(hours, LEAD_WITHOUT_PRESENT) @ table
    return np.where(present_is_unknown, without_present, usual)


def interpolation(places: Array, nodes: Array) -> Ratios:
    """Return the matrix that takes values at the nodes to values at these places."""
    return np.array([np.interp(places, nodes, unit) for unit in np.eye(nodes.size)]).T


@cache
def _weights_of_leads(hours: int, shortest_lead: int) -> Ratios:
    """Return the matrix from `LEADS` to every lead, of which none counts as shorter than one."""
    leads = np.maximum(np.arange(1, hours + 1), shortest_lead)
    return interpolation(np.log(leads), np.log(LEADS))
