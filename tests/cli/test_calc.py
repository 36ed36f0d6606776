import json
import re

import pytest
from typer.testing import CliRunner

from spanwatch.cli.main import app
from tests import grids
from tests.physics.textbook import Case
from tests.resources import spanwatch

EXAMPLE = Case(air=40, wind=0.61, attack=60, sun=1210)
WEATHER = "--air 40 --wind 0.61 --attack 60 --incident-irradiance 1210"


@pytest.fixture
def calc(tmp_path):
    (tmp_path / "grid.yaml").write_text(grids.grid_text())
    own = f"--grid {tmp_path}/grid.yaml --conductor my-drake"
    return lambda line: CliRunner().invoke(app, f"calc {line} {own}")


def test_the_catalogs_drake_rates_as_in_the_brochure():
    line = f"calc rating --conductor drake --model cigre601 --max-temperature 100 {WEATHER}"
    done = spanwatch(*line.split(), "--emissivity", 0.8, "--absorptivity", 0.8, "--json")
    assert json.loads(done.stdout)["rating_a"] == pytest.approx(976, rel=0.01)


@pytest.mark.parametrize(
    ("line", "key", "expected"),
    [
        ("rating --max-temperature 212F", "rating_a", EXAMPLE.rating(100)),
        (
            "rating --max-temperature 100 --emissivity 0.3",
            "rating_a",
            Case(**vars(EXAMPLE) | {"emissivity": 0.3}).rating(100),
        ),
        ("temperature --current 1.1kA", "temperature_c", EXAMPLE.steady(1100)),
        (
            "transient --current 1400 --initial-current 500 --duration 0.25h",
            "temperature_c",
            EXAMPLE.after(EXAMPLE.steady(500), 1400, 900),
        ),
        (
            "emergency --max-temperature 100 --initial-temperature 60 --duration 15min",
            "rating_a",
            EXAMPLE.emergency(60, 100, 900),
        ),
    ],
)
def test_each_calculation(calc, line, key, expected):
    result = json.loads(calc(f"{line} {WEATHER} --json").stdout)
    assert result[key] == pytest.approx(expected, rel=3e-4)


def test_us_units_in_and_out(calc):
    line = "rating --max-temperature 212F --air 104F --wind 2ft/s --attack 60 --units us"
    table = calc(f"{line} --incident-irradiance 112.4W/ft2").stdout
    assert re.search(r"Rating +A +976\.", table)
    assert re.search(r"Radiative +W/ft +11\.9", table)  # the brochure's 39.1 W/m
    assert re.search(r"Surface temperature +°F +212\.00", table)


def test_a_fault_that_melts_the_conductor_says_so(calc):
    done = calc("fault --current 200kA --duration 1s --initial-temperature 80 --json")
    assert json.loads(done.stdout) == {
        "note": "This fault takes the conductor past 660 °C, and melts it."
    }


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("rating --max-temperature 100 --air 40 --wind 2kg", "--wind: 'kg' is no unit of speed"),
        ("rating --max-temperature 100 --air 104 --wind 1", "--air is 104, outside -70 to 60"),
        (f"emergency --max-temperature 100 --duration 15 {WEATHER}", "'15' needs a unit"),
        (
            f"emergency --max-temperature 100 --duration 15s {WEATHER}",
            "either --initial-temperature",
        ),
        (f"temperature --current 9kA {WEATHER}", "melts it"),
    ],
)
def test_a_mistake_names_its_flag(calc, line, cause):
    assert cause in str(calc(line).exception)


def test_the_catalog_is_searched_by_name_or_family():
    def search(text):
        return json.loads(CliRunner().invoke(app, ["conductors", text, "--json"]).stdout)

    assert [(row["name"], row["wires"]) for row in search("DRAKE")] == [
        ("Drake", "26/7"),
        ("Drake/ACSS", "26/7"),
    ]
    assert {row["family"] for row in search("aaac")} == {"AAAC"}
    assert re.search(
        r"Drake +ACSR +26/7 +1\.108", CliRunner().invoke(app, "conductors --units us").stdout
    )


def test_under_us_units_a_bare_number_is_in_the_table_s_unit(calc):
    line = "rating --max-temperature 212 --air 104 --wind 2 --attack 60 --units us"
    result = calc(f"{line} --incident-irradiance 112.4")
    assert re.search(r"Rating +A +976\.", result.stdout)  # TB 601's example A
    assert "--air 104 is read in °F" in result.stderr


@pytest.mark.parametrize(
    ("size", "among", "not_among"),
    [
        ("795", {"Drake", "Tern", "Arbutus", "Drake/ACSS"}, "Hawk"),
        ("795 ACSR", {"Drake", "Condor"}, "Arbutus"),
        ("336.4kcmil", {"Linnet", "Merlin"}, "Ibis"),
        ("4/0", {"Penguin", "Oxlip"}, "Pigeon"),
        ("242 mm2", {"Hawk"}, "Dove"),
    ],
)
def test_conductors_are_found_by_size(size, among, not_among):
    rows = json.loads(CliRunner().invoke(app, ["conductors", size, "--json"]).stdout)
    assert {row["name"] for row in rows} & {*among, not_among} == among
