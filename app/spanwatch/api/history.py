"""A line's past states."""

import csv
from collections.abc import Callable, Iterator
from io import StringIO
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Header, HTTPException, Query
from fastapi.responses import Response, StreamingResponse
from pydantic import AwareDatetime, BaseModel, Field
from pydantic_core import to_json

from spanwatch.api.common import Backend, Cursor, Limit, LineId, Page
from spanwatch.base.times import HOUR, SECOND, to_ms
from spanwatch.store import ratings
from spanwatch.store.ratings import Published
from spanwatch.views import csv_rows
from spanwatch.views.states import LineState, fields_of

router = APIRouter(prefix="/lines", tags=["lines"])
_Batch = tuple[list[Published], int | None]


class RatedIn(BaseModel):
    air_temperature_c: float | None
    wind_speed_ms: float | None
    attack_angle_deg: float | None
    incident_irradiance_wm2: float | None


class PastState(LineState):
    weather: RatedIn | None = Field(None, description="Of the limiting element, if asked for.")


@router.get(
    "/{id}/history",
    response_model=Page[PastState],
    responses={200: {"content": {"text/csv": {}}}},
)
def get_history(
    service: Backend,
    line: LineId,
    start: Annotated[
        AwareDatetime | None, Query(description="Default: a day before the end.")
    ] = None,
    end: Annotated[AwareDatetime | None, Query(description="Not included. Default: now.")] = None,
    resolution_s: Annotated[int | None, Query(ge=1, le=366 * 86400)] = None,
    weather: Annotated[bool, Query(description="Add it. CSV always has it.")] = False,
    limit: Limit = 1500,
    cursor: Cursor = None,
    format: Literal["json", "csv"] | None = None,
    accept: Annotated[str, Header(include_in_schema=False)] = "",
) -> Response:
    """States as they were published, oldest first.

    With `resolution_s`, each period is given by its cycle of lowest continuous rating, stamped with
    the period's start and carrying the period's peak temperature and current. CSV is not paged.
    """
    until = to_ms(end) if end else service.clock() + 1
    since = to_ms(start) if start else until - 24 * HOUR
    if since > until:
        raise HTTPException(422, "start is after end, which is now unless it is given")

    def fetch(first: int) -> _Batch:
        with service.database.reading() as connection:
            resolution = resolution_s and resolution_s * SECOND
            return ratings.history(connection, line, first, until, resolution, limit)

    rows, following = batch = fetch(int(cursor) if cursor else since)
    if format == "csv" or (format is None and "text/csv" in accept):
        minutes = service.network.grid.rating.emergency_minutes
        return StreamingResponse(_as_csv(batch, fetch, minutes), media_type="text/csv")
    # Written without the models, which would take longer than the query.
    items = [_past_state(published, weather) for published in rows]
    page = {"items": items, "next_cursor": str(following) if following else None}
    return Response(to_json(page, inf_nan_mode="null"), media_type="application/json")


def _past_state(published: Published, with_weather: bool) -> dict[str, Any]:
    """Return a `PastState` as plain values."""
    fields = fields_of(published)
    if with_weather:
        fields["weather"] = {name: getattr(published.row, name) for name in RatedIn.model_fields}
    return fields


def _as_csv(batch: _Batch, fetch: Callable[[int], _Batch], minutes: list[int]) -> Iterator[str]:
    yield ",".join(csv_rows.header(minutes)) + "\r\n"
    while True:
        rows, following = batch
        text = StringIO()
        csv.writer(text).writerows(csv_rows.cells(published.row, minutes) for published in rows)
        yield text.getvalue()
        if following is None:
            return
        batch = fetch(following)
