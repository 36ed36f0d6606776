"""A table of several stations or tags is matched to the grid, or refused. It is never merged."""

import pytest

from spanwatch.base.errors import InputError
from spanwatch.base.quantities import Quantity
from tests.feeds.tables.reading import AIR, SPEED, advice_in, network, read, values

TIMES = [f"2025-07-14 06:{n}0" for n in range(6)]
LATER = [time[:-1] + "5" for time in TIMES]


def long(key, a, b, times_of_b=TIMES, in_blocks=False):
    rows = [(time, a, 1) for time in TIMES] + [(time, b, 9) for time in times_of_b]
    rows = rows if in_blocks else sorted(rows)
    return f"time,{key},wind_speed_ms\n" + "".join("{},{},{}\n".format(*row) for row in rows)


def tagged(*tags, names="Timestamp,Tag,Value"):
    return names + "\n" + "".join(f"{time},{tag}\n" for time in TIMES for tag in tags)


def wide(names, cells="1,9"):
    return f"time,{names}\n" + "".join(f"{time},{cells}\n" for time in TIMES)


def weather_tables(a, b):
    """In each, the first has a wind of 1 m/s and the second of 9."""
    return [
        long("station", a, b),
        long("Station ID", a, b, LATER, in_blocks=True),
        long("Ort", a, b),  # told by its repeated times
        long("Ort", a, b, LATER),  # and by its taking turns
        long("Ort", a, b, LATER, in_blocks=True),  # and by its times' starting again
        wide(f"{a} wind speed (m/s),{b} wind speed (m/s)"),
        wide(f"wind_speed_ms_{a},wind_speed_ms_{b}"),
        f",{a},,{b},\n" + wide("Wind speed (m/s),RH,Wind speed (m/s),RH", "1,50,9,50"),
        tagged(f"{a}.WindSpeed,1,m/s", f"{b}.WindSpeed,9,m/s", names="time,Tag,Value,Unit"),
        tagged(
            *(f"{a},wind_speed_ms,1", f"{a},humidity,50", f"{b},wind_speed_ms,9"),
            names="time,station,parameter,value",
        ),
    ]


@pytest.mark.parametrize("form", range(10))
@pytest.mark.parametrize("flags", ["--weather t.csv", "--weather hill=t.csv --weather vale=t.csv"])
def test_the_grid_s_ids_are_matched(write, form, flags):
    write(weather_tables("HILL", "Vale")[form])
    inputs = read(flags)
    assert (values(inputs, SPEED, "hill"), values(inputs, SPEED, "vale")) == ([1] * 6, [9] * 6)


@pytest.mark.parametrize("form", range(10))
def test_other_names_are_refused_with_advice_that_works(write, form):
    flags = "--weather hill=" + write(weather_tables("ALDER", "BIRCH")[form])
    with pytest.raises(InputError, match=r"ALDER.*BIRCH") as refusal:
        read(flags)
    assert values(read(f"{flags} {advice_in(refusal.value)}"), SPEED) == [1] * 6
    assert values(read(f"{flags} --select hill=birch"), SPEED) == [9] * 6
    assert values(read(flags, network(table={"select": "BIRCH"})), SPEED) == [9] * 6


@pytest.mark.parametrize(
    "content",
    [
        wide("north-1 (A),north-1-b (A)", "100,900"),
        wide("NORTH_1.AMPS,NORTH_1_B.AMPS", "100,900"),
        wide("north-1 current,north-1-b current", "100,900"),
        tagged("SUB.NORTH1.AMPS,100", "SUB.NORTH1B.AMPS,900", "SUB.NORTH1.BREAKER,1"),
        tagged("north-1,100", "north-1-b,900", names="time,line,current_a"),
        tagged("north-1,100,A", "north-1-b,0.9,kA", names="time,line,value,unit"),
    ],
)
def test_a_line_is_not_taken_for_one_whose_id_begins_like_it(write, content):
    inputs = read(f"--current {write(content)}")
    found = [values(inputs, Quantity.CURRENT, line) for line in ("north-1", "north-1-b")]
    assert found == [[100] * 6, [900] * 6]


