"""Each preset on the reference's own example of its shape."""

import json
import re
from math import hypot, sqrt

import pytest

from spanwatch.base.errors import InputError
from spanwatch.base.quantities import QUANTITY_OF_FIELD
from spanwatch.feeds.messages.reader import MessageReader
from spanwatch.feeds.readings import Reading
from tests import grids
from tests.engine.driver import Driver
from tests.resources import shared

NOON = 1_784_116_800_000
HILL, LINE = {"station": "hill"}, {"line": "north-1"}
DECODED = {
    "air_temperature_c": "air_temperature",
    "wind_speed_ms": "wind_speed",
    "wind_direction_deg": "wind_direction",
}
TTN = {
    "preset": "ttn",
    "id_path": "end_device_ids.device_id",
    "ids": {"tower-17": "hill"},
    "fields": DECODED,
}
PHASES = {"current_l1_a": "SubA.Line1.IA", "current_l2_a": "SubA.Line1.IB"}


def example(heading, number=0):
    section = shared("reference/payloads.md").read_text().split(f"## {heading}")[1]
    return re.findall(r"```\w*\n(.*?)\n```", section, re.DOTALL)[number].encode()


def read(feed, payload, topic="a/tower-17/up", retained=False):
    network = grids.network(feeds=[{"topic": "a/+/#"} | feed], timezone="Europe/Copenhagen")
    payload = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    found = MessageReader(network, "spanwatch").read(topic, payload, NOON + 30_000, retained)
    return [
        (f.time - NOON, round(f.value, 2)) if isinstance(f, Reading) else f.reason for f in found
    ]


def at(time, *values):
    return [(time, value) for value in values]


@pytest.mark.parametrize(
    ("source", "feed", "expected"),
    [
        (["weewx"], HILL | {"preset": "weewx"}, at(0, 29, 1.79, 247, 812)),
        (["rtl_433"], HILL | {"preset": "rtl_433", "match": {"id": 20311}}, at(3000, 29, 1.8, 247)),
        (["rtl_433"], HILL | {"preset": "rtl_433", "match": {"id": 7}}, []),
        (["Ecowitt"], HILL | {"preset": "ecowitt"}, at(7000, 29, 1.79, 247, 812.4)),
        (["Ecowitt", 1], HILL | {"preset": "ecowitt"}, at(7000, 29, 1.79, 247, 812.4)),
        (["The Things"], TTN, at(4123, 29, 1.8, 247)),
        (
            ["ChirpStack"],
            {"preset": "chirpstack", "id_level": 2, "ids": {"tower-17": "hill"}, "fields": DECODED},
            at(4123, 29, 1.8, 247),
        ),
        (
            ["Campbell"],
            HILL | {"preset": "csijson", "time": {"timezone": "UTC+1"}},
            at(0, 29, 1.8, 247, 812) + at(60_000, 29.1, 251, 809),
        ),
        (
            ["Kepware"],
            LINE | {"preset": "kepware", "fields": PHASES},
            [(668, 612.4), "bad_quality"],
        ),
        (
            ["Telegraf"],
            {"preset": "telegraf", "id_path": "tags.line", "ids": {"L1": "north-1"}},
            at(0, 612.4),
        ),
        (["Telegraf"], {"preset": "telegraf", "id_path": "tags.line"}, ["unknown_source"]),
    ],
)
def test_presets(source, feed, expected):
    assert read(feed, example(*source)) == expected


def test_the_things_stack_gives_only_what_the_uplink_has():
    def uplink(**decoded):
        return {
            "end_device_ids": {"device_id": "tower-17"},
            "uplink_message": {"decoded_payload": decoded},
        }

    assert read(TTN, uplink(air_temperature=4, wind_speed=0)) == at(30_000, 4, 0)
    assert read(TTN, uplink(battery=3.1)) == []
    for nothing in ({}, {"air_temperature": None}, {"air_temperature": ""}):
        assert read(TTN, uplink(wind_speed=2.1, **nothing)) == at(30_000, 2.1)


