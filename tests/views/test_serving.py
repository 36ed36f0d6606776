"""What is served when a state is stale or capped, and what a forecast may rest on."""

import pytest

from spanwatch.base.times import HOUR, to_text
from spanwatch.feeds.recording import Recording
from spanwatch.forecast import memory
from spanwatch.forecast.forecaster import Forecaster
from spanwatch.service.ingest.importing import Importer
from spanwatch.studies.replay import Replay
from tests import grids
from tests.api.test_forecast import NIGHT, forecast, send, vendor
from tests.api.test_trolie import FORECAST, REALTIME, amps_of, ask
from tests.engine.driver import Driver
from tests.grids import NEVER_STUCK
from tests.physics.textbook import Case
from tests.resources import free_port, until
from tests.service.rig import Clock, Peer
from tests.views.test_audit import order

HALF_STATIC = 431.7


def test_a_derating_is_served_everywhere_before_the_next_cycle(make_bench, sqlite_url, stack):
    bench = make_bench(sqlite_url, mqtt_port=(port := free_port())).start()
    peer = stack.enter_context(Peer(port, "spanwatch/ratings/#"))
    bench.feed(wind_speed_ms=8)
    half = pytest.approx(bench.after(1)["rating"]["continuous_a"] / 2, abs=0.1)
    order(bench, percent=50)
    until(lambda: peer.received("ratings")[-1]["rating"]["basis"] == "override")
    assert [
        peer.received("ratings")[-1]["rating"]["continuous_a"],
        bench.get("lines/north-1")["rating"]["continuous_a"],
        bench.get("lines")["items"][0]["rating"]["continuous_a"],
        bench.get("ratings")["items"][0]["continuous_a"],
        amps_of(ask(bench, REALTIME).json()["limits"][0])[0],
    ] == [half] * 5
    static_only = ask(bench, f"{FORECAST}?static-only=true").json()["limits"][0]["periods"]
    assert [amps_of(period)[0] for period in static_only] == [HALF_STATIC, 863.4]
    schedule = {"loads": [{"time": to_text(bench.clock.now), "current_a": 1}]}
    projected = bench.http.post("/api/v1/lines/north-1/forecast/temperature", json=schedule).json()
    assert (
        projected["periods"][0]["continuous_a"]
        == (bench.get("lines/north-1/forecast")["periods"][0]["continuous_a"])
    )


@pytest.mark.parametrize("starts_in_minutes", [0, 30])
def test_what_a_stop_leaves_retained_obeys_a_derating(make_bench, sqlite_url, starts_in_minutes):
    bench = make_bench(
        sqlite_url, grids.network(rating=grids.UNBOUNDED), mqtt_port=(port := free_port())
    )
    with bench.service, Peer(port, "spanwatch/ratings/#") as peer:
        until(lambda: peer.received("ratings"))
        bench.feed(wind_speed_ms=12)
        order(bench, percent=50, start=to_text(bench.clock.now + starts_in_minutes * 60_000))
        assert bench.after(1)["rating"]["continuous_a"] > 863.4
        bench.service.scheduler.__exit__()
        until(lambda: "cycles_stopped" in peer.received("ratings")[-1]["quality"])
        assert peer.received("ratings")[-1]["rating"]["continuous_a"] == HALF_STATIC


def test_a_stopped_cycle_leaves_no_more_than_the_lull_that_it_last_saw(make_bench, sqlite_url):
    bench = make_bench(sqlite_url, grids.network(quality=NEVER_STUCK))
    for minute in range(90):
        bench.feed(100, wind_speed_ms=[1.5, 1, 0.1][minute % 3], air_temperature_c=35)
        last = bench.after(1)["rating"]
    bench.clock.now += 600_000
    assert last["instantaneous_a"] < min(last["static_a"], last["continuous_a"])
    assert bench.get("lines/north-1")["rating"]["continuous_a"] == last["instantaneous_a"]


@pytest.fixture
def windy_night(make_bench, sqlite_url):
    bench = make_bench(
        sqlite_url, grids.network(quality=NEVER_STUCK, rating=grids.UNBOUNDED), Clock(NIGHT)
    )
    send(bench, vendor(bench, wind_speed_ms=8, air_temperature_c=20))
    return bench


