"""The instants of a table's rows, in the zone that the table or its user gives."""

import re
from datetime import tzinfo
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Indices, Times
from spanwatch.base.errors import InputError
from spanwatch.base.times import zone_named
from spanwatch.feeds.stamps import instants, parse_stamp, possible_orders
from spanwatch.feeds.tables.cells import Texts
from spanwatch.feeds.tables.zones import OF_SEVERAL_ZONES, StatedZone, meant_by
from spanwatch.grid.schema.mappings import DateOrder

NO_TIME = -1
_ORDER_IN_NAME = re.compile(r"(?i)\b(d|m|y)\1+\W(d|m)\2+\W(d|m|y)\3+\b")


class Clock(NamedTuple):
    """How to read times that do not say so themselves."""

    zone: str
    is_given: bool  # by a flag or for this source; if not, the zone is only the grid's
    stated: StatedZone | None
    order: DateOrder | None
    form: str | None


class Instants(NamedTuple):
    """For each of a column's different texts."""

    first: Times  # NO_TIME where it cannot be read
    last: Times  # later than the first in the hour that autumn repeats
    problems: dict[int, str]
    zone: tzinfo | None  # None if the times carry their own

    def of_rows(self, codes: Indices) -> Times:
        """A time in the repeated hour is the first that follows the row before it."""
        times: Times = self.first[codes]
        if (repeated := np.flatnonzero(times != self.last[codes])).size:
            steps = np.diff(times[times != NO_TIME])
            way = -1 if (steps < 0).sum() > steps.size / 2 else 1
            for row in repeated[::way].tolist():
                if 0 <= row - way < times.size and times[row] <= times[row - way]:
                    times[row] = self.last[codes[row]]
        return times


def order_in(name: str) -> DateOrder | None:
    """From a name such as `Date (MM/DD/YYYY)`."""
    orders: dict[str, DateOrder] = {"dmy": "dmy", "mdy": "mdy", "ymd": "ymd"}
    match = _ORDER_IN_NAME.search(name)
    return match and orders.get("".join(match.groups()).lower())


def read_times(path: Path, stamps: Texts, lines: Indices, clock: Clock) -> Instants:
    order = None if clock.form else _order(path, stamps, lines, clock.order)

    @cache
    def zone_for(stated: StatedZone | None, year: int) -> tzinfo:
        local = zone_named(clock.zone)
        if not isinstance(stated, str):
            return stated or local
        if (meant := meant_by(stated, local, year)) is None and not clock.is_given:
            raise InputError(
                f"{path}: its times are in {stated}, which is the name of several zones, and not of"
                f" the grid's {clock.zone}. Give the place with --timezone ZONE, as in"
                " America/Chicago, or the offset, as in UTC-6"
            )
        return meant or local

    found, problems, zone = np.full((len(stamps.texts), 2), NO_TIME), {}, None
    for code, text in enumerate(stamps.texts):
        own = text[-1:] == "T" and OF_SEVERAL_ZONES.search(text)
        try:
            moment = parse_stamp(text[: own.start()] if own else text, order, clock.form)
        except ValueError as error:
            problems[code] = str(error)
            continue
        if moment.tzinfo is None:
            zone = zone_for(own[0] if own else clock.stated, moment.year)
        try:
            found[code] = instants(moment, moment.tzinfo or zone)  # type: ignore[arg-type]
        except ValueError as error:
            problems[code] = str(error)
    return Instants(found[:, 0], found[:, 1], problems, zone)


def _order(path: Path, stamps: Texts, lines: Indices, preferred: DateOrder | None) -> DateOrder:
    first, *others = possible_orders(stamps.texts, preferred)
    if others:
        flags = " or ".join(f"--date-order {order}" for order in (first, *others))
        raise InputError(
            f"{path}:{lines[0]}: day and month cannot be told apart in"
            f" {stamps.texts[stamps.codes[0]]!r}; say which with {flags}"
        )
    return first
