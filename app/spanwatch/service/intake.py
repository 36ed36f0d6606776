"""The one way into the store for readings and weather forecasts, whatever brought them."""

from collections.abc import Callable, Sequence

from spanwatch.feeds.forecasts import PointForecast
from spanwatch.feeds.messages import Found, MessageReader
from spanwatch.service.clock import Clock
from spanwatch.service.metrics import Metrics
from spanwatch.store import forecasts
from spanwatch.store.database import Database
from spanwatch.store.readings import ReadingWriter, Receipt


class Intake:
    def __init__(
        self,
        messages: MessageReader,
        database: Database,
        metrics: Metrics,
        clock: Clock,
        on_forecast: Callable[[], None],
    ) -> None:
        self.clock, self._database, self._metrics = clock, database, metrics
        self._on_forecast, self._writer = on_forecast, ReadingWriter(database)
        self.use(messages)

    def use(self, messages: MessageReader) -> None:
        """Read by this grid from now on."""
        self._writer.register(messages.network)
        self.messages, self.reader = messages, messages.payloads

    def commit(self, found: Sequence[Found]) -> Receipt:
        if weather := [item for item in found if isinstance(item, PointForecast)]:
            with self._database.writing() as connection:
                forecasts.add_weather(connection, weather, self.clock())
            self._on_forecast()
        rest = [item for item in found if not isinstance(item, PointForecast)]
        receipt = self._writer.write(rest, self.clock())
        self._metrics.stored.inc(receipt.stored)
        for item in receipt.set_aside:
            self._metrics.set_aside.labels(item.reason).inc()
        return receipt
