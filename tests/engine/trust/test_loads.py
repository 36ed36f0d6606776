"""Amps and power check each other. The line is of 132 kV."""

from math import hypot, sqrt

import pytest

from tests import grids
from tests.engine.driver import Driver

POWER = {"power_mw": 290, "reactive_power_mvar": 78, "voltage_kv": 132}
POWER_A = 1000 * hypot(290, 78) / (sqrt(3) * 132)


def run(driver, minutes, **parts):
    for minute in minutes:
        driver.weather(minute, air=25, wind=1, direction=0, sun=700)
        driver.parts(minute, **parts)
    return driver.cycles(*minutes)


@pytest.fixture
def loaded():
    driver = Driver(grids.network(quality=grids.NEVER_STUCK, rating=grids.UNBOUNDED))
    run(driver, range(30), current_a=POWER_A, **POWER)
    return driver


@pytest.mark.parametrize("amps", [0, POWER_A / 2])
def test_amps_that_the_power_disproves_cool_nothing_and_are_named(loaded, amps):
    rows = run(loaded, range(30, 90), current_a=amps, **POWER)
    assert [row.current_a for row in rows] == pytest.approx([POWER_A] * 60, abs=0.1)
    assert rows[0].quality == ("load_feeds_disagree",)
    assert rows[-1].quality == ("current_doubted", "load_feeds_disagree")
    assert all(alarm.raised for alarm in loaded.alarms)
    assert "current_a from north-1 gives a lower load" in loaded.alarms[-1].message


def test_dead_power_is_named_beside_sound_amps(loaded):
    row = run(loaded, range(30, 45), current_a=POWER_A, power_mw=0, reactive_power_mvar=0)[-1]
    assert row.current_a == pytest.approx(POWER_A, abs=0.1)
    assert "power_mw from north-1 gives a lower load" in loaded.alarms[-1].message


def test_megawatts_alone_do_not_dispute_amps_that_some_power_factor_explains():
    driver = Driver(grids.network(quality=grids.NEVER_STUCK))
    for megawatts, minutes in ((190, range(10)), (20, range(10, 20))):
        row = run(driver, minutes, current_a=800, power_mw=megawatts)[-1]
        assert (row.current_a, row.quality) == (800, ())


def test_a_breaker_that_opens_is_believed_and_its_late_power_raises_no_alarm(loaded):
    run(loaded, range(30, 33), current_a=0)
    row = run(loaded, range(33, 40), current_a=0, power_mw=0, reactive_power_mvar=0)[-1]
    assert (row.current_a, row.quality) == (0, ())
    assert "sensor_doubted" not in [alarm.kind for alarm in loaded.alarms]


def test_losing_the_power_does_not_let_dead_amps_count_until_its_hold_ends(loaded):
    run(loaded, range(30, 40), current_a=0, **POWER)
    rows = run(loaded, range(40, 120), current_a=0)
    assert rows[70].current_a == pytest.approx(POWER_A, abs=0.1)
    assert "load_part_missing" in rows[70].quality
    assert rows[-1].current_a == 0
