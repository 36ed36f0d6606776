"""A backtest's figures and remarks in steady weather, against the textbook."""

from math import sqrt

import pytest

from spanwatch.base.quantities import Quantity
from spanwatch.feeds.readings import Reading
from tests import grids
from tests.engine.driver import MIDNIGHT
from tests.engine.weather.test_distance import EXACT
from tests.physics.textbook import Case
from tests.studies.studying import figures_of

STATIC = Case(air=35, wind=0.6, sun=1000).rating(80)
FIELDS = Quantity.AIR_TEMPERATURE, Quantity.WIND_DIRECTION, Quantity.INCIDENT_IRRADIANCE


def night(winds, air=20, minutes=1, loads=()):
    times = [MIDNIGHT + (n - len(winds)) * minutes * 60_000 for n in range(len(winds))]
    found = [
        Reading("hill", q, t, v) for t in times for q, v in zip(FIELDS, (air, 0, 0), strict=True)
    ]
    found += [Reading("hill", Quantity.WIND_SPEED, t, w) for t, w in zip(times, winds, strict=True)]
    return found + [
        Reading("north-1", Quantity.CURRENT, t, a) for t, a in zip(times, loads, strict=False)
    ]


def studied(readings, line=None, interval=60_000):
    network = grids.network(line or grids.line(), quality=grids.NEVER_STUCK, rating=EXACT)
    return figures_of(network, readings, interval, every=0)


def test_a_peak_after_a_lull_is_the_textbook_s_and_is_remarked_on():
    (line,) = studied(night([3] * 300 + [0.5] * 16)).lines
    amps = Case(wind=3).rating(80)
    lull = Case(wind=0.5).after(80, amps, 900)
    assert line.held_at_rating.peak_temperature_c == pytest.approx(lull, abs=0.3)
    assert line.held_at_rating.peak_over_limit_k == pytest.approx(lull - 80, abs=0.3)
    hot = line.remarks[0]
    assert (hot.kind, hot.severity) == ("hot", "critical")
    assert f"peaked {line.held_at_rating.peak_over_limit_k} K over the limit" in hot.text


def test_a_lull_between_two_cycles_is_not_missed():
    readings = night([3] * 301 + [0.5] * 9 + [3])
    (line,) = studied(readings, interval=600_000).lines
    assert line.held_at_rating.peak_over_limit_k > 10


def test_the_hours_in_which_static_is_unsafe_are_counted():
    (line,) = studied(night([0] * 120, air=45)).lines
    hottest = Case(air=45, wind=0).steady(STATIC)
    assert line.held_at_static.peak_temperature_c == pytest.approx(hottest, abs=0.1)
    assert (line.static_unsafe_hours, line.below_static_percent) == (2, 100)
    assert [remark.kind for remark in line.remarks] == ["little_data"]


def test_only_the_load_that_is_over_static_and_within_the_rating_is_carried():
    trap = grids.line(equipment=[{"id": "trap", "rating_a": 1200}])
    loads = [500] * 120 + [1100] * 90 + [1300] * 30
    figures = studied(night([6] * 240, loads=loads), trap)
    (line,) = figures.lines
    amp_hours = 1.5 * (1100 - STATIC) + 0.5 * (1200 - STATIC)
    assert dict(line.load) == {
        "known_hours": 4,
        "over_static_hours": 2,
        "carried_hours": 1.5,
        "carried_mwh": pytest.approx(sqrt(3) * 0.132 * amp_hours, rel=0.003),
        "over_rating_hours": 0.5,
    }
    assert figures.fleet.gain_mva == pytest.approx(sqrt(3) * 0.132 * (1200 - STATIC), rel=0.003)
    assert "overloaded" in [remark.kind for remark in line.remarks]


def test_little_data_is_remarked_on():
    readings = [
        r
        for r in night([3] * 60, minutes=10)
        if r.quantity is not Quantity.WIND_SPEED or r.time < MIDNIGHT - 18e6
    ]
    figures = studied(readings, interval=600_000)
    texts = " ".join(remark.text for remark in figures.remarks + figures.lines[0].remarks)
    for words in ("covers 0.4 days", "every 10 minutes", "measured wind for only 52 %"):
        assert words in texts


def test_a_busbar_that_limits_sits_at_its_limit_and_is_not_called_hot():
    bus = {
        "id": "bay",
        "shape": "tube",
        "material": "aluminium",
        "size_mm": 33.4,
        "thickness_mm": 3.4,
    }
    (line,) = studied(night([8] * 60), grids.line(busbars=[bus])).lines
    assert line.limited_by[0].id == "bay"
    assert line.held_at_rating.peak_over_limit_k == pytest.approx(0, abs=0.1)
    assert line.held_at_rating.peak_temperature_c < 60  # of its span
    assert "hot" not in [remark.kind for remark in line.remarks]


def test_an_ambient_adjusted_line_is_held_in_the_wind_that_was_measured():
    (line,) = studied(night([0.0] * 240), grids.line(basis="ambient_adjusted")).lines
    rated_a = Case(wind=0.6).rating(80)
    in_the_calm_c = Case(wind=0).steady(rated_a)
    assert in_the_calm_c > 95
    assert line.held_at_rating.peak_temperature_c == pytest.approx(in_the_calm_c, abs=0.3)
