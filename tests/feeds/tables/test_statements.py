"""What a file says about itself wins, and what makes it suspect is said."""

import re

import pytest

from spanwatch.base.errors import InputError
from spanwatch.base.quantities import Quantity
from tests import grids
from tests.feeds.tables.reading import AIR, SPEED, advice_in, first_row, network, read, values
from tests.resources import spanwatch

NAMES = "time,air_temperature_c,wind_speed_ms,wind_direction_deg\n"


def weather(step=10, rows=6, cells="20,3,90", names=NAMES):
    times = (f"2025-07-14T{6 + n * step // 60:02}:{n * step % 60:02}Z" for n in range(rows))
    return names + "".join(f"{time},{cells}\n" for time in times)


@pytest.mark.parametrize(
    ("title", "time", "utc"),
    [
        ("Time zone: Asia/Tokyo", "time", "03:00"),
        ("# timezone,UTC+05:30", "time", "06:30"),
        ("UTC offset = -3", "time", "15:00"),
        ("All times are in Eastern Standard Time", "time", "17:00"),
        ("Timestamps: CET/CEST", "time", "10:00"),
        ("Times in MEZ", "time", "11:00"),
        ("", "Time (Europe/London)", "11:00"),
        ("", "timestamp_utc", "12:00"),
        ("", "Time (UT)", "12:00"),
        ("", "Date/Time (LST)", "18:00"),
        ("", "Time (CST)", "18:00"),
        ("Exported at time 2025-08-01 09:00 UTC", "time", "17:00"),  # says nothing of the rows
    ],
)
def test_a_stated_zone_wins_over_the_flag(write, title, time, utc):
    name = write(f"{title}\n{time},wind_speed_ms\n2025-07-14 12:00,3")
    inputs = read(f"--weather hill={name} --timezone America/Chicago")
    assert first_row(inputs) == (f"2025-07-14T{utc}Z", 3)


def test_a_column_of_zones_is_each_row_s(write):
    name = write("datetime,tz_cd,wind_speed_ms\n2025-11-02 01:30,EST,1\n2025-11-02 01:30,EDT,2")
    assert first_row(read(f"--weather hill={name}")) == ("2025-11-02T05:30Z", 2)


def test_a_station_s_own_table_corrects_a_file_that_is_wrong(write):
    flags = "--weather hill=" + write("Time (UTC),Wind speed (m/s)\n2025-07-14 12:00,36")
    (warning, *_) = read(f"{flags} --timezone UTC+2").warnings
    assert "`table: {timezone: UTC+2}`" in warning
    table = {"timezone": "UTC+2", "units": {"wind_speed_ms": "km/h"}}
    assert first_row(read(flags, network(table=table))) == ("2025-07-14T10:00Z", 10)


@pytest.mark.parametrize(
    ("head", "cell"),
    [
        *((f"time,Wind speed ({unit})", "25") for unit in ("0.1 m/s", "1/10 m/s", "m/s x 10")),
        *((f"time,{name}", "25") for name in ("wind_speed_tenths_ms", "Wind speed 0.1 m/s")),
        ("time,Wind speed [tenths of m/s]", "25"),
        ("time,Wind speed (0.01 m/s)", "250"),
        ("time,Wind speed (tenths)", "25"),
        ("time,Wind speed\n,0.1 m/s", "25"),
        ("time,Wind speed (10 m) (km/h)", "9"),
        ("time,Wind speed in km/h", "9"),
        ('time,"Wind speed (km/h, 10 min mean)"', "9"),
        ("FF = wind speed (in 0.1 m/s)\ntime,FF", "25"),
        ("X7: mean wind speed in km/h\ntime,X7", "9"),
        ("Wind speed unit: km/h\ntime,Wind speed", "9"),
        ("time,Wind speed", "9 km/h"),
        ("Ridge mast; wind speed in km/h\ntime,Wind speed", "9"),
    ],
)
@pytest.mark.parametrize("other", ["", "--unit wind_speed_ms=m/s --weather vale=other.csv"])
def test_a_stated_unit_or_scale_wins_over_blanket_flags(write, head, cell, other):
    write("time,wind speed\n2025-07-14 12:00,1", "other.csv")
    name = write(f"{head}\n2025-07-14 12:00,{cell}")
    assert values(read(f"--weather hill={name} --assume-si {other}"), SPEED, "hill") == [2.5]


@pytest.mark.parametrize(
    ("title", "code"),
    [
        ("Missing values: 888", "888"),
        ("# NODATA_value -555", "-555"),
        ("-1 = missing", "-1"),
        ("Missing data are marked as -1 or 888.", "888"),
        *(("", code) for code in ("-999999", "9999", "-99", "32767", "***", "No Data")),
    ],
)
def test_a_missing_value_s_code_is_no_load(write, title, code):
    name = write(f"{title}\ntime,current_a\n2025-07-14 12:00,500\n2025-07-14 12:01,{code}")
    inputs = read(f"--current north-1={name}")
    assert (values(inputs, Quantity.CURRENT), inputs.set_aside.entries) == ([500], {})


def test_a_row_of_bad_quality_is_set_aside(write):
    rows = "2025-07-14 12:00,500,Good\n2025-07-14 12:01,0,Bad_CommFailure\n2025-07-14 12:02,9,OK"
    inputs = read(f"--current north-1={write('time,current_a,Quality' + chr(10) + rows)}")
    assert values(inputs, Quantity.CURRENT) == [500, 9]
    assert [(key[1], count) for key, (count, _) in inputs.set_aside.entries.items()] == [
        ("bad_quality", 1)
    ]


