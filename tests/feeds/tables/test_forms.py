"""One small table in every form, and the real files."""

import gzip
import io
import zipfile
from datetime import datetime

import pytest
from openpyxl import Workbook

from spanwatch.base import sheets
from spanwatch.base.errors import InputError
from spanwatch.feeds.tables.opened import OpenTable
from spanwatch.feeds.tables.reader import Source, read_table
from spanwatch.feeds.tables.sources import Roster
from spanwatch.feeds.tables.sunlight import sun_doubt
from spanwatch.grid.schema.mappings import TableOptions
from tests.resources import shared
from tests.service.rig import ms

NOON = 1_784_116_800_000
CLEAN = "time,current_a\n2026-07-15T12:00:00Z,640.5\n2026-07-15T12:01:00Z,700\n"


def table_at(path, feed, zone="Europe/Copenhagen", **options):
    options = TableOptions(**options)
    opened = OpenTable(path, feed, options.columns.get("time"), Roster(["a"]))
    return read_table(opened, Source("a", options, grid_zone=zone))


@pytest.fixture
def read(tmp_path):
    def read(content, feed="current", **options):
        (tmp_path / "t.csv").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        return table_at(tmp_path / "t.csv", feed, **options)

    return read


def workbook(*rows):
    book, data = Workbook(), io.BytesIO()
    book.active.append(["Notes"])
    sheet = book.create_sheet()
    for row in [["Load export"], [], *rows]:
        sheet.append(row)
    book.save(data)
    return data.getvalue()


def stamped(pattern, header="time"):
    return f"{header},current_a\n{pattern.format(0)},640.5\n{pattern.format(1)},700\n"


FORMS = [
    CLEAN,
    CLEAN.encode("utf-16"),
    gzip.compress(CLEAN.encode("utf-8-sig"), mtime=0),
    "sep=;\n" + CLEAN.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
    "Målt last\n\n".encode("cp1252") + CLEAN.upper().replace("\n", ",\n\n").encode(),
    CLEAN.replace(",", "\t").replace("700", "\u2212700") + CLEAN.replace(",", "\t"),
    "Timestamp,Load\n,kA\n2026-07-15T12:00:00Z,0.6405\n2026-07-15T12:01:00Z,0.7\n",
    CLEAN + "2026-07-15T12:02:00Z,-9999.9\n2026-07-15T12:03:00Z,NAN\n2026-07-15T12:04:00Z,-7999",
    *map(
        stamped,
        ["2026-07-15 14:0{}", "15.07.2026 14:0{}", "15/07/26 14:0{}:00", "7/15/2026 2:0{} PM"],
    ),
    *map(
        stamped,
        [
            "15-Jul-2026 12:0{} UTC",
            '"July 15, 2026 14:0{} CEST"',
            "2026/7/15 14:0{}",
            "20260715140{}",
        ],
    ),
    stamped("2026-07-15 12:0{}", "Time (UTC)"),
    stamped("07/15/26 05:0{}:00 AM", '"Date Time, GMT-07:00"'),
    stamped("15.07.2026,14:0{}", "Date,Time"),
    stamped("2026,7,15,14,{}", "Year,Month,Day,Hour,Minute"),
    stamped("2026-07-15 14:0{}", "Fecha y hora"),
    stamped("2026-07-15 14:0{}", ""),
    stamped("2026-07-15,12:0{}:00", "Datum,Tijd (UTC)"),
    stamped("20260715,140{}", "Date,HHMM"),
    stamped("2026-07-15,14,{}", "Date,Hour,Minute"),
    stamped("2026,7,15,14:0{}", "Year,Month,Day,Time"),
    'time,note,current_a\n2026-07-15T12:00Z,"one\ntwo, ""three""",640.5\n2026-07-15T12:01Z,5",700',
    "epoch,amps\n1784116800,640.5\n1784116860000,700",
    "time,amps\n46218.5833333333,640.5\n46218.5840277778,700",
    workbook(
        ["Time", "Current (A)"],
        [datetime.fromisoformat("2026-07-15 14:00"), 640.5],
        ["2026-07-15 14:01", 700],
    ),
]


@pytest.mark.parametrize("form", range(len(FORMS)))
def test_forms_of_one_table(read, form):
    table = read(FORMS[form])
    assert [r[2:] for r in table.readings] == [(NOON, pytest.approx(640.5)), (NOON + 60_000, 700)]
    assert table.set_aside == []


def test_units_come_from_the_names_and_the_wrong_columns_are_passed_over(read):
    names = "Time;Panel Temp (°C);Temp (°F);Wind Gust (km/h);Wind Speed (km/h);Dir;SlrkW_Avg"
    table = read(f"{names}\n2026-07-15 14:00;40;68;30;7,2;WSW;0,8".encode("cp1252"), "weather")
    assert [r.value for r in table.readings] == pytest.approx([20, 2, 247.5, 800])


@pytest.mark.parametrize(
    ("content", "flag", "options", "expected"),
    [
        ("time,wind speed\n2026-07-15 14:00,7.2", "--assume-si", {"assume_si": True}, 7.2),
        (
            "time,wind speed\n2026-07-15 14:00,7.2",
            "--unit wind_speed_ms=",
            {"units": {"wind_speed_ms": "km/h"}},
            2,
        ),
        (
            "time,wind (m/s),ws_ms\n2026-07-15 14:00,1,2",
            "--column wind_speed_ms=",
            {"columns": {"wind_speed_ms": "WS_MS"}},
            2,
        ),
        (
            "time,wind_speed_ms\n07/08/2026 14:00,3",
            "--date-order dmy or --date-order mdy",
            {"date_order": "mdy"},
            3,
        ),
        ("time;wind_speed_ms\n2026-07-15 14:00;1,250", "--decimal", {"decimal": "comma"}, 1.25),
        (
            "when,v\n1784116800,4",
            "--column time=",
            {"columns": {"time": "when", "wind_speed_ms": "v"}, "assume_si": True},
            4,
        ),
    ],
)
def test_what_cannot_be_told_names_the_flag_that_settles_it(read, content, flag, options, expected):
    with pytest.raises(InputError, match=flag):
        read(content, "weather")
    assert read(content, "weather", **options).readings[0].value == pytest.approx(expected)


