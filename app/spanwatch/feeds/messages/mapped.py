"""A message of one of the grid file's feeds, to readings."""

from collections.abc import Iterator
from itertools import islice
from math import isclose
from typing import Any, NamedTuple

from spanwatch.base.quantities import QUANTITY_OF_FIELD, FeedKind, Quantity
from spanwatch.base.sheets import is_missing
from spanwatch.base.times import zone_named
from spanwatch.base.units import Unit, base_unit, require_unit
from spanwatch.feeds.messages.payloads import MAX_ITEMS, PayloadReader, Unusable, as_number, shown
from spanwatch.feeds.messages.presets import SHAPES, Record, Stated, Unclear, at_path
from spanwatch.feeds.readings import NO_SOURCE, Reading, SetAside, checked, is_sentinel
from spanwatch.feeds.stamps import parse_stamp, to_instant
from spanwatch.grid.network import Network
from spanwatch.grid.schema.mappings import Feed, Value

_AS_GIVEN = Value()


class _Given(NamedTuple):
    quantity: Quantity
    unit: Unit | Unclear
    value: Value
    raw: Any


class MappedFeed:
    def __init__(self, network: Network, feed: Feed, reader: PayloadReader) -> None:
        self._network, self._feed, self._reader = network, feed, reader
        self._shape, self._kind = SHAPES[feed.preset], feed.kind
        self._owner = feed.station or feed.line or feed.sensor or ""

    def refusal(self, reason: str, detail: str) -> SetAside:
        source = self._owner or NO_SOURCE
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
        if not (given := list(self._given(record))):
            return
        kind = self._kind or given[0].quantity.feed
        name = self._name(topic, record)
        source = self._feed.ids.get(name, name)
        if source not in self._network.feeds.sources(kind):
            detail = f"{shown(name)} is not in the grid, nor in the feed's `ids`"
            yield self.refusal("unknown_source", detail)
            return
        try:
            stamp = self._time(record, kind, source, arrival)
            time = self._reader.timed(kind, source, stamp, arrival, retained)
        except Unusable as problem:
            yield SetAside(kind, source, *problem.args)
            return
        on_change = self._reader.is_on_change(kind, source)
        needs_value = on_change or self._shape.always_has_values
        for item in (item for item in given if item.quantity.feed == kind):
            if not (record.good and self._is_good(record, item.value)):
                detail = f"{item.quantity.field} is flagged bad by its source"
                found: Reading | SetAside = SetAside(kind, source, "bad_quality", detail)
            elif not needs_value and isinstance(item.raw, str) and is_missing(item.raw):
                continue
            else:
                found = self._reader.usable(_reading(source, time, item))
            if isinstance(found, SetAside) and (needs_value or found.reason == "bad_quality"):
                # A gateway may flag a value under the stamp that it had while it was good.
                found = found.ending(item.quantity, time + (stamp is not None))
            yield found

    def _given(self, record: Record) -> Iterator[_Given]:
        """What the record has of the feed's `fields`, or else of the preset's names."""
        for field, value in self._feed.fields.items():
            quantity, raw = QUANTITY_OF_FIELD[field], self._at(record, value.path)
            flags = (self._at(record, q.path) for q in (self._feed.quality, value.quality) if q)
            flagged = any(flag is not None for flag in flags) and not self._is_good(record, value)
            if raw is not None or flagged:
                unit = _unit(quantity, value, record.unit_of(value.path, quantity))
                yield _Given(quantity, unit, value, raw)
        for path, meaning in {} if self._feed.fields else record.meanings.items():
            if (raw := self._at(record, path)) is None:
                continue
            if isinstance(meaning, tuple):
                yield _Given(*meaning, _AS_GIVEN, raw)
            else:
                untold = Unclear(f"the unit of {path} is not told; give it in `fields`")
                yield _Given(meaning, record.unit_of(path, meaning) or untold, _AS_GIVEN, raw)

    def _at(self, record: Record, path: str) -> Any:
        root = self._shape.root
        found = at_path(at_path(record.values, root), path) if root else None
        return at_path(record.values, path) if found is None else found

    def _name(self, topic: str, record: Record) -> str:
        feed = self._feed
        if feed.id_level:
            return "".join(topic.split("/")[feed.id_level - 1 : feed.id_level])
        return str(self._at(record, feed.id_path)) if feed.id_path else self._owner

    def _time(self, record: Record, kind: FeedKind, source: str, arrival: int) -> int | None:
        stamp = self._feed.time
        # A preset's time is its envelope's, whatever a device calls its own.
        envelope = at_path(record.values, self._shape.time_path)
        raw = self._at(record, stamp.path) if stamp.path else envelope
        if raw is None and stamp.path:
            raise Unusable("bad_time", f"the message has no time at {stamp.path!r}")
        if raw in (None, "now"):
            return None
        zone = stamp.timezone or self._shape.zone or self._network.feeds.timezone_of(kind, source)
        try:
            return to_instant(
                parse_stamp(str(raw)[:100], form=stamp.format), zone_named(zone), near=arrival
            )
        except ValueError as error:
            raise Unusable("bad_time", str(error)) from None

    def _is_good(self, record: Record, value: Value) -> bool:
        return all(
            _text(self._at(record, quality.path)) in map(str.lower, quality.good)
            for quality in (self._feed.quality, value.quality)
            if quality
        )


def _unit(quantity: Quantity, value: Value, stated: Stated) -> Unit | Unclear:
    """The unit that the message states wins, unless the feed converts the value for itself."""
    declared = require_unit(quantity.dimension, value.unit) if value.unit else None
    rescaled = (value.scale, value.offset) != (1, 0)
    if declared and (rescaled or not isinstance(stated, Unit)):
        return declared
    converted = isinstance(stated, Unit) and isclose(value.scale, stated.scale, rel_tol=0.02)
    if stated is None or (rescaled and (converted or isinstance(stated, Unclear))):
        return base_unit(quantity.dimension)
    return stated


def _reading(source: str, time: int, given: _Given) -> Reading | SetAside:
    quantity, unit, value, raw = given

    def refusal(reason: str, detail: str) -> SetAside:
        return SetAside(quantity.feed, source, reason, f"{quantity.field} {detail}")

    if isinstance(unit, Unclear):
        return refusal("malformed", f"is not clear: {unit.advice}")
    if (number := as_number(raw)) is None:
        return refusal(
            "malformed", "has no value" if raw == "" else f"is {shown(raw)}, not a number"
        )
    if is_sentinel(number):
        return refusal("impossible", f"is {number:g}, which means missing")
    number = unit.to_base(number * value.scale + value.offset)
    return checked(source, quantity, time, abs(number) if quantity is Quantity.CURRENT else number)


def _text(value: Any) -> str:
    return str(value).lower().removesuffix(".0")
