from threading import Event

from sqlalchemy.exc import OperationalError

from spanwatch.service import ingest
from spanwatch.times import to_text
from tests.resources import free_port, until
from tests.service.rig import Peer


def test_while_the_store_is_away_little_is_held_and_qos_1_is_not_lost(
    make_bench, sqlite_url, stack, monkeypatch
):
    monkeypatch.setattr(ingest, "_MOST_WAITING_BYTES", 20_000)
    bench = make_bench(sqlite_url, mqtt_port=(port := free_port())).start()
    service, back = bench.service, Event()
    commit = service.intake.commit

    def fail_until_back(found):
        if not back.is_set():
            raise OperationalError("", (), Exception("the store is away"))
        return commit(found)

    monkeypatch.setattr(service.intake, "commit", fail_until_back)
    loads = [{"time": to_text(bench.clock.now - n), "current_a": 500} for n in range(60)]
    stack.enter_context(Peer(port)).send("spanwatch/current/north-1", *loads)
    until(lambda: service.ingest._bytes_in > 20_000)
    assert service.ingest._bytes_in < 23_000
    back.set()
    until(lambda: "readings_stored_total 60.0" in bench.http.get("/metrics").text)
