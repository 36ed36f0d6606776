"""How often alarms rise, and which rise most, for tuning their delays."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
from pydantic import BaseModel, Field

from spanwatch.base.times import HOUR, MINUTE
from spanwatch.engine.alarms.kinds import AlarmEvent

_WORST_SHOWN = 10


class Offender(BaseModel):
    source: str = Field(description="A line, or the feed that was the cause.")
    kind: str
    count: int


class Rates(BaseModel):
    count: int = Field(description="Alarms that rise together from one cause count as one.")
    per_hour: float
    most_in_ten_minutes: int = Field(description="ISA-18.2 calls more than ten a flood.")
    worst: list[Offender]


def rates_of(events: Iterable[AlarmEvent], milliseconds: int) -> Rates:
    risen = {(e.time, e.cause or e.line, e.kind) for e in events if e.raised and not e.revision}
    times = np.sort([time for time, _, _ in risen])
    crowds = np.searchsorted(times, times + 10 * MINUTE) - np.arange(times.size)
    counts = Counter(sorted((source, kind) for _, source, kind in risen))
    return Rates(
        count=len(risen),
        per_hour=round(len(risen) * HOUR / max(milliseconds, 1), 2),
        most_in_ten_minutes=crowds.max(initial=0),
        worst=[
            Offender(source=source, kind=kind, count=count)
            for (source, kind), count in counts.most_common(_WORST_SHOWN)
        ],
    )
