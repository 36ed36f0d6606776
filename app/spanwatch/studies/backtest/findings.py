"""From the parts' tallies to each line's figures and curves."""

from calendar import month_abbr
from collections.abc import Sequence
from math import sqrt
from typing import Any

import numpy as np

from spanwatch.base.array_types import Counts
from spanwatch.base.arrays import Array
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
from spanwatch.studies.limiters import Limiter, limiters

SHARES_PERCENT = np.r_[0:98:2, 98, 99, 99.5, 99.9, 100]
Place = tuple[Part, int]  # a line, by its part and its number there


def line_figures(part: Part, line: int) -> LineFigures:
    network, tally, hours = part.network, part.ratings, part.interval / HOUR
    rating, static = _means(part, line)
    nearest = network.reach.distance[network.spans_of(line), 0].max()
    scores = part.forecasting.forecaster.scorecard.summary(np.array([line]))
    figures = LineFigures(
        id=network.grid.lines[line].id,
        mean_rating_a=round(rating, 1),
        mean_static_a=round(static, 1),
        gain_percent=gain_percent(rating, static),
        gain_mva=round((rating - static) * mva_per_amp(network.voltage[line]), 2),
        below_static_percent=percent(tally.below_static[line], tally.cycles),
        dynamic_percent=percent(tally.dynamic[line], tally.cycles),
        measured_hours=round(part.at_rating.cycles[line] * hours, 1),
        changes_per_hour=round(tally.changes[line] / (max(tally.cycles - 1, 1) * hours), 1),
        farthest_from_station_km=round(nearest, 2) if np.isfinite(nearest) else None,
        held_at_rating=held_figures([(part.at_rating, line)]),
        held_at_static=held_figures([(part.at_static, line)]),
        static_unsafe_hours=round(part.at_static.over[line] * hours, 1),
        load=_load(part, line),
        limited_by=_limiters(part, line),
        forecast=lead_scores(scores[..., 0]),
    )
    figures.remarks = [
        *line_remarks(network.grid, network.grid.lines[line], figures, tally.failed[line])
    ]
    return figures


def fleet_figures(places: Sequence[Place]) -> FleetFigures:
    mva = [_means(part, n) * mva_per_amp(part.network.voltage[n]) for part, n in places]
    rating, static = np.reshape(mva, (-1, 2)).sum(axis=0)
    return FleetFigures(
        gain_percent=gain_percent(rating, static),
        gain_mva=round(rating - static, 1),
        held_at_rating=held_figures([(part.at_rating, n) for part, n in places]),
        held_at_static=held_figures([(part.at_static, n) for part, n in places]),
    )


def curves(part: Part, line: int) -> dict[str, dict[str, list[Any]]]:
    """The duration curve, and the gains by hour of the day and by month."""
    tally, shares = part.ratings, SHARES_PERCENT / 100
    statics = part.network.monthly.rating[:, line]
    order = np.argsort(-statics)
    month = np.searchsorted(
        np.cumsum(tally.month_cycles[order]), np.maximum(shares * tally.cycles, 1)
    )
    return {
        "duration": {
            "x": SHARES_PERCENT.tolist(),
            "y": tally.exceeded(line, shares).astype(int).tolist(),
            "static": statics[order][month].astype(int).tolist(),
        },
        "hour": _gains(tally.by_hour[..., line], tally.hour_cycles, range(24)),
        "month": _gains(tally.by_month[..., line], tally.month_cycles, month_abbr[1:]),
    }


def mva_per_amp(kilovolts: float) -> float:
    return sqrt(3) * kilovolts / 1000


def _means(part: Part, line: int) -> Array:
    means: Array = part.ratings.by_month[..., line].sum(axis=1) / part.ratings.cycles
    return means


def _gains(totals: Array, cycles: Counts, labels: Sequence[object]) -> dict[str, list[Any]]:
    # A record's ends may reach an hour or two into another month, which says nothing of it.
    seen = np.flatnonzero(cycles > cycles.max() / 30).tolist()
    return {"x": [labels[n] for n in seen], "y": [*map(gain_percent, *totals[:, seen])]}


def _load(part: Part, line: int) -> LoadFigures | None:
    tally, hours = part.loads, part.interval / HOUR
    if not tally.known[line]:
        return None
    energy = tally.carried_a[line] * hours * mva_per_amp(part.network.voltage[line])
    return LoadFigures(
        known_hours=round(tally.known[line] * hours, 1),
        over_static_hours=round(tally.over_static[line] * hours, 1),
        carried_hours=round(tally.carried[line] * hours, 1),
        carried_mwh=round(energy, 1),
        over_rating_hours=round(tally.over_rating[line] * hours, 1),
    )


def _limiters(part: Part, line: int) -> list[Limiter]:
    network, tally = part.network, part.ratings
    spans, others = (
        np.arange(*b[line : line + 2]) for b in (network.span_bounds, network.others.bounds)
    )
    elements = np.r_[spans, len(network.span_ids) + others]
    elements = elements[tally.limiting[elements] > 0]
    cycles = tally.limiting[elements]
    freed = tally.freed[elements] / cycles
    return limiters(
        [
            (
                *network.element(elements[n]),
                int(cycles[n]),
                None if np.isnan(freed[n]) else freed[n],
            )
            for n in np.argsort(-cycles, kind="stable")
        ]
    )
