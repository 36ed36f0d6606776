"""The tables that `spanwatch backtest` prints."""

from textwrap import fill

import typer

from spanwatch.cli.output import print_table
from spanwatch.studies.backtest.figures import AwayFigures, Figures, HeldFigures, LineFigures
from spanwatch.studies.backtest.remarks import long_line_verdict, margin_verdict

_SAFETY = "Peak °C", "Over limit", "By 2 K"
_MOST_LINES = 20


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
    if long_line := away.long_line:
        rows += [(f"Line of {len(long_line.stations)} spans, away", "", long_line.away)]
        rows += [(f"Line of {len(long_line.stations)} spans, static", "", long_line.static)]
    hottest = sorted(
        away.stations, key=lambda each: -(each.away.held_at_rating.over_limit_percent or 0)
    )
    shown = away.stations if len(hottest) <= _MOST_LINES else hottest[:_MOST_LINES]
    rows += [(f"Without {each.id}", f"{each.nearest_km:.1f}", each.away) for each in shown]
    typer.echo()
    print_table(
        ["Rated", "Nearest km", "Gain", *_SAFETY],
        [
            (name, km, f"{trial.gain_percent:+.1f}%", *_safety(trial.held_at_rating))
            for name, km, trial in rows
        ],
    )
    if away.long_line:
        typer.echo("\n" + fill(long_line_verdict(away.long_line), 100))
    if margin := away.distance_margin:
        colour = typer.colors.RED if margin.is_too_small else None
        typer.secho("\n" + fill(margin_verdict(margin), 100), fg=colour)


def print_figures(figures: Figures) -> None:
    lines = figures.lines if len(figures.lines) <= _MOST_LINES else figures.ranked[:_MOST_LINES]
    typer.echo(f"From {figures.start} to {figures.end}.")
    if len(figures.lines) > 1:
        fleet = figures.fleet
        typer.echo(
            f"Together the lines gain {fleet.gain_mva:,.0f} MVA, or {fleet.gain_percent:+.1f}%."
        )
    if len(lines) < len(figures.lines):
        typer.echo(
            f"These {len(lines)} gain the most MVA. --report and --json have all"
            f" {len(figures.lines):,}."
        )
    _print_ratings(figures, lines)
    _print_away(figures.away_from_stations)
    _print_loads([line for line in lines if line.load])
    _print_limits(lines)
    _print_forecasts(figures, lines)
    remarks = [("", remark) for remark in figures.remarks]
    remarks += [(f"{line.id}: ", remark) for line in lines for remark in line.remarks]
    if remarks:
        typer.echo("\nBefore you rely on this:\n")
    for subject, remark in remarks:
        text = fill(subject + remark.text, 100, initial_indent="- ", subsequent_indent="  ")
        typer.secho(text, fg=typer.colors.RED if remark.severity == "critical" else None)


def _print_ratings(figures: Figures, lines: list[LineFigures]) -> None:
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
            for line in lines
        ],
    )


def _print_loads(lines: list[LineFigures]) -> None:
    if lines:
        typer.echo("\nThe recorded load, in hours:\n")
        print_table(
            [
                "Line",
                "Known",
                "Over static",
                "Carried",
                "Carried MWh",
                "Over the rating",
                "Static unsafe",
            ],
            [
                (
                    line.id,
                    *(f"{value:,.1f}" for _, value in line.load or ()),
                    f"{line.static_unsafe_hours:,.1f}",
                )
                for line in lines
            ],
        )


def _print_limits(lines: list[LineFigures]) -> None:
    typer.echo("\nWhat limits most, and what replacing it would free while it does:\n")
    print_table(
        ["Line", "Element", "Limits", "Frees A"],
        [
            (
                line.id,
                item.name,
                f"{item.limiting_percent:.1f}%",
                _shown(item.freed_a, "{:.0f}"),
            )
            for line in lines
            for item in line.limited_by[:5]
        ],
        text_columns=2,
    )


def _print_forecasts(figures: Figures, lines: list[LineFigures]) -> None:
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
        for line in lines
        for score in line.forecast
        if score.hours and (len(lines) == len(figures.lines) or score.lead_hours == 24)
    ]
    if rows:
        spacing = f", issued every {figures.forecast_every_hours} hours" * (
            figures.forecast_every_hours > 1
        )
        typer.echo(f"\nForecasts at a confidence of {figures.confidence:g}{spacing}:\n")
        print_table(
            ["Line", "Lead h", "Hours", "Too high", "In the top tenth", "Worst by", "Gain"], rows
        )
    elif figures.forecast_every_hours:
        typer.echo("\nNo forecast was scored: no weather is measured after --warm-up-hours.")
