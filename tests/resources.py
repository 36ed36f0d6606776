"""Files, programs and ports for tests. What is absent skips the test that needs it."""

import csv
import gzip
import os
import secrets
import shutil
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SPANWATCH = Path(sys.executable).with_name("spanwatch")
SHARED = ROOT.parent / "shared"
DTU_JULY = "data/weather/dtu_2018_07.csv.gz"


def shared(name):
    path = SHARED / name
    if not path.exists():
        pytest.skip(f"../shared/{name} is absent")
    return path


def free_port():
    """One below those that the system hands out, so that no other test's client takes it first."""
    while True:
        port = 10_000 + secrets.randbelow(22_000)
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port


def program(name):
    path = shutil.which(name, path=os.environ["PATH"] + os.pathsep + "/usr/sbin")
    return path or pytest.skip(f"{name} is not installed")


def until(condition, seconds=30):
    """The condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.03)
    return value


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def dtu_day(day, path):
    """Write a day of the DTU file under the payload's names, and return its rows."""
    names = {
        "GHI": "irradiance_wm2",
        "wind_speed_avg": "wind_speed_ms",
        "wind_dir_avg": "wind_direction_deg",
        "air_temperature": "air_temperature_c",
    }
    with gzip.open(shared(DTU_JULY), "rt") as file:
        rows = [
            {"time": row["Time(utc)"].replace(" ", "T") + "Z"}
            | {new: float(row[old]) if row[old] else None for old, new in names.items()}
            for row in csv.DictReader(file)
            if row["Time(utc)"].startswith(day)
        ]
    write_csv(path, rows)
    return rows


def write_csv(path, rows):
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)


def read_csv(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def spanwatch(*arguments, **options):
    command = [SPANWATCH, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)
