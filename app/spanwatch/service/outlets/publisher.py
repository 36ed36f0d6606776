"""A region's ratings, alarms and status to MQTT.

Every engine of a region uses one client id, so the broker cuts a deposed leader off when its
successor connects. A connection is used only if the leader_lock was still held after it was made.
"""

import logging
from collections.abc import Iterable
from threading import Event, Thread

from pydantic_core import to_json
from sqlalchemy.exc import SQLAlchemyError

from spanwatch.base.times import HOUR
from spanwatch.engine.alarms.kinds import SERVICE
from spanwatch.engine.rating.overrides import Override
from spanwatch.grid.network import Network
from spanwatch.service.bulk_client import BulkClient
from spanwatch.service.process import Process
from spanwatch.store import alarms
from spanwatch.store.database import cause
from spanwatch.store.leadership import LeaderLock
from spanwatch.store.ratings import Published
from spanwatch.views.served import is_current, served
from spanwatch.views.states import fields_of

_OUTBOX_PAGE = 200
_ACKNOWLEDGEMENT_S = 3
# What is left retained at a stop obeys the overrides that begin within this time.
_LAST_WORD_STANDS_FOR = 24 * HOUR
log = logging.getLogger(__name__)


class Publisher:
    def __init__(self, region: str, leader_lock: LeaderLock, process: Process) -> None:
        self._region, self._leader_lock, self._broker = region, leader_lock, process.broker
        self._database, self._clock = process.database, process.clock
        self._prefix = process.settings.mqtt_prefix
        self._status = f"status/{region}" if region else "status"
        self._latest: tuple[Network, list[Published]] | None = None
        self._orders: list[Override] = []
        self._shown: object = None  # all that the retained ratings depend on
        self._wake, self._stopping, self._outbox_due = Event(), Event(), Event()
        self._ratings_sent = Event()
        self._ratings_sent.set()
        self._reconnected = self._wanted = False
        self._thread = Thread(target=self._run, name="publisher", daemon=True)
        self._client: BulkClient | None = None

    def start(self) -> None:
        self._thread.start()

    def set_leading(self, leading: bool) -> None:
        """Not called while the store is away: the last leader then withdraws its own ratings."""
        if leading != self._wanted:
            self._wanted = leading
            self._wake.set()

    def announce(self, network: Network, latest: list[Published]) -> None:
        """A cycle has been committed."""
        self._latest = network, latest
        if self._client:
            self._ratings_sent.clear()
        self.alarms_changed()

    def inherit(self, network: Network, latest: list[Published]) -> None:
        """Take over the ratings that an earlier leader left retained, until there is a cycle."""
        if self._latest is None:
            self._latest = network, latest
            self._wake.set()

    def await_ratings(self) -> None:
        """Wait a little for the latest ratings to be sent, which other work would slow."""
        self._ratings_sent.wait(1)

    def obey(self, orders: list[Override]) -> None:
        """The overrides in force or to come. They are kept, as the store may be away later."""
        if orders != self._orders:
            self._orders = orders
            self._wake.set()

    def alarms_changed(self) -> None:
        self._outbox_due.set()
        self._wake.set()

    def stop(self) -> None:
        """Leave no dynamic rating retained for a subscriber to take as current."""
        self._stopping.set()
        self._wake.set()
        if self._thread.is_alive():
            self._thread.join(_ACKNOWLEDGEMENT_S)
        if self._client and self._client.is_connected():
            if self._latest:
                network, latest = self._latest
                self._latest = network, [each._replace(valid_until=None) for each in latest]
            self._publish_ratings(self._client, _LAST_WORD_STANDS_FOR)
            self._deliver([(self._status, "offline")])
        self._hang_up()

    def _connected(self) -> BulkClient | None:
        if self._client and not (self._wanted and self._client.is_connected()):
            self._hang_up()
        if not self._wanted:
            self._latest = None
        elif self._client is None and self._leader_lock.is_held():
            self._dial()
        return self._client

    def _dial(self) -> None:
        name, answered = f"out-{self._region}" if self._region else "out", Event()
        client = self._broker.client(name, redial=False)
        client.will_set(f"{self._prefix}/{self._status}", "offline", qos=1, retain=True)
        client.on_connect = lambda *_: answered.set()
        try:
            client.reconnect()
        except OSError as error:
            log.debug("cannot reach the broker: %s", error)
            return
        client.loop_start()
        if (
            answered.wait(_ACKNOWLEDGEMENT_S)
            and client.is_connected()
            and self._leader_lock.is_held()
        ):
            client.publish(f"{self._prefix}/{self._status}", "online", qos=1, retain=True)
            self._client, self._shown, self._reconnected = client, None, True
            self._outbox_due.set()
        else:
            client.disconnect()
            client.loop_stop()

    def _hang_up(self) -> None:
        client, self._client = self._client, None
        if client:
            client.disconnect()
            client.loop_stop()

    def _run(self) -> None:
        while True:
            self._wake.wait(1)
            self._wake.clear()
            if self._stopping.is_set():
                return
            try:
                if client := self._connected():
                    self._publish_ratings(client)
                self._ratings_sent.set()
                if client:
                    self._publish_alarms()
            except SQLAlchemyError as error:
                log.warning("cannot read the outbox, and will try again: %s", cause(error))
            except Exception:
                log.exception("publishing failed, and will be tried again")

    def _publish_ratings(self, client: BulkClient, standing_for: int = 0) -> None:
        """At QoS 0: a rating that waited in a queue would arrive out of date."""
        if self._latest is None:
            return
        (network, latest), now = self._latest, self._clock()
        orders = [o for o in self._orders if o.start <= now + standing_for and now < o.end]
        showing = latest[0].row.time, is_current(network, latest[0], now), orders
        if showing != self._shown:
            self._shown = showing
            with client.together():
                for published in latest:
                    line = published.row.line
                    state = served(network, line, published, now, orders, standing_for)
                    topic = f"{self._prefix}/ratings/{line}"
                    client.publish(topic, to_json(fields_of(state)), retain=True)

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
                page = alarms.unsent(connection, self._region, _OUTBOX_PAGE)
            if not page:
                break
            messages = [(row.topic, row.payload) for row in page]
            if not self._deliver(messages):
                return False
            sent.update(messages)
            with self._database.writing() as connection:
                alarms.mark_sent(connection, [row.id for row in page])
        if self._reconnected and self._latest:
            # A broker that restarted may have forgotten what was retained.
            with self._database.reading() as connection:
                active = [
                    alarms.message(number, event)
                    for number, event in alarms.active(connection).items()
                    if event.line in self._latest[0].line_index or event.line == SERVICE
                ]
                if alarms.unsent(connection, self._region, 1):
                    return False
            if not self._deliver(message for message in active if message not in sent):
                return False
            self._reconnected = False
        return True

    def _deliver(self, messages: Iterable[tuple[str, str]]) -> bool:
        """Publish in order, retained, at QoS 1. True once the broker has acknowledged them all."""
        if (client := self._client) is None:
            return False
        receipts = [
            client.publish(f"{self._prefix}/{topic}", payload, qos=1, retain=True)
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
