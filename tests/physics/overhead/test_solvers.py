"""The array solvers against scalar equations solved by SciPy, and on the known hard cases."""

from dataclasses import replace

import numpy as np
import pytest

from spanwatch.physics.overhead.emergency import emergency_rating, time_to_limit
from spanwatch.physics.overhead.inputs import attack_angle, fit_resistance
from spanwatch.physics.overhead.steady import steady_rating, steady_temperatures
from spanwatch.physics.overhead.tracking import track, track_explicit
from tests.physics.cases import balance_of, one, random_cases
from tests.physics.textbook import SWAN, Case

CASES = random_cases(400, seed=601)


def uniform(low, high, seed, count=None):
    return np.random.default_rng(seed).uniform(low, high, count or len(CASES))


def loads(seed):
    """Currents that settle anywhere from the air's temperature to 250 °C."""
    return np.array([c.rating(t) for c, t in zip(CASES, uniform(0, 250, seed), strict=True)])


def test_steady_rating():
    limits = uniform(75, 250, 1)
    expected = [case.rating(t) for case, t in zip(CASES, limits, strict=True)]
    assert steady_rating(balance_of(*CASES), limits) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("strand", [0, 0.002])
@pytest.mark.parametrize("wind", [0, 0.3, 2, 12, 40, 70])
@pytest.mark.parametrize("attack", [0, 24, 25, 90])
def test_smooth_and_finely_stranded_surfaces(strand, wind, attack):
    case = Case(diameter=0.045, strand=strand, wind=wind, attack=attack, slope=30)
    assert steady_rating(balance_of(case), one(80)) == pytest.approx(case.rating(80), rel=1e-5)


def test_steady_temperature():
    amps = loads(2)
    expected = [case.steady(i) for case, i in zip(CASES, amps, strict=True)]
    assert steady_temperatures(balance_of(*CASES), amps) == pytest.approx(expected, abs=0.01)


def test_tracking_is_within_a_twentieth_of_a_kelvin_at_any_interval():
    starts, amps, seconds = uniform(-40, 250, 3), loads(4), 10 ** uniform(-1, 5, 5)
    expected = [c.after(*rest) for c, *rest in zip(CASES, starts, amps, seconds, strict=True)]
    assert track(balance_of(*CASES), starts, amps, seconds) == pytest.approx(expected, abs=0.05)


def test_tracking_errors_do_not_add_up_in_gusts():
    rng = np.random.default_rng(6)
    got, expected = one(30), 30.0
    for _ in range(300):
        case = Case(wind=rng.uniform(0, 1.5), attack=rng.uniform(0, 90), sun=rng.uniform(0, 1000))
        amps = rng.uniform(0, 1800)
        got, expected = (
            track(balance_of(case), got, one(amps), one(60)),
            case.after(expected, amps, 60),
        )
        assert got == pytest.approx(expected, abs=0.05)


def test_emergency_ratings():
    cases = CASES[:60]
    limits = uniform(80, 200, 7, 60)
    starts = limits - uniform(0, 1, 8, 60) * (limits - [case.air for case in cases])
    seconds = np.resize([60, 900, 1800, 14400], 60)
    expected = [c.emergency(*rest) for c, *rest in zip(cases, starts, limits, seconds, strict=True)]
    got = emergency_rating(balance_of(*cases), starts, limits, seconds)
    assert got == pytest.approx(expected, rel=5e-4)


@pytest.mark.parametrize("start", [99.9999, 100, 100.0001, 104, 120])
def test_emergency_rating_from_at_or_over_the_limit(start):
    case = Case(wind=1)
    got = emergency_rating(balance_of(case), one(start), one(100), 900)
    assert got == pytest.approx(case.emergency(start, 100, 900), abs=0.5)


def test_emergency_rating_is_zero_when_even_no_load_cannot_cool_in_time():
    assert emergency_rating(balance_of(Case(wind=0)), one(200), one(80), 60) == 0


@pytest.mark.parametrize("amps", [1500, 2000, 4000])
def test_time_to_limit(amps):
    case = Case()
    seconds = time_to_limit(balance_of(case), one(40), one(80), one(amps))
    assert case.after(40, amps, seconds[0]) == pytest.approx(80, abs=0.05)


def test_time_to_limit_is_infinite_below_the_rating_and_zero_past_the_limit():
    way = balance_of(Case(), Case()), np.array([40.0, 90.0]), one(80)
    assert list(time_to_limit(*way, np.array([1000.0, 0.0]))) == [np.inf, 0]


@pytest.mark.parametrize("integrate", [track, lambda *given: track_explicit(*given, 60)])
def test_a_light_conductor_in_wind_does_not_diverge(integrate):
    case = Case(**SWAN, air=10, wind=15)
    got = integrate(balance_of(case), one(40), one(150), one(240))
    assert got == pytest.approx(case.steady(150), abs=0.05)


def test_a_twin_bundle_carries_twice_the_current():
    case, twin = Case(), balance_of(Case(), bundle=2)
    assert steady_temperatures(twin, one(1600)) == pytest.approx(case.steady(800), abs=0.01)
    assert track(twin, one(25), one(1600), one(300)) == pytest.approx(
        case.after(25, 800, 300), abs=0.05
    )


def test_a_conductor_colder_than_the_air_warms():
    case = Case(air=30, wind=0)
    got = track(balance_of(case), one(5), one(0), one(600))
    assert got == pytest.approx(case.after(5, 0, 600), abs=0.05)
    assert 5 < got < 30


def test_one_hard_case_does_not_fail_the_batch():
    cold, mild = Case(air=-35, wind=0), Case()
    balance = balance_of(cold, mild, mild, Case(**SWAN, wind=0), replace(mild, wind=np.nan))
    amps = np.array([0.0, 500, 1500, 20_000, 500])
    steady = steady_temperatures(balance, amps)
    assert steady[:3] == pytest.approx([-35, mild.steady(500), mild.steady(1500)], abs=0.01)
    assert 660 < steady[3] < np.inf
    assert np.isnan(steady[4])
    tracked = track(balance, np.full(5, 20.0), amps, np.full(5, 1e5))
    assert tracked == pytest.approx(steady, abs=0.05, nan_ok=True)


def test_sun_and_air_alone_past_the_limit_rate_zero():
    assert steady_rating(balance_of(Case(air=45, wind=0, sun=1200)), one(50)) == 0


def test_an_hour_in_one_step_never_falls_below_the_air():
    case = Case(wind=8)
    got = track(balance_of(case), one(100), one(0), one(3600))
    assert 20 - 1e-3 <= got <= 20.05


@pytest.mark.parametrize(
    ("wind", "span", "angle"),
    [(10, 170, 20), (350, 10, 20), (270, 0, 90), (180, 0, 0), (0, 315, 45)],
)
def test_attack_angle(wind, span, angle):
    assert np.degrees(attack_angle(one(wind), one(span))) == pytest.approx(angle)


def test_resistance_passes_through_three_points():
    fit = fit_resistance({25: 7.0e-5, 75: 8.5e-5, 200: 13e-5})
    assert fit.at(np.array([25.0, 75, 200])) == pytest.approx([7.0e-5, 8.5e-5, 13e-5])


def test_resistance_that_bends_down_is_never_understated():
    fit = fit_resistance({25: 6.55e-4, 50: 7.50e-4, 75: 8.16e-4})
    assert all(fit.at(np.array([25.0, 50, 75, 500])) >= [6.55e-4, 7.4999e-4, 8.16e-4, 2e-3])
