"""Doubt lowers a rating: missing, stale, stuck and lost feeds."""

from datetime import UTC, datetime

import pytest

from spanwatch.engine import snapshot
from tests import grids
from tests.engine.driver import MIDNIGHT, NOON, Driver
from tests.physics.textbook import Case

STATIC = Case(air=35, wind=0.6, sun=1000)


@pytest.mark.parametrize(
    ("start", "air", "sun", "wind"),
    [(NOON, 30, 900, 0.5), (NOON, 40, 900, 0.5), (NOON, 20, 900, 0.4), (MIDNIGHT, 20, 0, 0)],
)
def test_without_wind_annex_g3_applies(start, air, sun, wind):
    driver = Driver(grids.network(), start)
    driver.weather(0, air=air, sun=sun)
    row = driver.cycle(0)
    assert (row.basis, "wind_missing" in row.quality) == ("ambient_adjusted", True)
    assert row.instantaneous_a == pytest.approx(
        Case(air=air, wind=wind, sun=sun).rating(80), abs=0.2
    )


def test_a_fixed_fallback_wind():
    driver = Driver(grids.network(rating={"fallback_wind_ms": 0.6}), MIDNIGHT)
    driver.weather(0, air=10)
    assert driver.cycle(0).instantaneous_a == pytest.approx(
        Case(air=10, wind=0.6).rating(80), abs=0.2
    )


def test_wind_without_air_temperature_is_static():
    driver = Driver(grids.network())
    driver.weather(0, wind=10, direction=0)
    row = driver.cycle(0)
    assert row.basis == "static"
    assert row.continuous_a == pytest.approx(STATIC.rating(80), abs=0.2)


@pytest.mark.parametrize(
    ("moment", "latitude", "amps"),
    [
        ("2026-01-15T12:00", 55, 1100),
        ("2026-01-15T12:00", -41, 700),
        ("2026-04-15T12:00", 55, 700),  # in no season: the lowest
        ("2026-11-30T22:59", 55, 700),
        ("2026-11-30T23:00", 55, 1100),  # December has begun in Copenhagen
    ],
)
def test_static_ratings_follow_the_local_season(moment, latitude, amps):
    seasons = {"winter": {"rating_a": 1100}, "summer": {"rating_a": 700}}
    line = grids.line(static=seasons, spans=[grids.span(latitude=latitude)])
    start = int(datetime.fromisoformat(moment).replace(tzinfo=UTC).timestamp() * 1000)
    row = Driver(grids.network(line, timezone="Europe/Copenhagen"), start).cycle(0)
    assert (row.static_a, row.continuous_a) == (amps, amps)


@pytest.mark.parametrize(("rules", "attack"), [({}, 0), ({"unknown_direction_attack_deg": 20}, 20)])
def test_speed_without_direction(rules, attack):
    driver = Driver(grids.network(rating=rules))
    driver.weather(0, air=20, wind=4, sun=0)
    row = driver.cycle(0)
    assert row.instantaneous_a == pytest.approx(Case(wind=4, attack=attack).rating(80), abs=0.2)
    assert "wind_direction_missing" in row.quality


def test_without_a_pyranometer_the_sky_is_clear():
    driver = Driver(grids.network())
    driver.weather(0, air=20, wind=2, direction=0)
    assert "irradiance_missing" in driver.cycle(0).quality
    # Eq. 9 to 14 by hand, with the sun 55.5° high and 6.4° east of south.
    assert driver.outcome.spans.incident_irradiance_wm2[0, 0] == pytest.approx(1301, abs=3)


def test_a_reading_is_stale_after_fifteen_minutes():
    driver = Driver(grids.network())
    driver.feed(0)
    assert [row.basis for row in driver.cycles(15, 15.01)] == ["dynamic", "static"]


def test_the_nearest_fresh_station_in_reach_serves_unless_one_is_named():
    stations = [
        grids.station("beyond", latitude=56.1),
        grids.station("second", latitude=55.9),
        grids.station("hill"),
    ]
    named = grids.line("named", spans=[grids.span(station="hill")])
    driver = Driver(grids.network(grids.line(), named, stations=stations))
    driver.feed(0, wind=3)
    for minute in (0, 10, 20, 30, 40):
        driver.weather(minute, "beyond", air=0, wind=9, direction=0, sun=0)
    driver.weather(10, "second", air=20, wind=1, direction=0, sun=0)
    assert driver.cycle(12).instantaneous_a == pytest.approx(Case(wind=3).rating(80), abs=0.2)
    free, bound = driver.cycles(20)
    assert free.instantaneous_a == pytest.approx(Case(wind=1).rating(80), abs=0.2)
    assert ("farther_station" in free.quality, bound.basis) == (True, "static")
    assert driver.cycle(40).basis == "static"


