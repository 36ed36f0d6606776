"""The kinds of alarm, and the events of one."""

from typing import Literal, NamedTuple, TypeAlias

Kind: TypeAlias = Literal[
    "near_limit", "over_temperature", "over_rating", "limit_predicted", "feed_lost",
    "sensor_doubted", "low_clearance", "trolie_realtime_failed", "trolie_forecast_failed",
]  # fmt: skip
Severity: TypeAlias = Literal["warning", "critical"]
# The worst comes first.
SEVERITY: dict[Kind, Severity] = {
    "over_temperature": "critical",
    "over_rating": "critical",
    "low_clearance": "warning",
    "limit_predicted": "warning",
    "near_limit": "warning",
    "feed_lost": "warning",
    "sensor_doubted": "warning",
}
# The kinds that the engine raises. The others are the whole service's.
KINDS = list(SEVERITY)
SEVERITY |= {"trolie_realtime_failed": "critical", "trolie_forecast_failed": "warning"}
# Stands for a line's id in the alarms of the whole service.
SERVICE = "_service"


class AlarmEvent(NamedTuple):
    time: int
    line: str
    kind: Kind
    raised: bool
    message: str
    cause: str = ""  # a feed, which other lines' alarms may share
    # Of an alarm that stands. A worse one needs a new acknowledgement.
    revision: Literal["worse", "reworded"] | None = None