@pytest.mark.parametrize(
    ("content", "filled", "expected"),
    [
        ("time,wind speed\n2025-07-14 12:00,9", {"UNIT": "km/h"}, 2.5),
        ("time,wind speed (Bft)\n2025-07-14 12:00,9", {"UNIT": "km/h"}, 2.5),
        ("time,Wind A (m/s),Wind speed 1 (m/s),Wind speed 2 (m/s)\n2025-07-14 12:00,0,1,2", {}, 1),
        ("time,Speed (m/s),Speed (m/s)\n2025-07-14 12:00,1,2", {}, 1),
        ("start time,end time,wind_speed_ms\n2025-07-14 12:00,2025-07-14 12:10,1", {}, 1),
        ("time,wind_speed_ms\n07/08/2025 12:00,1", {}, 1),
        ("time;wind_speed_ms\n2025-07-14 12:00;1,250", {"point": "comma"}, 1.25),
        ("Time (IST),wind_speed_ms\n2025-07-14 12:00,1", {"ZONE": "Asia/Kolkata"}, 1),
        ("time,wind_speed_ms\n2025-07-14 12:00 CST,1", {"ZONE": "UTC-6"}, 1),
        (
            "time,anemo (m/s)\n2025-07-14 12:00,1",
            {"air_temperature_c=NAME": "wind_speed_ms=anemo"},
            1,
        ),
        ("when,wind_speed_ms\n1752494400,1", {"NAME": "when"}, 1),
        (
            "date,t0,wind_speed_ms\n" + "".join(f"2025-07-14,{h},{h}\n" for h in (1, 2, 3, 4)),
            {"DATE+CLOCK": "date+t0"},
            1,
        ),
        ("site,time,wind_speed_ms\nBox Top,2025-07-14 12:00,1\nB,2025-07-14 12:00,2", {}, 1),
    ],
)
def test_the_advice_of_a_refusal_works_when_followed(write, content, filled, expected):
    flags = f"--weather hill={write(content)}"
    with pytest.raises(InputError) as refusal:
        read(flags)
    assert values(read(f"{flags} {advice_in(refusal.value, **filled)}"), SPEED)[0] == expected


def test_power_has_no_unit_to_assume(write):
    flags = "--assume-si --current north-1=" + write("time,active_power\n2025-07-14 12:00,9000")
    with pytest.raises(InputError) as refusal:
        read(flags)
    assert values(read(f"{flags} {advice_in(refusal.value, UNIT='kW')}"), Quantity.POWER) == [9]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (weather(step=60), "60 minutes apart.*stale_after_minutes: 90.*average_minutes: 60"),
        (weather(names=NAMES.replace("wind_speed_ms", "WS_ms_Avg")), "`average_minutes: 10`"),
        (weather(names=NAMES.replace("wind_speed_ms", "Anemo")), "no wind speed.*'Anemo'"),
        (weather(names=NAMES.replace("air_temperature_c", "Probe")), "no air temperature.*'Probe'"),
        (weather(cells="20,0,90"), "always 0"),
        (weather(cells="55,3,90"), "usual air_temperature_c is 55.*°F"),
        (weather(cells="20,25,90"), "usual wind_speed_ms is 25.*km/h"),
        (weather(rows=2) + weather(step=1, rows=9, cells="75,3,90", names=""), "only 2 of the 11"),
        (weather(rows=2) + "x,1,1,1\n" * 5, "only 2 of the 7"),
        (weather(rows=2) + "2025-07-14T07:00Z,20\n" * 5, "only 2 of the 7"),
        (weather(names=NAMES.replace("speed_ms", "speed_80m (m/s)")), "anemometer_height_m: 80"),
    ],
    ids=lambda each: each[-20:],
)
def test_a_suspect_file_is_warned_of(write, content, expected, capsys):
    assert read(f"--weather hill={write(weather())}").warnings == []
    read(f"--weather hill={write(content)}")
    assert re.search(f"warning: .*{expected}", capsys.readouterr().err)


def test_local_times_on_a_grid_of_another_zone_are_warned_of(write):
    name = write(weather().replace("Z", "").replace("time", "Time (LST)"))
    (warning,) = read(f"--weather hill={name}", network(longitude=-63)).warnings
    assert "--timezone" in warning


def test_two_files_of_one_station_complete_each_other(write):
    write("time,air_temperature_c\n2025-07-14 12:00,20", "air.csv")
    write("time,wind_speed_ms,wind_direction_deg\n2025-07-14 12:00,3,90", "wind.csv")
    inputs = read("--weather hill=air.csv --weather hill=wind.csv")
    assert (inputs.warnings, values(inputs, AIR)) == ([], [20])


def test_the_key_that_a_warning_names_gives_back_the_gain_and_an_absurd_load_is_named(write):
    write(NAMES + "".join(f"2025-07-14T0{n}:00Z,2{n},3.{n},9{n}\n" for n in range(6)))

    def replay(**station):
        write(grids.grid_text(stations=[grids.station(**station)]), "g.yaml")
        files = "--grid", "g.yaml", "--out", "o.csv", "--weather", "t.csv"
        return spanwatch("replay", *files, "--current", "north-1=9000")

    # A reading is fresh for 16 cycles of each hour, which is 81 of the 301.
    before = replay()
    after = replay(**dict(re.findall(r"`(stale_after_minutes): (\d+)`", before.stderr)))
    assert [re.search(r"north-1 .* (\S+)% +\d", run.stdout)[1] for run in (before, after)] == [
        "26.9",
        "100.0",
    ]
    assert "minutes apart" not in after.stderr
    assert re.search(r"(?s)reaches 9,000 A.*reaches \d+ °C.*Read the 1 warning", after.stderr)
