"""The service's time, which does not follow the machine's clock straight back.

A step back would stop the cycles, stretch the last rating's validity and make every reading look
as if from the future.
"""

import time
from collections.abc import Callable
from threading import Lock
from typing import TypeAlias

from spanwatch.base.times import MINUTE

Clock: TypeAlias = Callable[[], int]
# While it is ahead of the machine's clock, it runs at this rate. A gap that stays wide is believed.
_SLOW_RATE, _WIDE, _PATIENCE = 0.9, MINUTE, 10 * MINUTE


def system_clock() -> int:
    return time.time_ns() // 1_000_000


def _elapsed() -> int:
    return time.monotonic_ns() // 1_000_000


class SteadyClock:
    def __init__(self, wall: Clock = system_clock, elapsed: Clock = _elapsed) -> None:
        self._wall, self._elapsed, self._lock = wall, elapsed, Lock()
        self._agreed = wall(), elapsed()

    def continue_from(self, last_cycle: int) -> None:
        """Take up the time of a process that was a little ahead of the machine's clock."""
        if 0 < last_cycle - self() < _WIDE:
            self._agreed = last_cycle, self._elapsed()

    def __call__(self) -> int:
        with self._lock:
            wall, elapsed = self._wall(), self._elapsed()
            since = elapsed - self._agreed[1]
            own = self._agreed[0] + int(_SLOW_RATE * since)
            if wall < own and (since < _PATIENCE or own - wall < _WIDE):
                return own
            self._agreed = wall, elapsed
            return wall
