import csv
import re

import pytest

from tests import grids
from tests.physics.textbook import Case

BREEZE = Case()


def test_a_line_s_state_has_the_contract_s_shape(bench):
    bench.feed()
    state = bench.after(0)
    assert state == bench.get("lines/north-1")
    rating = state.pop("rating")
    assert state == {
        "grid_version": bench.service.network.version,
        "id": "north-1",
        "time": "2026-07-15T12:00:00Z",
        "valid_until": "2026-07-15T12:03:00Z",
        "current_a": 800,
        "temperature_c": pytest.approx(BREEZE.steady(800), abs=0.01),
        "temperature_upper_c": state["temperature_c"],
        "clearance_margin_m": None,
        "hottest_span": "s1",
        "minutes_to_limit": None,
        "quality": [],
    }
    assert rating["instantaneous_a"] == pytest.approx(BREEZE.rating(80), abs=0.2)
    assert rating["continuous_mva"] == pytest.approx(rating["continuous_a"] * 0.22863, abs=0.11)
    assert [each["minutes"] for each in rating["emergency"]] == [15, 30, 240]
    assert (rating["basis"], rating["limited_by"]) == ("dynamic", {"kind": "span", "id": "s1"})


def test_spans_show_the_inputs_behind_them(bench):
    bench.feed(wind_direction_deg=30)
    bench.after(0)
    (span,) = bench.get("lines/north-1/spans")["items"]
    assert span["instantaneous_a"] == pytest.approx(Case(attack=60).rating(80), abs=0.2)
    assert span["weather"] == {
        "air_temperature_c": 20,
        "wind_speed_ms": 2,
        "attack_angle_deg": 60,
        "incident_irradiance_wm2": 0,
        "air_station": "hill",
        "wind_station": "hill",
        "stations": [
            {"id": "hill", "distance_km": 0, "share": 1, "held": False, "representative": True}
        ],
    }


def test_a_span_says_which_stations_it_leans_on_and_what_that_costs(make_bench, database_url):
    places = {"hill": 1, "b": 3, "c": 6}
    stations = [grids.station(name, **grids.north(km)) for name, km in places.items()]
    bench = make_bench(database_url, grids.network(stations=stations))
    bench.feed(station="c", wind_speed_ms=6)
    bench.after(16)
    for name in ("hill", "b"):
        bench.feed(station=name, wind_speed_ms=6)
    state = bench.after(1)
    (span,) = bench.get("lines/north-1/spans")["items"]
    leant_on = [
        (s["id"], s["distance_km"], s["share"], s["held"]) for s in span["weather"]["stations"]
    ]
    assert leant_on == [("hill", 1, 0.75, False), ("b", 3, 0.25, False), ("c", 6, 0, True)]
    assert span["distance_cost_a"] > 100
    assert state["temperature_upper_c"] == pytest.approx(span["temperature_upper_c"], abs=0.002)
    assert state["temperature_upper_c"] > state["temperature_c"] + 2
    past = bench.get("lines/north-1/history", resolution_s=1)["items"][-1]
    assert past["temperature_upper_c"] == state["temperature_upper_c"]


@pytest.mark.parametrize("jump_s", [181, -600])
@pytest.mark.parametrize(
    ("weather", "held"), [({}, False), ({"wind_speed_ms": 0, "air_temperature_c": 40}, True)]
)
def test_when_cycles_stop_the_rating_falls_back_and_says_why(bench, weather, held, jump_s):
    assert bench.get("lines/north-1")["quality"] == ["no_cycle_yet"]
    assert bench.http.get("/readyz").status_code == 503
    bench.feed(**weather)
    last = bench.after(0)["rating"]
    assert bench.http.get("/readyz").status_code == 200
    bench.clock.now += jump_s * 1000
    state = bench.get("lines")["items"][0]
    amps = last["continuous_a"] if held else last["static_a"]
    assert (state["rating"]["basis"], state["rating"]["continuous_a"]) == ("static", amps)
    assert {each["rating_a"] for each in state["rating"]["emergency"]} == {amps}
    assert (state["quality"][0], state["temperature_c"]) == ("cycles_stopped", None)
    assert bench.get("lines/north-1/spans")["items"][0]["temperature_c"] is None
    assert bench.http.get("/readyz").status_code == 503
    assert bench.http.get("/healthz").status_code == 200


