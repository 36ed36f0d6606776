"""The one way into the store for readings and weather forecasts, whatever brought them."""

import logging
from collections import Counter
from collections.abc import Callable, Sequence
from math import inf
from time import monotonic

from spanwatch.base.times import MINUTE
from spanwatch.feeds.forecasts.samples import PointForecast
from spanwatch.feeds.messages.reader import Found, MessageReader
from spanwatch.feeds.readings import NO_SOURCE, Reading, SetAside
from spanwatch.service.clock import Clock
from spanwatch.service.metrics import Metrics
from spanwatch.store import forecasts
from spanwatch.store.database import Database, cause, is_outage
from spanwatch.store.readings import ReadingWriter, Receipt
from spanwatch.store.twins import UntimedDeduplicator

_MANY_READINGS = 4000
_OLD_AFTER_MS = 5 * MINUTE
_MORE_FOLLOWS_WITHIN_S = 1.5
log = logging.getLogger(__name__)


class Intake:
    def __init__(
        self,
        messages: MessageReader,
        database: Database,
        metrics: Metrics,
        clock: Clock,
        on_forecast: Callable[[], None],
    ) -> None:
        self.clock, self.database, self._metrics = clock, database, metrics
        self._on_forecast, self._writer = on_forecast, ReadingWriter(database)
        self._past_came_at = -inf  # by the monotonic clock
        self.use(messages)

    def use(self, messages: MessageReader) -> None:
        """Read by this grid from now on."""
        self._writer.register(messages.network)
        self.messages, self.reader = messages, messages.payloads

    def past_is_pouring_in(self) -> bool:
        """Return whether thousands of old readings were stored a moment ago, so more may follow."""
        return monotonic() < self._past_came_at + _MORE_FOLLOWS_WITHIN_S

    def commit(self, found: Sequence[Found], twins: UntimedDeduplicator | None = None) -> Receipt:
        """What the store refuses is set aside, and the rest is stored. An outage is raised."""
        try:
            return self._commit(found, twins)
        except Exception as error:
            if is_outage(error) or not found:
                raise
            if len(found) == 1:
                log.warning("the store refused %r: %s", found[0][:2], cause(error))
                return self._commit([_refusal(found[0], error)], None)
        half = len(found) // 2
        one, other = self.commit(found[:half], twins), self.commit(found[half:], twins)
        return Receipt(
            one.stored + other.stored,
            one.duplicates + other.duplicates,
            one.set_aside + other.set_aside,
        )

    def _commit(self, found: Sequence[Found], twins: UntimedDeduplicator | None) -> Receipt:
        if weather := [item for item in found if isinstance(item, PointForecast)]:
            with self.database.writing() as connection:
                forecasts.add_weather(connection, weather, self.clock())
            self._on_forecast()
        rest = [item for item in found if not isinstance(item, PointForecast)]
        receipt = self._writer.write(rest, self.clock(), twins=twins)
        if receipt.stored >= _MANY_READINGS:
            oldest = min(item.time for item in rest if isinstance(item, Reading))
            if oldest < self.clock() - _OLD_AFTER_MS:
                self._past_came_at = monotonic()
        self._metrics.stored.inc(receipt.stored)
        for reason, count in Counter(item.reason for item in receipt.set_aside).items():
            self._metrics.set_aside.labels(reason).inc(count)
        return receipt


def _refusal(item: Found, error: Exception) -> SetAside:
    """It quotes nothing of the item, which could be refused again."""
    detail = f"the store refused it ({type(error).__name__}); the service's log has the cause"
    if isinstance(item, Reading):
        return SetAside(
            item.quantity.feed, item.source, "refused", f"{item.quantity.field}: {detail}"
        )
    return SetAside(
        item.feed if isinstance(item, SetAside) else "forecast", NO_SOURCE, "refused", detail
    )
