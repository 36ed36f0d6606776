"""Shapefiles, GeoPackages and projected coordinates, which need the `gis` extra."""

import json
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from functools import cache
from importlib import import_module
from io import BytesIO
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from spanwatch.base.array_types import Vertices
from spanwatch.base.errors import InputError
from spanwatch.base.text import read_bytes

_SHAPEFILE, _GEOPACKAGE = b"\0\0\x27\x0a", b"SQLite format 3\0"
_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg", ".gpkg")
# These are within two metres of WGS 84.
_DEGREES = re.compile(r"CRS84|\b(4326|4979|4258|4269|4167|4283|7844)\b")


def is_gis(data: bytes) -> bool:
    return data.startswith((_SHAPEFILE, _GEOPACKAGE))


def files_beside(path: Path, data: bytes) -> dict[str, bytes]:
    """A shapefile's attributes and projection are in files of the same name."""
    if data.startswith(_GEOPACKAGE):
        return {"map.gpkg": data}
    beside = (p for p in path.parent.iterdir() if p.stem == path.stem and p != path)
    found = {
        f"map{p.suffix.lower()}": read_bytes(p) for p in beside if p.suffix.lower() in _PARTS[1:-1]
    }
    return found | {"map.shp": data}


def files_within(archive: zipfile.ZipFile) -> dict[str, bytes]:
    members = {name: PurePosixPath(name) for name in archive.namelist()}
    return {
        member.stem + member.suffix.lower(): archive.read(name)
        for name, member in members.items()
        if member.suffix.lower() in _PARTS and not member.name.startswith(".")
    }


def layers_in(path: Path, files: dict[str, bytes]) -> Iterator[tuple[str, str | None, Any]]:
    """Each layer's name, its coordinate system, and its features as GeoJSON."""
    maps = [
        name for name, data in files.items() if name.endswith((".shp", ".gpkg")) and is_gis(data)
    ]
    kind = "a GeoPackage" if any(name.endswith("gpkg") for name in maps) else "a shapefile"
    pyogrio = _extra("pyogrio", f"{path} is {kind}")
    # GDAL works on copies, as it writes the index that a shapefile may have lost.
    pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": True})
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        for name, data in files.items():
            (Path(folder) / name).write_bytes(data)
        try:
            layers = [
                _layer(pyogrio, Path(folder) / name, layer)
                for name in maps
                for layer, geometry in pyogrio.list_layers(Path(folder) / name)
                if geometry
            ]
        except (RuntimeError, ValueError) as error:
            cause = str(error).replace(folder, "")[:300]
            raise InputError(f"{path} is {kind} that cannot be read: {cause}") from None
    return iter(layers)


def _layer(pyogrio: Any, path: Path, layer: str) -> tuple[str, str | None, Any]:
    meta, _, geometry, values = pyogrio.raw.read(path, layer=layer, datetime_as_string=True)
    text = BytesIO()
    pyogrio.raw.write(
        text, geometry, values, meta["fields"], driver="GeoJSON", geometry_type="Unknown"
    )
    return "" if layer == "map" else layer, meta["crs"], json.loads(text.getvalue())


@cache
def to_degrees(crs: str | None, path: Path) -> Callable[[Vertices], Vertices]:
    """From that system to WGS 84, with heights in metres."""
    if crs is None or (len(crs) < 60 and _DEGREES.search(crs)):
        return lambda vertices: vertices
    pyproj = _extra("pyproj", f"{path} is projected, in {crs[:80]}")
    try:
        system = pyproj.CRS.from_user_input(int(crs) if crs.isdigit() else crs)
        transformer = pyproj.Transformer.from_crs(system.to_2d(), 4326, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"{path}: {crs[:80]!r} is no coordinate system that is known; write it as EPSG:2193"
        ) from None
    # Without a vertical axis, heights are taken to be in the unit of the plan.
    has_length = system.is_projected or len(system.axis_info) > 2
    metres = system.axis_info[-1].unit_conversion_factor if has_length else 1.0

    def transform(vertices: Vertices) -> Vertices:
        longitude, latitude = transformer.transform(
            vertices[:, 0].tolist(), vertices[:, 1].tolist()
        )
        return np.column_stack([longitude, latitude, vertices[:, 2] * metres])

    return transform


def _extra(module: str, need: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"{need}, which needs the gis extra: run pip install '.[gis]' in Spanwatch's folder."
            " Or export it as GeoJSON in WGS 84 (EPSG:4326)"
        ) from None
