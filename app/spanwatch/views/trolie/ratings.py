"""A line's ratings over time, in the one shape from which every TROLIE document is written."""

from collections.abc import Sequence
from datetime import datetime
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Connection

from spanwatch.base.times import HOUR, to_datetime, to_ms
from spanwatch.engine.rating.overrides import Override
from spanwatch.engine.results import Basis
from spanwatch.engine.rows import rounded_down
from spanwatch.forecast.issued import (
    Issued,
    IssuedHours,
    from_hour,
    static_forecast,
    with_overrides,
)
from spanwatch.forecast.outlook import SPARE_HOURS, WeatherSource, starts_from
from spanwatch.forecast.periods import static_periods
from spanwatch.grid.network import Network
from spanwatch.store import forecasts, line_states
from spanwatch.store.database import Database
from spanwatch.store.ratings import Published
from spanwatch.views.served import Ceiling, ceiling_of, served_forecast

_BASES, _SOURCES = ([member.name.lower() for member in kind] for kind in (Basis, WeatherSource))


class Input(NamedTuple):
    name: str
    unit: str
    value: float | None


class Rated(NamedTuple):
    start: int
    end: int
    amps: list[float]  # continuous, and then emergency, longest first
    about: dict[str, Any]  # `basis`, and whatever else a detailed document tells
    inputs: tuple[Input, ...] = ()
    season: str = ""  # in a seasonal snapshot

    @property
    def is_moment(self) -> bool:
        return self.start == self.end


def longest_first(network: Network) -> list[int]:
    """TROLIE needs one duration at least."""
    return sorted(network.grid.rating.emergency_minutes, reverse=True) or [240]


def of_cycle(network: Network, published: Published) -> Rated:
    row = published.row
    amps = [row.emergency_a.get(minutes, row.continuous_a) for minutes in longest_first(network)]
    limiter = {"kind": row.limited_by_kind, "id": row.limited_by_id}
    about: dict[str, Any] = {"basis": row.basis, "limited-by": limiter, "quality": row.quality}
    about["firm-amps"] = {f"{minutes}": firm for minutes, firm in (row.firm_a or {}).items()}
    if row.overshoot_cost_a is not None:
        about["overshoot"] = row.overshoot()
    inputs = (
        Input("air-temperature", "degC", row.air_temperature_c),
        Input("wind-speed", "m/s", row.wind_speed_ms),
        Input("wind-attack-angle", "deg", row.attack_angle_deg),
        Input("incident-irradiance", "W/m2", row.incident_irradiance_wm2),
    )
    return Rated(row.time, row.time, [row.continuous_a, *amps], about, inputs)


def ceilings(connection: Connection, network: Network, now: int, begins: int) -> dict[int, Ceiling]:
    """By the lines' numbers: those that reach a forecast which begins at this time."""
    latest = line_states.latest(connection)
    return {
        number: ceiling
        for line, number in network.line_index.items()
        if (ceiling := ceiling_of(network, line, latest.get(line), now)) and ceiling.until > begins
    }


def of_forecast(
    network: Network,
    database: Database,
    line: int,
    since: int,
    known_at: int,
    ceiling: Ceiling | None,
    orders: Sequence[Override],
    past: bool = False,
) -> list[Rated]:
    """From the hour that holds `since`. One from the `past` may be of another grid version."""
    name = network.grid.lines[line].id
    with database.reading() as connection:
        issued = forecasts.issued_by(connection, name, known_at)
    quality: list[str] = []
    if past and issued and 0 <= (passed := since // HOUR - issued.time // HOUR) <= SPARE_HOURS:
        own = [order for order in orders if order.line == name]
        issued, table = with_overrides(issued, from_hour(issued, "dynamic", passed), since, own)
    else:
        issued, table, quality = served_forecast(
            network, name, issued, "dynamic", since, ceiling, orders
        )
    return _of_table(network, issued, table, since, quality)


def of_static_forecast(
    network: Network,
    line: int,
    since: int,
    ceiling: Ceiling | None,
    orders: Sequence[Override],
) -> list[Rated]:
    """Static ratings by the hour, which like any limits stay within overrides and the present."""
    name, static = network.grid.lines[line].id, static_forecast(network, line, "dynamic", since)
    issued, table, _ = served_forecast(network, name, static, "dynamic", since, ceiling, orders)
    allowed = _of_table(network, issued, table, since, [])
    hours = of_statics(network, line, [*(hour.start for hour in allowed), allowed[-1].end])
    return [
        most._replace(about={"basis": most.about["basis"], "season": hour.season})
        for hour, most in zip(hours, allowed, strict=True)
    ]


def _of_table(
    network: Network, issued: Issued, table: IssuedHours, since: int, quality: list[str]
) -> list[Rated]:
    by_minutes = dict(zip(issued.emergency_minutes, table.emergency_a, strict=True))
    amps = np.array(
        [
            table.continuous_a,
            *(by_minutes.get(m, table.continuous_a) for m in longest_first(network)),
        ]
    )
    limiters = [{"kind": kind, "id": element} for kind, element in issued.elements]
    columns = (
        starts_from(since),
        amps.T,
        table.basis,
        table.element,
        table.source,
        table.calibrated,
        table.overshoot_binds,
        table.static_a,
    )
    return [
        Rated(
            start,
            start + HOUR,
            limits,
            {
                "basis": _BASES[basis],
                "limited-by": limiters[element],
                "source": _SOURCES[source],
                "confidence": issued.confidence,
                "calibrated": bool(calibrated),
                "overshoot-binds": bool(overshoot_binds),
                "quality": quality,
            },
            (Input("confidence", "1", issued.confidence), Input("static-rating", "A", static)),
        )
        for start, limits, basis, element, source, calibrated, overshoot_binds, static in zip(
            *(c.tolist() for c in columns), strict=False
        )
    ]


def of_statics(network: Network, line: int, edges: list[int]) -> list[Rated]:
    """The static ratings from each time to the next."""
    starts = np.array(edges[:-1])
    periods, seasons = static_periods(network, line, starts), [*network.grid.lines[line].static]
    emergency = periods.emergency_a[::-1] if periods.emergency_a.size else [periods.continuous_a]
    amps = rounded_down(np.array([periods.continuous_a, *emergency])[..., 0]).T.tolist()
    names = [
        seasons[min(n, len(seasons) - 1)] for n in network.static.season(np.array(line), starts)
    ]
    return [
        Rated(start, end, limits, {"basis": "static"}, season=name)
        for start, end, limits, name in zip(edges, edges[1:], amps, names, strict=False)
    ]


def months_from(network: Network, now: int) -> list[int]:
    """The edges of this month and the next eleven."""
    local = to_datetime(now).astimezone(network.timezone)
    months = (divmod(12 * local.year + local.month - 1 + ahead, 12) for ahead in range(13))
    return [to_ms(datetime(year, month + 1, 1, tzinfo=network.timezone)) for year, month in months]


def joined(periods: list[Rated], shortest: int = 0) -> list[Rated]:
    """Runs of like periods as one. A short run joins its neighbour, at the lower ratings."""
    runs: list[Rated] = []
    for _, alike in groupby(periods, lambda period: period[2:]):
        first, *rest = alike
        run = first._replace(end=(rest or [first])[-1].end)
        if runs and min(runs[-1].end - runs[-1].start, run.end - run.start) < shortest:
            last = runs.pop()
            run = last._replace(end=run.end, amps=[*map(min, last.amps, run.amps)])
        runs.append(run)
    return runs
