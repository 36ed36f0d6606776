"""What a sensor has measured outlasts a lost station, a lost load and an edit of the grid."""

import pytest

from tests import grids
from tests.engine.rating.test_clearance import SURVEY
from tests.engine.sensors.sensing import CLAMP, network, run, sensed
from tests.physics.textbook import Case

SHELTERED = Case(wind=0.5)
NO_WEATHER = dict.fromkeys(["air", "wind", "direction", "sun"])


@pytest.fixture
def sheltered():
    driver = sensed()
    driver.before = run(driver, range(180), SHELTERED.steady(1000), {"current_a": 1000})[-1]
    assert driver.before.temperature_c > Case().steady(1000) + 20
    return driver


def test_the_static_fallback_takes_a_sensor_s_shelter_and_heat():
    case, load = Case(air=34, wind=0.25, sun=1000), {"current_a": 820}
    driver = sensed()
    run(driver, range(180), case.steady(820), load, air=34, wind=1, sun=1000)
    row = run(driver, range(180, 360), case.steady(820), load, **NO_WEATHER)[-1]
    assert row.basis == "static"
    assert max(row.continuous_a, row.instantaneous_a) < case.rating(80) < row.static_a


def test_a_hot_reading_lowers_the_static_rating_of_a_line_that_never_had_weather():
    row = run(sensed(), range(180), 100, {"current_a": 800}, **NO_WEATHER)[-1]
    assert row.continuous_a < 800 < row.static_a
    assert "sensor_shows_more_heat" in row.quality


@pytest.mark.parametrize(
    ("field", "cool", "hot"), [("conductor_temperature_c", 40, 110), ("sag_m", 7.3, 9.7)]
)
def test_a_measurement_alarms_without_a_load_but_an_assumed_load_does_not(field, cool, hot):
    span = grids.span(length_m=300, survey=SURVEY, min_clearance_m=7.6)
    driver = sensed(span, current={"assumed_a": 2000})
    assert run(driver, range(60), cool, {}, field)[-1].temperature_c > 110
    assert [alarm.kind for alarm in driver.alarms] == ["feed_lost"]
    run(driver, range(60, 70), hot, {}, field)
    raised = {alarm.kind for alarm in driver.alarms if alarm.raised}
    assert raised == {"feed_lost", "near_limit", "over_temperature", "low_clearance"}


def test_a_renamed_sensor_keeps_its_span_s_heat_and_shelter(sheltered):
    sheltered.restart(network(sensors=[CLAMP | {"id": "new"}]))
    rows = run(sheltered, range(180, 400), None, {"current_a": 1000})
    assert min(row.temperature_c for row in rows) > sheltered.before.temperature_c - 0.5
    assert max(row.instantaneous_a for row in rows) < sheltered.before.instantaneous_a + 1


@pytest.mark.parametrize("sensors", [[], [CLAMP | {"span": "far"}]], ids=["removed", "moved"])
def test_what_a_sensor_found_is_held_after_it_leaves_its_span(sheltered, sensors):
    edited = network(grids.span(), grids.span("far", **grids.north(5)), sensors=sensors)
    sheltered.restart(edited)
    rows = run(sheltered, range(180, 200), None, {"current_a": 1000})
    sheltered.restart()
    rows += run(sheltered, range(200, 260), None, {"current_a": 1000})
    assert min(row.temperature_c for row in rows[:70]) > sheltered.before.temperature_c - 0.5
    assert max(row.instantaneous_a for row in rows[:70]) < sheltered.before.instantaneous_a + 1
    assert rows[-1].instantaneous_a == pytest.approx(Case().rating(80), abs=1)


def test_a_sensor_that_lies_in_the_sun_earns_nothing_and_undoes_no_shelter():
    case = Case(wind=1, sun=900)
    driver = sensed()
    before = run(driver, range(120), case.steady(900), sun=900)[-1]
    rows = run(driver, range(120, 400), 38, sun=900)
    assert max(row.instantaneous_a for row in rows) < before.instantaneous_a + 1
    assert before.instantaneous_a < case.rating(80)


def test_a_sensor_that_does_not_follow_the_load_is_named_and_one_that_does_is_not():
    def amps(minute):
        return 1300 if minute // 40 % 2 else 800

    def last_row(reading):
        return run(sensed(), range(300), reading, lambda m: {"current_a": amps(m)})[-1]

    ignoring = last_row(36)
    assert "sensor_doubted" in ignoring.quality
    assert ignoring.instantaneous_a <= Case().rating(80) + 0.2
    assert last_row(lambda minute: Case(wind=4).steady(amps(minute - 3))).quality == ()


@pytest.mark.parametrize("amps", [100, 900])
def test_a_sensor_that_reads_far_below_the_air_is_named_at_once(amps):
    driver = sensed()
    run(driver, range(60), Case().steady(amps), {"current_a": amps})
    assert "sensor_doubted" in run(driver, range(60, 62), 0, {"current_a": amps})[0].quality
