"""Static ratings and the months in which they hold."""

from datetime import datetime, tzinfo
from functools import lru_cache
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from spanwatch.base.array_types import Indices, Times
from spanwatch.base.sections import Amps, Section, problems
from spanwatch.base.times import to_datetime, to_ms

_ALL_YEAR = "all year"
_NORTHERN_MONTHS = {
    "winter": (12, 1, 2),
    "spring": (3, 4, 5),
    "summer": (6, 7, 8),
    "autumn": (9, 10, 11),
    "fall": (9, 10, 11),
    _ALL_YEAR: tuple(range(1, 13)),
}


class Season(Section):
    air_temperature_c: Annotated[float, Field(ge=-60, le=60)] = 40
    wind_speed_ms: Annotated[float, Field(ge=0, le=5)] = 0.6
    incident_irradiance_wm2: Annotated[float, Field(ge=0, le=2000)] = 1000
    rating_a: Amps | None = None
    months: Annotated[list[Annotated[int, Field(ge=1, le=12)]], Field(min_length=1)] | None = None


def _by_season(given: Any) -> Any:
    """One set of conditions, written without a name, is a season that lasts all year."""
    if not isinstance(given, dict) or any(isinstance(value, dict) for value in given.values()):
        return given
    return {_ALL_YEAR: Season.model_validate(given)}


Seasons = Annotated[dict[str, Season], BeforeValidator(_by_season)]


def season_by_month(seasons: dict[str, Season], southern: bool) -> list[int | None]:
    """For January to December, the position of the season in force. None where none is given."""
    names: list[str | None] = [None] * 12
    for name, season in seasons.items():
        if season.months is None and name.lower() not in _NORTHERN_MONTHS:
            text = "needs `months`, unless it is named winter, spring, summer, autumn or fall"
            raise problems((["static", name], text))
        shift = 6 if southern and season.months is None else 0
        for month in set(season.months or _NORTHERN_MONTHS[name.lower()]):
            index = (month - 1 + shift) % 12
            if names[index] is not None:
                raise problems((["static", name], f"month {index + 1} is also in {names[index]}"))
            names[index] = name
    return [None if name is None else list(seasons).index(name) for name in names]


@lru_cache(maxsize=16)
def _month_starts(first_year: int, last_year: int, zone: tzinfo) -> Times:
    years = range(first_year - 1, last_year + 2)
    return np.array([to_ms(datetime(y, m, 1, tzinfo=zone)) for y in years for m in range(1, 13)])


def month_of(times: Times, zone: tzinfo) -> Indices:
    """The local month of each time, 0 for January."""
    starts = _month_starts(to_datetime(times.min()).year, to_datetime(times.max()).year, zone)
    month: Indices = (np.searchsorted(starts, times, side="right") - 1) % 12
    return month
