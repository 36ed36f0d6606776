"""`spanwatch backtest`."""

from pathlib import Path
from textwrap import fill
from typing import Annotated

import typer

from spanwatch.base.errors import InputError
from spanwatch.base.times import HOUR, SECOND
from spanwatch.cli.figures import AsJson
from spanwatch.cli.grids import GridFile
from spanwatch.cli.inputs import Files, Interval, takes_files
from spanwatch.cli.output import print_table, progress_bar
from spanwatch.grid.load import load_network
from spanwatch.grid.network import Network
from spanwatch.studies.backtest import Backtest
from spanwatch.studies.figures import Figures, figures_of
from spanwatch.studies.holding import HeldFigures
from spanwatch.studies.leave_out import AwayFigures, LeaveOut
from spanwatch.studies.report import report as study

_SAFETY = "Peak °C", "Over limit", "By 2 K"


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
    interval_s: Interval = 60,
    as_json: AsJson = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Also write a study.")
    ] = None,
) -> None:
    """Measure the gain and the safety of the ratings on your own files."""
    if files.sensor:
        raise InputError(
            "a backtest loads each line to its rating, which no sensor's file recorded;"
            " `spanwatch replay` takes --sensor"
        )
    network = load_network(grid)
    if confidence:
        rules = network.grid.forecast.model_copy(update={"confidence": confidence})
        network = Network(network.grid.model_copy(update={"forecast": rules}))
    inputs = files.read(network)
    forecasts = [f for text in forecast or [] for f in files.read_forecasts(network, text, inputs)]
    if report:
        inputs.check_output("--report", report, grid)
    timing = round(interval_s * SECOND), round(warm_up_hours * HOUR)
    run = Backtest(network, inputs.readings, inputs.steady_currents, forecasts, *timing)
    leave_out = LeaveOut(network, inputs.readings, run.times)
    with progress_bar("Backtesting", 2 * run.times.size + leave_out.cycles) as advance:
        record = run.rate(advance)
        figures = figures_of(run, record, run.hold(record, advance), leave_out.run(advance))
    if as_json:
        typer.echo(figures.model_dump_json())
    else:
        _print(figures)
    inputs.print_closing(run.set_aside)
    if report:
        try:
            report.write_text(study(run, record, figures), encoding="utf-8")
        except OSError as error:
            raise InputError(f"cannot write {report}: {error.strerror}") from None
        typer.echo(f"Wrote {report}.", err=True)


def _shown(value: float | None, form: str) -> str:
    return "" if value is None else form.format(value)


def _safety(held: HeldFigures) -> tuple[str, str, str]:
    return (
        _shown(held.peak_temperature_c, "{:.1f}"),
        _shown(held.over_limit_percent, "{:.2f}%"),
        _shown(held.over_limit_by_2k_percent, "{:.2f}%"),
    )


def _print_away(away: AwayFigures) -> None:
    typer.echo("\n" + fill(away.note, 100))
    if away.overall is None:
        return
    rows = [("All, away", "", away.overall.away)]
    rows += [("All, at the station", "", away.overall.at_station)]
    rows += [("All, static", "", away.overall.static)]
    rows += [(f"Without {each.id}", f"{each.nearest_km:.1f}", each.away) for each in away.stations]
    typer.echo()
    print_table(
        ["Rated", "Nearest km", "Gain", *_SAFETY],
        [
            (name, km, f"{trial.gain_percent:+.1f}%", *_safety(trial.held_at_rating))
            for name, km, trial in rows
        ],
    )


def _print(figures: Figures) -> None:
    typer.echo(f"From {figures.start} to {figures.end}.")
    typer.echo(f"\nReal time, each rating held for {figures.dispatch_minutes:g} minutes:\n")
    print_table(
        ["Line", "Mean A", "Gain", "Below static", "Dynamic", "Changes/h", *_SAFETY],
        [
            (
                line.id,
                f"{line.mean_rating_a:.0f}",
                f"{line.gain_percent:+.1f}%",
                f"{line.below_static_percent:.1f}%",
                f"{line.dynamic_percent:.1f}%",
                f"{line.changes_per_hour:.0f}",
                *_safety(line.held_at_rating),
            )
            for line in figures.lines
        ],
    )
    _print_away(figures.away_from_stations)
    typer.echo("\nWhat limits most, and what replacing it would free while it does:\n")
    print_table(
        ["Line", "Element", "Limits", "Frees A"],
        [
            (
                line.id,
                f"{item.kind} {item.id}",
                f"{item.limiting_percent:.1f}%",
                _shown(item.freed_a, "{:.0f}"),
            )
            for line in figures.lines
            for item in line.limited_by[:5]
        ],
        text_columns=2,
    )
    rows = [
        (
            line.id,
            score.lead_hours,
            score.hours,
            f"{score.too_high / score.hours:.1%}",
            f"{1 - (score.top_tenth_confidence or 0):.1%}",
            _shown(score.worst_overrating_percent, "{:.1f}%"),
            _shown(score.gain_percent, "{:+.1f}%"),
        )
        for line in figures.lines
        for score in line.forecast
        if score.hours
    ]
    if rows:
        typer.echo(f"\nForecasts at a confidence of {figures.confidence:g}:\n")
        print_table(
            ["Line", "Lead h", "Hours", "Too high", "In the top tenth", "Worst by", "Gain"], rows
        )
    else:
        typer.echo("\nNo forecast was scored: no weather is measured after --warm-up-hours.")
