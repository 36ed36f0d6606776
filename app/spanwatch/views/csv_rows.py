"""Ratings as CSV, the same from replay and from the history route."""

from collections.abc import Sequence
from functools import cache

from spanwatch.base.times import to_text
from spanwatch.engine.results import OvershootCost, RatedWeather
from spanwatch.engine.rows import Row

_FORMULA_MARKS = ("=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20")


def header(emergency_minutes: Sequence[int]) -> list[str]:
    return [
        *("time", "line", "current_a", "temperature_c"),
        *("continuous_a", "instantaneous_a", "static_a", "basis", "limited_by"),
        *(f"emergency_{minutes}_a" for minutes in emergency_minutes),
        *("limited_by_kind", "hottest_span", "minutes_to_limit", "quality"),
        *("temperature_upper_c", "clearance_margin_m", *RatedWeather._fields),
        *(f"emergency_{minutes}_firm_a" for minutes in emergency_minutes),
        *OvershootCost._fields,
    ]


def cells(row: Row, emergency_minutes: Sequence[int]) -> list[object]:
    return [
        *(to_text(row.time), as_text(row.line), row.current_a, row.temperature_c),
        *(row.continuous_a, row.instantaneous_a, row.static_a, row.basis),
        as_text(row.limited_by_id),
        *(row.emergency_a.get(minutes) for minutes in emergency_minutes),
        *(row.limited_by_kind, as_text(row.hottest_span or ""), row.minutes_to_limit),
        *(" ".join(row.quality), row.temperature_upper_c, row.clearance_margin_m),
        *(row.air_temperature_c, row.wind_speed_ms),
        *(row.attack_angle_deg, row.incident_irradiance_wm2),
        *map(row.firm_for, emergency_minutes),
        *row.overshoot().values(),
    ]


@cache
def as_text(name: str) -> str:
    """A spreadsheet would run a name such as =Q1 as a formula."""
    return "'" + name if name.startswith(_FORMULA_MARKS) else name
