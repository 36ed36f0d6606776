"""The lines that are drawn in a map file."""

import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeAlias
from xml.etree.ElementTree import ParseError

import numpy as np
from defusedxml import DefusedXmlException, ElementTree

from spanwatch.base.array_types import Vertices
from spanwatch.base.errors import InputError
from spanwatch.base.text import USUAL_CODE_PAGE, decode, open_zip, parse_json
from spanwatch.grid.routes import features, gis, json_maps, positions, xml_maps
from spanwatch.grid.routes.features import Feature
from spanwatch.grid.routes.lines import RouteLine, with_unique_names

MAX_ROUTE_BYTES = 64 * 2**20
_OVERHEAD, _TOWERS = (None, "line", "minor_line"), (None, "tower", "pole", "portal", "terminal")
_Placed: TypeAlias = tuple[Feature, Callable[[Vertices], Vertices]]  # with its way to degrees


def read_map(path: Path, data: bytes, crs: str | None) -> list[RouteLine] | None:
    """None for a file of another kind. `crs` is for one that does not name its own."""
    if (placed := _features(path, data, crs)) is None:
        return None
    drawn = [(f, to) for f, to in placed if f.parts or f.fault]
    overhead = [f for f, _ in drawn if f.parts and f.about.get("power") in _OVERHEAD]
    numbers = {id(feature): number for number, feature in enumerate(overhead, 1)}
    stem, lines = path.name.partition(".")[0], []
    for position, (feature, to_degrees) in enumerate(drawn, 1):
        number = numbers.get(id(feature), 0)
        default = f"line-{number}" if number else f"feature-{position}"
        line = RouteLine(
            features.name_of(feature.about, stem if number and len(numbers) == 1 else default)
        )
        line.number, line.voltage_kv = number, features.voltage_of(feature.about)
        lines.append(_drawn(line, feature, to_degrees))
    if not overhead:
        lines += _through_points(placed, stem)
    if not lines:
        raise InputError(
            f"{path} has no overhead line in it: no line or track, and no row of points"
        )
    return with_unique_names(lines)


def _features(path: Path, data: bytes, crs: str | None) -> list[_Placed] | None:
    files = gis.files_beside(path, data) if gis.is_gis(data) else {}
    if archive := open_zip(data, path, MAX_ROUTE_BYTES):
        try:
            files = gis.files_within(archive)
            maps = [
                n for n in archive.namelist() if n.lower().endswith((".kml", ".geojson", ".gpx"))
            ]
            data, files = (archive.read(maps[0]), {}) if maps else (data, files)
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            raise InputError(f"{path} is a damaged or encrypted archive: {error}") from None
    if files:
        return [
            (feature, gis.to_degrees(own or crs, path))
            for layer, own, content in gis.layers_in(path, files)
            for feature in json_maps.features_in(content, layer)
        ]
    opening = data[:200].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1]
    if opening not in (b"{", b"<"):
        return None
    try:
        if opening == b"<":
            found, crs = list(xml_maps.features_in(_xml(path, data))), None
        else:
            content = parse_json(decode(data, path, USUAL_CODE_PAGE).encode())
            crs = json_maps.crs_of(content) or crs
            found = list(json_maps.features_in(content))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except DefusedXmlException:
        raise InputError(f"{path} declares XML entities, which are not allowed") from None
    except (ParseError, ValueError, TypeError, LookupError, AttributeError) as error:
        kind = "KML or GPX" if opening == b"<" else "GeoJSON"
        raise InputError(f"{path} is not valid {kind}: {error}") from None
    to_degrees = gis.to_degrees(crs, path)
    return [(feature, to_degrees) for feature in found]


def _xml(path: Path, data: bytes) -> Any:
    try:
        return ElementTree.fromstring(data.lstrip())
    except ParseError:  # an editor may have saved it in another encoding than it declares
        return ElementTree.fromstring(decode(data, path, USUAL_CODE_PAGE).lstrip())


def _drawn(
    line: RouteLine, feature: Feature, to_degrees: Callable[[Vertices], Vertices]
) -> RouteLine:
    line.parts, line.fault = _in_degrees(feature.parts, to_degrees)
    line.fault = (
        feature.fault or line.fault or "".join(map(positions.stray_point, line.parts[:]))[:200]
    )
    if feature.is_track and not line.fault:
        tracks = map(positions.thinned, line.parts)
        line.parts = [track[run] for track in tracks for run in positions.runs(track)]
        if len(line.parts) > len(feature.parts):
            line.doubts.append("its track has a gap of kilometres, across which no span is made")
    power = feature.about.get("power")
    if power == "cable" or features.is_underground(feature):
        line.unfit = "is underground"
    elif power not in _OVERHEAD or feature.about.get("line") in ("bay", "busbar"):
        line.unfit = f"is a {feature.about.get('line') or power}, and no line"
    elif not any((positions.lengths(part) >= positions.SHORTEST_M).any() for part in line.parts):
        line.unfit = "has no length"
    line.may_be_cable = features.may_be_underground(feature)
    return line


def _through_points(placed: list[_Placed], stem: str) -> Iterator[RouteLine]:
    """Towers make a line in their order, with those of their folder or of their line's name."""
    groups: dict[str, list[_Placed]] = {}
    for feature, to_degrees in placed:
        if feature.points and feature.about.get("power") in _TOWERS:
            groups.setdefault(features.line_of(feature), []).append((feature, to_degrees))
    if all(sum(len(f.points) for f, _ in members) == 1 for members in groups.values()):
        groups = {"": [member for members in groups.values() for member in members]}
    last_names = [label.rpartition("\n")[2] for label in groups]
    for number, (label, members) in enumerate(groups.items(), 1):
        points = [point for feature, _ in members for point in feature.points]
        if len(points) < 2 and len(groups) == 1:
            return
        own = last_names[number - 1]
        name = stem if len(groups) == 1 else own if last_names.count(own) == 1 else label
        line = RouteLine(features.safe_id(name) or f"line-{number}", number=number)
        line.voltage_kv = features.voltage_of(members[0][0].about)
        parts, line.fault = _in_degrees([points], members[0][1])
        if len(points) < 2:
            line.unfit = "has only one point"
        elif not line.fault and positions.is_shuffled(parts[0]):
            line.fault = (
                "has points that are not in order along one line. Sort them, and give each line its"
                " own folder or an attribute `line`"
            )
        elif not line.fault:
            names = [
                features.name_of(f.about, f"point {n}")
                for n, (f, _) in enumerate(members, 1)
                for _ in f.points
            ]
            line.doubts += positions.doubts_of_towers(parts[0], names)
            line.parts = [parts[0][run] for run in positions.runs(parts[0])]
            line.fault = "".join(map(positions.stray_point, line.parts))[:200]
        yield line


def _in_degrees(
    parts: list[Any], to_degrees: Callable[[Vertices], Vertices]
) -> tuple[list[Vertices], str]:
    """The parts, or else why they are no positions."""
    try:
        rows = ([(v[0], v[1], v[2] if len(v) > 2 else np.nan) for v in part] for part in parts)
        found = [to_degrees(np.array(part, float)) for part in rows]
    except (ValueError, TypeError, LookupError, OverflowError) as error:
        return [], f"has a position that is not valid ({error})"
    for part in found:
        if fault := positions.fault_in_degrees(part[:, 1], part[:, 0], "longitude comes first"):
            return [], fault
    return found, ""
