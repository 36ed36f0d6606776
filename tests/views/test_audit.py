"""Overrides, the answer to "why?", and retention."""

import json

import pytest
from sqlalchemy import func, select

from spanwatch.base.times import to_text
from spanwatch.store import tables
from tests import grids
from tests.api.test_access import bearer, issue
from tests.api.test_circuit import SECTION, TUBE, network
from tests.physics.textbook import Case
from tests.resources import free_port, spanwatch, until
from tests.service.rig import Peer

DAY = 86_400_000


def order(bench, minutes=90, **more):
    body = {
        "kind": "derate",
        "reason": "Crane",
        "end": to_text(bench.clock.now + minutes * 60_000),
    } | more
    return bench.http.post("/api/v1/lines/north-1/overrides", json=body)


def test_a_derating_shows_everywhere_within_a_cycle_and_ends(make_bench, database_url, stack):
    port = free_port()
    bench = make_bench(database_url, mqtt_port=port).start()
    bench.http.headers.update(bearer(issue(bench, "operate")["operate"]))
    peer = stack.enter_context(Peer(port, "spanwatch/ratings/#"))
    bench.feed(700)
    made = order(bench, rating_a=600).json()
    rating = bench.after(1)["rating"]
    assert {rating["continuous_a"], *(e["rating_a"] for e in rating["emergency"])} == {600}
    assert (rating["basis"], rating["limited_by"]) == (
        "override",
        {"kind": "override", "id": str(made["id"])},
    )
    until(lambda: [state for state in peer.received("ratings") if state["rating"] == rating])
    assert "over_rating" in [alarm["kind"] for alarm in bench.get("alarms")["items"]]
    bench.service.scheduler.forecasts.run()
    periods = bench.get("lines/north-1/forecast")["periods"]
    assert [(p["continuous_a"] == 600, p["basis"] == "override") for p in periods[1:3]] == [
        (True, True),
        (False, False),
    ]
    during = to_text(bench.clock.now)
    bench.clock.now += 1000
    assert (
        bench.http.post(f"/api/v1/overrides/{made['id']}/end").json()["ended_by"] == "operate desk"
    )
    assert bench.after(1)["rating"]["basis"] == "dynamic"
    assert bench.get("overrides", open=True)["items"] == []
    (record,) = bench.get("lines/north-1/explain", at=during)["overrides"]
    assert (record["author"], record["reason"]) == ("operate desk", "Crane")
    assert bench.get("lines/north-1/forecast", at=during)["periods"][1]["continuous_a"] == 600


def test_static_and_a_percentage_combine_wait_for_their_start_and_outlast_the_cycles(bench):
    bench.feed(wind_speed_ms=8)
    order(bench, kind="static")
    order(bench, percent=50, start=to_text(bench.clock.now + 120_000))
    assert [bench.after(1)["rating"]["continuous_a"] for _ in range(2)] == [863.4, 431.7]
    bench.clock.now += 600_000
    order(bench, rating_a=100)
    state = bench.get("lines/north-1")
    assert (state["rating"]["continuous_a"], state["quality"]) == (100, ["cycles_stopped"])


@pytest.mark.parametrize(
    "bad",
    [
        {},
        {"kind": "static", "percent": 5},
        {"percent": 120},
        {"percent": 5, "reason": " "},
        {"percent": 5, "minutes": -1},
    ],
)
def test_a_bad_order_is_refused(make_bench, sqlite_url, bad):
    assert order(make_bench(sqlite_url), **bad).status_code == 422


def test_a_past_rating_is_explained_by_the_grid_and_the_readings_of_its_time(
    make_bench, database_url
):
    bench = make_bench(database_url)
    bench.feed(640, wind_speed_ms=3)
    then, at = bench.after(1), to_text(bench.clock.now + 5000)
    bench.clock.now += 60_000
    bench.post({"station": "hill", "time": then["time"], "wind_speed_ms": 9})
    bench.service.adopt(grids.network(grids.line("other", max_temperature_c=60)))
    found = bench.get("lines/north-1/explain", at=at)
    assert found["state"] == then | {"valid_until": None}
    values = {r["field"]: r["value"] for r in found["readings"]}
    assert (values["wind_speed_ms"], values["current_a"]) == (3, 640)
    assert found["heat_balance"]["steady_rating_a"] == pytest.approx(
        Case(wind=3).rating(80), abs=0.2
    )
    assert found["heat_balance"]["convective_w_per_m"] == pytest.approx(
        Case(wind=3).convection(80), abs=0.1
    )
    flags = "explain", "north-1", "--at", at, "--database-url", database_url
    assert json.loads(spanwatch(*flags, "--json").stdout) == found
    assert (
        f"was rated {then['rating']['continuous_a']:g} A (dynamic), limited by span s1"
        in spanwatch(*flags).stdout
    )
    assert (
        bench.http.get("/api/v1/lines/north-1/explain?at=2020-01-01T00:00:00Z").status_code == 404
    )


@pytest.mark.parametrize("more", [{"cables": [SECTION]}, {"busbars": [TUBE | {"id": "bay"}]}])
def test_a_cables_or_a_busbars_balance_gives_its_rating(make_bench, sqlite_url, more):
    bench = make_bench(sqlite_url, network(grids.line(**more, **grids.UNBOUNDED)))
    bench.feed(wind_speed_ms=9, incident_irradiance_wm2=700)
    amps = bench.after(0)["rating"]["continuous_a"]
    assert bench.get("lines/north-1/explain")["heat_balance"]["steady_rating_a"] == pytest.approx(
        amps, abs=0.2
    )


def test_detail_goes_after_90_days_and_records_after_five_years(bench, monkeypatch):
    monkeypatch.setattr("spanwatch.store.retention._ROWS_AT_ONCE", 7)
    bench.feed(2000)
    order(bench, percent=90)
    for _ in range(65):
        bench.after(1)
    bench.feed(100)
    bench.after(14)
    bench.service.scheduler.forecasts.run()
    detail, records = (
        [tables.readings, tables.ratings],
        [tables.hours, tables.issued_forecasts, tables.overrides],
    )

    def left_after(days):
        bench.clock.now += days * DAY
        bench.service.scheduler.pruning.run()
        with bench.service.database.reading() as connection:
            cleared = select(func.count()).where(tables.alarms.c.cleared_ms.is_not(None))
            counts = [
                connection.scalar(select(func.count()).select_from(t)) for t in detail + records
            ]
            return [count > 0 for count in [*counts, connection.scalar(cleared)]]

    assert left_after(89) == [True] * 6
    assert left_after(2) == [False] * 2 + [True] * 4
    (hour,) = bench.get("lines/north-1/hours", start="2026-07-15T00:00:00Z")["items"]
    assert hour["peak_current_a"] == 2000
    assert left_after(1735) == [False] * 2 + [True] * 4
    assert left_after(2) == [False] * 6
