"""A broker, a database and service processes of a benchmark's own, on loopback."""

import getpass
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar
from uuid import uuid4

import httpx
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

HERE, LOOPBACK = Path(__file__).resolve().parent, "127.0.0.1"
Value = TypeVar("Value")


@contextmanager
def workspace(most_s: int) -> Iterator[tuple[Path, ExitStack]]:
    """A folder, and a stack that stops what was started, at the latest after `most_s`."""

    def give_up(*_: object) -> None:
        raise SystemExit(f"stopped before the end; the time limit is {most_s} s")

    for number in (signal.SIGALRM, signal.SIGTERM):
        signal.signal(number, give_up)
    signal.alarm(most_s)
    with TemporaryDirectory(prefix="spanwatch-bench-") as folder, ExitStack() as stack:
        Path(folder).chmod(0o755)
        try:
            yield Path(folder), stack
        except BaseException:
            for log in Path(folder).glob("*.log"):
                print(log.name, log.read_text(errors="replace")[-1500:], sep="\n", file=sys.stderr)
            raise


def free_port() -> int:
    with socket.create_server((LOOPBACK, 0)) as listener:
        return int(listener.getsockname()[1])


def until(condition: Callable[[], Value], seconds: float = 60, pause_s: float = 0.05) -> Value:
    """The condition's first true value, or its last one."""
    deadline = time.monotonic() + seconds
    while not (value := condition()) and time.monotonic() < deadline:
        time.sleep(pause_s)
    return value


def require(condition: Callable[[], object], what: str, seconds: float = 60) -> None:
    if not until(condition, seconds):
        raise SystemExit(f"waited {seconds:g} s in vain for {what}")


def program(name: str) -> str:
    versions = sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)
    path = os.pathsep.join([os.environ["PATH"], "/usr/sbin", *map(str, versions)])
    return shutil.which(name, path=path) or sys.exit(f"{name} is not installed")


class Process:
    stop_signal = signal.SIGTERM

    def __init__(self, log: Path, *command: object, **options: Any) -> None:
        self.log, self._command, self._options = log, [*map(str, command)], options
        self._process: subprocess.Popen[bytes] | None = None

    @property
    def pid(self) -> int:
        assert self._process
        return self._process.pid

    def is_up(self) -> bool:
        raise NotImplementedError

    @property
    def is_running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def launch(self) -> None:
        """Unless it runs. It does not wait."""
        if not self.is_running:
            with self.log.open("a") as log:
                options = {"stdout": log, "stderr": log} | self._options
                self._process = subprocess.Popen(self._command, **options)

    def start(self, patience_s: float = 60) -> None:
        self.launch()
        require(lambda: not self.is_running or self.is_up(), self.log.stem, patience_s)
        if not self.is_running:
            raise SystemExit(f"{self.log.stem} did not start")

    def stop(self, how: int | None = None) -> int | None:
        """Returns the exit code."""
        if not self._process:
            return None
        self._process.send_signal(signal.SIGCONT)
        self._process.send_signal(how or self.stop_signal)
        try:
            return self._process.wait(30)
        except subprocess.TimeoutExpired:
            self._process.kill()
            return self._process.wait()

    def memory_mb(self, kind: str = "VmHWM") -> float:
        status = Path(f"/proc/{self.pid}/status").read_text()
        return int(status.partition(f"{kind}:")[2].split()[0]) * 1024 / 1e6

    def limit_files(self, size: str) -> None:
        """Make writes beyond this size fail in the process and its children, as on a full disk."""
        for status in Path("/proc").glob("[0-9]*/status"):
            with suppress(OSError):
                if re.search(rf"^P?Pid:\s+{self.pid}$", status.read_text(), re.MULTILINE):
                    command = ["prlimit", "--pid", status.parent.name, f"--fsize={size}:"]
                    subprocess.run(command, check=False, **self._options)


