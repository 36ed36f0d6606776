"""What may be served of a line at this moment. REST, MQTT, TROLIE and the forecast all ask here.

A stored rating may have gone stale, or an operator may have derated the line since. Neither can
raise it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spanwatch.base.times import HOUR, MINUTE
from spanwatch.engine.rating.overrides import Override
from spanwatch.engine.results import Flag
from spanwatch.engine.rows import OVERRIDE, Row, rounded_down
from spanwatch.forecast.issued import Issued, IssuedHours, standing, with_overrides
from spanwatch.forecast.outlook import starts_from
from spanwatch.forecast.periods import Product
from spanwatch.grid.network import Network
from spanwatch.store.ratings import Published
from spanwatch.views.overridden import NO_OVERSHOOT, current_row_under, fallback_row_under

# Processes on different machines do not agree on the time exactly.
_CLOCK_SKEW_MS = MINUTE


class Ceiling(NamedTuple):
    """What the present allows a forecast, in each period that starts before a time."""

    until: int
    continuous_a: float
    emergency_a: dict[int, float]
    element: tuple[str, str]  # its kind and its id
    overshoot_binds: bool


def is_current(network: Network, published: Published | None, now: int) -> bool:
    """Return whether a stored state is of this grid, and is still valid now."""
    if published is None or published.grid_version != network.version:
        return False
    return published.row.time - _CLOCK_SKEW_MS <= now <= (published.valid_until or 0)


def served(
    network: Network,
    line: str,
    latest: Published | None,
    now: int,
    orders: Sequence[Override],
    standing_for: int = 0,
) -> Published:
    """Return the latest cycle's state while that is valid, and after it a static one that says why.

    Either obeys the line's overrides. An answer that nobody will renew is `standing_for` some
    milliseconds, and obeys those that begin within that time too.
    """
    until = now + standing_for
    in_force = [o for o in orders if o.line == line and o.start <= until and now < o.end]
    last_row = latest.row if latest else None
    if latest and is_current(network, latest, now):
        if not in_force:
            return latest
        return latest._replace(row=current_row_under(latest.row, in_force, now, until))

    row = _fallback_row(network, line, last_row, now)
    if in_force:
        row = fallback_row_under(row, last_row, in_force, now, until)
    return Published(row, network.grid.lines[network.line_index[line]].voltage_kv, network.version)


def ceiling_of(network: Network, line: str, latest: Published | None, now: int) -> Ceiling | None:
    """Return the most that a forecast may offer for this hour, and for the rest of any hold.

    That is what the line is offered now. A line that measures nothing, and has lost nothing, has no
    ceiling, for it has only its forecast to go by.
    """
    if latest is None:
        return None
    quality = latest.row.quality
    row = served(network, line, latest, now, orders=()).row
    # A forecast applies the overrides for itself.
    taken_by_override_a = (row.freed_a or 0) if row.limited_by_kind == OVERRIDE else 0
    continuous_a = row.continuous_a + taken_by_override_a
    lacks_air = Flag.AIR_TEMPERATURE_MISSING.word in quality
    if lacks_air and Flag.LAST_READING_HELD.word not in quality and continuous_a >= row.static_a:
        return None

    until = (now // HOUR + 1) * HOUR
    if Flag.RATING_HELD.word in quality:
        until = max(until, latest.row.time + round(network.grid.rating.hold_minutes * MINUTE))
    return Ceiling(
        until=until,
        continuous_a=continuous_a,
        emergency_a={m: amps + taken_by_override_a for m, amps in row.emergency_a.items()},
        element=(row.limited_by_kind, row.limited_by_id),
        overshoot_binds=row.overshoot_cost_a is not None,
    )


def served_forecast(
    network: Network,
    line: str,
    issued: Issued | None,
    product: Product,
    since: int,
    ceiling: Ceiling | None,
    orders: Sequence[Override],
) -> tuple[Issued, IssuedHours, list[str]]:
    """Return the forecast that stands, its periods from the hour of `since`, and its quality."""
    issued, table, quality = standing(network, network.line_index[line], issued, product, since)
    if ceiling:
        issued, table = _under_ceiling(issued, table, since, ceiling)
    of_line = [order for order in orders if order.line == line]
    issued, table = with_overrides(issued, table, since, of_line)
    return issued, table, quality


def _under_ceiling(
    issued: Issued, table: IssuedHours, since: int, ceiling: Ceiling
) -> tuple[Issued, IssuedHours]:
    """Return the forecast with the ceiling's element among its own, and its hours under that."""
    is_capped = starts_from(since)[: table.static_a.size] < ceiling.until
    by_durations = [
        ceiling.emergency_a.get(m, ceiling.continuous_a) for m in issued.emergency_minutes
    ]
    most_a = np.where(is_capped, rounded_down(np.array(ceiling.continuous_a)), np.inf)
    most_emergency_a = np.where(is_capped, rounded_down(np.array(by_durations))[:, None], np.inf)
    kind, _ = ceiling.element
    is_named = (most_a < table.continuous_a) & (kind != OVERRIDE)
    table = table._replace(
        continuous_a=np.minimum(table.continuous_a, most_a),
        emergency_a=np.minimum(table.emergency_a, most_emergency_a),
        element=np.where(is_named, len(issued.elements), table.element),
        overshoot_binds=np.where(is_named, ceiling.overshoot_binds, table.overshoot_binds),
    )
    return issued._replace(elements=[*issued.elements, ceiling.element]), table


def _fallback_row(network: Network, line: str, last: Row | None, now: int) -> Row:
    """Return a line's state without a current cycle, given its last one's if it has had any.

    Losing the cycle is losing every feed, so the last rating stands if it was below static.
    """
    cell = network.static.month(np.array(now)), network.line_index[line]
    static_a = float(rounded_down(network.static.monthly_a[cell]))
    kind, name = network.element(int(network.static.monthly_element[cell]))
    rating_a = min(static_a, last.continuous_a, last.instantaneous_a) if last else static_a
    quality = [Flag.CYCLES_STOPPED.word if last else Flag.NO_CYCLE_YET.word]
    if last and rating_a < static_a:
        kind = last.limited_by_kind
        name = last.limited_by_id
        quality.append(Flag.RATING_HELD.word)

    durations = network.grid.rating.emergency_minutes
    last_firm_a = (last.firm_a if last else None) or {}
    return Row(
        line=line,
        time=last.time if last else now // MINUTE * MINUTE,
        current_a=None,
        temperature_c=None,
        temperature_upper_c=None,
        clearance_margin_m=None,
        hottest_span=None,
        minutes_to_limit=None,
        continuous_a=rating_a,
        instantaneous_a=rating_a,
        static_a=static_a,
        emergency_a=dict.fromkeys(durations, rating_a),
        firm_a={
            minutes: min(rating_a, last_firm_a.get(minutes, rating_a)) for minutes in durations
        },
        basis="static",
        limited_by_kind=kind,
        limited_by_id=name,
        freed_a=None,
        **NO_OVERSHOOT,
        air_temperature_c=None,
        wind_speed_ms=None,
        attack_angle_deg=None,
        incident_irradiance_wm2=None,
        quality=tuple(quality),
    )
