"""What feeds measure, and the checks that one value can fail on its own."""

from enum import IntEnum
from typing import Literal, NamedTuple, TypeAlias

from spanwatch.units import Dimension

FeedKind: TypeAlias = Literal["weather", "current"]
# Stands for every name that is not in the grid, so that made-up names cannot grow the counts.
NO_SOURCE = "#unknown"
# 1970 to 2200. The engine packs a time into 43 bits.
TIME_RANGE = range(0, 7_258_118_400_000)


class Quantity(IntEnum):
    AIR_TEMPERATURE = 0
    WIND_SPEED = 1
    WIND_DIRECTION = 2
    IRRADIANCE = 3
    INCIDENT_IRRADIANCE = 4
    CURRENT = 5

    @property
    def field(self) -> str:
        """Its name in payloads, tables and the store."""
        return _MEASURES[self].field

    @property
    def dimension(self) -> Dimension:
        return _MEASURES[self].dimension

    @property
    def feed(self) -> FeedKind:
        return "current" if self is Quantity.CURRENT else "weather"


class _Measure(NamedTuple):
    field: str
    dimension: Dimension
    lowest: float
    highest: float


_MEASURES = {
    Quantity.AIR_TEMPERATURE: _Measure("air_temperature_c", "temperature", -70, 60),
    Quantity.WIND_SPEED: _Measure("wind_speed_ms", "speed", 0, 60),
    Quantity.WIND_DIRECTION: _Measure("wind_direction_deg", "angle", 0, 360),
    # A thermopile reads a little below zero at night.
    Quantity.IRRADIANCE: _Measure("irradiance_wm2", "irradiance", -30, 1800),
    Quantity.INCIDENT_IRRADIANCE: _Measure("incident_irradiance_wm2", "irradiance", -30, 2500),
    Quantity.CURRENT: _Measure("current_a", "current", 0, 30_000),
}
FIELDS: dict[FeedKind, dict[str, Quantity]] = {
    "weather": {q.field: q for q in Quantity if q.feed == "weather"},
    "current": {Quantity.CURRENT.field: Quantity.CURRENT},
}
QUANTITY_OF_FIELD = {quantity.field: quantity for quantity in Quantity}


class Reading(NamedTuple):
    source: str  # a station's id, or for a current a line's
    quantity: Quantity
    time: int
    value: float


class SetAside(NamedTuple):
    """Something that arrived and is not used."""

    feed: str
    source: str
    reason: str
    detail: str
    stored: Reading | None = None  # when it was found out only after it had been stored


def is_possible(quantity: Quantity, value: float) -> bool:
    return _MEASURES[quantity].lowest <= value <= _MEASURES[quantity].highest


def checked(source: str, quantity: Quantity, time: int, value: float) -> Reading | SetAside:
    field, _, lowest, highest = _MEASURES[quantity]
    if not is_possible(quantity, value):
        detail = f"{field} is {value:g}, outside {lowest:g} to {highest:g}"
        return SetAside(quantity.feed, source, "impossible", detail)
    if value < 0 and quantity is not Quantity.AIR_TEMPERATURE:
        value = 0.0
    return Reading(source, quantity, time, float(value))
