"""`spanwatch replay`."""

import csv
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from spanwatch.base.errors import InputError
from spanwatch.base.times import SECOND, to_text
from spanwatch.cli.grids import GridFile
from spanwatch.cli.inputs import Files, Interval, print_set_aside, takes_files
from spanwatch.cli.output import counted, print_table, progress_bar
from spanwatch.engine.ageing import THRESHOLDS_C, Ageing
from spanwatch.engine.rows import gain_percent, rows_of
from spanwatch.engine.sensors.estimate import Status
from spanwatch.grid.load import load_network
from spanwatch.grid.network import Network
from spanwatch.studies.replay import Replay
from spanwatch.studies.summary import Summary
from spanwatch.views import csv_rows, span_rows

_MOST_AGED_SHOWN = 10


@takes_files
def replay(
    files: Files,
    grid: GridFile,
    out: Annotated[Path, typer.Option(help="The CSV file to write.")],
    interval_s: Interval = 60,
    spans_out: Annotated[
        Path | None, typer.Option(help="A CSV file for every span, with its sag and clearance.")
    ] = None,
) -> None:
    """Run recorded weather and load through the live service's engine."""
    network = load_network(grid)
    inputs = files.read(network)
    inputs.check_output("--out", out, grid)
    if spans_out:
        inputs.check_output("--spans-out", spans_out, grid)
        if spans_out.resolve() == out.resolve():
            raise InputError("--spans-out and --out name the same file")
    run = Replay(network, inputs.readings, inputs.steady_currents, round(interval_s * SECOND))
    summary, minutes = Summary(len(network.grid.lines)), network.grid.rating.emergency_minutes
    with ExitStack() as stack:
        write_lines = stack.enter_context(_csv_file(out, csv_rows.header(minutes)))
        write_spans = spans_out and stack.enter_context(_csv_file(spans_out, span_rows.HEADER))
        advance = stack.enter_context(progress_bar("Replaying", run.times.size))
        for outcome in run.run():
            write_lines(csv_rows.cells(row, minutes) for row in rows_of(network, outcome))
            if write_spans:
                write_spans(span_rows.rows(network, outcome))
            summary.add(outcome)
            advance(outcome.times.size)
    _print_summary(network, summary)
    _print_clearances(network, summary)
    _print_sensors(network, summary)
    _print_ageing(network, run.ageing)
    print_set_aside(inputs.set_aside + summary.set_aside)
    rows = counted(run.times.size * len(network.grid.lines), "row")
    typer.echo(
        f"\nWrote {rows} to {out}, from {to_text(run.times[0])} to {to_text(run.times[-1])}."
    )


@contextmanager
def _csv_file(path: Path, header: list[str]) -> Iterator[Callable[[Iterable[list[object]]], None]]:
    try:
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow(header)
            yield writer.writerows
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _print_summary(network: Network, summary: Summary) -> None:
    print_table(
        ["Line", "Peak °C", "Lowest A", "Mean A", "Over static", "Dynamic", "Alarms"],
        [
            (
                line.id,
                f"{summary.peak_temperature[n]:.1f}",
                f"{summary.lowest_rating[n]:.0f}",
                f"{summary.rating_total[n] / summary.cycles:.0f}",
                f"{gain_percent(summary.rating_total[n], summary.static_total[n]):+.1f}%",
                f"{summary.dynamic_cycles[n] / summary.cycles:.1%}",
                summary.alarms[line.id],
            )
            for n, line in enumerate(network.grid.lines)
        ],
    )


def _print_clearances(network: Network, summary: Summary) -> None:
    margins = zip(network.grid.lines, summary.least_clearance_margin, strict=True)
    if rows := [(line.id, f"{least:.2f}") for line, least in margins if np.isfinite(least)]:
        typer.echo()
        print_table(["Line", "Least clearance to spare, m"], rows)


def _print_sensors(network: Network, summary: Summary) -> None:
    if not summary.comparisons:
        return
    parts = [(c.sensor, c.modelled - c.measured, c.judged.status) for c in summary.comparisons]
    sensor, error, status = map(np.concatenate, zip(*parts, strict=True))
    rows = [
        (
            definition.id,
            own.sum(),
            f"{error[own].mean():+.1f}",
            f"{np.sqrt(np.mean(error[own] ** 2)):.1f}",
            f"{np.mean(status[own] == Status.PROVES_WIND):.0%}",
        )
        for number, definition in enumerate(network.sensors.definitions)
        if (own := sensor == number).any()
    ]
    if rows:
        typer.echo()
        print_table(["Sensor", "Readings", "Model less sensor, K", "RMS, K", "Proved wind"], rows)


def _print_ageing(network: Network, ageing: Ageing) -> None:
    worst = np.argsort(ageing.strength, kind="stable")[:_MOST_AGED_SHOWN]
    rows = [
        (
            f"{network.grid.lines[network.spans.line[n]].id} {network.span_ids[n]}",
            *(f"{hours:.1f}" for hours in ageing.hours[:, n]),
            f"{1 - ageing.strength[n]:.2%}",
        )
        for n in worst[ageing.strength[worst] < 1]
    ]
    if rows:
        typer.echo()
        hours = (f"Hours over {celsius} °C" for celsius in THRESHOLDS_C)
        print_table(["Span", *hours, "Strength lost, estimated"], rows)
