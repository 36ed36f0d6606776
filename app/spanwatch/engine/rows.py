"""A step's arrays as plain rows, rounded as they are published."""

from functools import cache
from math import isfinite
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps
from spanwatch.base.arrays import Array
from spanwatch.engine.results import Basis, Flag, OvershootCost
from spanwatch.engine.step import Outcome
from spanwatch.grid.network import Network


class Row(NamedTuple):
    """A line at a cycle."""

    line: str
    time: int
    current_a: float | None
    temperature_c: float | None
    temperature_upper_c: float | None
    clearance_margin_m: float | None
    hottest_span: str | None
    minutes_to_limit: float | None
    continuous_a: float
    instantaneous_a: float
    static_a: float
    emergency_a: dict[int, float]  # by minutes
    firm_a: dict[int, float] | None  # None in what an earlier release stored
    basis: str
    limited_by_kind: str
    limited_by_id: str
    freed_a: float | None  # by replacing that element
    # These four are None unless the overshoot limit sets the continuous rating.
    overshoot_cost_a: float | None
    station_frees_a: float | None
    open_terrain_frees_a: float | None
    fast_dispatch_frees_a: float | None
    # What the limiting element was rated in.
    air_temperature_c: float | None
    wind_speed_ms: float | None
    attack_angle_deg: float | None
    incident_irradiance_wm2: float | None
    quality: tuple[str, ...]

    def firm_for(self, minutes: int) -> float | None:
        """Return the firm rating for this duration, if it has one."""
        return (self.firm_a or {}).get(minutes)

    def overshoot(self) -> dict[str, float | None]:
        """Return what the overshoot limit costs and what each remedy frees, by their names."""
        return {name: getattr(self, name) for name in OvershootCost._fields}


def rows_of(network: Network, outcome: Outcome) -> list[Row]:
    """In order of time, then line."""
    lines, grid = outcome.lines, network.grid
    numbers = list(range(len(grid.lines))) * outcome.times.size
    limiters = map(network.element, _flat(lines.limiting))
    bases = [basis.name.lower() for basis in Basis]
    columns = (
        [grid.lines[line].id for line in numbers],
        _flat(np.repeat(outcome.times, len(grid.lines))),
        lines.current.round(1).ravel().tolist(),
        _finite(lines.temperature.round(3)),
        _finite(lines.temperature_upper.round(3)),
        _finite(lines.clearance_margin.round(3)),
        [network.span_ids[span] if span >= 0 else None for span in _flat(lines.hottest_span)],
        _finite(rounded_down(lines.seconds_to_limit / 60)),
        *(
            rounded_down(a).ravel().tolist()
            for a in (lines.continuous, lines.instantaneous, lines.static)
        ),
        _by_minutes(lines.emergency, grid.rating.emergency_minutes),
        _by_minutes(lines.firm, grid.rating.emergency_minutes),
        [bases[basis] for basis in _flat(lines.basis)],
        *zip(*limiters, strict=True),
        _finite(lines.freed.round(1)),
        *(_finite(column.round(1)) for column in lines.overshoot),
        *(_finite(column.round(3)) for column in lines.limiting_weather),
        map(_flag_names, _flat(lines.flags)),
    )
    return list(map(Row._make, zip(*columns, strict=True)))


def rounded_down(values: Amps) -> Amps:
    """To a tenth. The allowance keeps a declared 863.3 from becoming 863.2."""
    rounded: Amps = np.floor(values * 10 + 1e-6) / 10
    return rounded


def _by_minutes(ratings: Amps, minutes: list[int]) -> list[dict[int, float]]:
    """Return each row's ratings by their durations, from cycles by lines by durations."""
    cycles, lines, _ = ratings.shape
    rows = rounded_down(ratings).reshape(cycles * lines, len(minutes)).tolist()
    return [dict(zip(minutes, amps, strict=True)) for amps in rows]


def _flat(values: Array) -> list[int]:
    flat: list[int] = values.ravel().tolist()
    return flat


def _finite(values: Array) -> list[float | None]:
    return [value if isfinite(value) else None for value in values.ravel().tolist()]


@cache
def _flag_names(flags: int) -> tuple[str, ...]:
    return tuple(str(flag.name).lower() for flag in Flag(flags))


def gain_percent(rating: float, static: float) -> float:
    """A span with no clearance to spare can make the static rating 0, which is counted as 1 A."""
    return round(100 * float(rating - static) / max(float(static), 1), 2)
