"""The fault benchmark's numbered traffic."""

import json
import random
import time
from threading import Event, Thread

from servers import mqtt_client
from synthetic import message, weather

UNTIMED = "l0"  # its readings have no time, and are known again by their values
_ROUND_S, _SHARE_RESENT = 0.25, 0.2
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
Sent = tuple[str, str, int, float]


class Feeder(Thread):
    """Some messages are sent twice, as by a logger that missed an acknowledgement."""

    def __init__(self, lines: list[str], *ports: int) -> None:
        super().__init__(daemon=True)
        self._lines, self._clients = lines, [mqtt_client(port) for port in ports]
        self.sent: set[Sent] = set()
        self.untimed: dict[float, float] = {}  # when each value was sent
        self.overloaded: set[str] = set()
        self._stopping, self._rng = Event(), random.Random(5)

    def run(self) -> None:
        rng = self._rng
        while not self._stopping.wait(_ROUND_S):
            self._send("weather", "w0", weather(rng))
            for line in self._lines:
                amps = (2200 if line in self.overloaded else 200) + rng.randint(0, 100)
                self._send("current", line, {"current_a": amps})
            value = round(200 + len(self.untimed) / 1000, 3)
            self.untimed[value] = time.time()
            self._publish(f"current/{UNTIMED}", json.dumps({"current_a": value}).encode())
            for topic in ("weather/w0", "current/l1", "current/nobody", "forecast/w0"):
                payload = rng.choice([*_GARBAGE, b"\xff" + rng.randbytes(50)])
                self._clients[0].publish(f"spanwatch/{topic}", payload, qos=rng.randint(0, 1))

    def finish(self) -> None:
        self._stopping.set()
        self.join()

    def _send(self, feed: str, source: str, values: dict[str, float]) -> None:
        now = time.time_ns() // 10**6
        self.sent |= {(source, field, now, value) for field, value in values.items()}
        for _ in range(1 + (self._rng.random() < _SHARE_RESENT)):
            self._publish(f"{feed}/{source}", message(now, values))

    def _publish(self, topic: str, payload: bytes) -> None:
        for client in self._clients:
            client.publish(f"spanwatch/{topic}", payload, qos=1)
