"""Readings from MQTT. The broker keeps a message until it is committed and acknowledged."""

import logging
import socket
import time
from collections import deque
from threading import Event, Lock, Thread
from typing import Any, NamedTuple

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode
from sqlalchemy.exc import SQLAlchemyError

from spanwatch.base.errors import InputError
from spanwatch.base.times import SECOND
from spanwatch.feeds.messages.reader import Found
from spanwatch.feeds.readings import NO_SOURCE, Reading, SetAside
from spanwatch.service.ingest.intake import Intake
from spanwatch.service.ingest.subscriptions import Subscriptions
from spanwatch.service.metrics import Metrics
from spanwatch.service.mqtt import BrokerAddress
from spanwatch.service.settings import Settings
from spanwatch.store.database import cause
from spanwatch.store.twins import UntimedDeduplicator

# What may wait while the store is away. Past it, QoS 1 stays in the broker and QoS 0 is dropped.
_MOST_WAITING_BYTES, _BYTES_A_MESSAGE = 100 * 2**20, 2000
_LONGEST_LINGER_S, _SMALLEST_WINDOW = 0.1, 10
_READINGS_A_COMMIT = 5_000
_QUIET_S, _STALLED_AFTER_S = 0.3, 15
log = logging.getLogger(__name__)


class _Delivery(NamedTuple):
    message: MQTTMessage
    arrival: int
    connection: int
    size: int


