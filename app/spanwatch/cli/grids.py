"""Starting and checking a grid file."""

from collections.abc import Sized
from pathlib import Path
from typing import Annotated

import typer

from spanwatch.bundled import bundled
from spanwatch.cli.output import counted, print_table
from spanwatch.errors import InputError
from spanwatch.grid.load import load_network
from spanwatch.grid.network import Network

GridFile = Annotated[Path, typer.Option("--grid", envvar="SPANWATCH_GRID", help="The grid file.")]


def init(out: Annotated[Path, typer.Option(help="The file to write.")] = Path("grid.yaml")) -> None:
    """Write a commented grid file to start from."""
    try:
        with out.open("xb") as file:
            file.write((bundled("config") / "starter-grid.yaml").read_bytes())
    except OSError as error:
        raise InputError(f"cannot write {out}: {error.strerror}; name another with --out") from None
    typer.echo(f"Wrote {out}. Edit it, then run: spanwatch check --grid {out}")


def check(grid: GridFile) -> None:
    """Check a grid file, and print each line's static rating."""
    network = load_network(grid)
    rows = []
    for number, line in enumerate(network.grid.lines):
        seasons = zip(line.static, network.static_rating[:, number], strict=False)
        static = ", ".join(f"{name} {amps:.0f} A" for name, amps in seasons)
        rows.append((line.id, line.conductor, static, len(line.all_spans), f"{line.voltage_kv:g}"))
    print_table(["Line", "Conductor", "Static rating", "Spans", "kV"], rows, text_columns=3)
    typer.echo(f"\n{grid} is valid: {size_of(network)}.")


def size_of(network: Network) -> str:
    grid = network.grid
    sizes: dict[str, Sized] = {
        "line": grid.lines,
        "span": network.span_ids,
        "station": grid.stations,
    }
    return ", ".join(counted(len(items), noun) for noun, items in sizes.items())