def hot_calm():
    driver = Driver(grids.network())
    driver.feed(0, 300, air=38, wind=0, sun=1100)
    return driver, driver.cycles(0, 15)[-1]


def test_a_lost_feed_does_not_raise_the_rating_until_the_hold_ends():
    driver, measured = hot_calm()
    assert measured.continuous_a < 0.8 * measured.static_a
    *held, free = driver.cycles(16, 40, 75, 76)
    for row in held:
        assert (row.basis, row.continuous_a) == ("static", measured.continuous_a)
        assert all(row.emergency_a[m] <= amps for m, amps in measured.emergency_a.items())
        assert "rating_held" in row.quality
    assert free.continuous_a == free.static_a


def test_the_hold_survives_a_restart_and_ends_when_the_feed_is_back():
    driver, measured = hot_calm()
    driver.cycle(16)
    driver.state = snapshot.restore(driver.engine, snapshot.save(driver.engine, driver.state))
    assert driver.cycle(17).continuous_a == measured.continuous_a
    driver.feed(18, air=38, wind=5)
    row = driver.cycle(18)
    assert row.instantaneous_a == pytest.approx(Case(air=38, wind=5).rating(80), abs=0.2)


@pytest.mark.parametrize(
    ("feed", "last", "assumed"),
    [({}, None, 863.2), ({}, 0, 863.2), ({}, 1200, 1200), ({"assumed_a": 1000}, 500, 1000)],
)
def test_a_missing_current_is_assumed_high(feed, last, assumed):
    driver = Driver(grids.network(grids.line(current=feed)))
    if last is not None:
        driver.load(0, last)
    row = driver.cycle(20)
    assert row.current_a == pytest.approx(assumed, abs=0.5)
    assert "current_assumed" in row.quality


def test_silence_from_an_on_change_feed_means_unchanged():
    driver = Driver(grids.network(grids.line(current={"on_change": True})))
    driver.load(0, 400)
    row = driver.cycle(600)
    assert (row.current_a, "current_assumed" in row.quality) == (400, False)


@pytest.mark.parametrize("together", [True, False])
def test_a_stuck_anemometer_is_set_aside_until_it_moves(together):
    driver = Driver(grids.network())
    rows = []
    for minute in range(150):
        driver.feed(minute, air=20 + minute % 2, wind=5 if minute < 149 else 4, sun=500 + minute)
        rows += [] if together else driver.cycles(minute)
    rows = rows or driver.cycles(*range(150))
    assert [rows[m].basis for m in (119, 140, 149)] == ["dynamic", "ambient_adjusted", "dynamic"]
    assert len(driver.set_aside) == 29
    assert driver.set_aside[0][2:4] == (
        "stuck",
        "wind_speed_ms has been 5 since 2026-07-15T11:00:00Z",
    )


@pytest.mark.parametrize(("start", "stuck"), [(NOON, True), (MIDNIGHT, False)])
def test_darkness_is_stuck_only_by_day_and_a_calm_never(start, stuck):
    driver = Driver(grids.network(), start)
    for minute in range(180):
        driver.weather(minute, air=20 + minute % 2, wind=0, ghi=0)
    row = driver.cycle(179)
    assert (row.basis, "irradiance_missing" in row.quality) == ("dynamic", stuck)


def test_a_sudden_fall_in_air_temperature_is_not_confirmed_by_a_second_reading():
    driver = Driver(grids.network())
    for minute, air in enumerate([25, 0, 25.1, 12, 12.1]):
        driver.feed(minute, air=air)
    driver.cycles(*range(5))
    assert list(driver.outcome.spans.air_temperature_c[:, 0]) == [25, 25, 25.1, 25.1, 25.1]
    assert [item.reason for item in driver.set_aside] == ["jump"] * 3


def test_sun_and_air_past_the_limit_rate_zero_with_a_flag():
    driver = Driver(grids.network(grids.line(max_temperature_c=50)))
    driver.feed(0, 0, air=45, wind=0, sun=1200)
    row = driver.cycle(0)
    assert (row.continuous_a, row.quality) == (0, ("over_limit_unloaded",))