def campbell(**columns):
    fields = [{"name": name, "units": unit} for name, (_, unit) in columns.items()]
    row = {"time": "2026-07-15T12:00:00Z", "vals": [value for value, _ in columns.values()]}
    return {"head": {"fields": fields}, "data": [row]}


def wind(preset, **value):
    return HILL | {"preset": preset, "topic": "a/+/up", "fields": {"wind_speed_ms": value}}


def air(preset, **value):
    return HILL | {"preset": preset, "fields": {"air_temperature_c": value}}


MPH, ECOWITT2MQTT = (
    campbell(Anemo=(9, "miles/hour")),
    {"temp": 90.1, "windspeed": 4, "winddir": 200},
)


@pytest.mark.parametrize(
    ("feed", "message", "expected"),
    [
        (wind("csijson", path="Anemo"), MPH, [4.02]),
        (wind("csijson", path="Anemo", unit="m/s"), MPH, [4.02]),
        (wind("csijson", path="Anemo", scale=0.447), MPH, [4.02]),  # converted by the feed
        (wind("csijson", path="Anemo", scale=1.1), MPH, [4.43]),  # calibrated by the feed
        (wind("csijson", path="Anemo"), campbell(Anemo=(9, "Hz")), ["malformed"]),
        (wind("csijson", path="Anemo", scale=0.1), campbell(Anemo=(9, "Hz")), [0.9]),
        (wind("csijson", path="Anemo", unit="kn"), campbell(Anemo=(9, "nds")), [4.63]),
        (air("csijson", path="T107_F_Avg"), campbell(T107_F_Avg=(50, "Deg F")), [10]),
        (wind("weewx", path="windSpeed"), {"usUnits": "16.0", "windSpeed": "7.2"}, [2]),
        (wind("weewx", path="windGust_knot"), {"usUnits": "17", "windGust_knot": "9"}, [4.63]),
        (air("weewx", path="extraTemp1"), {"usUnits": 1, "extraTemp1": "50"}, [10]),
        (HILL | {"preset": "weewx"}, {"usUnits": 17, "outTemp": 9, "windSpeed": 3}, [9, 3]),
        (HILL | {"preset": "weewx"}, {"outTemp": "50"}, ["malformed"]),
        (wind("rtl_433", path="wind_max_km_h"), {"wind_max_km_h": 18}, [5]),
        (wind("rtl_433", path="wind_max_mi_h"), {"wind_max_mi_h": 9}, [4.02]),
        (air("ecowitt", path="temp1f"), {"temp1f": "50"}, [10]),
        (HILL | {"preset": "ecowitt"}, ECOWITT2MQTT, [200, "malformed", "malformed"]),
        (air("ecowitt", path="temp"), {"temp": 50}, ["malformed"]),
        (air("ecowitt", path="temp", unit="F"), {"temp": 50}, [10]),
    ],
)
def test_a_unit_is_the_messages_own_or_the_value_is_refused(feed, message, expected):
    assert [f if isinstance(f, str) else f[1] for f in read(feed, message)] == expected


def test_of_one_sensors_two_means_the_first_is_taken_but_two_sensors_are_not_guessed(caplog):
    feed, speed = HILL | {"preset": "csijson"}, "meters/second"
    assert read(feed, campbell(WS_ms_Avg=(2, speed), WS_ms_S_WVT=(2.1, speed))) == at(0, 2)
    assert "WS_ms_Avg and WS_ms_S_WVT" in caplog.text
    masts = campbell(WS_50m_Avg=(9, "miles/hour"), WS_10m_Avg=(4.5, "miles/hour"))
    assert read(feed, masts) == ["malformed"]
    assert read(wind("csijson", path="WS_10m_Avg"), masts) == at(0, 2.01)


