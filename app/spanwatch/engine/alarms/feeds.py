"""The alarms of lost and doubted feeds: which feeds they name, and when that is news.

A line has one alarm for all its losses. A further loss revises it, so that an acknowledgement of
the first cannot hide the second. A feed that comes and goes within the off delay is no news.
"""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Indices, Mask, Times
from spanwatch.base.arrays import take
from spanwatch.base.quantities import SOURCE_OF
from spanwatch.base.times import MINUTE
from spanwatch.engine.alarms.kinds import KINDS
from spanwatch.engine.trust.belief import Evidence
from spanwatch.engine.trust.troubles import Troubles, doubt_message, loss_message
from spanwatch.grid.schema.rules import Delays

ALL_CLEAR = {"feed_lost": "Every feed is back.", "sensor_doubted": "No sensor is in doubt."}
# Currents come through one SCADA link as a rule, and so are lost together.
_LOADS = "load feeds"


class Named(NamedTuple):
    """The troubles that alarms have lately named."""

    seen: Times  # when each last was one
    line: Indices
    series: Indices
    doubted: Mask


def kinds_of(doubted: Mask) -> Indices:
    return np.where(doubted, KINDS.index("sensor_doubted"), KINDS.index("feed_lost"))


def news_of(delays: Delays, named: Named, times: Times, troubles: Troubles) -> tuple[Named, Mask]:
    """What is named afterwards, and which troubles are news. `times` begins a cycle earlier."""
    both = Named(
        *map(np.concatenate, zip(named, (times[1:][troubles.cycle], *troubles[1:]), strict=True))
    )
    cycle_before = np.r_[named.seen, times[troubles.cycle]]
    order = np.lexsort(both)
    both = take(both, order)
    first = np.any([np.diff(column.astype(int), prepend=-1) != 0 for column in both[1:]], axis=0)
    off = MINUTE * np.where(
        both.doubted, delays.sensor_doubted.off_minutes, delays.feed_lost.off_minutes
    )
    news = np.empty(order.size, bool)
    news[order] = first | (cycle_before[order] - np.roll(both.seen, 1) > off)
    kept = np.roll(first, -1) & (times[-1] - both.seen <= off)
    return take(both, kept), news[named.seen.size :]


def described(evidence: Evidence, own: Troubles, news: Mask, time: int) -> tuple[str, str]:
    """The message and the cause, from a line's troubles of one kind."""
    if own.doubted[0]:
        message = doubt_message(evidence, own.series, time)
    else:
        message = loss_message(evidence, own.series)
    # Stations' series come first, and a station is the cause that most lines share.
    source, quantity = evidence.lookup.series.names[own.series[news.argmax()]]
    return message, _LOADS if quantity.feed == "current" else f"{SOURCE_OF[quantity.feed]} {source}"
