"""The worked examples of TB 601 Annex E."""

from dataclasses import replace

import numpy as np
import pytest

from spanwatch.physics import irradiance
from spanwatch.physics.overhead.steady import steady_rating, steady_temperatures
from spanwatch.physics.overhead.tracking import track, track_explicit
from spanwatch.physics.sun import sun_at_solar_time
from tests.physics.cases import balance_of, one
from tests.physics.textbook import Case

EXAMPLE_A = Case(air=40, wind=0.61, attack=60, sun=1210)
EXAMPLE_B = Case(
    air=20, wind=1.66, attack=80, sun=540.6, elevation=500, slope=10, emissivity=0.9,
    absorptivity=0.9,
)  # fmt: skip
TRACKED = Case(diameter=0.028143, r25=7.27e-5, r75=8.72e-5, air=24, wind=1.9, attack=55)
INTERVALS = [
    (replace(TRACKED, air=23.7, wind=1.7, attack=62), 819),
    (replace(TRACKED, air=23.5, wind=0.8, attack=37), 856),
]
TABLE_17 = [
    [42.175, 42.321, 42.449, 42.562, 42.662, 42.750, 42.828, 42.897, 42.958, 43.011],
    [44.147, 45.199, 46.174, 47.075, 47.910, 48.682, 49.396, 50.057, 50.668, 51.233],
]


@pytest.mark.parametrize(
    ("case", "convected", "radiated", "sun", "amps"),
    [(EXAMPLE_A, 77.6, 39.1, 27.2, 976), (EXAMPLE_B, 172.1, 54.0, 13.7, 1504)],
)
def test_e1_rating_and_its_terms(case, convected, radiated, sun, amps):
    balance, limit = balance_of(case), one(100)
    assert balance.convective_loss(limit) == pytest.approx(convected, abs=0.1)
    assert balance.radiative_loss(limit) == pytest.approx(radiated, abs=0.1)
    assert balance.solar_gain == pytest.approx(sun, abs=0.1)
    assert steady_rating(balance, limit) == pytest.approx(amps, abs=1)


@pytest.mark.parametrize(("case", "natural"), [(EXAMPLE_A, 42.0), (EXAMPLE_B, 58.9)])
def test_e1_natural_convection(case, natural):
    loss = balance_of(replace(case, wind=0)).convective_loss(one(100))
    assert loss == pytest.approx(natural, abs=0.15)


@pytest.mark.parametrize(
    ("day", "hour", "latitude", "azimuth", "elevation", "albedo", "clearness", "printed"),
    [(161, 11, 30, 90, 0, 0.1, 1.0, 1210), (276, 14, 50, 0, 500, 0.15, 0.5, 540.6)],
)
def test_e1_sun(day, hour, latitude, azimuth, elevation, albedo, clearness, printed):
    sun = sun_at_solar_time(one(day), one(hour), one(latitude), irradiance.EARTH_TILT)
    got = irradiance.clear_sky(sun, one(azimuth), one(elevation), one(albedo), clearness)
    assert got == pytest.approx(printed, abs=1)


def test_e2_steady_temperature():
    got = steady_temperatures(balance_of(EXAMPLE_A, EXAMPLE_B), np.array([976.0, 1504.0]))
    assert got == pytest.approx([100, 100], abs=0.1)


def test_e3_start():
    assert steady_temperatures(balance_of(TRACKED), one(802)) == pytest.approx(42.01, abs=0.01)


def test_e3_explicit_steps_give_table_17():
    temperature = one(42.01)
    for (case, amps), rows in zip(INTERVALS, TABLE_17, strict=True):
        start = temperature
        for printed in rows:
            temperature = track_explicit(balance_of(case), temperature, one(amps), one(60), 60)
            assert temperature == pytest.approx(printed, abs=0.002)
        at_once = track_explicit(balance_of(case), start, one(amps), one(600), 60)
        assert at_once == pytest.approx(rows[-1], abs=0.002)


@pytest.mark.parametrize("step", [1, 60, 600])
def test_e3_converged(step):
    temperature = one(42.01)
    for (case, amps), converged in zip(INTERVALS, [42.980, 51.010], strict=True):
        for _ in range(600 // step):
            temperature = track(balance_of(case), temperature, one(amps), one(step))
        assert temperature == pytest.approx(converged, abs=0.05)
