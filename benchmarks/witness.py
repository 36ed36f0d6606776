"""The fault benchmark's record of what every outlet offered, for every line."""

import json
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from threading import Thread
from typing import Any, NamedTuple

import httpx
from scada_master import interrogate
from servers import Spanwatch, mqtt_client
from synthetic import BASIS_POINT, POINTS_APART

OUTLETS = "rest", "trolie", "mqtt", "retained", "iec104"
_DETAILED = {"Accept": "application/vnd.trolie.realtime-limits-detailed-snapshot.v1+json"}
_DYNAMIC_AND_GOOD, _POLL_S = (0, 0), 0.25


class Sighting(NamedTuple):
    """A line's dynamic rating on offer. The times are in true seconds."""

    outlet: str
    asked: float
    answered: float
    cycle_ms: int | None  # where the outlet tells it


class Witness:
    """Polls and listens as an EMS, a SCADA master and an MQTT subscriber do."""

    def __init__(self, api: Spanwatch, broker_port: int, iec104_port: int) -> None:
        self._api, self._iec104_port = api, iec104_port
        self.sightings: list[Sighting] = []
        self.alarms: set[tuple[int, str]] = set()
        self.out_of_order = 0
        self._overloads: dict[str, tuple[int, bool]] = {}
        self._latest: dict[str, int] = {}
        self._is_online = False
        self._listeners = [
            mqtt_client(broker_port, "spanwatch/alarms/#", self._on_alarm, persistent=True),
            mqtt_client(broker_port, "spanwatch/ratings/#", self._on_rating),
        ]
        self._latecomer = mqtt_client(broker_port, on_message=self._on_retained)

    def start(self) -> None:
        for poll in (self._rest, self._trolie, self._retained, self._iec104):
            Thread(target=self._keep_polling, args=[poll], daemon=True).start()

    def is_overloaded(self, line: str) -> bool:
        return line in self._overloads and not self._overloads[line][1]

    def _keep_polling(self, poll: Callable[[float], None]) -> None:
        while True:
            time.sleep(_POLL_S)
            with suppress(httpx.HTTPError, OSError):
                poll(time.time())

    def _saw(self, outlet: str, asked: float, basis: str, cycle: str | None = None) -> None:
        if basis == "dynamic":
            self.sightings.append(Sighting(outlet, asked, time.time(), cycle and _ms(cycle)))

    def _get(self, path: str, **options: Any) -> Any:
        return self._api.http.get(path, timeout=2, **options).raise_for_status().json()

    def _rest(self, asked: float) -> None:
        for row in self._get("/api/v1/ratings")["items"]:
            self._saw("rest", asked, row["basis"], row["time"])

    def _trolie(self, asked: float) -> None:
        for limits in self._get("/trolie/limits/realtime-snapshot", headers=_DETAILED)["limits"]:
            self._saw("trolie", asked, limits["additional-data"]["basis"])

    def _iec104(self, asked: float) -> None:
        for address, point in interrogate(self._iec104_port, 2).items():
            if address % POINTS_APART == BASIS_POINT and point == _DYNAMIC_AND_GOOD:
                self._saw("iec104", asked, "dynamic")

    def _retained(self, _: float) -> None:
        """Each subscription brings what is retained, as to someone who has just connected."""
        for topic in ("spanwatch/status", "spanwatch/ratings/#"):
            self._latecomer.subscribe(topic)

    def _on_retained(self, _: Any, __: Any, heard: Any) -> None:
        if heard.topic == "spanwatch/status":
            self._is_online = heard.payload == b"online"
        elif heard.retain and self._is_online:
            state = json.loads(heard.payload)
            self._saw("retained", time.time(), state["rating"]["basis"], state["time"])

    def _on_rating(self, _: Any, __: Any, heard: Any) -> None:
        state = json.loads(heard.payload)
        if not heard.retain and state["valid_until"]:
            self._saw("mqtt", time.time(), state["rating"]["basis"], state["time"])
            # Only a deposed leader could go back in time.
            moment, latest = _ms(state["time"]), self._latest.get(heard.topic, 0)
            self.out_of_order += moment < latest
            self._latest[heard.topic] = max(moment, latest)

    def _on_alarm(self, _: Any, __: Any, heard: Any) -> None:
        alarm = json.loads(heard.payload)
        self.alarms.add((alarm["id"], alarm["state"]))
        if alarm["kind"] == "over_rating":
            news, line = (alarm["id"], alarm["state"] == "cleared"), alarm["line"]
            self._overloads[line] = max(news, self._overloads.get(line, news))


def _ms(text: str) -> int:
    return round(datetime.fromisoformat(text).timestamp() * 1000)
