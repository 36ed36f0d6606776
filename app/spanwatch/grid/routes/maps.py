"""The lines drawn in a GeoJSON, KML or KMZ file."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException, ElementTree

from spanwatch.base.array_types import Degrees, Vertices
from spanwatch.base.errors import InputError
from spanwatch.base.text import decode, open_zip, parse_json, read_bytes

MAX_ROUTE_BYTES = 64 * 2**20
_NAME_KEYS = ("line_name", "name", "ref", "circuit", "id", "@id")
_OVERHEAD = (None, "line", "minor_line")
_DEGREES = re.compile(r"CRS84|\b(4326|4979|4258|4269|4167|4283|7844)\b")
_EXPORT_AGAIN = "export it as WGS 84 (EPSG:4326), in degrees"


class Drawn(NamedTuple):
    name: str  # unique in its file
    voltage_kv: float | None
    parts: list[Vertices]  # rows of longitude, latitude and elevation, which may be NaN


def read_drawn(path: Path) -> list[Drawn] | None:
    """None for a file of another kind. One with points alone is a line through them in order."""
    data = read_bytes(path, MAX_ROUTE_BYTES)
    if archive := open_zip(data, path, MAX_ROUTE_BYTES):
        if (
            member := next((n for n in archive.namelist() if n.lower().endswith(".kml")), None)
        ) is None:
            return None
        try:
            with archive.open(member) as file:
                data = file.read(MAX_ROUTE_BYTES)
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            raise InputError(f"{path} is a damaged or encrypted archive: {error}") from None
    opening = data[:200].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1]
    if opening not in (b"{", b"<"):
        return None
    try:
        features = list(_kml(data) if opening == b"<" else _geojson(path, data))
        lines = [
            (about, [_vertices(part) for part in parts]) for about, parts, _ in features if parts
        ]
        if not lines and len(points := [p for *_, points in features for p in points]) > 1:
            lines = [({}, [_vertices(points)])]
    except InputError:
        raise
    except DefusedXmlException:
        raise InputError(f"{path} declares XML entities, which are not allowed") from None
    except (ParseError, ValueError, TypeError, LookupError, AttributeError, OverflowError) as error:
        raise InputError(
            f"{path} is not valid {'KML' if opening == b'<' else 'GeoJSON'}: {error}"
        ) from None
    if not lines:
        raise InputError(f"{path} has no overhead line in it: no LineString, and no row of points")
    found: dict[str, Drawn] = {}
    for position, (about, parts) in enumerate(lines, 1):
        name = stem = _name(
            about, path.name.partition(".")[0] if len(lines) == 1 else f"line-{position}"
        )
        repeat = 1
        while name in found:
            name = f"{stem} ({(repeat := repeat + 1)})"
        for part in parts:
            check_degrees(part[:, 1], part[:, 0], f"{path}: {name}", "longitude comes first")
        found[name] = Drawn(name, _voltage(about), parts)
    return list(found.values())


def check_degrees(latitude: Degrees, longitude: Degrees, where: str, order: str) -> None:
    worst = int(np.argmax(np.nan_to_num(np.abs(latitude) + np.abs(longitude) / 2, nan=np.inf)))
    place = f"{where} has latitude {latitude[worst]:.10g} and longitude {longitude[worst]:.10g}"
    if not np.isfinite([latitude, longitude]).all():
        raise InputError(f"{place}, which is no position")
    if not (np.abs([latitude, longitude]) <= 180).all():
        raise InputError(f"{place}, which are not degrees but look projected; {_EXPORT_AGAIN}")
    if (np.abs(latitude) > 90).any():
        raise InputError(f"{place}, which look swapped; {order}")


def _geojson(path: Path, data: bytes) -> Iterator[tuple[dict[str, Any], list[Any], list[Any]]]:
    """Each feature's properties, lines and points."""
    content = parse_json(decode(data, path).encode())
    crs = str(((content.get("crs") or {}).get("properties") or {}).get("name", "CRS84"))
    if not _DEGREES.search(crs):
        raise InputError(f"{path} is projected, in {crs[:80]}; {_EXPORT_AGAIN}")
    for feature in content.get("features", [content]):
        given = feature.get("properties") or {}
        about = {key.lower(): value for key, value in (given | (given.get("tags") or {})).items()}
        shapes, parts, points = [feature.get("geometry", feature) or {}], [], []
        for shape in shapes:
            shapes += shape.get("geometries", [])
            if shape.get("type") == "Point":
                points.append(shape["coordinates"])
            elif shape.get("type") == "LineString":
                parts.append(shape["coordinates"])
            elif shape.get("type") == "MultiLineString":
                parts += shape["coordinates"]
        yield about, [part for part in parts if part and about.get("power") in _OVERHEAD], points


def _kml(data: bytes) -> Iterator[tuple[dict[str, Any], list[Any], list[Any]]]:
    for mark in ElementTree.fromstring(data.lstrip()).iterfind(".//{*}Placemark"):
        about = {"name": mark.findtext("{*}name")}
        for item in [*mark.iterfind(".//{*}Data"), *mark.iterfind(".//{*}SimpleData")]:
            about.setdefault(item.get("name", "").lower(), item.findtext("{*}value") or item.text)
        parts = [_tuples(shape) for shape in mark.iterfind(".//{*}LineString")]
        points = [p for shape in mark.iterfind(".//{*}Point") for p in _tuples(shape)]
        yield about, [part for part in parts if part], points


def _tuples(shape: Element) -> list[list[str]]:
    # Any other altitude is ignored by viewers, or is above the ground and not the sea.
    size = 3 if shape.findtext("{*}altitudeMode") == "absolute" else 2
    text = ",".join(piece.strip() for piece in (shape.findtext("{*}coordinates") or "").split(","))
    return [vertex.split(",")[:size] for vertex in text.split()]


def _vertices(part: list[Any]) -> Vertices:
    return np.array([(v[0], v[1], v[2] if len(v) > 2 else np.nan) for v in part], float)


def _name(about: dict[str, Any], default: str) -> str:
    """Fit to be an id."""
    given = str(next((about[key] for key in _NAME_KEYS if about.get(key)), default))
    safe = "".join(
        c if c.isprintable() and c not in "/+#" else "-" for c in " ".join(given.split())
    )
    return safe[:90].strip(" .") or "line"


def _voltage(about: dict[str, Any]) -> float | None:
    """OpenStreetMap gives volts, and may list several circuits'. The lowest overstates no MVA."""
    text = str(about.get("voltage_kv") or about.get("kv") or about.get("voltage") or "")
    figures = [v / 1000 if v >= 1500 else v for v in map(float, re.findall(r"\d+\.?\d*", text))]
    return min((kv for kv in figures if 0 < kv <= 1500), default=None)
