"""The --weather and --current options of the commands that run on files."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

import typer

from spanwatch.errors import InputError, suggest
from spanwatch.feeds.readings import FeedKind, Quantity, Reading, SetAside, checked
from spanwatch.feeds.tables import read_table
from spanwatch.grid.network import Network

WeatherFiles = Annotated[
    list[str] | None, typer.Option("--weather", metavar="STATION=FILE", help="May be repeated.")
]
Currents = Annotated[
    list[str] | None,
    typer.Option("--current", metavar="LINE=FILE_OR_AMPS", help="May be repeated."),
]
Interval = Annotated[
    float, typer.Option(min=0.1, max=3600, envvar="SPANWATCH_INTERVAL_S", help="Between cycles.")
]


@dataclass
class Inputs:
    readings: list[Reading] = field(default_factory=list)
    steady_currents: dict[str, float] = field(default_factory=dict)
    set_aside: list[SetAside] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)


def read_inputs(network: Network, weather: list[str] | None, currents: list[str] | None) -> Inputs:
    inputs = Inputs()
    options: dict[FeedKind, list[str]] = {"weather": weather or [], "current": currents or []}
    for feed, given in options.items():
        for option in given:
            source, value = split_option(network, feed, option)
            if feed == "current" and (amps := _amps(source, value)) is not None:
                inputs.steady_currents[source] = amps
                continue
            inputs.files.append(Path(value).expanduser())
            table = read_table(inputs.files[-1], feed, source, network.timezone)
            inputs.readings += table.readings
            inputs.set_aside += table.set_aside
            for note in table.notes:
                typer.echo(note, err=True)
    if not inputs.readings:
        raise InputError("there is nothing to run on; give a file with --weather STATION=FILE")
    return inputs


def print_set_aside(items: list[SetAside]) -> None:
    first = {(item.source, item.reason): item.detail for item in reversed(items)}
    for (source, reason), count in Counter((item.source, item.reason) for item in items).items():
        text = f"Set aside from {source}: {count:,} {reason}. The first: {first[source, reason]}"
        typer.echo(text, err=True)


def split_option(network: Network, feed: str, option: str) -> tuple[str, str]:
    noun, known = (
        ("line", network.line_index) if feed == "current" else ("station", network.station_index)
    )
    # An id may itself hold an equals sign.
    source = max((name for name in known if option.startswith(name + "=")), key=len, default=None)
    if source is not None:
        return source, option[len(source) + 1 :]
    name, equals, _ = option.partition("=")
    if not equals:
        raise InputError(f"--{feed} takes {noun.upper()}=FILE, not {option!r}")
    raise InputError(f"--{feed}: the grid has no {noun} {name!r}" + suggest(name, known))


def _amps(line: str, text: str) -> float | None:
    try:
        found = checked(line, Quantity.CURRENT, 0, float(text))
    except ValueError:
        return None
    if isinstance(found, SetAside):
        raise InputError(f"--current {line}={text}: {found.detail}")
    return found.value