def test_assuming_si_never_overrides_a_stated_unit(read):
    with pytest.raises(InputError, match="'Bft', which is not known"):
        read("time,Wind speed (Bft)\n2026-07-15 14:00,3", "weather", assume_si=True)


@pytest.mark.parametrize("step", [1, -1])
def test_the_repeated_autumn_hour_is_told_apart_by_order(read, step):
    hours = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]
    rows = [f"2026-10-25 {hour},{n}\n" for n, hour in enumerate(hours)]
    table = read("time,current_a\n" + "".join(rows[::step]))
    start = ms("2026-10-24T23:30Z")
    assert [r[2:] for r in table.readings] == [(start + n * 1_800_000, n) for n in range(6)]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2026-07-15T12:02:00Z,1,250", "3 cells"),
        ("2026-07-15T12:02:00Z,off", "not a number"),
        ("2026-03-29 02:30,1", "does not exist"),
        ("soon,1", "is not like"),
        ("2026-07-15T12:01:00Z,1", "another value"),
    ],
)
def test_a_bad_row_is_set_aside_with_its_line(read, row, cause):
    table = read(CLEAN + row)
    (bad,) = table.set_aside
    assert (len(table.readings), "t.csv:4: " in bad.detail, cause in bad.detail) == (2, True, True)


def test_two_stray_quotes_cost_no_more_than_their_own_rows(read):
    notes = ['"a', "", "", 'b"']
    rows = (f"2026-07-15 14:0{n},{note},5\n" for n, note in enumerate(notes))
    assert len(read("time,note,current_a\n" + "".join(rows)).readings) == 3


def test_days_that_follow_each_other_tell_the_day_from_the_month(read):
    table = read("time,current_a\n07/01/2026 23:50,1\n07/02/2026 00:00,2")
    assert table.readings[0].time == ms("2026-07-01T21:50Z")


def bomb():
    data = io.BytesIO()
    with (
        zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/workbook.xml", "w") as member,
    ):
        for _ in range(257):
            member.write(bytes(2**20))
    return data.getvalue()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: "time,colour\n2026-07-15 14:00,red", "any of current_a"),
        (lambda: "time,current_a\n", "no usable reading"),
        (lambda: "time,current_a\nx,1", "no usable reading"),
        (lambda: "x" * 200_000, "100,000 characters"),
        (lambda: FORMS[-1][:900], "damaged"),
        (bomb, "unpacks to more than 256 MB"),
    ],
)
def test_a_file_without_readings_is_refused(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content())


@pytest.mark.parametrize(
    ("name", "site", "first", "values"),
    [
        ("dtu_2018_07.csv.gz", (55.79, 12.53), "2018-07-01T00:00Z", [15.2, 1.7, 164, 0]),
        ("surfrad_slv16001.dat", (37.7, -105.92), "2016-01-01T00:00Z", [-7.6, 3.1, 304.7, 0]),
        ("midc_raw_20181018.csv", (32.23, -110.96), "2018-10-18T07:00Z", [16.1, 2.947, 328.6, 0]),
        ("toa5_sandia_20151111.dat", (35.05, -106.54), "2015-11-11T07:00Z", [3.646, 10.78, 258, 0]),
        ("dwd_zehn_min_ff_2020_05705.txt.gz", None, "2020-01-01T00:00Z", [0.8, 90]),
        ("dwd_zehn_min_sd_2020_05705.txt.gz", (49.77, 9.96), "2020-01-01T00:00Z", [0]),
    ],
)
def test_real_weather_loads_unedited_and_its_sun_betrays_a_wrong_zone(name, site, first, values):
    zone = "America/Denver" if "toa5" in name else "Asia/Tokyo"
    table = table_at(shared(f"data/weather/{name}"), "weather", zone, assume_si="dtu" in name)
    assert [r.value for r in table.readings if r.time == ms(first)] == values
    assert table.set_aside == []
    if site:
        assert 500 < max(r.value for r in table.readings) < 1400
        sun = table.tracks[-1]
        assert sun_doubt(sun.times, sun.values, *site) is None
        assert "h late" in sun_doubt(sun.times + 3_600_000, sun.values, *site)


def test_a_real_load_export_loads_unedited():
    table = table_at(shared("data/grid/nged_aberaeron.csv"), "current", "UTC")
    amps = [reading for reading in table.readings if reading.quantity.field == "current_a"]
    assert (len(amps), amps[0][2:]) == (2016, (ms("2026-01-14T00:05Z"), 95.554))
    # Its MVA, Mvar and MW are read too, to check the amps.
    assert len(table.readings) == 4 * 2016


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_a_table_of_too_many_lines_is_refused_before_any_is_read(tmp_path, monkeypatch, ending):
    monkeypatch.setattr(sheets, "MAX_ROWS", 3)
    rows = ["time,current_a", *(f"2026-07-15T12:0{n}Z,5" for n in range(3))]
    (tmp_path / "a.csv").write_bytes(ending.join(rows[:3]).encode())
    assert len(table_at(tmp_path / "a.csv", "current").readings) == 2
    (tmp_path / "a.csv").write_bytes(ending.join(rows).encode())
    with pytest.raises(InputError, match="has 4 lines; a table may have 3"):
        table_at(tmp_path / "a.csv", "current")
