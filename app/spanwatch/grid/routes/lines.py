"""A line of a route file."""

from dataclasses import dataclass, field

from spanwatch.base.array_types import Vertices
from spanwatch.grid.schema.lines import Tower


@dataclass
class RouteLine:
    name: str  # unique in its file
    voltage_kv: float | None = None
    parts: list[Vertices] = field(default_factory=list)  # an elevation may be NaN
    towers: list[Tower] = field(default_factory=list)  # of a table, in place of parts
    number: int = 0  # among the file's lines; `line-3` names the third, whatever else it is called
    fault: str = ""  # why it cannot be read
    unfit: str = ""  # why, though it can be, it is no overhead line
    may_be_cable: bool = False
    doubts: list[str] = field(default_factory=list)


def with_unique_names(lines: list[RouteLine]) -> list[RouteLine]:
    """The numbered lines choose first, so that no other takes a name that a grid may use."""
    taken: set[str] = set()
    for line in sorted(lines, key=lambda line: not line.number):
        stem, repeat = line.name, 1
        while line.name in taken:
            line.name = f"{stem} ({(repeat := repeat + 1)})"
        taken.add(line.name)
    return lines
