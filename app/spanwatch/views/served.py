"""What may be served of a line at this moment. REST, MQTT, TROLIE and the forecast all ask here.

A stored rating may have gone stale, or an operator may have derated the line since. Neither can
raise it.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps, Times
from spanwatch.base.arrays import take
from spanwatch.base.times import HOUR, MINUTE
from spanwatch.engine.rating.overrides import Override, overridden, overridden_firm
from spanwatch.engine.results import OvershootCost
from spanwatch.engine.rows import Row, rounded_down
from spanwatch.forecast.issued import Issued, Table, standing, with_overrides
from spanwatch.forecast.outlook import starts_from
from spanwatch.forecast.periods import Product
from spanwatch.grid.network import Network
from spanwatch.store.ratings import Published

# Processes on different machines do not agree on the time exactly.
_CLOCK_SKEW = MINUTE
# The fields of a row whose rating the overshoot limit does not set.
_NO_OVERSHOOT: dict[str, Any] = dict.fromkeys(OvershootCost._fields)


class Ceiling(NamedTuple):
    """What the present allows a forecast, in each period that starts before a time."""

    until: int
    continuous_a: float
    emergency_a: dict[int, float]
    element: tuple[str, str]
    overshoot_binds: bool


def is_current(network: Network, published: Published | None, now: int) -> bool:
    return (
        published is not None
        and published.grid_version == network.version
        and published.row.time - _CLOCK_SKEW <= now <= (published.valid_until or 0)
    )


def served(
    network: Network,
    line: str,
    latest: Published | None,
    now: int,
    orders: Sequence[Override],
    standing_for: int = 0,
) -> Published:
    """The latest cycle's state while that is valid, and after it a static one that says why.

    An answer that nobody will renew is `standing_for` a time, and obeys the overrides in that too.
    """
    current = is_current(network, latest, now)
    state = latest if latest and current else _fallback(network, line, latest, now)
    own = [o for o in orders if o.line == line and o.start <= now + standing_for and now < o.end]
    if not own:
        return state
    row, period = state.row, (np.array([now]), np.array([now + standing_for + 1]))
    obeyed = latest is not None and "override_in_force" in latest.row.quality
    new = [order for order in own if not obeyed or order.start > row.time]
    ratings = np.array([[row.continuous_a], *([amps] for amps in row.emergency_a.values())])
    static = np.array([row.static_a])
    # A percentage that the cycle took is of that cycle's rating, and now of the static one.
    for some, base in ((new, ratings), ([] if current else own, np.full_like(ratings, static))):
        ordered, (setter,) = overridden(some, *period, base, static)
        if setter and ordered[0, 0] <= ratings[0, 0]:
            kind, name = network.element(-setter)
            freed = (row.freed_a or 0) * (row.basis == "override") + (ratings - ordered)[0, 0]
            row = row._replace(
                basis="override",
                limited_by_kind=kind,
                limited_by_id=name,
                freed_a=round(float(freed), 1) if current else None,
                quality=tuple(flag for flag in row.quality if current or flag != "rating_held"),
                **_NO_OVERSHOOT,
            )
        ratings = np.minimum(ratings, ordered) if some else ratings
    continuous, *emergency = rounded_down(ratings[:, 0]).tolist()
    row = row._replace(
        continuous_a=continuous,
        instantaneous_a=row.instantaneous_a if current else continuous,
        emergency_a=dict(zip(row.emergency_a, emergency, strict=True)),
        firm_a=_firm_under(new, period, row, ratings[1:]),
        quality=row.quality + ("override_in_force",) * (current and not obeyed),
    )
    return state._replace(row=row)


def _firm_under(
    orders: Sequence[Override], period: tuple[Times, Times], row: Row, emergency: Amps
) -> dict[int, float] | None:
    """Return a row's firm ratings under orders that it does not yet obey."""
    if not row.firm_a:
        return row.firm_a
    firm = np.array([[amps] for amps in row.firm_a.values()])
    firm = overridden_firm(orders, *period, firm, emergency, np.array([row.static_a]))
    return dict(zip(row.firm_a, rounded_down(firm[:, 0]).tolist(), strict=True))


