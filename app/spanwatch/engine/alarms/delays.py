"""On and off delays, which keep a cause that comes and goes from raising alarm after alarm."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Mask, Milliseconds, Times
from spanwatch.base.arrays import copied
from spanwatch.base.compiled import compiled
from spanwatch.base.times import MINUTE
from spanwatch.engine.alarms.kinds import KINDS
from spanwatch.grid.schema.rules import AlarmRules


class AlarmTimers(NamedTuple):
    """Kinds by lines."""

    is_active: Mask
    changed_at: Times  # when it last rose or cleared
    waiting_since: Times  # with cause to change; 0 without


class Signals(NamedTuple):
    """Cycles by kinds by lines."""

    rises: Mask
    clears: Mask
    is_urgent: Mask  # whether a cause to rise is too grave to wait for its delay


class _Waits(NamedTuple):
    on_ms: Milliseconds  # these two are by kinds
    off_ms: Milliseconds
    least_active_ms: float


def delayed(
    rules: AlarmRules, timers: AlarmTimers, times: Times, signals: Signals
) -> tuple[AlarmTimers, Mask]:
    """Return the timers after these cycles, and which alarms are active at each."""
    delays = [getattr(rules.delays, kind) for kind in KINDS]
    waits = _Waits(
        on_ms=MINUTE * np.array([each.on_minutes for each in delays], float),
        off_ms=MINUTE * np.array([each.off_minutes for each in delays], float),
        least_active_ms=float(MINUTE * rules.least_minutes),
    )
    timers = copied(timers)
    return timers, _follow(timers, times.copy(), signals, waits)


@compiled
def _follow(timers: AlarmTimers, times: Times, signals: Signals, waits: _Waits) -> Mask:
    """Return which alarms are active at each cycle, keeping the timers up to date."""
    is_active = np.empty_like(signals.rises)
    for cycle, kind, line in np.ndindex(is_active.shape):
        now = times[cycle]
        cell = cycle, kind, line
        alarm = kind, line
        was_active = timers.is_active[alarm]
        has_cause = signals.clears[cell] if was_active else signals.rises[cell]
        if not has_cause:
            timers.waiting_since[alarm] = 0
        else:
            if timers.waiting_since[alarm] == 0:
                timers.waiting_since[alarm] = now
            waited_ms = now - timers.waiting_since[alarm]
            if was_active:
                has_stood = now - timers.changed_at[alarm] >= waits.least_active_ms
                is_due = has_stood and waited_ms >= waits.off_ms[kind]
            else:
                is_due = signals.is_urgent[cell] or waited_ms >= waits.on_ms[kind]
            if is_due:
                timers.is_active[alarm] = not was_active
                timers.changed_at[alarm] = now
                timers.waiting_since[alarm] = 0
        is_active[cell] = timers.is_active[alarm]
    return is_active
