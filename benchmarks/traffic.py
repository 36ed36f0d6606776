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
from synthetic import message, stamp, weather

POLLERS = 20


def feed(port: int, lines: int, stations: int, interval_s: float) -> None:
    """Every station and line reports once an interval, each at its own moment."""
    rng, client = random.Random(2), mqtt_client(port)
    topics = [f"spanwatch/weather/w{n}" for n in range(stations)]
    topics += [f"spanwatch/current/l{n}" for n in range(lines)]
    rng.shuffle(topics)
    began = time.time()
    for sent in count():
        due, topic = began + sent * interval_s / len(topics), topics[sent % len(topics)]
        if due > time.time():
            time.sleep(0.05)
        values = weather(rng) if "weather" in topic else {"current_a": rng.randint(250, 400)}
        client.publish(topic, message(int(due * 1000), values), qos=1)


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
