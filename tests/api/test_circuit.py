"""Cables, busbars, equipment and caps in a live line."""

import json

import pytest

import spanwatch as sw
from spanwatch.base.bundled import bundled
from spanwatch.base.errors import InputError
from spanwatch.base.times import to_text
from spanwatch.grid.load import load_network
from tests import grids
from tests.library.cables import CASE_0, EXAMPLE
from tests.physics.textbook import Case
from tests.resources import spanwatch

XLPE = CASE_0["construction"] | {"emergency_temperature_c": 105}
CABLE = sw.Cable(**CASE_0 | {"construction": XLPE})
SECTION = {
    "id": "town",
    "construction": "xlpe",
    "installation": CASE_0["installation"],
    "soil_temperature_c": 20,
}
TUBE = {"shape": "tube", "material": "aluminium", "size_mm": 33.4, "thickness_mm": 4.55}
ALL_CABLE = {"id": "north-1", "voltage_kv": 132, "cables": [SECTION | {"station": "hill"}]}


def network(line):
    return grids.network(line, cables={"xlpe": XLPE}, frequency_hz=50)


def forecast(bench):
    bench.service.scheduler.forecasts.run()
    return bench.get("lines/north-1/forecast")["periods"]


def emergencies(rating):
    return [item["rating_a"] for item in rating["emergency"]]


def test_the_example_gives_tb_880s_rating():
    done = spanwatch("calc", "cable", EXAMPLE, "--json")
    assert json.loads(done.stdout)["rating_a"] == pytest.approx(821.8, abs=0.05)


def test_a_busbar_from_the_command_line_is_table_b5s_first_cell():
    flags = "--shape tube --material aluminium --size 1.315in --thickness 0.179in --emissivity 0.2"
    done = spanwatch("calc", "busbar", *flags.split(), "--max-temperature", 70, "--json")
    assert json.loads(done.stdout)["rating_a"] == pytest.approx(672, rel=0.02)


def test_a_cable_limits_every_rating_of_a_windy_line(make_bench, database_url):
    bench = make_bench(
        database_url, network(grids.line(cables=[SECTION], emergency_temperature_c=150))
    )
    bench.feed(300, wind_speed_ms=9)
    rating, town = bench.after(0)["rating"], {"kind": "cable", "id": "town"}
    assert (rating["continuous_a"], rating["static_a"], rating["limited_by"]) == (
        821.7,
        821.7,
        town,
    )
    assert rating["instantaneous_a"] == pytest.approx(Case(wind=9).rating(80), abs=0.2)
    preload = {"preload_a": 0.8 * 821.776}
    assert emergencies(rating)[2] == pytest.approx(
        sw.cable_emergency_rating(CABLE, duration_s=14_400, **preload), abs=0.2
    )
    span, cable = bench.get("lines/north-1/elements")["items"]
    assert (span["limits"], cable["limits"], cable["ambient_measured"]) == (False, True, False)
    assert cable["temperature_c"] == pytest.approx(
        sw.cable_terms(CABLE, 657.4).conductor_temperature_c, abs=0.1
    )
    (limiter,) = bench.get("lines/north-1/limits")["items"]
    assert limiter["limiting_percent"] == 100
    assert limiter["freed_a"] == pytest.approx(span["continuous_a"] - 821.7, abs=0.2)
    for period in forecast(bench)[::239]:
        assert (period["continuous_a"], period["limited_by"]) == (821.7, town)
        assert 821.7 < emergencies(period)[2] < emergencies(rating)[2]
    body = CASE_0 | {"calculation": "cable"}
    assert bench.http.post("/api/v1/calculate", json=body).json()["rating_a"] == pytest.approx(
        821.8, abs=0.05
    )


def test_a_circuit_of_cable_alone_follows_its_soil_and_keeps_its_heat(make_bench, sqlite_url):
    bench = make_bench(sqlite_url, network(ALL_CABLE))
    state = bench.after(0)
    assert (state["rating"]["basis"], state["hottest_span"]) == ("static", None)
    assert state["quality"] == ["current_assumed", "element_ambient_assumed"]
    assert bench.get("lines/north-1/spans")["items"] == []
    bench.post(
        {"station": "hill", "soil_temperature_c": 30}, {"line": "north-1", "current_a": 1500}
    )
    state, warm = bench.after(5), sw.cable_terms(CABLE, ambient_temperature_c=30).current_a
    assert (state["rating"]["basis"], state["quality"]) == ("ambient_adjusted", [])
    assert (
        state["rating"]["continuous_a"]
        == state["rating"]["instantaneous_a"]
        == pytest.approx(warm, abs=0.2)
    )
    assert (state["temperature_c"] > 100, state["minutes_to_limit"]) == (True, 0)
    assert "Cable town is at" in bench.get("alarms")["items"][-1]["message"]
    assert forecast(bench)[5]["continuous_a"] == pytest.approx(warm, abs=0.2)
    projected = bench.get("lines/north-1/what-if", current_a=1500, minutes=5)["temperature_c"]
    again = make_bench(sqlite_url, network(ALL_CABLE), bench.clock)
    assert again.after(5)["temperature_c"] == pytest.approx(projected, abs=0.05)
    lost = again.after(30)["rating"]
    assert (lost["basis"], lost["continuous_a"]) == ("static", state["rating"]["continuous_a"])


