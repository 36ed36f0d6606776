"""Real brokers, MQTT clients and service processes for tests."""

import getpass
import json
import os
import subprocess
from contextlib import suppress
from datetime import datetime
from uuid import uuid4

import httpx
import pytest
from paho.mqtt.client import CallbackAPIVersion, Client

from tests.resources import ROOT, SPANWATCH, free_port, is_listening, program, until


def ms(text):
    return round(datetime.fromisoformat(text).timestamp() * 1000)


class Clock:
    def __init__(self, text="2026-07-15T12:00:00Z"):
        self.now = ms(text)

    def __call__(self):
        return self.now


class Peer:
    """An MQTT client that publishes JSON and collects what it subscribed to."""

    def __init__(self, port, *topics, user=None, name=None, ca=None):
        self.messages = []
        self.client = Client(
            CallbackAPIVersion.VERSION2, name or uuid4().hex, clean_session=not name
        )
        self.client.on_message = lambda _, __, message: self.messages.append(message)
        self.client.max_inflight_messages_set(500)
        granted = []
        self.client.on_subscribe = lambda *_: granted.append(True)
        if user:
            self.client.username_pw_set(user, f"{user} secret")
        if ca:
            self.client.tls_set(ca)
        self.client.connect("127.0.0.1", port)
        self.client.loop_start()
        until(self.client.is_connected)
        if topics:
            self.client.subscribe([(topic, 1) for topic in topics])
            until(lambda: granted)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()

    def send(self, topic, *payloads, retain=False):
        encoded = [p if isinstance(p, bytes) else json.dumps(p) for p in payloads]
        for receipt in [self.client.publish(topic, p, qos=1, retain=retain) for p in encoded]:
            receipt.wait_for_publish(20)
            assert receipt.is_published()

    def texts(self, part):
        return [m.payload.decode() for m in list(self.messages) if part in m.topic]

    def received(self, part):
        return [json.loads(text) for text in self.texts(part) if text]


def shared_broker_prefix(stack, *sessions):
    """A topic prefix on the machine's Mosquitto, whose sessions and messages go afterwards."""
    if not is_listening(1883):
        pytest.skip("no MQTT broker listens on 127.0.0.1:1883")
    prefix = f"test-{uuid4().hex}"

    @stack.callback
    def tidy():
        for session in ("in", *sessions):
            client = Client(CallbackAPIVersion.VERSION2, f"{prefix}-{session}")
            client.connect("127.0.0.1")
            client.loop(1)
            client.disconnect()
        with Peer(1883, f"{prefix}/#") as peer:
            peer.send(f"{prefix}/end", b"end")
            until(lambda: peer.texts("/end"))
            for topic in {message.topic for message in list(peer.messages)}:
                peer.send(topic, b"", retain=True)

    return prefix


class Mosquitto:
    """A broker of the test's own, on the configuration that the compose file mounts."""

    def __init__(self, folder, more=""):
        self.binary, self.port, self.folder = program("mosquitto"), free_port(), folder
        source = ROOT / "config/mosquitto"
        text = (source / "mosquitto.conf").read_text().replace("/mosquitto/config", str(source))
        text = text.replace("/mosquitto/data", str(folder))
        text = text.replace("listener 1883", f"listener {self.port} 127.0.0.1\n{more}")
        (folder / "mosquitto.conf").write_text(f"user {getpass.getuser()}\n{text}")
        users = {
            "SERVICE": "spanwatch",
            "WEATHER": "weather",
            "SCADA": "scada",
            "SUBSCRIBER": "subscriber",
        }
        secrets = {f"MQTT_{role}_PASSWORD": f"{user} secret" for role, user in users.items()}
        subprocess.run(
            ["sh", source / "accounts.sh", folder / "passwords"],
            env=os.environ | secrets,
            check=True,
        )
        self.url = f"mqtt://spanwatch:spanwatch%20secret@127.0.0.1:{self.port}"

    def __enter__(self):
        command = [self.binary, "-c", self.folder / "mosquitto.conf"]
        self.process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        until(lambda: is_listening(self.port))
        return self

    def __exit__(self, *_):
        self.process.terminate()
        self.process.wait()


class Served:
    """`spanwatch serve` as a user starts it."""

    def __init__(self, folder, *flags, **environment):
        self.port, self.log = free_port(), folder / "serve.log"
        self.command = [SPANWATCH, "serve", "--grid", "grid.yaml", "--http-port", self.port, *flags]
        self.options = {
            "cwd": folder,
            "env": os.environ | {"SPANWATCH_INTERVAL_S": "0.5"} | environment,
        }
        self.http = httpx.Client(base_url=f"http://127.0.0.1:{self.port}", trust_env=False)

    def __enter__(self):
        with self.log.open("a") as log:
            self.process = subprocess.Popen([*map(str, self.command)], stderr=log, **self.options)
        until(self._ready)
        return self

    def __exit__(self, *_):
        self.process.terminate()
        self.process.wait(20)

    def _ready(self):
        assert self.process.poll() is None, self.log.read_text()
        with suppress(httpx.TransportError):
            return self.http.get("/readyz").status_code == 200

    def get(self, path, **params):
        return self.http.get(f"/api/v1/{path}", params=params).raise_for_status().json()
