"""Readings, and the checks that one value can fail on its own."""

from collections.abc import Iterable
from math import nan
from typing import NamedTuple

from spanwatch.base.quantities import MEASURES, Quantity
from spanwatch.grid.network import Network

# Stands for every name that is not in the grid, so that made-up names cannot grow the counts.
NO_SOURCE = "#unknown"
# 1970 to 2200. The engine packs a time into 43 bits.
TIME_RANGE = range(0, 7_258_118_400_000)

# A stored reading that is set aside for one of these reasons is a mark, and has no value.
ENDING_REASONS = frozenset(["bad_quality", "impossible", "malformed"])

# What loggers write for a value that they do not have.
_SENTINELS = frozenset(
    [-999, -999.9, -999.99, -6999, -7999, -9999, -9999.9, -9999.99, -99999, -32768]
)


class Arrival(int):
    """The time of a reading that stated none."""

    __slots__ = ()


class Reading(NamedTuple):
    source: str  # the id of a station, a line or a sensor
    quantity: Quantity
    time: int
    value: float


class SetAside(NamedTuple):
    """Something that arrived and is not used."""

    feed: str
    source: str
    reason: str
    detail: str
    # Its row among the readings: one that was doubted after it had been stored, or a mark with no
    # value, which ends the reading before it.
    stored: Reading | None = None

    def ending(self, quantity: Quantity, time: int) -> "SetAside":
        return self._replace(stored=Reading(self.source, quantity, time, nan))


class SetAsideCounts:
    """By source and reason: how many, and the first one's detail."""

    def __init__(self) -> None:
        self.entries: dict[tuple[str, str], tuple[int, str]] = {}

    def add(self, item: SetAside, count: int = 1) -> None:
        so_far, detail = self.entries.get((item.source, item.reason), (0, item.detail))
        self.entries[item.source, item.reason] = so_far + count, detail

    def extend(self, items: Iterable[SetAside]) -> None:
        for item in items:
            self.add(item)

    def include(self, other: "SetAsideCounts") -> None:
        for (source, reason), (count, detail) in other.entries.items():
            self.add(SetAside("", source, reason, detail), count)


def is_sentinel(value: float) -> bool:
    return value in _SENTINELS or value != value


def is_possible(quantity: Quantity, value: float) -> bool:
    return MEASURES[quantity].lowest <= value <= MEASURES[quantity].highest


def surveyed(network: Network, reading: Reading) -> Reading | SetAside:
    """A sag, a clearance or a tension tells a temperature only by its span's survey."""
    if reading.quantity <= Quantity.CONDUCTOR_TEMPERATURE:
        return reading
    sags, span = network.sags, network.sensors.span[network.feeds.sources("sensor")[reading.source]]
    place = sags.span.searchsorted(span)
    needs = "clearance_m" if reading.quantity is Quantity.CLEARANCE else "sag_m"
    if span in sags.span[place : place + 1] and (needs == "sag_m" or sags.headroom[place] >= 0):
        return reading
    detail = f"{reading.quantity.field} needs a survey of {network.span_ids[span]} with its {needs}"
    return SetAside("sensor", reading.source, "no_survey", detail)


def checked(source: str, quantity: Quantity, time: int, value: float) -> Reading | SetAside:
    field, _, lowest, highest = MEASURES[quantity]
    if not is_possible(quantity, value):
        detail = f"{field} is {value:g}, outside {lowest:g} to {highest:g}"
        return SetAside(quantity.feed, source, "impossible", detail)
    if value < 0 and quantity.dimension == "irradiance":
        value = 0.0
    return Reading(source, quantity, time, float(value))
