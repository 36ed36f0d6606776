"""Calculations on request: on any conductor, and on a live line."""

from datetime import datetime
from math import isfinite
from typing import Annotated

import numpy as np
from fastapi import APIRouter, Body, Query
from pydantic import BaseModel, Field

from spanwatch.api.common import Backend, LineId, live_spans
from spanwatch.engine.rows import rounded_down
from spanwatch.engine.what_if import what_if
from spanwatch.physics.arrays import Array
from spanwatch.service.states import BasisName
from spanwatch.studies.calculator import Emergency, Fault, Rating, Result, Temperature, Transient
from spanwatch.times import to_datetime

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
    minutes_to_limit: float | None = Field(description="Null is never.")
    minutes_to_emergency_limit: float | None
    overloaded: list[str] = Field(description="Other elements whose continuous rating it passes.")
    curve: list[CurvePoint]
    basis: BasisName
    quality: list[str]


@router.post("/calculate", response_model_exclude_none=True)
def calculate(
    service: Backend,
    request: Annotated[
        Rating | Temperature | Transient | Emergency | Fault,
        Body(discriminator="calculation", examples=[_EXAMPLE]),
    ],
) -> Result:
    """What `spanwatch calc` gives. The frequency defaults to the grid's."""
    grid = service.network.grid
    if "frequency_hz" not in request.model_fields_set:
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
    network, (latest, spans) = service.network, live_spans(service, line)
    number, times = network.line_index[line], np.linspace(0, minutes, _CURVE_POINTS)
    found = what_if(network, number, spans, current_a, 60 * times)
    definition, hottest = network.grid.lines[number], found.temperature.max(axis=1)
    return WhatIf.model_validate(
        {
            "time": to_datetime(latest.row.time),
            "current_a": current_a,
            "minutes": minutes,
            "temperature_c": _finite(hottest[-1].round(2)),
            "hottest_span": definition.all_spans[found.temperature[-1].argmax()].id,
            "steady_temperature_c": _finite(found.steady.max().round(2)),
            "minutes_to_limit": _soonest(found.seconds_to_limit),
            "minutes_to_emergency_limit": _soonest(found.seconds_to_emergency_limit),
            "overloaded": [item.id for item in definition.equipment if item.rating_a < current_a],
            "curve": [
                {"minutes": round(minute, 3), "temperature_c": _finite(celsius.round(2))}
                for minute, celsius in zip(times, hottest, strict=True)
            ],
            "basis": latest.row.basis,
            "quality": latest.row.quality,
        }
    )


def _soonest(seconds: Array) -> float | None:
    return _finite(rounded_down(seconds.min() / 60))


def _finite(value: Array) -> float | None:
    return float(value) if isfinite(value) else None
