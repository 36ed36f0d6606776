"""An assumption is never evidence: a true sensor finds no wind in what was assumed for caution."""

from math import sqrt

import pytest

from tests import grids
from tests.engine.sensors.sensing import run, sensed
from tests.physics.textbook import Case


def megawatts(amps):
    return sqrt(3) * 136 * amps * 0.98 / 1000


@pytest.mark.parametrize("case", [Case(), Case(wind=0.7)], ids=["open", "sheltered"])
@pytest.mark.parametrize(
    "load",
    [
        {"power_mw": megawatts(900)},
        {"apparent_power_mva": megawatts(900) / 0.98},
        {"current_l1_a": 900, "current_l2_a": 1000},
        lambda minute: {"current_l1_a": 900} | ({"current_l2_a": 1300} if minute < 10 else {}),
    ],
    ids=["megawatts", "no voltage", "a heavier phase", "a lost phase"],
)
def test_a_cautious_load_is_no_wind(case, load):
    row = run(sensed(), range(300), case.steady(900), load)[-1]
    assert row.instantaneous_a < 1.005 * case.rating(80)


def test_megawatts_alone_cost_a_sensor_little_and_do_not_count_its_shelter_twice():
    case = Case(wind=0.7)
    row = run(sensed(), range(300), case.steady(900), {"power_mw": megawatts(900)})[-1]
    assert row.instantaneous_a > 0.88 * case.rating(80)
    assert row.temperature_c == pytest.approx(case.steady(900), abs=3)


def test_the_heat_of_an_assumed_load_is_no_wind_once_the_load_is_back():
    driver = sensed(current={"assumed_a": 2000})
    run(driver, range(10), Case().steady(900))
    run(driver, range(10, 120), Case().steady(900), load={})
    rows = run(driver, range(120, 200), Case().steady(900))
    assert max(row.instantaneous_a for row in rows) < 1.005 * Case().rating(80)


def test_an_assumed_clear_sky_is_no_wind_under_cloud_and_no_shelter_in_the_sun():
    blind = run(sensed(sensors=[]), range(180), None, sun=None)[-1]
    for light in (100, blind.incident_irradiance_wm2):
        row = run(sensed(), range(180), Case(sun=light).steady(900), sun=None)[-1]
        assert row.wind_speed_ms == pytest.approx(2, rel=0.02)


def test_sun_at_a_far_station_is_no_wind_under_the_span_s_own_cloud():
    driver = sensed(grids.span(**grids.north(10)))
    row = run(driver, range(180), Case(sun=100).steady(900), sun=1000)[-1]
    assert row.wind_speed_ms <= 2


def test_a_wind_without_a_vane_is_no_stronger_for_being_across():
    row = run(sensed(), range(180), Case().steady(900), direction=None)[-1]
    assert row.wind_speed_ms <= 2


def test_real_wind_is_still_credited_against_the_least_sun():
    case = Case(wind=4, sun=100)
    driver = sensed()
    row = run(driver, range(600, 900), case.steady(1300), {"current_a": 1300}, sun=None)[-1]
    assert 3 < row.wind_speed_ms <= 4
