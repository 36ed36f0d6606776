"""Ratings for the present that need no backlog to be tracked first.

Judging a backlog's readings is quick, and tracking every span through them is not. So a stand-in
judges them all, and rates the lines in the present weather as if they had no history, which gives
the widest margin. It does not know how hot they are, so it gives no temperature, and no credit for
being cool.
"""

from typing import Any

import numpy as np

from spanwatch.base.array_types import Amps
from spanwatch.base.times import MINUTE
from spanwatch.engine.outcome import Outcome
from spanwatch.engine.rating.loss_caps import LossCapStage
from spanwatch.engine.results import Flag, OvershootCost
from spanwatch.engine.rows import Row, rows_of
from spanwatch.engine.stage import Clock, State, started_state
from spanwatch.engine.step import Engine
from spanwatch.engine.trust.load import line_loads
from spanwatch.engine.trust.stage import Trusted, TrustStage
from spanwatch.grid.network import Network

# Two of a large conductor's time constants in still air.
_OVERLOAD_LINGERS_MINUTES = 30


def stand_in_state(engine: Engine, last: State, first_cycle: int) -> State:
    """Return a state just before a cycle, with the last one's readings and holds but no heat."""
    clock = Clock(first_cycle, checkpoints=np.array([first_cycle - MINUTE]))
    state = engine.after_a_gap(last, started_state(engine.stages, clock))
    state = state.replacing(TrustStage, last.of(TrustStage))
    return state.replacing(LossCapStage, last.of(LossCapStage))


def recent_peak_loads(network: Network, outcome: Outcome) -> Amps:
    """Return each line's highest known load in the last half hour, minute by minute, or else 0."""
    now = outcome.times[-1]
    minutes_ago, line = np.indices((_OVERLOAD_LINGERS_MINUTES, len(network.grid.lines)))
    times = (now - MINUTE * minutes_ago).ravel()
    readings = outcome.get(Trusted).history.readings
    loads, _ = line_loads(network, readings, line.ravel(), times, np.full(times.size, now))
    known_a = np.where(loads.is_measured | loads.is_held, loads.highest_a, 0)
    return np.asarray(known_a.reshape(line.shape).max(axis=0))


def stand_in_rows(network: Network, outcome: Outcome, peak_load_a: Amps) -> list[Row]:
    """Return the rows of a stand-in's cycle, without all that rests on a temperature."""
    rows = zip(rows_of(network, outcome), peak_load_a.tolist(), strict=True)
    return [_without_heat(row, may_be_hot=peak_a > row.continuous_a) for row, peak_a in rows]


def _without_heat(row: Row, may_be_hot: bool) -> Row:
    """Return a row for a line that may be at its limit. One that may be over it gets no gain."""
    if may_be_hot and row.static_a < row.continuous_a:
        unexplained: dict[str, Any] = dict.fromkeys(["freed_a", *OvershootCost._fields])
        row = row._replace(continuous_a=row.static_a, **unexplained)
    return row._replace(
        temperature_c=None,
        temperature_upper_c=None,
        clearance_margin_m=None,
        hottest_span=None,
        minutes_to_limit=None,
        emergency_a=dict.fromkeys(row.emergency_a, row.continuous_a),
        firm_a={minutes: min(a, row.continuous_a) for minutes, a in (row.firm_a or {}).items()},
        quality=(*row.quality, Flag.CATCHING_UP.word),
    )
