"""Where the overshoot limit applies and what it comes to, against the textbook."""

from dataclasses import replace

import numpy as np
import pytest

import spanwatch
from spanwatch.base.errors import InputError
from spanwatch.engine.rating.overrides import Override
from spanwatch.engine.rows import rows_of
from spanwatch.grid.oversights import doubts
from tests import grids
from tests.engine.driver import MIDNIGHT, NOON, Driver
from tests.grids import NEVER_STUCK, UNBOUNDED, north
from tests.physics.textbook import Case, clear_sky

EXACT = {"step_percent": 0}
FAR = [grids.station(**north(5))]
# A dispatch interval, and the minute for which a cycle's rating stands.
HORIZON_S = 16 * 60
# At night the air may warm by 0.5 K, and away from a station be 0.5 K warmer than there.
GALE_AT_STATION, GALE_ELSEWHERE = Case(air=20.5, wind=10), Case(air=21, wind=10)
CALM_ELSEWHERE = Case(air=21, wind=0)


def run(line=None, minutes=150, amps=300, end=MIDNIGHT, weather=None, rating=None, **grid):
    """The driver and the last row, after a steady gale across the span at every station."""
    network = grids.network(
        line or grids.line(), quality=NEVER_STUCK, rating=EXACT | (rating or {}), **grid
    )
    driver = Driver(network, end - minutes * 60_000)
    for minute in range(minutes + 1):
        for station in network.grid.stations:
            changes = (weather or {}).get(station.id, {})
            driver.weather(
                minute, station.id, **{"air": 20, "wind": 10, "direction": 0, "sun": 0} | changes
            )
        if amps is not None:
            driver.load(minute, amps)
    return driver, driver.cycles(*range(minutes + 1))[-1]


@pytest.mark.parametrize("amps", [0, 300, 1200, None])
def test_at_a_station_it_is_the_load_that_survives_a_calm_whatever_the_line_carries(amps):
    driver, row = run(amps=amps)
    expected = GALE_AT_STATION.survivable(100, HORIZON_S)
    assert row.continuous_a == pytest.approx(expected, abs=1)
    start = driver.outcome.spans.overshoot_start_c[-1, 0]
    assert start == pytest.approx(GALE_AT_STATION.steady(expected), abs=0.05)
    assert row.instantaneous_a == pytest.approx(Case(wind=10).rating(80), abs=0.2)


def test_a_line_that_has_been_overloaded_starts_from_its_own_heat():
    expected = replace(GALE_AT_STATION, wind=0).emergency(
        Case(wind=10).steady(2200), 100, HORIZON_S
    )
    assert run(amps=2200)[1].continuous_a == pytest.approx(expected, abs=1)


@pytest.mark.parametrize("dispatch", [5, 60])
def test_it_follows_the_dispatch_interval(dispatch):
    expected = GALE_AT_STATION.survivable(100, 60 * (dispatch + 1))
    assert run(rating={"dispatch_minutes": dispatch})[1].continuous_a == pytest.approx(
        expected, abs=1.5
    )


@pytest.mark.parametrize("keys", [{}, {"station": "hill"}])
def test_elsewhere_it_is_the_steady_rating_in_still_air(keys):
    driver, row = run(grids.line(emergency_temperature_c=100, **keys), stations=FAR)
    assert row.continuous_a == pytest.approx(CALM_ELSEWHERE.rating(100), abs=0.5)
    assert np.isnan(driver.outcome.spans.overshoot_start_c[-1, 0])
    assert row.emergency_a[15] == pytest.approx(CALM_ELSEWHERE.rating(120), abs=0.5)


def test_no_margin_for_distance_does_not_make_the_wind_known():
    row = run(stations=FAR, rating={"distance_margin": 0})[1]
    assert row.continuous_a == pytest.approx(CALM_ELSEWHERE.rating(100), abs=0.5)


def test_elsewhere_it_takes_the_warmest_station_and_no_station_s_cloud():
    stations = [grids.station(**north(1)), grids.station("warm", **north(20))]
    weather = {"hill": {"sun": 100}, "warm": {"air": 26, "sun": 100}}
    afternoon = NOON + 5 * 3_600_000
    row = run(end=afternoon, stations=stations, weather=weather)[1]
    sun = clear_sky(afternoon / 1000, **grids.SITE, azimuth=90)
    assert row.continuous_a == pytest.approx(Case(air=27, wind=0, sun=sun).rating(100), abs=1)


