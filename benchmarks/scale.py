"""The real service on a national grid, over its own Mosquitto and PostgreSQL."""

import argparse
import json
import multiprocessing
import random
import sys
import time
from contextlib import ExitStack
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from statistics import median, quantiles
from typing import Any, NamedTuple

import made_up_past
import psycopg
import traffic
from servers import Mosquitto, Postgres, Spanwatch, mqtt_client, require, started, until, workspace
from synthetic import stamp, write_grid

from spanwatch.base.times import DAY, HOUR

LINES, SPANS_A_LINE, STATIONS = 2000, 50, 500
INTERVAL_S, POLL_S, FLOOD, LONGEST_CYCLE_S = 10, 30, 100_000, 600
# With this many lines in between, no two of a line's rows share a page, as in a full table.
NEIGHBOURS, DAYS = 40, 90
TROLIE = "/trolie/limits/realtime-snapshot"
SPAWN = multiprocessing.get_context("spawn")


class Backlog(NamedTuple):
    seconds: float  # from its first message until a cycle that has all of it is committed
    unrated_s: float  # for which a subscriber had no valid rating


class Deployment:
    def __init__(
        self,
        folder: Path,
        stack: ExitStack,
        times: int = 1,
        interval_s: int = INTERVAL_S,
        surveys: bool = False,
    ) -> None:
        folder.mkdir(exist_ok=True)
        self.folder, self.stack = folder, stack
        self.lines, self.stations, self.interval_s = times * LINES, times * STATIONS, interval_s
        write_grid(
            folder / "grid.yaml",
            self.lines,
            SPANS_A_LINE,
            self.stations,
            cables=True,
            surveys=surveys,
        )
        self.broker = started(stack, Mosquitto(folder))
        self.database = started(stack, Postgres(folder))
        self.sql = stack.enter_context(psycopg.connect(self.database.url, autocommit=True))
        self.cycles: list[float] = []
        self._last_due = 0.0
        self._validities: list[tuple[float, float]] = []  # when each was heard, and its end
        listener = mqtt_client(
            self.broker.port, f"spanwatch/ratings/l{self.lines - 1}", self._heard
        )
        stack.callback(listener.disconnect)

    def _heard(self, _: Any, __: Any, message: Any) -> None:
        """A cycle lasts from when it is due until a subscriber has the last line's rating."""
        state = json.loads(message.payload)
        due = datetime.fromisoformat(state["time"]).timestamp()
        if state["valid_until"]:
            expiry = datetime.fromisoformat(state["valid_until"]).timestamp()
            self._validities.append((time.time(), expiry))
        if state["valid_until"] and due % self.interval_s == 0 and due > self._last_due:
            self._last_due = due
            self.cycles.append(time.time() - due)

    def serve(self, interval_s: float) -> tuple[Spanwatch, float]:
        """The service, and the seconds until it had rated every line."""
        flags = "--database-url", self.database.url, "--mqtt-url", self.broker.url
        began = time.monotonic()
        service = Spanwatch(self.folder, "service", *flags, "--interval-s", interval_s)
        started(self.stack, service, 400)
        require(service.answers, "the first cycle", 300)
        return service, time.monotonic() - began

    def feed(self) -> Any:
        arguments = self.broker.port, self.lines, self.stations, self.interval_s
        feeder = SPAWN.Process(target=traffic.feed, args=arguments, daemon=True)
        feeder.start()
        self.stack.callback(feeder.terminate)
        return feeder

    def fill_window(self, service: Spanwatch) -> Backlog:
        """Send the past hour, and wait until cycles have taken it in."""
        began = time.time()
        before = service.metric("readings_stored_total")
        sent = traffic.past_hour(self.broker.port, self.lines, self.stations)
        require(lambda: service.metric("readings_stored_total") >= before + sent, "the past", 600)
        last_row = self.value("SELECT max(id) FROM inbox")
        waiting = f"SELECT count(*) FROM inbox WHERE taken_ms IS NULL AND id <= {last_row:.0f}"
        if not until(lambda: not self.value(waiting), LONGEST_CYCLE_S, pause_s=0.5):
            raise SystemExit("the cycles did not take in the past hour")
        seconds = time.time() - began
        self.next_cycles(2)
        unrated_s = sum(
            max(heard - max(expiry, began), 0)
            for (_, expiry), (heard, _) in pairwise(self._validities)
        )
        return Backlog(seconds, unrated_s)

    def next_cycles(self, count: int) -> list[float]:
        """However long they take, so that an overload gives a figure and not an error."""
        self.cycles.clear()
        require(lambda: len(self.cycles) >= count, "cycles", count * LONGEST_CYCLE_S)
        return self.cycles[:count]

    def value(self, query: str) -> float:
        return float(self.sql.execute(query).fetchall()[0][0])


