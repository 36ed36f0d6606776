"""On and off delays, which keep a cause that comes and goes from raising alarm after alarm."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Mask, Milliseconds, Times
from spanwatch.base.compiled import compiled
from spanwatch.base.times import MINUTE
from spanwatch.engine.alarms.kinds import KINDS
from spanwatch.grid.schema.rules import AlarmRules


class Timers(NamedTuple):
    """Kinds by lines."""

    active: Mask
    changed: Times  # when it last rose or cleared
    waiting_since: Times  # with cause to change; 0 without


class Signals(NamedTuple):
    """Cycles by kinds by lines."""

    rises: Mask
    clears: Mask
    urgent: Mask


def delayed(
    rules: AlarmRules, timers: Timers, times: Times, signals: Signals
) -> tuple[Timers, Mask]:
    """The timers afterwards, and which alarms are active at each cycle."""
    delays = [getattr(rules.delays, kind) for kind in KINDS]
    waits = MINUTE * np.array([(each.on_minutes, each.off_minutes) for each in delays], float)
    timers, active = Timers(*map(np.copy, timers)), np.empty_like(signals.rises)
    _follow(timers, times.copy(), signals, waits, float(MINUTE * rules.least_minutes), active)
    return timers, active


@compiled
def _follow(
    timers: Timers, times: Times, signals: Signals, waits: Milliseconds, least: float, found: Mask
) -> None:
    for cycle, kind, line in np.ndindex(found.shape):
        now, here, own = times[cycle], (cycle, kind, line), (kind, line)
        active = timers.active[own]
        if not (signals.clears[here] if active else signals.rises[here]):
            timers.waiting_since[own] = 0
        else:
            if timers.waiting_since[own] == 0:
                timers.waiting_since[own] = now
            waited = now - timers.waiting_since[own]
            if active:
                due = waited >= waits[kind, 1] and now - timers.changed[own] >= least
            else:
                due = waited >= waits[kind, 0] or signals.urgent[here]
            if due:
                timers.active[own], timers.changed[own] = not active, now
                timers.waiting_since[own] = 0
        found[here] = timers.active[own]
