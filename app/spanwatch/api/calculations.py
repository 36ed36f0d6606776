"""Calculations on request: on any conductor, and on a live line."""

from datetime import datetime
from typing import Annotated

import numpy as np
from fastapi import APIRouter, Body, HTTPException, Query
from pydantic import BaseModel, Field

from spanwatch.api.common import Backend, LineId, finite, live_cycle
from spanwatch.base.array_types import Seconds
from spanwatch.base.times import to_datetime
from spanwatch.engine.rows import rounded_down
from spanwatch.engine.what_if import what_if, what_if_cables
from spanwatch.library.calculator import Emergency, Fault, Rating, Result, Temperature, Transient
from spanwatch.library.circuit_calculator import BusbarRequest, CableRequest
from spanwatch.library.sag import SagRequest
from spanwatch.views.states import BasisName

router = APIRouter(tags=["calculations"])
_CURVE_POINTS = 31
_EXAMPLE = {
    "calculation": "rating",
    "conductor": "drake",
    "max_temperature_c": 100,
    "air_temperature_c": 40,
    "wind_speed_ms": 0.61,
    "attack_angle_deg": 60,
    "incident_irradiance_wm2": 1210,
}


class CurvePoint(BaseModel):
    minutes: float
    temperature_c: float | None


class WhatIf(BaseModel):
    time: datetime = Field(description="Of the cycle that this starts from.")
    current_a: float = Field(examples=[1400])
    minutes: float = Field(examples=[60])
    temperature_c: float | None = Field(description="Of the hottest span at the end.")
    hottest_span: str | None
    steady_temperature_c: float | None = Field(description="Where it would settle.")
    minutes_to_limit: float | None = Field(description="On any span or cable. Null is never.")
    minutes_to_emergency_limit: float | None
    overloaded: list[str] = Field(description="Other elements whose continuous rating it passes.")
    curve: list[CurvePoint]
    basis: BasisName
    quality: list[str]


@router.post("/calculate", response_model_exclude_none=True)
def calculate(
    service: Backend,
    request: Annotated[
        Rating
        | Temperature
        | Transient
        | Emergency
        | Fault
        | CableRequest
        | BusbarRequest
        | SagRequest,
        Body(discriminator="calculation", examples=[_EXAMPLE]),
    ],
) -> Result:
    """What `spanwatch calc` gives. The frequency defaults to the grid's."""
    grid = service.network.grid
    if "frequency_hz" in vars(request).keys() - request.model_fields_set:
        request = request.model_copy(update={"frequency_hz": grid.frequency_hz})
    return request.answer(grid.conductor)


@router.get("/lines/{id}/what-if")
def get_what_if(
    service: Backend,
    line: LineId,
    current_a: Annotated[float, Query(ge=0, le=30_000)],
    minutes: Annotated[float, Query(ge=1, le=1440)] = 60,
) -> WhatIf:
    """At this load from now, how hot, and for how long? The weather stays as it is."""
    if (live := live_cycle(service, line)) is None:
        raise HTTPException(503, "No cycle is current, so the line's temperature is not known.")
    network, row, times = (
        service.network,
        live.published.row,
        np.linspace(0, minutes, _CURVE_POINTS),
    )
    number = network.line_index[line]
    overhead, names = (
        network.grid.lines[number].all_spans,
        network.series_elements.names[network.series_elements.bounds[number] :],
    )
    spans = what_if(network, number, live.spans, current_a, 60 * times)
    cables = what_if_cables(network, number, live.elements, live.modes, current_a, 60 * times)
    shown, both = spans if overhead or cables is None else cables, [spans, cables or spans]
    hottest = shown.temperature.max(axis=1)
    return WhatIf.model_validate(
        {
            "time": to_datetime(row.time),
            "current_a": current_a,
            "minutes": minutes,
            "temperature_c": finite(hottest[-1]),
            "hottest_span": overhead[spans.temperature[-1].argmax()].id if overhead else None,
            "steady_temperature_c": finite(shown.steady.max()),
            "minutes_to_limit": _soonest([each.seconds_to_limit for each in both]),
            "minutes_to_emergency_limit": _soonest(
                [each.seconds_to_emergency_limit for each in both]
            ),
            "overloaded": [
                names[n][1] for n in np.flatnonzero(live.elements.continuous_a < current_a)
            ],
            "curve": [
                {"minutes": round(minute, 3), "temperature_c": finite(celsius)}
                for minute, celsius in zip(times, hottest, strict=True)
            ],
            "basis": row.basis,
            "quality": row.quality,
        }
    )


def _soonest(seconds: list[Seconds]) -> float | None:
    return finite(rounded_down(np.concatenate(seconds).min() / 60))
