"""Choosing a column for each field: the one that the user names, or else the best by its name."""

import re
import shlex
from typing import NamedTuple

from spanwatch.base.errors import InputError, suggest
from spanwatch.base.quantities import FIELDS
from spanwatch.feeds.tables.headings import Heading
from spanwatch.feeds.tables.names import (
    BY_UNIT,
    IN_PART,
    QUANTITY_OF_ROLE,
    height_in,
    unit_in,
)
from spanwatch.feeds.tables.opened import OpenTable
from spanwatch.feeds.tables.opening import listed
from spanwatch.grid.schema.mappings import WIND_COMPONENTS, TableOptions

# The heights at which the weather services measure, in metres.
USUAL_WIND_HEIGHT, _USUAL_AIR_HEIGHT = 10.0, 2.0


class Choice(NamedTuple):
    role: str
    heading: Heading


def choose(
    table: OpenTable,
    headings: list[Heading],
    source: str,
    options: TableOptions,
    wind_height: float | None,
) -> list[Choice]:
    found = _best_by_name(headings)
    for role, name in options.columns.items():
        if role != "time" and QUANTITY_OF_ROLE[role].feed == table.feed:
            found = _with_named(table, headings, found, role, name)
    found = _needed({role: rivals for role, rivals in found.items() if rivals})
    if not found:
        example = next(iter(FIELDS[table.feed]))
        raise InputError(
            f"{table.path} has nothing that is named like any of {', '.join(FIELDS[table.feed])}"
            f" and is {source}'s. It has {listed([h.label for h in headings])}. Name a column with"
            f" --column {example}=NAME, or give the name by which it knows {source} with"
            f" --select {shlex.quote(source)}=NAME"
        )
    return [
        Choice(role, heading)
        for role in sorted(found, key=lambda role: (QUANTITY_OF_ROLE[role], role))
        for heading in _settled(table, role, found[role], source, wind_height)
    ]


def _best_by_name(headings: list[Heading]) -> dict[str, list[Heading]]:
    meanings = [(heading.meaning, heading) for heading in headings if heading.meaning]
    has_plain = any(not each.owner and each.rank != BY_UNIT for each, _ in meanings)
    ranked: dict[str, dict[tuple[bool, int], list[Heading]]] = {}
    for meaning, heading in meanings:
        # `Charger (A)` is no load beside `MW`, but `ALDER (A)` is a rival of `BIRCH current`.
        if meaning.rank == BY_UNIT and has_plain and not heading.is_named:
            continue
        rank = IN_PART if meaning.rank == BY_UNIT else meaning.rank
        ranked.setdefault(meaning.role, {}).setdefault((not heading.is_named, rank), []).append(
            heading
        )
    return {role: by_rank[min(by_rank)] for role, by_rank in ranked.items()}


def _with_named(
    table: OpenTable,
    headings: list[Heading],
    found: dict[str, list[Heading]],
    role: str,
    name: str | None,
) -> dict[str, list[Heading]]:
    """A flag is for every file, so one that lacks both the name and the field is let be."""
    named = _named(table, headings, name.lower()) if name else []
    if name and not named:
        if found.get(role):
            labels = [heading.label for heading in headings]
            raise InputError(f"{table.path} has no column {name!r}" + suggest(name, labels))
        return found
    named = [h for h in named if h.meaning and h.meaning.role == role] or named
    taken = {id(heading) for heading in named}
    others = {other: [h for h in rivals if id(h) not in taken] for other, rivals in found.items()}
    if role in WIND_COMPONENTS and named:
        others |= {"wind_speed_ms": [], "wind_direction_deg": []}
    elif role == "wind_speed_ms" and not name:
        others |= {component: [] for component in WIND_COMPONENTS}
    return others | {role: named}


def _named(table: OpenTable, headings: list[Heading], name: str) -> list[Heading]:
    short = table.layout.short_names or table.layout.names
    return (
        [h for h in headings if h.label.lower() == name]
        or [h for h in headings if name == f"#{h.position + 1}"][-1:]
        or [h for h in headings if short[h.position].lower() == name]
        or [h for h in headings if re.sub(r" *[(\[].*", "", h.label).lower() == name]
    )


def _needed(found: dict[str, list[Heading]]) -> dict[str, list[Heading]]:
    """Return the roles to read. Speed and direction make the wind's components needless.

    Power beside amps only checks them, so it is left out where it would need a question.
    """
    amps = {r: rivals for r, rivals in found.items() if QUANTITY_OF_ROLE[r].dimension == "current"}
    has_both = found.keys() >= {*WIND_COMPONENTS}
    if not has_both or found.keys() >= {"wind_speed_ms", "wind_direction_deg"}:
        found = {role: rivals for role, rivals in found.items() if role not in WIND_COMPONENTS}
    if not amps:
        return found
    owners = {_owner_of(heading) for rivals in amps.values() for heading in rivals}
    return amps | {
        role: rivals for role, rivals in found.items() if _is_plain(role, rivals, owners)
    }


def _is_plain(role: str, rivals: list[Heading], owners: set[str]) -> bool:
    """Return whether this is a lone column that states its unit, and is of one of these owners."""
    heading = rivals[0]
    states_unit = unit_in(heading.name, heading.unit, role).unit is not None
    return len(rivals) == 1 and states_unit and _owner_of(heading) in owners


def _owner_of(heading: Heading) -> str:
    return (heading.meaning.owner or "") if heading.meaning else ""


def _settled(
    table: OpenTable, role: str, rivals: list[Heading], source: str, wind_height: float | None
) -> list[Heading]:
    owners = [h.meaning.owner for h in rivals if h.meaning and h.meaning.owner]
    # Of two pyranometers the higher reading is the cautious one, so that choice can be told.
    if len(rivals) == 1 or QUANTITY_OF_ROLE[role].dimension == "irradiance":
        return rivals
    heights = [height_in(heading.name) for heading in rivals]
    units = [unit_in(heading.name, heading.unit, role).unit for heading in rivals]
    stems = {heading.meaning and heading.meaning.stem for heading in rivals}
    if len(stems) == 1 and len(set(zip(heights, units, strict=True))) == len(rivals):
        # One quantity, at several heights or in several units.
        wanted = (wind_height or USUAL_WIND_HEIGHT) if "wind" in role else _USUAL_AIR_HEIGHT
        misfits = [
            (abs((h or wanted) - wanted), u is None) for h, u in zip(heights, units, strict=True)
        ]
        return [rivals[misfits.index(min(misfits))]]
    labels = [heading.label for heading in rivals]
    first = labels[0] if labels.count(labels[0]) == 1 else f"#{rivals[0].position + 1}"
    advice = f"choose one, as in --column {role}={shlex.quote(first)}"
    if len(set(owners)) == len(rivals):
        advice += (
            ", or all of one source's, as in --select"
            f" {shlex.quote(source)}={shlex.quote(owners[0])}"
        )
    if role == "soil_temperature_c":
        table.layout.notes.append(
            f"note: {listed(labels)} are left out; for a cable's soil, {advice}"
        )
        return []
    raise InputError(f"{table.path}: {listed(labels)} could each be {role}; {advice}")
