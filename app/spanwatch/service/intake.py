"""The one way into the store for readings, whether MQTT or REST brought them."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

from spanwatch.engine.series import Series
from spanwatch.feeds.payloads import PayloadReader
from spanwatch.feeds.readings import Reading, SetAside
from spanwatch.grid.network import Network
from spanwatch.service.metrics import Metrics
from spanwatch.store.database import Database
from spanwatch.store.readings import ReadingWriter, Receipt

Clock: TypeAlias = Callable[[], int]


class Intake:
    def __init__(
        self, network: Network, database: Database, metrics: Metrics, clock: Clock
    ) -> None:
        self.reader = PayloadReader(network)
        self.clock = clock
        self._writer = ReadingWriter(database, Series(network).names)
        self._metrics = metrics

    def commit(self, found: Sequence[Reading | SetAside]) -> Receipt:
        receipt = self._writer.write(found, self.clock())
        self._metrics.stored.inc(receipt.stored)
        for item in receipt.set_aside:
            self._metrics.set_aside.labels(item.reason).inc()
        return receipt
