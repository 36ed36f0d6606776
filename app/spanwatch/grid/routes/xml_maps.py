"""The features of KML and GPX."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from spanwatch.grid.routes.features import Feature


def features_in(root: Element) -> Iterator[Feature]:
    return _gpx(root) if root.tag.endswith("gpx") else _kml(root)


def _kml(root: Element) -> Iterator[Feature]:
    parents = {child: parent for parent in root.iter() for child in parent}
    for mark in root.iterfind(".//{*}Placemark"):
        about = {"name": mark.findtext("{*}name")}
        for item in [*mark.iterfind(".//{*}Data"), *mark.iterfind(".//{*}SimpleData")]:
            about.setdefault(item.get("name", "").lower(), item.findtext("{*}value") or item.text)
        parts = [_tuples(shape) for shape in mark.iterfind(".//{*}LineString")]
        tracks = [_track(shape) for shape in mark.iterfind(".//{*}Track")]
        points = [p for shape in mark.iterfind(".//{*}Point") for p in _tuples(shape)]
        folders: list[str] = []
        element = mark
        while element in parents and len(folders) < 3:
            element = parents[element]
            if element.tag.endswith("Folder"):
                # Two folders with no name are still two.
                folders.append(element.findtext("{*}name") or f"folder-{_place(element, parents)}")
        found = [part for part in parts + tracks if part]
        yield Feature(about, found, points, "\n".join(reversed(folders)), bool(tracks))


def _place(element: Element, parents: dict[Element, Element]) -> int:
    return list(parents.get(element, [element])).index(element) + 1


def _size(shape: Element) -> int:
    # Any other altitude is ignored by viewers, or is above the ground and not the sea.
    return 3 if shape.findtext("{*}altitudeMode") == "absolute" else 2


def _tuples(shape: Element) -> list[list[str]]:
    text = ",".join(piece.strip() for piece in (shape.findtext("{*}coordinates") or "").split(","))
    size = _size(shape)
    return [vertex.split(",")[:size] for vertex in text.split()]


def _track(shape: Element) -> list[list[str]]:
    size = _size(shape)
    return [point.text.split()[:size] for point in shape.iterfind("{*}coord") if point.text]


def _gpx(root: Element) -> Iterator[Feature]:
    def about(element: Element) -> dict[str, str | None]:
        return {key: element.findtext("{*}" + key) for key in ("name", "type")}

    def position(point: Element) -> list[str | None]:
        return [point.get("lon"), point.get("lat"), point.findtext("{*}ele") or "nan"]

    for route in root.iterfind("{*}rte"):
        points = [*map(position, route.iterfind("{*}rtept"))]
        yield Feature(about(route), [points] if points else [], [])
    for track in root.iterfind("{*}trk"):
        parts = [[*map(position, s.iterfind("{*}trkpt"))] for s in track.iterfind("{*}trkseg")]
        yield Feature(about(track), [part for part in parts if part], [], is_track=True)
    for point in root.iterfind("{*}wpt"):
        yield Feature(about(point), [], [position(point)])
