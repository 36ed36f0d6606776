"""The report's opening: all the lines together, their ranking, their safety and their load."""

from collections.abc import Iterator

from spanwatch.studies.backtest.figures import Figures, HeldFigures, LineFigures, LongLine, Trial
from spanwatch.studies.backtest.remarks import long_line_verdict, margin_verdict
from spanwatch.studies.report.markup import (
    SAFETY,
    Markup,
    number,
    panel,
    remark_list,
    safe,
    safety,
    table,
    tiles,
)

_FLAGS = {
    "hot": "hot",
    "little_data": "little data",
    "forecast": "forecast",
    "overloaded": "overloaded",
    "failed": "failed",
}


def opening(figures: Figures) -> Iterator[Markup]:
    yield _headlines(figures)
    if figures.remarks:
        yield panel("Before you rely on this", remark_list(figures.remarks))
    yield panel(
        "Lines by capacity gained",
        f"Safety is that of a line which is loaded to its rating every {figures.dispatch_minutes:g}"
        " minutes, in its stations' weather. Choose a line to see its sheet.",
        table(
            ["Line", "Limited most by", "Flags"],
            [
                *("Gain, MVA", "Gain, %", "Mean, A", "Static, A", "Below static, % of time"),
                *("Peak over the limit, K", "Over it, % of time", "At static, % of time"),
            ],
            map(_ranking, figures.ranked),
        ),
    )


def safety_panel(figures: Figures) -> Markup:
    fleet, away = figures.fleet, figures.away_from_stations
    cases: list[tuple[str, float, HeldFigures]] = [
        (
            "All lines at their ratings, in their stations' weather",
            fleet.gain_percent,
            fleet.held_at_rating,
        ),
        ("All lines at their static ratings, in that weather", 0, fleet.held_at_static),
    ]
    if overall := away.overall:
        trials = [
            ("Trial lines, rated on their own stations", overall.at_station),
            ("Trial lines, rated away from them", overall.away),
            ("Trial lines at their static ratings", overall.static),
            *_long_line_trials(away.long_line),
            *(
                (f"Without {s.id}, {s.nearest_km:.1f} km from the next", s.away)
                for s in away.stations
            ),
        ]
        cases += [(name, trial.gain_percent, trial.held_at_rating) for name, trial in trials]
    rows = [(name, number(gain), *safety(held)) for name, gain, held in cases]
    return panel(
        "Safety beside gain, at the stations and away from them",
        away.note,
        *([long_line_verdict(away.long_line)] if away.long_line else []),
        table(["Case"], ["Gain, %", *SAFETY], rows),
    )


def margin_panel(figures: Figures) -> Iterator[Markup]:
    """Yield the trial of other margins for distance, if there was one."""
    if not (margin := figures.away_from_stations.distance_margin):
        return
    rows = [
        (
            f"{trial.margin:g}" + (", yours" if trial.margin == margin.in_force else ""),
            number(trial.gain_percent),
            *safety(trial.held_at_rating),
        )
        for trial in margin.tried
    ]
    yield panel(
        "The margin for distance that these stations support",
        margin_verdict(margin),
        table(["distance_margin"], ["Gain, %", *SAFETY], rows),
    )


def _long_line_trials(line: LongLine | None) -> list[tuple[str, Trial]]:
    if line is None:
        return []
    name = f"A line through {len(line.stations)} stations"
    return [(f"{name}, rated away from them", line.away), (f"{name}, at static", line.static)]


def load_panel(figures: Figures) -> Iterator[Markup]:
    loaded = [(line, line.load) for line in figures.lines if line.load]
    rows = [
        (link(line), *(number(value) for _, value in load), number(line.static_unsafe_hours))
        for line, load in sorted(loaded, key=lambda pair: -pair[1].carried_mwh)
    ]
    if rows:
        headings = ["Load known, h", "Over static, h", "Carried, h", "Carried over static, MWh"]
        yield panel(
            "The recorded load",
            "A load is carried when it is over the static rating and within the dynamic one. Energy"
            " is at nominal voltage and a power factor of 1. Static is unsafe when a line that"
            " carried its static rating would be over its limit.",
            table(["Line"], [*headings, "Over the rating, h", "Static unsafe, h"], rows),
        )


def link(line: LineFigures) -> Markup:
    return Markup(f'<a href="#sheets" data-line="{safe(line.id)}">{safe(line.id)}</a>')


def _headlines(figures: Figures) -> Markup:
    fleet, away, lines = figures.fleet, figures.away_from_stations.overall, figures.lines
    entries = [
        (
            "Capacity gained",
            f"{fleet.gain_percent:+.1f} %",
            f"{fleet.gain_mva:,.0f} MVA over static, on average",
        ),
        _risk("Over the limit at the stations", fleet.held_at_rating, fleet.held_at_static),
        _risk("Over it away from them", away.away.held_at_rating, away.static.held_at_rating)
        if away
        else ("Over it away from them", "not tested", "see the safety table"),
        ("Lines flagged", f"{sum(bool(line.remarks) for line in lines):,}", f"of {len(lines):,}"),
    ]
    if loads := [line.load for line in lines if line.load]:
        hours = sum(load.carried_hours for load in loads)
        energy = sum(load.carried_mwh for load in loads)
        entries.append(
            ("Carried over static", f"{energy:,.0f} MWh", f"{hours:,.0f} line-hours in full")
        )
    return tiles(entries)


def _risk(label: str, held: HeldFigures, static: HeldFigures) -> tuple[str, str, str]:
    if held.over_limit_percent is None:
        return label, "not tested", "no weather was measured"
    note = f"of the time; {static.over_limit_percent:.2f} % at static"
    return label, f"{held.over_limit_percent:.2f} %", note


def _ranking(line: LineFigures) -> list[str]:
    first, held = line.limited_by[0], line.held_at_rating
    flags = (f'<span class="{r.severity}">{_FLAGS[r.kind]}</span>' for r in line.remarks)
    return [
        link(line),
        Markup(f'<span class="whole">{safe(first.name)}, {first.limiting_percent:.0f} %</span>'),
        Markup(", ".join(flags)),
        *map(number, (line.gain_mva, line.gain_percent)),
        *(number(amps, 0) for amps in (line.mean_rating_a, line.mean_static_a)),
        *map(number, (line.below_static_percent, held.peak_over_limit_k)),
        *(number(each.over_limit_percent, 2) for each in (held, line.held_at_static)),
    ]
