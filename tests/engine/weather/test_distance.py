"""Spans away from their stations, against docs/stations.md worked by hand."""

from math import asin, degrees, exp, sqrt

import pytest

from spanwatch.base.errors import InputError
from spanwatch.grid.oversights import doubts
from tests import grids
from tests.engine.driver import MIDNIGHT, Driver
from tests.grids import NEVER_STUCK, north
from tests.physics.textbook import Case

DEVIATIONS = 2.7478  # of a normal distribution, for a risk of 0.003
EXACT = {"step_percent": 0} | grids.UNBOUNDED


def spread(nearest_km, *shares):
    concentration = sum(share**2 for share in shares or [1])
    return 0.28 * sqrt(nearest_km / (nearest_km + 0.15) * (1 + concentration) / 2)


def run(stations, weather, line=None, minutes=480, amps=600, lost=(), rating=EXACT):
    """`weather` has each station's changes to a 4 m/s wind across the span, at night."""
    grid = {"stations": stations, "quality": NEVER_STUCK, "rating": rating}
    driver = Driver(grids.network(line or grids.line(), **grid), MIDNIGHT - minutes * 60_000)
    for minute in range(minutes):
        driver.load(minute, amps)
        for name, changes in weather.items():
            if name not in lost or minute < minutes - 60:
                usual = {"air": 20, "wind": 4, "direction": 0, "sun": 0}
                driver.weather(minute, name, **usual | changes)
    return driver, driver.cycles(*range(minutes))


@pytest.mark.parametrize("km", [0.1, 1, 20])
@pytest.mark.parametrize("keys", [{}, {"station": "hill"}])
def test_a_distant_station_is_given_a_margin_whether_or_not_it_is_named(km, keys):
    line = grids.line(emergency_temperature_c=100, **keys)
    driver, (*_, row) = run([grids.station(**north(km))], {"hill": {}}, line)
    steady = Case(wind=4).rating(80)
    safe = steady * exp(-DEVIATIONS * spread(km) / 2)
    assert row.instantaneous_a == pytest.approx(steady, abs=0.2)
    assert row.continuous_a == pytest.approx(safe, abs=1)
    assert driver.outcome.spans.distance_cost_a[-1, 0] == pytest.approx(steady - safe, abs=1)
    sheltered = Case(wind=4).sheltered_to(safe, 80)
    expected = sheltered.emergency(Case(wind=4).steady(600), 100, 900)
    assert row.emergency_a[15] == pytest.approx(expected, rel=0.004)
    assert row.temperature_c == pytest.approx(Case(wind=4).steady(600), abs=0.02)
    assert row.temperature_upper_c == pytest.approx(sheltered.steady(600), abs=0.05)


@pytest.mark.parametrize("times", [0, 0.5, 1.7])
def test_distance_margin_multiplies_it(times):
    rules = EXACT | {"distance_margin": times}
    row = run([grids.station(**north(5))], {"hill": {}}, rating=rules)[1][-1]
    safe = Case(wind=4).rating(80) * exp(-DEVIATIONS * times * spread(5) / 2)
    assert row.continuous_a == pytest.approx(safe, abs=1)
    sheltered = Case(wind=4).sheltered_to(safe - 0.01, 80)
    assert row.temperature_upper_c == pytest.approx(sheltered.steady(600), abs=0.05)


def test_a_representative_station_is_trusted_as_one_at_the_span():
    stations, weather = [grids.station(**north(20)), grids.station("b", **north(1))], {"hill": {}}
    line = grids.line(representative_station="hill")
    row = run(stations, weather | {"b": {"wind": 0}}, line)[1][-1]
    assert row == run([grids.station()], weather)[1][-1]
    assert row.continuous_a == pytest.approx(Case(wind=4).rating(80), abs=1)
    assert row.temperature_upper_c == row.temperature_c


def test_a_span_s_own_choice_of_station_ends_its_line_s_declaration():
    spans = [grids.span("declared"), grids.span("named", station="hill")]
    line = grids.line(representative_station="hill", spans=spans)
    network = grids.network(line, stations=[grids.station(**north(5))])
    assert network.reach.distance[:, 0] == pytest.approx([0, 5], abs=0.01)


def test_stations_are_blended_by_nearness_and_more_of_them_narrow_the_margin():
    stations = [grids.station(**north(1)), grids.station("b", **north(-3))]
    weather = {"hill": {"air": 16, "wind": 9}, "b": {"air": 24, "wind": 1, "direction": 60}}
    row = run(stations, weather)[1][-1]
    # Each vane counts by its station's share and the root of its wind.
    crossing = (0.75 * 3 * 1 + 0.25 * 1 * 0.5) / (0.75 * 3 + 0.25 * 1)
    blend = Case(air=18, wind=(0.75 * 3 + 0.25 * 1) ** 2, attack=degrees(asin(crossing)))
    assert row.instantaneous_a == pytest.approx(blend.rating(80), abs=0.3)
    assert row.temperature_c == pytest.approx(blend.steady(600), abs=0.02)
    safe = blend.rating(80) * exp(-DEVIATIONS * spread(1, 0.75, 0.25) / 2)
    assert row.continuous_a == pytest.approx(safe, abs=1)


