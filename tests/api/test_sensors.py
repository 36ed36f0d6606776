"""Sag and sensors as users meet them: over REST and MQTT, and from files."""

import json

import pytest

from tests import grids
from tests.engine.rating.test_clearance import AT_50, surveyed
from tests.physics.textbook import Case
from tests.resources import read_csv, spanwatch, until, write_csv
from tests.service.rig import Peer, shared_broker_prefix

SENSORS = [
    {"id": "clamp", "line": "north-1", "span": "s1"},
    {"id": "lidar", "line": "north-1", "span": "bare"},
]
LINE = grids.line(spans=[surveyed(), grids.span("bare")])
AMPS = Case().rating(50)


def test_sag_clearance_ageing_and_the_forecast_s_limit_are_served(make_bench, database_url):
    bench = make_bench(database_url, grids.network(LINE))
    bench.feed(AMPS)
    state = bench.after(0)
    span, bare = bench.get("lines/north-1/spans")["items"]
    assert (span["sag_m"], span["clearance_m"]) == pytest.approx((7.685, AT_50), abs=0.01)
    assert span["clearance_temperature_c"] == pytest.approx(50, abs=0.5)
    assert span["ageing"]["estimated_strength_loss_percent"] == 0
    assert bare["sag_m"] is bare["clearance_m"] is None
    assert state["clearance_margin_m"] == pytest.approx(0, abs=0.01)
    assert state["rating"]["limited_by"] == {"kind": "clearance", "id": "s1"}
    assert bench.get("lines/north-1/history")["items"][-1]["clearance_margin_m"] is not None
    assert "clearance" in str(bench.get("lines/north-1/explain"))
    bench.service.scheduler.forecasts.run()
    periods = bench.get("lines/north-1/forecast")["periods"]
    assert max(period["continuous_a"] for period in periods) <= AMPS + 5


def test_measured_is_served_beside_modelled(make_bench, database_url):
    bench = make_bench(database_url, grids.network(LINE, sensors=SENSORS))
    for celsius in (55, 57):
        bench.feed(AMPS)
        bench.post({"sensor": "clamp", "conductor_temperature_c": celsius}).raise_for_status()
        assert bench.after(0)["temperature_c"] >= celsius - 0.01
        bench.clock.now += 300_000
    history = bench.get("sensors/clamp/history")["items"]
    assert [each["measured_c"] for each in history] == [55, 57]
    assert [each["modelled_c"] for each in history] == pytest.approx([50, 50], abs=0.05)
    clamp, lidar = bench.get("sensors")["items"]
    assert clamp["latest"]["mean_error_k"] == pytest.approx(-6, abs=0.05)
    assert lidar["latest"] is None
    assert "needs a survey of bare" in bench.post({"sensor": "lidar", "sag_m": 7}).text
    assert bench.http.get("/api/v1/sensors/clam/history").status_code == 404


def test_sensors_publish_over_mqtt_in_our_shape_and_their_own(stack, make_bench, sqlite_url):
    prefix = shared_broker_prefix(stack)
    fields = {"conductor_temperature_c": {"path": "data.max", "unit": "F"}}
    feed = {"topic": f"{prefix}/maker", "sensor": "lidar", "fields": fields}
    grid = grids.network(LINE, sensors=SENSORS, feeds=[feed])
    bench = make_bench(sqlite_url, grid, mqtt_url="mqtt://127.0.0.1", mqtt_prefix=prefix).start()
    with Peer(1883) as peer:
        peer.send(f"{prefix}/sensor/clamp", {"time": "2026-07-15T12:00:00Z", "sag_m": 7.5})
        peer.send(f"{prefix}/maker", {"data": {"max": 122}})
    until(lambda: all(each["readings"] for each in bench.get("sensors")["items"]))
    clamp, lidar = (each["readings"] for each in bench.get("sensors")["items"])
    assert clamp["sag_m"]["value"] == 7.5
    assert lidar["conductor_temperature_c"]["value"] == pytest.approx(50)


def test_a_replay_takes_a_sensor_s_file_and_writes_each_span_s_sag(tmp_path):
    (tmp_path / "grid.yaml").write_text(grids.grid_text(LINE, sensors=SENSORS[:1]))
    times = [{"time": f"2026-07-15T12:{minute:02}:00Z"} for minute in range(0, 60, 5)]
    weather = {"air_temperature_c": 20, "wind_speed_ms": 2, "wind_direction_deg": 0}
    write_csv(tmp_path / "w.csv", [t | weather | {"incident_irradiance_wm2": 0} for t in times])
    write_csv(tmp_path / "s.csv", [t | {"Sag (ft)": 30.597} for t in times])
    flags = f"--weather hill=w.csv --current north-1={AMPS} --sensor clamp=s.csv --spans-out sp.csv"
    done = spanwatch(*f"replay --grid grid.yaml --out out.csv {flags}".split(), cwd=tmp_path)
    assert "Model less sensor" in done.stdout, done.stderr
    span, bare = read_csv(tmp_path / "sp.csv")[-2:]
    assert float(span["temperature_c"]) == pytest.approx(100, abs=1.2)
    assert float(span["sag_m"]) == pytest.approx(9.326, abs=0.04)
    assert bare["sag_m"] == ""
    margin = read_csv(tmp_path / "out.csv")[-1]["clearance_margin_m"]
    assert float(margin) == pytest.approx(7.685 - 9.326, abs=0.04)


def test_calc_sag():
    flags = "--span-length 300 --survey-temperature 15 --survey-sag 6.42 --temperature 100 --json"
    found = json.loads(spanwatch("calc", "sag", "--conductor", "drake", *flags.split()).stdout)
    assert found["sag_m"] == pytest.approx(9.326, abs=0.005)
    # The catalog's mass comes from the wires, and is 0.25 % under the data sheet's.
    assert found["tension_n"] == pytest.approx(19_289 * 0.9975, abs=5)
