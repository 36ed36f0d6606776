"""Ratings, alarms and status to MQTT."""

import logging
from collections.abc import Iterable
from threading import Event, Thread
from typing import Any

from paho.mqtt.client import Client
from paho.mqtt.reasoncodes import ReasonCode
from pydantic_core import to_json
from sqlalchemy.exc import SQLAlchemyError

from spanwatch.grid.network import Network
from spanwatch.service.intake import Clock
from spanwatch.service.mqtt import BrokerAddress
from spanwatch.service.states import fields_of, is_current, standing_row
from spanwatch.store import alarms
from spanwatch.store.database import Database, cause
from spanwatch.store.ratings import Published

_OUTBOX_PAGE = 200
_ACKNOWLEDGEMENT_S = 3
log = logging.getLogger(__name__)


class Publisher:
    def __init__(
        self, database: Database, broker: BrokerAddress, prefix: str, clock: Clock
    ) -> None:
        self._database, self._prefix, self._clock = database, prefix, clock
        self._latest: tuple[Network, list[Published]] | None = None
        self._shown: tuple[int, bool] | None = None  # the cycle's time, and whether it was current
        self._wake, self._stopping, self._reconnected = Event(), Event(), Event()
        self._outbox_due = Event()
        self._thread = Thread(target=self._run, name="publisher", daemon=True)
        self._client = broker.client("out")
        self._client.will_set(f"{prefix}/status", "offline", qos=1, retain=True)
        self._client.on_connect = self._on_connect

    def start(self) -> None:
        self._client.loop_start()
        self._thread.start()

    def announce(self, network: Network, latest: list[Published]) -> None:
        """A cycle has been committed."""
        self._latest = network, latest
        self.alarms_changed()

    def alarms_changed(self) -> None:
        self._outbox_due.set()
        self._wake.set()

    def stop(self) -> None:
        """Leave no dynamic rating retained for a subscriber to take as current."""
        self._stopping.set()
        self._wake.set()
        if self._thread.is_alive():
            self._thread.join(_ACKNOWLEDGEMENT_S)
        if self._client.is_connected():
            if self._latest:
                network, latest = self._latest
                self._latest = network, [each._replace(valid_until=None) for each in latest]
            self._publish_ratings()
            self._deliver([("status", "offline")])
        self._client.disconnect()
        self._client.loop_stop()

    def _on_connect(self, client: Client, _: Any, __: Any, reason: ReasonCode, ___: Any) -> None:
        if not reason.is_failure:
            client.publish(f"{self._prefix}/status", "online", qos=1, retain=True)
            self._shown = None
            for event in (self._reconnected, self._outbox_due, self._wake):
                event.set()

    def _run(self) -> None:
        while not self._stopping.is_set():
            self._wake.wait(1)
            self._wake.clear()
            try:
                if self._client.is_connected():
                    self._publish_ratings()
                    self._publish_alarms()
            except SQLAlchemyError as error:
                log.warning("cannot read the outbox, and will try again: %s", cause(error))
            except Exception:
                log.exception("publishing failed, and will be tried again")

    def _publish_ratings(self) -> None:
        """At QoS 0: a rating that waited in a queue would arrive out of date."""
        if self._latest is None:
            return
        (network, latest), now = self._latest, self._clock()
        showing = latest[0].row.time, is_current(network, latest[0], now)
        if showing != self._shown:
            self._shown = showing
            for published in latest:
                line = published.row.line
                state = to_json(fields_of(standing_row(network, line, published, now)))
                self._client.publish(f"{self._prefix}/ratings/{line}", state, retain=True)

    def _publish_alarms(self) -> None:
        if not self._outbox_due.is_set():
            return
        self._outbox_due.clear()
        done = False
        try:
            done = self._empty_outbox()
        finally:
            if not done:
                self._outbox_due.set()

    def _empty_outbox(self) -> bool:
        sent = set()
        while True:
            with self._database.reading() as connection:
                page = alarms.unsent(connection, _OUTBOX_PAGE)
            if not page:
                break
            messages = [(row.topic, row.payload) for row in page]
            if not self._deliver(messages):
                return False
            sent.update(messages)
            with self._database.writing() as connection:
                alarms.mark_sent(connection, [row.id for row in page])
        if self._reconnected.is_set():
            # A broker that restarted may have forgotten what was retained.
            with self._database.reading() as connection:
                active = [alarms.message(*item) for item in alarms.active(connection).items()]
                if alarms.unsent(connection, 1):
                    return False
            if not self._deliver(message for message in active if message not in sent):
                return False
            self._reconnected.clear()
        return True

    def _deliver(self, messages: Iterable[tuple[str, str]]) -> bool:
        """Publish in order, retained, at QoS 1. True once the broker has acknowledged them all."""
        receipts = [
            self._client.publish(f"{self._prefix}/{topic}", payload, qos=1, retain=True)
            for topic, payload in messages
        ]
        try:
            for receipt in receipts:
                receipt.wait_for_publish(_ACKNOWLEDGEMENT_S)
                if not receipt.is_published():
                    return False
        except RuntimeError:  # the connection went first
            return False
        return True
