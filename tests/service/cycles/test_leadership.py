import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy.exc import SQLAlchemyError

from spanwatch.base.errors import InputError
from spanwatch.base.times import to_text
from spanwatch.service.clock import system_clock
from spanwatch.store import alarms
from spanwatch.store.database import Database
from spanwatch.store.leadership import Deposed, LeaderLock
from tests import grids
from tests.physics.textbook import Case
from tests.resources import until
from tests.service.rig import Peer, Served, shared_broker_prefix

LINES = grids.line(region="north"), grids.line("south-1", region="south")


@pytest.fixture
def seat(postgres_url, stack):
    database = Database(postgres_url)
    database.migrate()

    def make(region="", lease_s=60):
        made = LeaderLock(database, region, lease_s)
        stack.callback(made.leave)
        return made

    return make


def test_each_region_has_one_leader(seat):
    leader, standby = seat("north"), seat("north")
    assert [leader.claim(), standby.claim(), seat("south").claim()] == [True, False, True]
    with pytest.raises(Deposed), standby.writing():
        pass
    leader.leave()
    assert until(standby.claim)


def test_a_leader_that_stalls_in_a_transaction_is_deposed_and_cannot_commit(seat):
    leader, standby = seat(), seat(lease_s=0.2)
    leader.claim()
    with pytest.raises(SQLAlchemyError), leader.writing() as connection:
        alarms.enqueue(connection, "", [("topic", "from the old leader")])
        until(standby.claim)
    assert not leader.is_held()
    assert not leader.claim()
    with standby.writing() as connection:
        assert alarms.unsent(connection, "", 1) == []


def test_regions_are_rated_apart_from_the_same_stations(make_bench, postgres_url):
    network = grids.network(*LINES)
    options = {"role": "engine", "mqtt_url": "mqtt://127.0.0.1"}
    api = make_bench(postgres_url, network, role="api")
    north, south = (
        make_bench(postgres_url, network, api.clock, region=name, **options).service.scheduler
        for name in ("north", "south")
    )
    api.feed()
    api.post({"line": "south-1", "current_a": 500})
    north.run_cycles()
    assert [line["rating"]["basis"] for line in api.get("lines")["items"]] == ["dynamic", "static"]
    assert "in south" in api.http.get("/readyz").json()["detail"]
    south.run_cycles()
    south.forecasts.run()
    assert [line["temperature_c"] for line in api.get("lines")["items"]] == pytest.approx(
        [Case().steady(800), Case().steady(500)], abs=0.01
    )
    assert api.get("lines/south-1/forecast")["periods"][0]["basis"] == "dynamic"
    assert api.http.get("/readyz").status_code == 200


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"role": "ingest"}, "needs a broker"),
        ({"region": "north"}, "goes with --role engine"),
        ({"role": "engine", "region": "nort", "mqtt_url": "mqtt://127.0.0.1"}, "north"),
        ({"role": "api", "sqlite": True}, "needs PostgreSQL"),
    ],
)
def test_a_role_that_cannot_work_is_refused(make_bench, postgres_url, sqlite_url, settings, cause):
    url = sqlite_url if settings.pop("sqlite", False) else postgres_url
    with pytest.raises(InputError, match=cause):
        make_bench(url, grids.network(*LINES), **settings)


@pytest.mark.slow
def test_processes_that_start_together_migrate_once_and_share_the_work(
    postgres_url, stack, tmp_path
):
    (tmp_path / "grid.yaml").write_text(grids.grid_text(*LINES))
    prefix = shared_broker_prefix(stack, "in-a", "in-b")
    flags = (
        "--database-url",
        postgres_url,
        "--mqtt-url",
        "mqtt://127.0.0.1",
        "--mqtt-prefix",
        prefix,
    )
    processes = [
        Served(
            tmp_path,
            *flags,
            "--log-format",
            "json",
            "--role",
            role,
            SPANWATCH_INSTANCE=name,
            SPANWATCH_MQTT_SHARED="true",
        )
        for role, name in [("api", ""), ("engine", ""), ("ingest", "a"), ("ingest", "b")]
    ]
    with ThreadPoolExecutor() as pool:
        api, engine, *ingests = pool.map(stack.enter_context, processes)
    peer = stack.enter_context(Peer(1883, f"{prefix}/alarms/#", f"{prefix}/status/#"))
    loads = [{"time": to_text(system_clock() - 10 * n), "current_a": 2000} for n in range(10)]
    peer.send(f"{prefix}/current/south-1", *loads)
    for ingest in ingests:
        until(lambda: "readings_stored_total 5.0" in ingest.http.get("/metrics").text)  # noqa: B023
    until(lambda: peer.received("south-1/over_rating"))
    assert api.get("lines/south-1")["current_a"] == 2000
    assert peer.texts("status/south") == ["online"]
    assert 'spanwatch_leader{region="south"} 1.0' in engine.http.get("/metrics").text
    assert engine.http.get("/api/v1/lines").status_code == 404
    log = [json.loads(line) for line in api.log.read_text().splitlines()]
    assert {"info": "leading the region north"} in [{e["level"]: e["message"]} for e in log]
