"""Private. Inside the package a time is whole milliseconds since 1970, in UTC."""

from datetime import UTC, datetime, timedelta

SECOND = 1000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)


def to_ms(moment: datetime) -> int:
    return (moment - _EPOCH) // _MILLISECOND


def to_datetime(ms: int) -> datetime:
    return _EPOCH + int(ms) * _MILLISECOND


def to_text(ms: int) -> str:
    """RFC 3339, with a fraction of a second only where there is one."""
    precision = "milliseconds" if ms % SECOND else "seconds"
    return to_datetime(ms).isoformat(timespec=precision).replace("+00:00", "Z")
