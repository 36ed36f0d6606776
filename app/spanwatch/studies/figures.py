"""A backtest's figures, line by line. The names are those of `spanwatch backtest --json`."""

from collections.abc import Sequence

import numpy as np
from pydantic import BaseModel, Field

from spanwatch.base.times import to_text
from spanwatch.engine.results import Basis
from spanwatch.forecast.scores import LeadScore, lead_scores
from spanwatch.studies.backtest import Backtest, Held, Record

_TOLERATED_K = 2


class HeldFigures(BaseModel):
    peak_temperature_c: float | None
    over_limit_percent: float | None
    over_limit_by_2k_percent: float | None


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


def figures_of(backtest: Backtest, record: Record, held: Held) -> Figures:
    grid, lines = backtest.network.grid, []
    for number, line in enumerate(grid.lines):
        rating, static = record.continuous[:, number], record.static[:, number]
        # Without weather the conductor is tracked in static conditions, which proves nothing.
        measured = record.basis[:, number] != Basis.STATIC
        temperature, excess = (column[measured, number] for column in held)
        lines.append(
            LineFigures(
                id=line.id,
                mean_rating_a=round(rating.mean(dtype=float), 1),
                mean_static_a=round(static.mean(dtype=float), 1),
                gain_percent=round(
                    100 * (rating.sum(dtype=float) / static.sum(dtype=float) - 1), 2
                ),
                below_static_percent=_percent(rating < static),
                dynamic_percent=_percent(record.basis[:, number] == Basis.DYNAMIC),
                held_at_rating=HeldFigures(
                    peak_temperature_c=round(temperature.max(), 1) if excess.size else None,
                    over_limit_percent=_percent(excess > 0.05) if excess.size else None,
                    over_limit_by_2k_percent=_percent(excess > _TOLERATED_K)
                    if excess.size
                    else None,
                ),
                limited_by=limiters(_counts(backtest, record, number)),
                forecast=lead_scores(backtest.forecaster.scorecard.totals[..., number]),
            )
        )
    return Figures(
        start=to_text(backtest.times[0]),
        end=to_text(backtest.times[-1]),
        cycles=backtest.times.size,
        dispatch_minutes=grid.rating.dispatch_minutes,
        confidence=grid.forecast.confidence,
        lines=lines,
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


def _percent(happened: np.ndarray) -> float:
    return round(100 * float(happened.mean()), 3)
