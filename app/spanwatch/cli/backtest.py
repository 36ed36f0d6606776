"""`spanwatch backtest`."""

import os
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Literal

import typer

from spanwatch.base.errors import InputError
from spanwatch.base.threads import core_count
from spanwatch.base.times import HOUR, SECOND
from spanwatch.cli.backtest_summary import print_figures
from spanwatch.cli.figures import AsJson
from spanwatch.cli.grids import GridFile
from spanwatch.cli.inputs import Files, Inputs, Interval, takes_files
from spanwatch.cli.output import progress_bar
from spanwatch.grid.load import load_network
from spanwatch.grid.network import Network
from spanwatch.studies.backtest import exports
from spanwatch.studies.backtest.folder import Folder, folder_for
from spanwatch.studies.backtest.forecasting import Schedule, usual_spacing
from spanwatch.studies.backtest.study import Plan, Study
from spanwatch.studies.backtest.workers import on_a_cluster, on_this_machine
from spanwatch.studies.replay import Playback
from spanwatch.studies.report.inputs import Provenance
from spanwatch.studies.report.page import page

_FROM_ENVIRONMENT = {"--grid": "SPANWATCH_GRID", "--interval-s": "SPANWATCH_INTERVAL_S"}


@takes_files
def backtest(
    files: Files,
    grid: GridFile,
    forecast: Annotated[
        list[str] | None, typer.Option(metavar="STATION=FILE", help="Past weather forecasts.")
    ] = None,
    confidence: Annotated[
        float | None, typer.Option(min=0.5, max=0.99, help="Default: the grid's.")
    ] = None,
    warm_up_hours: Annotated[
        float, typer.Option(min=0, max=1e6, help="No forecast from before this is scored.")
    ] = 72,
    forecast_every_hours: Annotated[
        int | None, typer.Option(min=0, help="0 for none. Default: 1, or more in a large study.")
    ] = None,
    interval_s: Interval = 60,
    workers: Annotated[
        int | None, typer.Option(min=1, max=1024, help="Processes. Default: one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    as_json: AsJson = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Also write a report.")
    ] = None,
    export: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Also write hourly ratings, for PyPSA and pandapower."),
    ] = None,
    export_format: Annotated[Literal["csv", "parquet"], typer.Option(help="Of those.")] = "csv",
) -> None:
    """Measure the gain and the safety of the ratings on your own files."""
    if workers and scheduler:
        raise InputError("give --workers or --scheduler, not both; a cluster has its own workers")
    network = _network(grid, confidence)
    inputs = files.read(network)
    forecasts = [f for text in forecast or [] for f in files.read_forecasts(network, text, inputs)]
    if report:
        inputs.check_output("--report", report, grid)
    exported = _export_paths(export, export_format, inputs, grid) if export else []
    playback = Playback(inputs.readings, inputs.steady_currents, round(interval_s * SECOND))
    if forecast_every_hours is None:
        hours = (playback.last - playback.first) / HOUR
        # What a weather forecast is worth is learnt only from the issues that use it.
        forecast_every_hours = 1 if forecasts else usual_spacing(len(network.grid.lines), hours)
    schedule = Schedule(playback.first + round(warm_up_hours * HOUR), forecast_every_hours)
    plan = Plan(network, playback, forecasts, schedule)
    with folder_for(plan.identity) as folder, _resumable(folder):
        with (
            on_a_cluster(scheduler)
            if scheduler
            else on_this_machine(workers or core_count()) as pool
        ):
            study = Study(plan, folder, pool)
            if study.share_done:
                typer.echo(
                    f"Resuming the study, of which {study.share_done:.0%} is done.", err=True
                )
            with progress_bar("Backtesting", study.span_cycles_left) as advance:
                figures = study.run(advance)
        if as_json:
            typer.echo(figures.model_dump_json())
        else:
            print_figures(figures)
        inputs.set_aside.include(study.stretches.doubted)
        inputs.print_closing()
        if report:
            files_read = [*network.files, *inputs.files]
            about = inputs.understood, inputs.set_aside, inputs.warnings
            _write(report, page(study, figures, Provenance(_command(), files_read, *about)))
        if exported:
            exports.export(study, exported)
            typer.echo(f"Wrote {', '.join(path.name for path in exported)} in {export}.", err=True)
    for line, cause in figures.failed_lines.items():
        typer.echo(f"error: {line} could not be studied, and is left out: {cause}", err=True)
    if figures.failed_lines:
        raise typer.Exit(1)


def _network(grid: Path, confidence: float | None) -> Network:
    network = load_network(grid)
    if not confidence:
        return network
    rules = network.grid.forecast.model_copy(update={"confidence": confidence})
    return Network(network.grid.model_copy(update={"forecast": rules}), network.files)


def _export_paths(folder: Path, ending: str, inputs: Inputs, grid: Path) -> list[Path]:
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    paths = [folder / f"{name}.{ending}" for name in exports.NAMES]
    for path in paths:
        inputs.check_output("--export", path, grid)
    return paths


@contextmanager
def _resumable(folder: Folder) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, InputError):
        if folder.has("progress"):
            typer.echo("The work so far is kept. Give the same command to go on.", err=True)
        raise


def _command() -> str:
    words = ["spanwatch", *sys.argv[1:]]
    for flag, name in _FROM_ENVIRONMENT.items():
        if name in os.environ and not any(word.partition("=")[0] == flag for word in words):
            words += [flag, os.environ[name]]
    return shlex.join(words)


def _write(path: Path, text: str) -> None:
    try:
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    typer.echo(f"Wrote {path}.", err=True)
