"""Alarms, past and present."""

from datetime import datetime
from typing import Annotated, Any, Literal

from fastapi import APIRouter, HTTPException, Path, Query
from pydantic import BaseModel, ConfigDict, Field

from spanwatch.api.common import LARGEST_NUMBER, PRINTABLE, Backend, Cursor, Limit, Page, Who
from spanwatch.base.times import to_datetime
from spanwatch.engine.alarms.review import KINDS, SEVERITY, Severity
from spanwatch.store import alarms

router = APIRouter(prefix="/alarms", tags=["alarms"])


class Alarm(BaseModel):
    id: int = Field(examples=[17])
    line: str = Field(examples=["north-1"])
    kind: str = Field(
        description=", ".join(SEVERITY) + ". Later releases add kinds.", examples=KINDS[:1]
    )
    state: Literal["raised", "cleared"]
    severity: Severity
    time: datetime = Field(description="When it was raised.")
    message: str = Field(examples=["Span s1 is at 75.3 °C and its limit is 80 °C."])
    cleared_time: datetime | None
    acknowledged_time: datetime | None
    acknowledged_by: str | None


class Acknowledgement(BaseModel):
    model_config = ConfigDict(extra="forbid")

    by: str | None = Field(default=None, max_length=200, pattern=PRINTABLE, examples=["desk 2"])


@router.get("")
def list_alarms(
    service: Backend,
    state: Literal["raised", "cleared"] | None = None,
    line: Annotated[str | None, Query(pattern=PRINTABLE)] = None,
    limit: Limit = 1000,
    cursor: Cursor = None,
) -> Page[Alarm]:
    """Newest first. `state=raised` gives those that are active."""
    is_open = None if state is None else state == "raised"
    with service.database.reading() as connection:
        rows = alarms.search(connection, line, is_open, int(cursor) if cursor else None, limit + 1)
    following = str(rows[limit - 1].id) if len(rows) > limit else None
    return Page(items=[*map(_alarm, rows[:limit])], next_cursor=following)


@router.post("/{id}/acknowledge")
def acknowledge_alarm(
    service: Backend,
    id: Annotated[int, Path(ge=0, le=LARGEST_NUMBER)],
    caller: Who,
    body: Acknowledgement | None = None,
) -> Alarm:
    """Record that an operator has seen an alarm. It stays raised until its cause is gone."""
    with service.database.writing() as connection:
        row = alarms.acknowledge(
            connection, id, service.clock(), caller.signed(body.by if body else None)
        )
    if row is None:
        raise HTTPException(404, f"There is no alarm {id}")
    return _alarm(row)


def _alarm(row: Any) -> Alarm:
    derived = {
        "state": "cleared" if row.cleared_ms else "raised",
        "time": to_datetime(row.raised_ms),
        "cleared_time": row.cleared_ms and to_datetime(row.cleared_ms),
        "acknowledged_time": row.acknowledged_ms and to_datetime(row.acknowledged_ms),
    }
    return Alarm.model_validate(row._asdict() | derived)
