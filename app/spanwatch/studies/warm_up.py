"""Running a made-up line, so that all code is compiled before a real cycle waits for it."""

from functools import cache

import numpy as np

from spanwatch.base.arrays import take
from spanwatch.base.quantities import Quantity
from spanwatch.base.times import MINUTE
from spanwatch.engine.step import Engine
from spanwatch.engine.what_if import what_if
from spanwatch.feeds.readings import Reading
from spanwatch.forecast.forecaster import Forecaster
from spanwatch.forecast.outlook import starts_from
from spanwatch.forecast.weather import SpanWeather
from spanwatch.grid.network import Network
from spanwatch.grid.schema.grid import Grid
from spanwatch.physics.overhead.solver import Method

_PLACE = {"id": "x", "latitude": 45, "longitude": 0}
_START = 1_784_116_800_000


def _network(method: Method) -> Network:
    line = {"id": "x", "voltage_kv": 132, "conductor": "Drake", "max_temperature_c": 80}
    span = _PLACE | {"azimuth_deg": 0, "length_m": 300, "min_clearance_m": 7}
    span["survey"] = {"temperature_c": 15, "sag_m": 6, "clearance_m": 12}
    line |= {"spans": [span], **method._asdict()}
    sensor = {"id": "x", "line": "x", "span": "x"}
    return Network(
        Grid.model_validate({"stations": [_PLACE], "sensors": [sensor], "lines": [line]})
    )


@cache
def warm_up(method: Method) -> None:
    """Wind alone, an overload and then late readings take every path that a cycle has."""
    engine = Engine(_network(method))
    values = {Quantity.AIR_TEMPERATURE: 20, Quantity.WIND_SPEED: 1, Quantity.CURRENT: 2000}
    values[Quantity.SAG] = 9
    state = engine.start(_START)
    readings = [
        Reading("x", quantity, _START + MINUTE, value) for quantity, value in values.items()
    ]
    windy = [Reading("x", Quantity.WIND_SPEED, _START, 2)]
    late = [reading._replace(time=_START + MINUTE // 2) for reading in readings]
    for minute, news in enumerate((windy, readings, late)):
        state, outcome = engine.step(state, news, np.array([_START + minute * MINUTE]))
    what_if(engine.network, 0, take(outcome.spans, 0), 2000.0, np.array([0.0, 60.0]))
    weather = SpanWeather(engine.network, [], starts_from(_START))
    next(Forecaster(engine.network).issue(_START, outcome.present, weather, np.zeros(1, int)))
