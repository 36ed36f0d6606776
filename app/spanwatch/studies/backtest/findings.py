"""From the parts' tallies to each line's figures and curves."""

from calendar import month_abbr
from collections.abc import Sequence
from math import sqrt
from typing import Any, NamedTuple

import numpy as np

from spanwatch.base.times import HOUR
from spanwatch.engine.rows import gain_percent
from spanwatch.forecast.scores import lead_scores
from spanwatch.studies.backtest.figures import (
    FleetFigures,
    LineFigures,
    LoadFigures,
    held_figures,
    percent,
)
from spanwatch.studies.backtest.parts import Part
from spanwatch.studies.backtest.remarks import line_remarks
from spanwatch.studies.backtest.tallies import SumsByPeriod
from spanwatch.studies.limiters import Limiter, limiters

# The points of a duration curve, which lie closer together at its low end.
SHARES_PERCENT = np.append(np.arange(0, 98, 2), [98, 99, 99.5, 99.9, 100])
# A record's ends may reach an hour or two into another month, which says nothing of that month.
_LEAST_SHARE_OF_A_PERIOD = 1 / 30


class Place(NamedTuple):
    """Where a line's totals are."""

    part: Part
    line: int  # its number there


def line_figures(part: Part, line: int) -> LineFigures:
    """Return all that the study found of one line."""
    network = part.network
    tally = part.ratings
    hours_a_cycle = part.interval / HOUR
    rating_a = tally.mean_rating_a(line)
    static_a = tally.mean_static_a(line)
    farthest_km = network.reach.distance[network.spans_of(line), 0].max()
    scores = part.forecasting.forecaster.scorecard.summary(np.array([line]))
    figures = LineFigures(
        id=network.grid.lines[line].id,
        mean_rating_a=round(rating_a, 1),
        mean_static_a=round(static_a, 1),
        gain_percent=gain_percent(rating_a, static_a),
        gain_mva=round((rating_a - static_a) * mva_per_amp(network.voltage[line]), 2),
        below_static_percent=percent(tally.below_static[line], tally.cycles),
        dynamic_percent=percent(tally.dynamic[line], tally.cycles),
        measured_hours=round(part.at_rating.cycles[line] * hours_a_cycle, 1),
        changes_per_hour=round(tally.changes[line] / (max(tally.cycles - 1, 1) * hours_a_cycle), 1),
        farthest_from_station_km=round(farthest_km, 2) if np.isfinite(farthest_km) else None,
        held_at_rating=held_figures([(part.at_rating, line)]),
        held_at_static=held_figures([(part.at_static, line)]),
        static_unsafe_hours=round(part.at_static.over[line] * hours_a_cycle, 1),
        load=_load(part, line),
        limited_by=_limiters(part, line),
        forecast=lead_scores(scores[..., 0]),
    )
    remarks = line_remarks(network.grid, network.grid.lines[line], figures, tally.failed[line])
    figures.remarks = list(remarks)
    return figures


def fleet_figures(places: Sequence[Place]) -> FleetFigures:
    """Return the gain and the safety of these lines together."""
    rating_mva = 0.0
    static_mva = 0.0
    for part, line in places:
        per_amp = mva_per_amp(part.network.voltage[line])
        rating_mva += part.ratings.mean_rating_a(line) * per_amp
        static_mva += part.ratings.mean_static_a(line) * per_amp
    return FleetFigures(
        gain_percent=gain_percent(rating_mva, static_mva),
        gain_mva=round(rating_mva - static_mva, 1),
        held_at_rating=held_figures([(part.at_rating, line) for part, line in places]),
        held_at_static=held_figures([(part.at_static, line) for part, line in places]),
    )


def curves(part: Part, line: int) -> dict[str, dict[str, list[Any]]]:
    """Return a line's duration curve, and its gains by hour of the day and by month."""
    tally = part.ratings
    shares = SHARES_PERCENT / 100
    static_by_months_a = part.network.static.monthly_a[:, line]
    highest_first = np.argsort(-static_by_months_a)
    cycles_so_far = np.cumsum(tally.by_month.cycles[highest_first])
    month = highest_first[np.searchsorted(cycles_so_far, np.maximum(shares * tally.cycles, 1))]
    return {
        "duration": {
            "x": SHARES_PERCENT.tolist(),
            "y": tally.exceeded(line, shares).astype(int).tolist(),
            "static": static_by_months_a[month].astype(int).tolist(),
        },
        "hour": _gains(tally.by_hour, line, range(24)),
        "month": _gains(tally.by_month, line, month_abbr[1:]),
    }


def mva_per_amp(kilovolts: float) -> float:
    """Return the MVA that one amp carries on a three-phase line of this voltage."""
    return sqrt(3) * kilovolts / 1000


def _gains(sums: SumsByPeriod, line: int, labels: Sequence[object]) -> dict[str, list[Any]]:
    """Return the labels of the periods that the study covers, and a line's gain in each."""
    covered = np.flatnonzero(sums.cycles > _LEAST_SHARE_OF_A_PERIOD * sums.cycles.max()).tolist()
    return {
        "x": [labels[period] for period in covered],
        "y": [gain_percent(sums.rating_a[n, line], sums.static_a[n, line]) for n in covered],
    }


def _load(part: Part, line: int) -> LoadFigures | None:
    """Return how a line's recorded load stood to its ratings, or None if it had none."""
    tally = part.loads
    if not tally.known[line]:
        return None
    hours_a_cycle = part.interval / HOUR
    carried_mwh = tally.carried_a[line] * hours_a_cycle * mva_per_amp(part.network.voltage[line])
    return LoadFigures(
        known_hours=round(tally.known[line] * hours_a_cycle, 1),
        over_static_hours=round(tally.over_static[line] * hours_a_cycle, 1),
        carried_hours=round(tally.carried[line] * hours_a_cycle, 1),
        carried_mwh=round(carried_mwh, 1),
        over_rating_hours=round(tally.over_rating[line] * hours_a_cycle, 1),
    )


def _limiters(part: Part, line: int) -> list[Limiter]:
    """Return the elements that limited a line, the one that did so most often first."""
    network = part.network
    tally = part.ratings
    spans = np.arange(network.span_bounds[line], network.span_bounds[line + 1])
    in_series = network.series_elements.of_lines(np.array([line])).elements
    elements = np.append(spans, len(network.span_ids) + in_series)

    found = []
    for element in elements[np.argsort(-tally.limiting[elements], kind="stable")]:
        cycles = int(tally.limiting[element])
        if cycles:
            kind, name = network.element(element)
            mean_freed_a = tally.freed_a[element] / cycles
            found.append((kind, name, cycles, None if np.isnan(mean_freed_a) else mean_freed_a))
    return limiters(found)
