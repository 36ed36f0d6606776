"""Ingest on real brokers: Mosquitto, RabbitMQ's MQTT plugin and the embedded one."""

import os
import resource
import signal
import socket
import subprocess
import time
from pathlib import Path

import pytest
from paho.mqtt.client import CallbackAPIVersion, Client, MQTTv5, MQTTv31
from sqlalchemy import text

from spanwatch.base.times import to_text
from spanwatch.feeds.messages.reader import MessageReader
from spanwatch.service.bulk_client import BulkClient
from spanwatch.service.clock import system_clock
from tests import grids
from tests.resources import free_port, is_listening, until
from tests.service.rig import Mosquitto, Peer

TOPIC = "spanwatch/current/north-1"


@pytest.fixture
def mosquitto(tmp_path, stack):
    return stack.enter_context(Mosquitto(tmp_path))


@pytest.fixture
def ingest(make_bench, postgres_url):
    def start(url, instance="1", network=None, **settings):
        settings |= {"role": "ingest", "mqtt_url": url, "instance": instance}
        bench = make_bench(postgres_url, network, system_clock, **settings)
        bench.stack.enter_context(bench.service)
        until(bench.service.ingest.subscribed.is_set)
        return bench

    return start


def stored(bench):
    with bench.service.database.reading() as connection:
        return list(connection.scalars(text("SELECT value FROM readings ORDER BY time_ms")))


def send_and_settle(port, benches, *amps, user="scada"):
    """Untimed loads, so that one that came twice would be stored twice; and then a last one."""
    with Peer(port, user=user) as peer:
        peer.send(TOPIC, *({"current_a": each} for each in (*amps, 1)))
    until(lambda: 1 in stored(benches[0]) and all(b.service.ingest.is_idle for b in benches))
    return stored(benches[0])[:-1]


def test_by_default_a_broker_s_restart_loses_no_reading(mosquitto, ingest):
    bench = ingest(mosquitto.url)
    mosquitto.__exit__()
    until(lambda: "not subscribed" in bench.http.get("/readyz").text)
    # It is held off until the readings have been sent.
    with bench.service.ingest._subscriptions._lock:
        mosquitto.__enter__()
        with Peer(mosquitto.port, user="scada") as peer:
            start = system_clock() - 100
            peer.send(TOPIC, *({"time": to_text(start + n), "current_a": n} for n in range(50)))
    until(lambda: stored(bench) == [*range(50)])


def test_two_processes_that_each_take_an_untimed_reading_store_it_once(mosquitto, ingest):
    both = [ingest(mosquitto.url, name) for name in "12"]
    amps = [500, 500, 500, 510, 500, *range(600, 620)]
    assert send_and_settle(mosquitto.port, both, *amps) == amps


@pytest.mark.parametrize("before", [{"mqtt_shared": False}, {"mqtt_shared": True}, {"feed": "#"}])
def test_a_session_s_earlier_subscriptions_are_dropped(mosquitto, ingest, before):
    feeds = [{"topic": "spanwatch/+/north-1", "line": "north-1"}] * ("feed" in before)
    was_shared = before.get("mqtt_shared", False)
    ingest(
        mosquitto.url, network=grids.network(feeds=feeds), mqtt_shared=was_shared
    ).service.__exit__()
    bench = ingest(mosquitto.url, mqtt_shared=not was_shared)
    assert send_and_settle(mosquitto.port, [bench], *range(500, 520)) == [*range(500, 520)]


def test_a_filter_that_another_covers_is_not_subscribed_to():
    topics = "s/weather/hill", "a/+/c", "a/b/c", "a/+", "a/b/#", "+/x", "$SYS/x"
    feeds = [{"topic": topic, "station": "hill"} for topic in topics]
    own = {t for t in MessageReader(grids.network(feeds=feeds), "s").topics if t in topics}
    assert own == {"a/+/c", "a/+", "a/b/#", "+/x", "$SYS/x"}


def test_many_topics_are_asked_for_eight_at_a_time(mosquitto, ingest, monkeypatch):
    sizes, subscribe = [], Client.subscribe
    monkeypatch.setattr(Client, "subscribe", lambda c, t: sizes.append(len(t)) or subscribe(c, t))
    feeds = [{"topic": f"site/{n}", "station": "hill"} for n in range(15)]
    ingest(mosquitto.url, network=grids.network(feeds=feeds))
    assert sizes == [8, 8, 3]


def test_an_ingest_process_that_hears_nothing_is_not_ready(mosquitto, ingest):
    network = grids.network(quality={"stale_after_minutes": 0.02})
    bench = ingest(mosquitto.url, network=network, mqtt_prefix="not/in/the/access/list")
    until(lambda: "has sent nothing" in bench.http.get("/readyz").text)
    assert bench.http.get("/readyz").status_code == 503


