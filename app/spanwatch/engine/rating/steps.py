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
# Of a step: the last rating was stored with few digits, and may lie this much under its own.
_ROUNDING = 1e-3


def in_steps(percent: float, last_a: Amps, ratings_a: Amps) -> Amps:
    """Return ratings, which are cycles by spans, on steps so many percent apart.

    `last_a` is what was published of each span before them.
    """
    if not percent:
        return ratings_a.copy()
    log_step = log1p(percent / 100)
    with np.errstate(divide="ignore"):
        last_step = np.floor(np.log(last_a / _ANCHOR_A) / log_step + _ROUNDING)
        exact_steps = np.log(ratings_a / _ANCHOR_A) / log_step
    return np.asarray(_ANCHOR_A * np.exp(log_step * _published_steps(last_step, exact_steps)))


@compiled
def _published_steps(last_step: Ratios, exact_steps: Ratios) -> Ratios:
    """Return the whole step that each exact one is published on. `last_step` is kept up to date."""
    published = np.empty_like(exact_steps)
    for cycle, span in np.ndindex(exact_steps.shape):
        exact = exact_steps[cycle, span]
        after_any_rise = max(last_step[span], np.floor(exact - _SLACK))
        last_step[span] = min(after_any_rise, np.floor(exact))
        published[cycle, span] = last_step[span]
    return published
