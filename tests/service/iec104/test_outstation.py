"""The outstation, against c104 and against bytes written from the standard."""

import csv
import random
import ssl
import struct
import subprocess
import time
from contextlib import suppress

import c104
import pytest
from sqlalchemy.exc import OperationalError
from typer.testing import CliRunner

from spanwatch.base.errors import InputError
from spanwatch.cli.main import app
from spanwatch.service.iec104 import station
from spanwatch.service.settings import load_settings
from tests import grids
from tests.resources import free_port, program, until
from tests.service.iec104.peers import BareMaster, Master

RATING, EMERGENCY, TEMPERATURE, BASIS, ALARM = SERVED = range(100, 105)
POINTS = {"rating": 100, "emergency": {15: 101}, "temperature": 102, "basis": 103, "alarm": 104}
POINTS["current"] = 200
SB, NT, IV = 0x20, 0x40, 0x80


@pytest.fixture
def start(make_bench, sqlite_url, stack):
    """The outstation alone runs, so that the test makes each cycle."""

    def start(*lines, **settings):
        network = grids.network(*lines or [grids.line(iec104=POINTS, emergency_temperature_c=100)])
        bench = make_bench(sqlite_url, network, iec104_port=(port := free_port()), **settings)
        stack.enter_context(bench.service.iec104)
        bench.port = port
        return bench

    return start


def expected(bench, quality=0, basis=0, alarm=0):
    state = bench.get("lines/north-1")
    ratings = state["rating"]["continuous_a"], state["rating"]["emergency"][0]["rating_a"]
    rest = (round(state["temperature_c"], 1), 0), (basis, 0), (alarm, 0)
    return dict(zip(SERVED, [*((amps, quality) for amps in ratings), *rest], strict=True))


def test_the_points_and_their_quality_follow_a_line_s_life(start, stack, monkeypatch):
    bench = start()
    master = stack.enter_context(Master(bench.port, SERVED))
    static = bench.get("lines/north-1")["rating"]["static_a"]
    assert [master.interrogated()[n] for n in (RATING, BASIS)] == [(static, IV), (2, IV)]
    bench.after(1)  # no feed has spoken, and a static fallback is a usable rating
    until(lambda: master.interrogated()[RATING] == (static, 0))
    assert [master.seen()[n][1] for n in (TEMPERATURE, BASIS)] == [SB, 0]
    bench.feed(wind_speed_ms=5)
    bench.after(1)
    until(lambda: master.interrogated() == expected(bench))
    assert master.seen()[EMERGENCY] > master.seen()[RATING] > (static, 0)

    order = {"kind": "derate", "rating_a": 600, "reason": "Crane", "end": "2026-07-15T12:03:30Z"}
    bench.http.post("/api/v1/lines/north-1/overrides", json=order)
    until(lambda: master.interrogated()[RATING] == (600, SB))  # without a cycle
    bench.after(1)
    until(lambda: master.interrogated() == expected(bench, SB, basis=3, alarm=2))
    bench.after(1)
    until(lambda: master.interrogated()[RATING][0] > static)

    def away():
        raise OperationalError("", (), Exception("the store is away"))

    monkeypatch.setattr(bench.service.database, "reading", away)
    bench.clock.now += 181_000
    found = master.interrogated()
    assert [found[n] for n in (RATING, EMERGENCY, TEMPERATURE)] == [
        (static, NT),
        (static, NT),
        (0, NT | IV),
    ]


def test_two_masters_get_each_change_with_its_time_in_utc(start, stack, monkeypatch):
    monkeypatch.setenv("TZ", "Europe/Oslo")
    stack.callback(lambda: (monkeypatch.undo(), time.tzset()))
    time.tzset()
    bench = start()
    master = stack.enter_context(Master(bench.port, SERVED, c104.Type.M_ME_TF_1))
    bare = stack.enter_context(BareMaster(bench.port))
    assert bare.start()
    bench.feed()
    bench.after(1)
    until(lambda: master.seen() == expected(bench))
    unit = bare.frame()[6:]
    assert unit[:9] == bytes([36, 5, 3, 0, 1, 0, RATING, 0, 0])
    # 12:01:00.000 on Wednesday 15 July 2026.
    assert unit[14:21] == bytes([0, 0, 1, 12, 3 << 5 | 15, 7, 26])


@pytest.mark.parametrize("mode", [c104.CommandMode.DIRECT, c104.CommandMode.SELECT_AND_EXECUTE])
def test_a_master_writes_a_load_only_where_one_is_mapped(start, stack, mode):
    bench = start()
    master = stack.enter_context(Master(bench.port, []))
    assert master.write(200, -640.5, command_mode=mode)
    assert [master.write(n, amps) for n, amps in ((RATING, 5), (201, 5), (200, 1e9))] == [False] * 3
    assert bench.after(1)["current_a"] == 640.5


def command(kind, cause=6, common=1, address=0, content=b"\x14"):
    return (
        struct.pack("<BBBBH", kind, 1, cause, 0, common) + address.to_bytes(3, "little") + content
    )


