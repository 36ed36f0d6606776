"""JSON messages to readings. A bad field costs that field, and a bad item that item."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from spanwatch.base.errors import suggest
from spanwatch.base.quantities import FIELDS, SOURCE_OF, FeedKind
from spanwatch.base.text import parse_json
from spanwatch.base.times import SECOND, to_ms, to_text
from spanwatch.feeds.readings import (
    NO_SOURCE,
    TIME_RANGE,
    Arrival,
    Reading,
    SetAside,
    checked,
    surveyed,
)
from spanwatch.grid.network import Network

MAX_MESSAGE_BYTES = 2**20
MAX_ITEMS = 10_000
# Finding a near name is slow, so it is done for no more than this many unknown ones.
_MOST_SUGGESTIONS = 200


class Unusable(Exception):
    """Its arguments are a reason and a detail."""


class PayloadReader:
    def __init__(self, network: Network) -> None:
        self._sources = {feed: network.feeds.sources(feed) for feed in SOURCE_OF}
        self._network = network
        self._future_limit = network.grid.quality.future_limit_s * SECOND
        self._on_change = {
            (feed, source)
            for feed, sources in self._sources.items()
            for source in sources
            if network.feeds.timing_of(feed, source).on_change
        }
        self._suggestions: dict[tuple[FeedKind, str], str] = {}
        self._last_stamp: dict[tuple[FeedKind, str], int] = {}

    def read_message(
        self, feed: FeedKind, source: str, payload: bytes, arrival: int, retained: bool = False
    ) -> list[Reading | SetAside]:
        try:
            if len(payload) > MAX_MESSAGE_BYTES:
                raise Unusable("too_large", f"a message may have {MAX_MESSAGE_BYTES:,} bytes")
            content = _json(payload)
        except Unusable as problem:
            return [
                SetAside(
                    feed, source if source in self._sources[feed] else NO_SOURCE, *problem.args
                )
            ]
        return self.read(feed, source, content, arrival, retained)

    def read(
        self, feed: FeedKind, source: str, content: Any, arrival: int, retained: bool = False
    ) -> list[Reading | SetAside]:
        """Read one item or a list of them."""
        items = content if isinstance(content, list) else [content]
        if source not in self._sources[feed]:
            detail = f"the grid has no {SOURCE_OF[feed]} {shown(source)}"
            return [SetAside(feed, NO_SOURCE, "unknown_source", detail)]
        if len(items) > MAX_ITEMS:
            return [SetAside(feed, source, "too_large", f"a list may have {MAX_ITEMS:,} items")]
        found: list[Reading | SetAside] = []
        for item in items:
            try:
                time = self._time(feed, source, item, arrival, retained)
            except Unusable as problem:
                found.append(SetAside(feed, source, *problem.args))
            else:
                found += self._fields(feed, source, time, item)
        return found

    def is_on_change(self, feed: FeedKind, source: str) -> bool:
        """Such a feed's last value stands through silence, so a bad one after it must end it."""
        return (feed, source) in self._on_change

    def usable(self, found: Reading | SetAside) -> Reading | SetAside:
        return surveyed(self._network, found) if isinstance(found, Reading) else found

    def _fields(
        self, feed: FeedKind, source: str, time: int, item: dict[str, Any]
    ) -> Iterator[Reading | SetAside]:
        for field, value in item.items():
            if field == "time" or value is None:
                continue
            if (quantity := FIELDS[feed].get(field)) is None:
                detail = f"{shown(field)} is not a field" + self._suggestion(feed, field[:60])
                yield SetAside(feed, source, "unknown_field", detail)
                continue
            found = (
                SetAside(feed, source, "malformed", f"{field} is {shown(value)}, not a number")
                if (number := as_number(value)) is None
                else self.usable(checked(source, quantity, time, number))
            )
            if isinstance(found, SetAside) and self.is_on_change(feed, source):
                found = found.ending(quantity, time)
            yield found

    def _suggestion(self, feed: FeedKind, name: str) -> str:
        if (feed, name) not in self._suggestions and len(self._suggestions) < _MOST_SUGGESTIONS:
            self._suggestions[feed, name] = suggest(name, ["time", *FIELDS[feed]])
        return self._suggestions.get((feed, name), "")

    def _time(self, feed: FeedKind, source: str, item: Any, arrival: int, retained: bool) -> int:
        if not isinstance(item, dict):
            raise Unusable("malformed", f"expected a JSON object, not {shown(item)}")
        time = None if item.get("time") is None else _rfc_3339(item["time"])
        return self.timed(feed, source, time, arrival, retained)

    def timed(
        self, feed: FeedKind, source: str, time: int | None, arrival: int, retained: bool
    ) -> int:
        """The time that a reading states, if that can be right, or else its arrival."""
        if time is not None:
            if time > arrival + self._future_limit:
                raise Unusable("future", f"{to_text(time)} arrived at {to_text(arrival)}")
            return time
        if retained:
            raise Unusable("no_time", "a retained message without a time may be of any age")
        # Two readings within a millisecond must not look like one, sent twice.
        last = self._last_stamp.get((feed, source), 0)
        stamp = last + 1 if 0 <= last - arrival < MAX_ITEMS else arrival
        self._last_stamp[feed, source] = stamp
        return Arrival(stamp)


def _json(payload: bytes) -> Any:
    try:
        return parse_json(payload)
    except ValueError as error:
        raise Unusable("malformed", f"not JSON ({error}): {payload[:60]!r}") from None


def as_number(value: Any) -> float | None:
    """Loggers often send numbers as text."""
    try:
        return None if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        return None


def _rfc_3339(text: Any) -> int:
    try:
        time = to_ms(datetime.fromisoformat(text.upper()))
    except (AttributeError, TypeError, ValueError):
        detail = f"time is {shown(text)}; it needs a date and a zone, as in 2026-07-15T12:00:00Z"
        raise Unusable("bad_time", detail) from None
    if time not in TIME_RANGE:
        raise Unusable("future" if time > 0 else "bad_time", f"time is {shown(text)}")
    return time


def shown(value: Any) -> str:
    return f"a {type(value).__name__}" if isinstance(value, list | dict) else repr(value)[:60]
