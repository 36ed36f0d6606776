"""Firm emergency ratings, which are safe to hold with no further dispatch."""

import numpy as np
import pytest

from tests import grids
from tests.api.test_circuit import TUBE
from tests.engine.driver import MIDNIGHT, Driver
from tests.engine.rating.test_margin import meandering, rated
from tests.grids import NEVER_STUCK, UNBOUNDED
from tests.physics.textbook import Case, clear_sky
from tests.resources import dtu_day
from tests.service.rig import ms


def test_a_long_one_can_be_below_the_continuous_rating_but_never_above_the_emergency_one():
    rows = rated(meandering(300))[1]
    assert all(row.firm_a[m] <= row.emergency_a[m] for row in rows for m in (15, 30, 240))
    assert rows[-1].firm_a[240] < 0.95 * rows[-1].continuous_a
    assert rows[-1].emergency_a[240] == rows[-1].continuous_a


def test_a_long_one_allows_for_the_morning_s_warmth_and_for_cloud_that_clears():
    """From 06:50 solar time the air may warm by 3 K an hour. Four hours on, the sun is highest."""
    morning = MIDNIGHT + 8 * 3_600_000
    driver = Driver(grids.network(rating=UNBOUNDED), morning)
    driver.feed(0, 300, wind=0, sun=80)
    sun = clear_sky(morning / 1000 + 4 * 3600, **grids.SITE, azimuth=90)
    assert driver.cycle(0).firm_a[240] == pytest.approx(
        Case(air=32, wind=0, sun=sun).rating(80), abs=2
    )


def test_it_counts_on_none_of_an_assumed_wind():
    line = grids.line(basis="ambient_adjusted", emergency_temperature_c=100)
    driver = Driver(grids.network(line), MIDNIGHT)
    driver.feed(0, 300)
    row, start = driver.cycle(0), Case(wind=0.6).steady(300)
    assert row.emergency_a[30] == pytest.approx(Case(wind=0.6).emergency(start, 100, 1800), abs=1)
    assert row.firm_a[30] == pytest.approx(
        Case(air=20.5, wind=0).emergency(start, 100, 1800), abs=1
    )


def test_without_weather_it_is_the_owner_s_static_emergency_rating():
    row = Driver(grids.network(grids.line(emergency_temperature_c=100))).cycle(0)
    assert (row.basis, row.firm_a) == ("static", row.emergency_a)


def test_a_busbar_s_counts_on_no_more_than_the_standard_s_wind():
    def row(**keys):
        bus = TUBE | {"id": "bay", "max_temperature_c": 60} | keys
        driver = Driver(grids.network(grids.line(busbars=[bus], bundle=4)), MIDNIGHT)
        for minute in range(120):
            driver.feed(minute, 300 + minute % 2, wind=8 + minute % 2 / 100, direction=minute % 2)
        return driver.cycles(*range(120))[-1]

    measured, standard = row(measured_wind=True), row()
    assert measured.emergency_a[240] > 1.3 * standard.emergency_a[240]
    assert measured.firm_a == standard.emergency_a


@pytest.mark.slow
@pytest.mark.parametrize("rules", [{}, UNBOUNDED])
def test_held_through_real_weather_under_3_percent_of_starts_pass_the_limit_by_5_k(tmp_path, rules):
    weather = [row for row in dtu_day("2018-07-1", tmp_path / "w.csv") if None not in row.values()]
    driver = Driver(grids.network(quality=NEVER_STUCK, rating=rules), ms(weather[0]["time"]))
    cases = []
    for minute, row in enumerate(weather):
        air, wind, direction = (
            row["air_temperature_c"],
            row["wind_speed_ms"],
            row["wind_direction_deg"],
        )
        sun = max(row["irradiance_wm2"], 0)
        driver.feed(minute, 600, air=air, wind=wind, direction=direction, sun=sun)
        cases.append(Case(air=air, wind=wind, attack=abs(direction % 180 - 90), sun=sun))
    rows = driver.cycles(*range(len(weather)))

    def peak(start, amps):
        temperature = highest = rows[start].temperature_c
        for case in cases[start : start + 240]:
            temperature += (
                60
                * (amps**2 * case.resistance(temperature) - case.loss(temperature))
                / case.capacity(temperature)
            )
            highest = max(highest, temperature)
        return highest

    starts = range(120, len(rows) - 240, 20)
    assert np.mean([peak(n, rows[n].firm_a[240]) > 85 for n in starts]) < 0.03
    assert np.mean([peak(n, rows[n].emergency_a[240]) > 85 for n in starts]) > 0.03
