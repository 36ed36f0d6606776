"""The options of the commands that run on files."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import wraps
from inspect import signature
from itertools import islice
from pathlib import Path
from typing import Annotated, Any

import typer
from pydantic import ValidationError

from spanwatch.base.errors import InputError, suggest
from spanwatch.base.quantities import SOURCE_OF, Quantity
from spanwatch.base.sections import explain
from spanwatch.base.sheets import Decimal
from spanwatch.cli.interpreter import collect_seldom
from spanwatch.cli.output import counted, print_warnings
from spanwatch.feeds.forecasts.samples import VENDOR, PointForecast, samples_of
from spanwatch.feeds.readings import Reading, SetAside, SetAsideCounts, checked, surveyed
from spanwatch.feeds.recording import Recording
from spanwatch.feeds.tables.doubts import load_doubt
from spanwatch.feeds.tables.files import Given, TableFiles, files_at
from spanwatch.grid.network import Network
from spanwatch.grid.oversights import doubts_of_input
from spanwatch.grid.schema.mappings import DateOrder, TableOptions

_MOST_TABLES_SHOWN, _MOST_SET_ASIDE_SHOWN = 8, 30
_FILES = "A file, a folder or a pattern. May be repeated."
Interval = Annotated[
    float, typer.Option(min=0.1, max=3600, envvar="SPANWATCH_INTERVAL_S", help="Between cycles.")
]


def _option(metavar: str | None, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Files")


@dataclass
class Inputs:
    readings: Recording = field(default_factory=Recording)
    steady_currents: dict[str, float] = field(default_factory=dict)
    set_aside: SetAsideCounts = field(default_factory=SetAsideCounts)
    files: list[Path] = field(default_factory=list)
    understood: list[list[str]] = field(default_factory=list)  # of each table
    warnings: list[str] = field(default_factory=list)

    def print_closing(self) -> None:
        """What was set aside, and that the warnings from before a long run still stand."""
        entries = self.set_aside.entries
        for (source, reason), (count, first) in islice(entries.items(), _MOST_SET_ASIDE_SHOWN):
            text = f"Set aside from {source}: {count:,} {reason}. The first: {first}"
            typer.echo(text, err=True)
        if (more := len(entries) - _MOST_SET_ASIDE_SHOWN) > 0:
            typer.echo(f"and {more:,} more like that.", err=True)
        if count := len(set(self.warnings)):
            typer.echo(
                f"Read the {counted(count, 'warning')} above before you rely on this.", err=True
            )

    def check_output(self, flag: str, path: Path, grid: Path) -> None:
        if path.exists() and any(path.samefile(file) for file in [grid, *self.files]):
            raise InputError(f"{flag} {path} is one of the inputs, and would be overwritten")
        if not path.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {path.parent}")


@dataclass(kw_only=True)
class Files:
    """Each field is a flag."""

    weather: Annotated[list[str] | None, _option("[STATION=]FILE", _FILES)] = None
    current: Annotated[list[str] | None, _option("[LINE=]FILE_OR_AMPS", _FILES)] = None
    sensor: Annotated[list[str] | None, _option("[SENSOR=]FILE", _FILES)] = None
    select: Annotated[
        list[str] | None, _option("ID=NAME", "What a table of several stations or tags calls one.")
    ] = None
    column: Annotated[
        list[str] | None, _option("FIELD=NAME", "Or #3 for the third. No name leaves it out.")
    ] = None
    unit: Annotated[list[str] | None, _option("FIELD=UNIT", "As in wind_speed_ms=km/h.")] = None
    assume_si: Annotated[
        bool,
        typer.Option(
            "--assume-si",
            help="Columns without a unit are in °C, m/s, degrees, W/m², A, m and N.",
            rich_help_panel="Files",
        ),
    ] = False
    timezone: Annotated[
        str | None, _option("ZONE", "Of times without one: Europe/Oslo, UTC-7.")
    ] = None
    time_format: Annotated[str | None, _option("FORMAT", "As strptime's, or unix_ms.")] = None
    date_order: Annotated[DateOrder | None, _option(None, "Of day, month and year.")] = None
    decimal: Annotated[Decimal | None, _option(None, "The decimal mark.")] = None

    def read(self, network: Network) -> Inputs:
        inputs, tables = Inputs(), self._tables(network)
        given = self._given(network, inputs.steady_currents)
        inputs.files += dict.fromkeys(each.path for each in given)
        count = 0
        for count, (*_, table) in enumerate(tables.read(given), 1):
            for track in table.tracks:
                if isinstance(found := surveyed(network, Reading(*track[:2], 0, 0)), SetAside):
                    inputs.set_aside.add(found, track.times.size)
                else:
                    inputs.readings.add(track)
            inputs.set_aside.extend(table.set_aside)
            inputs.understood.append(table.understood)
            if count <= _MOST_TABLES_SHOWN:
                typer.echo("\n  ".join(table.understood), err=True)
        if count > _MOST_TABLES_SHOWN:
            typer.echo(f"and {counted(count - _MOST_TABLES_SHOWN, 'more table')}.", err=True)
        inputs.warnings += [*doubts_of_input(network), *tables.warnings]
        for line, amps in inputs.steady_currents.items():
            inputs.warnings += load_doubt(network, line, amps)
        print_warnings(inputs.warnings)
        if not inputs.readings:
            raise InputError("there is nothing to run on; give a file with --weather STATION=FILE")
        return inputs

    def read_forecasts(self, network: Network, option: str, inputs: Inputs) -> list[PointForecast]:
        """One for each issue in the tables."""
        source, name = _split(network.station_index, "station", "forecast", option)
        if source is None:
            raise InputError(f"--forecast takes STATION=FILE, not {option!r}")
        issues: dict[int, dict[Quantity, dict[int, float | None]]] = defaultdict(
            lambda: defaultdict(dict)
        )
        tables = self._tables(network)
        for path in files_at(name):
            table = tables.read_forecasts(source, path)
            typer.echo("\n  ".join(table.understood), err=True)
            inputs.files.append(path)
            inputs.set_aside.extend(table.set_aside)
            inputs.understood.append(table.understood)
            for _, quantity, *columns in table.tracks:
                for time, value, issued in zip(*(c.tolist() for c in columns), strict=True):
                    issues[issued][quantity][time] = value
        print_warnings(tables.warnings)
        inputs.warnings += tables.warnings
        station = network.grid.stations[network.station_index[source]]
        samples = (samples_of(*issue) for issue in sorted(issues.items()))
        return [
            PointForecast(VENDOR, source, station.latitude, station.longitude, s)
            for s in samples
            if s.size
        ]

    def _given(self, network: Network, steady_currents: dict[str, float]) -> list[Given]:
        given = []
        for feed, noun in SOURCE_OF.items():
            for option in getattr(self, feed) or []:
                source, value = _split(network.feeds.sources(feed), noun, feed, option)
                if feed == "current" and source and (amps := _amps(source, value)) is not None:
                    steady_currents[source] = amps
                else:
                    given += [Given(feed, source, path) for path in files_at(value)]
        return given

    def _tables(self, network: Network) -> TableFiles:
        flags = {k: v for k, v in vars(self).items() if v and k in TableOptions.model_fields}
        for key, pairs in (("columns", self.column), ("units", self.unit)):
            if bad := [pair for pair in pairs or [] if "=" not in pair]:
                raise InputError(f"--{key[:-1]} takes FIELD={key[:-1].upper()}, not {bad[0]!r}")
            flags[key] = dict(pair.split("=", 1) for pair in pairs or [])
        selections: dict[str, list[str]] = {}
        ids = {name: 0 for feed in SOURCE_OF for name in network.feeds.sources(feed)}
        for option in flags.pop("select", []):
            source, name = _split(ids, "id", "select", option)
            if source is None:
                raise InputError(f"--select takes ID=NAME, not {option!r}")
            selections.setdefault(source, []).append(name)
        try:
            return TableFiles(network, TableOptions.model_validate(flags), selections)
        except ValidationError as error:
            problem = error.errors()[0]
            raise InputError(
                f"--{str(problem['loc'][0]).removesuffix('s')}: {explain(problem)}"
            ) from None


def takes_files(command: Callable[..., None]) -> Callable[..., None]:
    """Show the command's `files` parameter to typer as the flags that make it."""
    flags = signature(Files).parameters

    @wraps(command)
    def run(**given: Any) -> None:
        collect_seldom()
        command(files=Files(**{name: given.pop(name) for name in flags}), **given)

    own = [p for name, p in signature(command).parameters.items() if name != "files"]
    run.__signature__ = signature(command).replace(parameters=[*own, *flags.values()])  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in [*own, *flags.values()]}
    return run


def _split(known: Mapping[str, int], noun: str, flag: str, option: str) -> tuple[str | None, str]:
    """The id before an equals sign, if there is one, and the rest."""
    # An id may itself hold an equals sign, and so may a path.
    source = max((name for name in known if option.startswith(name + "=")), key=len, default=None)
    if source is not None:
        return source, option[len(source) + 1 :]
    name, equals, _ = option.partition("=")
    if not equals or Path(option).exists():
        return None, option
    raise InputError(f"--{flag}: the grid has no {noun} {name!r}" + suggest(name, known))


def _amps(line: str, text: str) -> float | None:
    try:
        found = checked(line, Quantity.CURRENT, 0, float(text))
    except ValueError:
        return None
    if isinstance(found, SetAside):
        raise InputError(f"--current {line}={text}: {found.detail}")
    return found.value
