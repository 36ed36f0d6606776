"""A thermometer that is false from its first reading, or after an outage. NOON is in July."""

import pytest

from tests import grids
from tests.bench import Bench
from tests.engine.driver import NOON, Driver

JANUARY = NOON + 184 * 86_400_000


def run(driver, minutes, air_c, wobble=0.0):
    for minute in minutes:
        driver.feed(minute, air=air_c + wobble * (minute % 2), wind=2 + minute % 3 / 10)
    return driver.cycles(*minutes)


def at(start=NOON, **place):
    line = grids.line(spans=[grids.span(**place)])
    return Driver(grids.network(line, stations=[grids.station(**place)]), start)


@pytest.mark.parametrize(
    ("start", "place", "air_c", "wobble", "is_believed"),
    [
        (NOON, {}, -40, 0, False),
        (NOON, {}, -35, 0.2, False),
        (NOON, {}, 0, 0, False),
        (NOON, {}, 0, 0.2, True),
        (NOON, {"latitude": 2}, -12, 0.2, False),
        (NOON, {"latitude": -45}, -25, 0.2, True),
        (NOON, {"elevation_m": 0}, -15, 0.2, False),
        (NOON, {"elevation_m": 3000}, -15, 0.2, True),
        (JANUARY, {}, -40, 0, False),
        (JANUARY, {}, -40, 0.2, True),
        (JANUARY, {}, 0, 0, True),
        (JANUARY, {"latitude": -34}, -25, 0.2, False),
    ],
)
def test_first_readings_are_held_against_the_season_and_the_place(
    start, place, air_c, wobble, is_believed
):
    rows = run(at(start, **place), range(30), air_c, wobble)[2:]
    assert {row.basis for row in rows} == {"dynamic" if is_believed else "static"}
    assert {"air_temperature_doubted" in row.quality for row in rows} == {not is_believed}


@pytest.mark.parametrize(("air_c", "is_believed"), [(0, False), (5, False), (18, True)])
def test_after_an_outage_a_large_fall_counts_once_the_thermometer_moves(air_c, is_believed):
    driver = at()
    run(driver, range(30), 25, 0.1)
    driver.cycles(*range(30, 150))
    run(driver, range(150, 160), air_c)
    driver.restart()
    assert (run(driver, range(160, 200), air_c)[-1].basis == "dynamic") == is_believed
    assert run(driver, range(200, 203), air_c, 0.1)[-1].basis == "dynamic"


@pytest.mark.parametrize(("air_c", "basis"), [(5, "static"), (16, "dynamic")])
def test_a_thermometer_is_held_against_the_forecast(stack, sqlite_url, air_c, basis):
    bench = Bench(stack, sqlite_url)
    hours = [f"2026-07-15T{hour}:00:00Z" for hour in range(10, 16)]
    periods = [{"time": time, "air_temperature_c": 27} for time in hours]
    bench.http.post("/api/v1/weather-forecasts/hill", json={"periods": periods}).raise_for_status()
    bench.feed(air_temperature_c=air_c)
    assert bench.after(1)["rating"]["basis"] == basis
