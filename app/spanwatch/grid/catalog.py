"""Standard conductors by code name. Only their wires are listed; the rest is derived."""

import csv
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from spanwatch.base.errors import InputError, suggest
from spanwatch.physics.overhead.materials import MaterialName

_METAL: dict[str, MaterialName] = {
    "ACSR": "aluminium",
    "ACSS": "annealed_aluminium",
    "AAC": "aluminium",
    "AAAC": "aluminium_alloy",
}


class Entry(NamedTuple):
    name: str
    family: str
    stranding: dict[str, str]  # as in a grid file


@cache
def entries() -> dict[str, Entry]:
    found = {}
    for row in csv.DictReader((files("spanwatch.grid") / "catalog.csv").read_text().splitlines()):
        name, family = row.pop("name"), row.pop("family")
        wires = {key: value for key, value in row.items() if value}
        found[_key(name)] = Entry(name, family, wires | {"material": _METAL[family]})
    return found


def names() -> list[str]:
    return [entry.name for entry in entries().values()]


def find(name: str) -> Entry | None:
    return entries().get(_key(name))


def search(text: str) -> list[Entry]:
    """Those of this family, or with this in their name."""
    part = _key(text)
    return [e for key, e in entries().items() if part in key or part == e.family.lower()]


def require(name: str) -> Entry:
    if (entry := find(name)) is None:
        raise InputError(f"unknown conductor {name!r}" + suggest(name, names()))
    return entry


def _key(name: str) -> str:
    """Case and punctuation do not count: `drake acss` is Drake/ACSS."""
    return "".join(filter(str.isalnum, name.lower()))
