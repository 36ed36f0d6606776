"""A backtest as one page that needs no other file, for the planner who must decide on a line."""

import json
from base64 import b64encode
from calendar import month_abbr
from collections.abc import Iterable, Sequence
from hashlib import sha256
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from spanwatch.base.bundled import DASHBOARD, plotly_script
from spanwatch.base.times import MINUTE, to_datetime
from spanwatch.engine.rows import gain_percent
from spanwatch.studies.backtest import Backtest, Record
from spanwatch.studies.figures import Figures, LineFigures
from spanwatch.studies.holding import HeldFigures
from spanwatch.studies.leave_out import AwayFigures

_SHARES = np.r_[0:99, 99:100.01:0.1]
_QUARTER = 15 * MINUTE
_REMEDIES = {
    "span": "A sensor here, or more clearance",
    "clearance": "Raising or tightening it, or a sensor here",
    "cable": "A larger cable, or better backfill",
    "cap": "A review of the cap",
}
_SAFETY = "Peak temperature", "Time over the limit", "Time over it by 2 K"
_LEADS = (1, 4, 12, 24, 48, 108)


def report(backtest: Backtest, record: Record, figures: Figures) -> str:
    grid = backtest.network.grid
    quarters, which = np.unique(backtest.times // _QUARTER, return_inverse=True)
    local = [
        to_datetime(quarter * _QUARTER).astimezone(backtest.network.timezone)
        for quarter in quarters
    ]
    hour, month = np.array([(moment.hour, moment.month - 1) for moment in local])[which].T
    sections = [
        _section(line, figures, _curves(record, number, hour, month), grid.timezone)
        for number, line in enumerate(figures.lines)
    ]
    scripts = [
        plotly_script().read_text("utf-8"),
        Path(__file__).with_suffix(".js").read_text("utf-8"),
    ]
    hashes = " ".join(
        f"'sha256-{b64encode(sha256(s.encode()).digest()).decode()}'" for s in scripts
    )
    style = (DASHBOARD / "theme.css").read_text("utf-8")
    inline = "".join(f"<script>{script}</script>" for script in scripts)
    title = escape(f"Line rating study: {grid.name}" if grid.name else "Line rating study")
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>{title}</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; style-src 'unsafe-inline'; img-src data:; script-src {hashes}">
<link rel="icon" href="data:,">
<style>{style} main {{ max-width: 84rem; margin: auto; }}</style>
</head><body><main><header><h1>{title}</h1>
<p class="quiet">{figures.start} to {figures.end}, {figures.cycles:,} cycles, by Spanwatch.
Every rating used only what was known at its time. The temperatures are calculated, not measured,
and each line's are in its stations' weather. Other seasons may differ.</p></header>
{_away(figures.away_from_stations)}{"".join(sections)}</main>{inline}</body></html>
"""


def _away(away: AwayFigures) -> str:
    body = f"<p>{escape(away.note)}</p>"
    if away.overall:
        trials = [("All stations, each rated on the others", away.overall.away)]
        trials += [("All stations, each rated on itself", away.overall.at_station)]
        trials += [("All stations, at the static rating", away.overall.static)]
        trials += [
            (f"Without {each.id}, {each.nearest_km:.1f} km from the next", each.away)
            for each in away.stations
        ]
        rows = [
            (name, f"{t.gain_percent:+.1f} %", *_safety(t.held_at_rating)) for name, t in trials
        ]
        body += _table(["", "Gain", *_SAFETY], rows, 1)
    return _panel("Away from the stations", body)


def _safety(held: HeldFigures) -> tuple[str, str, str]:
    return (
        _shown(held.peak_temperature_c, " °C", 1),
        _shown(held.over_limit_percent, " %", 2),
        _shown(held.over_limit_by_2k_percent, " %", 2),
    )


def _curves(record: Record, line: int, hour: np.ndarray, month: np.ndarray) -> dict[str, Any]:
    rating, static = (
        column[:, line].astype(float) for column in (record.continuous, record.static)
    )

    def gains(group: np.ndarray, labels: Sequence[object]) -> dict[str, list[Any]]:
        # A record's ends may reach an hour or two into another month, which says nothing of it.
        counts = np.bincount(group)
        seen = np.flatnonzero(counts > counts.max() / 30).tolist()
        totals = np.bincount(group, rating)[seen], np.bincount(group, static)[seen]
        return {"x": [labels[n] for n in seen], "y": [*map(gain_percent, *totals)]}

    exceeded = (
        np.percentile(amps, np.clip(100 - _SHARES, 0, 100)).round(1).tolist()
        for amps in (rating, static)
    )
    return {
        "duration": dict(
            zip(("x", "y", "static"), (_SHARES.round(1).tolist(), *exceeded), strict=True)
        ),
        "hour": gains(hour, range(24)),
        "month": gains(month, month_abbr[1:]),
    }


def _section(line: LineFigures, figures: Figures, curves: dict[str, Any], zone: str) -> str:
    assured = curves["duration"]["y"][90]
    tiles = [
        (
            "Mean gain over static",
            f"{line.gain_percent:+.1f} %",
            f"{line.mean_rating_a:,.0f} A against {line.mean_static_a:,.0f} A",
        ),
        ("There 90 % of the time", f"{assured:,.0f} A", "or more"),
        ("Below static", f"{line.below_static_percent:.1f} %", "of the time"),
        ("Rated on measured wind", f"{line.dynamic_percent:.0f} %", "of the time"),
    ]
    limiters = [
        (
            f"{item.kind} {item.id}",
            _REMEDIES.get(item.kind, "Replacing it"),
            f"{item.limiting_percent:.1f} %",
            _shown(item.freed_a, " A", 0),
        )
        for item in line.limited_by[:10]
    ]
    safety = [
        *zip(_SAFETY, _safety(line.held_at_rating), strict=True),
        ("Farthest span from a station", _shown(line.farthest_from_station_km, " km", 1)),
    ]
    scores = [
        (
            f"{s.lead_hours} h",
            f"{s.hours:,}",
            f"{100 * s.too_high / s.hours:.1f} %",
            f"{100 * (1 - (s.top_tenth_confidence or 0)):.1f} %",
            _shown(s.worst_overrating_percent, " %", 1),
            f"{s.gain_percent:+.1f} %",
        )
        for s in line.forecast
        if s.hours and s.lead_hours in _LEADS
    ]

    scored = [s for s in line.forecast if s.hours]
    curves["confidence"] = {
        "x": [f"{s.lead_hours} h" for s in scored],
        "y": [s.achieved_confidence for s in scored],
        "top": [s.top_tenth_confidence for s in scored],
        "promised": figures.confidence,
    }

    def chart(title: str, kind: str) -> str:
        data = escape(json.dumps(curves[kind]))
        return _panel(title, f'<div class="chart" data-kind="{kind}" data-values="{data}"></div>')

    shown = "".join(
        f'<div class="tile">{label}<strong>{value}</strong>{note}</div>'
        for label, value, note in tiles
    )
    holding = f"Loaded to its rating every {figures.dispatch_minutes:g} minutes"
    forecasts = (
        _table(["Lead", "Hours", "Too high", "In the top tenth", "Worst by", "Gain"], scores, 1)
        if scores
        else "<p>The period is too short to score any.</p>"
    )
    rows = [
        chart("Rating duration curve", "duration")
        + _panel(
            "What limits it",
            _table(["Element", "What would pay", "Limits", "Would free"], limiters, 2),
        ),
        chart(f"Gain by hour of the day, {zone}", "hour") + chart("Gain by month", "month"),
        _panel("Safety", _table([holding, ""], safety, 1))
        + _panel(f"Forecasts at {100 * figures.confidence:g} % confidence", forecasts),
    ]
    if scored:
        rows.append(chart("Forecasts' confidence by lead, promised and achieved", "confidence"))
    columns = "".join(f'<div class="columns">{row}</div>' for row in rows)
    return f'<h1>{escape(line.id)}</h1><div class="tiles">{shown}</div>{columns}'


def _panel(title: str, body: str) -> str:
    return f'<section class="panel"><header><h2>{escape(title)}</h2></header>{body}</section>'


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        kinds = [""] * text_columns + ["number"] * len(cells)
        return (
            "<tr>"
            + "".join(
                f'<{tag} class="{k}">{escape(c)}</{tag}>'
                for k, c in zip(kinds, cells, strict=False)
            )
            + "</tr>"
        )

    return f"<table>{row('th', headings)}{''.join(row('td', cells) for cells in rows)}</table>"


def _shown(value: float | None, unit: str, digits: int) -> str:
    return "n/a" if value is None else f"{value:,.{digits}f}{unit}"
