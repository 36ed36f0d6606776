"""One line's sheet, which the page draws only when it is chosen."""

import json
from typing import Any

from spanwatch.studies.backtest.figures import Figures, LineFigures
from spanwatch.studies.report.markup import (
    SAFETY,
    Markup,
    columns,
    number,
    panel,
    remark_list,
    safe,
    safety,
    table,
    tiles,
)

_REMEDIES = {
    "span": "A sensor here, or a higher limit",
    "clearance": "Raising or tightening it",
    "cable": "A larger cable, or better backfill",
    "cap": "A review of the cap",
}
_LEADS, _MOST_LIMITERS = (1, 4, 12, 24, 48, 108), 6


def sheet(line: LineFigures, figures: Figures, curves: dict[str, Any], zone: str) -> str:
    duration = curves["duration"]
    assured = duration["y"][duration["x"].index(90)]
    means = f"{line.mean_rating_a:,.0f} A against {line.mean_static_a:,.0f} A"
    far = line.farthest_from_station_km
    headlines = [
        ("Mean gain over static", f"{line.gain_percent:+.1f} %", means),
        ("There 90 % of the time", f"{assured:,.0f} A", "or more"),
        ("Below static", f"{line.below_static_percent:.1f} %", "of the time"),
        ("Rated on measured wind", f"{line.dynamic_percent:.0f} %", "of the time"),
        ("Farthest span", "none in reach" if far is None else f"{far:.1f} km", "from a station"),
    ]
    parts = [
        f"<h1>{safe(line.id)}</h1>",
        remark_list(line.remarks) if line.remarks else "",
        tiles(headlines),
        columns(_chart("Rating duration curve", "duration", duration), _limiters(line)),
        columns(
            _chart(f"Gain by hour of the day, {zone}", "bars", curves["hour"]),
            _chart("Gain by month", "bars", curves["month"]),
        ),
        _safety(line),
        _forecasts(line, figures),
    ]
    return "".join(parts)


def _chart(title: str, kind: str, values: dict[str, Any]) -> Markup:
    data = json.dumps(values, separators=(",", ":"))
    return panel(
        title, Markup(f'<div class="chart" data-kind="{kind}" data-values=\'{data}\'></div>')
    )


def _limiters(line: LineFigures) -> Markup:
    rows = [
        (
            item.name,
            _REMEDIES.get(item.kind, "Replacing it"),
            number(item.limiting_percent),
            number(item.freed_a, 0),
        )
        for item in line.limited_by[:_MOST_LIMITERS]
    ]
    headings = ["Element", "What would pay"], ["Limits, % of time", "Then frees, A"]
    return panel("What limits it", table(*headings, rows))


def _safety(line: LineFigures) -> Markup:
    rows = [("Its rating", *safety(line.held_at_rating)), ("Static", *safety(line.held_at_static))]
    note = (
        f"Of {line.measured_hours:,.0f} hours with weather, the static rating was itself unsafe for"
        f" {line.static_unsafe_hours:,.1f}."
    )
    return panel("Safety", table(["Loaded to"], SAFETY, rows), note)


def _forecasts(line: LineFigures, figures: Figures) -> Markup:
    title = f"Forecasts at {100 * figures.confidence:g} % confidence"
    if not (scored := [score for score in line.forecast if score.hours]):
        return panel(title, "None was scored.")
    rows = [
        (
            f"{s.lead_hours} h",
            number(s.hours, 0),
            number(100 * s.too_high / s.hours),
            number(100 * (1 - (s.top_tenth_confidence or 0))),
            number(s.worst_overrating_percent),
            number(s.gain_percent),
        )
        for s in scored
        if s.lead_hours in _LEADS
    ]
    headings = ["Scored", "Too high, %", "In the top tenth, %", "Worst by, %", "Gain, %"]
    values = {
        "x": [f"{s.lead_hours} h" for s in scored],
        "y": [s.achieved_confidence for s in scored],
        "top": [s.top_tenth_confidence for s in scored],
        "promised": figures.confidence,
    }
    chart = _chart("Confidence by lead, promised and achieved", "confidence", values)
    return columns(panel(title, table(["Lead"], headings, rows)), chart)