class Mosquitto(Process):
    """On the configuration that is shipped, without its accounts."""

    def __init__(self, folder: Path) -> None:
        self.port, conf = free_port(), folder / "mosquitto.conf"
        self.url = f"mqtt://{LOOPBACK}:{self.port}"
        shipped = (HERE.parent / "config/mosquitto/mosquitto.conf").read_text()
        kept = re.findall(r"^(?:max_|queue_|autosave|persistence ).*", shipped, re.MULTILINE)
        own = f"user {getpass.getuser()}", f"listener {self.port} {LOOPBACK}"
        conf.write_text(
            "\n".join([*own, "allow_anonymous true", f"persistence_location {folder}/", *kept, ""])
        )
        super().__init__(folder / "mosquitto.log", program("mosquitto"), "-c", conf)

    def is_up(self) -> bool:
        with socket.socket() as probe:
            return probe.connect_ex((LOOPBACK, self.port)) == 0


def mqtt_client(
    port: int, topic: str = "", on_message: Any = None, persistent: bool = False
) -> Client:
    client = Client(CallbackAPIVersion.VERSION2, uuid4().hex, clean_session=not persistent)
    subscribed: list[bool] = []
    client.on_message, client.on_subscribe = on_message, lambda *_: subscribed.append(True)
    if topic:
        client.on_connect = lambda *_: client.subscribe(topic, 1)
    client.reconnect_delay_set(1, 1)
    client.max_inflight_messages_set(1000)
    client.connect(LOOPBACK, port)
    client.loop_start()
    require(lambda: subscribed if topic else client.is_connected(), "the broker")
    return client


class Postgres(Process):
    """With PostgreSQL's default settings, so every commit reaches the disk."""

    stop_signal = signal.SIGINT

    def __init__(self, folder: Path) -> None:
        data, self.port = folder / "postgres", free_port()
        self.url = f"postgresql://postgres@{LOOPBACK}:{self.port}/postgres"
        options: dict[str, Any] = {"cwd": "/"}
        data.mkdir()
        if os.geteuid() == 0:  # which PostgreSQL refuses
            shutil.chown(data, "postgres")
            options |= {"user": "postgres", "group": "postgres"}
        initdb = [program("initdb"), "--no-sync", "-E", "UTF8", "-U", "postgres", "-A", "trust"]
        subprocess.run([*initdb, data], check=True, stdout=subprocess.DEVNULL, **options)
        flags = "-D", data, "-h", LOOPBACK, "-p", self.port, "-k", ""
        super().__init__(folder / "postgres.log", program("postgres"), *flags, **options)

    def is_up(self) -> bool:
        command = [program("pg_isready"), "-q", "-h", LOOPBACK, "-p", str(self.port)]
        return subprocess.run(command, check=False).returncode == 0


class Spanwatch(Process):
    """`spanwatch serve` on the folder's grid.yaml. With `steppable`, a file shifts its clock."""

    def __init__(
        self, folder: Path, name: str, *flags: object, steppable: bool = False, **settings: str
    ) -> None:
        self.port = free_port()
        self.http = httpx.Client(
            base_url=f"http://{LOOPBACK}:{self.port}", trust_env=False, timeout=60
        )
        plain = [Path(sys.executable).with_name("spanwatch")]
        launcher = [sys.executable, HERE / "stepped_clock.py"] if steppable else plain
        clean = {k: v for k, v in os.environ.items() if not k.startswith("SPANWATCH_")}
        command = *launcher, "serve", "--grid", "grid.yaml", "--http-port", self.port, *flags
        super().__init__(folder / f"{name}.log", *command, cwd=folder, env=clean | settings)

    def is_up(self) -> bool:
        return self.answers("/healthz")

    def answers(self, path: str = "/readyz") -> bool:
        with suppress(httpx.TransportError):
            return self.http.get(path, timeout=2).status_code == 200
        return False

    def metric(self, name: str) -> float:
        text = self.http.get("/metrics").text
        return sum(
            map(float, re.findall(rf"^spanwatch_{name}(?:{{.*}})? (.*)", text, re.MULTILINE))
        )


def started(stack: ExitStack, process: Value, patience_s: float = 60) -> Value:
    assert isinstance(process, Process)
    stack.callback(process.stop)
    process.start(patience_s)
    return process
