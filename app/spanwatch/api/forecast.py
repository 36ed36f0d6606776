"""Forward ratings, their scorecard, and the temperature that a load schedule would bring."""

from datetime import datetime
from math import isfinite
from typing import Annotated, Literal

import numpy as np
from fastapi import APIRouter, HTTPException, Query
from pydantic import AwareDatetime, BaseModel, Field

from spanwatch.api.common import Backend, LineId, live_cycle
from spanwatch.base.arrays import take
from spanwatch.base.sections import Section
from spanwatch.base.times import HOUR, to_datetime, to_ms, to_text
from spanwatch.engine.results import Basis
from spanwatch.forecast.issued import (
    Issued,
    IssuedHours,
    from_hour,
    is_fresh,
    issued_of,
    with_overrides,
)
from spanwatch.forecast.outlook import HORIZON, WeatherSource, starts_from
from spanwatch.forecast.periods import Periods, Product, lowest_periods, static_periods
from spanwatch.forecast.projection import hottest_surface, project
from spanwatch.forecast.scores import SCORED_LEADS, LeadScore, lead_scores
from spanwatch.grid.schema.rules import Confidence
from spanwatch.service.runtime import Service
from spanwatch.store import forecasts, line_states, overrides
from spanwatch.views.served import ceiling_of, served_forecast
from spanwatch.views.states import BasisName, Element, EmergencyRating

router = APIRouter(prefix="/lines/{id}/forecast", tags=["forecasts"])
SourceName = Literal[
    "measured_and_forecast", "forecast", "measured_and_history", "history", "static"
]


class Period(BaseModel):
    start: datetime
    end: datetime
    continuous_a: float = Field(examples=[1012.4])
    static_a: float = Field(examples=[863.4])
    emergency: list[EmergencyRating] = Field(description="After a load of `continuous_a`.")
    basis: BasisName
    limited_by: Element
    source: SourceName = Field(description="What the period's weather is known from.")
    calibrated: bool = Field(description="Whether ratings of this level have been scored.")
    overshoot_binds: bool = Field(description="Whether the overshoot limit sets `continuous_a`.")


class Forecast(BaseModel):
    id: str
    issued: datetime
    confidence: float
    quality: list[str] = Field(description="Why every period is static, if it is.")
    periods: list[Period]


class Scorecard(BaseModel):
    id: str
    promised_confidence: float
    leads: list[LeadScore]


class Load(Section):
    time: AwareDatetime
    current_a: Annotated[float, Field(ge=0, le=30_000, examples=[1100])]


class Schedule(Section):
    loads: Annotated[
        list[Load], Field(min_length=1, max_length=3000, description="Each holds until the next.")
    ]
    confidence: Confidence | None = None


class ProjectedPeriod(BaseModel):
    start: datetime
    end: datetime
    current_a: float = Field(description="The highest in the period.")
    continuous_a: float
    temperature_c: float | None = Field(description="The highest in the period.")
    end_temperature_c: float | None
    span: str
    max_temperature_c: float
    source: SourceName


class ProjectedTemperature(BaseModel):
    id: str
    confidence: float
    periods: list[ProjectedPeriod]


@router.get("")
def get_forecast(
    service: Backend,
    line: LineId,
    confidence: Annotated[
        float | None, Query(ge=0.5, le=0.99, description="Default: the grid's, which is 0.98.")
    ] = None,
    basis: Annotated[Product, Query(description="`ambient_adjusted` credits no wind.")] = "dynamic",
    at: Annotated[AwareDatetime | None, Query(description="As it stood at this past time.")] = None,
) -> Forecast:
    """Hourly ratings for 240 hours, from the start of this one."""
    if at:
        return _as_it_stood(service, line, basis, confidence, to_ms(at))
    now, confidence = service.clock(), confidence or service.network.grid.forecast.confidence
    found = _periods(service, line, basis, confidence)
    issued, table, quality = _served(service, line, basis, confidence, found, now)
    if quality:  # the static fallback is at every confidence
        issued = issued._replace(confidence=confidence)
    return _forecast(line, issued, table, now, quality)


@router.get("/scorecard")
def get_scorecard(service: Backend, line: LineId) -> Scorecard:
    """Promised against achieved confidence, and gain over static, by lead."""
    with service.database.reading() as connection:
        latest = forecasts.latest(connection, line)
    totals = np.array(latest.scores, float) if latest else np.zeros((4, SCORED_LEADS.size))
    promised = service.network.grid.forecast.confidence
    return Scorecard(id=line, promised_confidence=promised, leads=lead_scores(totals))


