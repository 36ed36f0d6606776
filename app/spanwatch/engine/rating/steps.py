"""Ratings that move in steps, so that they are steady enough to dispatch on.

A rating is published as the step below it. It falls at once, and rises only when it is well past
the next. The steps lie at fixed currents, and not at a distance from the last published rating:
only so can a lower rating never be published higher, whatever came before.
"""

from math import log1p

import numpy as np

from spanwatch.base.array_types import Amps, Ratios
from spanwatch.base.compiled import compiled

# One step lies here, and the others are spaced from it.
_ANCHOR_A = 1000.0
# Of a step: how far past the next one a rating must be to rise to it.
_SLACK = 2 / 3


def in_steps(percent: float, last: Amps, ratings: Amps) -> Amps:
    """`ratings` is cycles by spans, and `last` is what was published before them."""
    if not percent:
        return ratings.copy()
    size = log1p(percent / 100)
    with np.errstate(divide="ignore"):
        before, steps = (np.log(amps / _ANCHOR_A) / size for amps in (last, ratings))
    # The last was stored with few digits, and may lie a hair under its step.
    stepped: Amps = _ANCHOR_A * np.exp(size * _with_slack(np.floor(before + 1e-3), steps))
    return stepped


@compiled
def _with_slack(published: Ratios, steps: Ratios) -> Ratios:
    found = np.empty_like(steps)
    for cycle, n in np.ndindex(steps.shape):
        raised = max(published[n], np.floor(steps[cycle, n] - _SLACK))
        published[n] = found[cycle, n] = min(raised, np.floor(steps[cycle, n]))
    return found
