"""Shelving: keeping a known alarm off the board for a while. It changes no rating."""

from datetime import datetime
from typing import Annotated, Any, Self

from fastapi import APIRouter, HTTPException, Path, Query
from pydantic import AwareDatetime, BaseModel, Field, model_validator

from spanwatch.api.common import (
    LARGEST_NUMBER,
    PRINTABLE,
    Backend,
    Cursor,
    Limit,
    Page,
    Who,
    newest_first,
)
from spanwatch.base.errors import suggest
from spanwatch.base.sections import Section
from spanwatch.base.times import HOUR, to_datetime, to_ms
from spanwatch.engine.alarms.kinds import SERVICE, Kind
from spanwatch.store import shelves

router = APIRouter(prefix="/alarms/shelves", tags=["alarms"])
# What needs longer is a change to the grid file, and should not be left to be forgotten.
_LONGEST_DAYS = 7
_Text = Annotated[str, Field(min_length=1, max_length=500, pattern=PRINTABLE)]


class Shelving(Section):
    kind: Kind
    line: _Text | None = None
    cause: _Text | None = Field(default=None, examples=["station hill"])
    reason: _Text
    end: AwareDatetime

    @model_validator(mode="after")
    def _says_what_and_why(self) -> Self:
        if (self.line is None) == (self.cause is None):
            raise ValueError("give either the line or the cause")
        if not self.reason.strip():
            raise ValueError("shelving needs a reason")
        return self


class Shelf(BaseModel):
    id: int
    kind: str
    line: str | None
    cause: str | None
    reason: str
    author: str
    start: datetime
    end: datetime
    ended: datetime | None = Field(description="If it was ended sooner.")
    ended_by: str | None


@router.post("", status_code=201)
def shelve(service: Backend, order: Shelving, caller: Who) -> Shelf:
    """Its alarms are still recorded, and published over MQTT."""
    now, end, lines = service.clock(), to_ms(order.end), service.network.line_index
    if not now < end <= now + _LONGEST_DAYS * 24 * HOUR:
        raise HTTPException(422, f"end must be after now, and within {_LONGEST_DAYS} days")
    if order.line and order.line != SERVICE and order.line not in lines:
        raise HTTPException(422, f"There is no line {order.line!r}" + suggest(order.line, lines))
    values = order.model_dump(exclude={"end"}) | {"start_ms": now, "end_ms": end}
    with service.database.writing() as connection:
        return _shelf(shelves.add(connection, values | {"author": caller.name}))


@router.post("/{id}/end")
def end_shelf(
    service: Backend, id: Annotated[int, Path(ge=0, le=LARGEST_NUMBER)], caller: Who
) -> Shelf:
    """Put its alarms back on the board now. Its record stays."""
    with service.database.writing() as connection:
        if (row := shelves.end(connection, id, service.clock(), caller.name)) is None:
            raise HTTPException(404, f"There is no shelf {id}")
    return _shelf(row)


@router.get("")
def list_shelves(
    service: Backend,
    open: Annotated[bool, Query(description="Only those in force.")] = False,
    limit: Limit = 1000,
    cursor: Cursor = None,
) -> Page[Shelf]:
    """Newest first."""
    with service.database.reading() as connection:
        since, before = service.clock() if open else None, int(cursor) if cursor else None
        rows = shelves.search(connection, since, before, limit + 1)
    return newest_first(rows, limit, _shelf)


def _shelf(row: Any) -> Shelf:
    start, end, ended = (ms and to_datetime(ms) for ms in (row.start_ms, row.end_ms, row.ended_ms))
    return Shelf(**row._asdict(), start=start, end=end, ended=ended)
