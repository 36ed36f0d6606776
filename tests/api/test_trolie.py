"""Being polled over TROLIE, and proposing over it."""

import gzip
import json
from itertools import pairwise
from operator import ge

import pytest

from tests import grids
from tests.api.trolie_schemas import DRAFT, media, responses, valid
from tests.resources import free_port, until
from tests.service.rig import Clock, Peer, ms
from tests.service.web import Site

REALTIME, FORECAST = "limits/realtime-snapshot", "limits/forecast-snapshot"
SEASONS = {"winter": {"rating_a": 1000}, "summer": {"rating_a": 800, "months": [4, 5, 6, 7, 8, 9]}}
AMPS, MVA = "; limit-type=current", "; limit-type=apparent-power"
TAKEN = {
    "invalid-proposal-count": 0,
    "incomplete-obligation-count": 0,
    "proposal-validation-errors": [],
}


@pytest.fixture
def start(make_bench, sqlite_url):
    def start(now="2026-07-15T12:10:00Z", **settings):
        lines = [
            grids.line(resource_id="8badf00d", emergency_temperature_c=100),
            grids.line("aar", basis="ambient_adjusted", static=SEASONS),
        ]
        network = grids.network(
            *lines, timezone="Europe/Copenhagen", trolie={"monitoring_sets": {"east": ["aar"]}}
        )
        bench = make_bench(sqlite_url, network, Clock(now), **settings)
        bench.feed(wind_speed_ms=5)
        bench.after(0)
        bench.service.scheduler.forecasts.run()
        return bench

    return start


def ask(bench, path, accept="*/*", **headers):
    return bench.http.get(f"/trolie/{path}", headers={"Accept": accept} | headers)


def amps_of(entry):
    limits = [
        entry["continuous-operating-limit"],
        *(e["limit"] for e in entry["emergency-operating-limits"]),
    ]
    return [limit["amps"] for limit in limits]


def ours(rating):
    return [rating["continuous_a"], *(e["rating_a"] for e in reversed(rating["emergency"]))]


@pytest.mark.parametrize("now", ["2026-03-28T22:10:00Z", "2026-10-24T22:10:00Z"])
@pytest.mark.slow
def test_every_route_and_media_type_of_1_1_is_served_and_valid(start, now):
    bench, served = start(now), 0
    order = {"kind": "derate", "percent": 90, "reason": "Crane", "end": "2026-12-01T00:00:00Z"}
    bench.http.post("/api/v1/lines/north-1/overrides", json=order).raise_for_status()
    for route, by_status in responses().items():
        path = route[1:].format(period=now, id="east")
        for name, content in by_status["200"]["content"].items():
            reply = ask(bench, path, name)
            assert (reply.status_code, reply.headers["Content-Type"]) == (200, name)
            valid(content["schema"], reply.json())
            assert (
                ask(bench, path, name, **{"If-None-Match": reply.headers["ETag"]}).status_code
                == 304
            )
            served += 1
    assert served == 25
    refusal = responses()[f"/{FORECAST}"]["422"]["content"]["application/problem+json"]["schema"]
    window = f"offset-period-start={now}&period-end=2026-12-01T00:00:00Z"
    for reply in (
        ask(bench, f"{FORECAST}?temporal-resolution=P1D&{window}"),
        bench.http.request("GET", f"/trolie/{FORECAST}", content=b"{}"),
    ):
        assert (reply.status_code, valid(refusal, reply.json())["supported-values"]) == (
            422,
            ["PT1H"],
        )


def test_a_client_of_the_draft_keeps_all_but_the_detailed_shapes(start):
    bench = start()
    for path, name, options in [
        (f"{REALTIME}?transmission-facility=aar", "realtime-limits-snapshot", ""),
        (REALTIME, "realtime-limits-snapshot-slim", MVA),
        (f"{FORECAST}?static-only=true", "forecast-limits-snapshot", ""),
        (FORECAST, "forecast-limits-slim-snapshot", AMPS),
        ("monitoring-sets/east", "monitoring-set", ""),
    ]:
        reply = ask(bench, path, media(name, options))
        assert reply.headers["Content-Type"] == media(name, options)
        valid(name, reply.json(), DRAFT)


