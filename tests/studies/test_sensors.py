"""A station reads 2 m/s. The span's sensor reads what the textbook gives for its true wind."""

import json

import numpy as np
import pytest

from spanwatch.base.quantities import Quantity
from spanwatch.base.times import to_text
from spanwatch.feeds.readings import Reading
from tests import grids
from tests.engine.driver import NOON
from tests.physics.textbook import Case
from tests.resources import spanwatch
from tests.studies.studying import figures_of, ratings_of
from tests.studies.test_backtest import weather
from tests.studies.test_one_engine import replayed

MINUTE, MINUTES, AMPS = 60_000, 480, 900
STATION, SHELTERED = Case(wind=2), Case(wind=0.5)
LINES = grids.line("bare"), grids.line()
GRID = {
    "sensors": [
        {"id": "silent", "line": "bare", "span": "s1"},
        {"id": "clamp", "line": "north-1", "span": "s1", "accuracy_k": 0.5},
    ],
    "quality": grids.NEVER_STUCK,
}
LOADS = {"north-1": AMPS}


def sensed():
    return [
        Reading("clamp", Quantity.CONDUCTOR_TEMPERATURE, NOON + n * MINUTE, celsius)
        for n in range(0, MINUTES, 5)
        for celsius in [SHELTERED.steady(AMPS) + 0.01 * (n % 2)]
    ]


def test_the_ratings_are_those_that_the_load_and_the_sensor_would_have_given():
    network, winds = grids.network(*LINES, **GRID), weather([2] * MINUTES, MINUTE)
    ratings = ratings_of(network, winds + sensed(), steady=LOADS)[0]
    np.testing.assert_allclose(
        ratings, replayed(network, winds + sensed(), MINUTE, LOADS)[0], rtol=2e-4
    )
    assert 0.85 < ratings[-1, 1] / SHELTERED.rating(80) < 1.005
    assert ratings[-1, 0] > 1.05 * SHELTERED.rating(80)


def test_a_line_is_held_in_the_wind_as_its_sensor_corrects_it():
    readings = weather([2] * MINUTES, MINUTE) + sensed()
    bare, watched = figures_of(grids.network(*LINES, **GRID), readings, steady=LOADS).lines
    static_a = bare.mean_static_a
    assert bare.held_at_static.peak_temperature_c == pytest.approx(
        STATION.steady(static_a), abs=0.2
    )
    hottest_c = watched.held_at_static.peak_temperature_c
    assert hottest_c == pytest.approx(SHELTERED.steady(static_a), abs=2)


def test_the_command_takes_a_sensor_s_file(tmp_path):
    (tmp_path / "grid.yaml").write_text(grids.grid_text(*LINES, **GRID))
    rows = [f"{to_text(NOON + n * MINUTE)},20,2,0,0" for n in range(MINUTES)]
    heading = "time,air_temperature_c,wind_speed_ms,wind_direction_deg,incident_irradiance_wm2"
    (tmp_path / "w.csv").write_text("\n".join([heading, *rows]))
    rows = [f"{to_text(each.time)},{each.value}" for each in sensed()]
    (tmp_path / "s.csv").write_text("\n".join(["time,conductor_temperature_c", *rows]))
    flags = f"--grid grid.yaml --weather hill=w.csv --current north-1={AMPS} --json".split()

    def mean_ratings(*more):
        lines = json.loads(spanwatch("backtest", *flags, *more, cwd=tmp_path).stdout)["lines"]
        return [line["mean_rating_a"] for line in lines]

    without, with_sensor = mean_ratings(), mean_ratings("--sensor", "clamp=s.csv")
    assert with_sensor[0] == without[0]
    assert with_sensor[1] < 1.02 * SHELTERED.rating(80) < without[1]
