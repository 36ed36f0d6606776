"""A grid file written from a route file."""

import json
from pathlib import Path
from textwrap import indent
from typing import NamedTuple

from pydantic import ValidationError

from spanwatch.base.errors import InputError
from spanwatch.grid.routes.files import read_route
from spanwatch.grid.routes.lines import RouteLine
from spanwatch.grid.routes.tower_tables import places_of
from spanwatch.grid.schema.lines import spans_between

# Up to this many lines of unknown voltage are marked one by one, so that they can be found.
_FEW = 5
_HEAD = """\
# A Spanwatch grid. Every key is described in docs/grid-file.md.
# Each marked value is a guess, and the ratings are wrong until it is right.

timezone: UTC # CHECK: for seasons, and for times in files that have no zone
frequency_hz: 60 # 50 rates a little higher

stations: # CHECK: where your weather is measured. Spans blend those within 25 km.
  - {{id: station-1, latitude: {latitude:.5f}, longitude: {longitude:.5f}}}

"""
_SHARED = """\
conductor: {conductor}
max_temperature_c: {limit}
static: {{air_temperature_c: 35, wind_speed_ms: 0.6, incident_irradiance_wm2: 1000}}
# CHECK: add `equipment: [{{id: breaker, rating_a: 2000}}]` or `cap: {{times_static: 1.3}}`
route:
  file: {file}
  elevation_m: 0 # CHECK: used where the file has no heights
"""


class Choices(NamedTuple):
    """None is not known."""

    conductor: str | None
    max_temperature_c: float | None
    voltage_kv: float | None
    crs: str | None


class Starter(NamedTuple):
    text: str
    warnings: list[str]
    steps: list[str]  # what its user must do to it


def grid_for_route(route: Path, as_written: str, choices: Choices) -> Starter:
    found = read_route(route, choices.crs, 0)
    problems = {line.name: line.fault or line.unfit or _fault_of_towers(line) for line in found}
    if not (lines := [line for line in found if not problems[line.name]]):
        raise InputError(f"{route}: {found[0].name} {problems[found[0].name]}")
    left_out = [f"{name} {problem}" for name, problem in problems.items() if problem]
    longest = places_of(lines[0].towers) if lines[0].towers else max(lines[0].parts, key=len)
    longitude, latitude, _ = longest[len(longest) // 2]
    text = _HEAD.format(latitude=latitude, longitude=longitude)
    text += _lines(lines, len(found) > 1, as_written, choices)
    if left_out:
        text += "\n# Left out:\n" + "".join(f"#   {' '.join(each.split())}\n" for each in left_out)
    return Starter(text, _warnings(lines, left_out), _steps(lines, left_out, choices))


def _fault_of_towers(line: RouteLine) -> str:
    ids = [tower.id for tower in line.towers]
    if len(set(ids)) < len(ids):
        twice = next(name for n, name in enumerate(ids) if name in ids[:n])
        return f"has the tower {twice!r} twice; if these are two lines, add a column `line`"
    try:
        if line.towers:
            spans_between(line.towers)
    except ValidationError as error:
        return f"has a tower that {error.errors()[0]['msg']}"
    return ""


def _lines(lines: list[RouteLine], is_named: bool, file: str, choices: Choices) -> str:
    shared = _SHARED.format(
        conductor=_or_guess(choices.conductor and _quoted(choices.conductor), "Hawk"),
        limit=_or_guess(choices.max_temperature_c, 75),
        file=_quoted(file) + (f"\n  crs: {_quoted(choices.crs)}" if choices.crs else ""),
    )
    lowest = min((line.voltage_kv for line in lines if line.voltage_kv), default=110)
    unknown = f"voltage_kv: {_or_guess(choices.voltage_kv, lowest)}\n"
    missing = sum(line.voltage_kv is None for line in lines)
    is_shared = len(lines) > 1 and (missing > _FEW or missing == len(lines))
    entries = []
    for line in lines:
        entry = (
            f"voltage_kv: {line.voltage_kv:g}\n" if line.voltage_kv else unknown * (not is_shared)
        )
        if line.may_be_cable:
            entry += (
                "cap: {times_static: 1} # it may be a cable, so it gains nothing from weather\n"
            )
        if len(lines) > 1:
            entry += f"route: {{feature: {_quoted(line.name)}}}\n"
        else:
            entry += shared + f"  feature: {_quoted(line.name)}\n" * is_named
        entries.append(f"  - id: {_quoted(line.name)}\n{indent(entry, '    ')}")
    defaults = "# For every line that does not set its own.\ndefaults:\n"
    defaults += indent(unknown * is_shared + shared, "  ") + "\n"
    return defaults * (len(lines) > 1) + "lines:\n" + "".join(entries)


def _warnings(lines: list[RouteLine], left_out: list[str]) -> list[str]:
    warnings = [f"left out: {each}" for each in left_out[:_FEW]]
    if len(left_out) > _FEW:
        warnings.append(
            f"{len(left_out) - _FEW:,} more are left out; the file's end lists them all"
        )
    if cables := [line.name for line in lines if line.may_be_cable]:
        more = f" and {len(cables) - 1:,} more" * (len(cables) > 1)
        warnings.append(
            f"{cables[0]}{more} may be underground, going by the name or a remark. Each is held to"
            " its static rating, which is an overhead line's all the same"
        )
    return warnings


def _steps(lines: list[RouteLine], left_out: list[str], choices: Choices) -> list[str]:
    guessed = ["conductor"] * (not choices.conductor)
    guessed += ["max_temperature_c"] * (not choices.max_temperature_c)
    if not choices.voltage_kv and (missing := sum(line.voltage_kv is None for line in lines)):
        guessed.append("voltage_kv" + f" ({missing:,} of the lines)" * (missing < len(lines)))
    where = " Those under `defaults` are for every line." * (len(lines) > 1)
    steps = [
        "Correct the guesses marked CHECK:"
        f" {', '.join([*guessed, 'elevation_m', 'timezone'])}.{where}",
        "List your weather stations under `stations`.",
        "Give each line its `equipment` or a `cap`, so that no rating passes what its ends carry.",
    ]
    if any(line.may_be_cable for line in lines) or any("underground" in each for each in left_out):
        steps.append(
            "Describe each underground section under its line's `cables` (docs/circuit.md)."
        )
    return steps


def _or_guess(known: object, guess: object) -> str:
    return str(known or guess).removesuffix(".0") + ("" if known else " # CHECK")


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
