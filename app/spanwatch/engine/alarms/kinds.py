"""The kinds of alarm, and the events of one."""

from typing import Literal, NamedTuple, TypeAlias

Kind: TypeAlias = Literal[
    "near_limit",
    "over_temperature",
    "over_rating",
    "limit_predicted",
    "feed_lost",
    "sensor_doubted",
    "low_clearance",
    "trolie_realtime_failed",
    "trolie_forecast_failed",
]
Severity: TypeAlias = Literal["warning", "critical"]
# Of an alarm that stands. One that is worse needs a new acknowledgement.
Revision: TypeAlias = Literal["worse", "reworded"]

# The worst comes first.
_OF_LINES: dict[Kind, Severity] = {
    "over_temperature": "critical",
    "over_rating": "critical",
    "low_clearance": "warning",
    "limit_predicted": "warning",
    "near_limit": "warning",
    "feed_lost": "warning",
    "sensor_doubted": "warning",
}
_OF_THE_SERVICE: dict[Kind, Severity] = {
    "trolie_realtime_failed": "critical",
    "trolie_forecast_failed": "warning",
}
SEVERITY = _OF_LINES | _OF_THE_SERVICE
# The kinds that the engine raises, in the order of its tables.
KINDS = list(_OF_LINES)
# This stands for a line's id in the alarms of the whole service.
SERVICE = "_service"


class AlarmEvent(NamedTuple):
    time: int
    line: str
    kind: Kind
    raised: bool
    message: str
    cause: str = ""  # a feed, which other lines' alarms may share
    revision: Revision | None = None