def ceiling_of(network: Network, line: str, latest: Published | None, now: int) -> Ceiling | None:
    """The present hour is offered no more than the line is now, nor is the rest of a hold.

    A line that measures nothing, and has lost nothing, has only its forecast to go by.
    """
    if latest is None:
        return None
    doubts, row = latest.row.quality, served(network, line, latest, now, ()).row
    # A forecast applies the overrides for itself.
    freed = (row.freed_a or 0) if row.basis == "override" else 0
    unmeasured = "air_temperature_missing" in doubts and "last_reading_held" not in doubts
    if unmeasured and row.continuous_a + freed >= row.static_a:
        return None
    until = now // HOUR * HOUR + HOUR
    if "rating_held" in doubts:
        until = max(until, latest.row.time + round(network.grid.rating.hold_minutes * MINUTE))
    emergency = {minutes: amps + freed for minutes, amps in row.emergency_a.items()}
    element = row.limited_by_kind, row.limited_by_id
    return Ceiling(
        until, row.continuous_a + freed, emergency, element, row.overshoot_cost_a is not None
    )


def served_forecast(
    network: Network,
    line: str,
    issued: Issued | None,
    product: Product,
    since: int,
    ceiling: Ceiling | None,
    orders: Sequence[Override],
) -> tuple[Issued, Table, list[str]]:
    """The periods from the hour that holds `since`, and their doubts."""
    issued, table, quality = standing(network, network.line_index[line], issued, product, since)
    if ceiling:
        capped = starts_from(since)[: table.static_a.size] < ceiling.until
        limits = [
            ceiling.emergency_a.get(m, ceiling.continuous_a) for m in issued.emergency_minutes
        ]
        limit = np.where(capped, rounded_down(np.c_[[ceiling.continuous_a, *limits]]), np.inf)
        named = (limit[0] < table.continuous_a) & (ceiling.element[0] != "override")
        table = table._replace(
            continuous_a=np.minimum(table.continuous_a, limit[0]),
            emergency_a=np.minimum(table.emergency_a, limit[1:]),
            element=np.where(named, len(issued.elements), table.element),
            overshoot_binds=np.where(named, ceiling.overshoot_binds, table.overshoot_binds),
        )
        issued = issued._replace(elements=[*issued.elements, ceiling.element])
    own = [order for order in orders if order.line == line]
    return *with_overrides(issued, table, since, own), quality


def _fallback(network: Network, line: str, latest: Published | None, now: int) -> Published:
    """Losing the cycle is losing every feed, so the last rating stands if it was below static."""
    number = network.line_index[line]
    monthly = take(network.monthly, (network.month(np.array(now)), number))
    static, element = float(rounded_down(monthly.rating)), network.element(int(monthly.element))
    amps = min(static, latest.row.continuous_a, latest.row.instantaneous_a) if latest else static
    if latest and amps < static:
        element = latest.row.limited_by_kind, latest.row.limited_by_id
    durations = network.grid.rating.emergency_minutes
    last_firm = (latest.row.firm_a if latest else None) or {}
    row = Row(
        line=line,
        time=latest.row.time if latest else now // MINUTE * MINUTE,
        current_a=None,
        temperature_c=None,
        temperature_upper_c=None,
        clearance_margin_m=None,
        hottest_span=None,
        minutes_to_limit=None,
        continuous_a=amps,
        instantaneous_a=amps,
        static_a=static,
        emergency_a=dict.fromkeys(durations, amps),
        firm_a={minutes: min(amps, last_firm.get(minutes, amps)) for minutes in durations},
        basis="static",
        limited_by_kind=element[0],
        limited_by_id=element[1],
        freed_a=None,
        **_NO_OVERSHOOT,
        air_temperature_c=None,
        wind_speed_ms=None,
        attack_angle_deg=None,
        incident_irradiance_wm2=None,
        quality=("cycles_stopped" if latest else "no_cycle_yet",)
        + ("rating_held",) * (amps < static),
    )
    return Published(row, network.grid.lines[number].voltage_kv, network.version)
