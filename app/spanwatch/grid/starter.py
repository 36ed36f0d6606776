"""A grid file written from a route file."""

import json
from pathlib import Path
from typing import NamedTuple

from spanwatch.base.errors import InputError
from spanwatch.grid.routes.maps import read_drawn
from spanwatch.grid.routes.tower_tables import read_towers

_HEAD = """\
# A Spanwatch grid. Every key is described in docs/grid-file.md.
# Each value marked CHECK is a guess, and the ratings are wrong until it is right.

timezone: UTC # CHECK: for seasons, and for times in files that have no zone
frequency_hz: 60 # 50 rates a little higher

stations: # CHECK: where your weather is measured. Spans blend those within 25 km.
  - {{id: station-1, latitude: {latitude:.5f}, longitude: {longitude:.5f}}}

lines:
"""
_LINE = """\
  - id: {name}
    voltage_kv: {voltage}
    conductor: {conductor}
    max_temperature_c: {limit}
    static: {{air_temperature_c: 35, wind_speed_ms: 0.6, incident_irradiance_wm2: 1000}}
    # CHECK: add `equipment: [{{id: breaker, rating_a: 2000}}]` or `cap: {{times_static: 1.3}}`
    route:
      file: {file}{feature}
      elevation_m: 0 # CHECK: used where the file has no heights
"""


class Choices(NamedTuple):
    """None is not known."""

    conductor: str | None
    max_temperature_c: float | None
    voltage_kv: float | None


def grid_for_route(route: Path, as_written: str, choices: Choices) -> str:
    lines: list[tuple[str, float | None]]
    if (drawn := read_drawn(route)) is None:
        if len(towers := read_towers(route, 0)) < 2:
            raise InputError(f"{route} has fewer than two towers")
        lines, middle = [("line-1", None)], towers[len(towers) // 2]
        longitude, latitude = middle.longitude, middle.latitude
    else:
        lines, longest = [line[:2] for line in drawn], max(drawn[0].parts, key=len)
        longitude, latitude, _ = longest[len(longest) // 2]
    lowest = min((kv for _, kv in lines if kv), default=110)
    return _HEAD.format(latitude=latitude, longitude=longitude) + "".join(
        _LINE.format(
            name=_quoted(name),
            voltage=_or_guess(kilovolts or choices.voltage_kv, lowest),
            conductor=_or_guess(choices.conductor and _quoted(choices.conductor), "Hawk"),
            limit=_or_guess(choices.max_temperature_c, 75),
            file=_quoted(as_written),
            feature=f"\n      feature: {_quoted(name)}" if len(lines) > 1 else "",
        )
        for name, kilovolts in lines
    )


def _or_guess(known: object, guess: object) -> str:
    return str(known or guess).removesuffix(".0") + ("" if known else " # CHECK")


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
