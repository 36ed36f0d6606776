"""Route files of every kind, through `init` and then loaded."""

import json
import struct
import sys
import zipfile

import numpy as np
import pyogrio.raw
import pytest
from typer.testing import CliRunner

from spanwatch.base.errors import InputError
from spanwatch.cli.main import app
from spanwatch.grid.load import load_network
from spanwatch.grid.oversights import doubts_of_input
from spanwatch.grid.routes.features import voltage_of
from tests import grids

# Each is three spans of 313 m towards the east. They are 22 km apart.
ALDER, BIRCH = ([(4.1 + 0.004 * n, north) for n in range(4)] for north in (45.2, 45.4))
# On the central meridian of UTM zone 31, 45° N is 0.9996 of the meridian's 4,984,944.4 m.
UTM = [(500_000, 4_982_950.4 + 350 * n) for n in range(3)]


@pytest.fixture
def init(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def init(content, *flags, name="route"):
        if content is not None:
            (tmp_path / name).write_bytes(
                content if isinstance(content, bytes) else content.encode()
            )
        (tmp_path / "grid.yaml").unlink(missing_ok=True)
        result = CliRunner().invoke(app, ["init", "--route", name, *flags], catch_exceptions=False)
        return load_network(tmp_path / "grid.yaml"), result.output

    return init


def sizes(network):
    return {line.id: len(line.all_spans) for line in network.grid.lines}


def collection(*features, kind="LineString"):
    features = [
        {"properties": about, "geometry": {"type": kind, "coordinates": path}}
        for about, path in features
    ]
    return json.dumps({"features": features})


def each(pattern, points):
    return "".join(pattern.format(*point, n) for n, point in enumerate(points))


def kml(body):
    return f'<kml xmlns="k" xmlns:gx="g"><Document>{body}</Document></kml>'


def both(pattern, point):
    named = (("Alder", ALDER), ("Birch", BIRCH))
    return "".join(pattern.format(name, each(point.replace("NAME", name), p)) for name, p in named)


def overpass(with_geometry):
    nodes = [
        {"type": "node", "id": n, "lon": x, "lat": y} for n, (x, y) in enumerate(ALDER + BIRCH)
    ]
    ways = [
        {"type": "way", "id": n, "tags": {"power": "line", "name": name}}
        | ({"geometry": nodes[n : n + 4]} if with_geometry else {"nodes": [*range(n, n + 4)]})
        for n, name in ((0, "Alder"), (4, "Birch"))
    ]
    return json.dumps({"elements": ways + nodes * (not with_geometry)})


MARK = "<Placemark><Point><coordinates>{},{}</coordinates></Point></Placemark>"
TWO_LINES = [
    "<gpx>" + both("<rte><name>{}</name>{}</rte>", '<rtept lon="{}" lat="{}"/>') + "</gpx>",
    "<gpx>"
    + both("<trk><name>{}</name><trkseg>{}</trkseg></trk>", '<trkpt lon="{}" lat="{}"/>')
    + "</gpx>",
    kml(
        both(
            "<Placemark><name>{}</name><gx:Track>{}</gx:Track></Placemark>",
            "<gx:coord>{} {} 0</gx:coord>",
        )
    ),
    kml(both("<Folder><name>{}</name>{}</Folder>", MARK)),
    overpass(True),
    overpass(False),
    collection(
        *(
            ({"Line": n}, p)
            for pair in zip(ALDER, BIRCH, strict=True)
            for n, p in zip(("Alder", "Birch"), pair, strict=True)
        ),
        kind="Point",
    ),
    "Line,Lon,Lat,Structure\n" + both("{1}", "NAME,{},{},7/{}\n"),
    "Circuit;Long;Lat;Tower\n" + both("{}{}", ";{};{};{}\n").replace(".", ","),
    "Line,X,Y,Seq\n" + "".join(reversed(both("{1}", "NAME,{},{},{}\n").splitlines(True))),
]


@pytest.mark.parametrize("form", range(len(TWO_LINES)))
def test_separate_lines_stay_separate(init, form):
    network, output = init(TWO_LINES[form])
    assert sizes(network) == {"Alder": 3, "Birch": 3}
    assert network.spans.azimuth == pytest.approx(90, abs=0.01)
    assert "warning" not in output


@pytest.mark.parametrize(
    "content",
    ["Lon,Lat,Tower\n" + each("{},{},T{}\n", ALDER + BIRCH), kml(each(MARK, ALDER + BIRCH))],
)
def test_no_span_is_made_across_a_jump(init, content):
    network, output = init(content)
    assert network.span_count == 6
    assert "is 22.3 km, which is too far for a span" in output


def test_a_fjord_crossing_is_kept_and_questioned(init):
    network, output = init("Lon,Lat,Tower\n" + each("{},{},T{}\n", [*ALDER, (4.16, 45.2)]))
    assert network.span_count == 4
    assert "T3-T4 is 3.8 km, which is long" in output


def test_points_in_no_order_make_no_line(init):
    points = np.random.default_rng(0).permutation([(4.1 + 0.004 * n, 45.2) for n in range(40)])
    with pytest.raises(InputError, match="not in order"):
        init(kml(each(MARK, points)))


def test_a_walked_track_gives_spans_and_not_footsteps(init):
    wander = np.random.default_rng(0).normal(0, 2e-5, 200)  # 2 m, in steps of 5
    points = [(4.1 + 6.4e-5 * n, 45.2 + aside) for n, aside in enumerate(wander)]
    track = each('<trkpt lon="{}" lat="{}"/>', points)
    network, _ = init(f"<gpx><trk><trkseg>{track}</trkseg></trk></gpx>")
    assert 8 <= network.span_count <= 10
    assert network.spans.azimuth == pytest.approx(90, abs=5)


@pytest.mark.parametrize(
    ("about", "path", "cause"),
    [
        ({"TYPE": "AC; UNDERGROUND"}, BIRCH, "is underground"),
        ({"power": "cable"}, BIRCH, "is underground"),
        ({"location": "underwater"}, BIRCH, "is underground"),
        ({"underground": "yes"}, BIRCH, "is underground"),
        ({}, [BIRCH[0]] * 2, "has no length"),
        ({}, [BIRCH[0]], "has no length"),
        ({}, [*BIRCH, (0, 0)], "jumps 5,"),
        ({}, [(4, "x"), (4, 45)], "has a position that is not valid"),
        ({}, UTM, "has latitude"),
    ],
)
def test_one_bad_feature_is_named_and_left_out(init, about, path, cause):
    good = {"name": "Alder", "underground": "no", "cables": 3}, ALDER
    network, output = init(collection(({"name": "Birch"} | about, path), good))
    assert sizes(network) == {"Alder": 3}
    assert f"left out: Birch {cause}" in output


def test_one_bad_row_costs_only_its_line(init):
    network, output = init(TWO_LINES[7].replace("45.4,7/1", "?,7/1"))
    assert sizes(network) == {"Alder": 3}
    assert "Birch has a bad row, number 7: latitude is '?'" in output


def test_a_line_that_is_called_a_cable_gains_nothing(init):
    network, output = init(collection(({"name": "A-B Cable"}, ALDER), ({"name": "C"}, BIRCH)))
    assert [line.cap and line.cap.times_static for line in network.grid.lines] == [1, None]
    assert "A-B Cable may be underground" in output


@pytest.mark.parametrize(
    ("given", "kilovolts"),
    [
        *((code, None) for code in (-999999.0, -1, 0, 999, 9999, "99999", "unknown")),
        *((text, 110) for text in ("110000;220000", "220/110 kV", "110-220", "110,000", "2x110")),
        ("13,8 kV", 13.8),
    ],
)
def test_a_code_is_no_voltage(given, kilovolts):
    assert voltage_of({"voltage": given}) == kilovolts


def test_each_guess_is_stated_once_and_holds_for_every_line(init, tmp_path):
    init(collection(*(({"kv": 66 + n}, ALDER) for n in range(30)), ({"kv": -9}, BIRCH)))
    text = (tmp_path / "grid.yaml").read_text()
    assert (text.count("# CHECK"), text.count("voltage_kv: 66 # CHECK")) == (7, 1)
    text = text.replace("Hawk", "Drake").replace(
        'id: "line-2"', 'id: "line-2"\n    conductor: Ibis'
    )
    (tmp_path / "grid.yaml").write_text(text)
    lines = load_network(tmp_path / "grid.yaml").grid.lines
    assert [line.conductor for line in lines] == ["Drake", "Ibis", *["Drake"] * 29]


def test_a_grid_that_names_an_underground_feature_by_its_number_still_loads(tmp_path):
    features = (
        ({"power": "cable"}, ALDER),
        ({}, ALDER),
        ({"type": "underground", "line": "B"}, BIRCH),
    )
    (tmp_path / "r").write_text(collection(*features))
    line = grids.line(spans=[], route={"file": "r", "feature": "line-2"})
    (tmp_path / "g.yaml").write_text(grids.grid_text(line))
    network = load_network(tmp_path / "g.yaml")
    assert network.spans.latitude == pytest.approx(45.4)
    assert "is underground, but is rated as an overhead line" in next(doubts_of_input(network))


def write_layer(path, crs="EPSG:32631", points=UTM):
    line = struct.pack(f"<BII{2 * len(points)}d", 1, 2, len(points), *np.ravel(points))
    values = [np.array(["Ærø"], object), np.array([132])]
    geometry = np.array([line], object)
    pyogrio.raw.write(
        path, geometry, values, ["NAME", "VOLTAGE"], crs=crs, geometry_type="LineString"
    )


def assert_is_the_utm_line(network):
    assert network.spans.longitude == pytest.approx([3, 3], abs=1e-6)
    assert network.spans.latitude[0] == pytest.approx(45 + 175 / 0.9996 / 111_132, abs=2e-6)


@pytest.mark.parametrize("name", ["r.shp", "r.gpkg", "r.zip", "r.geojson"])
def test_projected_gis_files(init, tmp_path, name):
    write_layer(tmp_path / name.replace("zip", "shp"))
    with zipfile.ZipFile(tmp_path / "r.zip", "w") as archive:
        for path in tmp_path.glob("r.[!z]*"):
            archive.write(path, f"export/{path.name}")
    network, _ = init(None, name=name)
    assert [(line.id, line.voltage_kv) for line in network.grid.lines] == [("Ærø", 132)]
    assert_is_the_utm_line(network)


@pytest.mark.parametrize("content", [None, "Easting,Northing\n" + each("{},{}\n", UTM)])
def test_a_projection_that_is_not_stated_is_asked_for(init, tmp_path, content):
    write_layer(tmp_path / "r.shp")
    for ending in ("prj", "shx"):
        (tmp_path / f"r.{ending}").unlink()
    name = "r.csv" if content else "r.shp"
    with pytest.raises(InputError, match=r"look projected.*--crs"):
        init(content, name=name)
    assert_is_the_utm_line(init(content, "--crs", "EPSG:32631", name=name)[0])


def test_without_the_extra_the_message_names_it(init, tmp_path, monkeypatch):
    write_layer(tmp_path / "r.shp")
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match=r"is a shapefile, which needs the gis extra"):
        init(None, name="r.shp")