def test_inputs_used_is_honoured_or_refused(start):
    bench, asked = start(), "; inputs-used=true"
    slim = ask(bench, REALTIME, media("realtime-limits-snapshot-slim", MVA + asked)).json()
    inputs = {each["name"]: each["values"] for each in slim["inputs-used"]}
    assert (inputs["air-temperature"], inputs["wind-speed"][0]) == ([20, 20], 5)
    detailed = ask(bench, REALTIME, media("realtime-limits-detailed-snapshot", asked)).json()
    (proposal,) = valid("realtime-limits-detailed-snapshot", detailed)["provenance"][0][
        "proposals-considered"
    ]
    assert {"name": "wind-speed", "unit": "m/s", "value": 5} in proposal["inputs-used"]
    assert ask(bench, REALTIME, media("realtime-limits-snapshot", asked)).status_code == 415


@pytest.mark.parametrize(("asked", "first"), [("16:10", "17"), ("14:10", "15"), ("09:10", "14")])
def test_a_start_within_an_hour_gives_the_next_whole_one(start, asked, first):
    body = ask(start(), f"{FORECAST}?offset-period-start=2026-07-15T{asked}:00%2B02:00").json()
    assert body["limits"][0]["periods"][0]["period-start"] == f"2026-07-15T{first}:00:00+02:00"


@pytest.mark.parametrize("now", ["2026-03-28T22:10:00Z", "2026-10-24T22:10:00Z"])
def test_the_periods_are_whole_hours_across_both_clock_changes(start, now):
    bench = start(now)
    body = valid("forecast-limits-snapshot", ask(bench, FORECAST).json())
    periods = body["limits"][0]["periods"]
    assert body["snapshot-header"]["begins"] == periods[0]["period-start"]
    assert [ms(p["period-start"]) for p in periods] == [
        ms(now) - 600_000 + h * 3_600_000 for h in range(240)
    ]
    assert all(a["period-end"] == b["period-start"] for a, b in pairwise(periods))
    assert {p["period-start"][-6:] for p in periods} == {"+01:00", "+02:00"}


def test_the_values_are_the_rest_apis_longest_duration_first(start):
    bench = start()
    north, aar = bench.get("lines")["items"]
    body = ask(bench, REALTIME).json()
    assert [d["name"] for d in body["snapshot-header"]["default-emergency-durations"]] == [
        "LTE",
        "STE",
        "DAL",
    ]
    assert [(e["resource-id"], amps_of(e)) for e in body["limits"]] == [
        ("8badf00d", ours(north["rating"])),
        ("aar", ours(aar["rating"])),
    ]
    assert (aar["rating"]["basis"], aar["quality"]) == ("ambient_adjusted", ["current_assumed"])
    slim = ask(bench, REALTIME, media("realtime-limits-snapshot-slim", MVA)).json()
    assert slim["limits"][0][0] == north["rating"]["continuous_mva"]
    slim = ask(bench, FORECAST, media("forecast-limits-snapshot-slim", AMPS)).json()["limits"]
    for line, hours in zip(["north-1", "aar"], slim, strict=True):
        assert hours == [*map(ours, bench.get(f"lines/{line}/forecast")["periods"])]
    assert bench.get("lines/aar/forecast")["periods"][0]["basis"] == "ambient_adjusted"
    seasons = ask(bench, "seasonal-ratings/snapshot?monitoring-set=east").json()["ratings"][0][
        "periods"
    ]
    found = [(p["period-start"][:10], amps_of(p)[0]) for p in seasons]
    assert found == [("2026-07-01", 800), ("2026-12-01", 1000), ("2027-03-01", 800)]