@router.post("/temperature")
def project_temperature(service: Backend, line: LineId, schedule: Schedule) -> ProjectedTemperature:
    """The limiting span's temperature under a load schedule, as an upper bound at the confidence.

    Until the first load's time, the present one holds.
    """
    network, now = service.network, service.clock()
    number, confidence = (
        network.line_index[line],
        schedule.confidence or network.grid.forecast.confidence,
    )
    if not network.has_spans[number]:
        raise HTTPException(
            422, "This circuit has no span; `what-if` gives its cables' temperature"
        )
    found = _periods(service, line, "dynamic", confidence)
    allowed = _served(service, line, "dynamic", confidence, found, now)[1].continuous_a
    if found is None or not is_fresh(network, found[0], network.version, now):
        found = now, static_periods(network, number, starts_from(now))
    passed, starts = now // HOUR - found[0] // HOUR, starts_from(now)[:HORIZON]
    periods = take(found[1], (..., slice(passed, passed + HORIZON), 0))
    loads = dict(sorted((to_ms(load.time), load.current_a) for load in schedule.loads))
    times, amps, surface = np.array([*loads]), [*loads.values()], None
    amps.insert(0, amps[0])
    if live := live_cycle(service, line):
        amps[0], surface = live.published.row.current_a or 0.0, hottest_surface(live.spans)
    end = starts[-1] + HOUR
    edges = np.unique(np.clip(np.r_[starts, times, end], now, end))
    held = np.array(amps)[np.searchsorted(times, edges[:-1], side="right")]
    spans = network.span_bounds[number] + periods.span.astype(int)
    projection = project(network, spans, starts, periods, edges, held, surface)
    peak = [round(t, 2) if isfinite(t) else None for t in projection.peak_c.tolist()]
    last = [round(t, 2) if isfinite(t) else None for t in projection.end_c.tolist()]
    items = [
        {
            "start": to_datetime(start),
            "end": to_datetime(start + HOUR),
            "current_a": projection.peak_current_a[hour],
            "continuous_a": allowed[hour],
            "temperature_c": peak[hour],
            "end_temperature_c": last[hour],
            "span": network.span_ids[spans[hour]],
            "max_temperature_c": network.spans.limit[spans[hour]],
            "source": WeatherSource(int(periods.source[hour])).name.lower(),
        }
        for hour, start in enumerate(starts)
    ]
    return ProjectedTemperature.model_validate(
        {"id": line, "confidence": confidence, "periods": items}
    )


def _periods(
    service: Service, line: str, product: Product, confidence: float
) -> tuple[int, Periods] | None:
    """The latest outlook's time and ratings, if it is of this grid."""
    network = service.network
    with service.database.reading() as connection:
        latest = forecasts.latest(connection, line)
    if latest is None or latest.grid_version != network.version or not latest.outlooks:
        return None
    lines, starts = np.array([network.line_index[line]]), starts_from(latest.issued)
    return latest.issued, lowest_periods(
        network, lines, starts, latest.outlooks, product, confidence
    )


def _served(
    service: Service,
    line: str,
    product: Product,
    confidence: float,
    found: tuple[int, Periods] | None,
    now: int,
) -> tuple[Issued, IssuedHours, list[str]]:
    network = service.network
    with service.database.reading() as connection:
        orders = overrides.from_then_on(connection, now, line)
        ceiling = ceiling_of(network, line, line_states.latest(connection, line).get(line), now)
        # One of an earlier grid is not served, but it still caps the static fallback.
        issued = (
            issued_of(network, found[0], confidence, {product: found[1]})
            if found
            else forecasts.issued_by(connection, line, now)
        )
    return served_forecast(network, line, issued, product, now, ceiling, orders)


def _as_it_stood(
    service: Service, line: str, product: Product, confidence: float | None, time: int
) -> Forecast:
    with service.database.reading() as connection:
        issued = forecasts.issued_by(connection, line, time)
        orders = overrides.from_then_on(connection, time, line, as_known_then=True)
    if issued is None:
        raise HTTPException(404, f"No forecast for {line!r} issued by {to_text(time)} is kept")
    if confidence not in (None, issued.confidence):
        raise HTTPException(
            422, f"That forecast is kept at a confidence of {issued.confidence} only"
        )
    issued, table = with_overrides(issued, from_hour(issued, product, 0), issued.time, orders)
    return _forecast(line, issued, table, issued.time, [])


def _forecast(
    line: str, issued: Issued, table: IssuedHours, since: int, quality: list[str]
) -> Forecast:
    # Each hour is a table with one value in each field.
    hours = map(IssuedHours._make, zip(*(column.T.tolist() for column in table), strict=True))
    periods = [
        {
            "start": to_datetime(start),
            "end": to_datetime(start + HOUR),
            "continuous_a": hour.continuous_a,
            "static_a": hour.static_a,
            "emergency": [
                {"minutes": minutes, "rating_a": amps}
                for minutes, amps in zip(issued.emergency_minutes, hour.emergency_a, strict=True)
            ],
            "basis": Basis(int(hour.basis)).name.lower(),
            "limited_by": dict(
                zip(("kind", "id"), issued.elements[int(hour.element)], strict=True)
            ),
            "source": WeatherSource(int(hour.source)).name.lower(),
            "calibrated": hour.calibrated,
            "overshoot_binds": hour.overshoot_binds,
        }
        for start, hour in zip(starts_from(since).tolist(), hours, strict=False)
    ]
    about = {"id": line, "issued": to_datetime(issued.time), "confidence": issued.confidence}
    return Forecast.model_validate(about | {"quality": quality, "periods": periods})
