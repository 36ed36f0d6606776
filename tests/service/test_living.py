"""Other people's feeds, a grid that changes, and imported history, on the running service."""

import subprocess
import time

import pytest

from spanwatch.base.times import to_text
from tests import grids
from tests.physics.textbook import Case
from tests.resources import SPANWATCH, free_port, spanwatch, until
from tests.service.rig import Clock, Peer, Served

BARE = {"topic": "scada/+/amps", "preset": "number", "id_level": 2, "fields": {"current_a": {}}}


def test_a_changed_grid_is_taken_up_and_a_bad_one_is_not(tmp_path, stack):
    grid, port = tmp_path / "grid.yaml", free_port()
    grid.write_text(grids.grid_text())
    served = stack.enter_context(Served(tmp_path, "--mqtt-port", port))
    first = served.get("grid")["version"]
    grid.write_text("lines: [")
    assert "grid.yaml:2: not valid YAML" in until(lambda: served.get("grid")["reload_error"])
    assert served.http.get("/readyz").status_code == 200

    grid.write_text(grids.grid_text(grids.line(), grids.line("new"), feeds=[BARE]))
    until(lambda: served.get("grid")["lines"] == 2)
    command = [
        SPANWATCH,
        "feeds",
        "watch",
        "--grid",
        grid,
        "--mqtt-port",
        str(port),
        "--count",
        "2",
    ]
    watch = stack.enter_context(subprocess.Popen(command, stdout=-1, stderr=-1, text=True))
    stack.callback(watch.kill)
    assert "scada/+/amps" in watch.stderr.readline()
    stack.enter_context(Peer(port)).send("scada/new/amps", b"-640", b"off")
    shown = watch.communicate(timeout=20)[0]
    assert "new current_a = 640 at" in shown
    assert "refused (malformed): current_a is 'off', not a number" in shown
    until(lambda: served.get("lines/new")["current_a"] == 640)
    versions = [state["grid_version"] for state in served.get("lines/north-1/history")["items"]]
    assert list(dict.fromkeys(versions)) == [first, served.get("grid")["version"]]
    assert len(served.get(f"grid/versions/{first}")["lines"]) == 1


def test_an_unchanged_span_keeps_its_temperature_over_a_reload(make_bench, sqlite_url):
    bench = make_bench(sqlite_url)
    bench.feed(300)
    bench.after(1)
    bench.feed(1300)
    bench.after(2)
    bench.clock.now += 60_000
    bench.service.adopt(grids.network(grids.line("new"), grids.line(voltage_kv=220)))
    expected = Case().after(Case().steady(300), 1300, 180)
    assert bench.get("lines/north-1")["temperature_c"] == pytest.approx(expected, abs=0.05)


def test_imported_history_is_served_and_calibrates_the_forecast(tmp_path, make_bench, database_url):
    now = int(time.time()) // 3600 * 3_600_000
    clock = Clock(to_text(now))
    # The import runs on the real clock, which may be up to an hour ahead of this one.
    rules = {"quality": {"late_limit_minutes": 120}}
    bench = make_bench(database_url, grids.network(**rules), clock)
    bench.after(0)
    bench.service.scheduler.forecasts.run()
    assert not any(each["calibrated"] for each in bench.get("lines/north-1/forecast")["periods"])
    rows = [
        f"{to_text(now - n * 600_000)},{20 + n % 3 / 10},{7.2 + n % 5 / 50},{n % 2}"
        for n in range(600, 0, -1)
    ]
    (tmp_path / "w.csv").write_text("\n".join(["time,Temp (C),Wind (km/h),Dir (deg)", *rows]))
    (tmp_path / "grid.yaml").write_text(grids.grid_text(**rules))
    flags = "import --grid grid.yaml --weather hill=w.csv --interval-s 600 --database-url"
    done = spanwatch(*flags.split(), database_url, cwd=tmp_path)
    assert "Stored 1,800 readings and 600 ratings" in done.stdout
    assert "wind_speed_ms: 'Wind (km/h)' in km/h, 600 values" in done.stderr
    again = spanwatch(*flags.split(), database_url, cwd=tmp_path).stdout
    assert "Stored 0 readings and 0 ratings" in again
    past = bench.get("lines/north-1/history", end=to_text(now))["items"]
    assert (len(past), past[0]["rating"]["basis"]) == (144, "dynamic")
    assert "backfilled" in past[0]["quality"]
    bench.after(1)
    bench.service.scheduler.forecasts.run()
    periods = bench.get("lines/north-1/forecast")["periods"]
    assert periods[0]["source"] == "measured_and_history"
    # Which hours have ratings of a level that was scored depends on the real time of day.
    assert any(period["calibrated"] for period in periods[:24])
