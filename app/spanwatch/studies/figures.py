"""A backtest's figures, line by line. The names are those of `spanwatch backtest --json`."""

from collections.abc import Sequence

import numpy as np
from pydantic import BaseModel, Field

from spanwatch.base.arrays import take
from spanwatch.base.times import HOUR, to_text
from spanwatch.engine.results import Basis
from spanwatch.engine.rows import gain_percent, rounded_down
from spanwatch.forecast.scores import LeadScore, lead_scores
from spanwatch.studies.backtest import Backtest, Record
from spanwatch.studies.holding import Held, HeldFigures, held_figures, percent
from spanwatch.studies.leave_out import AwayFigures


class Limiter(BaseModel):
    kind: str
    id: str
    limiting_percent: float = Field(description="Of the cycles.")
    freed_a: float | None = Field(description="The mean step to the next element while it limits.")


def limiters(counts: Sequence[tuple[str, str, int, float | None]]) -> list[Limiter]:
    """From each element's kind, id, cycles and amps freed."""
    total = sum(cycles for _, _, cycles, _ in counts)
    return [
        Limiter(
            kind=kind,
            id=name,
            limiting_percent=round(100 * cycles / total, 2),
            freed_a=freed and round(freed, 1),
        )
        for kind, name, cycles, freed in counts
    ]


class LineFigures(BaseModel):
    id: str
    mean_rating_a: float
    mean_static_a: float
    gain_percent: float
    below_static_percent: float
    dynamic_percent: float
    changes_per_hour: float
    farthest_from_station_km: float | None = Field(description="Null if a span has no station.")
    held_at_rating: HeldFigures
    limited_by: list[Limiter]
    forecast: list[LeadScore]


class Figures(BaseModel):
    start: str
    end: str
    cycles: int
    dispatch_minutes: float
    confidence: float
    lines: list[LineFigures]
    away_from_stations: AwayFigures


def figures_of(backtest: Backtest, record: Record, held: Held, away: AwayFigures) -> Figures:
    grid, lines = backtest.network.grid, []
    hours = max(backtest.times[-1] - backtest.times[0], 1) / HOUR
    scores = backtest.forecaster.scorecard.summary(np.arange(len(grid.lines)))
    for number, line in enumerate(grid.lines):
        rating, static = record.continuous[:, number], record.static[:, number]
        # Without weather the conductor is tracked in static conditions, which proves nothing.
        measured = record.basis[:, number] != Basis.STATIC
        nearest = backtest.network.reach.distance[backtest.network.spans_of(number), 0].max()
        lines.append(
            LineFigures(
                id=line.id,
                mean_rating_a=round(rating.mean(dtype=float), 1),
                mean_static_a=round(static.mean(dtype=float), 1),
                gain_percent=gain_percent(rating.sum(dtype=float), static.sum(dtype=float)),
                below_static_percent=percent(rating < static),
                dynamic_percent=percent(record.basis[:, number] == Basis.DYNAMIC),
                changes_per_hour=round(np.count_nonzero(np.diff(rounded_down(rating))) / hours, 1),
                farthest_from_station_km=round(nearest, 2) if np.isfinite(nearest) else None,
                held_at_rating=held_figures(take(held, (measured, number))),
                limited_by=limiters(_counts(backtest, record, number)),
                forecast=lead_scores(scores[..., number]),
            )
        )
    return Figures(
        start=to_text(backtest.times[0]),
        end=to_text(backtest.times[-1]),
        cycles=backtest.times.size,
        dispatch_minutes=grid.rating.dispatch_minutes,
        confidence=grid.forecast.confidence,
        lines=lines,
        away_from_stations=away,
    )


def _counts(
    backtest: Backtest, record: Record, line: int
) -> list[tuple[str, str, int, float | None]]:
    elements, which, cycles = np.unique(
        record.element[:, line], return_inverse=True, return_counts=True
    )
    freed = np.bincount(which, record.freed[:, line]) / cycles
    return [
        (
            *backtest.network.element(elements[n]),
            int(cycles[n]),
            None if np.isnan(freed[n]) else freed[n],
        )
        for n in np.argsort(-cycles, kind="stable")
    ]
