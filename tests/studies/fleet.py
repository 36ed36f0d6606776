"""A small grid with something of everything, and weather that fails in every way."""

import numpy as np

from spanwatch.base.quantities import Quantity
from spanwatch.feeds.readings import Reading
from tests import grids
from tests.engine.driver import NOON
from tests.grids import north

STATIONS = [
    grids.station(elevation_m=40, anemometer_height_m=10),
    grids.station("lee", **north(6), average_minutes=10),
    grids.station("far", **north(19)),
]


def route(name, first_km, count, **more):
    spans = [grids.span(f"s{n}", 23 * n, **north(first_km + 1.1 * n)) for n in range(count)]
    return grids.line(name, spans=spans, **more)


LINES = [
    route("own", 0, 5, height_m=20),
    route("zebra", 4, 9, conductor="Zebra", equipment=[{"id": "trap", "rating_a": 900}]),
    route("ieee", 10, 4, model="ieee738", station="far"),
    route("ambient", 2, 2, basis="ambient_adjusted"),
    route("core", 1, 3, limit_on="core"),
    route("beyond", 90, 2),
]


def network(lines=LINES):
    return grids.network(*lines, stations=STATIONS)


def weather(hours, seed=0, minutes=10):
    rng, found = np.random.default_rng(seed), []
    times = NOON + 60_000 * minutes * np.arange(hours * 60 // minutes + 1)
    day = np.cos((times - NOON) / 86_400_000 * 2 * np.pi)
    for name in ("hill", "lee", "far"):
        columns = {
            Quantity.AIR_TEMPERATURE: 18 + 4 * day + rng.normal(0, 0.3, times.size),
            Quantity.WIND_SPEED: rng.gamma(6, 0.5, times.size),
            Quantity.WIND_DIRECTION: rng.uniform(200, 300, times.size),
            Quantity.IRRADIANCE: (700 * day + 200).clip(0) * rng.uniform(0.6, 1, times.size),
        }
        for quantity, values in columns.items():
            lost, frozen = rng.integers(1, times.size, 2)
            values[frozen : frozen + 120 // minutes] = values[frozen]
            kept = np.delete(np.arange(times.size), slice(lost, lost + 90 // minutes))
            found += [Reading(name, quantity, int(times[n]), float(values[n])) for n in kept]
    return found