def pages(bench, path, **params):
    page = bench.get(path, **params)
    following = page["next_cursor"]
    return [
        page["items"],
        *(pages(bench, path, **params | {"cursor": following}) if following else []),
    ]


def test_lines_are_paged(make_bench, sqlite_url):
    bench = make_bench(sqlite_url, grids.network(*map(grids.line, "abcde")))
    assert ["".join(line["id"] for line in page) for page in pages(bench, "lines", limit=2)] == [
        "ab",
        "cd",
        "e",
    ]


def test_history_by_range_page_resolution_and_as_csv(bench):
    published = []
    for minute in range(10):
        bench.clock.now += 60_000 * (minute > 0)
        bench.feed(500 + 100 * (minute % 4), wind_speed_ms=3 - minute % 3)
        published.append(bench.after(0) | {"valid_until": None})
    path = "lines/north-1/history"
    assert pages(bench, path, limit=4) == [published[:4], published[4:8], published[8:]]
    assert (
        bench.get(path, start="2026-07-15T14:02:00+02:00", end="2026-07-15T12:05:00Z")["items"]
        == published[2:5]
    )

    periods = pages(bench, path, resolution_s=300, limit=1)
    for (period,), cycles in zip(periods, (published[:5], published[5:]), strict=True):
        assert period["time"] == cycles[0]["time"]
        assert period["temperature_c"] == max(cycle["temperature_c"] for cycle in cycles)
        assert period["rating"]["continuous_a"] == min(c["rating"]["continuous_a"] for c in cycles)
        assert period["current_a"] == 800

    answer = bench.http.get(f"/api/v1/{path}?limit=3", headers={"Accept": "text/csv"})
    rows = list(csv.DictReader(answer.text.splitlines()))
    assert [(r["time"], float(r["temperature_c"])) for r in rows] == [
        (p["time"], p["temperature_c"]) for p in published
    ]


def test_a_duplicate_changes_nothing_and_a_contradiction_is_set_aside(bench):
    reading = {"line": "north-1", "time": "2026-07-15T11:59:00Z", "current_a": 700}
    assert bench.post(reading, reading).json() == {
        "stored": 1,
        "duplicates": 1,
        "set_aside_count": 0,
        "set_aside": [],
    }
    assert bench.post(reading).json()["duplicates"] == 1
    assert bench.post(reading | {"current_a": 5}).json()["set_aside"][0]["reason"] == "conflict"
    assert bench.after(0)["current_a"] == 700


def test_a_late_reading_is_stored_and_rewrites_no_published_rating(bench):
    bench.feed()
    for minutes in (0, 1, 1, 1):
        bench.after(minutes)
    before = bench.get("lines/north-1/history")["items"]
    assert (
        bench.post({"line": "north-1", "time": "2026-07-15T12:01:00Z", "current_a": 1500}).json()[
            "stored"
        ]
        == 1
    )
    state = bench.after(1)
    assert bench.get("lines/north-1/history")["items"][:-1] == before
    assert state["temperature_c"] == pytest.approx(
        BREEZE.after(BREEZE.steady(800), 1500, 180), abs=0.02
    )