class Ingest:
    def __init__(
        self, broker: BrokerAddress, settings: Settings, intake: Intake, metrics: Metrics
    ) -> None:
        instance = settings.instance
        if settings.role == "ingest":
            instance = instance or f"{socket.gethostname()}-{settings.http_port}"
        name = f"in-{instance}" if instance else "in"
        self._broker, self._intake, self._metrics = broker, intake, metrics
        self._client = broker.client(name, persistent=True)
        self._subscriptions = Subscriptions(self._client, name, broker, settings, intake)
        self._twins = UntimedDeduplicator() if intake.database.is_shared else None
        self._queue: deque[_Delivery] = deque()
        self._bytes_in = self._bytes_done = 0  # each is written by one thread
        self._stopping, self._answered, self.subscribed = Event(), Event(), Event()
        self._refusal: str | None = None
        self._connection, self._connection_lock = 0, Lock()
        self._last_arrival = self._last_progress = 0.0
        self._heard_at = time.monotonic()
        self.last_message: int | None = None
        self._failure = ""
        self._writer = Thread(target=self._write, name="ingest", daemon=True)
        self._client.on_connect = self._on_connect
        self._client.on_subscribe = self._on_subscribe
        self._client.on_disconnect = self._on_disconnect
        self._client.on_message = self._on_message
        metrics.mqtt_connected.set_function(self.subscribed.is_set)
        metrics.mqtt_silence.set_function(lambda: self.silence_s)

    def start(self) -> None:
        """A broker that is away is waited for in the background. One that refuses is an error."""
        reachable = self._broker.probe()
        self._subscriptions.recall()
        self._writer.start()
        self._client.loop_start()
        if reachable and not self._answered.wait(10):
            log.warning("%s does not answer as an MQTT broker; trying on", self._broker.name)
        if self._refusal:
            raise InputError(self._refusal)

    @property
    def is_idle(self) -> bool:
        """Nothing has arrived of late, and all that did is stored."""
        quiet = time.monotonic() - self._last_arrival > _QUIET_S
        return quiet and self._bytes_in == self._bytes_done

    @property
    def stall(self) -> str | None:
        """Says so if messages have waited for long, and none has been stored meanwhile."""
        waited = time.monotonic() - self._last_progress
        if self._bytes_in == self._bytes_done or waited < _STALLED_AFTER_S:
            return None
        return f"Messages wait, and none has been stored for {waited:.0f} s{self._failure}."

    @property
    def silence_s(self) -> float:
        """Since the last message, or the start."""
        return time.monotonic() - self._heard_at

    @property
    def no_feed_reason(self) -> str | None:
        """Says so if this process gets no feed, though it may seem connected."""
        if not self.subscribed.is_set():
            return f"It is not subscribed at {self._broker.name}."
        if self.silence_s > 60 * self._intake.messages.network.grid.quality.stale_after_minutes:
            return (
                f"{self._broker.name} has sent nothing for {self.silence_s:.0f} s. Check the"
                " feeds, the topic prefix and the broker's access list."
            )
        return None

    def stop(self) -> None:
        self._stopping.set()
        if self._writer.is_alive():
            self._writer.join(3)
        self._client.disconnect()
        self._client.loop_stop()

    def _on_connect(self, _: Client, __: Any, flags: Any, reason: ReasonCode, ___: Any) -> None:
        if reason.is_failure:
            self._refuse(f"the connection: {reason}; check the user name and password")
        else:
            self._subscriptions.renew(flags.session_present)

    def follow_grid(self) -> None:
        self._subscriptions.follow_grid()
        self._subscriptions.remember()

    def _on_subscribe(
        self, _: Client, __: Any, request: int, reasons: list[ReasonCode], ____: Any
    ) -> None:
        if refused := self._subscriptions.answered(request, reasons):
            self._refuse(f"the subscription to {', '.join(refused[:5])}")
            return
        if not self._subscriptions.are_granted:
            return
        log.info("subscribed at %s", self._broker.name)
        self._last_arrival = time.monotonic()
        self.subscribed.set()
        self._answered.set()

    def _refuse(self, what: str) -> None:
        self._refusal = f"the broker at {self._broker.name} refused {what}"
        if self._answered.is_set():
            log.error("%s", self._refusal)
        self._answered.set()

    def _on_disconnect(self, *_: Any) -> None:
        with self._connection_lock:
            self._connection += 1
        if self.subscribed.is_set() and not self._stopping.is_set():
            log.warning("lost the broker at %s; reconnecting", self._broker.name)
        self.subscribed.clear()

    def _on_message(self, _: Client, __: Any, message: MQTTMessage) -> None:
        self._heard_at = self._last_arrival = time.monotonic()
        arrival, size = self._intake.clock(), len(message.payload) + _BYTES_A_MESSAGE
        self.last_message = arrival
        while self._bytes_in - self._bytes_done > _MOST_WAITING_BYTES:
            if not message.qos:
                self._metrics.set_aside.labels("overflow").inc()
            if not message.qos or self._stopping.wait(0.05):
                return
        if self._bytes_in == self._bytes_done:
            self._last_progress = time.monotonic()
        self._bytes_in += size
        self._queue.append(_Delivery(message, arrival, self._connection, size))

    def _write(self) -> None:
        while not self._stopping.is_set():
            batch, found = self._collect()
            if batch and self._commit(found):
                self._last_progress, self._failure = time.monotonic(), ""
                with self._connection_lock, self._client.together():
                    for message, _, connection, size in batch:
                        # After a reconnection the same number may stand for another message.
                        if connection == self._connection:
                            self._client.ack(message.mid, message.qos)
                        self._bytes_done += size

    def _collect(self) -> tuple[list[_Delivery], list[Found]]:
        """What has arrived by the first pause, which may be the broker waiting for us."""
        deadline = time.monotonic() + _LONGEST_LINGER_S
        while time.monotonic() < deadline:
            waiting = len(self._queue)
            time.sleep(0.02 if waiting < _SMALLEST_WINDOW else 0.001)
            if len(self._queue) == waiting:
                break
        batch: list[_Delivery] = []
        found: list[Found] = []
        while self._queue and len(found) < _READINGS_A_COMMIT:
            batch.append(self._queue.popleft())
            found += self._read(batch[-1])
        return batch, found

    def _read(self, delivery: _Delivery) -> list[Found]:
        message = delivery.message
        try:
            read = self._intake.messages.read
            return read(message.topic, bytes(message.payload), delivery.arrival, message.retain)
        except Exception as error:
            log.exception("a message could not be read")
            return [SetAside("mqtt", NO_SOURCE, "malformed", repr(error)[:200])]

    def _commit(self, found: list[Found]) -> bool:
        pause = 0.1
        while True:
            try:
                self._intake.commit(found, None if self._subscriptions.is_shared else self._twins)
            except SQLAlchemyError as error:
                self._failure = "; the store does not take them"
                log.warning("cannot store readings, and will try again: %s", cause(error))
            except Exception:
                log.exception("cannot store readings, and will try again")
            else:
                if times := [item.time for item in found if isinstance(item, Reading)]:
                    self._metrics.ingest_lag.set((self._intake.clock() - max(times)) / SECOND)
                return True
            if self._stopping.wait(pause := min(2 * pause, 1)):
                return False