def test_a_neighbour_s_cloud_is_not_credited_to_a_station_without_a_pyranometer():
    afternoon = NOON + 5 * 3_600_000
    network = grids.network(
        stations=[grids.station(), grids.station("b", **north(9))],
        quality=NEVER_STUCK,
        rating=EXACT,
    )
    driver = Driver(network, afternoon)
    driver.weather(0, air=20, wind=3, direction=0)
    driver.weather(0, "b", sun=50)
    driver.cycle(0)
    sun = clear_sky(afternoon / 1000, **grids.SITE, azimuth=90)
    limit = driver.outcome.spans.overshoot_limit_a[0, 0]
    assert limit == pytest.approx(Case(air=20.5, wind=0, sun=sun).rating(100), abs=2)


@pytest.mark.parametrize(
    ("line", "case"),
    [
        (grids.line(terrain="open"), GALE_ELSEWHERE),
        (grids.line(spans=[grids.span(terrain="open")]), GALE_ELSEWHERE),
        (grids.line(representative_station="hill"), GALE_AT_STATION),
    ],
)
def test_the_owner_can_say_that_the_wind_is_known(line, case):
    row = run(line, stations=FAR)[1]
    assert row.continuous_a == pytest.approx(case.survivable(100, HORIZON_S), abs=1)


def test_one_span_of_unknown_terrain_holds_an_open_line_back():
    line = grids.line(terrain="open", spans=[grids.span(), grids.span("wood", terrain="unknown")])
    row = run(line, stations=FAR)[1]
    assert row.limited_by_id == "wood"
    assert row.continuous_a == pytest.approx(CALM_ELSEWHERE.rating(100), abs=0.5)


def test_a_sensor_makes_the_wind_known_only_while_it_proves_it_and_earns_no_credit():
    sensors = [{"id": "clamp", "line": "north-1", "span": "s1"}]
    network = grids.network(stations=FAR, sensors=sensors, quality=NEVER_STUCK, rating=EXACT)
    driver, windier = Driver(network, MIDNIGHT - 300 * 60_000), Case(wind=6).steady(1200)
    for minute in range(300):
        driver.feed(minute, 1200, wind=4)
        if minute < 240:
            driver.sense(minute, conductor_temperature_c=windier + 0.01 * (minute % 2))
    rows = driver.cycles(*range(300))
    assert rows[239].instantaneous_a > 1.03 * Case(wind=4).rating(80)
    # The wind may stop at the span alone, which shows only at the sensor's next reading.
    in_the_stations_wind = Case(air=21, wind=4).survivable(100, HORIZON_S + 60)
    assert rows[239].continuous_a == pytest.approx(in_the_stations_wind, abs=1)
    assert rows[299].continuous_a == pytest.approx(CALM_ELSEWHERE.rating(100), abs=0.5)


def test_a_station_that_stands_in_for_the_span_s_own_does_not_know_its_wind():
    driver, _ = run(stations=[grids.station(), grids.station("b", **north(3))], minutes=30)
    for minute in range(31, 150):
        driver.weather(minute, "b", air=20, wind=10, direction=0, sun=0)
        driver.load(minute, 300)
    rows = driver.cycles(*range(31, 150))
    assert max(row.continuous_a for row in rows[15:60]) <= CALM_ELSEWHERE.rating(100)


@pytest.mark.parametrize(
    ("grid_k", "line_keys", "ceiling"),
    [
        (35, {}, 115),
        (0, {}, 80),
        (None, {"overshoot_limit_k": 10}, 90),
        (40, {"overshoot_limit_k": 5}, 85),
    ],
)
def test_the_grid_or_a_line_sets_it(grid_k, line_keys, ceiling):
    row = run(grids.line(**line_keys), stations=FAR, rating={"overshoot_limit_k": grid_k})[1]
    assert row.continuous_a == pytest.approx(CALM_ELSEWHERE.rating(ceiling), abs=0.5)


