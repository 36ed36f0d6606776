"""The fault benchmark's numbered traffic, and its record of what the service gave back."""

import json
import random
import time
from contextlib import suppress
from datetime import datetime
from threading import Event, Thread
from typing import Any

import httpx
from paho.mqtt.client import Client
from servers import Spanwatch, mqtt_client
from synthetic import message, weather

_ROUND_S = 0.25
_GARBAGE = (
    b"{",
    b"null",
    b"[" * 5000,
    b'{"current_a": NaN, "wind_speed_ms": "\\u0000"}',
    b'{"current_a": -1e99, "wind_speed_ms": 1e99}',
    b'{"time": "9999-01-01T00:00:00Z", "current_a": 1}',
    b'{"time": "\\ud800", "\\u0000": {}}',
    b"x" * 200_000,
)


class Feeder(Thread):
    """Each reading has a time of its own, by which it is known again in the store."""

    def __init__(self, lines: int, *ports: int) -> None:
        super().__init__(daemon=True)
        self._lines, self._clients = lines, [mqtt_client(port) for port in ports]
        self.sent: set[tuple[str, str, int, float]] = set()
        self.overloaded: set[str] = set()
        self._stopping = Event()

    def run(self) -> None:
        rng = random.Random(5)
        while not self._stopping.wait(_ROUND_S):
            self._send("weather", "w0", weather(rng))
            for line in (f"l{n}" for n in range(self._lines)):
                amps = (2200 if line in self.overloaded else 200) + rng.randint(0, 100)
                self._send("current", line, {"current_a": amps})
            for topic in ("weather/w0", "current/l0", "current/nobody", "forecast/w0"):
                payload = rng.choice([*_GARBAGE, b"\xff" + rng.randbytes(50)])
                self._clients[0].publish(f"spanwatch/{topic}", payload, qos=rng.randint(0, 1))

    def finish(self) -> None:
        self._stopping.set()
        self.join()

    def _send(self, feed: str, source: str, values: dict[str, float]) -> None:
        now = time.time_ns() // 10**6
        self.sent |= {(source, field, now, value) for field, value in values.items()}
        for client in self._clients:
            client.publish(f"spanwatch/{feed}/{source}", message(now, values), qos=1)


class Witness(Thread):
    """Polls REST and listens on MQTT, as an EMS and an alarm subscriber do."""

    def __init__(self, api: Spanwatch, port: int, validity_s: float) -> None:
        super().__init__(daemon=True)
        self._api, self._validity_s = api, validity_s
        self.alarms: set[tuple[int, str]] = set()
        self.overloads: set[tuple[str, str]] = set()
        self.stale = self.fresh = 0
        self._first_seen: dict[str, float] = {}
        self._latest_heard = ""
        self._clients: list[Client] = [
            mqtt_client(port, "spanwatch/alarms/#", self._on_alarm, persistent=True),
            mqtt_client(port, "spanwatch/ratings/l0", self._on_rating),
        ]

    def run(self) -> None:
        while True:
            time.sleep(0.1)
            asked = time.time()
            with suppress(httpx.HTTPError):
                reply = self._api.http.get("/api/v1/ratings", timeout=1).raise_for_status()
                row = reply.json()["items"][0]
                self._judge(row["basis"], row, asked)

    def _judge(self, basis: str, state: dict[str, Any], asked: float) -> None:
        """Also by how long it has been on offer, which a wrong clock cannot hide."""
        if basis == "dynamic":
            since = self._first_seen.setdefault(state["time"], time.time())
            expires = datetime.fromisoformat(state["valid_until"]).timestamp()
            is_stale = asked > min(expires, since + self._validity_s)
            self.stale, self.fresh = self.stale + is_stale, self.fresh + (not is_stale)

    def _on_rating(self, _: Any, __: Any, heard: Any) -> None:
        state = json.loads(heard.payload)
        if not heard.retain:
            self._judge(state["rating"]["basis"], state, time.time())
            # Only a deposed leader could go back in time.
            moment = datetime.fromisoformat(state["time"]).isoformat(timespec="milliseconds")
            self.stale += bool(state["valid_until"]) and moment < self._latest_heard
            self._latest_heard = (
                max(moment, self._latest_heard) if state["valid_until"] else self._latest_heard
            )

    def _on_alarm(self, _: Any, __: Any, heard: Any) -> None:
        alarm = json.loads(heard.payload)
        self.alarms.add((alarm["id"], alarm["state"]))
        if alarm["kind"] == "over_rating":
            self.overloads.add((alarm["line"], alarm["state"]))
