"""The demo's feeds: a past put into the store, and a present published over MQTT."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event, Thread

from spanwatch.base.times import HOUR, MINUTE
from spanwatch.feeds.forecasts.vendor import read_forecast_message
from spanwatch.feeds.messages.reader import Found
from spanwatch.service.clock import system_clock
from spanwatch.service.runtime import Service
from spanwatch.studies.simulator import Simulator

HISTORY_HOURS = 12


class RewoundClock:
    """The system's, unless it has been set to a moment in the past."""

    past: int | None = None

    def __call__(self) -> int:
        return self.past or system_clock()


def simulate_history(service: Service, clock: RewoundClock) -> None:
    """Hour by hour, so that forecasts are issued and scored on the way."""
    simulator, now = Simulator(service.network), system_clock()
    start = now // MINUTE * MINUTE - HISTORY_HOURS * HOUR
    found: list[Found] = []
    for point, forecast in simulator.forecasts(start).items():
        found += read_forecast_message(
            service.network, point, json.dumps(forecast).encode(), start, False
        )
    for time in range(start, now, MINUTE):
        for feed, source, payload in simulator.messages(time):
            found += service.intake.reader.read(feed, source, payload, now)
        if not time % HOUR or time + MINUTE >= now:
            clock.past = time
            service.intake.commit(found)
            service.scheduler.run_cycles()
            service.scheduler.forecasts.run()
            found = []
    clock.past = None
    service.scheduler.run_cycles()


@contextmanager
def simulated_feeds(service: Service) -> Iterator[None]:
    simulator, stopping = Simulator(service.network), Event()
    client, prefix = service.broker.client("simulator"), service.settings.mqtt_prefix

    def publish() -> None:
        forecast_hour = service.clock() // HOUR
        while not stopping.wait(service.settings.interval_s):
            if forecast_hour != (forecast_hour := service.clock() // HOUR):
                for point, forecast in simulator.forecasts(service.clock()).items():
                    client.publish(f"{prefix}/forecast/{point}", json.dumps(forecast), qos=1)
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
