"""The continuous rating's margin, and the emergency ratings' with it."""

from math import exp

import numpy as np
import pytest

from spanwatch.engine import snapshot
from tests import grids
from tests.engine.driver import NOON, Driver
from tests.grids import NEVER_STUCK
from tests.physics.textbook import Case

STEADY, CALM = Case().rating(80), Case(wind=0).rating(80)
EXACT = {"step_percent": 0} | grids.UNBOUNDED


def rated(winds, every=1, amps=500, line=None, cycle=1, **grid):
    grid = {"quality": NEVER_STUCK, "rating": EXACT} | grid
    driver = Driver(grids.network(line or grids.line(), **grid))
    for minute in range(0, len(winds), every):
        driver.feed(minute, amps, wind=winds[minute])
    return driver, driver.cycles(*range(0, len(winds), cycle))


def meandering(minutes, seed=1):
    """About 2 m/s, with lulls that last some ten minutes."""
    noise = np.random.default_rng(seed).normal(size=minutes + 29)
    return (2 * np.exp(0.15 * np.convolve(noise, 0.9 ** np.arange(30), "valid"))).tolist()


def test_it_starts_cautious_and_approaches_the_steady_rating_in_steady_weather():
    rows = rated([2] * 241, line=grids.line(emergency_temperature_c=100))[1]
    amps = [row.continuous_a for row in rows]
    assert Case(wind=0).rating(80) < amps[0] < 0.8 * STEADY
    assert amps == sorted(amps)
    assert amps[120] > 0.97 * STEADY
    assert amps[240] == pytest.approx(STEADY, rel=0.003)
    expected = Case().emergency(Case().steady(500), 100, 900)
    assert rows[240].emergency_a[15] == pytest.approx(expected, rel=0.003)


def test_a_calm_is_its_floor_and_a_sudden_calm_is_believed_at_once():
    rows = rated([3] * 200 + [0] * 30)[1]
    assert [row.continuous_a for row in rows[200:]] == pytest.approx(
        [Case(wind=0).rating(80)] * 30, abs=0.2
    )


@pytest.mark.parametrize("every", [1, 10])
@pytest.mark.parametrize("gust", [4, 12])
def test_a_gust_earns_nothing(gust, every):
    """It is used as measured, but no rating to be held is the higher for it, then or later."""
    without, rows = (rated([2] * 200 + [v] + [2] * 60, every)[1] for v in (2, gust))
    assert rows[200].instantaneous_a == pytest.approx(Case(wind=gust).rating(80), abs=0.2)
    assert [row.continuous_a for row in rows] == pytest.approx(
        [row.continuous_a for row in without], abs=0.11
    )


def test_a_wind_that_stays_up_is_credited_from_its_second_reading():
    rows = rated([2] * 200 + [6] * 100)[1]
    assert rows[200].continuous_a < STEADY < rows[210].continuous_a


@pytest.mark.parametrize(
    ("average", "every", "cycle", "lag"),
    [(10, 1, 1, 4.5), (0, 10, 1, 13.5), (15, 15, 15, 21), (0, 1, 5, 4)],
)
def test_old_news_widens_the_margin_by_the_equation_in_the_docs(average, every, cycle, lag):
    """The lag is the cycle, the reading's age and half its interval, less 1.5 minutes."""
    stations = [grids.station(average_minutes=average)]
    row = rated([2] * 1500, every, cycle=cycle, stations=stations)[1][-1]
    spread = 0.10 * (1 - (CALM / STEADY) ** 2) * (1 + lag / 18)
    assert row.continuous_a == pytest.approx(STEADY * exp(-2.7478 * spread / 2), abs=1)


def test_strong_wind_is_credited_more_warily_than_light():
    def share(wind):
        rows = rated([wind * (1 + 0.05 * (-1) ** n) for n in range(300)])[1]
        return rows[-1].continuous_a / Case(wind=wind).rating(80)

    for wind in (1, 10):
        spread = 0.10 * (1 - (CALM / Case(wind=wind).rating(80)) ** 2)
        assert share(wind) == pytest.approx(exp(-2.7478 * spread / 2), abs=0.004)


