"""What follows from spans' temperatures: their sag and clearance. REST and replay both give it."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Metres, Temperatures
from spanwatch.grid.network import Network


class SpanSags(NamedTuple):
    """With a last axis for the spans. NaN is what has no survey. The names are the API's."""

    sag_m: Metres
    clearance_m: Metres


def served_sags(network: Network, spans: slice, temperature: Temperatures) -> SpanSags:
    """Of whole lines' spans."""
    own, found = network.sags.among(spans), SpanSags(*np.full((2, *temperature.shape), np.nan))
    if (places := own.span - spans.start).size:
        found.sag_m[..., places] = sag = own.sag(temperature[..., places])
        found.clearance_m[..., places] = own.headroom - sag
    return found