@pytest.mark.parametrize(
    ("unit", "cause"),
    [
        (command(100, common=0xFFFF), 7),
        (command(100, common=2), 0x40 | 46),
        (command(100, cause=3), 0x40 | 45),
        (command(100, content=b"\x15"), 0x40 | 7),  # a group
        (command(45, address=200, content=b"\1"), 0x40 | 44),  # a switching command
        (command(102, cause=5, address=RATING, content=b""), 5),
        (command(102, cause=5, address=200, content=b""), 0x40 | 47),
        (command(103, content=bytes(7)), 7),
        (command(107, content=bytes(9)), 7),
        (command(50, address=200, content=struct.pack("<fB", float("nan"), 0)), 0x40 | 7),
        (command(50, cause=0x80 | 6, address=200, content=struct.pack("<fB", 5, 0)), 0x80 | 7),
    ],
)
def test_each_command_gets_the_standard_s_answer_and_stores_nothing(start, unit, cause):
    bench = start()
    with BareMaster(bench.port) as master:
        assert master.start()
        assert master.ask(unit)[2] == cause
    assert "current_assumed" in bench.after(1)["quality"]


def test_bad_frames_and_silent_peers_cost_only_their_own_connections(start, stack):
    bench, rng = start(), random.Random(1)
    master = stack.enter_context(Master(bench.port, SERVED))
    for _ in range(40):
        stack.enter_context(BareMaster(bench.port))  # says nothing
    for size in range(1, 250, 5):
        with BareMaster(bench.port) as peer, suppress(OSError):
            assert peer.start()
            peer.socket.settimeout(0.02)
            peer.ask(bytes([rng.choice([50, 63, 100, 102, 103]), 1]) + rng.randbytes(size % 20))
            peer.socket.sendall(rng.choice([b"", b"\x68"]) + rng.randbytes(size))
    bench.feed()
    bench.after(1)
    with Master(bench.port, SERVED) as late:
        until(lambda: master.interrogated() == late.interrogated() == expected(bench))


def test_two_thousand_lines_answer_in_full(start, stack):
    bench = start(
        *(
            grids.line(f"l{n}", iec104={"rating": 1 + 2 * n, "basis": 2 + 2 * n})
            for n in range(2000)
        )
    )
    static = bench.after(1)["rating"]["static_a"]
    master = stack.enter_context(Master(bench.port, range(1, 4001)))
    until(lambda: set(master.interrogated().values()) == {(static, 0), (2, 0)})


def test_it_is_off_by_default_and_beyond_loopback_needs_its_masters_listed(
    start, make_bench, sqlite_url, monkeypatch
):
    assert make_bench(sqlite_url).service.iec104.__enter__()._loop is None
    with pytest.raises(InputError, match="IEC104_MASTERS: is required beyond loopback"):
        load_settings(iec104_port=2404, iec104_host="0.0.0.0")
    bench = start(iec104_masters="127.0.0.2/31")
    for source, is_let_in in (("127.0.0.3", True), ("127.0.0.4", False)):
        with BareMaster(bench.port, source) as master, suppress(ConnectionError):
            master.start()
            assert bool(master.ask(command(100))) == is_let_in
    monkeypatch.setattr(station, "find_spec", lambda _: None)
    with pytest.raises(InputError, match="`iec104` extra"):
        start()


def test_with_an_authority_a_master_needs_its_certificate(start, tmp_path):
    request = "req -x509 -newkey rsa:2048 -nodes -keyout k.pem -out c.pem -subj /CN=dlr"
    command_line = [program("openssl"), *request.split(), "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(command_line, cwd=tmp_path, check=True, capture_output=True)
    cert, key = tmp_path / "c.pem", tmp_path / "k.pem"
    bench = start(iec104_cert_file=cert, iec104_key_file=key, iec104_ca_file=cert)
    context = ssl.create_default_context(cafile=cert)
    for tls in (None, context):
        with suppress(OSError), BareMaster(bench.port, tls=tls) as master:
            assert not master.start()
    # c104 2.2 cannot be the client here: its TLS library wants a host name that it never gives.
    context.load_cert_chain(cert, key)
    with BareMaster(bench.port, tls=context) as master:
        assert master.start()


@pytest.mark.parametrize(
    ("points", "problem"),
    [
        ({"rating": 200}, r"lines\[1\].iec104.rating: the address 200 clashes with a's current"),
        ({"emergency": {15: 7, 30: 7}}, "7 clashes with b's emergency for 15 minutes"),
        ({"emergency": {20: 7}}, "20 is not among"),
        ({"rating": 2**24}, "less than"),
    ],
)
def test_a_clash_of_addresses_is_refused(points, problem):
    with pytest.raises(InputError, match=problem):
        grids.network(grids.line("a", iec104=POINTS), grids.line("b", iec104=points))


def test_the_point_list_has_every_address(tmp_path):
    rtu = {
        "id": "sub",
        "host": "rtu",
        "points": [{"address": 100, "line": "north-1", "unit": "kA"}],
    }
    (tmp_path / "g.yaml").write_text(grids.grid_text(grids.line(iec104=POINTS), rtus=[rtu]))
    output = CliRunner().invoke(app, ["points", "--grid", str(tmp_path / "g.yaml")]).stdout
    rows = [
        [row[key] for key in ("address", "direction", "value")]
        for row in csv.DictReader(output.splitlines())
    ]
    assert rows[:2] == [["100", "served", "continuous_a"], ["101", "served", "emergency_15_a"]]
    assert rows[5:] == [["200", "written", "current_a"], ["100", "read", "current_a"]]
