"""What stands in for an input that is lost, and what an edit of the grid keeps."""

from math import hypot, sqrt

import pytest

import spanwatch as sw
from tests import grids
from tests.api.test_circuit import ALL_CABLE, CABLE, SECTION, TUBE, XLPE
from tests.engine.driver import MIDNIGHT, Driver
from tests.grids import NEVER_STUCK
from tests.physics.textbook import Case

TWO = [grids.station(), grids.station("far", latitude=55.9)]
HOT_CALM = {"air": 30, "wind": 0, "direction": 0, "sun": 900}


def cable_grid(**changes):
    line = ALL_CABLE | {"cables": [SECTION | changes]}
    return grids.network(line, cables={"xlpe": XLPE}, frequency_hz=50)


def test_without_its_thermometer_a_station_s_calm_still_counts_for_ever():
    driver = Driver(grids.network(quality=NEVER_STUCK))
    for minute in range(300):
        driver.weather(minute, **HOT_CALM if minute < 9 else {"wind": 0, "sun": 900})
        driver.load(minute, 800)
    row, calm = driver.cycles(*range(300))[-1], Case(air=35, wind=0, sun=900)
    assert row.basis == "static"
    assert row.temperature_c == pytest.approx(calm.steady(800), abs=0.02)
    assert row.continuous_a == pytest.approx(calm.rating(80), abs=0.2)


def test_each_input_s_hold_ends_with_its_own_return_or_time():
    driver = Driver(grids.network(stations=TWO, quality=NEVER_STUCK))
    for minute in range(130):
        driver.weather(minute, "far", air=20, wind=5, direction=0, sun=0)
        lost = ["air"] * (0 < minute < 60) + ["wind"] * (minute > 30)
        driver.weather(minute, **{k: v for k, v in HOT_CALM.items() if k not in lost})
    rows = driver.cycles(*range(130))
    assert [row.instantaneous_a for row in rows[:106]] == pytest.approx(
        [Case(air=30, wind=0, sun=900).rating(80)] * 106, abs=0.2
    )
    assert rows[106].instantaneous_a == pytest.approx(
        Case(air=30, wind=5, sun=900).rating(80), abs=0.2
    )


def test_a_rating_does_not_rise_while_an_input_is_held_though_the_others_improve():
    driver = Driver(grids.network(quality=NEVER_STUCK), MIDNIGHT)
    for minute in range(80):
        driver.weather(minute, air=30 - minute / 8, sun=0, **({} if minute else {"wind": 0}))
    rows = driver.cycles(*range(80))
    assert {row.continuous_a for row in rows[15:76]} == {rows[15].continuous_a}
    assert rows[76].continuous_a == pytest.approx(Case(air=20.5, wind=0).rating(80), abs=0.2)


def test_a_second_station_s_calm_counts_when_it_is_lost_too():
    three = [*TWO, grids.station("third", latitude=55.95)]
    driver = Driver(grids.network(stations=three, quality=NEVER_STUCK), MIDNIGHT)
    driver.weather(0, wind=3, direction=0)
    driver.weather(10, "far", wind=0, direction=0)
    for minute in range(60):
        driver.weather(minute, "third", air=20, wind=3, direction=0, sun=0)
    driver.cycles(*range(60))
    wind = driver.outcome.spans.wind_speed_ms[:, 0]
    share_of_third = 0.11 / (0.11 + 0.16)  # by their degrees from the span
    assert wind[16:26] == pytest.approx([3 * share_of_third**2] * 10)
    assert set(wind[26:]) == {0}


@pytest.mark.parametrize(
    ("parts", "lost", "amps"),
    [
        ({"current_l1_a": 800, "current_l2_a": 950}, "current_l2_a", 950),
        (
            {"power_mw": 150, "reactive_power_mvar": 150, "voltage_kv": 132},
            "reactive_power_mvar",
            1000 * hypot(150, 150) / (sqrt(3) * 132),
        ),
        ({"apparent_power_mva": 200, "voltage_kv": 118}, "voltage_kv", 200_000 / (sqrt(3) * 118)),
        ({"current_a": 900, "apparent_power_mva": 100}, "current_a", 900),
    ],
)
def test_a_lost_part_of_a_load_stands_for_a_day_and_is_named(parts, lost, amps):
    driver = Driver(grids.network())
    for minute in range(0, 1500, 10):
        driver.parts(minute, **{k: v for k, v in parts.items() if k != lost or not minute})
    *rows, retired = driver.cycles(20, 1450, 1490)
    for row in rows:
        assert row.current_a == pytest.approx(amps, abs=0.1)
        assert "load_part_missing" in row.quality
    assert lost.replace("current_a", "current") in next(
        event.message for event in driver.alarms if event.kind == "feed_lost"
    )
    assert retired.current_a < amps - 50


