import gzip
from zoneinfo import ZoneInfo

import pytest

from spanwatch.errors import InputError
from spanwatch.feeds.tables import read_table

NOON = 1_784_116_800_000
CLEAN = "time,current_a\n2026-07-15T12:00:00Z,640.5\n2026-07-15T12:01:00Z,700\n"


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "t.csv").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        return read_table(tmp_path / "t.csv", "current", "a", ZoneInfo("Europe/Copenhagen"))

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-16"),
        gzip.compress(CLEAN.encode("utf-8-sig"), mtime=0),
        CLEAN.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        "Load export\n\n" + CLEAN.upper().replace("\n", ",\n\n"),
        CLEAN.replace("T12", " 14").replace("Z", ""),
    ],
    ids=range(6),
)
def test_forms_of_one_table(read, content):
    assert [r[2:] for r in read(content).readings] == [(NOON, 640.5), (NOON + 60_000, 700)]


def test_the_repeated_autumn_hour_is_told_apart_by_order(read):
    hours = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]
    table = read("time,current_a\n" + "".join(f"2026-10-25 {hour},1\n" for hour in hours))
    assert [(r.time - table.readings[0].time) // 60_000 for r in table.readings] == [
        0,
        30,
        60,
        90,
        120,
        150,
    ]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ('2026-07-15T12:02:00Z,"1,250"', "two readings"),
        ("2026-07-15T12:02:00Z,1,250", "3 cells"),
        ("2026-07-15T12:02:00Z,off", "not a number"),
        ("2026-03-29 02:30,1", "does not exist"),
        ("01/02/2026 12:00,1", "is not like"),
    ],
)
def test_a_bad_row_is_set_aside_with_its_line(read, row, cause):
    table = read(CLEAN + row)
    (bad,) = table.set_aside
    assert (len(table.readings), "t.csv:4: " in bad.detail, cause in bad.detail) == (2, True, True)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("time,amps\n", "needs `time` and any of current_a"),
        ("time,current_a\nx,1", "no usable reading"),
        (b"\xf8\n", "UTF-8"),
    ],
)
def test_a_file_without_readings_is_refused(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)
