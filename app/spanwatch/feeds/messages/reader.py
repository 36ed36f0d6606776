"""Any MQTT message to what it holds, by its topic."""

from itertools import zip_longest
from typing import TypeAlias

from paho.mqtt.matcher import MQTTMatcher

from spanwatch.base.quantities import FIELDS
from spanwatch.feeds.forecasts.samples import PointForecast
from spanwatch.feeds.forecasts.vendor import read_forecast_message
from spanwatch.feeds.messages.mapped import MappedFeed
from spanwatch.feeds.messages.payloads import MAX_MESSAGE_BYTES, PayloadReader
from spanwatch.feeds.messages.presets import content_of
from spanwatch.feeds.readings import Reading, SetAside
from spanwatch.grid.network import Network

Found: TypeAlias = Reading | PointForecast | SetAside
_PUBLISHED = ("ratings", "alarms", "status")


class MessageReader:
    """A feed in the grid file wins over the meaning that a topic has under the prefix."""

    def __init__(self, network: Network, prefix: str) -> None:
        self.network, self._prefix, self.payloads = network, prefix + "/", PayloadReader(network)
        by_topic: dict[str, list[MappedFeed]] = {}
        for feed in network.grid.feeds:
            by_topic.setdefault(feed.topic, []).append(MappedFeed(network, feed, self.payloads))
        self._feeds = MQTTMatcher()  # type: ignore[no-untyped-call]
        for topic, feeds in by_topic.items():
            self._feeds[topic] = feeds
        self._has_feeds = bool(by_topic)
        wanted = {*(f"{prefix}/{name}/#" for name in (*FIELDS, "forecast")), *by_topic}
        # A broker may send a message once for each filter that it matches.
        wide = [topic for topic in wanted if set(topic) & set("+#")]
        self.topics = {
            t for t in wanted if not any(_covers(other, t) for other in wide if other != t)
        }

    def read(self, topic: str, payload: bytes, arrival: int, retained: bool) -> list[Found]:
        name, _, source = topic.removeprefix(self._prefix).partition("/")
        own = topic.startswith(self._prefix)
        # An empty payload is how a publisher deletes a retained message.
        if not payload or (own and name in _PUBLISHED):
            return []
        if self._has_feeds:
            matches = self._feeds.iter_match(topic)  # type: ignore[no-untyped-call]
            if feeds := [feed for alike in matches for feed in alike]:
                return _mapped(feeds, topic, payload, arrival, retained)
        if own and name == "forecast":
            return [*read_forecast_message(self.network, source, payload, arrival, retained)]
        for kind in FIELDS:
            if own and name == kind:
                return [*self.payloads.read_message(kind, source, payload, arrival, retained)]
        return []


def _covers(wide: str, narrow: str) -> bool:
    """Whether the first filter matches every topic that the second does."""
    for outer, inner in zip_longest(wide.split("/"), narrow.split("/")):
        if outer == "#" or (outer != inner and (outer != "+" or inner in ("#", None))):
            return outer == "#" and not (narrow[0] == "$" and wide[0] in "+#")
    return not (narrow[0] == "$" and wide[0] == "+")


def _mapped(
    feeds: list[MappedFeed], topic: str, payload: bytes, arrival: int, retained: bool
) -> list[Found]:
    if len(payload) > MAX_MESSAGE_BYTES:
        return [feeds[0].refusal("too_large", f"a message may have {MAX_MESSAGE_BYTES:,} bytes")]
    try:
        content = content_of(payload, topic)
    except ValueError as error:
        return [feeds[0].refusal("malformed", f"not JSON ({error})")]
    return [found for feed in feeds for found in feed.read(topic, content, arrival, retained)]
