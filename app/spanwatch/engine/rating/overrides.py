"""An operator's orders: to derate a line, or to hold it at its static rating."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps, Indices, Times
from spanwatch.base.arrays import copied
from spanwatch.engine.results import Basis, Flag, LineRatings
from spanwatch.engine.stage import StatelessStage, Step


class Override(NamedTuple):
    """With neither amps nor a percentage, it forces the static rating."""

    id: int
    line: str
    start: int
    end: int
    rating_a: float | None
    percent: float | None
    reason: str
    author: str

    @property
    def forces_static(self) -> bool:
        """Return whether it holds the line at its static rating, and does not derate it."""
        return self.rating_a is None and self.percent is None

    def derated(self, ratings_a: Amps) -> Amps:
        """Return the most that it allows of these ratings: its percentage, and its amps."""
        share = 1.0 if self.percent is None else self.percent / 100
        most_a = np.inf if self.rating_a is None else self.rating_a
        return np.asarray(np.minimum(share * ratings_a, most_a))


class OverridesGiven(NamedTuple):
    """What the engine's caller gives this stage."""

    overrides: Sequence[Override]


class RatedPeriods(NamedTuple):
    """One line's ratings. The last axis is some periods, each from its start until its end."""

    start: Times
    end: Times
    static_a: Amps
    continuous_a: Amps
    emergency_a: Amps  # these two have a first axis for the durations
    firm_a: Amps


def overridden(
    periods: RatedPeriods, overrides: Sequence[Override]
) -> tuple[RatedPeriods, Indices]:
    """Return a line's ratings under its overrides, and the id of that which sets each, or 0.

    An override acts on every period that it touches, but raises only one that it covers. Forcing
    the static rating comes first, and every percentage is of the rating that this leaves. No order
    can make a load safer to hold, so a firm rating is lowered with the others but is never raised.
    """
    ratings_a = np.vstack([periods.continuous_a, periods.emergency_a, periods.firm_a])
    set_by = np.zeros(periods.start.size, int)

    for order in (each for each in overrides if each.forces_static):
        touches = (periods.start < order.end) & (periods.end > order.start)
        covers = (periods.start >= order.start) & (periods.end <= order.end)
        forced_a = np.where(covers, periods.static_a, np.minimum(ratings_a, periods.static_a))
        ratings_a = np.where(touches, forced_a, ratings_a)
        set_by[touches] = order.id

    before_deratings_a = ratings_a
    for order in (each for each in overrides if not each.forces_static):
        touches = (periods.start < order.end) & (periods.end > order.start)
        allowed_a = order.derated(before_deratings_a)
        lowers_continuous = allowed_a[0] < ratings_a[0]
        ratings_a = np.where(touches, np.minimum(ratings_a, allowed_a), ratings_a)
        set_by[touches & lowers_continuous] = order.id

    continuous_a, emergency_a, firm_a = np.split(ratings_a, [1, 1 + len(periods.emergency_a)])
    if firm_a.size:
        firm_a = np.minimum.reduce([firm_a, periods.firm_a, emergency_a])
    after = periods._replace(continuous_a=continuous_a[0], emergency_a=emergency_a, firm_a=firm_a)
    return after, set_by


class OverrideStage(StatelessStage):
    def run(self, step: Step) -> None:
        """Put the `LineRatings` again, under the overrides that are in force at each cycle."""
        overrides = step.get(OverridesGiven).overrides
        line_ids = {order.line for order in overrides} & self.network.line_index.keys()
        if not line_ids:
            return
        times = step.times
        lines = copied(step.get(LineRatings))
        for line_id in line_ids:
            line = self.network.line_index[line_id]
            of_line = [order for order in overrides if order.line == line_id]
            before = RatedPeriods(
                start=times,
                end=times + 1,
                static_a=lines.static_a[:, line],
                continuous_a=lines.continuous_a[:, line].copy(),
                emergency_a=lines.emergency_a[:, line].T,
                firm_a=lines.firm_a[:, line].T,
            )
            after, set_by = overridden(before, of_line)
            is_set = set_by > 0
            lines.continuous_a[:, line] = after.continuous_a
            lines.emergency_a[:, line] = after.emergency_a.T
            lines.firm_a[:, line] = after.firm_a.T
            lines.override_id[:, line] = set_by
            lines.basis[is_set, line] = Basis.OVERRIDE
            lines.freed_a[is_set, line] = (before.continuous_a - after.continuous_a)[is_set]
            for order in of_line:
                is_in_force = (order.start <= times) & (times < order.end)
                lines.flags[:, line] |= Flag.OVERRIDE_IN_FORCE.where(is_in_force)
        step.put(lines._replace(overshoot=lines.overshoot.unless(lines.override_id > 0)))
