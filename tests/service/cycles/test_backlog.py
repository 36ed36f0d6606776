"""The present ratings, while the cycles work through a backlog."""

import pytest

from spanwatch.base.quantities import Quantity
from spanwatch.base.times import to_text
from spanwatch.feeds.readings import Reading
from spanwatch.service.cycles import runner
from spanwatch.service.ingest import intake
from tests import grids
from tests.physics.textbook import Case

MINUTE = 60_000


@pytest.fixture
def catch_up(make_bench, monkeypatch):
    """Restart after 40 minutes of readings, and look at the line during the first step."""

    def catch_up(url, reading_at, patience_s=0):
        monkeypatch.setattr(runner, "_PATIENCE_S", patience_s)
        bench = make_bench(url, grids.network(quality=grids.NEVER_STUCK))
        bench.feed()
        bench.after(0)
        for minute in range(1, 41):
            bench.clock.now += MINUTE
            bench.post(*reading_at(minute)).raise_for_status()
        bench = make_bench(url, bench.service.network, bench.clock)
        region = bench.service.scheduler._regions[""]
        take, bench.announced = runner.Cycles._take, []
        region.publisher.announce = lambda _, latest: bench.announced.append(latest[0].row.time)

        def slowly(*arguments):
            monkeypatch.setattr(runner.Cycles, "_take", take)
            bench.clock.now += 6000
            region.stand_in()
            bench.meanwhile = bench.get("lines/north-1")
            bench.clock.now += 4000
            return take(*arguments)

        monkeypatch.setattr(runner.Cycles, "_take", slowly)
        bench.after(0)
        return bench

    return catch_up


def readings(amps=800, **weather):
    breeze = {"air_temperature_c": 20, "wind_speed_ms": 2, "wind_direction_deg": 0}
    station = {"station": "hill", "incident_irradiance_wm2": 0} | breeze | weather
    return [station, {"line": "north-1", "current_a": amps}]


def test_the_present_comes_first_and_the_cycles_then_miss_nothing(catch_up, database_url):
    def into_a_hot_calm(minute):
        return readings(600, air_temperature_c=20 + minute / 2, wind_speed_ms=0)

    bench = catch_up(database_url, into_a_hot_calm)
    stand_in, rating = bench.meanwhile, bench.meanwhile["rating"]
    assert (stand_in["time"], stand_in["quality"]) == ("2026-07-15T12:40:06Z", ["catching_up"])
    assert (stand_in["temperature_c"], stand_in["current_a"]) == (None, 600)
    # The static fallback, which would have been served, is too high for this weather.
    allowed_a = Case(air=40, wind=0).rating(80)
    assert 0.9 * allowed_a < rating["continuous_a"] <= allowed_a < rating["static_a"]
    assert {each["rating_a"] for each in rating["emergency"]} == {rating["continuous_a"]}

    # What is on show never goes back in time, and the history has what was served.
    assert [to_text(time)[11:19] for time in bench.announced] == ["12:40:06", "12:40:10"]
    history = bench.get("lines/north-1/history")["items"]
    assert [row["quality"] for row in history] == [[], *[["backfilled"]] * 40, ["catching_up"], []]
    expected = Case().after(Case().steady(800), 800, 60)
    for minute in range(1, 41):
        seconds = 10 if minute == 40 else 60
        expected = Case(air=20 + minute / 2, wind=0).after(expected, 600, seconds)
    assert bench.get("lines/north-1")["temperature_c"] == pytest.approx(expected, abs=0.05)


def test_a_line_that_may_still_be_hot_from_the_outage_gets_no_gain(catch_up, tmp_path):
    def gain(name, peak_a):
        def reading_at(minute):
            return readings(peak_a if 25 < minute < 38 else 300, wind_speed_ms=6)

        rating = catch_up(f"sqlite:///{tmp_path}/{name}.db", reading_at).meanwhile["rating"]
        return rating["continuous_a"] - rating["static_a"]

    assert gain("light", 500) > 50
    assert gain("overloaded", 2500) == 0


def test_an_anemometer_that_was_lost_in_the_outage_earns_the_stand_in_nothing(catch_up, sqlite_url):
    def reading_at(minute):
        station, load = readings(300, wind_speed_ms=9)
        if minute > 10:
            del station["wind_speed_ms"]
        return station, load

    state = catch_up(sqlite_url, reading_at).meanwhile
    assert {"catching_up", "wind_missing"} <= set(state["quality"])
    assert state["rating"]["continuous_a"] <= Case(wind=0.6).rating(80)


def test_a_backlog_that_is_soon_done_needs_no_stand_in(catch_up, sqlite_url):
    bench = catch_up(sqlite_url, lambda _: readings(), patience_s=600)
    assert "cycles_stopped" in bench.meanwhile["quality"]
    assert [to_text(time)[11:19] for time in bench.announced] == ["12:40:00"]


@pytest.mark.parametrize(("minutes_old", "waits"), [(30, True), (0, False)])
def test_a_cycle_waits_for_the_rest_of_a_flood_only_if_that_is_of_the_past(
    make_bench, sqlite_url, monkeypatch, minutes_old, waits
):
    bench = make_bench(sqlite_url)
    region = bench.service.scheduler._regions[""]
    pauses = []
    monkeypatch.setattr(region, "_started", True)
    monkeypatch.setattr(region._stopping, "wait", lambda seconds: pauses.append(seconds) or True)
    monkeypatch.setattr(intake, "monotonic", lambda: 0)
    newest = bench.clock.now - minutes_old * MINUTE
    flood = [Reading("north-1", Quantity.CURRENT, newest - n, 500) for n in range(5000)]
    bench.service.intake.commit(flood)
    assert ("no_cycle_yet" in bench.after(0)["quality"], bool(pauses)) == (waits, waits)
