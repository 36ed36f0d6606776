import io
import json
import zipfile

import numpy as np
import pytest

from spanwatch.base.errors import InputError
from spanwatch.grid.load import load_network, parse_network
from spanwatch.grid.oversights import doubts
from tests import grids
from tests.resources import read_csv, shared, spanwatch

# A hundredth of a degree north, which is 1,112 m, and then 312 m east.
PATH = [[12.52, 55.79], [12.52, 55.8], [12.52, 55.8], [12.525, 55.8]]
KML = """<?xml version="1.0" encoding="UTF-8"?><kml xmlns="http://www.opengis.net/kml/2.2"><Folder>
<Placemark><Point><coordinates>1,2</coordinates></Point></Placemark><Placemark><name>A</name>
<LineString><coordinates>12.52,55.79,0 12.52, 55.8,0\n12.525,55.8,0</coordinates></LineString>
</Placemark></Folder></kml>"""
TOWERS = "Tower,Latitude,Longitude,Elevation (ft),wind_factor\n"
TOWERS += "001,55.79,12.52,100,0.5\nno,55.793,12.52,200,\n"


def geojson(*geometries, **more):
    features = [{"type": "Feature", "properties": None, "geometry": shape} for shape in geometries]
    return json.dumps({"type": "FeatureCollection", "features": features} | more)


def line_string(path):
    return geojson({"type": "LineString", "coordinates": path})


def zipped(text):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr("doc.kml", text)
    return data.getvalue()


@pytest.fixture
def load(tmp_path):
    def load(content):
        (tmp_path / "route").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        (tmp_path / "grid.yaml").write_text(grids.grid_text(grids.line(spans=[], route="route")))
        return load_network(tmp_path / "grid.yaml")

    return load


@pytest.mark.parametrize(
    "content",
    [
        line_string(PATH),
        geojson(None, {"type": "MultiLineString", "coordinates": [PATH[:2], PATH[2:]]}).encode(
            "utf-16"
        ),
        geojson(*({"type": "Point", "coordinates": point} for point in PATH)),
        KML,
        zipped(KML),
    ],
    ids=range(5),
)
def test_a_drawn_line_is_split_into_spans_of_a_usual_length(load, content):
    network = load(content)
    assert network.spans.azimuth % 360 == pytest.approx([0, 0, 0, 90], abs=0.01)
    assert network.spans.latitude == pytest.approx([55.79167, 55.795, 55.79833, 55.8], abs=1e-5)
    assert parse_network(network.grid.as_json().decode(), "kept").version == network.version


@pytest.mark.parametrize(
    "content",
    [
        TOWERS,
        (
            "Line 7\n\n" + TOWERS.upper().replace("NO,", "no,").replace(",", ";").replace(".", ",")
        ).encode("utf-16"),
        TOWERS.replace("55.79,", "55°47'24\"N,").replace("12.52", "E 12.52"),
    ],
    ids=range(3),
)
def test_forms_of_a_tower_table(load, content):
    network = load(content)
    assert network.span_ids == ["001-no"]
    found = [
        network.spans.latitude,
        network.spans.elevation,
        network.spans.wind_factor,
        network.spans.slope,
    ]
    assert np.ravel(found) == pytest.approx(
        [55.7915, 45.72, 0.5, np.degrees(np.arctan(30.48 / 333.6))], abs=1e-3
    )


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (line_string([[1570000, 5180000], [1570300, 5180000]]), "look projected"),
        (line_string([[-42.4, 171.2], [-42.5, 171.2]]), "look swapped"),
        (geojson(crs={"properties": {"name": "EPSG:99"}}), "no coordinate system"),
        (line_string([[12, 55], [0, 0]]), "stray point"),
        ('{"a":' * 50 + "1" + "}" * 50, "nested more than"),
        ('<!DOCTYPE k [<!ENTITY a "aa">]><kml>&a;</kml>', "XML entities"),
        ("id,easting,northing\n1,2000,3000", "look projected"),
        ("id,lat,lon\n1,171.2,-42.4", "route:2: .* look swapped"),
        (TOWERS.replace("55.793", "n.a."), "route:3: latitude is 'n.a.'"),
    ],
    ids=range(9),
)
def test_a_bad_route_is_refused_with_its_cause(load, content, cause):
    with pytest.raises(InputError, match=rf"grid.yaml:\d+: lines\[0\].route: .*{cause}"):
        load(content)


def test_check_doubts_a_line_out_of_reach_and_one_without_a_limit(load):
    far, unlimited = doubts(load(line_string([point[::-1] for point in PATH])))
    assert "no station within 25 km" in far and "look swapped" in far
    assert "neither `equipment` nor a `cap`" in unlimited
    assert list(doubts(grids.network(grids.line(cap={"times_static": 1.5})))) == []


def test_every_transpower_line_loads_and_is_rated(tmp_path):
    route = shared("data/grid/transpower_lines.geojson")
    assert "228 lines" in spanwatch("init", "--route", route, cwd=tmp_path).stdout
    (tmp_path / "w.csv").write_text("time,Temp (C),Wind (km/h),Dir (deg)\n2026-07-15 12:00,9,20,90")
    spanwatch(
        "replay",
        "--grid",
        "grid.yaml",
        "--weather",
        "station-1=w.csv",
        "--out",
        "o.csv",
        cwd=tmp_path,
    )
    rows = read_csv(tmp_path / "o.csv")
    assert len({row["line"] for row in rows if 400 < float(row["continuous_a"]) < 2000}) == 228
    assert {row["basis"] for row in rows} == {"dynamic", "static"}
