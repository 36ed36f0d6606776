"""Derating a line, or forcing it to static."""

from typing import Annotated, Literal, Self

import numpy as np
from fastapi import APIRouter, HTTPException, Path, Query
from pydantic import AwareDatetime, BaseModel, Field, model_validator

from spanwatch.api.common import (
    LARGEST_NUMBER,
    PRINTABLE,
    Backend,
    Cursor,
    Limit,
    LineId,
    Page,
    Who,
    newest_first,
)
from spanwatch.base.sections import Section
from spanwatch.base.times import to_ms
from spanwatch.engine.rating.overrides import Override, RatedPeriods, overridden
from spanwatch.engine.rows import rounded_down
from spanwatch.feeds.readings import TIME_RANGE
from spanwatch.store import line_states, overrides
from spanwatch.views.audit import OverrideRecord, record_of
from spanwatch.views.served import served

router = APIRouter(tags=["overrides"])


class Order(Section):
    kind: Literal["derate", "static"]
    rating_a: Annotated[float, Field(ge=0, le=100_000, examples=[600])] | None = None
    percent: (
        Annotated[float, Field(ge=0, le=100, description="Of the rating otherwise.")] | None
    ) = None
    reason: Annotated[
        str,
        Field(min_length=1, max_length=500, pattern=PRINTABLE, examples=["Crane under span s7"]),
    ]
    start: AwareDatetime | None = Field(default=None, description="Default: now. Never earlier.")
    end: AwareDatetime

    @model_validator(mode="after")
    def _says_how_far(self) -> Self:
        if (self.rating_a is not None) + (self.percent is not None) != (self.kind == "derate"):
            raise ValueError("derate takes either rating_a or percent, and static takes neither")
        if not self.reason.strip():
            raise ValueError("an override needs a reason")
        return self


class Effect(BaseModel):
    rating_a: float = Field(description="The continuous rating as it is.")
    overridden_a: float
    current_a: float | None = Field(description="Null if it is not measured, as is the next.")
    overloads: bool | None


@router.post("/lines/{id}/overrides", status_code=201)
def add_override(service: Backend, line: LineId, order: Order, caller: Who) -> OverrideRecord:
    """A derating shows at once. A static rating that is the higher shows from the next cycle."""
    now = service.clock()
    start, end = max(to_ms(order.start), now) if order.start else now, to_ms(order.end)
    if end <= start or end not in TIME_RANGE:
        raise HTTPException(422, "end must be after start, after now, and before 2200")
    new = Override(0, line, start, end, order.rating_a, order.percent, order.reason, caller.name)
    with service.database.writing() as connection:
        return record_of(overrides.add(connection, new, now))


@router.post("/lines/{id}/overrides/preview")
def preview_override(service: Backend, line: LineId, order: Order) -> Effect:
    """What it would do if it began now, beside those in force. Nothing is stored."""
    now, network = service.clock(), service.network
    with service.database.reading() as connection:
        orders = overrides.from_then_on(connection, now, line)
        row = served(network, line, line_states.latest(connection, line).get(line), now, orders).row
    free = row.continuous_a + (row.freed_a or 0) * (row.limited_by_kind == "override")
    new = Override(0, line, now, now + 1, order.rating_a, order.percent, order.reason, "")
    this_moment = RatedPeriods(
        start=np.array([now]),
        end=np.array([now + 1]),
        static_a=np.array([row.static_a]),
        continuous_a=np.array([free]),
        emergency_a=np.empty((0, 1)),
        firm_a=np.empty((0, 1)),
    )
    after, _ = overridden(this_moment, [*orders, new])
    amps = float(rounded_down(after.continuous_a[0]))
    load = None if "current_assumed" in row.quality else row.current_a
    overloads = None if load is None else load > amps
    return Effect(rating_a=row.continuous_a, overridden_a=amps, current_a=load, overloads=overloads)


@router.post("/overrides/{id}/end")
def end_override(
    service: Backend, id: Annotated[int, Path(ge=0, le=LARGEST_NUMBER)], caller: Who
) -> OverrideRecord:
    """End it now, or cancel it before it starts. Its record stays."""
    with service.database.writing() as connection:
        if (row := overrides.end(connection, id, service.clock(), caller.name)) is None:
            raise HTTPException(404, f"There is no override {id}")
    return record_of(row)


@router.get("/overrides")
def list_overrides(
    service: Backend,
    line: Annotated[str | None, Query(pattern=PRINTABLE)] = None,
    open: Annotated[bool, Query(description="Only those in force or to come.")] = False,
    limit: Limit = 1000,
    cursor: Cursor = None,
) -> Page[OverrideRecord]:
    """Newest first."""
    with service.database.reading() as connection:
        since, before = service.clock() if open else None, int(cursor) if cursor else None
        rows = overrides.search(connection, line, since, before, limit + 1)
    return newest_first(rows, limit, record_of)
