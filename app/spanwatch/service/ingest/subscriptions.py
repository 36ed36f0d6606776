"""What a persistent session is subscribed to, which outlives the process and its settings."""

import json
import logging
from threading import RLock

from paho.mqtt.client import Client
from paho.mqtt.reasoncodes import ReasonCode

from spanwatch.base.arrays import blocks
from spanwatch.service.ingest.intake import Intake
from spanwatch.service.mqtt import BrokerAddress
from spanwatch.service.settings import Settings
from spanwatch.store import snapshots

# AWS IoT takes no more in one request.
_FILTERS_A_REQUEST = 8
log = logging.getLogger(__name__)


class Subscriptions:
    def __init__(
        self,
        client: Client,
        session: str,
        broker: BrokerAddress,
        settings: Settings,
        intake: Intake,
    ) -> None:
        self._client, self._broker, self._intake = client, broker, intake
        self._record = f"subscriptions/{session}"
        self._share = f"$share/{settings.mqtt_prefix.replace('/', '-')}/"
        self.is_shared = settings.mqtt_shared and settings.role == "ingest"
        self._is_tried = False
        self._held: set[str] = set()  # on this connection
        self._earlier: set[str] = set()  # any that the session may have had, without the share
        self._asked: dict[int, list[str]] = {}
        self._lock = RLock()

    @property
    def are_granted(self) -> bool:
        return not self._asked

    def recall(self) -> None:
        with self._intake.database.reading() as connection:
            saved = snapshots.load(connection, self._record)
        self._earlier = set(json.loads(saved[1])) if saved else set()
        self.remember()

    def remember(self) -> None:
        self._earlier |= self._intake.messages.topics
        with self._intake.database.writing() as connection:
            snapshots.keep(connection, self._record, 0, json.dumps([*self._earlier]).encode())

    def renew(self, has_session: bool) -> None:
        """After each connection. What the session has beyond our wants would come twice."""
        if self.is_shared and not self._is_tried:
            self._try_sharing()
        with self._lock:
            self._held, self._asked = set(), {}
            self.follow_grid()
            if has_session:
                self._drop({*self._earlier, *(self._share + t for t in self._earlier)} - self._held)

    def follow_grid(self) -> None:
        """Subscribe to what the grid in force needs, and to nothing else."""
        with self._lock:
            share, held = self._share * self.is_shared, self._held
            self._held = {share + topic for topic in self._intake.messages.topics}
            added = sorted(self._held - held)
            for block in blocks(len(added), _FILTERS_A_REQUEST):
                _, request = self._client.subscribe([(topic, 1) for topic in added[block]])
                if request is not None:
                    self._asked[request] = added[block]
            self._drop(held - self._held)

    def answered(self, request: int, reasons: list[ReasonCode]) -> list[str]:
        """The topics that were refused, which stay unanswered."""
        with self._lock:
            topics = self._asked.get(request, [])
            refused = [t for t, reason in zip(topics, reasons, strict=False) if reason.is_failure]
            if not refused:
                self._asked.pop(request, None)
            return refused

    def _drop(self, topics: set[str]) -> None:
        for block in blocks(len(topics), _FILTERS_A_REQUEST):
            self._client.unsubscribe(sorted(topics)[block])

    def _try_sharing(self) -> None:
        self._is_tried, name = True, self._broker.name
        if (works := self._broker.delivers_shares()) is False:
            self.is_shared = False
            log.warning("%s sends nothing to a shared subscription; taking every message", name)
        else:
            doubt = "" if works else "; its access list does not let us try whether sharing works"
            log.warning("a share of the feeds may lose readings when %s restarts%s", name, doubt)
