"""Spanwatch as the master of an RTU that c104 plays."""

import struct
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import c104
import pytest

from spanwatch.base.errors import InputError
from spanwatch.service.clock import system_clock
from spanwatch.service.iec104 import asdu
from tests import grids
from tests.resources import free_port, until
from tests.service.rig import ms

POINTS = [
    {"address": 11, "station": "hill", "field": "air_temperature_c", "scale": 0.1},
    {"address": 21, "station": "hill", "field": "wind_speed_ms", "unit": "km/h"},
    {"address": 22, "station": "hill", "field": "wind_direction_deg"},
    {"address": 23, "line": "north-1", "unit": "kA"},
]


def rtu_on(port):
    """Its floats are in a row, so it answers with a sequence of time-tagged objects."""
    server = c104.Server("127.0.0.1", port, tick_rate_ms=50)
    station = server.add_station(7)
    station.add_point(11, c104.Type.M_ME_NB_1).value = c104.Int16(-53)
    for address, value in ((21, 18.0), (22, 90.0), (23, -0.75), (24, 1e9)):
        station.add_point(address, c104.Type.M_ME_TF_1).value = value
    server.start()
    return server, station


def test_values_and_their_quality_are_read_and_a_lost_link_comes_back(
    make_bench, database_url, stack
):
    rtu = {
        "id": "sub",
        "host": "127.0.0.1",
        "port": free_port(),
        "common_address": 7,
        "points": POINTS,
    }
    network = grids.network(grids.line(current={"on_change": True}), rtus=[rtu])
    bench = make_bench(database_url, network, system_clock)
    server, station = rtu_on(rtu["port"])
    stack.callback(lambda: server.stop())
    stack.enter_context(bench.service.iec104)

    def latest():
        feeds = bench.get("stations")["items"] + bench.get("loads")["items"]
        return [
            each["value"] and round(each["value"], 1)
            for f in feeds
            for each in f["readings"].values()
        ]

    until(lambda: latest() == [-5.3, 90, 5, 750])
    load = station.get_point(23)
    for quality in (c104.Quality.Invalid, c104.Quality.NonTopical, c104.Quality.Substituted, None):
        load.value, load.quality = 0.8, quality or c104.Quality()
        load.transmit(c104.Cot.SPONTANEOUS)
        until(lambda quality=quality: latest()[3] == (None if quality else 800))
    (refused,) = until(lambda: [i for i in bench.get("set-aside")["items"] if i["count"] == 3])
    assert refused["reason"] == "bad_quality"
    for amps, clock_error_s in ((900, -20), (950, -30)):
        tagged = datetime.now(UTC) + timedelta(seconds=clock_error_s)
        load.info = c104.ShortInfo(amps / 1000, c104.Quality(), tagged)
        load.transmit(c104.Cot.SPONTANEOUS)
        until(lambda amps=amps: latest()[3] == amps)
    server.stop()
    until(lambda: latest() == [-5.3, 90, 5, None])  # silence would have meant no change
    server, _ = rtu_on(rtu["port"])
    until(lambda: latest()[3] == 750)
    assert 'rtu_connected{rtu="sub"} 1.0' in bench.http.get("/metrics").text


def test_a_sequence_of_time_tagged_values_is_read_whole_or_not_at_all():
    # 02:30 on the night when Oslo's clocks go back: in summer time, and then an hour later.
    first = struct.pack("<fBH5B", 801.5, 0x80, 1500, 30, 0x80 | 2, 25, 10, 26)
    second = struct.pack("<fBH5B", 12, 0, 0, 30, 2, 25, 10, 26)
    data = bytes([36, 0x82, 20, 0, 1, 0, 100, 0, 0]) + first + second
    assert asdu.measurements_in(asdu.decoded(data), ZoneInfo("Europe/Oslo")) == [
        (100, 801.5, 0x80, ms("2026-10-25T00:30:01.5Z")),
        (101, 12, 0, ms("2026-10-25T01:30Z")),
    ]
    with pytest.raises(ValueError, match="2 objects of type 36"):
        asdu.measurements_in(asdu.decoded(data[:-1]), ZoneInfo("UTC"))


@pytest.mark.parametrize(
    ("point", "problem"),
    [
        ({"address": 11, "line": "north-1", "field": "power_mw"}, "address: clashes with points"),
        ({"address": 5, "line": "north-1"}, "field: clashes with points"),
        ({"address": 5, "line": "south"}, "the grid has no 'south'"),
        ({"address": 5, "line": "north-1", "field": "irradiance_wm2"}, "is a station's"),
    ],
)
def test_a_point_that_cannot_be_right_is_refused(point, problem):
    with pytest.raises(InputError, match=problem):
        grids.network(rtus=[{"id": "sub", "host": "rtu", "points": [*POINTS, point]}])