def test_a_cable_is_heated_by_the_square_of_every_reading(make_bench, tmp_path):
    def after(name, *loads):
        bench = make_bench(f"sqlite:///{tmp_path}/{name}.db", network(ALL_CABLE))
        bench.after(0)
        start, bench.clock.now = bench.clock.now, bench.clock.now + 60_000
        bench.post(
            *(
                {"line": "north-1", "time": to_text(start + s * 1000), "current_a": a}
                for s, a in loads
            )
        )
        return bench.after(0)["temperature_c"]

    assert after("burst", (0, 0), (20, 4000), (35, 0)) == pytest.approx(
        after("even", (0, 2000)), abs=1e-3
    )


@pytest.mark.parametrize(
    ("options", "wind"), [({}, 0.6096), ({"measured_wind": True}, 3), ({"indoors": True}, 0)]
)
def test_a_busbar_takes_measured_wind_only_when_told_to(make_bench, sqlite_url, options, wind):
    line = grids.line(busbars=[TUBE | {"id": "bay"} | options])
    # At even odds a measured wind has no margin, so the rating is the standard's.
    bench = make_bench(
        sqlite_url, grids.network(line, frequency_hz=50, rating={"accepted_risk": 0.5})
    )
    bench.feed(700, wind_speed_ms=6, incident_irradiance_wm2=500)
    bench.after(0)
    weather = {
        "air_temperature_c": 20,
        "wind_speed_ms": wind,
        "incident_irradiance_wm2": 500 * bool(wind),
        "frequency_hz": 50,
    }
    bay = bench.get("lines/north-1/elements")["items"][1]
    assert bay["continuous_a"] == pytest.approx(
        sw.busbar_terms(sw.Busbar(**TUBE), **weather).current_a, abs=0.2
    )
    assert bay["temperature_c"] == pytest.approx(
        sw.busbar_terms(sw.Busbar(**TUBE), 700, **weather).temperature_c, abs=0.02
    )


@pytest.mark.parametrize(("air", "amps"), [(-10, 700), (20, 650), (50, 575)])
def test_equipment_by_air_temperature_with_emergency_values(make_bench, sqlite_url, air, amps):
    switch = {"id": "switch", "rating_a": {0: 700, 40: 600}, "emergency_a": {30: 800}}
    bench = make_bench(sqlite_url, network(grids.line(equipment=[switch])))
    bench.feed(100, wind_speed_ms=9, air_temperature_c=air)
    rating = bench.after(0)["rating"]
    assert (rating["continuous_a"], rating["static_a"], emergencies(rating)) == (
        amps,
        612.5,
        [800, 800, amps],
    )


@pytest.mark.parametrize(
    ("cap", "amps"), [({"rating_a": 900}, 900), ({"times_static": 1.2}, 1036.1)]
)
def test_a_cap_holds_every_rating(make_bench, sqlite_url, cap, amps):
    bench = make_bench(sqlite_url, network(grids.line(cap=cap)))
    bench.feed(100, wind_speed_ms=12)
    for rating in (bench.after(0)["rating"], forecast(bench)[0]):
        assert {rating["continuous_a"], *emergencies(rating)} == {amps}
        assert rating["limited_by"]["kind"] == "cap"


@pytest.mark.parametrize(
    ("section", "cause"),
    [
        ({"construction": "xple"}, "did you mean 'xlpe'"),
        ({"soil_temperature_c": None}, "soil_temperature_c: is one figure"),
        (
            {"installation": CASE_0["installation"] | {"depth_mm": 1}},
            r"cables\[0\]: depth_mm is to",
        ),
        (
            {"installation": CASE_0["installation"] | {"formation": "pair"}},
            "give loss_factors.sheath",
        ),
    ],
)
def test_a_cable_that_cannot_be_rated_is_refused_by_name(section, cause):
    with pytest.raises(InputError, match=rf"grid.yaml:\d+: .*{cause}"):
        network(grids.line(cables=[SECTION | section]))


def test_the_demo_has_a_cable_limited_and_a_busbar_limited_circuit():
    demo = load_network(bundled("config") / "demo-grid.yaml")
    assert {demo.element(n)[0] for n in demo.static.monthly_element[0]} >= {
        "span",
        "cable",
        "busbar",
    }
