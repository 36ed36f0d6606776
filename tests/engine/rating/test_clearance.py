"""Rating on clearance. Drake on 300 m hangs 7.685 m at 50 °C, 9.326 at 100."""

import numpy as np
import pytest

from spanwatch import InputError
from spanwatch.grid.load import load_network
from spanwatch.grid.oversights import doubts, doubts_of_input
from tests import grids
from tests.engine.driver import Driver
from tests.physics.textbook import Case

SURVEY = {"temperature_c": 15, "sag_m": 6.42, "clearance_m": 10.5}
AT_50, AT_100 = 10.5 + 6.42 - 7.685, 10.5 + 6.42 - 9.326


def surveyed(required=AT_50, name="s1", **more):
    return grids.span(
        name, **{"length_m": 300, "survey": SURVEY, "min_clearance_m": required} | more
    )


def network(*spans, **more):
    return grids.network(grids.line(spans=[*spans], emergency_temperature_c=120, **more))


def first_row(grid, amps=600):
    driver = Driver(grid)
    driver.feed(0, amps)
    return driver.cycle(0), driver


def test_every_rating_stops_at_the_temperature_that_uses_up_the_clearance():
    row, _ = first_row(network(surveyed()))
    start = Case().steady(600)
    assert (row.limited_by_kind, row.limited_by_id) == ("clearance", "s1")
    assert row.instantaneous_a == pytest.approx(Case().rating(50), rel=0.005)
    assert row.static_a == pytest.approx(Case(air=35, wind=0.6, sun=1000).rating(50), abs=25)
    assert row.emergency_a[15] <= Case().emergency(start, 50.2, 900)


def test_a_clearance_between_the_limits_binds_only_in_an_emergency():
    (row, _), (free, _) = first_row(network(surveyed(AT_100))), first_row(network(grids.span()))
    limited, _ = first_row(network(grids.span(emergency_temperature_c=100)))
    assert (row.limited_by_kind, row.continuous_a) == ("span", free.continuous_a)
    assert row.emergency_a[15] == pytest.approx(limited.emergency_a[15], rel=0.003)
    assert row.emergency_a[15] < free.emergency_a[15] - 50


def test_a_declared_static_rating_does_not_pass_the_clearance():
    grid = network(surveyed(), static={"rating_a": 900, "air_temperature_c": 20})
    assert grid.static.monthly_a.max() < Case(wind=0.7).rating(50)


def test_low_clearance_raises_an_alarm_that_says_how_low():
    row, driver = first_row(network(surveyed()), Case().rating(100))
    assert row.clearance_margin_m == pytest.approx(7.685 - 9.326, abs=0.02)
    (alarm,) = [each for each in driver.alarms if each.kind == "low_clearance"]
    assert alarm.message.startswith("Span s1 is 1.6")
    assert not first_row(network(surveyed()), 300)[1].alarms


def test_a_section_shares_one_survey_and_its_lowest_limit():
    bare = grids.span("s2", length_m=300, section="a")
    grid = network(surveyed(section="a"), bare, grids.span("s3", section="unsurveyed"))
    assert grid.spans.limit == pytest.approx([50, 50, 80], abs=0.5)
    assert grid.sags.sag(np.array([20.0, 80.0])) == pytest.approx([7.685, 7.685], abs=0.01)


def test_a_span_with_nothing_to_spare_is_warned_of_and_rated_nothing():
    grid = network(surveyed(11.5))
    assert any("no clearance to spare even when cold" in text for text in doubts(grid))
    row, _ = first_row(grid)
    assert row.continuous_a == row.static_a == max(row.emergency_a.values()) == 0


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"survey": SURVEY | {"sag_m": 0.4}}, "survey.*breaks at"),
        ({"survey": {"temperature_c": 15, "sag_m": 6}}, "needs a `survey` with its clearance_m"),
        ({"survey": {"temperature_c": 15, "clearance_m": 9}}, "needs sag_m or tension_n"),
        ({"length_m": None}, "length_m.*required"),
    ],
)
def test_an_impossible_survey_is_refused(change, complaint):
    with pytest.raises(InputError, match=complaint):
        network(surveyed(**change))


def test_a_survey_with_no_required_clearance_is_warned_of():
    assert any("limits no rating" in text for text in doubts(network(surveyed(None))))


def from_table(folder, headings, cells):
    table = f"tower,latitude,longitude,{headings}\na,55,12,{cells}\nb,55.002698,12\n"
    (folder / "towers.csv").write_text(table)
    (folder / "grid.yaml").write_text(grids.grid_text(grids.line(spans=[], route="towers.csv")))
    return load_network(folder / "grid.yaml")


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("survey_temperature_c,sag_m,clearance_m,min_clearance_m", f"15,6.42,10.5,{AT_50}"),
        ("Temp (°F),Sag (ft),Clearance (ft),Required clearance (ft)", "59,21.063,34.449,30.299"),
        ("Temperature,Tension (kN),Clearance [m],Min clearance [m]", f"15,28,10.5,{AT_50}"),
    ],
)
def test_a_tower_table_holds_surveys_in_any_unit(tmp_path, headings, cells):
    assert from_table(tmp_path, headings, cells).spans.limit == pytest.approx([50], abs=0.5)


def test_a_table_s_sag_must_say_its_unit(tmp_path):
    with pytest.raises(InputError, match="'Sag' does not give its unit"):
        from_table(tmp_path, "Temperature,Sag", "15,21")


def test_a_table_without_a_whole_survey_loads_and_says_what_it_left_out(tmp_path):
    grid = from_table(tmp_path, "Section,Length,Clearance", "North side,n/a,9")
    assert grid.spans.limit == [80]
    assert "'Clearance' is not used" in " ".join(doubts_of_input(grid))
