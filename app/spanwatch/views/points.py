"""A line's served state, as SCADA points with their quality."""

from collections.abc import Iterator
from enum import IntFlag
from typing import NamedTuple

from spanwatch.engine.alarms.kinds import Severity
from spanwatch.engine.rows import Row
from spanwatch.grid.schema.scada import LinePoints, Point

BASIS_CODES = {"dynamic": 0, "ambient_adjusted": 1, "static": 2, "override": 3}
ALARM_CODES = {None: 0, "warning": 1, "critical": 2}


class Quality(IntFlag):
    """With the bits of IEC 60870-5-101."""

    GOOD = 0
    OVERFLOW = 0x01
    BLOCKED = 0x10
    SUBSTITUTED = 0x20
    NOT_TOPICAL = 0x40
    INVALID = 0x80


class Measurement(NamedTuple):
    address: int
    value: float
    quality: Quality
    time: int | None = None


def measurements_of(
    addresses: LinePoints, row: Row, alarm: Severity | None, time: int
) -> Iterator[Measurement]:
    """A rating that has fallen back for want of a feed is good. Flagged, it might be discarded."""
    common = Quality.NOT_TOPICAL if "cycles_stopped" in row.quality else Quality.GOOD
    common |= Quality.INVALID if "no_cycle_yet" in row.quality else Quality.GOOD
    for point in addresses.points:
        if point.key != "current":
            value, quality = _value(point, row, alarm)
            yield Measurement(point.address, value, common | quality, time)


def _value(point: Point, row: Row, alarm: Severity | None) -> tuple[float, Quality]:
    if point.key == "basis":
        return BASIS_CODES[row.basis], Quality.GOOD
    if point.key == "alarm":
        return ALARM_CODES[alarm], Quality.GOOD
    if point.key == "temperature":
        if row.temperature_c is None:
            return 0, Quality.INVALID
        is_assumed = "current_assumed" in row.quality
        return row.temperature_c, Quality.SUBSTITUTED if is_assumed else Quality.GOOD
    amps = row.emergency_a.get(point.minutes, row.continuous_a)
    if point.key == "firm":
        if (firm := row.firm_for(point.minutes)) is None:
            return 0, Quality.INVALID
        amps = firm
    return amps, Quality.SUBSTITUTED if row.basis == "override" else Quality.GOOD
