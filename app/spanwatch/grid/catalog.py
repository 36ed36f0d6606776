"""Standard conductors by code name. Only their wires are listed; the rest is derived."""

import csv
import re
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from math import pi
from typing import NamedTuple

from spanwatch.base.errors import InputError, suggest
from spanwatch.physics.overhead.materials import MaterialName

_METAL: dict[str, MaterialName] = {
    "ACSR": "aluminium",
    "ACSS": "annealed_aluminium",
    "AAC": "aluminium",
    "AAAC": "aluminium_alloy",
}
MM2_PER_KCMIL = 0.506707
# Makers' own designs, whose shaped wires and cores cannot be derived from a count of wires.
_NOT_LISTED = re.compile(
    r"(?i)(?<![a-z])(accc|accr|accs|acfr|acar|aacsr|[gksxz]?z?tacs?[ir]r?|htls|acsr.?aw|tw|copper|cu)(?![a-z])"
)
_AWG_KCMIL = {"6": 26.24, "4": 41.74, "2": 66.36, "1": 83.69}
_AWG_KCMIL |= {"1/0": 105.6, "2/0": 133.1, "3/0": 167.8, "4/0": 211.6}
_SIZE = re.compile(r"(?i)(?<![a-z\d/])#?(\d/0|\d+(?:\.\d+)?)(?![\d/]) ?(kcmil|mcm|awg|mm[2²]?)?")


class Entry(NamedTuple):
    name: str
    family: str
    stranding: dict[str, str]  # as in a grid file

    @property
    def area_mm2(self) -> float:
        """Of the aluminium, which is what a conductor's size is given by."""
        return (
            int(self.stranding["wires"]) * pi / 4 * float(self.stranding["wire_diameter_mm"]) ** 2
        )


@cache
def entries() -> dict[str, Entry]:
    found = {}
    for row in csv.DictReader((files("spanwatch.grid") / "catalog.csv").read_text().splitlines()):
        name, family = row.pop("name"), row.pop("family")
        wires = {key: value for key, value in row.items() if value}
        found[_key(name)] = Entry(name, family, wires | {"material": _METAL[family]})
    return found


def names() -> list[str]:
    """Return the names of the conductors in the catalog."""
    return [entry.name for entry in entries().values()]


def find(name: str) -> Entry | None:
    return entries().get(_key(name))


def search(text: str) -> list[Entry]:
    """Those of this family, with this in their name, or of this size, as in `795` or `4/0 ACSR`."""
    part, found = _key(text), entries()
    named = [e for key, e in found.items() if part in key or part == e.family.lower()]
    if (size := _SIZE.search(text)) is None:
        return named
    rest = text[: size.start()] + text[size.end() :]
    sized = [e for e in search(rest) if _is_of_size(e, size[1], (size[2] or "").lower())]
    return list({entry.name: entry for entry in sized + named}.values())


def _is_of_size(entry: Entry, size: str, unit: str) -> bool:
    if unit.startswith("mm"):
        return "/" not in size and abs(float(size) / entry.area_mm2 - 1) < 0.03
    kcmil = _AWG_KCMIL.get(size) or (0 if "/" in size else float(size))
    return abs(kcmil * MM2_PER_KCMIL / entry.area_mm2 - 1) < 0.005


def advice(name: str, own: Iterable[str] = ()) -> str:
    """The end of a message about a conductor that is not known."""
    define = (
        "define it from its data sheet under `conductors` in the grid file, with diameter_mm,"
        " outer_strand_diameter_mm, ac_resistance_ohm_per_km and mass_kg_per_m (docs/conductors.md)"
    )
    if family := _NOT_LISTED.search(name):
        return f"; the catalog has only {', '.join(_METAL)}. For {family[0].upper()}, {define}"
    if _SIZE.search(name) and (sized := search(name)):
        return f"; use a code name, such as {', '.join(entry.name for entry in sized[:8])}"
    near = suggest(name, [*own, *names()])
    return (
        near
        if "did you mean" in near
        else f"; `spanwatch conductors` lists the catalog. Or {define}"
    )


def require(name: str) -> Entry:
    if (entry := find(name)) is None:
        raise InputError(f"unknown conductor {name!r}" + advice(name))
    return entry


def _key(name: str) -> str:
    """Case and punctuation do not count: `drake acss` is Drake/ACSS."""
    return "".join(filter(str.isalnum, name.lower()))
