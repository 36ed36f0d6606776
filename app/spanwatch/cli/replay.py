"""`spanwatch replay`."""

import csv
from pathlib import Path
from typing import Annotated

import typer

from spanwatch.base.errors import InputError
from spanwatch.base.times import SECOND, to_text
from spanwatch.cli.grids import GridFile
from spanwatch.cli.inputs import Files, Interval, print_set_aside, takes_files
from spanwatch.cli.output import counted, print_table, progress_bar
from spanwatch.engine.rows import rows_of
from spanwatch.grid.load import load_network
from spanwatch.grid.network import Network
from spanwatch.studies.replay import Replay
from spanwatch.studies.summary import Summary
from spanwatch.views import csv_rows


@takes_files
def replay(
    files: Files,
    grid: GridFile,
    out: Annotated[Path, typer.Option(help="The CSV file to write.")],
    interval_s: Interval = 60,
) -> None:
    """Run recorded weather and load through the live service's engine."""
    network = load_network(grid)
    inputs = files.read(network)
    inputs.check_output("--out", out, grid)
    run = Replay(network, inputs.readings, inputs.steady_currents, round(interval_s * SECOND))
    summary, minutes = Summary(len(network.grid.lines)), network.grid.rating.emergency_minutes
    try:
        with (
            out.open("w", newline="", encoding="utf-8") as file,
            progress_bar("Replaying", run.times.size) as advance,
        ):
            writer = csv.writer(file)
            writer.writerow(csv_rows.header(minutes))
            for outcome in run.run():
                writer.writerows(csv_rows.cells(row, minutes) for row in rows_of(network, outcome))
                summary.add(outcome)
                advance(outcome.times.size)
    except OSError as error:
        raise InputError(f"cannot write {out}: {error.strerror}") from None
    _print_summary(network, summary)
    print_set_aside(inputs.set_aside + summary.set_aside)
    rows = counted(run.times.size * len(network.grid.lines), "row")
    typer.echo(
        f"\nWrote {rows} to {out}, from {to_text(run.times[0])} to {to_text(run.times[-1])}."
    )


def _print_summary(network: Network, summary: Summary) -> None:
    print_table(
        ["Line", "Peak °C", "Lowest A", "Mean A", "Over static", "Dynamic", "Alarms"],
        [
            (
                line.id,
                f"{summary.peak_temperature[n]:.1f}",
                f"{summary.lowest_rating[n]:.0f}",
                f"{summary.rating_total[n] / summary.cycles:.0f}",
                f"{summary.rating_total[n] / summary.static_total[n] - 1:+.1%}",
                f"{summary.dynamic_cycles[n] / summary.cycles:.1%}",
                summary.alarms[line.id],
            )
            for n, line in enumerate(network.grid.lines)
        ],
    )
