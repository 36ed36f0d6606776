"""A table's power is read beside its amps, so that each can check the other."""

import pytest

from spanwatch.base.quantities import Quantity
from tests.feeds.tables.reading import read, values


def loads(tmp_path, headings, row):
    path = tmp_path / "load.csv"
    path.write_text(f"time,{headings}\n2026-07-15T12:00:00Z,{row}\n2026-07-15T12:01:00Z,{row}\n")
    return read(f"--current north-1={path}")


def test_power_that_states_its_unit_is_kept(tmp_path):
    inputs = loads(tmp_path, "current_a,power_mw", "0,290")
    assert values(inputs, Quantity.CURRENT) == [0, 0]
    assert values(inputs, Quantity.POWER) == [290, 290]


@pytest.mark.parametrize(("power", "row"), [("Power", "290"), ("P1 (MW),P2 (MW)", "290,10")])
def test_power_that_would_need_a_question_does_not_stop_the_amps(tmp_path, power, row):
    inputs = loads(tmp_path, f"current_a,{power}", f"640,{row}")
    assert values(inputs, Quantity.CURRENT) == [640, 640]
    assert values(inputs, Quantity.POWER) == []
