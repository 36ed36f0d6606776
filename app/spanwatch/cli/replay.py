"""`spanwatch replay`."""

import re
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path
from typing import Annotated

import typer

from spanwatch.base.errors import InputError
from spanwatch.base.times import SECOND, to_text
from spanwatch.cli.grids import GridFile
from spanwatch.cli.inputs import Files, Interval, takes_files
from spanwatch.cli.output import counted, progress_bar
from spanwatch.cli.replay_summary import print_summary
from spanwatch.engine.alarms.kinds import SEVERITY, AlarmEvent
from spanwatch.engine.rows import rows_of
from spanwatch.grid.load import load_network
from spanwatch.studies.replay import Replay
from spanwatch.studies.summary import Summary
from spanwatch.views import csv_rows, span_rows
from spanwatch.views.table_files import Kind, Writer, table_file

_NUMBERS = re.compile(r"_(a|c|m|n|ms|deg|wm2)$|^minutes_")
_ALARM_COLUMNS = ["time", "line", "kind", "state", "severity", "message"]


@takes_files
def replay(
    files: Files,
    grid: GridFile,
    out: Annotated[Path, typer.Option(help="The file to write: CSV, or Parquet by its ending.")],
    interval_s: Interval = 60,
    spans_out: Annotated[
        Path | None, typer.Option(help="A file for every span, with its sag and clearance.")
    ] = None,
    alarms: Annotated[
        Path | None, typer.Option(help="A file for each alarm that rises or clears.")
    ] = None,
) -> None:
    """Run recorded weather and load through the live service's engine."""
    network = load_network(grid)
    inputs = files.read(network)
    flags: dict[Path, str] = {}
    for flag, path in {"--out": out, "--spans-out": spans_out, "--alarms": alarms}.items():
        if path:
            inputs.check_output(flag, path, grid)
            if (first := flags.setdefault(path.resolve(), flag)) != flag:
                raise InputError(f"{flag} and {first} name the same file")
    run = Replay(network, inputs.readings, inputs.steady_currents, round(interval_s * SECOND))
    summary, minutes = Summary(len(network.grid.lines)), network.grid.rating.emergency_minutes
    with ExitStack() as stack:
        write_lines = stack.enter_context(_table(out, csv_rows.header(minutes)))
        write_spans = spans_out and stack.enter_context(_table(spans_out, span_rows.HEADER))
        write_alarms = alarms and stack.enter_context(_table(alarms, _ALARM_COLUMNS))
        advance = stack.enter_context(progress_bar("Replaying", run.times.size))
        for outcome in run.run():
            write_lines(csv_rows.cells(row, minutes) for row in rows_of(network, outcome))
            if write_spans:
                write_spans(span_rows.rows(network, outcome))
            if write_alarms:
                write_alarms(_alarm_cells(event) for event in outcome.alarms if not event.revision)
            summary.add(outcome)
            advance(outcome.times.size)
    print_summary(network, summary, run.ageing, round(run.times.size * interval_s * SECOND))
    inputs.set_aside.include(summary.set_aside)
    inputs.print_closing()
    rows = counted(run.times.size * len(network.grid.lines), "row")
    typer.echo(
        f"\nWrote {rows} to {out}, from {to_text(run.times[0])} to {to_text(run.times[-1])}."
    )


def _table(path: Path, header: list[str]) -> AbstractContextManager[Writer]:
    """A column of numbers has a unit in its name."""
    kinds: dict[str, Kind] = {name: float if _NUMBERS.search(name) else str for name in header}
    return table_file(path, kinds | {"time": "utc"})


def _alarm_cells(event: AlarmEvent) -> list[object]:
    about = to_text(event.time), csv_rows.as_text(event.line), event.kind
    return [*about, "raised" if event.raised else "cleared", SEVERITY[event.kind], event.message]