def test_a_column_that_bears_only_an_id_needs_a_unit(write):
    with pytest.raises(InputError, match="cannot be told"):
        read(f"--current {write(wide('north-1,north-1-b', '100,900'))}")
    inputs = read(f"--current {write(wide('north-1 (MW),north-1-b (MW)'))}")
    assert values(inputs, Quantity.POWER, "north-1-b") == [9] * 6


def test_the_tags_of_one_line_need_no_choice(write):
    inputs = read("--current north-1=" + write(tagged("SUB1_LINE2_MW,100", "SUB1_LINE2_MVAR,20")))
    assert values(inputs, Quantity.REACTIVE_POWER) == [20] * 6


def test_one_line_s_tags_are_its_phases(write):
    write(tagged("ALDER.IA,100", "ALDER.IB,110", "BIRCH.IA,900"))
    inputs = read("--current north-1=t.csv --select north-1=ALDER")
    assert {(r.quantity.field, r.value) for r in inputs.readings} == {
        ("current_l1_a", 100),
        ("current_l2_a", 110),
    }


@pytest.mark.parametrize(
    "content",
    [
        tagged("ALDER.AMPS,100", "BIRCH.MW,9"),
        tagged("ALDER.AMPS,100", "BIRCH.X,9"),
        wide("BIRCH current (A),ALDER.AMPS"),
    ],
)
def test_different_quantities_of_different_lines_are_not_one_line_s(write, content):
    with pytest.raises(InputError, match=r"ALDER.*BIRCH|BIRCH.*ALDER"):
        read(f"--current north-1={write(content)}")


def test_a_station_is_not_completed_from_another_s_columns(write):
    write(wide("hill air temp (C),vale wind speed (m/s),coast wind speed (m/s)", "20,9,9"))
    inputs = read("--weather hill=t.csv")
    assert (values(inputs, AIR), values(inputs, SPEED)) == ([20] * 6, [])


def test_a_selection_that_is_not_in_the_table_is_refused(write):
    write(long("station", "ALDER", "ALDER", LATER))
    with pytest.raises(InputError, match=r"'BIRCH'.*'ALDER'"):
        read("--weather hill=t.csv --select hill=BIRCH")


def test_points_of_a_model_s_grid_are_chosen_by_their_position(write):
    points = ["45.0,4.0,1", "45.0,4.25,2", "45.25,4.0,3", "45.25,4.25,4"]
    write(tagged(*points, names="time,latitude,longitude,wind_speed_ms"))
    inputs = read("--weather hill=t.csv --select hill=45.25 --select hill=4.0")
    assert values(inputs, SPEED) == [3] * 6


def test_a_row_number_or_a_word_for_the_sky_is_no_station(write):
    skies = ["Fog", "Fog", "Rain", "Fog", "Rain", "Rain"]
    rows = (f"{n},{time},{sky},3\n" for n, (time, sky) in enumerate(zip(TIMES, skies, strict=True)))
    write("id,time,sky,wind_speed_ms\n" + "".join(rows))
    assert values(read("--weather hill=t.csv"), SPEED) == [3] * 6


@pytest.mark.parametrize("where", ["logs", "logs/**/*.csv"])
def test_a_folder_or_a_pattern_feeds_the_stations_that_its_files_are_named_for(write, where):
    write(wide("wind_speed_ms", "1"), "logs/hill_2025.csv")
    write(wide("wind_speed_ms", "9"), "logs/vale/july.csv")
    write(wide("wind_speed_ms", "5"), "logs/coast.csv")
    write("id,latitude\nhill,55", "logs/stations.csv")
    inputs = read(f"--weather {where}")
    assert (values(inputs, SPEED, "hill"), values(inputs, SPEED, "vale")) == ([1] * 6, [9] * 6)
    assert sum("left out" in warning for warning in inputs.warnings) == 2
