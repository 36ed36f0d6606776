"""What must hold for every conductor, method and weather."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spanwatch as sw
from tests.library.conductors import drake, weather
from tests.physics.textbook import Case

METHODS = [
    {},
    {"model": "ieee738"},
    {"model": "ieee738", "limit_on": "core"},
    {"limit_on": "core"},
    *({"low_wind": rule} for rule in ("bertinat", "morgan", "hoffmann")),
]
spans = st.builds(
    lambda method, **rest: sw.Span(**method, **rest),
    st.sampled_from(METHODS),
    conductor=st.sampled_from(sw.conductor_names()),
    bundle=st.integers(1, 4),
    elevation_m=st.floats(-500, 6000),
    slope_deg=st.floats(-60, 60),
)
weathers = st.builds(
    weather, st.floats(-70, 60), st.floats(0, 60), st.floats(0, 180), st.floats(0, 2500)
)
limits = st.floats(61, 250)


@given(spans, weathers, limits)
def test_rating_and_temperature_invert_each_other(span, air, limit):
    amps = sw.rating(span, air, limit)
    celsius = sw.temperature(span, air, amps)
    assert celsius == pytest.approx(limit, abs=0.01) if amps else celsius >= limit - 0.01


@given(spans, weathers, limits, st.floats(-70, 300))
def test_tracking_settles_at_the_steady_temperature(span, air, limit, start):
    amps = sw.rating(span, air, limit)
    end = sw.transient_temperature(span, air, amps, initial_temperature_c=start, duration_s=3e5)
    assert end == pytest.approx(sw.temperature(span, air, amps), abs=0.05)


@given(spans, weathers, limits, st.floats(-70, 60), st.floats(60, 1e5))
def test_an_emergency_rating_is_within_half_a_percent_of_the_one_that_ends_at_the_limit(
    span, air, limit, start, seconds
):
    step = {"initial_temperature_c": start, "duration_s": seconds}
    amps = sw.emergency_rating(span, air, limit, **step)
    less, more = sw.transient_temperature(span, air, [0.995 * amps, 1.005 * amps], **step)
    assert more >= limit - 0.2
    assert less <= limit + 0.2 or not amps


@given(
    spans,
    weathers,
    st.floats(-70, 660),
    st.floats(-70, 660),
    st.floats(0, 3e4),
    st.floats(1e-3, 1e7),
)
def test_results_are_finite_over_the_whole_valid_range(span, air, start, limit, amps, seconds):
    step = {"initial_temperature_c": start, "duration_s": seconds}
    results = [
        sw.rating(span, air, limit),
        sw.temperature(span, air, amps),
        sw.transient_temperature(span, air, amps, **step),
        sw.emergency_rating(span, air, limit, **step),
        sw.fault_temperature(span, amps, **step),
        sw.withstand_current(span, limit, **step),
        *sw.heat_terms(span, air, amps, limit),
    ]
    assert np.isfinite(results).all()


def test_arrays_broadcast_and_each_element_is_its_own_case():
    span, air, wind = sw.Span(drake()), np.array([[0], [20], [40]]), np.linspace(0, 10, 5000)
    table = sw.rating(span, weather(air, wind), 80)
    assert table.shape == (3, 5000)
    assert table[2, 4321] == pytest.approx(sw.rating(span, weather(40, wind[4321]), 80))
    assert sw.rating(span, weather(wind=[]), 80).shape == (0,)


@pytest.mark.parametrize(
    ("span", "conditions", "cause"),
    [
        ({}, {"wind_speed_ms": [1, np.nan]}, "wind_speed_ms is nan at index 1"),
        ({}, {"air_temperature_c": 293}, "air_temperature_c is 293, outside"),
        ({}, {"wind_direction_deg": 10}, "wind_direction_deg needs azimuth_deg"),
        ({}, {"irradiance_wm2": 800}, "needs the sun's place"),
        ({}, {"air_temperature_c": [1, 2], "wind_speed_ms": [1, 2, 3]}, "do not broadcast"),
        ({"model": "ieee"}, {}, "model: should be 'cigre601' or 'ieee738'"),
        ({"model": "ieee738", "low_wind": "morgan"}, {}, "not of ieee738"),
    ],
)
def test_bad_input_is_refused_by_name(span, conditions, cause):
    air = sw.Weather(**{"air_temperature_c": 20, "wind_speed_ms": 1} | conditions)
    with pytest.raises(sw.InputError, match=cause):
        sw.rating(sw.Span("drake", **span), air, 80)


def test_importing_the_library_brings_no_web_or_database_code():
    script = "import sys, spanwatch; print(*{name.partition('.')[0] for name in sys.modules})"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "numpy" in loaded
    assert not loaded & {"fastapi", "starlette", "uvicorn", "httpx", "sqlalchemy", "paho", "typer"}


def test_a_conductor_far_colder_than_calm_air_is_tracked_through_the_airs_temperature():
    got = sw.transient_temperature(
        sw.Span(drake()), weather(55, 0), 1150, initial_temperature_c=18, duration_s=836
    )
    assert got == pytest.approx(Case(air=55, wind=0).after(18, 1150, 836), abs=0.05)


def test_near_thermal_runaway_the_first_root_is_found_and_tracking_stays_finite():
    span, gale = sw.Span("Cochin"), weather(-70, 60, 139)
    assert sw.temperature(span, gale, sw.rating(span, gale, 218)) == pytest.approx(218, abs=0.01)
    step = {"initial_temperature_c": -70, "duration_s": 1e7}
    assert (
        660 < sw.transient_temperature(sw.Span("Peachbell"), weather(60, 0), 3e4, **step) < np.inf
    )
