import json
import subprocess
import sys

import pytest

from tests.resources import ROOT, program


@pytest.mark.slow
@pytest.mark.parametrize("layout", ["postgres", "sqlite"])
def test_no_fault_loses_a_reading_or_an_alarm_or_serves_a_stale_rating(layout):
    for name in ("mosquitto", "prlimit", *["pg_dump"] * (layout == "postgres")):
        program(name)
    command = [
        sys.executable,
        ROOT / "benchmarks/faults.py",
        "--quick",
        "--json",
        "--layout",
        layout,
    ]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    figures = json.loads(result.stdout)
    outlets = [f"fresh_{name}" for name in ("rest", "trolie", "mqtt", "retained", "iec104")]
    assert all(figures[key] for key in ("readings_sent", "alarms_heard", "writes_failed", *outlets))
    faults = "readings_lost", "readings_doubled", "alarms_lost", "stale_served"
    assert {key: figures[key] for key in faults} == dict.fromkeys(faults, 0)
    assert figures["max_drift_k"] <= 0.1
