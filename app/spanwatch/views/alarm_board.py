"""Alarms as an operator should see them: one for each cause, with a line's lesser ones folded."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, Field

from spanwatch.base.times import to_datetime
from spanwatch.engine.alarms.kinds import SERVICE, SEVERITY, Severity

_RANK = {kind: rank for rank, kind in enumerate(SEVERITY)}


class Entry(BaseModel):
    """Its kind, state, time and message are those of the worst of its alarms."""

    kind: str
    severity: Severity
    state: Literal["raised", "cleared"]
    time: datetime
    cleared_time: datetime | None
    message: str
    cause: str | None = Field(description="The feed that its lines have lost, or doubt.")
    lines: list[str]
    folded: list[str] = Field(description="The kinds of the line's lesser alarms.")
    acknowledged: bool
    ids: list[int] = Field(description="Acknowledge these to acknowledge it.")


class Board(BaseModel):
    items: list[Entry] = Field(description="The most urgent first.")
    total: int = Field(description="Of entries, whatever the limit.")
    unacknowledged: int
    shelved: int = Field(description="The active alarms that shelves keep off it.")


def board_of(alarms: Iterable[Any], shelves: Sequence[Any], limit: int) -> Board:
    """From the store's alarms that are in view, and its shelves that are in force."""
    hidden = {(shelf.kind, shelf.line, shelf.cause) for shelf in shelves}
    groups: dict[tuple[str, ...], list[Any]] = {}
    shelved = 0
    for alarm in sorted(alarms, key=_gravity):
        if hidden & {(alarm.kind, alarm.line, None), (alarm.kind, None, alarm.cause)}:
            shelved += alarm.cleared_ms is None
        elif alarm.cause or alarm.line == SERVICE:
            groups.setdefault((alarm.kind, alarm.cause), []).append(alarm)
        else:
            groups.setdefault((alarm.line,), []).append(alarm)
    waiting, seen = (
        [own for own in groups.values() if any(alarm.unseen for alarm in own) == wanted]
        for wanted in (True, False)
    )
    items = [*map(_entry, (waiting + seen)[:limit])]
    return Board(items=items, total=len(groups), unacknowledged=len(waiting), shelved=shelved)


def _gravity(alarm: Any) -> tuple[bool, bool, int, int]:
    """The least is the gravest: active, then critical, then by kind, and then the newest."""
    rank = _RANK.get(alarm.kind, len(_RANK))
    return alarm.cleared_ms is not None, alarm.severity != "critical", rank, -alarm.id


def _entry(alarms: Sequence[Any]) -> Entry:
    worst = alarms[0]
    # Of a cause, the shortest message is the one without a line's troubles of its own.
    alike = [alarm for alarm in alarms if alarm.kind == worst.kind]
    standing = [alarm for alarm in alike if alarm.cleared_ms is None] or alike
    return Entry(
        kind=worst.kind,
        severity=worst.severity,
        state="raised" if worst.cleared_ms is None else "cleared",
        time=to_datetime(min(alarm.raised_ms for alarm in standing)),
        cleared_time=worst.cleared_ms and to_datetime(worst.cleared_ms),
        message=min((alarm.message for alarm in standing), key=len),
        cause=worst.cause or None,
        lines=sorted({alarm.line for alarm in standing} - {SERVICE}),
        folded=[alarm.kind for alarm in alarms if alarm.kind != worst.kind],
        acknowledged=not any(alarm.unseen for alarm in alarms),
        ids=[alarm.id for alarm in alarms],
    )
