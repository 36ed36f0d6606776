"""Compiled code: its elementary functions, its plain twin, and when it is made and loaded."""

import math
import os
import subprocess
import sys

import numpy as np
import pytest

import spanwatch as sw
from spanwatch.base import elementary
from spanwatch.base.compiled import interpreted
from spanwatch.physics.sun import sun_at


@pytest.mark.parametrize(
    ("own", "exact", "arguments", "tolerance"),
    [
        (elementary.exp, math.exp, np.linspace(-600, 600, 999), 1e-10),
        (elementary.log, math.log, np.geomspace(1e-290, 1e290, 998), 1e-10),
        (elementary.log, math.log, 1 + np.geomspace(1e-15, 2, 999), 1e-10),
        (elementary.log1p_over, lambda x: math.log1p(x) / x, np.geomspace(1e-30, 1e9, 999), 1e-10),
        (elementary.expm1_over, lambda x: math.expm1(x) / x, np.linspace(-9, 20, 9999), 1e-9),
    ],
)
def test_a_polynomial_is_the_c_librarys_function(own, exact, arguments, tolerance):
    assert [*map(own, arguments)] == pytest.approx([*map(exact, arguments)], rel=tolerance, abs=0)


def test_angles_of_any_number_of_turns():
    angles, sines = np.linspace(-7e4, 7e4, 999), np.linspace(0, 1, 999)
    found = np.array([*map(elementary.sin_cos, angles)])
    assert found == pytest.approx(np.c_[np.sin(angles), np.cos(angles)], abs=1e-9)
    assert [*map(elementary.asin, sines)] == pytest.approx(np.arcsin(sines), abs=3e-8)


def test_arrays_of_any_shape_type_and_layout_broadcast():
    times = np.arange(6).reshape(2, 3).T * 10_000 + 1_784_116_800
    latitude = np.broadcast_to(np.float32(45), (1, 2))
    each = [[float(sun_at(float(time), 45.0, 7).up) for time in row] for row in times]
    assert sun_at(times, latitude, 7).up == pytest.approx(np.array(each), abs=1e-12)
    assert sun_at(np.empty(0), 45, 7).up.shape == (0,)


@pytest.mark.parametrize("options", [{}, {"model": "ieee738"}, {"limit_on": "core"}])
def test_plain_python_gives_what_compiled_code_does(options):
    span = sw.Span("Zebra", latitude=50, azimuth_deg=30, **options)
    weather = sw.Weather(air_temperature_c=20, wind_speed_ms=[0, 3], day_of_year=150, solar_hour=9)
    start = {"initial_temperature_c": 40, "duration_s": 900}

    def results():
        return np.array(
            [
                sw.rating(span, weather, 80),
                sw.temperature(span, weather, [0, 2500]),
                sw.transient_temperature(span, weather, 1500, **start),
                sw.emergency_rating(span, weather, [40, 100], **start),
            ]
        )

    with interpreted():
        plain = results()
    assert plain == pytest.approx(results(), rel=1e-7)


def python(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)


@pytest.mark.parametrize(
    "arguments",
    [
        "--help",
        "calc rating --conductor drake --air 20 --wind 1 --max-temperature 80",
    ],
)
def test_help_and_calc_do_not_import_numba(arguments):
    done = python(
        "import sys; from spanwatch.cli.main import app;"
        f"app({arguments.split()}, standalone_mode=False); sys.exit('numba' in sys.modules)"
    )
    assert (done.returncode, done.stderr) == (0, "")


def test_a_first_run_says_that_it_compiles_and_a_second_loads_the_result(tmp_path):
    code = "from spanwatch.physics.overhead.inputs import attack_angle as a; print(a(90, 0))"
    first, second = (python(code, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2))
    assert ("Compiling" in first.stderr, str(tmp_path) in first.stderr) == (True, True)
    assert (second.stderr, float(second.stdout)) == ("", pytest.approx(math.pi / 2))


def test_with_nowhere_to_keep_it_code_is_still_compiled():
    done = python(
        "import pathlib; from spanwatch.base import jit;"
        "jit._PACKAGE = pathlib.Path('/dev/null');"
        "from spanwatch.physics.overhead.inputs import attack_angle as a; print(a(90, 0))",
        NUMBA_CACHE_DIR="/dev/null/a",
        XDG_CACHE_HOME="/dev/null/b",
    )
    assert "set NUMBA_CACHE_DIR" in done.stderr
    assert float(done.stdout) == pytest.approx(math.pi / 2)