def test_bad_readings_are_counted_with_their_reasons_and_the_rest_kept(bench):
    answer = bench.post(
        {"station": "hill", "air_temperature_c": 25, "wind_speed_ms": -999, "irradiance_wm2": -3},
        {"station": "hill", "time": "2026-07-15T13:00:00Z", "air_temperature_c": 5},
        {"station": "hill", "wind_speed_ms": 200, "air_temperature_c": 0},
        {"station": "nowhere\0", "air_temperature_c": 5},
        7,
    )
    assert (answer.status_code, answer.json()["stored"]) == (200, 3)
    bench.after(1)
    (station,) = bench.get("stations")["items"]
    assert {c["reason"]: c["count"] for c in station["set_aside"]} == {
        "impossible": 2,
        "future": 1,
        "jump": 1,
    }
    assert station["readings"]["irradiance_wm2"]["value"] == 0
    air = station["readings"]["air_temperature_c"]
    assert (air["fresh"], air["set_aside"]) == (False, "jump")
    assert len(bench.get("set-aside")["items"]) == 5
    assert 'set_aside_total{reason="impossible"} 2.0' in bench.http.get("/metrics").text


def test_alarms_are_listed_acknowledged_and_cleared(bench):
    bench.feed(2000)
    bench.after(0)
    raised = {alarm["kind"]: alarm for alarm in bench.get("alarms", state="raised")["items"]}
    assert raised.keys() == {"near_limit", "over_temperature", "over_rating", "limit_predicted"}
    path = f"/api/v1/alarms/{raised['over_rating']['id']}/acknowledge"
    assert bench.http.post(path, json={"by": "desk 2"}).json()["state"] == "raised"
    assert bench.http.post(path).json()["acknowledged_by"] == "desk 2"
    bench.clock.now += 1
    bench.feed(100)
    bench.after(10)
    (cleared,) = [
        a for a in bench.get("alarms", state="cleared")["items"] if a["kind"] == "over_rating"
    ]
    assert cleared["acknowledged_time"] == "2026-07-15T12:00:00Z"
    assert [len(page) for page in pages(bench, "alarms", limit=3, line="north-1")] == [3, 1]


@pytest.mark.parametrize(
    ("method", "path", "body", "status", "cause"),
    [
        ("GET", "lines/north1", None, 404, "did you mean 'north-1'"),
        ("GET", "nothing", None, 404, "Not Found"),
        ("GET", "lines?limit=0", None, 422, "query.limit"),
        ("GET", "lines/north-1/history?start=2026-07-15T12:00:00", None, 422, "timezone"),
        ("GET", "lines/north-1/history?start=2030-01-01T00:00:00Z", None, 422, "after end"),
        ("POST", "alarms/99/acknowledge", None, 404, "no alarm 99"),
        ("POST", "readings", b"{", 422, "JSON"),
        ("POST", "readings", b'{"line": "north-1", "current_a": NaN}', 422, "current_a is nan"),
        ("POST", "readings", b'{"line": "\\ud800", "current_a": 1}', 422, "no line"),
        ("POST", "readings", b"[" * 100_000, 400, "parsing"),
        ("POST", "readings", b" " * 5_000_000, 413, "4,194,304"),
    ],
    ids=range(11),
)
def test_errors_are_problems_that_name_the_cause(
    make_bench, sqlite_url, method, path, body, status, cause
):
    headers = {"Content-Type": "application/json"}
    answer = make_bench(sqlite_url).http.request(
        method, f"/api/v1/{path}", content=body, headers=headers
    )
    assert (answer.status_code, answer.headers["content-type"]) == (
        status,
        "application/problem+json",
    )
    assert cause in answer.json()["detail"]


def test_the_docs_page_needs_no_other_host_and_every_route_is_typed(make_bench, sqlite_url):
    http = make_bench(sqlite_url).http
    links = re.findall(r'(?:src|href)="([^"]+)"', http.get("/docs").text)
    assert links
    assert all(link.startswith("/") and http.get(link).status_code == 200 for link in links)
    for operations in http.get("/openapi.json").json()["paths"].values():
        for operation in operations.values():
            assert next(iter(min(operation["responses"].items())[1]["content"].values()))["schema"]
