"""The three providers from a loopback server: made-up replies, and real ones where present."""

import json
import time

import numpy as np
import pytest

from spanwatch.base.errors import InputError
from spanwatch.feeds.forecasts.samples import hourly
from spanwatch.service import http_client
from spanwatch.service.ingest.providers import fetchers
from spanwatch.service.settings import Settings
from tests import grids
from tests.resources import free_port, shared, until
from tests.service.ingest import replies
from tests.service.rig import Clock, ms
from tests.service.web import Site

MINUTE = 60_000


def recorded(name):
    return json.loads(shared(f"data/forecast/{name}.json").read_text())


def grid(name, url, *lines):
    rules = {"providers": [{"name": name, "url": url}], "contact": "ops@utility.example"}
    return grids.network(*lines, forecast=rules)


@pytest.fixture
def ask(stack):
    """Gives the server, the clock, and a function that fetches what is due."""

    def start(name, now, answer, *lines, **settings):
        site, clock = stack.enter_context(Site(answer)), Clock(now)
        (fetcher,) = fetchers(grid(name, site.url, *lines), Settings(**settings), clock)
        stack.callback(fetcher.close)
        return site, clock, lambda: [x for found in fetcher.fetch(lambda _: False) for x in found]

    return start


def in_hour(forecast, start):
    return hourly(forecast.samples, np.array([ms(start)]), 0)[:, 0]


@pytest.mark.parametrize("real", [False, True])
def test_open_meteo_in_km_per_hour_local_time_and_preceding_hour_means(ask, real):
    reply = recorded("openmeteo_forecast") if real else replies.open_meteo()
    given = reply["hourly"]
    given["temperature_2m"][20] = None
    near, far = grids.span("near", latitude=55.7901), grids.span("far", latitude=56.5)
    line = grids.line(spans=[grids.span(), near, far])
    site, _, fetch = ask(
        "open_meteo",
        "2026-03-02T00:00Z",
        lambda _: (200, [reply] * 2, {}),
        line,
        open_meteo_api_key="k3y",
    )
    forecast, _ = fetch()
    air, wind, _, sun = in_hour(forecast, "2026-03-02T11:00Z")  # 12:00 to 13:00 in Berlin
    assert air == pytest.approx(np.mean(given["temperature_2m"][12:14]))
    assert wind == pytest.approx(np.mean(given["wind_speed_10m"][12:14]) / 3.6)
    assert sun == given["shortwave_radiation"][13]
    assert np.isfinite(in_hour(forecast, "2026-03-02T19:00Z")).all()
    assert np.isnan(in_hour(forecast, "2026-03-06T00:00Z")).all()
    (request,) = site.requests
    wanted = {"latitude": "55.7900,56.5000", "timezone": "UTC", "apikey": "k3y"}
    assert wanted.items() <= request.query.items()
    assert fetch() == []


def test_open_meteos_free_tier_is_not_used_unless_the_user_says_so():
    with pytest.raises(InputError, match="non-commercial"):
        fetchers(
            grids.network(forecast={"providers": [{"name": "open_meteo"}]}), Settings(), Clock()
        )


@pytest.mark.parametrize("real", [False, True])
def test_met_norway_with_its_uneven_steps_and_its_caching_rules(ask, real):
    saved = recorded("metno_complete_london") if real else replies.met_norway()
    headers = {
        "Last-Modified": saved["headers"]["Last-Modified"],
        "Expires": "Mon, 20 Jul 2020 14:00:00 GMT",
    }

    def answer(request):
        return (
            (304, b"", {})
            if "If-Modified-Since" in request.headers
            else (200, saved["data"], headers)
        )

    site, clock, fetch = ask("met_norway", "2020-07-20T11:45Z", answer)
    (forecast,) = fetch()
    before, last = (
        step["data"]["instant"]["details"]
        for step in saved["data"]["properties"]["timeseries"][-2:]
    )
    _, wind, _, sun = in_hour(forecast, "2020-07-29T01:00Z")
    assert wind == pytest.approx(0.75 * before["wind_speed"] + 0.25 * last["wind_speed"])
    assert np.isnan(sun)
    assert site.requests[0].query == {"lat": "55.7900", "lon": "12.5200"}
    assert "ops@utility.example" in site.requests[0].headers["User-Agent"]
    clock.now = ms("2020-07-20T13:59Z")
    assert (fetch(), len(site.requests)) == ([], 1)
    clock.now += MINUTE
    assert fetch() == []
    assert site.requests[1].headers["If-Modified-Since"] == headers["Last-Modified"]


@pytest.mark.parametrize(
    ("real", "air", "km_per_hour", "direction"),
    [(False, 21.5, 18, 140), (True, 22.778, 20.372, 160)],
)
def test_the_nws_with_its_periods_and_its_two_requests(ask, real, air, km_per_hour, direction):
    reply = recorded("nws_gridpoints") if real else replies.nws()

    def answer(request):
        if request.path == "/points/55.79,12.52":
            link = "https://elsewhere.invalid/gridpoints/TAE/58,65"
            return 200, {"properties": {"forecastGridData": link}}, {}
        return 200, reply, {}

    site, clock, fetch = ask("nws", "2022-02-04T04:00Z", answer)
    (forecast,) = fetch()
    assert in_hour(forecast, "2022-02-03T21:00Z")[:3] == pytest.approx(
        [air, km_per_hour / 3.6, direction], abs=1e-3
    )
    assert in_hour(forecast, "2022-02-03T22:00Z")[1] == pytest.approx(km_per_hour / 3.6)
    clock.now += 60 * MINUTE
    fetch()
    assert [request.path for request in site.requests[1:]] == ["/gridpoints/TAE/58,65"] * 2


