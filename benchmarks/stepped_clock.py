"""`spanwatch`, with the machine's clock shifted by the seconds in the file `clock-offset`."""

import datetime
import time
from pathlib import Path

import apscheduler.schedulers.base

from spanwatch.cli.main import main

_true_ns = time.time_ns


def _shifted_ns() -> int:
    # A link's target changes at once, where a file could be read half written.
    link = Path("clock-offset")
    return _true_ns() + (int(link.readlink().name) if link.is_symlink() else 0) * 10**9


class _ShiftedDatetime(datetime.datetime):
    @classmethod
    def now(cls, tz: datetime.tzinfo | None = None) -> datetime.datetime:
        return datetime.datetime.fromtimestamp(time.time(), tz)


time.time_ns, time.time = _shifted_ns, lambda: _shifted_ns() / 1e9
apscheduler.schedulers.base.datetime = _ShiftedDatetime
main()
