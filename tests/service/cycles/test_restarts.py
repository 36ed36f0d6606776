"""What the store carries from one run of the service to the next."""

import json
from contextlib import nullcontext
from unittest.mock import Mock

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import inspect
from sqlalchemy.exc import OperationalError

from spanwatch.store import alarms, tables
from tests import grids
from tests.physics.textbook import Case

BREEZE = Case()


def test_migrations_build_the_tables_that_the_code_declares(bench):
    with bench.service.database.reading() as connection:
        differences = compare_metadata(MigrationContext.configure(connection), tables.metadata)
        # SQLite keeps a foreign key that it never checks.
        left = [] if bench.service.database.is_shared else [("remove_fk", "fk_readings_series_id")]
        assert [(change, thing.name) for change, thing in differences] == left
        for view in tables.views.tables.values():
            columns = inspect(connection).get_columns(view.name)
            assert [column["name"] for column in columns] == view.c.keys()


def test_a_restart_keeps_temperatures_and_catches_up_from_stored_readings(
    bench, make_bench, database_url
):
    bench.feed()
    bench.after(0)
    for amps in (1500, 1000):
        bench.clock.now += 120_000
        bench.feed(amps)
    state = make_bench(database_url, clock=bench.clock).after(3)
    expected = BREEZE.after(BREEZE.after(BREEZE.steady(800), 1500, 120), 1000, 180)
    assert state["temperature_c"] == pytest.approx(expected, abs=0.02)
    history = bench.get("lines/north-1/history")["items"]
    assert [row["quality"] for row in history] == [[], *[["backfilled"]] * 6, []]


def test_a_restart_after_the_catch_up_limit_starts_afresh(bench, make_bench, database_url):
    bench.feed(2000)
    bench.after(0)
    bench.clock.now += 400 * 86_400_000
    bench.feed()
    state = make_bench(database_url, clock=bench.clock).after(0)
    assert state["temperature_c"] == pytest.approx(BREEZE.steady(800), abs=0.01)
    assert bench.get("alarms", state="raised")["items"] == []


def test_open_alarms_are_not_raised_again_and_close_when_their_line_goes(
    bench, make_bench, database_url
):
    bench.feed(2000)
    bench.after(0)
    before = bench.get("alarms")
    make_bench(database_url, clock=bench.clock).after(1)
    assert bench.get("alarms") == before
    changed = make_bench(database_url, grids.network(grids.line("other")), bench.clock)
    changed.after(1)
    assert changed.get("alarms", state="raised")["items"] == []


def test_a_state_from_another_grid_is_not_served(bench, make_bench, database_url):
    bench.feed()
    bench.after(0)
    lowered = make_bench(database_url, grids.network(grids.line(max_temperature_c=60)), bench.clock)
    assert lowered.get("lines/north-1")["rating"]["basis"] == "static"
    assert lowered.after(0.1)["rating"]["instantaneous_a"] == pytest.approx(
        BREEZE.rating(60), abs=0.2
    )


def test_a_cycle_that_cannot_be_stored_loses_no_reading_and_no_alarm(bench, monkeypatch):
    bench.feed()
    bench.after(0)
    bench.clock.now += 60_000
    bench.feed(2000)

    def fail(*_):
        raise OperationalError("", (), Exception("disk full"))

    with monkeypatch.context() as patch:
        patch.setattr(alarms, "record", fail)
        assert bench.after(0)["time"] == "2026-07-15T12:00:00Z"
    state = bench.after(1)
    assert state["temperature_c"] == pytest.approx(
        BREEZE.after(BREEZE.steady(800), 2000, 60), abs=0.02
    )
    assert {alarm["time"] for alarm in bench.get("alarms")["items"]} == {"2026-07-15T12:01:00Z"}


def test_two_services_on_one_store_never_both_write_a_cycle(bench, make_bench, database_url):
    rival = make_bench(database_url, clock=bench.clock)
    bench.feed(2000)
    for service in (bench, rival, bench, bench, rival, rival):
        service.after(1)
    times = [row["time"] for row in bench.get("lines/north-1/history")["items"]]
    assert times == [f"2026-07-15T12:0{minute}:00Z" for minute in range(7)]
    assert len(bench.get("alarms")["items"]) == 4


def test_a_reading_that_was_on_its_way_at_a_restart_is_still_tracked(
    bench, make_bench, database_url
):
    bench.feed()
    bench.after(0)
    bench.after(1)
    restarted = make_bench(database_url, clock=bench.clock)
    restarted.post({"line": "north-1", "current_a": 1500, "time": "2026-07-15T12:00:30Z"})
    expected = BREEZE.after(BREEZE.steady(800), 1500, 90)
    assert restarted.after(1)["temperature_c"] == pytest.approx(expected, abs=0.02)


def test_a_new_leader_withdraws_the_last_one_s_ratings_before_its_own_first_cycle(
    make_bench, sqlite_url
):
    bench = make_bench(sqlite_url)
    bench.feed()
    bench.after(0)
    bench.clock.now += 4 * 60_000
    region = make_bench(sqlite_url, clock=bench.clock).service.scheduler._regions[""]
    region.take_over(lambda: True)
    client = Mock(together=nullcontext)
    region.publisher._publish_ratings(client)
    topic, payload = client.publish.call_args.args
    assert (topic, json.loads(payload)["quality"]) == (
        "spanwatch/ratings/north-1",
        ["cycles_stopped"],
    )
