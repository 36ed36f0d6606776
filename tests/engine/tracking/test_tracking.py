"""Temperatures through the engine, against the scalar equations."""

from dataclasses import replace

import numpy as np
import pytest

from spanwatch.engine import snapshot
from spanwatch.engine.tracking.courses import Course
from tests import grids
from tests.engine.driver import MIDNIGHT, Driver
from tests.physics.overhead.test_cigre601_examples import TABLE_17
from tests.physics.textbook import Case

BREEZE = Case()
NO_MARGIN = {"accepted_risk": 0.5} | grids.UNBOUNDED


def started(*lines, amps=800, **grid):
    driver = Driver(grids.network(*lines, **grid))
    driver.feed(0, amps)
    driver.cycle(0)
    return driver


def test_the_first_cycle_is_at_steady_state_and_explains_itself():
    driver = Driver(grids.network(grids.line(emergency_temperature_c=100), rating=NO_MARGIN))
    driver.feed(0)
    row, steady = driver.cycle(0), BREEZE.steady(800)
    assert row.temperature_c == pytest.approx(steady, abs=0.01)
    assert row.instantaneous_a == pytest.approx(BREEZE.rating(80), abs=0.2)
    assert row.static_a == pytest.approx(863, abs=1)
    expected = {m: BREEZE.emergency(steady, 100, 60 * m) for m in (15, 30, 240)}
    assert row.emergency_a == pytest.approx(expected, abs=0.5)
    assert (row.basis, row.limited_by_kind, row.limited_by_id) == ("dynamic", "span", "s1")
    assert (row.minutes_to_limit, row.quality) == (None, ())


def test_every_current_within_an_interval_counts_for_as_long_as_it_held():
    driver = started()
    driver.load(0.25, 3000)
    driver.load(0.5, 0)
    expected = BREEZE.after(BREEZE.after(BREEZE.steady(800), 3000, 15), 0, 30)
    assert driver.cycle(1).temperature_c == pytest.approx(expected, abs=0.02)


def test_winds_either_side_of_north_do_not_average_to_south():
    driver = Driver(grids.network(grids.line(spans=[grids.span(azimuth=0)])))
    for half in range(21):
        driver.feed(half / 2, direction=(350, 10)[half % 2])
    expected = replace(BREEZE, attack=10).steady(800)
    assert driver.cycle(10).temperature_c == pytest.approx(expected, abs=0.02)


def test_a_late_cycle_covers_the_time_that_really_passed():
    driver = started()
    driver.load(0.001, 1400)
    expected = BREEZE.after(BREEZE.steady(800), 1400, 13 * 60)
    row = driver.cycle(13.001)
    assert row.temperature_c == pytest.approx(expected, abs=0.05)


def test_minutes_to_limit_at_the_present_load():
    driver = started()
    driver.load(1, 1800)
    row = driver.cycle(1)
    assert BREEZE.after(row.temperature_c, 1800, row.minutes_to_limit * 60) <= 80
    assert BREEZE.after(row.temperature_c, 1800, row.minutes_to_limit * 60 + 7) > 80


def test_a_line_is_rated_by_its_worst_span_and_its_equipment():
    route = [grids.span("across"), grids.span("along", 0), grids.span("lee", wind_factor=0.9)]
    breaker = [{"id": "big", "rating_a": 4000}, {"id": "breaker", "rating_a": 900}]
    driver = started(grids.line(spans=route), grids.line("b", spans=route, equipment=breaker))
    free, capped = driver.cycles(1)
    assert free.instantaneous_a == pytest.approx(replace(BREEZE, attack=0).rating(80), abs=0.2)
    assert (free.limited_by_id, free.hottest_span) == ("along", "along")
    assert driver.outcome.spans.instantaneous_a[0, 2] == pytest.approx(Case(wind=1.8).rating(80))
    assert (capped.continuous_a, capped.limited_by_kind, capped.limited_by_id) == (
        900,
        "equipment",
        "breaker",
    )
    assert set(capped.emergency_a.values()) == {900}


def test_a_span_has_its_own_bundle_and_limit():
    route = [grids.span("twin"), grids.span("road", bundle=1, max_temperature_c=50)]
    driver = started(
        grids.line(bundle=2, emergency_temperature_c=100, spans=route), rating=NO_MARGIN
    )
    assert driver.outcome.spans.temperature_c[0] == pytest.approx(
        [BREEZE.steady(400), BREEZE.steady(800)], abs=0.01
    )
    row = driver.cycle(1)
    assert row.emergency_a[240] == pytest.approx(BREEZE.rating(50), abs=0.2)


@pytest.mark.parametrize("averaged", [False, True])
@pytest.mark.parametrize("together", [False, True])
def test_table_17_through_the_engine(averaged, together):
    drake = grids.DRAKE | {
        "diameter_mm": 28.143,
        "ac_resistance_ohm_per_km": {25: 0.0727, 75: 0.0872},
    }
    timing = {"average_minutes": 10 * averaged}
    network = grids.network(
        grids.line(spans=[grids.span(azimuth=0)], current=timing),
        conductors={"my-drake": drake},
        stations=[grids.station(**timing)],
        rating={"integrator": "explicit"},
    )
    driver = Driver(network, MIDNIGHT)
    stamps = (0, 10, 20) if averaged else (-10, 0, 10)
    inputs = [(802, 24, 1.9, 55), (819, 23.7, 1.7, 62), (856, 23.5, 0.8, 37)]
    for minute, (amps, air, wind, direction) in zip(stamps, inputs, strict=True):
        driver.feed(minute, amps, air=air, wind=wind, direction=direction)
    rows = driver.cycles(*range(21)) if together else [driver.cycle(m) for m in range(21)]
    got = [row.temperature_c for row in rows]
    if averaged:
        # An average is not known until its period ends; until then the last one holds.
        assert got[:10] == pytest.approx([42.01] * 10, abs=0.01)
        assert [got[10], got[20]] == pytest.approx([43.011, 51.233], abs=0.002)
    else:
        assert got[1:] == pytest.approx(TABLE_17[0] + TABLE_17[1], abs=0.0035)


