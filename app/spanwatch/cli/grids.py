"""Starting and checking a grid file."""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from spanwatch.base.bundled import bundled
from spanwatch.base.errors import InputError
from spanwatch.cli.output import counted, print_table
from spanwatch.grid.load import load_network, parse_network
from spanwatch.grid.network import Network
from spanwatch.grid.oversights import doubts
from spanwatch.grid.starter import Choices, grid_for_route

GridFile = Annotated[Path, typer.Option("--grid", envvar="SPANWATCH_GRID", help="The grid file.")]


def init(
    out: Annotated[Path, typer.Option(help="The file to write.")] = Path("grid.yaml"),
    route: Annotated[
        Path | None, typer.Option(help="GeoJSON, KML, KMZ, or a table of towers.")
    ] = None,
    conductor: Annotated[str | None, typer.Option(help="For the route's lines.")] = None,
    max_temperature: Annotated[float | None, typer.Option(help="In °C.")] = None,
    voltage_kv: Annotated[float | None, typer.Option(help="Where the route has none.")] = None,
) -> None:
    """Write a commented grid file to start from."""
    text = (bundled("config") / "starter-grid.yaml").read_text(encoding="utf-8")
    choices = Choices(conductor, max_temperature, voltage_kv)
    if route:
        folder, whole = out.parent.resolve(), route.resolve()
        near = whole.relative_to(folder) if whole.is_relative_to(folder) else whole
        text = grid_for_route(route, near.as_posix(), choices)
    elif any(choices):
        raise InputError("--conductor, --max-temperature and --voltage-kv go with --route")
    network = parse_network(text, str(out))
    try:
        with out.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"cannot write {out}: {error.strerror}; name another with --out") from None
    edit = "Correct the values marked CHECK" if route else "Edit it"
    typer.echo(f"Wrote {out}: {size_of(network)}. {edit}, then run: spanwatch check --grid {out}")


def check(grid: GridFile) -> None:
    """Check a grid file, and print each line's static rating and its longest way to a station."""
    network = load_network(grid)
    rows = []
    for number, line in enumerate(network.grid.lines):
        monthly = network.monthly.rating[:, number]
        static = " to ".join(
            dict.fromkeys(f"{amps:.0f}" for amps in (monthly.min(), monthly.max()))
        )
        limiter = " ".join(network.element(network.monthly.element[monthly.argmin(), number]))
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
    for doubt in doubts(network):
        typer.echo(f"warning: {doubt}")
    typer.echo(f"\n{grid} is valid: {size_of(network)}.")


def size_of(network: Network) -> str:
    grid = network.grid
    sizes = {"line": len(grid.lines), "span": network.span_count, "station": len(grid.stations)}
    return ", ".join(counted(size, noun) for noun, size in sizes.items())
