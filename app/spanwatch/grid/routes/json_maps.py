"""The features of GeoJSON, and of the JSON that OpenStreetMap's Overpass service gives."""

from collections.abc import Iterator
from typing import Any

from spanwatch.base.errors import InputError
from spanwatch.grid.routes.features import Feature


def crs_of(content: dict[str, Any]) -> str | None:
    name = ((content.get("crs") or {}).get("properties") or {}).get("name")
    return None if name is None else str(name)


def features_in(content: dict[str, Any], group: str = "") -> Iterator[Feature]:
    if "elements" in content:
        yield from _overpass(content["elements"])
        return
    for feature in content.get("features", [content]):
        try:
            yield _feature(feature, group)
        except (TypeError, LookupError, AttributeError) as error:
            about = feature.get("properties") if isinstance(feature, dict) else None
            known = {k.lower(): v for k, v in about.items()} if isinstance(about, dict) else {}
            yield Feature(known, [], [], group, fault=f"is not valid GeoJSON ({error!r})")


def _feature(feature: dict[str, Any], group: str) -> Feature:
    given = feature.get("properties") or feature.get("attributes") or {}
    tags = given["tags"] if isinstance(given.get("tags"), dict) else {}
    about = {key.lower(): value for key, value in (given | tags).items()}
    shapes, parts, points = [feature.get("geometry", feature) or {}], [], []
    for shape in shapes:
        shapes += shape.get("geometries", [])
        parts += shape.get("paths", [])  # as ArcGIS servers write a line
        if shape.get("type") == "Point":
            points.append(shape["coordinates"])
        elif shape.get("type") == "MultiPoint":
            points += shape["coordinates"]
        elif shape.get("type") == "LineString":
            parts.append(shape["coordinates"])
        elif shape.get("type") == "MultiLineString":
            parts += shape["coordinates"]
    return Feature(about, [part for part in parts if part], points, group)


def _overpass(elements: list[dict[str, Any]]) -> Iterator[Feature]:
    """A way has its own geometry after `out geom`, and else the ids of nodes that are beside it."""
    nodes = {each["id"]: each for each in elements if each.get("type") == "node" and "lat" in each}
    ways = [each for each in elements if each.get("type") == "way"]
    # A way that is output twice, as by `out body; >; out skel`, has its tags only once.
    ways = list({way["id"]: way for way in sorted(ways, key=lambda way: "tags" in way)}.values())
    relations = [each for each in elements if each.get("type") == "relation"]
    if not ways and not relations:
        raise InputError("it has nodes and no ways; ask Overpass for way[power=line], `out geom`")
    listed = {way["id"] for way in ways}
    for element in [*ways, *relations]:
        about = {key.lower(): value for key, value in element.get("tags", {}).items()}
        about["@id"] = f"{element['type']}-{element['id']}"
        if element["type"] == "way":
            paths = [element.get("geometry") or [*map(nodes.get, element.get("nodes", [None]))]]
        else:
            members = [m for m in element.get("members", []) if m.get("ref") not in listed]
            lines = [m for m in members if m.get("role", "") in ("", "line", "section", "trunk")]
            paths = [member["geometry"] for member in lines if "geometry" in member]
            about.pop("power", None)
        if all(map(all, paths)):
            yield Feature(about, [[(p["lon"], p["lat"]) for p in path] for path in paths], [])
        else:
            fault = "lacks the positions of some nodes; end the Overpass query with `out geom;`"
            yield Feature(about, [], [], fault=fault)