def test_with_over_a_thousand_files_open_it_reconnects(mosquitto, ingest, stack):
    bench, limits = ingest(mosquitto.url), resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(limits[0], 2000), limits[1]))
    mosquitto.__exit__()
    until(lambda: not bench.service.ingest.subscribed.is_set())
    for _ in range(1100):
        stack.callback(os.close, os.open(os.devnull, os.O_RDONLY))
    mosquitto.__enter__()
    until(bench.service.ingest.subscribed.is_set)


@pytest.mark.parametrize(
    ("version", "answer"), [(MQTTv31, "Success"), (MQTTv5, "Unsupported protocol version")]
)
def test_the_embedded_broker_takes_mqtt_3_1_and_says_why_not_5(
    make_bench, sqlite_url, caplog, version, answer
):
    bench, answers = make_bench(sqlite_url, mqtt_port=(port := free_port())).start(), []
    client = Client(CallbackAPIVersion.VERSION2, "logger", protocol=version)
    client.on_connect = lambda *given: answers.append(str(given[3]))
    client.connect("127.0.0.1", port)
    until(lambda: client.loop(0.05) < 0 or answers)
    assert (answers, "MQTT 5 is refused" in caplog.text) == ([answer], version == MQTTv5)
    if version == MQTTv31:
        client.publish(TOPIC, '{"current_a": 640}')
        until(lambda: stored(bench) == [640])


@pytest.fixture
def rabbitmq(tmp_path, stack):
    """A node of the test's own, with nothing but the MQTT plugin listening."""
    server, port = Path("/usr/lib/rabbitmq/bin/rabbitmq-server"), free_port()
    if not server.exists():
        pytest.skip("RabbitMQ is not installed")
    (tmp_path / "plugins").write_text("[rabbitmq_mqtt].")
    (tmp_path / "rabbitmq.conf").write_text(
        f"listeners.tcp = none\nmqtt.listeners.tcp.1 = 127.0.0.1:{port}\n"
        "distribution.listener.interface = 127.0.0.1\n"
    )
    own = {
        "NODENAME": "test@localhost",
        "DIST_PORT": free_port(),
        "CONFIG_FILE": tmp_path / "rabbitmq.conf",
        "ENABLED_PLUGINS_FILE": tmp_path / "plugins",
        "MNESIA_BASE": tmp_path,
        "LOG_BASE": tmp_path,
        "SERVER_ADDITIONAL_ERL_ARGS": "+S 1 +sbwt none -start_epmd false",
    }
    environment = os.environ | {f"RABBITMQ_{name}": str(value) for name, value in own.items()}
    environment |= {"HOME": str(tmp_path), "ERL_EPMD_PORT": str(mapper := free_port())}
    for command, listens_on in ((["epmd", "-address", "127.0.0.1"], mapper), ([server], port)):
        process = subprocess.Popen(
            command, env=environment, stdout=subprocess.DEVNULL, start_new_session=True
        )
        stack.enter_context(process)
        stack.callback(os.killpg, process.pid, signal.SIGKILL)
        until(lambda listens_on=listens_on: is_listening(listens_on), 120)
    return port


@pytest.mark.slow
def test_on_rabbitmq_a_share_that_gets_nothing_is_given_up_and_the_queue_is_kept(
    rabbitmq, ingest, caplog
):
    url = f"mqtt://127.0.0.1:{rabbitmq}"
    bench = ingest(url, mqtt_shared=True)
    assert "sends nothing to a shared subscription" in caplog.text
    assert send_and_settle(rabbitmq, [bench], 500, 510, user=None) == [500, 510]
    bench.service.__exit__()
    with Peer(rabbitmq) as peer:
        peer.send(TOPIC, {"time": to_text(system_clock()), "current_a": 700})
    bench = ingest(url)
    until(lambda: stored(bench) == [500, 510, 1, 700])


def test_a_backlog_without_a_pause_does_not_keep_the_client_from_answering(stack):
    """The broker hangs up on a client that writes nothing, and delivers the backlog again."""
    ours, brokers = (stack.enter_context(end) for end in socket.socketpair())
    client = BulkClient(CallbackAPIVersion.VERSION2)
    client._sock, received = ours, []
    ours.setblocking(False)
    client.on_message = lambda *_: received.append(time.sleep(0.001))
    brokers.sendall(b"\x30\x05\x00\x01tab" * 2000)
    client.loop_read()
    assert 0 < len(received) < 2000
    until(lambda: client.loop(0) or len(received) == 2000)
    assert len(received) == 2000
