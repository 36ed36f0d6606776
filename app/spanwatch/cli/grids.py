"""Starting and checking a grid file."""

from pathlib import Path
from shlex import quote
from typing import Annotated

import numpy as np
import typer

from spanwatch.base.bundled import bundled
from spanwatch.base.errors import InputError
from spanwatch.base.units import parse_value
from spanwatch.cli.output import counted, print_table, print_warnings
from spanwatch.grid.load import load_network, parse_network
from spanwatch.grid.network import Network
from spanwatch.grid.oversights import doubts, doubts_of_input
from spanwatch.grid.starter import Choices, Starter, grid_for_route

GridFile = Annotated[Path, typer.Option("--grid", envvar="SPANWATCH_GRID", help="The grid file.")]


def init(
    out: Annotated[Path, typer.Option(help="The file to write.")] = Path("grid.yaml"),
    route: Annotated[
        Path | None,
        typer.Option(help="GeoJSON, KML, GPX, Overpass JSON, shapefile, GeoPackage or towers."),
    ] = None,
    conductor: Annotated[str | None, typer.Option(help="For the route's lines.")] = None,
    max_temperature: Annotated[
        str | None, typer.Option(metavar="VALUE", help="In °C, or with its unit as in 212F.")
    ] = None,
    voltage_kv: Annotated[float | None, typer.Option(help="Where the route has none.")] = None,
    crs: Annotated[
        str | None, typer.Option(metavar="EPSG:CODE", help="Of a route that does not name its own.")
    ] = None,
) -> None:
    """Write a commented grid file to start from."""
    limit = round(parse_value("temperature", max_temperature), 2) if max_temperature else None
    choices = Choices(conductor, limit, voltage_kv, crs)
    if route:
        folder, whole = out.parent.resolve(), route.resolve()
        near = whole.relative_to(folder) if whole.is_relative_to(folder) else whole
        starter = grid_for_route(route, near.as_posix(), choices)
    elif any(choices):
        raise InputError("--conductor, --max-temperature, --voltage-kv and --crs go with --route")
    else:
        text = (bundled("config") / "starter-grid.yaml").read_text(encoding="utf-8")
        starter = Starter(text, [], ["Replace its station and its line with your own."])
    network = parse_network(starter.text, str(out))
    try:
        with out.open("x", encoding="utf-8") as file:
            file.write(starter.text)
    except OSError as error:
        raise InputError(f"cannot write {out}: {error.strerror}; name another with --out") from None
    print_warnings([*starter.warnings, *doubts_of_input(network)])
    typer.echo(f"Wrote {out}: {size_of(network)}. Next:")
    for number, step in enumerate([*starter.steps, f"Run: spanwatch check {quote(str(out))}"], 1):
        typer.echo(f"  {number}. {step}")


def samples(
    folder: Annotated[Path, typer.Argument(help="It is made if it is not there.")] = Path(),
) -> None:
    """Write the tutorial's made-up route, logger export and SCADA export."""
    originals = sorted((bundled("config") / "samples").iterdir())
    if taken := [each.name for each in originals if (folder / each.name).exists()]:
        raise InputError(f"{folder / taken[0]} is there already; name another folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for original in originals:
            (folder / original.name).write_bytes(original.read_bytes())
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    typer.echo(f"Wrote {', '.join(each.name for each in originals)} in {folder}. They are made up.")


def check(
    file: Annotated[Path | None, typer.Argument(metavar="[FILE]", help="The grid file.")] = None,
    grid: Annotated[
        Path, typer.Option("--grid", envvar="SPANWATCH_GRID", help="The same, as a flag.")
    ] = Path("grid.yaml"),
) -> None:
    """Check a grid file, and print each line's static rating and its longest way to a station."""
    grid = file or grid
    network = load_network(grid)
    rows = []
    for number, line in enumerate(network.grid.lines):
        monthly = network.static.monthly_a[:, number]
        static = " to ".join(
            dict.fromkeys(f"{amps:.0f}" for amps in (monthly.min(), monthly.max()))
        )
        limiter = " ".join(
            network.element(network.static.monthly_element[monthly.argmin(), number])
        )
        farthest = network.reach.distance[network.spans_of(number), 0].max()
        rows.append(
            (
                line.id,
                line.conductor,
                limiter,
                f"{static} A",
                len(line.all_spans),
                f"{line.voltage_kv:g}",
                f"{farthest:.1f} km" if np.isfinite(farthest) else "",
            )
        )
    headings = ["Line", "Conductor", "Limited by", "Static rating", "Spans", "kV", "To a station"]
    print_table(headings, rows, text_columns=3)
    print_warnings(doubts(network), to_stderr=False)
    typer.echo(f"\n{grid} is valid: {size_of(network)}.")


def size_of(network: Network) -> str:
    grid = network.grid
    sizes = {"line": len(grid.lines), "span": network.span_count, "station": len(grid.stations)}
    return ", ".join(counted(size, noun) for noun, size in sizes.items())
