"""A sag gives a temperature only by way of a survey, and in a section only the mean one."""

import pytest

from tests import grids
from tests.engine.sensors.sensing import CLAMP, run, sensed
from tests.physics.textbook import Case
from tests.world.sagging import Hanging
from tests.world.wires import DRAKE

STRAIGHT = Hanging(DRAKE, 300)
WITH_A_KNEE = Hanging(DRAKE, 300, knee_c=56)
SURVEY = {"temperature_c": 15, "sag_m": STRAIGHT.strung_sag_m, "clearance_m": 10.5}
HEADROOM_M = SURVEY["sag_m"] + SURVEY["clearance_m"]


def span(name="s1", km=0.0, survey=SURVEY, **more):
    return grids.span(name, length_m=300, survey=survey, **grids.north(km), **more)


def last_row(driver, sag_m, amps, **weather):
    return run(driver, range(240), float(sag_m), {"current_a": amps}, "sag_m", **weather)[-1]


def test_creep_that_is_still_to_come_earns_nothing():
    driver = sensed(span(survey=SURVEY | {"creep_microstrain": 600}))
    row = last_row(driver, STRAIGHT.sag_m(Case().steady(900)), 900)
    assert row.temperature_c == pytest.approx(Case().steady(900), abs=1)
    assert row.instantaneous_a < 1.005 * Case().rating(80)


def test_a_knee_that_no_survey_has_shown_is_no_wind_and_one_that_is_shown_is_read():
    celsius = Case().steady(1500)
    row = last_row(sensed(span()), WITH_A_KNEE.sag_m(celsius), 1500)
    assert row.temperature_c > celsius - 1
    assert row.instantaneous_a < 1.005 * Case().rating(80)

    windier = Case(wind=3)
    hot = {"temperature_c": 100, "sag_m": float(WITH_A_KNEE.sag_m(100))}
    row = last_row(
        sensed(span(survey=[SURVEY, hot])), WITH_A_KNEE.sag_m(windier.steady(1500)), 1500
    )
    assert 0.97 < row.instantaneous_a / windier.rating(80) < 1.01


@pytest.mark.parametrize("watched", ["s0", "s1"])
def test_a_section_s_sag_does_not_cool_its_sheltered_span(watched):
    factors = [1, 0.4, 1, 1, 1]
    spans = [span(f"s{n}", 0.3 * n, section="a", wind_factor=f) for n, f in enumerate(factors)]
    true_c = [Case(wind=2 * factor).steady(1100) for factor in factors]
    driver = sensed(*spans, sensors=[CLAMP | {"span": watched}], representative_station="hill")
    row = last_row(driver, STRAIGHT.sag_m(sum(true_c) / 5), 1100)
    assert row.temperature_c == pytest.approx(max(true_c), abs=2)
    assert row.instantaneous_a < 1.005 * Case(wind=0.8).rating(80)


def test_a_cool_section_proves_no_one_span_s_wind():
    spans = [span(f"s{n}", 0.3 * n, section="a") for n in range(3)]
    driver = sensed(*spans, representative_station="hill")
    last_row(driver, STRAIGHT.sag_m(Case(wind=4).steady(1100)), 1100)
    assert driver.outcome.spans.instantaneous_a.max() < Case().rating(80) + 0.2


@pytest.mark.parametrize("with_a_clamp", [False, True])
def test_no_clearance_is_served_above_a_measured_one(with_a_clamp):
    spans = [span(f"s{n}", 0.3 * n, section="a") for n in range(20)]
    sensors = [CLAMP] + [CLAMP | {"id": "cool", "span": "s19"}] * with_a_clamp
    driver = sensed(*spans, sensors=sensors, representative_station="hill", min_clearance_m=8.5)
    for minute in range(0, 240 * with_a_clamp, 5):
        driver.sense(
            minute, "cool", conductor_temperature_c=Case(wind=4).steady(1100) + minute / 1e4
        )
    row = last_row(driver, HEADROOM_M - 8.38, 1100)
    assert -0.17 < row.clearance_margin_m < -0.115
    assert "low_clearance" in [alarm.kind for alarm in driver.alarms]


@pytest.mark.parametrize(("said_c", "true_c"), [(39, 35), (45, 35), (80, 75)])
def test_a_surveyor_s_error_makes_no_knee(said_c, true_c):
    def steady_a(survey):
        surveyed = span(survey=survey, min_clearance_m=7.6)
        return run(sensed(surveyed, sensors=[], max_temperature_c=150), [0], None)[
            0
        ].instantaneous_a

    second = {"temperature_c": said_c, "sag_m": float(STRAIGHT.sag_m(true_c))}
    assert steady_a([SURVEY, second]) == steady_a(SURVEY)
