"""Break everything under steady numbered traffic, and count what is lost, doubled or stale."""

import argparse
import itertools
import json
import random
import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import breakages
import httpx
from audit import Audit, Period
from feeder import UNTIMED, Feeder
from servers import (
    Mosquitto,
    Postgres,
    Process,
    Spanwatch,
    free_port,
    require,
    started,
    until,
    workspace,
)
from sqlalchemy.exc import SQLAlchemyError
from synthetic import stamp, write_grid
from witness import OUTLETS, Witness

INTERVAL_S, VALIDITY_S = 2, 6
_LINES = "l1", "l2", "l3", "l4"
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


class Fault(NamedTuple):
    name: str
    context: AbstractContextManager[None]
    seconds: float
    after_s: float = 0


class Trial:
    def __init__(self, folder: Path, stack: ExitStack, layout: str, seed: int) -> None:
        self.folder, self.layout, self.rng = folder, layout, random.Random(seed)
        self.figures: Counter[str] = Counter(alarms_lost=0, writes_failed=0, kills_to_replay=0)
        self.troubled: list[Period] = []
        self.silenced: list[Period] = []
        write_grid(folder / "grid.yaml", len(_LINES) + 1, 3, 1, points=True)
        with (folder / "grid.yaml").open("a") as grid:
            grid.write(_ALARMS_AT_ONCE)
        self.broker = started(stack, Mosquitto(folder))
        self.postgres = None if layout == "sqlite" else started(stack, Postgres(folder))
        url = self.postgres.url if self.postgres else f"sqlite:///{folder}/store.db"
        flags = "--interval-s", INTERVAL_S, "--database-url", url, "--mqtt-url", self.broker.url
        own_broker, scada = free_port(), free_port()
        options: dict[str, Any] = {
            "steppable": True,
            "SPANWATCH_MQTT_SHARED": str(layout == "shared"),
            "SPANWATCH_IEC104_PORT": str(scada),
        }
        self.processes = [
            Spanwatch(folder, f"{role}-{n}", *flags, "--role", role, **options)
            for n, role in enumerate(LAYOUTS[layout])
        ]
        self.api = self.processes[0]
        self.undisturbed = Spanwatch(
            folder, "undisturbed", "--interval-s", INTERVAL_S, "--mqtt-port", own_broker
        )
        for process in (*self.processes, self.undisturbed):
            stack.callback(process.stop)
            process.launch()
        for process in (*self.processes, self.undisturbed):
            require(process.answers, f"{process.log.stem} to be ready")
        self.audit = Audit(url)
        self.witness = Witness(self.api, self.broker.port, scada)
        self.feeder = Feeder([*_LINES], self.broker.port, own_broker)

    def in_turn(self, quick: bool) -> Iterator[list[Fault]]:
        """Each kind of fault by itself, so that its own figure can be measured."""
        short, long = (1, VALIDITY_S + 3) if quick else (12, 20)
        yield [Fault("block cycles", breakages.block_cycles(self.audit.store), long)]
        for _ in range(1 if quick else 20):
            victims = {self.leader(), self.rng.choice(self.processes)}
            after_s = self.rng.uniform(0, INTERVAL_S)
            yield [Fault("kill", self.kill(each), 0.1, after_s) for each in victims]
        yield [Fault("freeze", self.with_takeover(), short, self.rng.uniform(0, INTERVAL_S))]
        yield [Fault("fill disk", self.full_disk(), short)]
        if not self.figures["writes_failed"]:
            raise SystemExit("the disk was full, but no write failed")
        # Mosquitto forgets a shared subscription when it restarts: see docs/operations.md.
        if self.layout != "shared":
            yield [Fault("stop broker", breakages.stop(self.broker), short)]
        if self.postgres:
            yield [Fault("stop database", self.with_memory(self.postgres), 1 if quick else 60)]
        for offset_s in (-3600, 3 if quick else 20):
            yield [Fault("step clock", breakages.step_clock(self.folder, offset_s), short)]

    def at_random(self, count: int) -> Iterator[list[Fault]]:
        """Rounds of two to four faults that overlap, each in another part."""
        rng, rounds = self.rng, itertools.count(1)
        while self.figures["faults"] < count:
            offset_s = rng.choice([-3600, -5, 2, 3])
            store = {"block cycles": breakages.block_cycles(self.audit.store)}
            parts = [store, {"step clock": breakages.step_clock(self.folder, offset_s)}]
            if self.layout != "shared":
                parts.append({"stop broker": breakages.stop(self.broker)})
            for process in self.processes:
                kinds = self.kill, breakages.stop, breakages.freeze
                parts.append({f"{k.__name__} {process.log.stem}": k(process) for k in kinds})
            (store if self.postgres else parts[-1])["fill disk"] = self.full_disk()
            if self.postgres:
                store["stop database"] = breakages.stop(self.postgres)
            # Every third round is a kill of the leader alone, as a draw would seldom give one.
            if next(rounds) % 3 == 0:
                yield [Fault("kill the leader", self.kill(self.leader()), 0.1, rng.uniform(0, 2))]
                continue
            yield [
                Fault(*rng.choice([*part.items()]), rng.uniform(2, 10), rng.uniform(0, 2))
                for part in rng.sample(parts, rng.randint(2, 4))
            ]

    def run(self, rounds: Iterator[list[Fault]]) -> dict[str, float]:
        self.witness.start()
        self.feeder.start()
        self.await_recovery()
        time.sleep(INTERVAL_S)
        for line, faults in zip(itertools.cycle(_LINES), rounds, strict=False):
            # A line is overloaded as each round begins, so each has an alarm to lose.
            self.expect_alarm(line, False)
            began, self.feeder.overloaded = time.time(), {line}
            self.inflict(faults)
            ended = time.time()
            self.await_recovery()
            self.figures["recovery_s"] = max(self.figures["recovery_s"], time.time() - ended)
            self.expect_alarm(line, True)
            self.troubled.append((began - INTERVAL_S, time.time() + INTERVAL_S))
            if any(fault.name.startswith(("freeze", "stop broker")) for fault in faults):
                self.silenced.append(self.troubled[-1])
        self.feeder.overloaded = set()
        for line in _LINES:
            self.expect_alarm(line, False)
        return self.counted()

    def inflict(self, faults: list[Fault]) -> None:
        began, stacks = time.monotonic(), [ExitStack() for _ in faults]
        events = [(fault.after_s, n, True) for n, fault in enumerate(faults)]
        events += [(fault.after_s + fault.seconds, n, False) for n, fault in enumerate(faults)]
        for moment, number, begins in sorted(events):
            time.sleep(max(began + moment - time.monotonic(), 0))
            fault = faults[number]
            print(f"{time.time():.1f}", fault.name, "" if begins else "ends", file=sys.stderr)
            if begins:
                stacks[number].enter_context(fault.context)
            else:
                stacks[number].close()
        self.figures["faults"] += len(faults)

    def expect_alarm(self, line: str, raised: bool) -> None:
        is_heard = until(lambda: self.witness.is_overloaded(line) == raised, 20)
        self.figures["alarms_lost"] += not is_heard

    def counted(self) -> dict[str, float]:
        self.feeder.finish()
        until(lambda: not self.audit.readings(self.feeder, [])["readings_lost"], 15, 0.5)
        figures = self.audit.readings(self.feeder, self.troubled) | {"max_drift_k": self.drift_k()}
        until(lambda: self.audit.stored_alarms() <= self.witness.alarms, 15, 0.5)
        self.figures["alarms_lost"] += len(self.audit.stored_alarms() - self.witness.alarms)
        served = self.audit.served(self.witness.sightings[:], VALIDITY_S, self.silenced)
        served["stale_mqtt"] += self.witness.out_of_order
        for kind in ("fresh", "stale"):
            figures[f"{kind}_served"] = sum(served[f"{kind}_{outlet}"] for outlet in OUTLETS)
        figures["alarms_heard"] = len(self.witness.alarms)
        figures["stop_s"] = max(self.timed_stop(process) for process in self.processes)
        return figures | self.figures | served

    @contextmanager
    def kill(self, victim: Spanwatch) -> Iterator[None]:
        """Those are counted that hit the leader between a cycle and its checkpoint."""
        with suppress(httpx.TransportError, SQLAlchemyError):
            if victim.metric("leader") and self.audit.rows("SELECT 1 FROM steps"):
                self.figures["kills_to_replay"] += 1
        with breakages.kill(victim):
            yield

    @contextmanager
    def with_takeover(self) -> Iterator[None]:
        with breakages.freeze(self.leader()):
            began = time.time()
            if self.postgres:
                require(lambda: self.audit.last_cycle_s() > began + 0.1, "a standby to take over")
                self.figures["takeover_s"] = time.time() - began
            yield

    @contextmanager
    def full_disk(self) -> Iterator[None]:
        """A reading that is posted must be refused, or the disk was not full."""
        probe = {"line": UNTIMED, "time": stamp(time.time_ns() // 10**6), "current_a": 199}
        with breakages.fill_disk(self.postgres or self.api, crashes=bool(self.postgres)):
            with suppress(httpx.TransportError):
                answer = self.api.http.post("/api/v1/readings", json=probe, timeout=3)
                self.figures["writes_failed"] += answer.is_server_error
            yield

    @contextmanager
    def with_memory(self, stopped: Process) -> Iterator[None]:
        before = [process.memory_mb("VmRSS") for process in self.processes]
        with breakages.stop(stopped):
            yield
            after = [process.memory_mb("VmRSS") for process in self.processes]
        self.figures["outage_growth_mb"] = max(a - b for a, b in zip(after, before, strict=True))

    def await_recovery(self) -> None:
        """As a supervisor does, it starts again whatever could not start during a fault."""
        now = time.time()

        def has_recovered() -> bool:
            for process in (self.broker, self.postgres or self.broker, *self.processes):
                process.launch()
            with suppress(SQLAlchemyError):
                return self.audit.last_cycle_s() > now and all(p.answers() for p in self.processes)
            return False

        require(has_recovered, "cycles to resume", 90)

    def leader(self) -> Spanwatch:
        require(lambda: any(p.metric("leader") for p in self.processes), "a leader")
        return max(self.processes, key=lambda process: process.metric("leader"))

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
    parser.add_argument("--random", type=int, metavar="N", help="draw N faults that overlap")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    most_s = 200 + (20 * options.random if options.random else 0 if options.quick else 700)
    with workspace(most_s) as (folder, stack):
        trial = Trial(folder, stack, options.layout, options.seed)
        rounds = trial.at_random(options.random) if options.random else trial.in_turn(options.quick)
        figures = {key: round(value, 3) for key, value in trial.run(rounds).items()}
    lines = (f"{key:28}{value:10g}" for key, value in figures.items())
    print(json.dumps(figures) if options.json else "\n".join(lines))


if __name__ == "__main__":
    main()
