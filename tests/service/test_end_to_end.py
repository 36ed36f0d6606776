"""The service over real brokers and databases."""

import math
import subprocess

import pytest
from sqlalchemy import func, select

from spanwatch.store import tables
from spanwatch.store.database import Database
from tests import grids
from tests.physics.textbook import Case
from tests.resources import dtu_day, free_port, program, read_csv, spanwatch, until, write_csv
from tests.service.rig import Clock, Mosquitto, Peer, Served, ms, shared_broker_prefix

BREEZE = {
    "air_temperature_c": 20,
    "wind_speed_ms": 2,
    "wind_direction_deg": 0,
    "incident_irradiance_wm2": 0,
}


def stored(database):
    with database.reading() as connection:
        return connection.scalar(select(func.count()).select_from(tables.readings))


def numbered(start, stop):
    return [
        {"time": f"2020-01-01T00:00:{n / 1000:06.3f}Z", "current_a": n} for n in range(start, stop)
    ]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "grid.yaml").write_text(grids.grid_text())
    return tmp_path


@pytest.mark.slow
def test_a_real_day_through_mosquitto_and_postgres_gives_what_replay_gives(
    postgres_url, make_bench, stack, tmp_path
):
    line = grids.line(spans=[grids.span(f"s{bearing}", bearing) for bearing in (0, 45, 90, 135)])
    (tmp_path / "grid.yaml").write_text(grids.grid_text(line))
    weather = dtu_day("2018-07-07", tmp_path / "weather.csv")  # the day with a false 0 °C
    loads = [
        {"time": row["time"], "current_a": round(950 + 450 * math.sin(n / 90))}
        for n, row in enumerate(weather)
    ]
    write_csv(tmp_path / "load.csv", loads)
    arguments = "replay --grid grid.yaml --out out.csv"
    arguments += " --weather hill=weather.csv --current north-1=load.csv"
    assert spanwatch(*arguments.split(), cwd=tmp_path).returncode == 0
    replayed = read_csv(tmp_path / "out.csv")

    prefix, clock = shared_broker_prefix(stack), Clock(weather[0]["time"])
    peer = stack.enter_context(Peer(1883, f"{prefix}/alarms/#", f"{prefix}/ratings/#"))
    # The service's clock stands still until the readings up to the next cycle are in the store.
    arrivals = Clock("2018-07-08T00:00:00Z")
    bench = make_bench(
        postgres_url, grids.network(line), clock, mqtt_url="mqtt://127.0.0.1", mqtt_prefix=prefix
    )
    bench.service.intake.clock = arrivals
    clock.now -= 60_000
    bench.start()
    until(lambda: bench.http.get("/readyz").status_code == 200)
    expected = 0
    for start in range(0, 1440, 10):
        rows = weather[start : start + 10]
        peer.send(f"{prefix}/weather/hill", *rows)
        peer.send(f"{prefix}/current/north-1", loads[start : start + 10])
        expected += sum(value is not None for row in rows for value in row.values())
        until(lambda count=expected: stored(bench.service.database) == count)
        clock.now = ms(rows[-1]["time"])
        bench.service.scheduler.run_cycles()

    served = bench.get("lines/north-1/history", start=weather[0]["time"])["items"]
    assert [state["time"] for state in served] == [row["time"] for row in replayed]
    assert len(served) == 1440
    for name, values in {
        "temperature_c": [state["temperature_c"] for state in served],
        "continuous_a": [state["rating"]["continuous_a"] for state in served],
    }.items():
        assert values == pytest.approx([float(row[name]) for row in replayed], abs=0.0011)

    alarms = bench.get("alarms")["items"]
    changes = {(a["id"], "raised") for a in alarms} | {(a["id"], a["state"]) for a in alarms}
    until(lambda: {(a["id"], a["state"]) for a in peer.received("/alarms/")} == changes)
    first_hot = next(row["time"] for row in replayed if float(row["temperature_c"]) > 80)
    heard = peer.received("/north-1/over_temperature")[0]
    assert heard.keys() == {"id", "line", "kind", "state", "severity", "time", "message"}
    assert (heard["time"], heard["state"], heard["severity"]) == (first_hot, "raised", "critical")
    until(lambda: peer.received("/ratings/")[-1] == bench.get("lines/north-1"))


def test_with_no_settings_it_runs_on_sqlite_and_the_embedded_broker(folder, stack):
    port = free_port()
    served = stack.enter_context(Served(folder, SPANWATCH_MQTT_PORT=str(port)))
    with Peer(port, "spanwatch/#") as peer:
        peer.send(
            "spanwatch/weather/hill", b"\xff{", b"[]", b"[" * 50_000, b"x" * 2_000_000, BREEZE
        )
        peer.send("spanwatch/weather/a/b", BREEZE)
        peer.send("spanwatch/current/north-1", {"current_a": 1800})
        until(lambda: peer.received("/over_rating"))
        assert peer.texts("/status") == ["online"]
    temperature = served.get("lines/north-1")["temperature_c"]
    assert temperature == pytest.approx(Case().steady(1800), abs=0.01)
    reasons = {item["reason"]: item["count"] for item in served.get("set-aside")["items"]}
    assert reasons == {"malformed": 2, "too_large": 1, "unknown_source": 1}
    served.__exit__()
    assert (served.process.returncode, (folder / "spanwatch.db").exists()) == (0, True)

    with served, Peer(port, "spanwatch/alarms/#") as peer:
        assert served.get("lines/north-1")["temperature_c"] == pytest.approx(temperature, abs=0.01)
        assert until(lambda: peer.received("/over_rating"))[0]["state"] == "raised"
    assert "Traceback" not in served.log.read_text()


