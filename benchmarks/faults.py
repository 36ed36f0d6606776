"""Break everything in turn under steady numbered traffic, and count what is lost."""

import argparse
import json
import os
import random
import signal
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import httpx
from servers import Mosquitto, Postgres, Spanwatch, free_port, require, started, until, workspace
from sqlalchemy import text
from synthetic import write_grid
from witness import Feeder, Witness

from spanwatch.store.database import Database

INTERVAL_S, VALIDITY_S = 2, 6
_ALARMS_AT_ONCE = (
    "\nalarms: {least_minutes: 0, delays: {over_rating: {on_minutes: 0, off_minutes: 0}}}"
)
# The first of each answers the polls.
LAYOUTS = {
    "postgres": ["all", "engine"],
    "roles": ["api", "ingest", "ingest", "engine", "engine"],
    "shared": ["api", "ingest", "ingest", "engine", "engine"],
    "sqlite": ["all"],
}


class Trial:
    def __init__(self, folder: Path, stack: ExitStack, layout: str, quick: bool) -> None:
        self.folder, self.quick, self.rng = folder, quick, random.Random()
        self.figures: dict[str, float] = {}
        self.faults: list[Callable[[], None]] = [self.kill] * (1 if quick else 20)
        self.faults += [self.freeze_leader, self.fill_store]
        # Mosquitto forgets a shared subscription when it restarts: see docs/operations.md.
        self.faults += [self.restart_broker] * (layout != "shared")
        self.faults += [self.stop_database] * (layout != "sqlite") + [self.step_clock]
        write_grid(folder / "grid.yaml", len(self.faults) + 1, 3, 1)
        with (folder / "grid.yaml").open("a") as grid:
            grid.write(_ALARMS_AT_ONCE)
        self.broker = started(stack, Mosquitto(folder))
        self.postgres = None if layout == "sqlite" else started(stack, Postgres(folder))
        url = self.postgres.url if self.postgres else f"sqlite:///{folder}/store.db"
        flags = "--interval-s", INTERVAL_S, "--database-url", url, "--mqtt-url", self.broker.url
        options: dict[str, Any] = {
            "steppable": True,
            "SPANWATCH_MQTT_SHARED": str(layout == "shared"),
        }
        self.processes = [
            started(stack, Spanwatch(folder, f"{role}-{n}", *flags, "--role", role, **options))
            for n, role in enumerate(LAYOUTS[layout])
        ]
        self.api, self.store, port = self.processes[0], Database(url), free_port()
        self.undisturbed = started(
            stack, Spanwatch(folder, "undisturbed", "--interval-s", INTERVAL_S, "--mqtt-port", port)
        )
        self.witness = Witness(self.api, self.broker.port, VALIDITY_S)
        self.feeder = Feeder(len(self.faults) + 1, self.broker.port, port)

    def run(self) -> dict[str, float]:
        self.witness.start()
        self.feeder.start()
        self.await_recovery()
        for number, fault in enumerate(self.faults, start=1):
            print(f"{time.time():.1f}", fault.__name__.replace("_", " "), file=sys.stderr)
            # One more line is overloaded as each fault begins, so each has an alarm to lose.
            self.feeder.overloaded.add(f"l{number}")
            fault()
            self.await_recovery()
        expected = {
            (line, state) for line in self.feeder.overloaded for state in ("raised", "cleared")
        }
        until(lambda: len(self.witness.overloads) >= len(expected) / 2, 15)
        self.feeder.overloaded.clear()
        time.sleep(1)
        self.feeder.finish()
        until(lambda: self.feeder.sent <= set(self.stored_readings()), 30, 0.5)
        drift = self.drift_k()
        until(lambda: expected <= self.witness.overloads and not self.unheard_alarms(), 15, 0.5)
        stored = self.stored_readings()
        for lost in sorted(self.feeder.sent - set(stored), key=lambda reading: reading[2])[:30]:
            print("lost:", *lost, file=sys.stderr)
        figures = {
            "readings_sent": len(self.feeder.sent),
            "readings_lost": len(self.feeder.sent - set(stored)),
            "readings_doubled": len(stored) - len(self.feeder.sent & set(stored)),
            "alarms_heard": len(self.witness.alarms),
            "alarms_lost": len(self.unheard_alarms()) + len(expected - self.witness.overloads),
            "fresh_served": self.witness.fresh,
            "stale_served": self.witness.stale,
            "max_drift_k": drift,
        }
        stops = [self.timed_stop(process) for process in self.processes]
        return figures | self.figures | {"stop_s": max(stops)}

    def kill(self) -> None:
        time.sleep(self.rng.uniform(0, INTERVAL_S))
        victims = {self.leader(), self.rng.choice(self.processes)}
        for victim in victims:
            victim.stop(signal.SIGKILL)
        for victim in victims:
            victim.start()

    def restart_broker(self) -> None:
        self.broker.stop()
        time.sleep(1 if self.quick else 5)
        self.broker.start()

    def freeze_leader(self) -> None:
        leader = self.leader()
        time.sleep(self.rng.uniform(0, INTERVAL_S))
        os.kill(leader.pid, signal.SIGSTOP)
        began = time.monotonic()
        time.sleep(0.1)  # for a commit that was on its way
        if self.postgres:
            before = self.last_cycle()
            require(lambda: self.last_cycle() > before, "a standby to take over")
            self.figures["takeover_s"] = time.monotonic() - began
        time.sleep(1 if self.quick else 2 * VALIDITY_S)
        os.kill(leader.pid, signal.SIGCONT)

    def fill_store(self) -> None:
        writer = self.postgres or self.api
        before = self.last_cycle()
        writer.limit_files("1")
        time.sleep(1.5 * INTERVAL_S if self.quick else 15)
        if self.postgres:
            # PostgreSQL stops itself when it cannot write its log.
            self.postgres.stop(signal.SIGQUIT)
            self.postgres.start()
        else:
            assert self.last_cycle() <= before + 1000 * INTERVAL_S, "the store never filled"
            writer.limit_files("unlimited")

    def stop_database(self) -> None:
        assert self.postgres
        before = [process.memory_mb("VmRSS") for process in self.processes]
        self.postgres.stop()
        time.sleep(1 if self.quick else 60)
        after = [process.memory_mb("VmRSS") for process in self.processes]
        self.figures["outage_growth_mb"] = max(a - b for a, b in zip(after, before, strict=True))
        self.postgres.start()

    def step_clock(self) -> None:
        for offset_s in (-3600, 0, 3 if self.quick else 20, 0):
            (self.folder / "next-offset").symlink_to(str(offset_s))
            (self.folder / "next-offset").replace(self.folder / "clock-offset")
            time.sleep(0.5 if self.quick else 8)

    def await_recovery(self) -> None:
        now = time.time() * 1000
        require(lambda: self.last_cycle() > now and self.api.answers(), "cycles to resume")

    def leader(self) -> Spanwatch:
        require(lambda: any(p.metric("leader") for p in self.processes), "a leader")
        return max(self.processes, key=lambda process: process.metric("leader"))

    def rows(self, query: str) -> list[Any]:
        with self.store.reading() as connection:
            return [*map(tuple, connection.execute(text(query)))]

    def last_cycle(self) -> int:
        return int(self.rows("SELECT coalesce(max(time_ms), 0) FROM line_states")[0][0])

    def stored_readings(self) -> list[Any]:
        joined = "readings JOIN series ON series.id = series_id"
        return self.rows(f"SELECT source, field, time_ms, value FROM {joined}")

    def unheard_alarms(self) -> set[tuple[int, str]]:
        cleared = "SELECT id, 'cleared' FROM alarms WHERE cleared_ms IS NOT NULL"
        return {
            *self.rows(f"SELECT id, 'raised' FROM alarms UNION {cleared}")
        } - self.witness.alarms

    def drift_k(self) -> float:
        """At the first cycle that both runs make from now on."""
        seen: list[dict[str, list[float]]] = [{}, {}]
        services, passed = (self.api, self.undisturbed), set()

        def common() -> set[str]:
            for service, cycles in zip(services, seen, strict=True):
                with suppress(httpx.HTTPError):
                    rows = service.http.get("/api/v1/ratings").raise_for_status().json()["items"]
                    if rows[0]["valid_until"]:
                        cycles[rows[0]["time"]] = [row["temperature_c"] for row in rows]
            return seen[0].keys() & seen[1].keys() - passed

        common()
        passed = {*seen[0], *seen[1]}
        require(common, "a cycle of both runs")
        moment = common().pop()
        return max(abs(a - b) for a, b in zip(seen[0][moment], seen[1][moment], strict=True))

    def timed_stop(self, process: Spanwatch) -> float:
        began = time.monotonic()
        if code := process.stop():
            raise SystemExit(f"{process.log.stem} answered SIGTERM with the exit code {code}")
        return time.monotonic() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", action="store_true", help="print the figures as the last line")
    parser.add_argument("--layout", choices=LAYOUTS, default="postgres")
    parser.add_argument("--quick", action="store_true", help="each fault once, and briefly")
    options = parser.parse_args()
    with workspace(most_s=200 if options.quick else 900) as (folder, stack):
        figures = Trial(folder, stack, options.layout, options.quick).run()
    figures = {key: round(value, 3) for key, value in figures.items()}
    lines = (f"{key:20}{value:10g}" for key, value in figures.items())
    print(json.dumps(figures) if options.json else "\n".join(lines))


if __name__ == "__main__":
    main()