def slow(_):
    time.sleep(1)
    return 200, {}, {}


def in_furlongs(_):
    reply = replies.open_meteo()
    reply["hourly_units"]["wind_speed_10m"] = "furlong/h"
    return 200, reply, {}


@pytest.mark.parametrize(
    ("answer", "reason", "cause", "quiet_minutes"),
    [
        (lambda _: (429, b"", {"Retry-After": "600"}), "throttled", "HTTP 429", 10),
        (lambda _: (503, b"", {}), "unavailable", "HTTP 503", 1),
        (lambda _: (404, b"", {}), "not_covered", "no forecast for this place", 60),
        (lambda _: (200, b"<html>", {}), "malformed", "not JSON", 1),
        (lambda _: (200, b'{"hourly"', {"Content-Length": "999"}), "unavailable", "broke off", 1),
        (lambda _: (200, {"hourly": None}, {}), "malformed", "not a forecast", 1),
        (lambda _: (200, [], {}), "malformed", "not a forecast", 1),
        (in_furlongs, "malformed", "'furlong/h' is no unit of speed", 1),
        (slow, "unavailable", "no reply within 0.3 s", 1),
    ],
)
def test_a_failure_is_reported_and_backed_off_from(
    ask, caplog, answer, reason, cause, quiet_minutes
):
    _, clock, fetch = ask(
        "open_meteo", "2026-03-02T00:00Z", answer, outbound_timeout_s=0.3, open_meteo_api_key="k3y"
    )
    (failure,) = fetch()
    assert (failure.source, failure.reason) == ("open_meteo", reason)
    assert cause in failure.detail
    assert "k3y" not in failure.detail + caplog.text
    clock.now += quiet_minutes * MINUTE - 1
    assert fetch() == []
    clock.now += 1
    assert len(fetch()) == 1


def test_the_running_service_fetches_and_rates_on_it(stack, make_bench, sqlite_url):
    site = stack.enter_context(Site(lambda _: (200, replies.open_meteo(), {})))
    network, clock = grid("open_meteo", site.url), Clock("2026-03-02T00:10Z")
    bench = make_bench(sqlite_url, network, clock, mqtt_port=free_port()).start()

    def sources():
        return [period["source"] for period in bench.get("lines/north-1/forecast")["periods"]]

    until(lambda: "forecast" in sources())
    assert sources() == ["forecast"] * 71 + ["static"] * 169
    assert bench.get("weather-forecasts")["items"][0]["point"] == "55.7900,12.5200"


def test_met_norway_is_told_the_altitude_and_its_redirect_is_followed(ask):
    def answer(request):
        if request.path == "/moved":
            return 200, replies.met_norway()["data"], {}
        return 301, b"", {"Location": "/moved"}

    line = grids.line(spans=[grids.span(elevation_m=812.4)])
    site, _, fetch = ask("met_norway", "2020-07-20T12:00Z", answer, line)
    assert fetch()[0].samples.size
    assert site.requests[0].query["altitude"] == "812"
    assert "ops@utility.example" in site.requests[1].headers["User-Agent"]


@pytest.mark.parametrize(
    ("target", "detail"), [("/again", "more than 5 times"), ("ftp://127.0.0.1/", "away from https")]
)
def test_a_redirect_that_loops_or_leaves_http_is_refused(ask, target, detail):
    _, _, fetch = ask("met_norway", "2020-07-20T12:00Z", lambda _: (302, b"", {"Location": target}))
    assert detail in fetch()[0].detail


def test_open_meteo_s_missing_variable_or_bad_point_costs_only_itself(ask):
    partial = replies.open_meteo()
    partial["hourly_units"]["shortwave_radiation"] = "undefined"
    partial["hourly"]["shortwave_radiation"] = [None] * 72
    line = grids.line(spans=[grids.span(), grids.span("far", latitude=56.5)])
    _, _, fetch = ask("open_meteo", "2026-03-02T00:00Z", lambda _: (200, [partial, {}], {}), line)
    forecast, refused = fetch()
    assert np.isfinite(in_hour(forecast, "2026-03-02T11:00Z")).tolist() == [True, True, True, False]
    assert (refused.reason, refused.detail[:7]) == ("malformed", "56.5000")


def test_open_meteo_s_reason_is_kept_and_its_key_never_travels_in_the_clear(ask, monkeypatch):
    refusal = 400, {"error": True, "reason": "The key k3y has expired"}, {}
    site, _, fetch = ask(
        "open_meteo", "2026-03-02T00:00Z", lambda _: refusal, open_meteo_api_key="k3y"
    )
    assert fetch()[0].detail.endswith("HTTP 400: The key ... has expired")
    # The same server, taken for one on another machine.
    monkeypatch.setattr(http_client, "is_loopback", lambda _: False)
    site, _, fetch = ask(
        "open_meteo", "2026-03-02T00:00Z", lambda _: refusal, open_meteo_api_key="k3y"
    )
    fetch()
    assert "apikey" not in site.requests[0].query
