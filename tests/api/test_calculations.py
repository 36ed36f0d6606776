import pytest

import spanwatch as sw
from tests import grids
from tests.library.conductors import drake, weather
from tests.physics.textbook import Case

REQUEST = {
    "calculation": "rating",
    "max_temperature_c": 80,
    "air_temperature_c": 20,
    "wind_speed_ms": 2,
}


@pytest.mark.parametrize("conductor", ["my-drake", grids.DRAKE])
def test_calculate_takes_the_grids_conductor_or_a_description(make_bench, sqlite_url, conductor):
    reply = make_bench(sqlite_url).http.post(
        "/api/v1/calculate", json=REQUEST | {"conductor": conductor}
    )
    assert reply.json()["rating_a"] == pytest.approx(Case(sun=1000).rating(80), abs=0.1)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"conductor": "my-drak"}, "did you mean 'my-drake'"),
        ({"wind_speed": 3}, "did you mean 'wind_speed_ms'"),
        ({"wind_speed_ms": -1}, "wind_speed_ms is -1"),
    ],
)
def test_calculate_names_a_mistake(make_bench, sqlite_url, change, cause):
    body = REQUEST | {"conductor": "drake"} | change
    reply = make_bench(sqlite_url).http.post("/api/v1/calculate", json=body)
    assert reply.status_code == 422
    assert cause in reply.json()["detail"]


def test_what_if_starts_from_the_tracked_temperature(make_bench, sqlite_url):
    spans = [grids.span("across"), grids.span("oblique", 30)]
    line = grids.line(
        spans=spans, emergency_temperature_c=150, equipment=[{"id": "ct", "rating_a": 1200}]
    )
    bench, case = make_bench(sqlite_url, grids.network(line)), Case(attack=30)
    bench.feed(800)
    bench.after(0)
    answer = bench.get("lines/north-1/what-if", current_a=1400, minutes=20)
    start = case.steady(800)
    assert answer["temperature_c"] == pytest.approx(case.after(start, 1400, 1200), abs=0.05)
    assert answer["steady_temperature_c"] == pytest.approx(case.steady(1400), abs=0.05)
    assert case.after(start, 1400, 60 * answer["minutes_to_limit"]) == pytest.approx(79.9, abs=0.1)
    assert (answer["hottest_span"], answer["overloaded"]) == ("oblique", ["ct"])
    assert answer["minutes_to_emergency_limit"] is None
    assert answer["curve"][0]["temperature_c"] == pytest.approx(start, abs=0.01)
    bench.clock.now += 600_000
    assert bench.http.get("/api/v1/lines/north-1/what-if?current_a=1").status_code == 503


@pytest.mark.slow  # it compiles for every method
def test_each_line_is_rated_by_its_own_method_as_the_library_rates_it(make_bench, sqlite_url):
    methods = [{}, {"model": "ieee738"}, {"limit_on": "core"}, {"low_wind": "morgan"}]
    lines = [grids.line(f"m{n}", **method) for n, method in enumerate(methods)]
    bench = make_bench(
        sqlite_url, grids.network(*lines, grids.line(conductor="GRACKLE"), frequency_hz=50)
    )
    bench.feed(wind_speed_ms=0.3)
    bench.post(*({"line": line["id"], "current_a": 800} for line in lines))
    bench.after(0)
    spans = [
        *(sw.Span(drake(), **method) for method in methods),
        sw.Span("Grackle", frequency_hz=50),
    ]
    for state, span in zip(bench.get("lines")["items"], spans, strict=True):
        air = weather(wind=0.3)
        assert state["rating"]["instantaneous_a"] == pytest.approx(
            sw.rating(span, air, 80), abs=0.1
        )
        assert state["temperature_c"] == pytest.approx(sw.temperature(span, air, 800), abs=0.01)