@pytest.mark.parametrize(("rules", "keys"), [(UNBOUNDED, {}), ({}, UNBOUNDED)])
def test_either_can_turn_it_off_and_check_says_so(rules, keys):
    driver, row = run(grids.line(**keys), minutes=480, rating=rules)
    assert row.continuous_a == pytest.approx(Case(wind=10).rating(80), abs=1)
    assert row.overshoot_cost_a is None
    assert any("nothing bounds how hot" in doubt for doubt in doubts(driver.engine.network))
    assert not any("nothing bounds" in doubt for doubt in doubts(grids.network()))


@pytest.mark.parametrize(
    ("line", "rules", "words"),
    [
        ({"terrain": "flat"}, {}, "terrain.*'unknown' or 'open'"),
        ({"overshoot_limit_k": -1}, {}, "overshoot_limit_k.*greater than or equal to 0"),
        ({}, {"overshoot_limit_k": "off"}, "overshoot_limit_k.*null"),
        ({}, {"overshoot_limit_k": False}, "overshoot_limit_k.*null"),
        ({}, {"distance_margin": 100}, "distance_margin.*less than or equal to 5"),
    ],
)
def test_a_bad_setting_is_refused_by_name(line, rules, words):
    with pytest.raises(InputError, match=words):
        grids.network(grids.line(**line), rating=rules)


@pytest.mark.parametrize("reported", [{}, {"air": 20}])
@pytest.mark.parametrize("basis", ["dynamic", "ambient_adjusted"])
def test_static_and_ambient_adjusted_ratings_are_left_alone(basis, reported):
    """The static wind of 2 m/s rates the line far above what still air would allow."""
    line = grids.line(basis=basis, static=grids.STATIC | {"wind_speed_ms": 2})
    rows = []
    for rules in ({"overshoot_limit_k": 0}, UNBOUNDED):
        driver = Driver(grids.network(line, rating=rules | {"fallback_wind_ms": 2}), MIDNIGHT)
        driver.weather(0, **reported)
        rows.append(driver.cycle(0))
    assert rows[0] == rows[1]
    assert rows[0].continuous_a > 1.2 * CALM_ELSEWHERE.rating(80)


def test_a_span_that_its_clearance_limits_has_its_ceiling_over_that():
    survey = {"temperature_c": 15, "sag_m": 6, "clearance_m": 8.5}
    span = grids.span(length_m=300, min_clearance_m=7, survey=survey, conductor="Drake")
    driver, row = run(grids.line(spans=[span], emergency_temperature_c=120), stations=FAR)
    limit = driver.engine.network.spans.limit[0]
    calm = spanwatch.Weather(air_temperature_c=21, wind_speed_ms=0, incident_irradiance_wm2=0)
    expected = spanwatch.rating(spanwatch.Span("Drake"), calm, limit + 20)
    assert (row.limited_by_kind, limit < 60) == ("clearance", True)
    assert [row.continuous_a, row.emergency_a[15]] == pytest.approx([expected] * 2, rel=0.003)


@pytest.mark.parametrize(
    "options",
    [
        {"model": "ieee738"},
        {"limit_on": "core"},
        {"low_wind": "bertinat"},
        {"bundle": 3},
        {"conductor": "Penguin"},
        {"conductor": "Falcon", "limit_on": "core"},
    ],
)
def test_by_any_method_a_line_at_its_limit_just_survives_the_calm(options):
    """The engine's own tracker is the judge here, as the textbook has none of these."""
    line = grids.line(**options)
    amps = run(line)[1].continuous_a
    driver, _ = run(line, amps=amps)
    for minute in range(151, 168):
        driver.feed(minute, amps, wind=0, air=20.5)
    assert 97 < driver.cycles(*range(151, 168))[-1].temperature_c <= 100.05


@pytest.mark.parametrize("amps", [100, 1900, None])
@pytest.mark.parametrize("minutes", [15, 30])
def test_an_emergency_rating_has_the_same_bound_over_its_own_limit(minutes, amps):
    row = run(grids.line(emergency_temperature_c=110), amps=amps)[1]
    at_its_rating = GALE_AT_STATION.steady(GALE_AT_STATION.survivable(100, HORIZON_S))
    start = {100: at_its_rating, 1900: Case(wind=10).steady(1900), None: 110}[amps]
    expected = Case(air=20.5, wind=0).emergency(start, 130, 60 * (minutes + 1))
    assert row.firm_a[minutes] == pytest.approx(expected, abs=1.5)
    assert row.emergency_a[minutes] == max(row.firm_a[minutes], row.continuous_a)


