"""A step's arrays as plain rows, rounded as they are published."""

from functools import cache
from math import isfinite
from typing import Any, NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps
from spanwatch.base.arrays import Array
from spanwatch.engine.outcome import Outcome
from spanwatch.engine.results import Basis, Flag, OvershootCost
from spanwatch.grid.network import Network

# The kind of element that a line is said to be limited by, while an override sets its rating.
OVERRIDE = "override"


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
    """Return a row for each line at each cycle, in order of time and then of line."""
    lines = outcome.lines
    heat = outcome.heat
    durations = network.grid.rating.emergency_minutes
    basis_names = {basis.value: basis.name.lower() for basis in Basis}
    limiters = [
        (OVERRIDE, str(override_id)) if override_id else network.element(element)
        for element, override_id in zip(
            _flat(lines.limiting), _flat(lines.override_id), strict=True
        )
    ]
    hottest_spans = _flat(heat.hottest_span)
    columns: dict[str, list[Any]] = {
        "line": list(network.line_index) * outcome.times.size,
        "time": _flat(np.repeat(outcome.times, len(network.line_index))),
        "current_a": _flat(lines.current_a.round(1)),
        "temperature_c": _finite(heat.temperature_c.round(3)),
        "temperature_upper_c": _finite(heat.temperature_upper_c.round(3)),
        "clearance_margin_m": _finite(heat.clearance_margin_m.round(3)),
        "hottest_span": [network.span_ids[span] if span >= 0 else None for span in hottest_spans],
        "minutes_to_limit": _finite(rounded_down(heat.seconds_to_limit / 60)),
        "continuous_a": _flat(rounded_down(lines.continuous_a)),
        "instantaneous_a": _flat(rounded_down(lines.instantaneous_a)),
        "static_a": _flat(rounded_down(lines.static_a)),
        "emergency_a": _by_minutes(lines.emergency_a, durations),
        "firm_a": _by_minutes(lines.firm_a, durations),
        "basis": [basis_names[basis] for basis in _flat(lines.basis)],
        "limited_by_kind": [kind for kind, _ in limiters],
        "limited_by_id": [name for _, name in limiters],
        "freed_a": _finite(lines.freed_a.round(1)),
        **{name: _finite(a.round(1)) for name, a in lines.overshoot._asdict().items()},
        **{name: _finite(a.round(3)) for name, a in lines.limiting_weather._asdict().items()},
        "quality": [_quality_words(flags) for flags in _flat(lines.flags)],
    }
    return list(map(Row._make, zip(*(columns[name] for name in Row._fields), strict=True)))


def rounded_down(values: Amps) -> Amps:
    """Return the values rounded down to a tenth, but so that a declared 863.3 is not 863.2."""
    return np.asarray(np.floor(values * 10 + 1e-6) / 10)


def gain_percent(rating: float, static: float) -> float:
    """Return a rating's gain over the static one, which counts as 1 A if clearance makes it 0."""
    return round(100 * float(rating - static) / max(float(static), 1), 2)


def _by_minutes(ratings_a: Amps, durations: list[int]) -> list[dict[int, float]]:
    """Return each row's ratings by their durations, from cycles by lines by durations."""
    cycles, lines, _ = ratings_a.shape
    rows = rounded_down(ratings_a).reshape(cycles * lines, len(durations)).tolist()
    return [dict(zip(durations, amps, strict=True)) for amps in rows]


def _flat(table: Array) -> list[Any]:
    """Return a table of cycles by lines as one list of plain numbers."""
    values: list[Any] = table.ravel().tolist()
    return values


def _finite(table: Array) -> list[float | None]:
    """Return the same, with None for each value that is not finite."""
    return [value if isfinite(value) else None for value in _flat(table)]


@cache
def _quality_words(flags: int) -> tuple[str, ...]:
    """Return the word of each flag that is set."""
    return tuple(flag.word for flag in Flag(flags))
