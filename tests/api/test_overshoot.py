"""The overshoot limit and the firm ratings, on every outlet and in the forecast."""

import csv

import pytest

from tests import grids
from tests.api.test_forecast import NIGHT, forecast, send, vendor
from tests.api.test_trolie import FORECAST, REALTIME, amps_of, ask
from tests.grids import NEVER_STUCK, north
from tests.physics.textbook import Case, clear_sky
from tests.resources import free_port, until
from tests.service.iec104.peers import Master
from tests.service.rig import Clock, Peer, ms

# Away from the station, its 20 °C may be 21 °C by the next dispatch.
STILL = Case(air=21, wind=0)
# A new line's forecast takes the air to be 2 K warmer still.
STILL_AHEAD = Case(air=23, wind=0)
DETAILED = "application/vnd.trolie.realtime-limits-detailed-snapshot.v1+json"


@pytest.fixture
def start(make_bench, sqlite_url):
    """A line 5 km from a station, unless it has its own, on a winter night."""

    def start(url=sqlite_url, km=5, settings=None, **line):
        network = grids.network(
            grids.line(emergency_temperature_c=100, **line),
            stations=[grids.station(**north(km))],
            quality=NEVER_STUCK,
            rating={"step_percent": 0},
        )
        return make_bench(url, network, Clock(NIGHT), **settings or {})

    return start


def in_a_gale(bench):
    bench.feed(300, wind_speed_ms=12)
    return bench.after(0)["rating"]


def test_every_outlet_serves_the_limited_rating_and_says_why(start, database_url, stack):
    mqtt_port = free_port()
    iec104_port = free_port()
    points = {"rating": 100, "firm": {15: 101}}
    settings = {"mqtt_port": mqtt_port, "iec104_port": iec104_port}
    bench = start(database_url, settings=settings, iec104=points).start()
    peer = stack.enter_context(Peer(mqtt_port, "spanwatch/ratings/#"))
    master = stack.enter_context(Master(iec104_port, [100, 101]))
    bench.feed(300, wind_speed_ms=12)
    rating = bench.after(1)["rating"]

    continuous_a = rating["continuous_a"]
    firm_a = rating["emergency"][0]["firm_a"]
    cost_a = rating["overshoot"]["overshoot_cost_a"]
    assert continuous_a == pytest.approx(STILL.rating(100), abs=0.5)
    assert firm_a == pytest.approx(STILL.rating(120), abs=0.5)
    assert cost_a > 100

    until(lambda: rating in [state["rating"] for state in peer.received("ratings")])
    until(lambda: master.interrogated() == {100: (continuous_a, 0), 101: (firm_a, 0)})
    (flat,) = bench.get("ratings")["items"]
    assert (flat["emergency_15_firm_a"], flat["overshoot_cost_a"]) == (firm_a, cost_a)
    assert bench.get("lines/north-1/history")["items"][-1]["rating"] == rating
    exported = bench.http.get("/api/v1/lines/north-1/history", params={"format": "csv"}).text
    row = list(csv.DictReader(exported.splitlines()))[-1]
    assert (float(row["emergency_15_firm_a"]), float(row["overshoot_cost_a"])) == (firm_a, cost_a)
    (span,) = bench.get("lines/north-1/spans")["items"]
    assert span["overshoot_limit_a"] == continuous_a
    assert amps_of(ask(bench, REALTIME).json()["limits"][0])[0] == continuous_a
    detailed = ask(bench, REALTIME, DETAILED).json()["limits"][0]["additional-data"]
    assert (detailed["firm-amps"]["15"], detailed["overshoot"]) == (firm_a, rating["overshoot"])
    notes = " ".join(bench.get("lines/north-1/explain")["notes"])
    assert f"within 20 K of its limit if the wind stops. That took {cost_a:.0f} A off" in notes


def test_when_cycles_stop_no_firm_rating_rises_and_the_limit_is_not_blamed(start):
    bench = start()
    before = in_a_gale(bench)
    bench.clock.now += 600_000
    after = bench.get("lines/north-1")["rating"]
    assert after["overshoot"] is None
    for old, new in zip(before["emergency"], after["emergency"], strict=True):
        assert new["firm_a"] == min(old["firm_a"], after["static_a"])


def forecast_of_a_gale(bench, **query):
    in_a_gale(bench)
    send(bench, vendor(bench, air_temperature_c=20, wind_speed_ms=12))
    return forecast(bench, confidence=0.5, **query)


def test_away_from_a_station_the_forecast_is_the_steady_rating_in_still_air(start):
    bench = start()
    periods = forecast_of_a_gale(bench)
    night = periods[3]
    assert night["overshoot_binds"]
    assert night["continuous_a"] == pytest.approx(STILL_AHEAD.rating(100), abs=0.5)
    assert night["emergency"][0]["rating_a"] == pytest.approx(STILL_AHEAD.rating(120), abs=0.5)

    noon = periods[15]
    sun = clear_sky(ms(noon["start"]) / 1000 + 1800, **grids.SITE, azimuth=90)
    assert noon["continuous_a"] == pytest.approx(Case(air=23, wind=0, sun=sun).rating(100), abs=3)

    (line,) = ask(bench, FORECAST).json()["limits"]
    assert max(amps_of(period)[0] for period in line["periods"][:48]) < 1.01 * STILL.rating(100)


@pytest.mark.parametrize(("km", "keys"), [(0, {}), (5, {"terrain": "open"})])
def test_where_the_wind_is_known_the_forecast_is_the_load_that_survives_a_calm(
    start, tmp_path, km, keys
):
    unbounded = forecast_of_a_gale(
        start(f"sqlite:///{tmp_path}/off.db", km, overshoot_limit_k=None, **keys)
    )[3]
    night = forecast_of_a_gale(start(km=km, **keys))[3]
    wind = Case(air=23, wind=15).sheltered_to(unbounded["continuous_a"], 80)
    assert night["continuous_a"] == pytest.approx(wind.survivable(100, 16 * 60), rel=0.003)
    assert (night["overshoot_binds"], unbounded["overshoot_binds"]) == (True, False)


def test_the_ambient_adjusted_forecast_is_left_alone(start):
    keys = {"overshoot_limit_k": 0, "static": grids.STATIC | {"wind_speed_ms": 0.6}}
    night = forecast_of_a_gale(start(**keys), basis="ambient_adjusted")[3]
    assert night["continuous_a"] > 1.1 * STILL.rating(80)
    assert not night["overshoot_binds"]
