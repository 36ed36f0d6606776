import re

import pytest

from spanwatch.base.errors import InputError
from spanwatch.grid.load import load_network, parse_network
from tests import grids
from tests.resources import ROOT, shared

STARTER = (ROOT / "config/starter-grid.yaml").read_text()


def test_the_design_s_example_loads():
    text = re.search(r"```yaml\n(.*?)```", shared("design.md").read_text(), re.DOTALL)[1]
    assert parse_network(text, "grid.yaml").static.monthly_a[0, 0] == pytest.approx(863, abs=1)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "max_temperature_c",
            "max_temprature_c",
            "lines[0].max_temprature_c: unknown key; did you mean 'max_temperature_c'?",
        ),
        (
            "wind_speed_ms",
            "wind_speed",
            "static.wind_speed: unknown key; did you mean 'wind_speed_ms'?",
        ),
        (
            "wind_factor",
            "windfactor",
            "spans[1].windfactor: unknown key; did you mean 'wind_factor'?",
        ),
        (
            "conductor: my-drake",
            "conductor: mydrake",
            "unknown conductor 'mydrake'; did you mean 'my-drake'",
        ),
        (
            "azimuth_deg: 90",
            "azimuth_deg: 90, station: hil",
            "unknown station 'hil'; did you mean 'hill'?",
        ),
        (", azimuth_deg: 90", "", "spans[0].azimuth_deg: this key is required"),
        ("voltage_kv: 132", "voltage_kv: high", "voltage_kv: should be a valid number"),
        ("voltage_kv: 132", "voltage_kv: nan", "voltage_kv: should be a finite number"),
        ("Europe/Copenhagen", "Europe/Kopenhagen", "did you mean 'Europe/Copenhagen'"),
        ("id: s2", "id: s1", "'s1' is used twice"),
        ("id: north-1", "id: north/1", "cannot be dots alone, hold / + #"),
        (
            "emergency_temperature_c: 100",
            "emergency_temperature_c: 70",
            "is below max_temperature_c",
        ),
        ("emergency_temperature_c: 100", "bundle: 2", "'bundle' is given twice"),
        ("25: 0.07283, 75: 0.08688", "25: 0.0222, 75: 0.0263", "ohms per kilometre"),
        ("25: 0.07283, 75: 0.08688", "75: 0.07283, 25: 0.08688", "must rise with temperature"),
        ("aluminium: 1.116", "aluminium: 11.16", "kg per metre"),
        ("aluminium: 1.116", "aluminum: 1.116", "should be 'aluminium'"),
        ("static: {", "static: {monsoon: {}} #", "needs `months`"),
        ("static: {", "static: {summer: {}, hot: {months: [7]}} #", "month 7 is also in summer"),
        ("35, wind_speed_ms: 0.6", "60, wind_speed_ms: 0", "air and sun alone pass"),
        ("    bundle", "\tbundle", "indent with spaces"),
    ],
)
def test_an_error_names_the_line_the_key_and_a_way_out(old, new, message):
    text = STARTER.replace(old, new).replace("absorptivity: 0.8", "absorptivity: 1")
    with pytest.raises(InputError) as error:
        parse_network(text, "grid.yaml")
    line = STARTER[: STARTER.index(old)].count("\n") + 1
    assert str(error.value).startswith(f"grid.yaml:{line}: ")
    assert message in str(error.value)


@pytest.mark.parametrize("name", ["001", "no", "1e3", "12:30", "2026-07-15", "Øst 1"])
def test_an_id_stays_text(name):
    assert list(parse_network(STARTER.replace("north-1", name), "").line_index) == [name]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_encodings_and_line_ends(tmp_path, encoding):
    (tmp_path / "g.yaml").write_bytes(STARTER.replace("\n", "\r\n").encode(encoding))
    assert load_network(tmp_path / "g.yaml").version == parse_network(STARTER, "").version


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "a0: &a0 [x, x]\n"
            + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60)),
            "aliases expand",
        ),
        ("[" * 100_000, "nested more than|not valid YAML"),
        ("# nothing\n", "is empty"),
    ],
    ids=["aliases", "nesting", "empty"],
)
def test_files_that_are_no_grid(text, message):
    with pytest.raises(InputError, match=message):
        parse_network(text, "grid.yaml")


def spans_between(*towers):
    keys = ("latitude", "longitude", "elevation_m")
    towers = [{"id": f"t{n}"} | dict(zip(keys, t, strict=False)) for n, t in enumerate(towers)]
    return grids.network(grids.line(towers=towers)).grid.lines[0].all_spans


def test_towers_give_bearing_slope_and_midpoint():
    # At 60° a degree of longitude is half of one of latitude, which is 111.195 km.
    north, north_east = spans_between((59.996, 10, 100), (60, 10, 150), (60.002, 10.004, 150))
    assert (north.id, north.latitude, north.elevation_m) == ("t0-t1", pytest.approx(59.998), 125)
    assert (north.azimuth_deg + 1) % 360 == pytest.approx(1)
    assert north.slope_deg == pytest.approx(6.414, abs=0.001)
    assert north_east.azimuth_deg == pytest.approx(45, abs=0.01)


def test_a_span_across_the_date_line_lies_on_it():
    (span,) = spans_between((-16.8, 179.999), (-16.8, -179.999))
    assert (abs(span.longitude), span.azimuth_deg) == pytest.approx((180, 90))


def test_two_towers_in_one_place_are_refused():
    with pytest.raises(InputError, match=r"towers\[1\]: is 0 m from 't0'"):
        spans_between((55, 12), (55, 12))


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.encode("cp1252"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace(": ", ":\u00a0").replace("\n  ", "\n\u00a0\u00a0").encode(),
        lambda text: re.sub(r"(?m)^(  )+", lambda m: "\t" * (len(m[0]) // 2), text).encode(),
        lambda text: re.sub(r"(?<=\d)\.(?!\d{3}\b)(?=\d)", ",", text).encode(),
        lambda text: re.sub(
            r"\b(lines|id|latitude|voltage_kv):", lambda m: m[0].upper(), text
        ).encode(),
    ],
    ids=["code page", "UTF-16", "no-break spaces", "tabs", "decimal commas", "capitals"],
)
def test_a_grid_reads_the_same_however_it_is_saved(tmp_path, saved):
    (tmp_path / "grid.yaml").write_bytes(saved(STARTER))
    network = load_network(tmp_path / "grid.yaml")
    assert (network.grid, network.doubts_of_files) == (parse_network(STARTER, "g").grid, [])


def test_a_comma_that_may_part_thousands_is_refused_and_an_id_in_a_code_page_is_shown(tmp_path):
    with pytest.raises(InputError, match="'2,000' has two readings"):
        parse_network(STARTER.replace("2000", "2,000"), "g")
    (tmp_path / "grid.yaml").write_bytes(STARTER.replace("north-1", "Ærø").encode("cp1252"))
    assert "If 'Ærø' is misspelt" in load_network(tmp_path / "grid.yaml").doubts_of_files[0]
