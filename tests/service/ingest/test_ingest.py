import json
from threading import Event

import pytest
from sqlalchemy.exc import OperationalError

from spanwatch.base import sections
from spanwatch.base.times import to_text
from spanwatch.feeds.messages import payloads
from spanwatch.feeds.messages.reader import MessageReader
from spanwatch.service.ingest import subscriber
from tests import grids
from tests.resources import free_port, until
from tests.service.rig import Peer


def test_while_the_store_is_away_little_is_held_and_qos_1_is_not_lost(
    make_bench, sqlite_url, stack, monkeypatch
):
    monkeypatch.setattr(subscriber, "_MOST_WAITING_BYTES", 20_000)
    bench = make_bench(sqlite_url, mqtt_port=(port := free_port())).start()
    service, back = bench.service, Event()
    commit = service.intake.commit

    def fail_until_back(*found):
        if not back.is_set():
            raise OperationalError("", (), Exception("the store is away"))
        return commit(*found)

    monkeypatch.setattr(service.intake, "commit", fail_until_back)
    loads = [{"time": to_text(bench.clock.now - n), "current_a": 500} for n in range(60)]
    stack.enter_context(Peer(port)).send("spanwatch/current/north-1", *loads)
    until(lambda: service.ingest._bytes_in > 20_000)
    assert service.ingest._bytes_in < 23_000
    back.set()
    until(lambda: "readings_stored_total 60.0" in bench.http.get("/metrics").text)


def test_while_nothing_can_be_stored_the_service_is_not_ready(
    make_bench, sqlite_url, stack, monkeypatch
):
    monkeypatch.setattr(subscriber, "_STALLED_AFTER_S", 0.3)
    bench = make_bench(sqlite_url, mqtt_port=(port := free_port())).start()
    with bench.service.database.writing() as connection:
        connection.exec_driver_sql("ALTER TABLE recent_readings RENAME TO away")
    stack.enter_context(Peer(port)).send("spanwatch/current/north-1", {"current_a": 500})
    until(lambda: "none has been stored" in bench.http.get("/readyz").text)
    assert bench.http.get("/readyz").status_code == 503
    with bench.service.database.writing() as connection:
        connection.exec_driver_sql("ALTER TABLE away RENAME TO recent_readings")
    until(lambda: bench.http.get("/readyz").status_code == 200)
    assert bench.after(1)["current_a"] == 500


def test_what_the_store_refuses_is_counted_and_the_rest_is_stored(make_bench, database_url, stack):
    bench = make_bench(database_url, mqtt_port=(port := free_port())).start()
    rule = "ALTER TABLE recent_readings ADD CHECK (value <> 666)"
    if database_url.startswith("sqlite"):
        rule = """CREATE TRIGGER no BEFORE INSERT ON recent_readings WHEN new.value = 666
            BEGIN SELECT RAISE(ABORT, 'no'); END"""
    with bench.service.database.writing() as connection:
        connection.exec_driver_sql(rule)
    loads = [{"time": to_text(bench.clock.now - n), "current_a": 660 + n} for n in range(10)]
    peer = stack.enter_context(Peer(port))
    peer.send("spanwatch/forecast/hill", {"periods": [], "model\0": 1})
    peer.send("spanwatch/current/north-1", loads, {"\ud800\0": 1})
    until(lambda: len(bench.get("set-aside")["items"]) == 3)
    counts = {item["reason"]: item["count"] for item in bench.get("set-aside")["items"]}
    assert counts == {"malformed": 1, "refused": 1, "unknown_field": 1}
    assert "readings_stored_total 9.0" in bench.http.get("/metrics").text


def test_near_names_are_sought_for_a_bounded_number_of_unknown_ones(monkeypatch):
    sought = []
    for module in (payloads, sections):
        monkeypatch.setattr(module, "suggest", lambda name, _: sought.append(name) or "")
    items = [{"time": to_text(0), f"a{n}": 1, f"b{n}": 1} for n in range(4000)]
    reader = MessageReader(grids.network(), "s")
    assert len(reader.read("s/weather/hill", json.dumps(items).encode(), 0, False)) == 8000
    reader.read("s/forecast/hill", json.dumps({"periods": items}).encode(), 0, False)
    assert 0 < len(sought) < 300


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ({"v": 300, "q": False}, "bad_quality"),
        ({"v": None, "q": False}, "bad_quality"),
        ({"v": None, "q": True}, "malformed"),
        ({"v": "", "q": True}, "malformed"),
        ({"v": -9999, "q": True}, "impossible"),
    ],
)
def test_a_bad_value_ends_an_on_change_feeds_last_good_one(make_bench, database_url, fault, reason):
    feed = {"topic": "k", "preset": "kepware", "line": "north-1", "fields": {"current_a": "I"}}
    bench = make_bench(
        database_url, grids.network(grids.line(current={"on_change": True}), feeds=[feed])
    )

    def after(tag, stamp):
        message, intake = {"values": [{"id": "I", "t": stamp} | tag]}, bench.service.intake
        intake.commit(intake.messages.read("k", json.dumps(message).encode(), stamp, False))
        return bench.after(1)

    first = bench.clock.now
    assert after({"v": 300, "q": True}, first)["current_a"] == 300
    assert "current_assumed" in after(fault, first)["quality"]
    (load,) = bench.get("loads")["items"]
    shown = load["readings"]["current_a"]
    assert (shown["value"], shown["fresh"], shown["set_aside"]) == (None, False, reason)
    assert [(item["reason"], item["count"]) for item in load["set_aside"]] == [(reason, 1)]
    assert after({"v": 310, "q": True}, bench.clock.now)["current_a"] == 310
