"""Everything in series in a line, and how much each part holds it back."""

from datetime import datetime
from typing import Annotated

import numpy as np
from fastapi import APIRouter, Query
from pydantic import AwareDatetime, BaseModel, Field

from spanwatch.api.common import Backend, LineId, finite, live_cycle
from spanwatch.base.times import HOUR, to_datetime, to_ms
from spanwatch.engine.rows import rounded_down
from spanwatch.store import ratings
from spanwatch.studies.limiters import Limiter, limiters
from spanwatch.views.states import Element, EmergencyRating

router = APIRouter(prefix="/lines/{id}", tags=["lines"])


class ElementState(Element):
    continuous_a: float | None = None
    emergency: list[EmergencyRating] = []
    temperature_c: float | None = None
    max_temperature_c: float | None = None
    ambient_temperature_c: float | None = Field(
        default=None, description="A buried cable's is the soil's."
    )
    ambient_measured: bool | None = None
    limits: bool = False


class Elements(BaseModel):
    time: datetime | None = Field(description="Null without a current cycle, as are the states.")
    items: list[ElementState] = Field(description="The spans are given by their worst.")


class Limits(BaseModel):
    start: datetime
    end: datetime
    items: list[Limiter]


@router.get("/elements")
def list_elements(service: Backend, line: LineId) -> Elements:
    """Each element's rating and temperature."""
    network, live = service.network, live_cycle(service, line)
    number, others = network.line_index[line], network.series_elements
    definition, items = network.grid.lines[number], []
    if definition.all_spans:
        worst = int(live.spans.continuous_a.argmin()) if live else 0
        span = network.span_bounds[number] + worst
        kind, name = network.element(span)
        items.append(
            ElementState(kind=kind, id=name, max_temperature_c=finite(network.spans.limit[span]))
        )
        if live:
            items[0].continuous_a = float(rounded_down(live.spans.continuous_a[worst].round(3)))
            items[0].temperature_c = finite(live.spans.temperature_c[worst])
            items[0].ambient_temperature_c = finite(live.spans.air_temperature_c[worst])
            items[0].ambient_measured = bool(live.spans.air_station[worst] >= 0)
    for place in range(len(definition.others) + bool(definition.cap)):
        element = others.bounds[number] + place
        kind, name = others.names[element]
        items.append(
            item := ElementState(
                kind=kind, id=name, max_temperature_c=finite(others.limit_c[element])
            )
        )
        if live:
            state = live.elements
            amps = rounded_down(
                np.r_[state.continuous_a[place], state.emergency_a[:, place]].round(3)
            ).tolist()
            durations = zip(network.grid.rating.emergency_minutes, amps[1:], strict=True)
            item.continuous_a, item.temperature_c = amps[0], finite(state.temperature_c[place])
            item.emergency = [EmergencyRating(minutes=m, rating_a=a) for m, a in durations]
            if others.follows_weather[element]:
                item.ambient_temperature_c = finite(state.ambient_temperature_c[place])
                item.ambient_measured = bool(state.ambient_is_measured[place])
    if live:
        row = live.published.row
        for item in items:
            item.limits = (item.kind, item.id) == (row.limited_by_kind, row.limited_by_id)
    return Elements(time=to_datetime(live.published.row.time) if live else None, items=items)


@router.get("/limits")
def get_limits(
    service: Backend,
    line: LineId,
    start: Annotated[
        AwareDatetime | None, Query(description="Default: 30 days before the end.")
    ] = None,
    end: AwareDatetime | None = None,
) -> Limits:
    """How often each element has limited the line, and what replacing it would have freed."""
    until = to_ms(end) if end else service.clock() + 1
    since = to_ms(start) if start else max(until - 30 * 24 * HOUR, 0)
    with service.database.reading() as connection:
        found = ratings.limits(connection, line, since, until)
    return Limits(
        start=start or to_datetime(since), end=end or to_datetime(until), items=limiters(found)
    )