def test_a_busbar_s_last_calm_counts_until_its_hold_ends():
    bus = TUBE | {"id": "bay", "measured_wind": True, "station": "far"}
    driver = Driver(grids.network(grids.line(station="hill", busbars=[bus]), stations=TWO))
    driver.weather(0, "far", wind=0)
    rows = driver.cycles(0, 75, 76)
    assert list(driver.outcome.elements.wind_speed_ms[:, 0]) == pytest.approx(
        [0, 0, 0.61], abs=0.01
    )
    assert ["element_wind_assumed" in row.quality for row in rows] == [False, True, True]


@pytest.mark.parametrize(
    "edit",
    [
        {"stations": [grids.station("new")]},
        {"stations": [grids.station(latitude=55.8), grids.station("new")]},
        {"stations": []},
    ],
    ids=["renamed", "nearer", "removed"],
)
def test_heat_and_the_last_calm_survive_a_change_of_station(edit):
    driver, calm = Driver(grids.network()), Case(air=30, wind=0, sun=900)
    driver.feed(0, 1100, **HOT_CALM)
    driver.cycle(0)
    driver.load(1, 200)
    driver.cycle(1)
    driver.restart(grids.network(**edit))
    driver.weather(2.5, "new", **HOT_CALM)
    for minute, row in zip((2, 3), driver.cycles(2, 3), strict=True):
        expected = calm.after(calm.steady(1100), 200, 60 * (minute - 1))
        assert expected - 0.05 < row.temperature_c < expected + 1.5
        assert row.instantaneous_a < calm.rating(80) + 0.2


def test_a_new_station_ends_the_old_one_s_hold_but_a_farther_one_does_not():
    def wind_after(stations):
        driver = Driver(grids.network(stations=TWO))
        driver.feed(0, **HOT_CALM)
        driver.cycle(0)
        driver.restart(grids.network(stations=stations))
        driver.weather(1, stations[0]["id"], air=30, wind=5, direction=0, sun=900)
        driver.cycle(1)
        driver.restart()
        return driver.cycle(2).wind_speed_ms

    assert (wind_after([grids.station("new")]), wind_after(TWO[1:])) == (5, 0)


@pytest.mark.parametrize("change", [{"depth_mm": 1300}, {"soil_resistivity_k_m_per_w": 1.3}])
def test_a_cable_s_heat_survives_an_edit_of_it(change):
    driver = Driver(cable_grid())
    for minute in range(0, 310, 10):
        driver.load(minute, 1400 if 0 < minute < 300 else 300)
    hot, saved = driver.cycles(*range(0, 310, 10))[-1].temperature_c, driver.state
    unedited = driver.cycles(300.001, 310)
    driver.state = saved
    driver.restart(cable_grid(installation=SECTION["installation"] | change))
    at_once, later = driver.cycles(300.001, 310)
    assert hot > 100
    assert at_once.temperature_c == pytest.approx(hot, abs=0.05)
    assert later.temperature_c == pytest.approx(unedited[1].temperature_c, abs=1)


def test_a_cable_that_starts_overloaded_starts_over_its_limit():
    driver = Driver(cable_grid())
    rated = sw.cable_terms(CABLE).current_a
    driver.load(0, sw.cable_emergency_rating(CABLE, duration_s=86_400, preload_a=rated))
    # A day of that takes it to its emergency limit of 105 °C, or a little short of it.
    assert 103 < driver.cycle(0).temperature_c <= 105
    assert "over_temperature" in [event.kind for event in driver.alarms]


def test_a_late_load_heats_a_cable_as_a_punctual_one_does():
    def after(arrival):
        driver = Driver(cable_grid())
        for minute in range(21):
            if not 3 <= minute < 12:
                driver.load(minute, 500)
            if minute == arrival:
                driver.load(3, 2000)
            row = driver.cycle(minute)
        return row.temperature_c

    assert after(3) > after(None) + 10
    assert after(15) == pytest.approx(after(3), abs=1)


def test_a_long_emergency_at_dawn_allows_for_the_coming_sun():
    """By eq. 9 to 14 by hand, four hours later the sun is 23.7° high and gives 912 W/m²."""
    line = grids.line(spans=[grids.span(azimuth=0)], emergency_temperature_c=100)
    driver = Driver(grids.network(line, rating=grids.UNBOUNDED), MIDNIGHT + 4 * 3_600_000)
    driver.feed(0, 300, wind=0)
    row, dark = driver.cycle(0), Case(wind=0)
    assert row.emergency_a[15] == pytest.approx(dark.emergency(dark.steady(300), 100, 900), abs=0.5)
    assert row.emergency_a[240] == pytest.approx(Case(wind=0, sun=912).rating(100), abs=2)


def test_a_doubted_thermometer_is_not_believed_for_having_a_new_name():
    driver = Driver(grids.network(quality=NEVER_STUCK))
    for minute in range(12):
        driver.feed(minute, air=30 if minute < 10 else 15)
    driver.cycles(*range(12))
    driver.restart(grids.network(stations=[grids.station("knoll")], quality=NEVER_STUCK))
    driver.weather(12, "knoll", air=15, wind=2, direction=0, sun=0)
    assert driver.cycle(12).air_temperature_c >= 30
    assert [(item.source, item.reason) for item in driver.set_aside][-1] == ("knoll", "jump")
