"""What the studies say of the overshoot limit, the margin for distance and a line of many spans."""

import json
from math import exp

import pytest
from typer.testing import CliRunner

from spanwatch.base.quantities import QUANTITY_OF_FIELD
from spanwatch.base.times import to_text
from spanwatch.cli.main import app
from spanwatch.feeds.readings import Reading
from spanwatch.studies.replay import Replay
from spanwatch.studies.siting import Survey
from tests import grids
from tests.engine.weather.test_distance import DEVIATIONS, EXACT, spread
from tests.grids import NEVER_STUCK, north
from tests.physics.textbook import Case
from tests.resources import write_csv
from tests.studies.studying import figures_of
from tests.studies.test_away import NIGHT, TIMES, TWO, left_out, readings, route

RED = "\x1b[31m"


def test_the_overshoot_limit_saves_a_sheltered_station_from_its_windy_neighbour():
    network = grids.network(stations=TWO, quality=NEVER_STUCK, rating={"step_percent": 0})
    lee = figures_of(network, readings(hill=25, lee=0), every=0).away_from_stations.stations[1]
    peak_c = lee.away.held_at_rating.peak_temperature_c
    assert 90 < peak_c <= 100


def test_the_supported_margin_is_the_least_that_keeps_the_sheltered_station_cool():
    def peak_at_lee(margin):
        amps = Case(wind=12, attack=0).rating(80) * exp(-margin * DEVIATIONS * spread(5) / 2)
        return Case(wind=2, attack=0).steady(amps)

    assert peak_at_lee(1.3) > 82.5 > 81.5 > peak_at_lee(1.5)
    found = left_out(TWO, hill=12, lee=2).distance_margin
    assert (found.in_force, found.supported, found.is_too_small) == (1, 1.5, True)
    half = found.tried[0]
    assert half.margin == 0.5
    assert half.held_at_rating.peak_temperature_c == pytest.approx(peak_at_lee(0.5), abs=1)


@pytest.mark.parametrize(("lee_wind", "is_red"), [(1, True), (12, False)])
def test_a_margin_that_is_too_small_is_printed_in_red(tmp_path, monkeypatch, lee_wind, is_red):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "grid.yaml").write_text(grids.grid_text(stations=TWO, quality=NEVER_STUCK))
    for name, wind in {"hill": 12, "lee": lee_wind}.items():
        rows = [{"time": to_text(time), "wind_speed_ms": wind} | NIGHT for time in TIMES]
        write_csv(tmp_path / f"{name}.csv", rows)
    flags = "--grid=grid.yaml", "--weather=hill=hill.csv", "--weather=lee=lee.csv"
    printed = CliRunner().invoke(app, ["backtest", *flags], color=True).stdout
    assert (f"{RED}\nYour distance_margin of 1 is too small" in printed) == is_red
    assert ("Your stations support a distance_margin of 0.5" in printed) != is_red


def test_a_line_is_hot_whenever_any_of_its_spans_is():
    """Three spans each have a calm of their own, for an hour of the 570 minutes that count."""
    places = [0, 1, 2, 3]
    stations = [grids.station(f"s{km}", neighbours=[], **north(km)) for km in places]
    weather = []
    # In December these hours are dark, so no margin for distant cloud delays the heating.
    for minute, time in enumerate(each + 160 * 86_400_000 for each in TIMES):
        for number, station in enumerate(stations):
            is_calm = number > 0 and 120 * number <= minute < 120 * number + 60
            values = NIGHT | {"wind_speed_ms": 0 if is_calm else 12}
            weather += [
                Reading(station["id"], QUANTITY_OF_FIELD[field], time, value)
                for field, value in values.items()
            ]
    network = grids.network(stations=stations, quality=NEVER_STUCK, rating=EXACT)
    line = figures_of(network, weather, every=0).away_from_stations.long_line
    assert line.stations == ["s1", "s2", "s3"]
    one_span = line.one_span.over_limit_percent
    assert one_span == pytest.approx(100 * 60 / 570, abs=1.5)
    assert line.away.held_at_rating.over_limit_percent == pytest.approx(3 * one_span, abs=0.05)
    assert line.static.held_at_rating.peak_temperature_c < 85


def test_siting_says_what_the_limit_costs_and_what_each_remedy_frees():
    def survey_and_mean(stations=TWO[:1], rules=None, **keys):
        line = route("short", 2, 1, **keys)
        rating = {"step_percent": 0} | (rules or {})
        network = grids.network(line, stations=stations, quality=NEVER_STUCK, rating=rating)
        weather = readings(**{station["id"]: 20 for station in stations})
        weather = [
            r._replace(value=90) if r.quantity.name == "WIND_DIRECTION" else r for r in weather
        ]
        (outcome,) = Replay(network, weather, {}, 60_000).run()
        return Survey(network, weather, 60_000), outcome.lines.continuous_a[60:].mean()

    survey, before_a = survey_and_mean()
    siting = survey.run(lambda _: None)
    (found,) = json.loads(siting.model_dump_json())["overshoot"]
    unbounded_a = survey_and_mean(rules=grids.UNBOUNDED)[1]
    with_station_a = survey_and_mean([grids.station("new", **north(2))])[1]
    open_a = survey_and_mean(terrain="open")[1]
    assert found == {
        "line": "short",
        "overshoot_cost_a": pytest.approx(unbounded_a - before_a, rel=0.05),
        "station_frees_a": pytest.approx(with_station_a - before_a, rel=0.05),
        "open_terrain_frees_a": pytest.approx(open_a - before_a, rel=0.05),
        "fast_dispatch_frees_a": 0,
    }
    assert siting.sites[0].freed_a == found["station_frees_a"]
