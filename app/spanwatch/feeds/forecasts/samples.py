"""Weather forecasts for a place, whoever made them, and their values hour by hour."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import ForecastRows, Readings, Times
from spanwatch.base.quantities import Quantity
from spanwatch.base.times import HOUR, MINUTE
from spanwatch.feeds.readings import is_possible

VENDOR = "vendor"
QUANTITIES = (
    Quantity.AIR_TEMPERATURE,
    Quantity.WIND_SPEED,
    Quantity.WIND_DIRECTION,
    Quantity.IRRADIANCE,
)
# A sample's columns are its time, when it was issued, and then the quantities.
TIME, ISSUED, FIRST_VALUE = range(3)
_LONGEST_GAP = 6 * HOUR
# A straight line between two samples far apart would cut off the noon sun.
_LONGEST_SUN_GAP = 90 * MINUTE
_PAST_KEPT, _FUTURE_KEPT, _MOST_SAMPLES = 12 * HOUR, 17 * 24 * HOUR, 5000


class PointForecast(NamedTuple):
    source: str  # a provider's name, or `VENDOR`
    point: str
    latitude: float
    longitude: float
    samples: ForecastRows  # rows in order of time; NaN is a value not given


def samples_of(issued: int, values: dict[Quantity, dict[int, float | None]]) -> ForecastRows:
    """From each quantity's values by time. An impossible value is dropped."""
    rows: dict[int, list[float]] = {}
    for column, quantity in enumerate(QUANTITIES, FIRST_VALUE):
        for time, value in values.get(quantity, {}).items():
            if value is not None and is_possible(quantity, value):
                rows.setdefault(time, [time, issued, *[np.nan] * len(QUANTITIES)])[column] = value
    return np.array(sorted(rows.values()), float).reshape(-1, FIRST_VALUE + len(QUANTITIES))


def merged(old: ForecastRows, new: ForecastRows, now: int) -> ForecastRows:
    """A forecast replaces what earlier issues said of its hours, and nothing from later ones."""
    time, later = old[:, TIME], old[:, ISSUED] > new[0, ISSUED]
    kept = old[later | (time < new[0, TIME]) | (time > new[-1, TIME])]
    if later.any():
        new = new[(new[:, TIME] < time[later].min()) | (new[:, TIME] > time[later].max())]
    both = np.concatenate([kept, new])
    both = both[(both[:, TIME] > now - _PAST_KEPT) & (both[:, TIME] < now + _FUTURE_KEPT)]
    return both[np.argsort(both[:, TIME], kind="stable")][:_MOST_SAMPLES]


def hourly(samples: ForecastRows, starts: Times, oldest_issue: float) -> Readings:
    """Quantities by hours, at each hour's middle. NaN where the forecast does not reach."""
    samples, middles = samples[samples[:, ISSUED] >= oldest_issue], starts + HOUR // 2
    time, (air, wind, direction, sun) = samples[:, TIME], samples[:, FIRST_VALUE:].T
    east, north = (_between(time, f(np.radians(direction)), middles) for f in (np.sin, np.cos))
    return np.array(
        [
            _between(time, air, middles),
            _between(time, wind, middles),
            np.degrees(np.arctan2(east, north)) % 360,
            np.maximum(_between(time, sun, middles, _LONGEST_SUN_GAP), 0),
        ]
    )


def _between(time: Times, value: Readings, at: Times, longest_gap: int = _LONGEST_GAP) -> Readings:
    time, value = time[~np.isnan(value)], value[~np.isnan(value)]
    if not time.size:
        return np.full(at.size, np.nan)
    after, bounds = np.searchsorted(time, at), np.r_[-np.inf, time, np.inf]
    since, until = at - bounds[after], bounds[after + 1] - at
    reached = (since + until <= longest_gap) | (np.minimum(since, until) <= HOUR / 2)
    return np.where(reached, np.interp(at, time, value), np.nan)
