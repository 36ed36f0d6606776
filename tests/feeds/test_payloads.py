import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spanwatch.base.quantities import Quantity
from spanwatch.feeds.messages.payloads import PayloadReader
from spanwatch.feeds.readings import Reading
from tests import grids

NOW = 1_784_116_800_000  # 2026-07-15T12:00:00Z
NETWORK = grids.network()


def read(content, retained=False):
    payload = json.dumps(content).encode()
    return PayloadReader(NETWORK).read_message("weather", "hill", payload, NOW, retained)


def test_a_time_is_read_in_its_zone_and_numbers_may_be_text():
    item = {
        "time": "2026-07-15T13:59:00.25+02:00",
        "wind_speed_ms": "2.5",
        "wind_direction_deg": None,
    }
    assert read(item) == [Reading("hill", Quantity.WIND_SPEED, NOW - 59_750, 2.5)]


def test_items_without_a_time_are_stamped_on_arrival_in_their_order():
    assert [r.time for r in read([{"wind_speed_ms": 1}, {"wind_speed_ms": 2}])] == [NOW, NOW + 1]


@pytest.mark.parametrize(
    ("item", "reason"),
    [
        ({"wind_speed_ms": float("nan")}, "impossible"),
        ({"wind_speed_ms": -0.1}, "impossible"),
        ({"irradiance_wm2": -999}, "impossible"),
        ({"air_temperature_c": 293.15}, "impossible"),
        ({"wind_speed_ms": True}, "malformed"),
        ({"wind_speed_ms": 10**400}, "malformed"),
        ({"windspeed_ms": 2}, "unknown_field"),
        ({"time": "2026-07-15T12:01:01Z", "wind_speed_ms": 2}, "future"),
        ({"time": "2026-07-15T12:00:00", "wind_speed_ms": 2}, "bad_time"),
        ({"time": "1900-01-01T00:00:00Z", "wind_speed_ms": 2}, "bad_time"),
        ({"time": 1784116800, "wind_speed_ms": 2}, "bad_time"),
        ("text", "malformed"),
    ],
)
def test_a_bad_item_costs_only_itself(item, reason):
    bad, good = read([item, {"air_temperature_c": -5}])
    assert (bad.reason, good.value) == (reason, -5)


def test_a_retained_message_needs_its_own_time():
    assert read({"wind_speed_ms": 9}, retained=True)[0].reason == "no_time"


@given(
    st.recursive(
        st.none() | st.booleans() | st.floats() | st.integers() | st.text(st.characters()),
        lambda inner: (
            st.lists(inner)
            | st.dictionaries(st.sampled_from(["time", "wind_speed_ms", "\0"]), inner)
        ),
    )
)
def test_any_json_gives_a_possible_value_or_a_reason_that_can_be_stored(content):
    for found in read(content):
        assert 0 <= found.value <= 60 if isinstance(found, Reading) else found.detail.isprintable()