def test_a_light_wind_far_away_earns_nothing_and_the_air_may_be_warmer():
    row = run([grids.station(**north(10))], {"hill": {"wind": 0.8}})[1][-1]
    assert Case(air=22, wind=0).rating(80) < row.continuous_a < Case(air=20.5, wind=0).rating(80)


@pytest.mark.parametrize("lost", [["hill"], ["b"], ["c"], ["hill", "c"], ["hill", "b", "c"]])
def test_losing_any_station_of_a_blend_raises_nothing(lost):
    stations = [grids.station(name, **north(km)) for name, km in [("hill", 1), ("b", 2), ("c", 9)]]
    weather = {"hill": {"wind": 3}, "b": {"wind": 9, "air": 15}, "c": {"wind": 0.2, "air": 28}}
    whole, rows = (run(stations, weather, lost=each, rating={})[1][-45:] for each in ((), lost))
    for row, undisturbed in zip(rows, whole, strict=True):
        assert row.continuous_a <= undisturbed.continuous_a
        assert row.emergency_a[30] <= undisturbed.emergency_a[30] + 0.1
        assert row.temperature_upper_c >= undisturbed.temperature_upper_c - 0.02
        assert "last_reading_held" in row.quality


def test_an_edit_that_takes_away_a_calm_station_raises_nothing():
    stations = [grids.station(**north(1)), grids.station("b", **north(2))]
    driver, rows = run(stations, {"hill": {"wind": 9}, "b": {"wind": 1}}, minutes=120)
    driver.restart(grids.network(stations=stations[:1], quality=NEVER_STUCK, rating=EXACT))
    for minute in range(120, 170):
        driver.feed(minute, 600, wind=9)
    after = driver.cycles(*range(120, 170))
    assert max(row.instantaneous_a for row in after) <= rows[-1].instantaneous_a
    assert min(row.temperature_c for row in after) >= rows[-1].temperature_c


def test_a_late_reading_from_the_farther_station_corrects_the_temperature():
    stations = [grids.station(**north(1)), grids.station("b", **north(3))]
    driver = run(stations, {"hill": {}, "b": {}}, minutes=30, amps=1200)[0]
    driver.weather(29.5, "b", wind=0)
    driver.cycle(30)
    driver.weather(29.2, "b", wind=0)
    lull = Case(wind=(0.75 * 2) ** 2).after(Case(wind=4).steady(1200), 1200, 108)
    assert driver.cycle(31).temperature_c == pytest.approx(lull, abs=0.02)


def test_the_upper_temperature_follows_a_step_of_load_and_outlasts_a_restart():
    driver = run([grids.station(**north(5))], {"hill": {}}, minutes=60, amps=300)[0]
    safe = Case(wind=4).rating(80) * exp(-DEVIATIONS * spread(5) / 2)
    twin = Case(wind=4).sheltered_to(safe, 80)
    for minute in range(60, 100):
        driver.feed(minute, 1200, wind=4)
    rows = driver.cycles(*range(60, 70))
    driver.restart()
    for minute, row in enumerate(rows + driver.cycles(*range(70, 100))):
        expected = twin.after(twin.steady(300), 1200, 60 * minute)
        assert expected - 0.3 < row.temperature_upper_c < expected + 1


def test_an_assumed_wind_may_be_none():
    driver = Driver(grids.network())
    driver.weather(0, air=20, sun=0)
    driver.load(0, 700)
    row = driver.cycle(0)
    assert row.temperature_upper_c == pytest.approx(Case(wind=0).steady(700), abs=0.05)
    assert row.temperature_c < row.temperature_upper_c - 5


@pytest.mark.parametrize(
    ("anemometer", "conductor", "factor"),
    [
        (10, 20, 2**0.1),
        (60, 15, 0.25**0.3),
        (2, 200, 1.3),
        (80, None, 0.125**0.3),
        (2, None, 1),
        (None, 5, 0.5**0.3),
        (None, 40, 1),
    ],
)
def test_height_earns_little_and_costs_much(anemometer, conductor, factor):
    station, line = grids.station(anemometer_height_m=anemometer), grids.line(height_m=conductor)
    row = run([station], {"hill": {}}, line, minutes=1)[1][-1]
    assert row.wind_speed_ms == pytest.approx(4 * factor, abs=0.001)


@pytest.mark.parametrize(("station", "air"), [(1400, 26.5), (0, 18.7), (None, 20)])
def test_air_is_brought_to_the_span_s_elevation(station, air):
    line = grids.line(spans=[grids.span(elevation_m=400)])
    row = run([grids.station(elevation_m=station)], {"hill": {}}, line, minutes=1)[1][-1]
    assert row.instantaneous_a == pytest.approx(
        Case(air=air, wind=4, elevation=400).rating(80), abs=0.2
    )


def test_check_notices_spans_left_at_sea_level_under_a_high_station():
    network = grids.network(stations=[grids.station(elevation_m=900)])
    assert any("warmer than at a station 900 m up" in doubt for doubt in doubts(network))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"representative_station": "hil"}, "did you mean 'hill'"),
        ({"representative_station": "hill", "station": "hill"}, "leave `station` out"),
        ({"spans": [grids.span(height_m=0)]}, "height_m"),
    ],
)
def test_a_mistake_in_these_keys_is_named(keys, cause):
    with pytest.raises(InputError, match=cause):
        grids.network(grids.line(**keys))
