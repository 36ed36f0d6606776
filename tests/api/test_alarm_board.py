import pytest

from tests import grids

NAMES = ["north-1", "south-2", "west-3"]
LATER = "2026-07-15T14:00:00Z"


@pytest.fixture
def bench(make_bench, database_url):
    return make_bench(database_url, grids.network(*map(grids.line, NAMES)))


def loads(bench, first=100, minutes=0, weather=True):
    bench.clock.now += 60_000 * minutes
    if weather:
        bench.feed(first)
    bench.post(*({"line": name, "current_a": 100} for name in NAMES[weather:]))
    return bench.after(0)


def post(bench, path, **body):
    return bench.http.post(f"/api/v1/{path}", json=body)


def test_a_lost_station_is_one_entry_and_a_further_loss_needs_a_new_acknowledgement(bench):
    loads(bench)
    loads(bench, minutes=10, weather=False)
    loads(bench, minutes=10, weather=False)
    (entry,) = bench.get("alarms/board")["items"]
    assert (entry["kind"], entry["cause"], entry["lines"]) == ("feed_lost", "station hill", NAMES)
    assert bench.get("alarms/rates")["worst"] == [
        {"source": "station hill", "kind": "feed_lost", "count": 1}
    ]
    assert post(bench, "alarms/acknowledge", ids=entry["ids"]).json() == {"count": 3}
    assert bench.get("alarms/board")["unacknowledged"] == 0
    bench.after(20)
    (entry,) = bench.get("alarms/board")["items"]
    assert (entry["cause"], entry["acknowledged"]) == ("load feeds", False)
    assert len(bench.get("alarms")["items"]) == 3


def test_lesser_alarms_fold_and_cleared_ones_stay_until_acknowledged(bench):
    loads(bench, 2000)
    (entry,) = bench.get("alarms/board")["items"]
    assert entry["kind"] == "over_temperature"
    assert entry["folded"] == ["over_rating", "limit_predicted", "near_limit"]
    for amps in (100, 100, 100, 2000, 100, 100, 100):
        loads(bench, amps, 10)
    (entry,) = bench.get("alarms/board")["items"]
    assert (entry["state"], entry["acknowledged"]) == ("cleared", False)
    assert len(bench.get("alarms", kind="over_rating")["items"]) == 2
    post(bench, "alarms/acknowledge", ids=entry["ids"], by="desk")
    assert bench.get("alarms/board")["items"] == []
    assert {alarm["acknowledged_by"] for alarm in bench.get("alarms")["items"]} == {"desk"}


def test_a_shelf_hides_one_kind_until_it_ends_is_audited_and_changes_no_rating(bench):
    before = loads(bench, 2000)
    order = {"kind": "over_temperature", "line": "north-1", "reason": "A test", "end": LATER}
    shelf = post(bench, "alarms/shelves", **order).json()
    board = bench.get("alarms/board")
    assert (board["items"][0]["kind"], board["shelved"]) == ("over_rating", 1)
    assert bench.after(0) == before
    assert len(bench.get("alarms", state="raised")["items"]) == 4
    post(bench, f"alarms/shelves/{shelf['id']}/end")
    assert bench.get("alarms/board")["items"][0]["kind"] == "over_temperature"
    (record,) = bench.get("alarms/shelves")["items"]
    assert (record["reason"], record["author"], record["ended_by"]) == (
        "A test",
        *["local user"] * 2,
    )
    for wrong in ({"end": "2027-01-01T00:00:00Z"}, {"reason": " "}, {"line": "x"}, {"cause": "x"}):
        assert post(bench, "alarms/shelves", **order | wrong).status_code == 422


def test_what_came_and_went_on_a_shelf_does_not_return_when_that_runs_out(bench):
    loads(bench)
    order = {"kind": "feed_lost", "cause": "station hill", "reason": "Service", "end": LATER}
    post(bench, "alarms/shelves", **order)
    for step in range(13):
        loads(bench, minutes=10, weather=step > 2)
    assert len(bench.get("alarms", kind="feed_lost")["items"]) == 3
    assert [entry["kind"] for entry in bench.get("alarms/board")["items"]].count("feed_lost") == 0


def test_an_override_is_previewed_without_being_stored(bench):
    rating = loads(bench, 600)["rating"]["continuous_a"]
    order = {"kind": "derate", "percent": 50, "reason": "Crane", "end": LATER}
    effect = post(bench, "lines/north-1/overrides/preview", **order).json()
    assert effect["overridden_a"] == pytest.approx(rating / 2, abs=0.1)
    assert (effect["overloads"], bench.get("overrides")["items"]) == (True, [])


def test_history_has_the_weather_and_the_map_has_each_span(bench):
    state = loads(bench, 600)
    assert (
        bench.get("lines/north-1/history", weather=True)["items"][0]["weather"]["wind_speed_ms"]
        == 2
    )
    (celsius,) = bench.get("grid/temperatures")["lines"]["north-1"]
    assert celsius == pytest.approx(state["temperature_c"], abs=0.06)
    # 300 m to the east at this latitude is 0.0048°.
    (span,) = bench.get("grid/spans")["lines"]["north-1"]
    assert span == pytest.approx([12.5176, 55.79, 12.5224, 55.79, 80], abs=2e-5)
    bench.clock.now += 600_000
    assert bench.get("grid/temperatures")["lines"] == {}