def test_filters_history_etags_and_compression(start):
    bench = start()
    window = "offset-period-start=2026-07-15T16:00:00+02:00&period-end=2026-07-15T17:00:00Z"
    (line,) = ask(
        bench, f"{FORECAST}?resource-id=8badf00d&{window}&temporal-resolution=PT1H"
    ).json()["limits"]
    assert [p["period-start"][11:13] for p in line["periods"]] == ["16", "17", "18"]
    bare = ask(bench, REALTIME, media("realtime-limits-snapshot", "; include-psr-header=false"))
    assert "power-system-resources" not in bare.json()["snapshot-header"]
    first = {path: ask(bench, path) for path in (REALTIME, FORECAST)}
    assert first[FORECAST].headers["Content-Encoding"] == "gzip"
    assert first[REALTIME].headers["ETag"] != bare.headers["ETag"]
    assert {"X-RateLimit-Remaining", "X-Rate-Limit-Remaining"} <= {
        key.title().replace("Ratelimit", "RateLimit") for key in bare.headers
    }
    for path, reply in first.items():
        again = ask(bench, path, **{"If-None-Match": reply.headers["ETag"]})
        assert (again.status_code, again.content, again.headers.get("Content-Type")) == (
            304,
            b"",
            None,
        )
    bench.after(60)
    bench.service.scheduler.forecasts.run()
    for path, reply in first.items():
        assert ask(bench, path, **{"If-None-Match": reply.headers["ETag"]}).status_code == 200
    # The past is kept as it was issued, without the real-time rating's cap on its first hour.
    past, then = ask(bench, f"{FORECAST}/2026-07-15T14:00:00+02:00").json(), first[FORECAST].json()
    for issued, capped in zip(past["limits"], then["limits"], strict=True):
        assert all(map(ge, amps_of(issued["periods"].pop(0)), amps_of(capped["periods"].pop(0))))
    assert past == then


def test_errors(start):
    bench = start()
    for path, accept, status in [
        (REALTIME, "application/json", 406),
        (REALTIME + "?colour=red", "*/*", 400),
        (REALTIME, media("realtime-limits-snapshot-slim"), 415),
        (FORECAST + "?temporal-resolution=PT15M", "*/*", 422),
        (FORECAST + "?period-end=soon", "*/*", 400),
        (REALTIME + "?monitoring-set=west", "*/*", 404),
        (FORECAST + "/2020-01-01T00:00:00Z", "*/*", 404),
    ]:
        reply = ask(bench, path, accept)
        assert reply.status_code == status
        assert reply.content == b"" if status == 404 else valid("problem", reply.json())
    assert bench.http.request("GET", f"/trolie/{REALTIME}", content=b"{}").status_code == 422


def test_a_rating_of_zero_is_the_least_that_can_be_said_and_is_explained(start):
    bench = start()
    order = {"kind": "derate", "rating_a": 0, "reason": "Fire", "end": "2026-07-15T13:30:00Z"}
    bench.http.post("/api/v1/lines/north-1/overrides", json=order)
    bench.after(1)
    body = ask(bench, REALTIME, media("realtime-limits-detailed-snapshot")).json()
    entry = valid("realtime-limits-detailed-snapshot", body)["limits"][0]
    assert (amps_of(entry), entry["additional-data"]["continuous-a"]) == ([1] * 4, 0)
    (override,) = body["provenance"][0]["overrides"]
    assert (override["reason"], amps_of(override)) == ("Fire", [1] * 4)
    periods = ask(bench, FORECAST).json()["limits"][0]["periods"]
    assert [amps_of(p)[0] == 1 for p in periods[:3]] == [True, True, False]


def test_the_flat_table(start):
    bench = start()
    reply, rating = bench.http.get("/api/v1/ratings"), bench.get("lines/north-1")["rating"]
    row = reply.json()["items"][0]
    assert [row["continuous_a"], row["emergency_240_a"]] == ours(rating)[:2]
    header, first, _ = bench.http.get("/api/v1/ratings?format=csv").text.splitlines()
    assert (header.split(","), first.split(",")[:2]) == ([*row], ["north-1", "8badf00d"])
    held = {"If-None-Match": reply.headers["ETag"]}
    assert bench.http.get("/api/v1/ratings", headers=held).status_code == 304
    bench.clock.now += 600_000
    assert bench.http.get("/api/v1/ratings", headers=held).json()["items"][0]["basis"] == "static"


