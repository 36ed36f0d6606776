"""Bringing the spans' temperatures up to each cycle, with whatever news there is of the past."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Mask, Temperatures, Times
from spanwatch.engine.tracking.spans import Checkpoints, advance
from spanwatch.engine.tracking.timeline import first_readings
from spanwatch.engine.trust.series import time_of
from spanwatch.engine.trust.stage import Trusted
from spanwatch.grid.network import Network


class TrackingState(NamedTuple):
    checkpoints: Checkpoints
    inherited: Mask  # by zones: whether its heat comes from an earlier grid


def no_temperatures(network: Network, time: int) -> TrackingState:
    unknown = np.full((1, len(network.span_ids)), np.nan)
    return TrackingState(
        Checkpoints(np.array([time]), unknown), np.zeros(network.zones.line.size, bool)
    )


def track_spans(
    state: TrackingState, trusted: Trusted, times: Times, memory: int
) -> tuple[TrackingState, Temperatures]:
    """Also gives the surface temperatures, cycles by spans. News counts from `memory` back."""
    evidence, kept = trusted.evidence, trusted.earlier.key
    waiting = kept[time_of(kept) > state.checkpoints.time[-1]]  # they were stamped ahead
    settling = first_readings(
        evidence.network, evidence.lookup, trusted.first_time, state.inherited
    )
    checkpoints, temperature = advance(
        evidence, state.checkpoints, np.r_[trusted.news, waiting], settling, times, memory
    )
    return state._replace(checkpoints=checkpoints), temperature
