"""Alarms, past and present."""

from datetime import datetime
from typing import Annotated, Any, Literal

from fastapi import APIRouter, HTTPException, Path, Query
from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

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
from spanwatch.base.times import HOUR, to_datetime, to_ms
from spanwatch.engine.alarms.kinds import KINDS, SEVERITY, Severity
from spanwatch.store import alarms, shelves
from spanwatch.views.alarm_board import Board, board_of
from spanwatch.views.alarm_rates import Rates, rates_of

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
    cause: str | None = Field(description="The feed that was lost or doubted.")


class Acknowledgement(BaseModel):
    model_config = ConfigDict(extra="forbid")

    by: str | None = Field(default=None, max_length=200, pattern=PRINTABLE, examples=["desk 2"])


class Acknowledgements(Acknowledgement):
    ids: list[Annotated[int, Field(ge=0, le=LARGEST_NUMBER)]] = Field(max_length=20_000)


class Acknowledged(BaseModel):
    count: int = Field(description="Of those that had not been acknowledged yet.")


_Text = Annotated[str | None, Query(pattern=PRINTABLE)]


@router.get("")
def list_alarms(
    service: Backend,
    state: Literal["raised", "cleared"] | None = None,
    line: _Text = None,
    kind: _Text = None,
    severity: Severity | None = None,
    start: Annotated[AwareDatetime | None, Query(description="Raised from then on.")] = None,
    end: AwareDatetime | None = None,
    limit: Limit = 1000,
    cursor: Cursor = None,
) -> Page[Alarm]:
    """Newest first. `state=raised` gives those that are active."""
    is_open = None if state is None else state == "raised"
    equal = {"line": line, "kind": kind, "severity": severity}
    raised = to_ms(start) if start else 0, to_ms(end) if end else LARGEST_NUMBER
    with service.database.reading() as connection:
        before = int(cursor) if cursor else None
        rows = alarms.search(connection, equal, is_open, raised, before, limit + 1)
    return newest_first(rows, limit, _alarm)


@router.get("/board")
def get_board(service: Backend, line: _Text = None, limit: Limit = 1000) -> Board:
    """What is active or unacknowledged, and not shelved, with one entry for each cause."""
    with service.database.reading() as connection:
        rows, in_force = alarms.in_view(connection), shelves.search(connection, service.clock())
    return board_of((row for row in rows if line in (None, row.line)), in_force, limit)


@router.get("/rates")
def get_rates(
    service: Backend,
    start: Annotated[
        AwareDatetime | None, Query(description="Default: a day before the end.")
    ] = None,
    end: AwareDatetime | None = None,
) -> Rates:
    """How often alarms rose, and the worst offenders."""
    until = to_ms(end) if end else service.clock() + 1
    since = to_ms(start) if start else until - 24 * HOUR
    with service.database.reading() as connection:
        return rates_of(alarms.raised_between(connection, since, until), until - since)


@router.post("/acknowledge")
def acknowledge_alarms(service: Backend, caller: Who, body: Acknowledgements) -> Acknowledged:
    """These alarms, and the earlier ones of their lines and kinds. An unknown id is passed over."""
    with service.database.writing() as connection:
        by = caller.signed(body.by)
        return Acknowledged(count=alarms.acknowledge_all(connection, body.ids, service.clock(), by))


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
        "cause": row.cause or None,
        "time": to_datetime(row.raised_ms),
        "cleared_time": row.cleared_ms and to_datetime(row.cleared_ms),
        "acknowledged_time": row.acknowledged_ms and to_datetime(row.acknowledged_ms),
    }
    return Alarm.model_validate(row._asdict() | derived)