def test_chirpstack_takes_the_envelopes_time_and_not_the_devices():
    message = {"time": "2026-07-15T12:00:04Z", "object": {"time": 17, "wind_speed": 2}}
    assert read(HILL | {"preset": "chirpstack", "fields": DECODED}, message) == at(4000, 2)


def test_a_bare_number_is_scaled_unsigned_and_not_fresh_when_retained():
    feed = LINE | {"preset": "number", "fields": {"current_a": {"unit": "kA", "scale": 0.1}}}
    assert read(feed, b" -6.4\n") == at(30_000, 640)
    assert read(feed, b"6.4", retained=True) == ["no_time"]
    assert read(feed, b"-9999") == ["impossible"]
    assert read(HILL | {"preset": "weewx"}, b"68", "a/b/outTemp_F") == at(30_000, 20)


def test_any_json_by_paths_formats_and_flags():
    feed = HILL | {
        "records": "log",
        "time": {"path": "at.0", "format": "%d/%m/%Y %H:%M"},
        "quality": {"path": "state", "good": [192]},
        "fields": {"wind_speed_ms": {"path": "wind.mean", "unit": "knots"}},
    }
    good = {"at": ["15/07/2026 14:00"], "state": 192, "wind": {"mean": 10}}
    log = [good, good | {"state": 0}, good | {"at": ["noon"]}, good | {"at": ["16/07/2026 14:00"]}]
    assert read(feed, {"log": log}) == [(0, 5.14), "bad_quality", "bad_time", "future"]


@pytest.mark.parametrize(
    ("payload", "reason"),
    [
        (b"{", "malformed"),
        (b'{"values": 3}', "malformed"),
        (b"[" * 40 + b"]" * 40, "malformed"),
        (b" " * 2**20 + b"1", "too_large"),
        ({"values": [{"id": "x"}] * 10_001}, "too_large"),
    ],
    ids=range(5),
)
def test_past_a_limit_or_out_of_shape(payload, reason):
    assert read(LINE | {"preset": "kepware", "fields": PHASES}, payload) == [reason]


@pytest.mark.parametrize(
    ("feed", "cause"),
    [
        ({"topic": "a/#/b"} | HILL, "whole level"),
        ({"station": "hil"}, "did you mean 'hill'"),
        (HILL | {"preset": "ttn"}, "fields: is required"),
        (HILL | {"topic": "rtl_433/pi/events", "preset": "rtl_433"}, "every radio"),
        (HILL | {"fields": {"current_a": "x"}}, "does not belong in a weather feed"),
        (HILL | {"fields": {"wind_speed_ms": {"unit": "F"}}}, "no unit of speed"),
    ],
)
def test_a_mistake_in_a_feed(feed, cause):
    with pytest.raises(InputError, match=cause):
        grids.network(feeds=[{"topic": "a"} | feed])


@pytest.mark.parametrize(
    ("parts", "amps"),
    [
        ({"current_l1_a": 600, "current_l2_a": -700, "current_l3_a": 650}, 700),
        (
            {"power_mw": -120, "reactive_power_mvar": 50, "voltage_kv": 130},
            1000 * hypot(120, 50) / (sqrt(3) * 130),
        ),
        ({"power_mw": 120, "voltage_kv": 76}, 120_000 / 0.9 / (sqrt(3) * 0.95 * 132)),
        ({"apparent_power_mva": 115, "current_a": 500}, 500),
        ({"apparent_power_mva": 200, "current_a": 500}, 200_000 / (sqrt(3) * 0.95 * 132)),
    ],
)
def test_a_loads_parts_combine_whatever_messages_bring_them(parts, amps):
    driver = Driver(grids.network())
    for n, (field, value) in enumerate(parts.items()):
        driver.inbox.append(Reading("north-1", QUANTITY_OF_FIELD[field], driver.at(n), value))
        row = driver.cycle(n)
    assert row.current_a == pytest.approx(amps, abs=0.1)
    assert "current_assumed" not in row.quality
