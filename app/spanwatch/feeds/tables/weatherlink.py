"""The units of a Davis WeatherLink download. It does not state them, but its numbers show them."""

import numpy as np

from spanwatch.base.array_types import Readings, Temperatures
from spanwatch.base.sheets import Row, number
from spanwatch.base.units import FAHRENHEIT, Unit, base_unit, require_unit
from spanwatch.feeds.tables.layouts import Known, Layout

_MPH, _CELSIUS = require_unit("speed", "mph"), base_unit("temperature")
_SPEED_UNITS = [require_unit("speed", name) for name in ("mph", "m/s", "km/h", "kn")]
# Rounding puts a dew point about this far from the one that is worked out here.
_DEW_POINT_AGREES_K = 0.4


def refine(layout: Layout) -> None:
    rows, lower = list(layout.rows), [name.lower() for name in layout.names]

    def column(*names: str) -> Readings:
        position = next((lower.index(name) for name in names if name in lower), len(lower))
        return np.array([_number(row, position) for row in rows])

    speed = _speed_unit(np.r_[column("wind speed"), column("hi speed")])
    air = _air_unit(column("temp out"), column("out hum"), column("dew pt.", "dew"), speed)
    layout.format, layout.rows, layout.has_means = "WeatherLink", iter(rows), True
    layout.known = {
        "temp out": Known("air_temperature_c", air),
        "wind speed": Known("wind_speed_ms", speed),
        "wind dir": Known("wind_direction_deg", base_unit("angle")),
        "solar rad.": Known("irradiance_wm2", base_unit("irradiance")),
    }
    layout.notes.append("note: the file states no units, so these were told from its numbers")


def _number(row: Row, position: int) -> float:
    try:
        return number(row[1][position], "point")
    except (ValueError, IndexError):
        return np.nan


def _speed_unit(speeds: Readings) -> Unit | None:
    """The station keeps whole miles an hour, which each unit shows as its own ladder of values."""
    speeds = np.unique(speeds[speeds > 0])

    def fits(unit: Unit) -> bool:
        step = _MPH.scale / unit.scale
        return bool((np.abs(speeds - step * np.rint(speeds / step)) < 0.06).all())

    fitting = [unit for unit in _SPEED_UNITS if fits(unit)]
    return fitting[0] if len(fitting) == 1 else None


def _air_unit(air: Readings, humidity: Readings, dew: Readings, speed: Unit | None) -> Unit | None:
    """The one in which the dew point follows from the air and the humidity."""
    known = np.isfinite(air + dew) & (humidity > 0) & (humidity < 80)
    agreeing = [
        unit
        for unit in (_CELSIUS, FAHRENHEIT)
        if known.any()
        and np.median(
            np.abs(
                _dew_point(air[known] * unit.scale + unit.offset, humidity[known])
                - (dew[known] * unit.scale + unit.offset)
            )
        )
        < _DEW_POINT_AGREES_K
    ]
    if len(agreeing) == 1:
        return agreeing[0]
    if (air > 60).mean() > 0.01:
        return FAHRENHEIT
    # If this is wrong, the air is taken to be warmer than it was.
    return _CELSIUS if speed and speed.name in ("m/s", "km/h") else None


def _dew_point(air: Temperatures, humidity: Readings) -> Temperatures:
    """By Magnus's formula."""
    gamma = np.log(humidity / 100) + 17.62 * air / (243.12 + air)
    dew: Temperatures = 243.12 * gamma / (17.62 - gamma)
    return dew
