"""Why a rating was what it was, and the hourly record that outlasts the detail."""

from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, HTTPException, Path, Query
from pydantic import AwareDatetime, BaseModel, Field

from spanwatch.api.common import PRINTABLE, Backend, Cursor, Limit, Page
from spanwatch.base.times import HOUR, to_datetime, to_ms
from spanwatch.store import hours
from spanwatch.views.audit import Explanation, NotKept, explain_rating

router = APIRouter(prefix="/lines/{id}", tags=["audit"])
_AnyLine = Annotated[str, Path(pattern=PRINTABLE, description="It may have left the grid.")]


class HourSummary(BaseModel):
    start: datetime
    mean_continuous_a: float | None
    lowest_continuous_a: float | None
    mean_static_a: float | None
    mean_allowed_a: float | None = Field(
        description="The mean steady rating in measured weather, less the margin for distance."
    )
    mean_air_temperature_c: float | None
    peak_temperature_c: float | None
    peak_current_a: float | None
    measured_share: float
    dynamic_share: float


@router.get("/explain")
def explain(
    service: Backend,
    id: _AnyLine,
    at: Annotated[AwareDatetime | None, Query(description="Default: now.")] = None,
) -> Explanation:
    """The readings, the grid version, the limiting element's heat balance and any override."""
    try:
        with service.database.reading() as connection:
            return explain_rating(
                connection, id, to_ms(at) if at else service.clock(), service.settings.validity
            )
    except NotKept as error:
        raise HTTPException(404, str(error)) from None


@router.get("/hours")
def list_hours(
    service: Backend,
    id: _AnyLine,
    start: Annotated[
        AwareDatetime | None, Query(description="Default: a week before the end.")
    ] = None,
    end: AwareDatetime | None = None,
    limit: Limit = 1000,
    cursor: Cursor = None,
) -> Page[HourSummary]:
    """Oldest first."""
    until = to_ms(end) if end else service.clock()
    since = int(cursor) if cursor else to_ms(start) if start else until - 7 * 24 * HOUR
    with service.database.reading() as connection:
        rows = hours.of_line(connection, id, since, until, limit + 1)
    items = [HourSummary(**row._asdict(), start=to_datetime(row.start_ms)) for row in rows[:limit]]
    return Page(items=items, next_cursor=str(rows[limit].start_ms) if len(rows) > limit else None)