@pytest.fixture
def operator(stack):
    """A server that checks what it gets, and then answers as the test says."""

    def answer(request):
        if request.path == "/token":
            assert request.headers["Authorization"] == "Basic bWU6czNjcjN0"
            site.token += "x"
            return 200, {"access_token": site.token, "expires_in": 3600}, {}
        if request.headers["Authorization"] != f"Bearer {site.token}":
            return 401, b"", {}
        kind = request.path.removeprefix("/rating-proposals/")
        assert request.headers["Content-Type"] == media(f"rating-{kind}-proposal")
        assert request.method == {"realtime": "POST", "forecast": "PATCH"}[kind]
        body = valid(f"{kind}-proposal", json.loads(gzip.decompress(request.body)), DRAFT)
        site.got.append(
            valid("array-max-monitored-elements_" * (kind == "forecast") + f"{kind}-proposal", body)
        )
        return site.reply

    site = stack.enter_context(Site(answer))
    site.token, site.got, site.reply = "t0ken", [], (202, TAKEN, {})
    return site


def raised(bench):
    return [
        (a["kind"], a["message"])
        for a in bench.get("alarms", state="raised", line="_service")["items"]
    ]


def test_proposals_are_valid_and_a_token_is_renewed(start, operator):
    oauth = {
        "trolie_token_url": operator.url + "/token",
        "trolie_client_id": "me",
        "trolie_client_secret": "s3cr3t",
    }
    bench = start("2026-10-24T22:10:00Z", trolie_url=operator.url, **oauth)
    proposer, network = bench.service.proposer, bench.service.network
    for _ in range(2):
        proposer.propose_realtime(network)
        operator.token = "withdrawn"
        proposer.propose_forecast(network)
    now, ahead = operator.got
    assert amps_of(now["ratings"][0]) == ours(bench.get("lines/north-1")["rating"])
    assert [r["current-source"] for r in now["ratings"]] == ["Telemetered", "Calculated"]
    periods = ahead["ratings"][0]["periods"]
    assert (len(periods), periods[0]["period-start"]) == (240, "2026-10-25T01:00:00+02:00")
    assert ahead["proposal-header"]["begins"] == periods[0]["period-start"]
    assert raised(bench) == []


def test_an_outage_is_retried_with_back_off_and_alarmed(start, operator, caplog):
    bench = start(trolie_url=operator.url, trolie_token="t0ken")
    operator.reply, attempts = (503, b"no good: t0ken", {}), []
    for second in range(15):
        before = len(operator.got)
        bench.service.proposer.propose_realtime(bench.service.network)
        attempts += [second] * (len(operator.got) - before)
        bench.clock.now += 1000
    assert attempts == [0, 2, 6, 14]
    ((kind, message),) = raised(bench)
    assert (kind, "HTTP 503" in message, "t0ken" in message + caplog.text) == (
        "trolie_realtime_failed",
        True,
        False,
    )
    operator.reply = 202, TAKEN, {}
    bench.after(1)
    bench.service.proposer.propose_realtime(bench.service.network)
    assert raised(bench) == []


def test_a_refusal_hidden_in_a_202_reaches_an_alarm_subscriber(start, operator, stack):
    errors = [{"resource-id": "aar", "message": "unknown resource"}]
    operator.reply = (
        202,
        TAKEN | {"invalid-proposal-count": 1, "proposal-validation-errors": errors},
        {},
    )
    port = free_port()
    start(trolie_url=operator.url, trolie_token="t0ken", mqtt_port=port).start()
    peer = stack.enter_context(Peer(port, "spanwatch/alarms/#"))
    for kind in ("realtime", "forecast"):
        (alarm,) = until(lambda kind=kind: peer.received(f"_service/trolie_{kind}_failed"))
        assert "unknown resource" in alarm["message"]