def test_a_killed_service_loses_nothing_of_a_burst_and_its_will_is_heard(
    folder, stack, postgres_url
):
    broker = stack.enter_context(Mosquitto(folder))
    served = stack.enter_context(
        Served(folder, "--mqtt-url", broker.url, "--database-url", postgres_url)
    )
    database = Database(postgres_url)
    stack.callback(database.close)
    listener = stack.enter_context(Peer(broker.port, "spanwatch/status", user="subscriber"))
    scada = stack.enter_context(Peer(broker.port, user="scada"))
    scada.send("spanwatch/current/north-1", *numbered(0, 3000))
    served.process.kill()
    scada.send("spanwatch/current/north-1", *numbered(3000, 8000))
    until(lambda: listener.texts("/status") == ["online", "offline"])
    with served:
        until(lambda: stored(database) == 8000)
        assert served.get("set-aside")["items"] == []
    assert "secret" not in served.log.read_text()


def test_alarms_raised_while_the_broker_is_down_arrive_when_it_is_back(folder, stack):
    broker = stack.enter_context(Mosquitto(folder))
    served = stack.enter_context(Served(folder, "--mqtt-url", broker.url))
    with Peer(broker.port, "spanwatch/alarms/#", user="subscriber", name="desk"):
        pass
    broker.__exit__()
    served.http.post(
        "/api/v1/readings",
        json=[{"station": "hill", **BREEZE}, {"line": "north-1", "current_a": 100}],
    )
    until(lambda: served.get("lines/north-1")["current_a"] == 100)
    for amps, state in ((1500, "raised"), (100, "cleared")):
        served.http.post("/api/v1/readings", json={"line": "north-1", "current_a": amps})
        until(lambda state=state: served.get("alarms", state=state)["items"])
    with broker, Peer(broker.port, user="subscriber", name="desk") as desk:
        until(lambda: [a["state"] for a in desk.received("/over_rating")] == ["raised", "cleared"])
        until(lambda: served.http.get("/readyz").json()["mqtt_connected"])
        with Peer(broker.port, user="scada") as scada:
            scada.send("spanwatch/current/north-1", {"current_a": 321})
        until(lambda: served.get("lines/north-1")["current_a"] == 321)
        served.__exit__()
        with Peer(broker.port, "spanwatch/#", user="subscriber") as late:
            assert until(lambda: late.received("/ratings/"))[0]["rating"]["basis"] == "static"
            assert until(lambda: late.texts("/status")) == ["offline"]


def test_a_message_is_not_acknowledged_until_it_is_committed(
    make_bench, sqlite_url, stack, monkeypatch
):
    prefix = shared_broker_prefix(stack)
    settings = {"mqtt_url": "mqtt://127.0.0.1", "mqtt_prefix": prefix}
    failing, attempts = make_bench(sqlite_url, **settings).service, []
    monkeypatch.setattr(failing.intake, "commit", lambda found, _: attempts.append(found) or 1 / 0)
    with failing, Peer(1883) as scada:
        scada.send(f"{prefix}/current/north-1", *numbered(0, 50))
        until(lambda: attempts)
    assert stored(failing.database) == 0
    working = make_bench(sqlite_url, **settings).start().service
    until(lambda: stored(working.database) == 50)


def test_the_broker_s_accounts_keep_to_their_topics(folder, stack):
    broker = stack.enter_context(Mosquitto(folder))
    service, subscriber, weather, scada = (
        stack.enter_context(Peer(broker.port, "#", user=user))
        for user in ("spanwatch", "subscriber", "weather", "scada")
    )
    for peer, name in (
        (subscriber, "subscriber"),
        (weather, "weather"),
        (scada, "scada"),
        (service, "service"),
    ):
        for topic in ("weather/hill", "current/north-1", "ratings/north-1"):
            peer.send(f"spanwatch/{topic}", name)
    until(lambda: subscriber.messages)
    assert [service.received(topic) for topic in ("weather", "current", "ratings")] == [
        ["weather"],
        ["scada"],
        [],
    ]
    assert (subscriber.received(""), weather.messages, scada.messages) == (["service"], [], [])
    for url in (broker.url.replace("secret", "wrong"), f"mqtt://127.0.0.1:{broker.port}"):
        refused = spanwatch(
            "serve",
            "--grid",
            "grid.yaml",
            "--http-port",
            free_port(),
            "--mqtt-url",
            url,
            cwd=folder,
        )
        assert (refused.returncode, "check the user name and password" in refused.stderr) == (
            2,
            True,
        )


def test_tls_with_a_client_certificate(folder, stack):
    certificate, key = str(folder / "cert.pem"), str(folder / "key.pem")
    request = "req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=test"
    request += " -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(
        [program("openssl"), *request.split(), "-out", certificate, "-keyout", key],
        check=True,
        capture_output=True,
    )
    tls = f"cafile {certificate}\ncertfile {certificate}\nkeyfile {key}\nrequire_certificate true"
    url = stack.enter_context(Mosquitto(folder, tls)).url.replace("mqtt:", "mqtts:")
    untrusted = spanwatch(
        "serve", "--grid", "grid.yaml", "--http-port", free_port(), "--mqtt-url", url, cwd=folder
    )
    assert (untrusted.returncode, "SPANWATCH_MQTT_CA_FILE" in untrusted.stderr) == (2, True)
    files = {"CA": certificate, "CERT": certificate, "KEY": key}
    (folder / "settings.env").write_text(
        "".join(f"SPANWATCH_MQTT_{k}_FILE={v}\n" for k, v in files.items())
    )
    with Served(folder, "--mqtt-url", url, "--settings", "settings.env") as served:
        assert served.http.get("/readyz").json()["mqtt_connected"]
