"""The worked examples of IEEE 738, held to 0.3 % and 0.3 K, or 0.5 K where degrees are whole."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

import spanwatch as sw
from tests.library.conductors import drake

GREY = {"emissivity": 0.5, "absorptivity": 0.5}
SPAN_2006 = sw.Span(drake(**GREY), model="ieee738", latitude=30, azimuth_deg=90)
DAY_2006 = sw.Weather(air_temperature_c=40, wind_speed_ms=0.61, day_of_year=161, solar_hour=11)
DRAKE_2012 = drake(diameter_mm=28.12, ac_resistance_ohm_per_km={25: 0.07284, 75: 0.08689}, **GREY)
SPAN_2012 = sw.Span(DRAKE_2012, model="ieee738", latitude=43, azimuth_deg=45)
DAY_2012 = replace(DAY_2006, solar_hour=12)
ANNEX_D = [60.5, 65, 69.2, 73.2, 76.9, 80.3, 83.6, 86.6, 89.5, 92.1, 94.6, 96.9, 99, 101.1, 102.9]


def after(span, weather, amps, start, seconds, integrator="explicit"):
    return sw.transient_temperature(
        span, weather, amps, initial_temperature_c=start, duration_s=seconds, integrator=integrator
    )


def test_2006_rating_and_its_terms():
    assert sw.rating(SPAN_2006, DAY_2006, 100) == pytest.approx(994, rel=0.003)
    terms = sw.heat_terms(SPAN_2006, DAY_2006, 994, 100)
    assert terms.convective_w_per_m == pytest.approx(82.3, rel=0.003)
    assert terms.radiative_w_per_m == pytest.approx(24.44, rel=0.003)
    assert terms.solar_w_per_m == pytest.approx(14.0, abs=0.1)
    assert terms.resistance_ohm_per_km == pytest.approx(0.0939, rel=0.003)


def test_2006_steady_temperatures():
    got = sw.temperature(SPAN_2006, DAY_2006, [800, 1200, 1300])
    assert got == pytest.approx([81, 128, 144], abs=0.5)


def test_2012_b_and_c():
    assert sw.temperature(SPAN_2012, DAY_2012, 1000) == pytest.approx(100.7, abs=0.3)
    assert sw.rating(SPAN_2012, DAY_2012, 101.1) == pytest.approx(1003, rel=0.003)


def test_2012_d_step_response():
    start = sw.temperature(SPAN_2012, DAY_2012, 400)
    assert start == pytest.approx(55.7, abs=0.3)
    minutes = np.arange(1, 16)
    assert after(SPAN_2012, DAY_2012, 1200, start, 60 * minutes) == pytest.approx(ANNEX_D, abs=0.3)
    converged = after(SPAN_2012, DAY_2012, 1200, start, 900, "adaptive")
    assert converged == pytest.approx(102.19, abs=0.05)


@pytest.mark.parametrize(
    ("span", "weather", "start", "limit", "printed", "converged"),
    [(SPAN_2006, DAY_2006, 80.6, 115, 1231, 1236.5), (SPAN_2012, DAY_2012, 40, 150, 1642, 1653.7)],
)
def test_transient_ratings(span, weather, start, limit, printed, converged):
    """The printed ratings come from 60 s steps."""
    stepped = brentq(lambda amps: after(span, weather, amps, start, 900) - limit, 1000, 2000)
    assert stepped == pytest.approx(printed, rel=0.003)
    got = sw.emergency_rating(span, weather, limit, initial_temperature_c=start, duration_s=900)
    assert got == pytest.approx(converged, abs=1)


def test_2012_f_time_constant():
    """The example's 837 s rests on temperatures rounded to 80 and 128 °C: 2 % of their gap."""
    start, end = sw.temperature(SPAN_2006, DAY_2006, [800, 1200])
    tau = sw.time_constant(SPAN_2006, DAY_2006, 1200, initial_temperature_c=start)
    resistance = 7.283e-5 + (8.688e-5 - 7.283e-5) * ((start + end) / 2 - 25) / 50
    assert tau == pytest.approx((end - start) * 1309.4 / (resistance * 800_000), rel=0.003)
    assert tau == pytest.approx(837, rel=0.03)
    at_tau = after(SPAN_2006, DAY_2006, 1200, start, tau, "analytical")
    assert at_tau == pytest.approx(start + (end - start) * (1 - 1 / np.e))


@pytest.mark.parametrize(("atmosphere", "flux"), [("clear", 1000), ("industrial", 771)])
def test_table_4_skies_with_the_sun_60_degrees_high(atmosphere, flux):
    span = replace(SPAN_2006, latitude=30, atmosphere=atmosphere)
    equinox_noon = replace(DAY_2012, day_of_year=81)
    got = sw.heat_terms(span, equinox_noon, 0, 50).incident_irradiance_wm2
    assert got == pytest.approx(flux, rel=0.003)


def test_the_core_takes_no_heat_in_a_step_under_a_minute():
    start = sw.temperature(SPAN_2006, DAY_2006, 0)
    brief, longer = after(SPAN_2006, DAY_2006, 1000, start, [59.999, 60]) - start
    assert brief / longer == pytest.approx((1066 + 243.7) / 1066, rel=0.001)
    fault = sw.fault_temperature(SPAN_2006, 80_000, initial_temperature_c=81, duration_s=0.5)
    assert fault == pytest.approx(after(SPAN_2006, DAY_2006, 80_000, 81, 0.5, "adaptive"), abs=1)
