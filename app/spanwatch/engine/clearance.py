"""How near each line hangs to its required clearance."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Indices, Metres, Temperatures
from spanwatch.base.arrays import lowest_of_runs
from spanwatch.grid.network import Network


class Clearances(NamedTuple):
    """Cycles by lines."""

    margin: Metres  # the least that a span has over its required clearance; infinite without one
    span: Indices


def clearances(network: Network, temperature: Temperatures) -> Clearances:
    """`temperature` is cycles by spans."""
    sags, shape = network.sags, (len(temperature), len(network.grid.lines))
    found = Clearances(np.full(shape, np.inf), np.zeros(shape, int))
    if np.isfinite(sags.limit).any():
        spare = sags.headroom - sags.required - sags.sag(temperature[:, sags.span])
        lines, first = np.unique(network.spans.line[sags.span], return_index=True)
        least, place = lowest_of_runs(
            np.where(np.isnan(spare), np.inf, spare), np.r_[first, sags.span.size]
        )
        found.margin[:, lines], found.span[:, lines] = least, sags.span[place]
    return found
