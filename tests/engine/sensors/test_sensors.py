"""A station reads 2 m/s, and the sensor reads what the textbook gives for the span's true wind."""

import numpy as np
import pytest

from spanwatch.engine.ageing import AgeingStage
from tests import grids
from tests.engine.driver import Driver
from tests.engine.rating.test_clearance import SURVEY
from tests.physics.textbook import Case

SHELTERED, OPEN = Case(wind=1), Case(wind=3)
FIELD = "conductor_temperature_c"


def network(*spans, sensed=True):
    sensors = [{"id": "clamp", "line": "north-1", "span": "s1", "accuracy_k": 0.5}] * sensed
    line = grids.line(spans=[*spans] or [grids.span()])
    return grids.network(line, sensors=sensors, quality=grids.NEVER_STUCK)


def run(driver, minutes, value, amps=900, field=FIELD, wobble=1e-4):
    """The sensor reads every five minutes, unless `value` is None."""
    for minute in minutes:
        driver.feed(minute, amps)
        if value is not None and not minute % 5:
            driver.sense(minute, **{field: value * (1 + wobble * (minute % 2))})
    return driver.cycles(*minutes)


def after_hours(case, *spans, amps=900):
    driver = Driver(network(*spans))
    return run(driver, range(360), case.steady(amps), amps)[-1], driver


@pytest.mark.parametrize("case", [SHELTERED, Case(), OPEN])
def test_a_sensor_finds_the_span_s_temperature_and_wind(case):
    row, _ = after_hours(case)
    assert row.temperature_c == pytest.approx(case.steady(900), abs=1)
    assert 0.96 < row.instantaneous_a / case.rating(80) < 1.005


@pytest.mark.parametrize(
    ("field", "value"), [("sag_m", 7.685), ("clearance_m", 9.235), ("tension_n", 23_398)]
)
def test_sag_clearance_and_tension_are_taken_as_the_temperature_that_gives_them(field, value):
    driver = Driver(network(grids.span(length_m=300, survey=SURVEY)))
    row = run(driver, range(240), value, SHELTERED.rating(50), field)[-1]
    assert row.temperature_c == pytest.approx(50, abs=1)
    assert 0.96 < row.instantaneous_a / SHELTERED.rating(80) < 1.005


def test_new_shelter_is_found_within_the_hour():
    _, driver = after_hours(Case())
    row = run(driver, range(360, 420), SHELTERED.steady(900))[-1]
    assert row.instantaneous_a < 1.03 * SHELTERED.rating(80)


@pytest.mark.parametrize(("case", "beside"), [(SHELTERED, SHELTERED), (OPEN, Case())])
def test_a_neighbour_takes_bad_news_and_no_credit(case, beside):
    near, far = grids.span("near", **grids.north(0.4)), grids.span("far", **grids.north(5))
    _, driver = after_hours(case, grids.span(), near, far)
    _, by_it, far_off = driver.outcome.spans.instantaneous_a[-1]
    assert 0.96 < by_it / beside.rating(80) < 1.002
    assert far_off == pytest.approx(Case().rating(80), rel=0.002)


def test_the_margin_for_distance_shrinks_only_while_the_sensor_proves_the_wind():
    span = grids.span(**grids.north(5))
    row, driver = after_hours(Case(), span)
    blind = run(Driver(network(span, sensed=False)), range(420), None)[-1]
    assert blind.continuous_a * 1.1 < row.continuous_a < row.instantaneous_a
    assert run(driver, range(360, 420), None)[-1].continuous_a <= blind.continuous_a


def test_at_low_load_a_sensor_earns_nothing():
    row, _ = after_hours(Case(wind=6), amps=250)
    assert row.instantaneous_a <= Case().rating(80) + 0.2


@pytest.mark.parametrize(
    ("value", "wobble", "flag"),
    [
        (None, 0, "sensor_missing"),
        (OPEN.steady(900), 0, "sensor_doubted"),
        (20, 0.01, "sensor_doubted"),
    ],
    ids=["lost", "stuck", "fallen off"],
)
@pytest.mark.parametrize("case", [SHELTERED, OPEN], ids=["sheltered", "open"])
def test_a_failed_sensor_loses_its_credit_and_keeps_its_bad_news(case, value, wobble, flag):
    before, driver = after_hours(case)
    value = case.steady(900) if value and not wobble else value
    rows = run(driver, range(360, 780), value, wobble=wobble)
    assert max(row.instantaneous_a for row in rows) < 1.002 * before.instantaneous_a
    assert max(row.instantaneous_a for row in rows[35:]) <= Case().rating(80) + 0.2
    assert min(row.temperature_c for row in rows) > before.temperature_c - 0.6
    assert flag in rows[-1].quality


def test_a_hot_reading_is_believed_at_any_load():
    driver = Driver(network())
    row = run(driver, range(16), 90, amps=100)[-1]
    assert row.temperature_c >= 89.9
    assert "over_temperature" in [alarm.kind for alarm in driver.alarms]


def test_a_restart_and_the_length_of_a_step_change_nothing():
    celsius = SHELTERED.steady(900)
    whole, parts, rows = run(Driver(network()), range(90), celsius), Driver(network()), []
    for first in range(0, 90, 9):
        rows += run(parts, range(first, first + 9), celsius)
        parts.restart()
    for name in ("temperature_c", "instantaneous_a", "continuous_a"):
        expected = [getattr(row, name) for row in whole]
        assert [getattr(row, name) for row in rows] == pytest.approx(expected, abs=0.11)


def test_ageing_is_kept_across_a_restart_and_changes_no_rating():
    driver, amps = Driver(network(sensed=False)), Case().rating(140)
    first = run(driver, range(301), None, amps)
    driver.restart()
    last = run(driver, range(301, 601), None, amps)
    assert driver.state.of(AgeingStage).hours[:, 0] == pytest.approx(
        np.array([601, 601, 601, 0]) / 60
    )
    # A new wire starts after the hour for which the formula is over 100 %.
    strength = (1 + 601 / 60) ** (-0.045 * 2.54 / 4.44)
    assert driver.state.of(AgeingStage).strength == pytest.approx([strength], abs=1e-4)
    assert last[-1].instantaneous_a == first[0].instantaneous_a


def test_a_sensor_that_falls_off_a_hot_span_does_not_cool_it():
    driver = Driver(network())
    run(driver, range(120), 130)
    rows = run(driver, range(120, 180), 20, wobble=0.01)
    assert min(row.temperature_c for row in rows) > 129
