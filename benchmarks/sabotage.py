"""Break a copy of the product on purpose, and see that the fault benchmark notices.

Names given as arguments choose some of the breakages.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from servers import HERE

_PACKAGE = "app/spanwatch"
_NO_FAILED_WRITE = "the disk was full, but no write failed"
# For each, the counters that must rise, and the edits: a file, its text and what replaces that.
BREAKAGES = {
    "never expires": (
        ["stale_rest", "stale_trolie", "stale_mqtt", "stale_retained", "stale_iec104"],
        ("views/served.py", "<= now <= (published.valid_until or 0)", "<= now"),
        ("service/outlets/publisher.py", "if showing != self._shown:", "if showing:"),
    ),
    "takes a repeat as new": (
        ["readings_doubled"],
        ("store/readings.py", "for key in added if key[1] >=", "for key, _ in keyed if key[1] >="),
    ),
    "forgets its session": (
        ["readings_lost"],
        ("service/mqtt.py", "clean_session=not persistent", "clean_session=True"),
    ),
    "drops alarms": (
        ["alarms_lost"],
        ("service/outlets/publisher.py", "for row in page]\n", "for row in page if row.id != 3]\n"),
    ),
    "forgets the heat": (
        ["max_drift_k"],
        ("service/cycles/resuming.py", "    if stored.time < oldest:\n", "    if True:\n"),
    ),
    "skips the replay": (
        ["max_drift_k"],
        (
            "service/cycles/resuming.py",
            "engine.step(state, step.readings,",
            "engine.step(state, [],",
        ),
    ),
    "hides a failed write": (
        [_NO_FAILED_WRITE],
        ("api/feeds.py", "service.intake.commit(", "(lambda found: (len(found), 0, []))("),
    ),
}


def is_noticed(name: str, copy: Path) -> bool:
    counters, *edits = BREAKAGES[name]
    for file, old, new in edits:
        if old not in (source := (HERE.parent / _PACKAGE / file).read_text()):
            raise SystemExit(f"{file} no longer has {old!r}")
        (copy / _PACKAGE / file).write_text(source.replace(old, new, 1))
    command = [sys.executable, HERE / "faults.py", "--quick", "--json", "--layout", "sqlite"]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    for file, _, _ in edits:
        shutil.copy2(HERE.parent / _PACKAGE / file, copy / _PACKAGE / file)
    figures = json.loads(run.stdout or "{}") | {_NO_FAILED_WRITE: _NO_FAILED_WRITE in run.stderr}
    if not figures.keys() >= set(counters):
        raise SystemExit(f"{name}: the benchmark did not finish\n{run.stderr[-3000:]}")
    print(f"{name}:", *(f"{counter} {figures[counter]};" for counter in counters), flush=True)
    return all(figures[counter] > 0.1 for counter in counters)


def main() -> None:
    with TemporaryDirectory() as folder:
        for part in ("app", "config", "migrations"):
            shutil.copytree(HERE.parent / part, Path(folder, part))
        os.environ["PYTHONPATH"] = f"{folder}/app"
        subprocess.run([Path(sys.executable).with_name("spanwatch"), "compile"], check=True)
        noticed = [is_noticed(name, Path(folder)) for name in sys.argv[1:] or BREAKAGES]
    sys.exit(not all(noticed))


if __name__ == "__main__":
    main()
