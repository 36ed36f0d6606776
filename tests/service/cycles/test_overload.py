"""A service whose cycles take longer than their interval."""

from itertools import count

import pytest

from spanwatch.base.times import to_text
from spanwatch.service.cycles import runner
from tests.physics.textbook import Case


@pytest.fixture
def slow(make_bench, sqlite_url, monkeypatch):
    """Each look at the stopwatch finds 100 s gone, so a cycle takes 200 s."""
    bench = make_bench(sqlite_url)
    bench.feed(300)
    assert "cycle_late" not in bench.after(0)["quality"]
    monkeypatch.setattr(runner, "monotonic", count(0, 100).__next__)
    bench.after(1)
    return bench


def test_it_fills_nothing_in_yet_misses_no_heat_and_says_that_it_is_late(slow):
    slow.feed(1500)
    state = slow.after(5)
    history = slow.get("lines/north-1/history", end=to_text(slow.clock.now + 1))["items"]
    assert [row["time"][14:16] for row in history] == ["00", "01", "06"]
    expected = Case().after(Case().steady(300), 1500, 300)
    assert (state["temperature_c"], state["quality"]) == (
        pytest.approx(expected, abs=0.05),
        ["cycle_late"],
    )
    assert "spanwatch_cycles_late_total 2.0" in slow.http.get("/metrics").text


def test_its_ratings_stand_for_three_of_its_own_cycles(slow):
    slow.after(4)
    slow.clock.now += 12 * 60_000
    assert slow.get("lines/north-1")["rating"]["basis"] == "dynamic"
    slow.clock.now += 1
    assert slow.get("lines/north-1")["quality"] == ["cycles_stopped"]


def test_an_interval_that_does_not_divide_a_minute_has_no_further_cycles(make_bench, sqlite_url):
    bench = make_bench(sqlite_url, interval_s=25)
    for _ in range(6):
        bench.after(25 / 60)
    times = [row["time"][14:19] for row in bench.get("lines/north-1/history")["items"]]
    assert times == ["00:25", "00:50", "01:15", "01:40", "02:05", "02:30"]
