"""Forward ratings through the store and REST."""

from io import BytesIO
from itertools import groupby, pairwise
from math import exp
from statistics import NormalDist

import numpy as np
import pytest
from scipy.optimize import brentq

from spanwatch.base.times import to_text
from spanwatch.store import snapshots, tables
from tests import grids
from tests.grids import NEVER_STUCK
from tests.physics.textbook import Case
from tests.resources import free_port, until
from tests.service.rig import Clock, Peer

HOUR = 3_600_000
STATIC = pytest.approx(Case(air=35, wind=0.6, sun=1000).rating(80), abs=0.2)
NIGHT = "2026-01-15T20:00:00Z"


@pytest.fixture
def night(make_bench, sqlite_url):
    def start(url=sqlite_url, clock=None, settings=None, **line):
        network = grids.network(grids.line(**line), quality=NEVER_STUCK, rating=grids.UNBOUNDED)
        return make_bench(url, network, clock or Clock(NIGHT), **settings or {})

    return start


def vendor(bench, hours=48, **values):
    values = {"air_temperature_c": 10, "wind_speed_ms": 4, "wind_direction_deg": 0} | values
    return {
        "periods": [
            {"time": to_text(bench.clock.now + h * HOUR)} | values for h in range(hours + 1)
        ]
    }


def send(bench, body, point="hill"):
    return bench.http.post(f"/api/v1/weather-forecasts/{point}", json=body)


def forecast(bench, minutes=0, **params):
    bench.after(minutes)
    bench.service.scheduler.forecasts.run()
    return bench.get("lines/north-1/forecast", **params)["periods"]