def test_a_calm_s_rating_allows_for_the_sun_that_climbs_while_it_is_held():
    dawn = NOON - 7 * 3_600_000
    grid = {"stations": [grids.station(average_minutes=15)], "quality": NEVER_STUCK}
    driver = Driver(grids.network(grids.line(spans=[grids.span(azimuth=0)]), **grid), dawn)
    for minute in range(0, 181, 15):
        driver.weather(minute, air=20, wind=0, direction=0)
    rows = driver.cycles(*range(0, 181, 15))
    assert rows[2].instantaneous_a < 0.98 * rows[0].instantaneous_a
    for row, half_an_hour_on in zip(rows, rows[2:], strict=False):
        assert row.continuous_a <= half_an_hour_on.instantaneous_a


def test_less_risk_or_a_longer_interval_lowers_it():
    def margin(**rules):
        rows = rated([2] * 600, every=10, rating=EXACT | rules)[1]
        return np.log(STEADY / rows[-1].continuous_a)

    assert margin(accepted_risk=0.05) / margin() == pytest.approx(1.6449 / 2.7478, abs=0.003)
    assert margin(dispatch_minutes=120) / margin() == pytest.approx(2, abs=0.003)


@pytest.mark.parametrize("emergency_limit", [80, 100])
@pytest.mark.parametrize("amps", [300, 1500])
def test_no_emergency_rating_is_below_it(emergency_limit, amps):
    line = grids.line(emergency_temperature_c=emergency_limit)
    for row in rated(meandering(300), amps=amps, line=line)[1]:
        assert min(row.emergency_a.values()) >= row.continuous_a


def test_an_emergency_rating_has_a_margin_too():
    line, winds = grids.line(emergency_temperature_c=100), [*meandering(300), 2]
    row = rated(winds, line=line)[1][-1]
    assert row.emergency_a[240] < 0.85 * Case().rating(100)
    assert row.emergency_a[15] < 0.95 * Case().emergency(row.temperature_c, 100, 900)


def test_a_conductor_over_its_limit_is_rated_to_be_back_within_the_interval():
    row = rated([2] * 300, amps=1900)[1][-1]
    assert row.continuous_a == pytest.approx(Case().emergency(Case().steady(1900), 80, 900), abs=1)


def test_what_was_learnt_survives_a_restart_but_not_a_change_of_the_span():
    driver = rated([2] * 240)[0]
    saved = snapshot.save(driver.engine, driver.state)

    def resumed(line):
        again = Driver(grids.network(line, quality=NEVER_STUCK, rating=EXACT))
        again.state = snapshot.restore(again.engine, saved)
        again.feed(240, 500)
        row = again.cycle(240)
        return row.continuous_a / row.instantaneous_a

    assert resumed(grids.line(voltage_kv=220)) > 0.99
    assert resumed(grids.line(max_temperature_c=60)) < 0.8
    assert resumed(grids.line(height_m=4)) < 0.8


def test_an_hour_is_summarised_by_time():
    driver = rated([2] * 46 + [0] * 15)[0]
    ((hour, _),) = driver.outcome.hours
    assert (hour.start_ms, hour.measured_share[0]) == (driver.at(0), 1)
    assert hour.mean_conductor_a == pytest.approx(
        0.75 * STEADY + 0.25 * Case(wind=0).rating(80), abs=0.1
    )


def test_a_cloud_that_has_just_come_is_not_counted_on_in_a_calm():
    line = grids.line(max_temperature_c=45, static={"rating_a": 300})
    driver = Driver(grids.network(line, quality=NEVER_STUCK, rating=EXACT))
    for minute in range(122):
        driver.feed(minute, 0, wind=0, sun=1000 if minute < 120 else 100)
    row = driver.cycles(*range(122))[-1]
    in_sun, in_shade = (Case(wind=0, sun=sun).rating(45) for sun in (1000, 100))
    assert row.instantaneous_a == pytest.approx(in_shade, abs=0.2)
    assert row.continuous_a < (in_sun + in_shade) / 2


def test_old_news_leaves_a_line_that_is_held_at_its_rating_no_hotter_than_fresh_news():
    """The textbook follows the line in the wind of every minute, which the service may not see."""
    winds = meandering(1440)

    def hot_minutes(every):
        rows = rated(winds, every)[1]
        assert np.mean([row.continuous_a for row in rows]) > 1.1 * CALM
        celsius, count = Case().steady(500), 0
        for minute in range(15, len(winds)):
            amps = rows[minute // 15 * 15 - 1].continuous_a
            celsius = Case(wind=winds[minute]).after(celsius, amps, 60)
            count += celsius > 80
        return count

    assert hot_minutes(1) >= hot_minutes(5) >= hot_minutes(10)
