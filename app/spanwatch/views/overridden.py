"""A stored state under overrides that no cycle has applied yet. These only ever lower it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from spanwatch.base.array_types import Amps
from spanwatch.engine.rating.overrides import Override, RatedPeriods, overridden
from spanwatch.engine.results import Flag, OvershootCost
from spanwatch.engine.rows import OVERRIDE, Row, rounded_down

# The fields of a row whose rating the overshoot limit does not set.
NO_OVERSHOOT: dict[str, Any] = dict.fromkeys(OvershootCost._fields)


def current_row_under(row: Row, orders: Sequence[Override], now: int, until: int) -> Row:
    """Return a current cycle's row under the overrides that are in force between two times."""
    after, override_id = _applied(row, _not_obeyed_by(row, orders), now, until)
    lowered = _no_higher_than(row, after)
    if Flag.OVERRIDE_IN_FORCE.word not in row.quality:
        lowered = lowered._replace(quality=(*row.quality, Flag.OVERRIDE_IN_FORCE.word))
    taken_a = row.continuous_a - after.continuous_a.item()
    if not override_id or taken_a < 0:
        return lowered
    taken_before_a = (row.freed_a or 0) if row.limited_by_kind == OVERRIDE else 0
    return _set_by(lowered, override_id)._replace(freed_a=round(taken_before_a + taken_a, 1))


def fallback_row_under(
    fallback: Row, last: Row | None, orders: Sequence[Override], now: int, until: int
) -> Row:
    """Return the row that stands in for a cycle's, under the overrides that are in force.

    A percentage that the `last` cycle took was of that cycle's rating, and is now of the static.
    """
    at_static = fallback._replace(
        continuous_a=fallback.static_a,
        emergency_a=dict.fromkeys(fallback.emergency_a, fallback.static_a),
        firm_a=dict.fromkeys(fallback.emergency_a, fallback.static_a),
    )
    row = fallback
    for before, to_apply in ((fallback, _not_obeyed_by(last, orders)), (at_static, orders)):
        after, override_id = _applied(before, to_apply, now, until)
        if override_id and after.continuous_a.item() <= row.continuous_a:
            quality = tuple(word for word in row.quality if word != Flag.RATING_HELD.word)
            row = _set_by(row, override_id)._replace(quality=quality)
        row = _no_higher_than(row, after)
    return row._replace(instantaneous_a=row.continuous_a)


def _not_obeyed_by(row: Row | None, orders: Sequence[Override]) -> list[Override]:
    """Return the overrides that a cycle's row has not taken into account."""
    if row is None or Flag.OVERRIDE_IN_FORCE.word not in row.quality:
        return list(orders)
    return [order for order in orders if order.start > row.time]


def _applied(
    row: Row, orders: Sequence[Override], now: int, until: int
) -> tuple[RatedPeriods, int]:
    """Return a row's ratings as one period under overrides, and the id that sets it, or 0."""

    def column(by_minutes: dict[int, float] | None) -> Amps:
        """Return ratings as durations by one period."""
        return np.array(list((by_minutes or {}).values())).reshape(-1, 1)

    period = RatedPeriods(
        start=np.array([now]),
        end=np.array([until + 1]),
        static_a=np.array([row.static_a]),
        continuous_a=np.array([row.continuous_a]),
        emergency_a=column(row.emergency_a),
        firm_a=column(row.firm_a),
    )
    after, set_by = overridden(period, orders)
    return after, int(set_by.item())


def _no_higher_than(row: Row, most: RatedPeriods) -> Row:
    """Return the row with none of its ratings over those of one period."""

    def lower(by_minutes: dict[int, float], most_a: Amps) -> dict[int, float]:
        """Return each duration's rating, or the most that it may be."""
        lowest_a = np.minimum(list(by_minutes.values()), most_a.ravel())
        return dict(zip(by_minutes, rounded_down(lowest_a).tolist(), strict=True))

    return row._replace(
        continuous_a=rounded_down(np.minimum(row.continuous_a, most.continuous_a)).item(),
        emergency_a=lower(row.emergency_a, most.emergency_a),
        firm_a=row.firm_a and lower(row.firm_a, most.firm_a),
    )


def _set_by(row: Row, override_id: int) -> Row:
    """Return the row as one whose rating this override sets."""
    return row._replace(
        basis="override", limited_by_kind=OVERRIDE, limited_by_id=str(override_id), **NO_OVERSHOOT
    )
