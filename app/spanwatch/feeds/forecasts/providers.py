"""The replies of Open-Meteo, MET Norway and the US National Weather Service, as samples.

Units are read from each reply. One that is not understood raises one of `UNREADABLE`.
"""

import re
from datetime import datetime
from typing import Any

from spanwatch.base.array_types import ForecastRows
from spanwatch.base.quantities import Quantity
from spanwatch.base.times import HOUR, SECOND, to_ms
from spanwatch.base.units import require_unit
from spanwatch.feeds.forecasts.samples import samples_of

UNREADABLE = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)
OPEN_METEO_FIELDS = {
    Quantity.AIR_TEMPERATURE: "temperature_2m",
    Quantity.WIND_SPEED: "wind_speed_10m",
    Quantity.WIND_DIRECTION: "wind_direction_10m",
    Quantity.IRRADIANCE: "shortwave_radiation",
}
_MET_NORWAY_FIELDS = {
    Quantity.AIR_TEMPERATURE: "air_temperature",
    Quantity.WIND_SPEED: "wind_speed",
    Quantity.WIND_DIRECTION: "wind_from_direction",
}
_NWS_FIELDS = {
    Quantity.AIR_TEMPERATURE: "temperature",
    Quantity.WIND_SPEED: "windSpeed",
    Quantity.WIND_DIRECTION: "windDirection",
}
_DURATION = re.compile(r"P(?:(\d{1,2})D)?(?:T(?:(\d{1,3})H)?(?:\d+M)?)?")


def read_open_meteo(reply: Any, now: int) -> ForecastRows:
    """Its replies carry no time of issue. One offset holds throughout, even over a clock change."""
    hourly, offset = reply["hourly"], reply["utc_offset_seconds"] * SECOND
    times = [_time(text + "Z") - offset for text in hourly["time"]]
    values = {}
    for quantity, name in OPEN_METEO_FIELDS.items():
        if reply["hourly_units"].get(name, "undefined") == "undefined":
            continue  # the model has no such variable at this place
        # Radiation is the mean of the hour before its time.
        shift = HOUR // 2 if quantity is Quantity.IRRADIANCE else 0
        pairs = zip((time - shift for time in times), hourly[name], strict=True)
        values[quantity] = _in_base_units(quantity, reply["hourly_units"][name], pairs)
    return _some(samples_of(now, values))


def read_met_norway(reply: Any, now: int) -> ForecastRows:
    meta, steps = reply["properties"]["meta"], reply["properties"]["timeseries"]
    instants = [(_time(step["time"]), step["data"]["instant"]["details"]) for step in steps]
    values = {
        quantity: _in_base_units(
            quantity, meta["units"][name], ((time, given.get(name)) for time, given in instants)
        )
        for quantity, name in _MET_NORWAY_FIELDS.items()
    }
    return _some(samples_of(min(_time(meta["updated_at"]), now), values))


def read_nws(reply: Any, now: int) -> ForecastRows:
    """Each quantity has its own periods, which are put at the middle of each of their hours."""
    values = {}
    for quantity, name in _NWS_FIELDS.items():
        layer = reply["properties"][name]
        unit = layer["uom"].partition(":")[2].removesuffix("_(angle)")
        pairs = (
            (t, item["value"]) for item in layer["values"] for t in _middles(item["validTime"])
        )
        values[quantity] = _in_base_units(quantity, unit, pairs)
    return _some(samples_of(min(_time(reply["properties"]["updateTime"]), now), values))


def _middles(period: str) -> range:
    start, _, duration = period.partition("/")
    if (match := _DURATION.fullmatch(duration)) is None:
        raise ValueError(f"{duration[:40]!r} is not a duration")
    hours = 24 * int(match[1] or 0) + int(match[2] or 0)
    return range(_time(start) + HOUR // 2, _time(start) + hours * HOUR, HOUR)


def _in_base_units(quantity: Quantity, spelling: str, pairs: Any) -> dict[int, float | None]:
    unit = require_unit(quantity.dimension, spelling)
    return {time: None if value is None else unit.to_base(value) for time, value in pairs}


def _time(text: str) -> int:
    return to_ms(datetime.fromisoformat(text))


def _some(samples: ForecastRows) -> ForecastRows:
    if not samples.size:
        raise ValueError("it has no usable value")
    return samples
