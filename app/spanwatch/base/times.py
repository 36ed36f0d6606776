"""Inside the package a time is whole milliseconds since 1970, in UTC."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo, available_timezones

from spanwatch.base.errors import InputError, suggest

SECOND = 1000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+])(1[0-4]|0?\d)(?::?([0-5]\d))?", re.IGNORECASE)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)


def to_ms(moment: datetime) -> int:
    return (moment - _EPOCH) // _MILLISECOND


def to_datetime(ms: int) -> datetime:
    return _EPOCH + int(ms) * _MILLISECOND


def to_text(ms: int) -> str:
    """RFC 3339, with a fraction of a second only where there is one."""
    day, rest = divmod(int(ms), DAY)
    return _date_text(day) + _clock_text(rest)


@lru_cache(maxsize=16)
def _date_text(day: int) -> str:
    return to_datetime(day * DAY).date().isoformat()


@lru_cache(maxsize=2048)
def _clock_text(ms: int) -> str:
    return f"T{to_datetime(ms).time().isoformat('milliseconds' if ms % SECOND else 'seconds')}Z"


@lru_cache(maxsize=256)
def zone_named(name: str) -> tzinfo:
    """An IANA zone, or a fixed offset such as UTC-7 for a logger that keeps no summer time."""
    if match := _OFFSET.fullmatch(name):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    if name.upper() in ("UTC", "GMT", "Z"):
        return UTC
    if name not in (known := available_timezones()):
        raise InputError(f"unknown time zone {name[:60]!r}" + suggest(name[:60], sorted(known)))
    return ZoneInfo(name)
