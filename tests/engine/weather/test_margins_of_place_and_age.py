"""What a far or slow station cannot know: a calm's direction, a span's cloud, the latest wind."""

from itertools import product

import numpy as np
import pytest

from tests import grids
from tests.api.test_circuit import TUBE
from tests.engine.driver import MIDNIGHT, NOON, Driver
from tests.physics.textbook import Case, clear_sky


def driver_with(stations, start=NOON, **line):
    rules = {"quality": grids.NEVER_STUCK, "rating": grids.UNBOUNDED}
    return Driver(grids.network(grids.line(**line), stations=stations, **rules), start)


@pytest.mark.parametrize(("wind", "direction"), [*product([0.4, 0.6, 1.5, 8], [0, 45, 90])])
def test_a_blend_is_not_above_the_better_of_its_stations(wind, direction):
    driver = driver_with([grids.station(**grids.north(4)), grids.station("b", **grids.north(-5))])
    driver.feed(0, wind=wind, direction=direction)
    driver.weather(0, "b", air=20, wind=3, direction=90, sun=0)
    best_a = max(
        Case(wind=3, attack=0).rating(80), Case(wind=wind, attack=90 - direction).rating(80)
    )
    assert driver.cycle(0).instantaneous_a < 1.015 * best_a


@pytest.mark.parametrize("basis", ["dynamic", "ambient_adjusted"])
def test_a_far_cloud_is_not_counted_on_and_one_at_the_span_is(basis):
    def last_row(km):
        driver = driver_with([grids.station(**grids.north(km))], NOON - 7_200_000, basis=basis)
        for minute in range(121):
            driver.feed(minute, 700, wind=0, sun=150)
        return driver.cycles(*range(121))[-1]

    wind = 0.6 if basis == "ambient_adjusted" else 0
    sunny = Case(wind=wind, sun=clear_sky(NOON / 1000, **grids.SITE, azimuth=90))
    far, near = last_row(20), last_row(0)
    assert far.continuous_a < 1.003 * sunny.rating(80) < near.continuous_a
    assert far.emergency_a[240] < 1.003 * sunny.rating(80)
    assert far.temperature_upper_c > sunny.steady(700) - 0.5
    assert far.instantaneous_a == near.instantaneous_a


def test_the_upper_temperature_allows_for_the_time_since_a_mean():
    def excess_k(every):
        driver = driver_with([grids.station(average_minutes=every * (every > 1))], MIDNIGHT)
        for minute in range(0, 120, every):
            driver.feed(minute, 1200)
        row = driver.cycles(*range(120))[-1]
        return row.temperature_upper_c - row.temperature_c

    assert excess_k(1) == 0
    assert 5 < excess_k(10) < Case(wind=0).steady(1200) - Case().steady(1200)


def test_a_wind_that_comes_and_goes_is_seldom_rated_above_a_whole_feed():
    rng = np.random.default_rng(0)
    slow = np.interp(range(2880), range(0, 2880, 20), rng.normal(0, 0.5, 144))
    winds = 2 * np.exp(slow + rng.normal(0, 0.2, 2880))

    def ratings_a(minutes_heard):
        driver = driver_with([grids.station()], MIDNIGHT)
        for minute, wind in enumerate(winds):
            driver.load(minute, 400)
            heard = {"wind": wind, "direction": 0} if minute % 40 < minutes_heard else {}
            driver.weather(minute, air=20, sun=0, **heard)
        return np.array([row.continuous_a for row in driver.cycles(*range(winds.size))])

    assert np.mean(ratings_a(15) > 1.05 * ratings_a(40)) < 0.01


@pytest.mark.parametrize("own", [{}, {"station": "hill"}])
def test_a_busbar_earns_nothing_from_a_gust_and_keeps_its_margin_across_a_restart(own):
    bus = TUBE | {"id": "bay", "measured_wind": True, "max_temperature_c": 60} | own
    driver = driver_with([grids.station()], MIDNIGHT, busbars=[bus], bundle=4)
    rows = []
    for minute in range(93):
        driver.feed(minute, 300, wind=9 if minute == 91 else 1.5 + minute % 2 / 10)
        rows.append(driver.cycle(minute))
        if minute == 85:
            driver.restart()
    assert rows[91].limited_by_id == "bay"
    assert rows[91].continuous_a == pytest.approx(rows[90].continuous_a, rel=0.01)
    assert rows[86].continuous_a == pytest.approx(rows[84].continuous_a, rel=0.01)
    assert rows[91].emergency_a[15] < 1.01 * rows[90].emergency_a[15]


def test_the_upper_temperature_allows_for_a_wind_that_stopped_between_two_readings():
    driver = driver_with([grids.station()], MIDNIGHT)
    for minute in range(0, 130, 5):
        driver.feed(minute, 2000, wind=12 if minute < 120 else 0)
    row = driver.cycles(*range(126))[-1]
    # The worst is that it stopped in the minute after the last reading of it.
    in_the_gale_c = Case(wind=12).steady(2000)
    stopped_at_once_c = Case(wind=0).after(in_the_gale_c, 2000, 9 * 60)
    assert row.temperature_c == pytest.approx(Case(wind=0).after(in_the_gale_c, 2000, 300), abs=0.5)
    assert stopped_at_once_c < row.temperature_upper_c < stopped_at_once_c + 20