def test_this_hour_follows_a_drop_of_the_wind_at_the_next_cycle(windy_night):
    windy_night.feed(100, wind_speed_ms=8)
    assert forecast(windy_night)[0]["continuous_a"] > 1400
    tag = ask(windy_night, FORECAST).headers["ETag"]
    windy_night.clock.now += 1000
    windy_night.feed(100, wind_speed_ms=0)
    this_hour, calm = forecast(windy_night, 1)[0], Case(wind=0).rating(80)
    assert 1000 / 1.02**4 < calm < 1000 / 1.02**3
    assert this_hour["continuous_a"] == pytest.approx(1000 / 1.02**4, abs=0.1)
    reply = ask(windy_night, FORECAST, **{"If-None-Match": tag})
    assert amps_of(reply.json()["limits"][0]["periods"][0])[0] == this_hour["continuous_a"]


def test_no_hour_rises_when_a_station_that_measured_a_calm_is_lost(windy_night):
    windy_night.feed(100, wind_speed_ms=0)
    before, after = (forecast(windy_night, minutes) for minutes in (0, 20))
    assert after[0]["source"] == "forecast"
    for was, period in zip(before[:12], after, strict=False):
        assert period["continuous_a"] <= was["continuous_a"] + 0.1


def test_air_that_is_warmer_than_its_forecast_lowers_the_next_hours(windy_night):
    windy_night.feed(100, wind_speed_ms=8, air_temperature_c=38)
    periods = forecast(windy_night, basis="ambient_adjusted")
    assert periods[1]["continuous_a"] < Case(air=35, wind=0.6).rating(80)
    assert periods[30]["continuous_a"] == pytest.approx(Case(air=22, wind=0.6).rating(80), abs=0.2)


def test_a_reload_does_not_lift_a_low_forecast_to_static(make_bench, sqlite_url):
    bench = make_bench(sqlite_url, None, Clock(NIGHT))
    send(bench, vendor(bench, wind_speed_ms=0, air_temperature_c=45))
    low = forecast(bench)[5]["continuous_a"]
    bench.service.adopt(grids.network(name="renamed"))
    assert bench.get("lines/north-1/forecast")["periods"][5]["continuous_a"] == low < 800


@pytest.mark.parametrize(
    ("edit", "learnt"),
    [
        ({"line": {"voltage_kv": 220}}, True),
        ({"line": {"max_temperature_c": 50}}, False),
        ({"line": {"max_temperature_c": 50, "static": {"rating_a": 863.4}}}, False),
        ({"line": {"conductor": "Hawk"}}, False),
        ({"drake": {"absorptivity": 0.95}}, False),
    ],
)
def test_history_is_not_learnt_from_under_another_limit_or_conductor(
    make_bench, database_url, edit, learnt
):
    old, clock = grids.network(quality=NEVER_STUCK), Clock(NIGHT)
    drake = {"my-drake": grids.DRAKE | edit.get("drake", {})}
    new = grids.network(grids.line(**edit.get("line", {})), conductors=drake, quality=NEVER_STUCK)
    bench, past = make_bench(database_url, new, clock), Driver(old, clock.now - 50 * HOUR)
    for minute in range(0, 48 * 60, 10):
        past.feed(minute, 100, wind=5)
    importer = Importer(old, bench.service.database, clock.now)
    importer.store(Recording.of(past.inbox), lambda _: None)
    for outcome in Replay(old, past.inbox, {}, 600_000).run():
        importer.add(outcome)
    importer.finish()
    assert forecast(bench)[10]["source"] == ("history" if learnt else "static")

    forecaster = Forecaster(old)
    forecaster.by_history.errors.arrays()["floors"] += 1
    restored = memory.restore(new, memory.save(forecaster))
    assert restored.by_history.errors.arrays()["floors"].any() == learnt


@pytest.mark.parametrize("other", ["north", "south"])
def test_a_line_that_changes_region_keeps_its_heat(make_bench, sqlite_url, other):
    def grid(region):
        stays = [grids.line("a", region="north"), grids.line("b", region=other)]
        return grids.network(*stays, grids.line(region=region))

    bench = make_bench(sqlite_url, grid("north"))
    bench.feed(2000)
    bench.after(0)
    bench.clock.now += 1
    bench.feed(0)
    bench.after(1)
    bench.clock.now += 60_000
    bench.service.adopt(grid("south"))
    expected = Case().after(Case().steady(2000), 0, 120)
    assert bench.get("lines/north-1")["temperature_c"] == pytest.approx(expected, abs=0.1)
