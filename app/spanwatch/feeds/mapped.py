"""A message of one of the grid file's feeds, to readings."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from spanwatch.feeds.payloads import MAX_ITEMS, PayloadReader, Unusable, as_number, shown
from spanwatch.feeds.presets import SHAPES, Record, at_path
from spanwatch.feeds.readings import NO_SOURCE, Reading, SetAside, checked, is_sentinel
from spanwatch.feeds.stamps import parse_stamp, to_instant
from spanwatch.grid.mappings import Feed, Quality, Value
from spanwatch.grid.network import Network
from spanwatch.quantities import QUANTITY_OF_FIELD, FeedKind, Quantity
from spanwatch.sheets import is_missing
from spanwatch.times import zone_named
from spanwatch.units import Unit, base_unit, require_unit

_AS_GIVEN = Value()


class MappedFeed:
    def __init__(self, network: Network, feed: Feed, reader: PayloadReader) -> None:
        self._network, self._feed, self._reader = network, feed, reader
        self._shape, self._kind = SHAPES[feed.preset], feed.kind

    def refusal(self, reason: str, detail: str) -> SetAside:
        source = self._feed.station or self._feed.line or NO_SOURCE
        return SetAside(self._kind or "mqtt", source, reason, f"{self._feed.topic}: {detail}")

    def read(
        self, topic: str, content: Any, arrival: int, retained: bool
    ) -> list[Reading | SetAside]:
        """Nothing comes of a message that is another device's, or has none of the fields."""
        feed = self._feed
        if feed.records and (content := at_path(content, feed.records)) is None:
            return [self.refusal("malformed", f"the message has no {feed.records!r}")]
        try:
            records = list(islice(self._shape.records(content, self._kind), MAX_ITEMS + 1))
        except (AttributeError, LookupError, TypeError, ValueError) as error:
            return [self.refusal("malformed", f"not the shape of {feed.preset} ({error!r:.80})")]
        if len(records) > MAX_ITEMS:
            return [self.refusal("too_large", f"a message may have {MAX_ITEMS:,} records")]
        found: list[Reading | SetAside] = []
        for record in records:
            if all(
                _text(self._at(record, p)) == wanted.lower() for p, wanted in feed.match.items()
            ):
                found += self._read(topic, record, arrival, retained)
        return found

    def _read(
        self, topic: str, record: Record, arrival: int, retained: bool
    ) -> Iterator[Reading | SetAside]:
        if not (given := self._given(record)):
            return
        kind = self._kind or given[0][0].feed
        name = self._name(topic, record)
        source = self._feed.ids.get(name, name)
        if source not in self._network.sources(kind):
            detail = f"{shown(name)} is not in the grid, nor in the feed's `ids`"
            yield self.refusal("unknown_source", detail)
            return
        try:
            time = self._reader.timed(
                kind, source, self._time(record, kind, source, arrival), arrival, retained
            )
        except Unusable as problem:
            yield SetAside(kind, source, *problem.args)
            return
        for quantity, unit, value, raw in given:
            if quantity.feed != kind or (isinstance(raw, str) and is_missing(raw)):
                continue
            if not (
                record.good
                and all(self._is_good(record, q) for q in (self._feed.quality, value.quality))
            ):
                yield SetAside(
                    kind, source, "bad_quality", f"{quantity.field} is flagged bad by its source"
                )
            elif unit is None:
                yield SetAside(
                    kind,
                    source,
                    "malformed",
                    f"the column or unit of {quantity.field} is not clear; name it in `fields`",
                )
            elif (number := as_number(raw)) is None:
                yield SetAside(
                    kind, source, "malformed", f"{quantity.field} is {shown(raw)}, not a number"
                )
            elif is_sentinel(number):
                yield SetAside(
                    kind,
                    source,
                    "impossible",
                    f"{quantity.field} is {number:g}, which means missing",
                )
            else:
                number = unit.to_base(number * value.scale + value.offset)
                yield checked(
                    source, quantity, time, abs(number) if quantity is Quantity.CURRENT else number
                )

    def _given(self, record: Record) -> list[tuple[Quantity, Unit | None, Value, Any]]:
        if not self._feed.fields:
            found = [
                (q, unit, _AS_GIVEN, self._at(record, p))
                for p, (q, unit) in record.meanings.items()
            ]
        else:
            found = []
            for field, value in self._feed.fields.items():
                quantity = QUANTITY_OF_FIELD[field]
                meant, unit = record.meanings.get(value.path, (None, None))
                if value.unit:
                    unit = require_unit(quantity.dimension, value.unit)
                elif meant is None or meant.dimension != quantity.dimension:
                    unit = base_unit(quantity.dimension)
                found.append((quantity, unit, value, self._at(record, value.path)))
        # An uplink with none of the fields is a status report, and not a set of zeros.
        if self._shape.omits_zeros and any(raw is not None for *_, raw in found):
            return [(quantity, unit, value, raw or 0) for quantity, unit, value, raw in found]
        return [item for item in found if item[-1] is not None]

    def _at(self, record: Record, path: str) -> Any:
        root = self._shape.root
        found = at_path(at_path(record.values, root), path) if root else None
        return at_path(record.values, path) if found is None else found

    def _name(self, topic: str, record: Record) -> str:
        feed = self._feed
        if feed.id_level:
            return "".join(topic.split("/")[feed.id_level - 1 : feed.id_level])
        return (
            str(self._at(record, feed.id_path)) if feed.id_path else feed.station or feed.line or ""
        )

    def _time(self, record: Record, kind: FeedKind, source: str, arrival: int) -> int | None:
        stamp = self._feed.time
        raw = self._at(record, stamp.path or self._shape.time_path)
        if raw is None and stamp.path:
            raise Unusable("bad_time", f"the message has no time at {stamp.path!r}")
        if raw in (None, "now"):
            return None
        zone = stamp.timezone or self._shape.zone or self._network.zone_of(kind, source)
        try:
            return to_instant(
                parse_stamp(str(raw)[:100], form=stamp.format), zone_named(zone), near=arrival
            )
        except ValueError as error:
            raise Unusable("bad_time", str(error)) from None

    def _is_good(self, record: Record, quality: Quality | None) -> bool:
        return quality is None or _text(self._at(record, quality.path)) in map(
            str.lower, quality.good
        )


def _text(value: Any) -> str:
    return str(value).lower().removesuffix(".0")
