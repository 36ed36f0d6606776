"""The alarms of lost and doubted feeds: which feeds they name, and when that is news.

A line has one alarm for all its losses. A further loss revises it, so that an acknowledgement of
the first cannot hide the second. A feed that comes and goes within the off delay is no news.
"""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Indices, Mask, Times
from spanwatch.base.arrays import concatenated, take
from spanwatch.base.quantities import SOURCE_OF
from spanwatch.base.times import MINUTE
from spanwatch.engine.alarms.kinds import KINDS, Kind
from spanwatch.engine.trust.faults import LineFeedFaults, doubt_message, loss_message
from spanwatch.engine.trust.status import ReadingIndex
from spanwatch.grid.schema.rules import Delays

ALL_CLEAR: dict[Kind, str] = {
    "feed_lost": "Every feed is back.",
    "sensor_doubted": "No sensor is in doubt.",
}
# Currents come through one SCADA link as a rule, and so are lost together.
_CAUSE_OF_LOADS = "load feeds"


class NamedFaults(NamedTuple):
    """The faults that alarms have lately named. The fields' names are stored with the values."""

    seen_at: Times  # the last cycle that had it
    line: Indices
    series: Indices
    is_doubted: Mask


class FeedAlarms(NamedTuple):
    """Cycles by kinds by lines."""

    has_faults: Mask
    is_worse: Mask  # whether any of them is news
    has_changed: Mask  # whether they are others than at the cycle before


def kind_numbers(is_doubted: Mask) -> Indices:
    """Return the place in `KINDS` of each fault's alarm."""
    return np.where(is_doubted, KINDS.index("sensor_doubted"), KINDS.index("feed_lost"))


def news_among(
    delays: Delays, named: NamedFaults, interval_edges: Times, faults: LineFeedFaults
) -> tuple[NamedFaults, Mask]:
    """Return the faults that stay named after a step, and which of its own are news.

    A fault is news unless its line had the same within the off delay.
    """
    seen_at = interval_edges[faults.cycle + 1]
    sightings = concatenated(
        [named, NamedFaults(seen_at, faults.line, faults.series, faults.is_doubted)]
    )
    cycle_before = np.append(named.seen_at, interval_edges[faults.cycle])

    # In this order, the sightings of one fault lie together, from the earliest to the latest.
    order = np.lexsort((sightings.seen_at, sightings.line, sightings.series, sightings.is_doubted))
    sightings = take(sightings, order)
    which = np.column_stack([sightings.line, sightings.series, sightings.is_doubted])
    is_first = np.diff(which, axis=0, prepend=-1).any(axis=1)
    is_last = np.roll(is_first, -1)
    off_minutes = np.where(
        sightings.is_doubted, delays.sensor_doubted.off_minutes, delays.feed_lost.off_minutes
    )
    was_gone_ms = cycle_before[order] - np.roll(sightings.seen_at, 1)
    is_news = np.empty(order.size, bool)
    is_news[order] = is_first | (was_gone_ms > off_minutes * MINUTE)

    is_recent = interval_edges[-1] - sightings.seen_at <= off_minutes * MINUTE
    return take(sightings, is_last & is_recent), is_news[named.seen_at.size :]


def feed_alarms(
    named: NamedFaults, interval_edges: Times, faults: LineFeedFaults, is_news: Mask, lines: int
) -> FeedAlarms:
    """Return where a step's faults give cause for an alarm, or for revising one.

    `named` is from before the step.
    """
    # The sum of the series at fault changes when they do. Its first row is the cycle before.
    checksum = np.zeros((interval_edges.size, len(KINDS), lines), np.int64)
    before = take(named, named.seen_at >= interval_edges[0])
    np.add.at(checksum[0], (kind_numbers(before.is_doubted), before.line), before.series + 1)
    kinds = kind_numbers(faults.is_doubted)
    np.add.at(checksum[1:], (faults.cycle, kinds, faults.line), faults.series + 1)

    is_worse = np.zeros(checksum[1:].shape, bool)
    is_worse[faults.cycle[is_news], kinds[is_news], faults.line[is_news]] = True
    return FeedAlarms(checksum[1:] > 0, is_worse, has_changed=np.diff(checksum, axis=0) != 0)


def feed_message(readings: ReadingIndex, kind: Kind, series: Indices, time: int) -> str:
    """Return the words of a line's alarm of this kind, which names these series."""
    if kind == "sensor_doubted":
        return doubt_message(readings, series, time)
    return loss_message(readings.series, series)


def feed_cause(readings: ReadingIndex, series: Indices, is_news: Mask) -> str:
    """Return the source to blame: that of the first of a line's series that is news, if any is.

    The stations' series come first, and a station is the cause that most lines share.
    """
    source, quantity = readings.series.names[series[is_news.argmax()]]
    return _CAUSE_OF_LOADS if quantity.feed == "current" else f"{SOURCE_OF[quantity.feed]} {source}"
