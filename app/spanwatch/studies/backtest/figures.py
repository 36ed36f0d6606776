"""A backtest's figures. The names are those of `spanwatch backtest --json`."""

from collections.abc import Sequence
from math import isfinite
from typing import Literal

from pydantic import BaseModel, Field

from spanwatch.forecast.scores import LeadScore
from spanwatch.studies.backtest.tallies import HeldTally
from spanwatch.studies.limiters import Limiter


class HeldFigures(BaseModel):
    peak_temperature_c: float | None = None
    over_limit_percent: float | None = None
    over_limit_by_2k_percent: float | None = None
    peak_over_limit_k: float | None = Field(None, description="Negative if it stayed under.")


def held_figures(places: Sequence[tuple[HeldTally, int]]) -> HeldFigures:
    """Return how hot some lines got together. Each is given by a tally and its number there."""
    cycles = sum(tally.cycles[n] for tally, n in places)
    if not cycles:
        return HeldFigures()
    peak = max(tally.peak_c[n] for tally, n in places)
    return HeldFigures(
        peak_temperature_c=round(peak, 1) if isfinite(peak) else None,
        over_limit_percent=percent(sum(tally.over[n] for tally, n in places), cycles),
        over_limit_by_2k_percent=percent(sum(tally.well_over[n] for tally, n in places), cycles),
        peak_over_limit_k=round(max(tally.peak_excess_k[n] for tally, n in places), 1),
    )


def percent(part: float, whole: float) -> float:
    """Return a share as a percentage, to three decimals."""
    return round(100 * float(part / whole), 3)


class Remark(BaseModel):
    """Something that a reader must know before relying on a figure."""

    kind: Literal["hot", "little_data", "forecast", "overloaded", "failed", "distance_margin"]
    severity: Literal["warning", "critical"] = "warning"
    text: str


class Trial(BaseModel):
    gain_percent: float = Field(description="Over static.")
    held_at_rating: HeldFigures


class Comparison(BaseModel):
    """Three ratings, each held in the weather of the station that is left out."""

    cycles: int
    away: Trial = Field(description="Rated on the other stations.")
    at_station: Trial
    static: Trial


class LeftOut(Comparison):
    id: str
    nearest_km: float
    like_line: str = Field(description="Whose conductor, limit and static rating its trial has.")


class MarginTrial(Trial):
    margin: float


class MarginFigures(BaseModel):
    """The trial lines away from their stations, at several values of `distance_margin`."""

    in_force: float
    supported: float | None = Field(
        description="The least that keeps them 2 K over the limit for no more than the accepted"
        " risk. Null if none that was tried does."
    )
    is_too_small: bool
    tried: list[MarginTrial]


class LongLine(BaseModel):
    """A line with a span at each of several stations, which are all left out."""

    stations: list[str]
    like_line: str
    cycles: int
    away: Trial = Field(description="The line is over its limit when any of its spans is.")
    static: Trial
    one_span: HeldFigures = Field(description="Its spans on average, at the line's rating.")


class AwayFigures(BaseModel):
    note: str
    overall: Comparison | None = None
    stations: list[LeftOut] = []
    distance_margin: MarginFigures | None = None
    long_line: LongLine | None = None


class LoadFigures(BaseModel):
    known_hours: float
    over_static_hours: float
    carried_hours: float = Field(description="Over static, and within the rating.")
    carried_mwh: float = Field(
        description="Over static, at nominal voltage and a power factor of 1."
    )
    over_rating_hours: float


class LineFigures(BaseModel):
    id: str
    mean_rating_a: float
    mean_static_a: float
    gain_percent: float
    gain_mva: float
    below_static_percent: float
    dynamic_percent: float
    measured_hours: float = Field(description="With weather. The safety figures are of these.")
    changes_per_hour: float
    farthest_from_station_km: float | None = Field(description="Null if a span has no station.")
    held_at_rating: HeldFigures
    held_at_static: HeldFigures
    static_unsafe_hours: float = Field(
        description="Over its limit, had it carried its static rating."
    )
    load: LoadFigures | None
    limited_by: list[Limiter]
    forecast: list[LeadScore]
    remarks: list[Remark] = []


class FleetFigures(BaseModel):
    gain_percent: float = Field(description="Of all lines' MVA together.")
    gain_mva: float
    held_at_rating: HeldFigures
    held_at_static: HeldFigures


class Figures(BaseModel):
    start: str
    end: str
    cycles: int
    dispatch_minutes: float
    confidence: float
    forecast_every_hours: int
    fleet: FleetFigures
    lines: list[LineFigures]
    failed_lines: dict[str, str] = Field(description="With the cause. They are in no other figure.")
    away_from_stations: AwayFigures
    remarks: list[Remark] = []

    @property
    def ranked(self) -> list[LineFigures]:
        """Return the lines, the one that gains the most MVA first."""
        return sorted(self.lines, key=lambda line: -line.gain_mva)
