"""Leaving stations out, and siting a new one."""

import json
import subprocess
import sys
from math import exp

import pytest

from spanwatch.base.quantities import QUANTITY_OF_FIELD
from spanwatch.base.times import to_text
from spanwatch.feeds.readings import Reading
from spanwatch.studies.replay import Replay
from spanwatch.studies.siting import Survey
from tests import grids
from tests.engine.driver import MIDNIGHT
from tests.engine.weather.test_distance import DEVIATIONS, EXACT, spread
from tests.grids import NEVER_STUCK, north
from tests.physics.textbook import Case
from tests.resources import SPANWATCH, shared, spanwatch, write_csv
from tests.studies.studying import figures_of

TIMES = range(MIDNIGHT - 600 * 60_000, MIDNIGHT, 60_000)
NIGHT = {"air_temperature_c": 20, "wind_direction_deg": 0, "incident_irradiance_wm2": 0}
TWO = [grids.station(), grids.station("lee", **north(5))]


def readings(**winds):
    return [
        Reading(name, QUANTITY_OF_FIELD[field], time, value)
        for time in TIMES
        for name, wind in winds.items()
        for field, value in (NIGHT | {"wind_speed_ms": wind}).items()
    ]


def left_out(stations, **winds):
    network = grids.network(stations=stations, quality=NEVER_STUCK, rating=EXACT)
    return figures_of(network, readings(**winds), every=0).away_from_stations


def test_a_sheltered_station_shows_the_danger_of_its_windy_neighbour():
    hill, lee = left_out(TWO, hill=12, lee=0).stations
    amps = Case(wind=12, attack=0).rating(80) * exp(-DEVIATIONS * spread(5) / 2)
    assert (lee.id, lee.nearest_km, lee.like_line) == ("lee", 5, "north-1")
    assert lee.away.held_at_rating.peak_temperature_c == pytest.approx(
        Case(wind=0).steady(amps), abs=0.5
    )
    assert lee.away.held_at_rating.over_limit_by_2k_percent == 100
    assert lee.at_station.held_at_rating.peak_temperature_c == pytest.approx(80, abs=0.1)
    static = Case(air=35, wind=0.6, sun=1000).rating(80)
    assert lee.static.held_at_rating.peak_temperature_c == pytest.approx(
        Case(wind=0).steady(static), abs=0.1
    )
    assert hill.away.held_at_rating.over_limit_percent == 0
    assert hill.away.gain_percent < 7 < 60 < hill.at_station.gain_percent


@pytest.mark.parametrize(
    ("stations", "winds", "words"),
    [
        (TWO, {"hill": 3}, "hold only at that station"),
        ([TWO[0], grids.station("lee", **north(26))], {"hill": 3, "lee": 3}, "within 25 km"),
    ],
)
def test_with_nothing_to_compare_it_says_where_its_figures_hold(stations, winds, words):
    found = left_out(stations, **winds)
    assert (found.overall, found.stations) == (None, [])
    assert words in found.note


def route(name, first_km, count, **more):
    spans = [grids.span(f"s{n}", **north(first_km + 0.4 * n)) for n in range(count)]
    return grids.line(name, spans=spans, **more)


def test_a_new_station_is_sent_to_the_span_that_limits_and_frees_what_it_promises():
    crossing, long = route("crossing", 10, 6), route("long", -20, 30)
    crossing["spans"][4]["max_temperature_c"] = 60
    capped = route("capped", 30, 1, equipment=[{"id": "trap", "rating_a": 700}])
    lines = crossing, long, capped, route("beyond", 60, 1, voltage_kv=11), route("own", 0, 1)
    winds = readings(hill=6)

    def mean_ratings(stations, weather):
        network = grids.network(*lines, stations=stations, quality=NEVER_STUCK, rating=EXACT)
        (outcome,) = Replay(network, weather, {}, 60_000).run()
        return network, dict(zip(network.line_index, outcome.lines.continuous_a.mean(axis=0)))  # noqa: B905

    network, before = mean_ratings(TWO[:1], winds)
    sites = Survey(network, winds, 60_000).run(lambda _: None).sites
    assert [site.line for site in sites] == ["crossing", "beyond", "long"]
    assert sites[0].span == "s4"
    for site in sites:
        new = grids.station("new", latitude=site.latitude, longitude=site.longitude)
        after = mean_ratings([TWO[0], new], readings(hill=6, new=6))[1]
        assert site.freed_a == pytest.approx(after[site.line] - before[site.line], rel=0.02)
    assert sites[2].freed_by_every_span_a > 5 * sites[2].freed_a


def test_both_are_commands(tmp_path):
    (tmp_path / "grid.yaml").write_text(
        grids.grid_text(route("short", 2, 1), stations=TWO, quality=NEVER_STUCK)
    )
    write_csv(tmp_path / "w.csv", [{"time": to_text(t), "wind_speed_ms": 5} | NIGHT for t in TIMES])
    flags = "--grid", "grid.yaml", "--weather", "hill=w.csv", "--weather", "lee=w.csv"
    assert "Without lee" in spanwatch("backtest", *flags, cwd=tmp_path).stdout
    (site,) = json.loads(spanwatch("siting", *flags, "--json", cwd=tmp_path).stdout)["sites"]
    assert (site["line"], site["nearest_station_km"]) == ("short", 2)


@pytest.mark.slow
def test_an_independent_judge_finds_it_safe_on_real_ridges():
    """It shares no code with the service. The reference's method gains -2 % here."""
    words = [shared("tools/judge_network.py"), SPANWATCH, shared("data/networks/perdigao")]
    done = subprocess.run(
        [sys.executable, *words, "--pairs", "0", "--jobs", "1"], capture_output=True, text=True
    )
    found = json.loads(done.stdout.splitlines()[-1])
    assert found["others"]["hot"] <= 0.005
    assert found["others"]["gain"] >= -0.03
    assert found["at_span"]["gain"] >= 0.04
