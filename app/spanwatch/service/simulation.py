"""The demo's feeds: a past put into the store, and a present published over MQTT."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event, Thread

from spanwatch.feeds.readings import Reading, SetAside
from spanwatch.service.runtime import Service
from spanwatch.studies.simulator import Simulator
from spanwatch.times import HOUR, MINUTE

HISTORY_HOURS = 12


def simulate_history(service: Service) -> None:
    simulator, now = Simulator(service.network), service.clock()
    found: list[Reading | SetAside] = []
    for time in range(now // MINUTE * MINUTE - HISTORY_HOURS * HOUR, now, MINUTE):
        for feed, source, payload in simulator.messages(time):
            found += service.intake.reader.read(feed, source, payload, now)
    service.intake.commit(found)
    service.run_cycles()


@contextmanager
def simulated_feeds(service: Service) -> Iterator[None]:
    simulator, stopping = Simulator(service.network), Event()
    client, prefix = service.broker.client("simulator"), service.settings.mqtt_prefix

    def publish() -> None:
        while not stopping.wait(service.settings.interval_s):
            for feed, source, payload in simulator.messages(service.clock()):
                client.publish(f"{prefix}/{feed}/{source}", json.dumps(payload), qos=1)

    thread = Thread(target=publish, name="simulator", daemon=True)
    client.loop_start()
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()
        client.disconnect()
        client.loop_stop()
