"""The results that must not pass without a word: the hot ones, and those that rest on little."""

from collections.abc import Iterator

from spanwatch.base.times import HOUR, MINUTE
from spanwatch.grid.schema.grid import Grid
from spanwatch.grid.schema.lines import Line
from spanwatch.studies.backtest.figures import (
    Figures,
    HeldFigures,
    LineFigures,
    LongLine,
    MarginFigures,
    Remark,
)
from spanwatch.studies.replay import Playback

# A cable or a busbar at its rating sits at its limit, and passes it by a hair half the time.
_A_HAIR_K = 1
_NOTABLE_PEAK_K = 5
_FULL_YEAR_DAYS = 350
_FEWEST_DAYS = 30
_LEAST_COVERAGE_PERCENT = 80
# A forecast is remarked on when it misses twice as often as promised, over so many issues.
_FORECAST_LEAD_HOURS = 24
_FEWEST_ISSUES = 100


def line_remarks(grid: Grid, line: Line, found: LineFigures, failures: int) -> Iterator[Remark]:
    """Yield the remarks on one line, whose calculation failed in so many cycles."""
    yield from _hot(grid, "Loaded to its rating, it", found.held_at_rating, found.held_at_static)
    if failures:
        text = f"Its calculation failed in {failures:,} cycles, which were given the static rating."
        yield Remark(kind="failed", severity="critical", text=text)
    if line.all_spans:
        yield from (Remark(kind="little_data", text=text) for text in _lacks(line, found))
    if found.load and found.load.over_rating_hours:
        text = f"Its load was over the rating for {found.load.over_rating_hours:,.1f} hours."
        yield Remark(kind="overloaded", text=text)
    for score in found.forecast:
        is_telling = score.lead_hours == _FORECAST_LEAD_HOURS and score.hours >= _FEWEST_ISSUES
        if is_telling and score.too_high > 2 * (1 - grid.forecast.confidence) * score.hours:
            text = f"Its day-ahead ratings held {1 - score.too_high / score.hours:.1%} of the time,"
            yield Remark(
                kind="forecast", text=f"{text} and {grid.forecast.confidence:.0%} is promised."
            )


def study_remarks(grid: Grid, playback: Playback, found: Figures) -> Iterator[Remark]:
    """Yield the remarks on the study as a whole."""
    for line, cause in found.failed_lines.items():
        text = f"{line} could not be studied, and is left out: {cause}"
        yield Remark(kind="failed", severity="critical", text=text)
    fleet = found.fleet
    away = found.away_from_stations
    if len(found.lines) > 1:
        subject = "In their stations' weather and loaded to their ratings, the lines"
        yield from _hot(grid, subject, fleet.held_at_rating, fleet.held_at_static)
    if away.overall:
        held = (trial.held_at_rating for trial in (away.overall.away, away.overall.static))
        yield from _hot(grid, "Away from the stations, the trial lines", *held)
        if away.distance_margin and away.distance_margin.is_too_small:
            text = margin_verdict(away.distance_margin)
            yield Remark(kind="distance_margin", severity="critical", text=text)
        if long_line := away.long_line:
            subject = f"Away from the stations, some span of a line of {len(long_line.stations)}"
            yield from _hot(
                grid, subject, long_line.away.held_at_rating, long_line.static.held_at_rating
            )
    elif any(line.farthest_from_station_km for line in found.lines):
        text = "Safety away from the stations is not tested, though spans lie away from them."
        yield Remark(kind="little_data", text=text)
    if (days := (playback.last - playback.first) / (24 * HOUR)) < _FULL_YEAR_DAYS:
        text = (
            f"The study covers {round(days, 1):g} days. Other seasons may gain less, or run hotter."
        )
        yield Remark(kind="little_data", text=text)
    if (minutes := playback.recording.wind_spacing() / MINUTE) > 1.5:
        text = (
            f"The wind is read every {minutes:.0f} minutes, which hides shorter lulls, so real"
            " peaks will be higher."
        )
        yield Remark(kind="little_data", text=text)


def margin_verdict(margin: MarginFigures) -> str:
    """Return what the stations say of the grid's `distance_margin`, in a sentence or two."""
    if margin.supported is None:
        return (
            f"No distance_margin up to {margin.tried[-1].margin:g} keeps the trial lines within"
            f" the accepted risk, so yours of {margin.in_force:g} is not supported. Measure the"
            " wind at the sheltered spans, or lower overshoot_limit_k."
        )
    if margin.is_too_small:
        return (
            f"Your distance_margin of {margin.in_force:g} is too small for this ground. Your"
            f" stations support {margin.supported:g}; set that under `rating`."
        )
    return (
        f"Your stations support a distance_margin of {margin.supported:g}, and yours is"
        f" {margin.in_force:g}. They speak only for ground like their own."
    )


def long_line_verdict(line: LongLine) -> str:
    """Return the trial of many spans in words."""
    return (
        f"The accepted risk is a span's. A line ran through {len(line.stations)} stations that were"
        f" all left out. Each span was over its limit for {line.one_span.over_limit_percent:.2f} %"
        f" of the time, and some span for {line.away.held_at_rating.over_limit_percent:.2f} %."
        f" At its static rating that was {line.static.held_at_rating.over_limit_percent:.2f} %."
    )


def _hot(grid: Grid, subject: str, held: HeldFigures, static: HeldFigures) -> Iterator[Remark]:
    """Yield a remark if a rating ran hot. It is critical where the static one was the safer."""
    over = held.over_limit_percent or 0
    risk = 100 * grid.rating.accepted_risk
    peak = held.peak_over_limit_k or 0
    static_peak = static.peak_over_limit_k or 0
    facts = []
    is_worse = False
    if peak > _NOTABLE_PEAK_K:
        at_static = f"{static_peak:.1f} K over" if static_peak > 0 else "never over"
        facts.append(f"peaked {peak:.1f} K over the limit (at static: {at_static})")
        is_worse |= peak > static_peak
    if over > risk and peak > _A_HAIR_K:
        at_static = f"{static.over_limit_percent:.2f} %"
        facts.append(
            f"spent {over:.2f} % of the time over the limit, against an accepted risk of {risk:g} %"
            f" (at static: {at_static})"
        )
        is_worse |= over > (static.over_limit_percent or 0)
    if facts:
        text = f"{subject} {', and '.join(facts)}."
        yield Remark(kind="hot", severity="critical" if is_worse else "warning", text=text)


def _lacks(line: Line, found: LineFigures) -> Iterator[str]:
    """Yield a sentence if a line's figures rest on too little weather."""
    if found.farthest_from_station_km is None:
        yield "A span has no station in reach, so the line gains nothing and is not tested."
    elif line.basis == "dynamic" and found.dynamic_percent < _LEAST_COVERAGE_PERCENT:
        yield f"It had measured wind for only {found.dynamic_percent:.0f} % of the time."
    elif found.measured_hours < 24 * _FEWEST_DAYS:
        yield f"Its figures rest on only {found.measured_hours / 24:.1f} days of weather."
