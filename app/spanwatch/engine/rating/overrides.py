"""An operator's orders: to derate a line, or to hold it at its static rating."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps, Indices, Times
from spanwatch.engine.results import Basis, Flag, LineRatings
from spanwatch.grid.network import Network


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
        return self.rating_a is None and self.percent is None


def overridden(
    overrides: Sequence[Override], starts: Times, ends: Times, ratings: Amps, static: Amps
) -> tuple[Amps, Indices]:
    """One line's ratings in some periods, and the id of the override that sets each, or 0.

    `ratings` has rows of continuous and then emergency ratings. An override acts on every period
    that it touches, but raises only one that it covers.
    """
    setter = np.zeros(starts.size, int)
    for forcing in (True, False):
        base = ratings
        for order in (each for each in overrides if each.forces_static == forcing):
            touches = (starts < order.end) & (ends > order.start)
            if forcing:
                covers = (starts >= order.start) & (ends <= order.end)
                wanted = np.where(covers, static, np.minimum(ratings, static))
            else:
                share = (100 if order.percent is None else order.percent) / 100
                cap = np.inf if order.rating_a is None else order.rating_a
                wanted = np.minimum(ratings, np.minimum(base * share, cap))
            setter[touches & (forcing | (wanted[0] < ratings[0]))] = order.id
            ratings = np.where(touches, wanted, ratings)
    return ratings, setter


def overridden_firm(
    overrides: Sequence[Override],
    starts: Times,
    ends: Times,
    firm: Amps,
    emergency: Amps,
    static: Amps,
) -> Amps:
    """Return one line's firm ratings under these overrides: durations by periods.

    `emergency` has been overridden already. No order can make a load safer to hold, so a firm
    rating is lowered with the others but is never raised.
    """
    if not firm.size:
        return firm
    ordered, _ = overridden(overrides, starts, ends, firm, static)
    lowest: Amps = np.minimum.reduce([firm, ordered, emergency])
    return lowest


def apply_overrides(
    network: Network, overrides: Sequence[Override], times: Times, lines: LineRatings
) -> LineRatings:
    """An override is numbered as an element by its id, negated."""
    if not (names := {order.line for order in overrides} & network.line_index.keys()):
        return lines
    changed = "continuous", "emergency", "firm", "basis", "limiting", "freed", "flags"
    lines = lines._replace(**{name: getattr(lines, name).copy() for name in changed})
    for name in names:
        n, own = network.line_index[name], [order for order in overrides if order.line == name]
        before = np.vstack([lines.continuous[:, n], lines.emergency[:, n].T])
        after, setter = overridden(own, times, times + 1, before, lines.static[:, n])
        lines.continuous[:, n], lines.emergency[:, n], sets = after[0], after[1:].T, setter > 0
        lines.basis[sets, n], lines.limiting[sets, n] = Basis.OVERRIDE, -setter[sets]
        firm = overridden_firm(
            own, times, times + 1, lines.firm[:, n].T, after[1:], lines.static[:, n]
        )
        lines.firm[:, n] = firm.T
        lines.freed[sets, n] = (before - after)[0, sets]
        for order in own:
            lines.flags[(order.start <= times) & (times < order.end), n] |= Flag.OVERRIDE_IN_FORCE
    return lines._replace(overshoot=lines.overshoot.unless(lines.basis == Basis.OVERRIDE))
