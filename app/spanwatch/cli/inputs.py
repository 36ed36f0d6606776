"""The options of the commands that run on files."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import wraps
from inspect import signature
from pathlib import Path
from typing import Annotated, Any

import typer
from pydantic import ValidationError

from spanwatch.base.errors import InputError, suggest
from spanwatch.base.quantities import SOURCE_OF, FeedKind, Quantity
from spanwatch.base.sections import explain
from spanwatch.base.sheets import Decimal
from spanwatch.cli.interpreter import collect_seldom
from spanwatch.feeds.forecasts.samples import VENDOR, PointForecast, samples_of
from spanwatch.feeds.readings import Reading, SetAside, checked, surveyed
from spanwatch.feeds.tables.reader import Table, read_table
from spanwatch.feeds.tables.sunlight import sun_doubt
from spanwatch.grid.network import Network
from spanwatch.grid.schema.mappings import DateOrder, TableOptions

Interval = Annotated[
    float, typer.Option(min=0.1, max=3600, envvar="SPANWATCH_INTERVAL_S", help="Between cycles.")
]


def _option(metavar: str | None, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Files")


@dataclass
class Inputs:
    readings: list[Reading] = field(default_factory=list)
    steady_currents: dict[str, float] = field(default_factory=dict)
    set_aside: list[SetAside] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)

    def check_output(self, flag: str, path: Path, grid: Path) -> None:
        if path.exists() and any(path.samefile(file) for file in [grid, *self.files]):
            raise InputError(f"{flag} {path} is one of the inputs, and would be overwritten")
        if not path.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {path.parent}")


@dataclass(kw_only=True)
class Files:
    """Each field is a flag."""

    weather: Annotated[list[str] | None, _option("STATION=FILE", "May be repeated.")] = None
    current: Annotated[list[str] | None, _option("LINE=FILE_OR_AMPS", "May be repeated.")] = None
    sensor: Annotated[list[str] | None, _option("SENSOR=FILE", "May be repeated.")] = None
    column: Annotated[list[str] | None, _option("FIELD=NAME", "No name leaves a field out.")] = None
    unit: Annotated[list[str] | None, _option("FIELD=UNIT", "As in wind_speed_ms=km/h.")] = None
    assume_si: Annotated[
        bool,
        typer.Option(
            "--assume-si",
            help="Columns without a unit are in °C, m/s, degrees, W/m² and A.",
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
        inputs = Inputs()
        given: dict[FeedKind, list[str] | None] = {"weather": self.weather, "current": self.current}
        given["sensor"] = self.sensor
        for feed, options in given.items():
            for source, value in (_split(network, feed, feed, option) for option in options or []):
                if feed == "current" and (amps := _amps(source, value)) is not None:
                    inputs.steady_currents[source] = amps
                    continue
                inputs.files.append(Path(value).expanduser())
                table = self._table(network, feed, source, inputs.files[-1])
                if feed == "sensor":
                    found = [surveyed(network, reading) for reading in table.readings]
                    table.readings[:] = (each for each in found if isinstance(each, Reading))
                    inputs.set_aside += [each for each in found if isinstance(each, SetAside)]
                inputs.readings += table.readings
                inputs.set_aside += table.set_aside
        if not inputs.readings:
            raise InputError("there is nothing to run on; give a file with --weather STATION=FILE")
        return inputs

    def read_forecasts(self, network: Network, option: str, inputs: Inputs) -> list[PointForecast]:
        """One for each issue in the table."""
        source, name = _split(network, "weather", "forecast", option)
        inputs.files.append(Path(name).expanduser())
        table = self._table(network, "weather", source, inputs.files[-1], forecasts=True)
        inputs.set_aside += table.set_aside
        issues: dict[int, dict[Quantity, dict[int, float | None]]] = defaultdict(
            lambda: defaultdict(dict)
        )
        for issued, reading in zip(table.issues, table.readings, strict=True):
            issues[issued][reading.quantity][reading.time] = reading.value
        station = network.grid.stations[network.station_index[source]]
        samples = (samples_of(*issue) for issue in issues.items())
        return [
            PointForecast(VENDOR, source, station.latitude, station.longitude, s)
            for s in samples
            if s.size
        ]

    def _table(
        self, network: Network, feed: FeedKind, source: str, path: Path, forecasts: bool = False
    ) -> Table:
        timing = network.timing_of(feed, source)
        table = read_table(
            path,
            feed,
            source,
            network.zone_of(feed, source),
            self._options(timing.table),
            forecasts,
        )
        notes = table.understood
        if table.average_minutes > max(timing.average_minutes, 1):
            notes.append(
                f"note: these are means; give {source} `average_minutes: {table.average_minutes}`"
            )
        if feed == "weather":
            station = network.grid.stations[network.station_index[source]]
            if doubt := sun_doubt(table.readings, station.latitude, station.longitude):
                notes.append(f"warning: {doubt}")
        typer.echo("\n  ".join(notes), err=True)
        return table

    def _options(self, in_grid: TableOptions) -> TableOptions:
        """Flags win over the grid file."""
        flags = {k: v for k, v in vars(self).items() if v and k in TableOptions.model_fields}
        for key, own, pairs in (
            ("columns", in_grid.columns, self.column),
            ("units", in_grid.units, self.unit),
        ):
            if bad := [pair for pair in pairs or [] if "=" not in pair]:
                raise InputError(f"--{key[:-1]} takes FIELD={key[:-1].upper()}, not {bad[0]!r}")
            flags[key] = own | dict(pair.split("=", 1) for pair in pairs or [])
        try:
            return TableOptions.model_validate(vars(in_grid) | flags)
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


def print_set_aside(items: list[SetAside]) -> None:
    first = {(item.source, item.reason): item.detail for item in reversed(items)}
    for (source, reason), count in Counter((item.source, item.reason) for item in items).items():
        text = f"Set aside from {source}: {count:,} {reason}. The first: {first[source, reason]}"
        typer.echo(text, err=True)


def _split(network: Network, feed: FeedKind, flag: str, option: str) -> tuple[str, str]:
    noun, known = SOURCE_OF[feed], network.sources(feed)
    # An id may itself hold an equals sign.
    source = max((name for name in known if option.startswith(name + "=")), key=len, default=None)
    if source is not None:
        return source, option[len(source) + 1 :]
    name, equals, _ = option.partition("=")
    if not equals:
        raise InputError(f"--{flag} takes {noun.upper()}=FILE, not {option!r}")
    raise InputError(f"--{flag}: the grid has no {noun} {name!r}" + suggest(name, known))


def _amps(line: str, text: str) -> float | None:
    try:
        found = checked(line, Quantity.CURRENT, 0, float(text))
    except ValueError:
        return None
    if isinstance(found, SetAside):
        raise InputError(f"--current {line}={text}: {found.detail}")
    return found.value