def live_through(bench, hours):
    weather = {
        "air_temperature_c": 20,
        "wind_speed_ms": 2,
        "wind_direction_deg": 0,
        "incident_irradiance_wm2": 0,
    }
    for _ in range(hours):
        times = [to_text(bench.clock.now + step * HOUR // 6) for step in range(1, 7)]
        bench.clock.now += HOUR
        bench.post(*({"station": "hill", "time": time} | weather for time in times))
        bench.service.scheduler.run_cycles()
        bench.service.scheduler.forecasts.run()


def runs(periods):
    return [source for source, _ in groupby(period["source"] for period in periods)]


def test_with_nothing_known_it_is_static_for_240_whole_hours(night):
    bench = night(clock=Clock("2026-01-15T20:40:00Z"))
    answer = bench.get("lines/north-1/forecast")
    periods = answer["periods"]
    assert (answer["quality"], answer["confidence"]) == (["no_forecast_yet"], 0.98)
    assert (len(periods), periods[0]["start"]) == (240, NIGHT)
    assert all(a["end"] == b["start"] for a, b in pairwise(periods))
    assert [p["continuous_a"] for p in periods] == [STATIC] * 240
    assert {(p["basis"], p["limited_by"]["id"]) for p in periods} == {("static", "s1")}
    assert forecast(bench) == periods
    for confidence in (0.49, 0.991, "nan"):
        assert (
            bench.http.get(f"/api/v1/lines/north-1/forecast?confidence={confidence}").status_code
            == 422
        )


def test_a_vendors_forecast_is_rated_with_the_cautious_prior(night, database_url):
    bench = night(database_url, emergency_temperature_c=100)
    assert send(bench, vendor(bench)).json()["stored"] == 49
    case, median, safe = Case(air=10, wind=4), forecast(bench, confidence=0.5), forecast(bench)
    assert runs(safe) == ["forecast", "static"]
    assert median[3]["continuous_a"] == pytest.approx(case.rating(80), abs=0.3)
    assert Case(air=12, wind=0).rating(80) < safe[3]["continuous_a"] < 0.65 * case.rating(80)
    assert (safe[3]["basis"], safe[3]["calibrated"]) == ("dynamic", False)
    for emergency in median[3]["emergency"]:
        expected = case.emergency(80, 100, 60 * emergency["minutes"])
        assert emergency["rating_a"] == pytest.approx(expected, rel=0.01)
    assert bench.get("lines/north-1/forecast", at=NIGHT)["periods"] == safe


def test_the_ambient_adjusted_forecast_credits_no_wind_and_knows_day_from_night(night):
    bench = night()
    send(bench, vendor(bench, wind_speed_ms=15))
    periods = forecast(bench, basis="ambient_adjusted")
    assert periods[3]["continuous_a"] == pytest.approx(Case(air=12, wind=0.6).rating(80), abs=0.3)
    assert periods[15]["continuous_a"] < periods[3]["continuous_a"] - 30
    assert periods[3]["basis"] == "ambient_adjusted"


def test_the_first_hours_lean_on_what_is_measured(night):
    bench = night()
    send(bench, vendor(bench))
    bench.feed(wind_speed_ms=0.5, air_temperature_c=10)
    periods = forecast(bench, confidence=0.5)
    amps = [period["continuous_a"] for period in periods]
    assert runs(periods) == ["measured_and_forecast", "forecast", "static"]
    assert amps[0] < 1.07 * Case(air=10, wind=0.5).rating(80)
    assert amps[:10] == sorted(amps[:10])
    assert amps[28] == pytest.approx(Case(air=10, wind=4).rating(80), rel=0.002)


def test_every_rating_keeps_within_the_weakest_element(night):
    spans = [grids.span(), grids.span("road", max_temperature_c=60)]
    bench = night(
        spans=spans, emergency_temperature_c=100, equipment=[{"id": "ct", "rating_a": 1200}]
    )
    send(bench, vendor(bench))
    capped, road = forecast(bench, confidence=0.5)[3], forecast(bench)[3]
    assert (capped["continuous_a"], capped["limited_by"]) == (
        1200,
        {"kind": "equipment", "id": "ct"},
    )
    assert road["limited_by"] == {"kind": "span", "id": "road"}
    for period in (capped, road):
        assert {e["rating_a"] for e in period["emergency"]} == {period["continuous_a"]}


def test_history_alone_earns_its_confidence_and_keeps_it_over_a_restart(night):
    bench = night(settings={"interval_s": 600})
    live_through(bench, 70)
    periods = forecast(bench)
    assert runs(periods) == ["measured_and_history", "history", "static"]
    assert periods[0]["calibrated"] and not periods[30]["calibrated"]
    as_issued = bench.get("lines/north-1/forecast", at=to_text(bench.clock.now))["periods"]
    # No hour of 57 has missed, so the prior's four hours with a spread of 0.05 take all the risk.
    shortfall = 0.05 * NormalDist().inv_cdf(1 - 0.02 * 61 / 4)
    expected = Case().rating(80) * exp(-shortfall)
    assert as_issued[0]["continuous_a"] == pytest.approx(expected, rel=0.002)
    assert periods[0]["continuous_a"] == bench.get("lines/north-1")["rating"]["continuous_a"]
    assert periods[-1]["continuous_a"] == STATIC
    card = bench.get("lines/north-1/forecast/scorecard")
    first = card["leads"][0]
    assert (card["promised_confidence"], first["achieved_confidence"], first["hours"]) == (
        0.98,
        1,
        69,
    )
    again = night(clock=bench.clock, settings={"interval_s": 600})
    live_through(again, 1)
    assert forecast(again)[0]["calibrated"]
    assert again.get("lines/north-1/forecast/scorecard")["leads"][0]["hours"] == 70


def test_a_line_away_from_its_station_is_forecast_and_scored_with_the_margin(
    make_bench, sqlite_url
):
    network = grids.network(
        stations=[grids.station(**grids.north(20))], quality=NEVER_STUCK, rating=grids.UNBOUNDED
    )
    bench = make_bench(sqlite_url, network, Clock(NIGHT), interval_s=600)
    send(bench, vendor(bench))
    kept = exp(-2.7478 * 0.28 * (20 / 20.15) ** 0.5 / 2)
    median = forecast(bench, confidence=0.5)[3]["continuous_a"]
    assert median == pytest.approx(kept * Case(air=10, wind=4).rating(80), abs=0.5)
    live_through(bench, 2)
    allowed = bench.get("lines/north-1/hours")["items"][-1]["mean_allowed_a"]
    assert allowed == pytest.approx(kept * Case().rating(80), abs=0.5)


def test_the_first_format_s_errors_are_rebuilt_or_carried_over(night):
    bench = night(settings={"interval_s": 600})
    live_through(bench, 70)
    name, learnt, buffer = "forecaster/", bench.clock.now // HOUR, BytesIO()
    counts, totals = np.zeros((16, 80, 1)), np.full((4, 16, 1), 500.0)
    counts[:, 35] = 500  # every hour allowed 0.14 less than was forecast, as a logarithm
    about = {"lines": ["north-1"], "signature": bench.service.network.signatures.of_lines[0]}
    about |= {"confidence": 0.98, "hours": [learnt, learnt], "imported": 0}
    np.savez(
        buffer,
        by_history_counts=counts,
        by_forecast_counts=counts,
        scorecard_totals=totals,
        **about,
    )
    with bench.service.database.writing() as connection:
        snapshots.keep(connection, name, bench.clock.now, buffer.getvalue())
        added = "last_recent_calm_a", "mean_distance_spread", "mean_calm_a"
        connection.execute(tables.hours.update().values(dict.fromkeys(added)))

    upgraded = night(clock=bench.clock, settings={"interval_s": 600})
    live_through(upgraded, 1)
    second_hour = forecast(upgraded)[1]
    assert second_hour["calibrated"]
    assert second_hour["continuous_a"] > 0.9 * Case().rating(80)
    assert upgraded.get("lines/north-1/forecast/scorecard")["leads"][0]["hours"] == 500
    send(upgraded, vendor(upgraded, hours=120))
    safe, likely = (forecast(upgraded, confidence=c)[110]["continuous_a"] for c in (0.98, 0.5))
    assert np.log(safe / likely) == pytest.approx(-0.14, abs=0.01)


def test_a_collapse_of_the_wind_is_forecast_without_waiting_for_the_hour(night):
    bench = night()
    bench.feed(wind_speed_ms=8)
    windy = forecast(bench)[0]["continuous_a"]
    bench.feed(wind_speed_ms=0.2)
    assert forecast(bench, 10)[0]["continuous_a"] < 0.9 * windy


def test_a_forecast_that_is_not_renewed_falls_to_static_and_never_rises(night):
    bench = night()
    send(bench, vendor(bench, air_temperature_c=45, wind_speed_ms=0))
    before = forecast(bench)
    bench.clock.now += 2 * HOUR
    assert bench.get("lines/north-1/forecast")["periods"][:238] == before[2:]
    bench.clock.now += HOUR
    answer = bench.get("lines/north-1/forecast")
    assert (answer["quality"], runs(answer["periods"])) == (["forecasts_stopped"], ["static"])
    assert answer["periods"][0]["continuous_a"] == before[3]["continuous_a"] < 800


def test_a_load_schedule_is_projected_from_the_tracked_temperature(night):
    bench, case = night(), Case(air=10, wind=4)
    send(bench, vendor(bench))
    bench.feed(500, air_temperature_c=10, wind_speed_ms=4)
    rating = forecast(bench)[5]["continuous_a"]
    loads = [(50 / 60, 1600), (1, 300), (5, rating)]

    def projected(confidence):
        schedule = [
            {"time": to_text(bench.clock.now + round(h * HOUR)), "current_a": a} for h, a in loads
        ]
        body = {"loads": schedule, "confidence": confidence}
        return bench.http.post("/api/v1/lines/north-1/forecast/temperature", json=body).json()[
            "periods"
        ]

    likely = projected(0.5)
    # The same rating, in air that is warmer by the margin.
    same = Case(
        air=12, wind=brentq(lambda v: Case(air=12, wind=v).rating(80) - case.rating(80), 1, 9)
    )
    assert likely[0]["temperature_c"] == pytest.approx(
        same.after(case.steady(500), 1600, 600), abs=0.3
    )
    assert likely[2]["temperature_c"] == pytest.approx(same.steady(300), abs=0.3)
    assert projected(0.98)[5]["end_temperature_c"] == pytest.approx(80, abs=0.5)


@pytest.mark.parametrize(
    ("point", "change", "cause"),
    [
        ("hil", {}, "did you mean 'hill'"),
        ("hill", {"issued": "2027-01-01T00:00:00Z"}, "but it arrived at"),
        ("hill", {"periods": [{"time": NIGHT, "wind_speed_ms": -999}]}, "wind_speed_ms is -999"),
        ("hill", {"periods": [{"time": NIGHT, "wind_speed": 3}]}, "did you mean 'wind_speed_ms'"),
    ],
)
def test_a_bad_forecast_is_refused_by_name(night, point, change, cause):
    bench = night()
    reply = send(bench, vendor(bench) | change, point)
    assert reply.status_code == 422
    assert cause in reply.json()["detail"]


def test_an_older_issue_never_replaces_a_newer_one(night):
    bench = night()
    send(bench, vendor(bench, hours=6, wind_speed_ms=1))
    send(bench, vendor(bench) | {"issued": "2026-01-15T12:00:00Z"})
    periods = forecast(bench, confidence=0.5)
    expected = [Case(air=10, wind=wind).rating(80) for wind in (1, 4)]
    assert [periods[h]["continuous_a"] for h in (3, 8)] == pytest.approx(expected, abs=0.3)


def test_a_forecast_over_mqtt_is_issued_when_it_arrives(night, stack):
    port = free_port()
    bench = night(settings={"mqtt_port": port}).start()
    until(lambda: not bench.get("lines/north-1/forecast")["quality"])
    peer = stack.enter_context(Peer(port))
    peer.send("spanwatch/forecast/valley", b"{", vendor(bench) | grids.SITE)
    until(lambda: bench.get("lines/north-1/forecast")["periods"][0]["source"] == "forecast")
    assert bench.get("set-aside")["items"][0]["reason"] == "malformed"
