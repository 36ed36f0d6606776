"""What feeds measure."""

from enum import IntEnum
from typing import Literal, NamedTuple, TypeAlias

from spanwatch.base.units import Dimension

FeedKind: TypeAlias = Literal["weather", "current", "sensor"]
# What each kind of feed comes from.
SOURCE_OF: dict[FeedKind, str] = {"weather": "station", "current": "line", "sensor": "sensor"}


class Quantity(IntEnum):
    """A station's, then a line's, then a sensor's. Only their field names are stored."""

    AIR_TEMPERATURE = 0
    WIND_SPEED = 1
    WIND_DIRECTION = 2
    IRRADIANCE = 3
    INCIDENT_IRRADIANCE = 4
    SOIL_TEMPERATURE = 5
    CURRENT = 6
    PHASE_1 = 7
    PHASE_2 = 8
    PHASE_3 = 9
    POWER = 10
    REACTIVE_POWER = 11
    APPARENT_POWER = 12
    VOLTAGE = 13
    CONDUCTOR_TEMPERATURE = 14
    SAG = 15
    CLEARANCE = 16
    TENSION = 17

    @property
    def field(self) -> str:
        """Its name in payloads, tables and the store."""
        return MEASURES[self].field

    @property
    def dimension(self) -> Dimension:
        return MEASURES[self].dimension

    @property
    def feed(self) -> FeedKind:
        if self >= Quantity.CONDUCTOR_TEMPERATURE:
            return "sensor"
        return "current" if self >= Quantity.CURRENT else "weather"


class Measure(NamedTuple):
    field: str
    dimension: Dimension
    lowest: float
    highest: float


MEASURES = {
    Quantity.AIR_TEMPERATURE: Measure("air_temperature_c", "temperature", -70, 60),
    Quantity.WIND_SPEED: Measure("wind_speed_ms", "speed", 0, 60),
    Quantity.WIND_DIRECTION: Measure("wind_direction_deg", "angle", 0, 360),
    # A thermopile reads a little below zero at night.
    Quantity.IRRADIANCE: Measure("irradiance_wm2", "irradiance", -30, 1800),
    Quantity.INCIDENT_IRRADIANCE: Measure("incident_irradiance_wm2", "irradiance", -30, 2500),
    Quantity.SOIL_TEMPERATURE: Measure("soil_temperature_c", "temperature", -30, 60),
    Quantity.CURRENT: Measure("current_a", "current", 0, 30_000),
    Quantity.PHASE_1: Measure("current_l1_a", "current", -30_000, 30_000),
    Quantity.PHASE_2: Measure("current_l2_a", "current", -30_000, 30_000),
    Quantity.PHASE_3: Measure("current_l3_a", "current", -30_000, 30_000),
    Quantity.POWER: Measure("power_mw", "power", -20_000, 20_000),
    Quantity.REACTIVE_POWER: Measure("reactive_power_mvar", "reactive power", -20_000, 20_000),
    Quantity.APPARENT_POWER: Measure("apparent_power_mva", "apparent power", -20_000, 20_000),
    Quantity.VOLTAGE: Measure("voltage_kv", "voltage", 0, 1600),
    Quantity.CONDUCTOR_TEMPERATURE: Measure("conductor_temperature_c", "temperature", -70, 300),
    Quantity.SAG: Measure("sag_m", "length", 0.01, 500),
    Quantity.CLEARANCE: Measure("clearance_m", "length", 0, 500),
    Quantity.TENSION: Measure("tension_n", "force", 100, 2e6),
}
FIELDS: dict[FeedKind, dict[str, Quantity]] = {
    feed: {q.field: q for q in Quantity if q.feed == feed} for feed in SOURCE_OF
}
QUANTITY_OF_FIELD = {quantity.field: quantity for quantity in Quantity}
AMPS = (Quantity.CURRENT, Quantity.PHASE_1, Quantity.PHASE_2, Quantity.PHASE_3)