def gusty(driver, minutes, seed=1):
    rng = np.random.default_rng(seed)
    for station in ("hill", "vale"):
        for minute in np.sort(rng.uniform(0, minutes, minutes // 6)):
            wind, direction, ghi = rng.uniform(0, [5, 360, 900])
            driver.weather(
                minute, station, air=rng.uniform(15, 20), wind=wind, direction=direction, ghi=ghi
            )
    for name, count in (("north-1", minutes * 2), ("b", minutes // 10)):
        for minute in rng.uniform(0, minutes, count):
            driver.load(minute, rng.uniform(0, 1600), name)


def two_lines():
    far = grids.span("far", 20, latitude=55.9)
    return grids.network(
        grids.line(spans=[grids.span(), far]),
        grids.line("b", spans=[far], current={"average_minutes": 5}),
        stations=[grids.station(), grids.station("vale", latitude=55.91, average_minutes=10)],
    )


def assert_alike(got, expected):
    assert [row.temperature_c for row in got] == pytest.approx(
        [r.temperature_c for r in expected], abs=0.01
    )
    assert [row.continuous_a for row in got] == pytest.approx(
        [r.continuous_a for r in expected], abs=0.2
    )
    assert [(row.basis, row.quality) for row in got] == [(r.basis, r.quality) for r in expected]


def test_many_cycles_at_once_give_what_they_give_one_by_one_as_readings_arrive():
    whole, live = Driver(two_lines()), Driver(two_lines())
    gusty(whole, 240)
    readings, rows = whole.inbox, []
    for minute in range(240):
        live.inbox = [r for r in readings if live.at(minute - 1) < r.time <= live.at(minute)]
        rows += live.cycles(minute)
    assert_alike(whole.cycles(*range(240)), rows)
    assert [event[:4] for event in whole.alarms] == [event[:4] for event in live.alarms]
    assert {event.kind for event in live.alarms} >= {"feed_lost", "over_rating"}


def test_duplicates_and_order_change_nothing():
    plain, jumbled = Driver(two_lines()), Driver(two_lines())
    gusty(plain, 60)
    readings = plain.inbox
    jumbled.inbox = readings[::-1] * 2
    assert jumbled.cycles(*range(30)) == plain.cycles(*range(30))
    jumbled.inbox = readings
    assert jumbled.cycles(*range(30, 60)) == plain.cycles(*range(30, 60))


def test_a_late_reading_corrects_the_present_temperature():
    driver = started()
    driver.cycles(*range(1, 9))
    driver.load(2.5, 1500)
    expected = BREEZE.after(BREEZE.steady(800), 1500, 6.5 * 60)
    assert driver.cycle(9).temperature_c == pytest.approx(expected, abs=0.02)


def test_a_backlog_that_arrives_after_the_first_cycle_is_tracked():
    driver = Driver(grids.network())
    driver.cycle(0)
    driver.feed(-12)
    driver.load(-5, 1500)
    expected = BREEZE.after(BREEZE.steady(800), 1500, 6 * 60)
    assert driver.cycle(1).temperature_c == pytest.approx(expected, abs=0.02)


def test_a_snapshot_carries_temperatures_into_a_changed_grid():
    before = started()
    before.load(1, 1500)
    before.cycle(5)
    route = [grids.span("new"), grids.span()]
    stations = [grids.station("vale", latitude=50), grids.station()]
    after = Driver(grids.network(grids.line("b"), grids.line(spans=route), stations=stations))
    after.state = snapshot.restore(after.engine, snapshot.save(before.engine, before.state))
    after.cycle(6)
    expected = [BREEZE.steady(1500), BREEZE.after(BREEZE.steady(800), 1500, 300)]
    assert after.outcome.spans.temperature_c[0, 1:] == pytest.approx(expected, abs=0.02)


def test_a_span_that_cannot_be_calculated_leaves_the_other_lines_alone():
    network = grids.network(grids.line("broken"), grids.line())
    network.spans.azimuth[0] = np.nan
    driver = Driver(network)
    driver.feed(0)
    broken, sound = driver.cycles(0)
    assert sound.temperature_c == pytest.approx(BREEZE.steady(800), abs=0.01)
    assert (broken.basis, broken.continuous_a, broken.temperature_c) == (
        "static",
        broken.static_a,
        None,
    )
    assert "calculation_failed" in broken.quality


def test_a_late_reading_is_tracked_again_only_for_the_spans_that_used_it(monkeypatch):
    far = grids.line("far", spans=[grids.span(latitude=55.9)])
    stations = [grids.station(), grids.station("vale", latitude=55.9)]
    driver = Driver(grids.network(grids.line(), far, stations=stations, quality=grids.NEVER_STUCK))
    for minute in range(60):
        driver.feed(minute)
        driver.weather(minute, "vale", air=20, wind=2, direction=0, sun=0)
    driver.cycles(*range(60))
    pieces, follow = np.zeros(2), Course.surface_after

    def counting(course, *rest):
        pieces[course.spans] += len(course.seconds)
        return follow(course, *rest)

    monkeypatch.setattr(Course, "surface_after", counting)
    driver.weather(10.5, "vale", wind=1)
    driver.cycle(60)
    assert pieces[0] == 1
    assert pieces[1] > 20
