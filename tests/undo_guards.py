"""Undo each guard of the law of doubt in a copy of the source, and see that a test fails.

`make guards` runs it. Names given as arguments choose some of the guards.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
LAW, OUTLETS = "engine/test_law.py", "service/test_law.py"
GUARANTEE = "engine/rating/overshoot/test_guarantee.py"
CHECKS, LOSSES, SERVING = (
    "engine/trust/test_checks.py",
    "engine/trust/test_losses.py",
    "views/test_serving.py",
)
# A name, the file, the text that guards, what undoes it, and the tests that must notice.
GUARDS = [
    ("jump", "checks.py", "stepped = _has_jumped(", "_has_jumped(", LAW),
    ("spike", "checks.py", "stepped = _has_spiked(", "_has_spiked(", LAW),
    ("stuck", "checks.py", "elif stuck:", "elif stuck and time < 0:", CHECKS),
    ("dark", "checks.py", "elif dark:", "elif dark and time < 0:", CHECKS),
    ("at odds", "checks.py", "watched if odd else 0", "0 * odd", CHECKS),
    ("ending", "lookup.py", "fresh = fresh and (ending < 0 or endings.time[ending] < since)", "pass", CHECKS),
    ("held value", "exposure.py", "(belief.last, belief.worst):", "():", LAW),
    ("second held value", "exposure.py", "(belief.last, belief.worst)", "(belief.last,)", LOSSES),
    ("calm without air", "exposure.py", "standard <= as_measured", "True", LOSSES),
    ("lost part", "trust/load.py", "np.fmax(fresh.highest(), with_lost_parts.highest())", "fresh.highest()", LAW),
    ("lost load", "trust/load.py", "lines, times), last))", "lines, times), 0))", LAW),
    ("element's ambient", "rating/elements.py", "np.fmax(present, belief.worst.air[:, own, 0])", "present", LAW),
    ("busbar's wind", "rating/elements.py", "wind[:, named] = calmest[:, own]", "wind[:, named] = belief.measured.wind[:, own, 0]", LAW),
    ("second rating", "rating/spans.py", "np.minimum(ratings[..., spans], others)", "ratings[..., spans]", LAW),
    ("cap", "loss_caps.py", "np.minimum(ratings[now], lowest)", "ratings[now]", LOSSES),
    ("gust", "margin.py", "now = max(previous[n], _LEAST_COOLING)", "pass", "engine/rating/test_margin.py"),
    ("carried weather", "snapshot.py", "moved = first != before[:, 0]", "moved = first != first", LAW),
    ("station taken away", "snapshot.py", "& ~kept)", "& False)", "engine/weather/test_distance.py"),
    ("tracked heat", "snapshot.py", "of_span[now]] = True", "of_span[now]] = False", LOSSES),
    ("cable's heat", "snapshot.py", "cables[cable] = in_other_modes(", "cables[cable] = np.nan * in_other_modes(", LOSSES),
    ("renamed fault", "snapshot.py", "self._heirs(saved, number)[", "number[", LAW),
    ("all-clear", "signals.py", ") & may_clear)", "))", "engine/alarms/test_alarms.py"),
    ("fallen sensor", "estimate.py", "load_is_visible and not looks_loose", "load_is_visible", "engine/sensors/test_assumptions.py"),
    ("second loss", "review.py", "troubles.line[news]] = True", "troubles.line[news]] = False", "engine/alarms/test_alarms.py"),
    ("stale state", "served.py", "if latest else static\n", "if False else static\n", OUTLETS),
    ("present hour", "served.py", "    if ceiling:", "    if False:", OUTLETS),
    ("override", "served.py", "    if not own:", "    if True:", SERVING),
    ("second outlook", "forecaster.py", "if last and not", "if False and not", SERVING),
    ("overshoot limit", "overshoot/limits.py", "np.minimum(spans.continuous_a, limits.continuous_a)", "spans.continuous_a", GUARANTEE),
    ("age of the wind", "overshoot/conditions.py", "wait_s=blind_s + cycle_s", "wait_s=0 * blind_s", GUARANTEE),
    ("climbing sun", "weather/hottest.py", "measured.sun_wm2 + climb", "measured.sun_wm2", GUARANTEE),
    ("other limit", "store/hours.py", " and self._lines_alike(version)[lines[line]]", "", SERVING),
]  # fmt: skip


def is_noticed(file, guard, undone, tests):
    with tempfile.TemporaryDirectory() as folder:
        for name in ("app", "config", "migrations"):
            shutil.copytree(ROOT / name, Path(folder, name))
        (path,) = [p for p in Path(folder, "app").rglob(file) if guard in p.read_text()]
        path.write_text(path.read_text().replace(guard, undone, 1))
        done = subprocess.run(
            [sys.executable, "-m", "pytest", "-xq", "--tb=line", f"tests/{tests}"],
            cwd=ROOT,
            env=os.environ | {"PYTHONPATH": f"{folder}/app"},
            capture_output=True,
            text=True,
        )
    # A crash would show only that the edit was a bad one.
    return done.returncode == 1 and "assert" in done.stdout.lower()


if __name__ == "__main__":
    # A test that fails with every guard in place would seem to notice them all.
    files = sorted({f"tests/{guard[-1]}" for guard in GUARDS})
    subprocess.run([sys.executable, "-m", "pytest", "-xq", "-n2", *files], cwd=ROOT, check=True)
    unnoticed = 0
    for name, *edit in (guard for guard in GUARDS if guard[0] in (sys.argv[1:] or guard)):
        noticed = is_noticed(*edit)
        unnoticed += not noticed
        print(f"{name:20} {'fails' if noticed else 'STILL PASSES'} {edit[-1]}", flush=True)
    sys.exit(unnoticed)
