"""Undo each guard of the law of doubt in a copy of the source, and see that a test fails.

`make guards` runs it. Names given as arguments choose some of the guards.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parent.parent
PYTEST = sys.executable, "-m", "pytest", "-xq", "-k", "not many_more_stories"
LAW = "engine/test_law.py"
OUTLETS = "service/test_law.py"
GUARANTEE = "engine/rating/overshoot/test_guarantee.py"
CHECKS = "engine/trust/test_checks.py"
LOSSES = "engine/trust/test_losses.py"
ALARMS = "engine/alarms/test_alarms.py"
BACKLOG = "service/cycles/test_backlog.py"
SERVING = "views/test_serving.py"
# A name, the file, the text that guards, what undoes it, and the tests that must notice.
GUARDS = [
    ("jump", "judge.py", "jumped = quantity in (AIR, SOIL) and", "jumped = time < 0 and", LAW),
    ("spike", "judge.py", "spiked = quantity == CUPS and", "spiked = time < 0 and", LAW),
    ("stuck", "judge.py", "if stuck:", "if stuck and time < 0:", CHECKS),
    ("dark", "judge.py", "if dark:", "if dark and time < 0:", CHECKS),
    ("at odds", "judge.py", "watched_ms if at_odds else 0", "watched_ms * 0", CHECKS),
    ("ending", "status.py", " and not latest.is_ended", "", CHECKS),
    ("held value", "exposure.py", "    put(found.exposure, cases, hottest)\n", "", LAW),
    ("second held value", "exposure.py", "in_held(inputs.worst_held).exposure", "hottest", LOSSES),
    ("calm without air", "exposure.py", "_cools_no_better(group.only(cases), standard, as_measured)", "True", LOSSES),
    ("lost part", "trust/load.py", "np.fmax(fresh.highest(), with_lost_parts.highest())", "fresh.highest()", LAW),
    ("lost load", "trust/load.py", "lines, times), last_good_a)", "lines, times), 0)", LAW),
    ("element's ambient", "elements/weather.py", "np.fmax(present_c, inputs.worst_held.air_c[:, sites, 0])", "present_c", LAW),
    ("busbar's wind", "elements/weather.py", "= calmest_ms[:, sites]", "= inputs.heard.fresh.wind_ms[:, sites, 0]", LAW),
    ("second rating", "last_good.py", "np.minimum(of_all_a[..., spans], of_these_a)", "of_all_a[..., spans]", LAW),
    ("cap", "loss_caps.py", "np.minimum(ratings_a[cycle], lowest_cap_a)", "ratings_a[cycle]", LOSSES),
    ("gust", "wind_history.py", "credited = max(previous, LEAST_COOLING)", "pass", "engine/rating/test_margin.py"),
    ("carried weather", "edits.py", "has_other_first | lacks_one", "has_other_first & False", LAW),
    ("station taken away", "edits.py", "has_other_first | lacks_one", "has_other_first", "engine/weather/test_distance.py"),
    ("tracked heat", "tracking/stage.py", "heat_is_inherited[zones] = True", "heat_is_inherited[zones] = False", LOSSES),
    ("cable's heat", "elements/cables.py", "= _in_other_modes(", "= np.nan * _in_other_modes(", LOSSES),
    ("renamed fault", "trust/stage.py", "self._series_in_place(saved)[", "saved.series_numbers[", LOSSES),
    ("all-clear", "signals.py", "causes.clears & is_known", "causes.clears", ALARMS),
    ("fallen sensor", "estimate.py", "load_is_visible and not looks_loose", "load_is_visible", "engine/sensors/test_never_dropped.py"),
    ("second loss", "alarms/stage.py", "if is_news.any() else", "if False else", ALARMS),
    ("stale state", "served.py", "last.instantaneous_a) if last else", "last.instantaneous_a) if False else", OUTLETS),
    ("present hour", "served.py", "    if ceiling:", "    if False:", OUTLETS),
    ("override", "served.py", "if not in_force:", "if True:", SERVING),
    ("second outlook", "forecaster.py", "if last_good and _differ", "if False and _differ", SERVING),
    ("overshoot limit", "overshoot/stage.py", "np.minimum(spans.continuous_a, limits.continuous_a)", "spans.continuous_a", GUARANTEE),
    ("age of the wind", "overshoot/conditions.py", "wait_s=blind_s + cycle_s", "wait_s=0 * blind_s", GUARANTEE),
    ("climbing sun", "weather/hottest.py", "measured.sun_wm2 + climb_wm2", "measured.sun_wm2", GUARANTEE),
    ("stand-in's heat", "engine/stand_in.py", "if may_be_hot and", "if False and", BACKLOG),
    ("other limit", "store/hours.py", " and self._lines_alike(version)[lines[line]]", "", SERVING),
]  # fmt: skip


def guarded_path(root, file, guard):
    """Return the one source file of this name that has the guard's text."""
    (path,) = [each for each in Path(root, "app").rglob(file) if guard in each.read_text()]
    return path


def is_noticed(folder, file, guard, undone, tests):
    """Return whether the tests fail with one guard undone in a copy of the source."""
    path = guarded_path(folder, file, guard)
    source = path.read_text()
    path.write_text(source.replace(guard, undone, 1))
    done = subprocess.run(
        [*PYTEST, "--tb=line", f"tests/{tests}"],
        cwd=ROOT,
        env=os.environ | {"PYTHONPATH": f"{folder}/app"},
        capture_output=True,
        text=True,
    )
    path.write_text(source)
    # A crash would show only that the edit was a bad one.
    return done.returncode == 1 and "assert" in done.stdout.lower()


def count_unnoticed(guards):
    """Undo each in turn, in one copy, so that most find their compiled code ready."""
    unnoticed = 0
    with tempfile.TemporaryDirectory() as folder:
        for part in ("app", "config", "migrations"):
            shutil.copytree(ROOT / part, Path(folder, part))
        for name, *edit in guards:
            noticed = is_noticed(folder, *edit)
            unnoticed += not noticed
            print(f"{name:20} {'fails' if noticed else 'STILL PASSES'} {edit[-1]}", flush=True)
    return unnoticed


if __name__ == "__main__":
    chosen = [guard for guard in GUARDS if guard[0] in (sys.argv[1:] or guard)]
    for _, file, guard, *_ in chosen:
        guarded_path(ROOT, file, guard)
    # A test that fails with every guard in place would seem to notice them all.
    files = sorted({f"tests/{guard[-1]}" for guard in chosen})
    subprocess.run([*PYTEST, "-n2", *files], cwd=ROOT, check=True)
    with ThreadPoolExecutor(2) as pool:
        sys.exit(sum(pool.map(count_unnoticed, [chosen[::2], chosen[1::2]])))
