"""A line with a sensor, whose overshoot limit is off so that it hides nothing."""

from tests import grids
from tests.engine.driver import Driver

CLAMP = {"id": "clamp", "line": "north-1", "span": "s1", "accuracy_k": 0.5}
FIELD = "conductor_temperature_c"


def network(*spans, sensors=(CLAMP,), **line):
    line = grids.line(spans=[*spans] or [grids.span()], **line)
    return grids.network(
        line, sensors=[*sensors], quality=grids.NEVER_STUCK, rating=grids.UNBOUNDED
    )


def sensed(*spans, **keys):
    return Driver(network(*spans, **keys))


def run(driver, minutes, value, load=None, field=FIELD, sensor="clamp", **weather):
    """Return the rows of these minutes. A value of None is not sent, and a function is by minutes.

    The weather is a wind of 2 m/s across the span, in air of 20 °C and no sun.
    """
    weather = {"air": 20, "wind": 2, "direction": 0, "sun": 0} | weather
    load = {"current_a": 900} if load is None else load
    for minute in minutes:
        driver.weather(minute, **{name: each for name, each in weather.items() if each is not None})
        driver.parts(minute, **(load(minute) if callable(load) else load))
        if value is not None and not minute % 5:
            reading = value(minute) if callable(value) else value
            driver.sense(minute, sensor, **{field: reading + 1e-4 * (minute % 2)})
    return driver.cycles(*minutes)
