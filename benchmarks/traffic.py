"""What the scale benchmark sends and asks. Each part runs in a process or thread of its own."""

import http.client
import json
import random
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from threading import Thread
from typing import Any

from servers import LOOPBACK, mqtt_client
from synthetic import AVERAGE_MINUTES, amps, averages, message, stamp, weather

POLLERS = 20
_LATE_MS, _ONE_LATE_IN = 50 * 60_000, 500


def feed(port: int, lines: int, stations: int, interval_s: float) -> None:
    """Every station and line reports once an interval, each at its own moment.

    A station of averages reports once in its period, and one message in 500 is 50 minutes late.
    """
    rng, client, sources = random.Random(2), mqtt_client(port), _sources(lines, stations)
    rng.shuffle(sources)
    began, rounds_an_average = time.time(), round(60 * AVERAGE_MINUTES / interval_s)
    for sent in count():
        turn, (kind, number) = sent // len(sources), sources[sent % len(sources)]
        if (due := began + sent * interval_s / len(sources)) > time.time():
            time.sleep(0.05)
        if kind == "weather" and averages(number) and (turn + number // 10) % rounds_an_average:
            continue
        late_ms = _LATE_MS * (rng.randrange(_ONE_LATE_IN) == 0)
        body = message(int(due * 1000) - late_ms, _values(kind, number, rng))
        client.publish(_topic(kind, number), body, qos=1)


def past_hour(port: int, lines: int, stations: int) -> int:
    """Fill the engine's window with a reading a minute from every feed. Returns how many values."""
    rng, client, now, sent = random.Random(5), mqtt_client(port), int(time.time() * 1000), 0
    for kind, number in _sources(lines, stations):
        every = AVERAGE_MINUTES if kind == "weather" and averages(number) else 1
        items = [
            {"time": stamp(now - minute * 60_000), **_values(kind, number, rng)}
            for minute in range(60, -1, -every)
        ]
        receipt = client.publish(_topic(kind, number), json.dumps(items), qos=1)
        sent += sum(len(item) - 1 for item in items)
    receipt.wait_for_publish(120)
    client.disconnect()
    return sent


def _sources(lines: int, stations: int) -> list[tuple[str, int]]:
    return [("weather", n) for n in range(stations)] + [("current", n) for n in range(lines)]


def _topic(kind: str, number: int) -> str:
    return f"spanwatch/{kind}/{'w' if kind == 'weather' else 'l'}{number}"


def _values(kind: str, number: int, rng: random.Random) -> dict[str, float]:
    return weather(rng) if kind == "weather" else {"current_a": amps(number, rng)}


def weather_forecast(rng: random.Random) -> str:
    hour = int(time.time()) // 3600
    periods = [{"time": stamp((hour + n) * 3_600_000), **weather(rng)} for n in range(250)]
    return json.dumps({"periods": periods})


def poll(port: int, path: str, seconds: int) -> list[float]:
    """Each answer's time, from when it was due, for clients that each ask once a second."""
    began, rng = time.monotonic(), random.Random(3)

    def client(phase: float) -> list[float]:
        connection, times = http.client.HTTPConnection(LOOPBACK, port), []
        for second in range(seconds):
            due = began + phase + second
            time.sleep(max(due - time.monotonic(), 0))
            connection.request("GET", path, headers={"Accept-Encoding": "gzip"})
            reply = connection.getresponse()
            assert reply.read() and reply.status == 200
            times.append(time.monotonic() - due)
        return times

    with ThreadPoolExecutor(POLLERS) as pool:
        phases = [rng.random() for _ in range(POLLERS)]
        return [each for times in pool.map(client, phases) for each in times]


def flood_packets(prefix: str, messages: int, lines: int) -> bytes:
    """QoS 1 publications, encoded beforehand so that the publisher is not what is measured."""
    packets, first = [], int(time.time() * 1000) - messages // lines * 100
    for n in range(messages):
        topic = f"{prefix}/current/l{n % lines}".encode()
        payload = message(first + n // lines * 100, {"current_a": 300 + n % 97})
        body = len(topic).to_bytes(2) + topic + (n % 65535 + 1).to_bytes(2) + payload
        packets.append(bytes([0x32, len(body)]) + body)
    return b"".join(packets)


def flood(port: int, packets: bytes, messages: int) -> None:
    with socket.create_connection((LOOPBACK, port)) as connection:
        connection.sendall(b"\x10\x11\x00\x04MQTT\x04\x02\x00\x00\x00\x05flood")
        Thread(target=connection.sendall, args=[packets], daemon=True).start()
        connection.makefile("rb").read(4 * (messages + 1))  # every acknowledgement


def bare_subscriber(port: int, messages: int, ready: Any, done: Any) -> None:
    received = count(1)
    mqtt_client(port, "bare/#", lambda *_: next(received) == messages and done.set())
    ready.set()
    done.wait()