def running(site: Deployment) -> dict[str, float]:
    service, first_start_s = site.serve(INTERVAL_S)
    feeder, rng = site.feed(), random.Random(4)
    vendor = mqtt_client(site.broker.port)
    for station in range(STATIONS):
        vendor.publish(f"spanwatch/forecast/w{station}", traffic.weather_forecast(rng), qos=1)
    require(lambda: site.value("SELECT count(*) FROM weather_forecasts") == STATIONS, "forecasts")
    site.next_cycles(1)
    memory_mb = service.memory_mb()
    service.stop()

    # A start issues every line's forecast.
    service, start_s = site.serve(INTERVAL_S)
    site.cycles.clear()
    polls = traffic.poll(service.port, "/api/v1/ratings", 15)
    require(lambda: service.metric("forecast_seconds_count"), "the forecast", 300)
    figures = {
        "forecast_s": service.metric("forecast_seconds_sum"),
        "cycle_during_forecast_s": median(site.cycles),
        "poll_during_forecast_p99_ms": _p99_ms(polls),
    }
    figures["backlog_s"] = site.fill_window(service).seconds
    site.cycles.clear()
    figures["poll_p99_ms"] = _p99_ms(traffic.poll(service.port, "/api/v1/ratings", POLL_S))
    figures["cycle_while_polled_s"] = median(site.cycles)
    service.http.get(TROLIE).raise_for_status()
    trolie = traffic.poll(service.port, TROLIE, POLL_S // 2)
    figures |= {
        "trolie_poll_p99_ms": _p99_ms(trolie),
        "cycle_s": median(cycles := site.next_cycles(5)),
        "slowest_cycle_s": max(cycles),
        "memory_mb": max(memory_mb, service.memory_mb()),
        "first_start_s": first_start_s,
        "start_s": start_s,
    }
    feeder.terminate()
    service.stop()
    return figures


def ingest(site: Deployment, service: Spanwatch) -> dict[str, float]:
    def rate(prefix: str, finished: Any) -> float:
        packets, began = traffic.flood_packets(prefix, FLOOD, LINES), time.monotonic()
        traffic.flood(site.broker.port, packets, FLOOD)
        require(finished, f"the flood under {prefix}", 120)
        return FLOOD / (time.monotonic() - began)

    require(lambda: service.metric("forecast_seconds_count"), "the forecast", 300)
    ready, done = SPAWN.Event(), SPAWN.Event()
    arguments = site.broker.port, FLOOD, ready, done
    SPAWN.Process(target=traffic.bare_subscriber, args=arguments, daemon=True).start()
    require(ready.is_set, "the bare subscriber")
    bare, before = rate("bare", done.is_set), service.metric("readings_stored_total")
    own = rate("spanwatch", lambda: service.metric("readings_stored_total") >= before + FLOOD)
    return {"ingest_per_s": own, "bare_paho_per_s": bare, "ingest_share": own / bare}


def history(site: Deployment, service: Spanwatch) -> dict[str, float]:
    end = int(site.value("SELECT min(time_ms) FROM cycle_ratings")) // HOUR * HOUR
    start = end - DAYS * DAY
    made_up_past.add_ratings(site.database.url, NEIGHBOURS, start, end)

    def took_ms(rows: int, **query: Any) -> float:
        began = time.monotonic()
        reply = service.http.get("/api/v1/lines/l1/history", params=query | {"limit": 10_000})
        assert len(reply.raise_for_status().json()["items"]) >= rows
        return 1000 * (time.monotonic() - began)

    return {
        "history_day_ms": took_ms(1440, start=stamp(end - DAY), end=stamp(end)),
        "history_90_days_hourly_ms": took_ms(24 * DAYS, start=stamp(start), resolution_s=3600),
    }


def tenfold(folder: Path) -> dict[str, float]:
    with ExitStack() as stack:
        site = Deployment(folder, stack, times=10, interval_s=25)
        service, _ = site.serve(site.interval_s)
        site.feed()
        backlog = site.fill_window(service)
        return {
            "tenfold_backlog_s": backlog.seconds,
            "tenfold_backlog_unrated_s": backlog.unrated_s,
            "tenfold_cycle_s": median(site.next_cycles(3)),
            "tenfold_memory_mb": service.memory_mb(),
        }


def _p99_ms(times: list[float]) -> float:
    return 1000 * quantiles(times, n=100, method="inclusive")[-1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", action="store_true", help="print the figures as the last line")
    parts = "running", "ingest", "history", "growth"
    parser.add_argument("--skip", nargs="+", choices=parts, default=[])
    parser.add_argument("--surveys", action="store_true", help="give every span a sag")
    options = parser.parse_args()
    figures: dict[str, float] = {}

    def report(more: dict[str, float]) -> None:
        for key, value in more.items():
            figures[key] = round(value, 3)
            print(f"{key:30}{value:12,.2f}", file=sys.stderr if options.json else sys.stdout)

    with workspace(most_s=3600) as (folder, stack):
        site = Deployment(folder, stack, surveys=options.surveys)
        if "running" not in options.skip:
            report(running(site))
            storage = made_up_past.megabytes_a_day(site.database.url, LINES, STATIONS)
            report(storage | {"storage_mb_per_day": sum(storage.values())})
        if not {"ingest", "history"} <= {*options.skip}:
            service, _ = site.serve(60)
            for part in (ingest, history):
                if part.__name__ not in options.skip:
                    report(part(site, service))
            report({"memory_mb": max(figures.get("memory_mb", 0), service.memory_mb())})
        stack.close()
        if "growth" not in options.skip:
            report(tenfold(folder / "tenfold"))
            if "cycle_s" in figures:
                report({"growth": figures["tenfold_cycle_s"] / figures["cycle_s"]})
    if options.json:
        print(json.dumps(figures))


if __name__ == "__main__":
    main()