def test_each_remedy_frees_about_what_the_rating_says():
    def rated(line=None, **changes):
        return run(line, minutes=480, **{"stations": FAR} | changes)[1]

    row = rated()
    gains = {
        "overshoot_cost_a": rated(rating=UNBOUNDED),
        "station_frees_a": rated(stations=[grids.station()]),
        "open_terrain_frees_a": rated(grids.line(terrain="open")),
        "fast_dispatch_frees_a": rated(rating={"dispatch_minutes": 5}),
    }
    expected = {name: after.continuous_a - row.continuous_a for name, after in gains.items()}
    # The estimate for a station keeps the air and sun that the present stations suggest.
    assert row.overshoot() == pytest.approx(expected, rel=0.02)
    assert expected["open_terrain_frees_a"] > 200

    at_station = gains["station_frees_a"]
    faster = rated(stations=[grids.station()], rating={"dispatch_minutes": 5})
    freed = faster.continuous_a - at_station.continuous_a
    assert at_station.fast_dispatch_frees_a == pytest.approx(freed, abs=3)
    assert (at_station.station_frees_a, at_station.open_terrain_frees_a) == (0, 0)


def test_a_remedy_frees_no_more_than_the_next_element_allows():
    row = run(grids.line(equipment=[{"id": "trap", "rating_a": 1100}]), stations=FAR)[1]
    spare = pytest.approx(1100 - row.continuous_a, abs=0.11)
    assert (row.overshoot_cost_a, row.station_frees_a) == (spare, spare)


def test_it_says_nothing_when_something_else_sets_the_rating():
    assert run(weather={"hill": {"wind": 0.3}})[1].overshoot_cost_a is None
    assert run(grids.line(equipment=[{"id": "trap", "rating_a": 900}]))[1].overshoot_cost_a is None
    driver, free = run()
    order = Override(1, "north-1", 0, 2 * MIDNIGHT, None, 50, "crane", "desk")
    _, outcome = driver.engine.step(driver.state, [], np.array([driver.at(150.1)]), [order])
    (row,) = rows_of(driver.engine.network, outcome)
    assert (row.overshoot_cost_a, free.overshoot_cost_a > 0) == (None, True)
    assert row.firm_a[240] == pytest.approx(free.firm_a[240] / 2, rel=0.005)


def test_cycles_taken_together_apart_or_across_restarts_give_the_same_limits():
    winds = np.random.default_rng(0).choice([0, 3, 5, 8], 40)
    lines = [
        grids.line(),
        grids.line("far", spans=[grids.span(**north(2))]),
        grids.line("open", terrain="open", spans=[grids.span(**north(3))]),
    ]

    def limits(batch, restart):
        driver, found = Driver(grids.network(*lines, quality=NEVER_STUCK, rating=EXACT)), []
        for first in range(0, 80, batch):
            for minute in range(first + first % 2, first + batch, 2):
                driver.feed(minute, 300, wind=winds[minute // 2], sun=400)
            driver.cycles(*range(first, first + batch))
            found.append(driver.outcome.spans.overshoot_limit_a)
            if restart:
                driver.restart()
        return np.concatenate(found)

    together = limits(80, False)
    assert np.ptp(together[:, 0]) > 50
    np.testing.assert_allclose(limits(1, False), together, rtol=1e-9)
    np.testing.assert_allclose(limits(5, True), together, rtol=1e-5)


def test_an_edit_of_the_grid_keeps_each_reference_with_its_span():
    driver, before = run()
    first = grids.line("new", terrain="open", spans=[grids.span("a"), grids.span("b")])
    driver.restart(grids.network(first, grids.line(), quality=NEVER_STUCK, rating=EXACT))
    driver.feed(151, 300, wind=10)
    new, old = driver.cycles(151)
    assert old.continuous_a == pytest.approx(before.continuous_a, abs=0.2)
    assert new.continuous_a == pytest.approx(Case(air=20.5, wind=0).rating(100), abs=0.5)
