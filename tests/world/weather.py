"""A region's true weather, minute by minute, and the weather of each place within it."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from tests.resources import SHARED
from tests.world.sun import Sun

RUN_MINUTES = 360
# The weather goes on after the run, to judge the forecast by.
MINUTES = RUN_MINUTES + 240
_RECORDS = ["2016_05", "2017_02", "2017_10", "2018_07"]
_RECORDED_AT = {"latitude_deg": 55.79, "longitude_deg": 12.52}


@dataclass
class Weather:
    """Each field is by minutes, and holds until the next."""

    air_c: np.ndarray
    wind_ms: np.ndarray
    direction_deg: np.ndarray
    clearness: np.ndarray  # the share of a clear sky's light

    def nearby(self, rng, wind_factor):
        """Return the weather of a place with its own gusts, and its own turn of the wind."""
        return replace(
            self,
            air_c=self.air_c + rng.uniform(-0.2, 0.2),
            wind_ms=self.wind_ms * wind_factor * np.exp(wander(rng, 0.1, minutes=5)),
            direction_deg=(self.direction_deg + wander(rng, 4, minutes=20)) % 360,
        )


def wander(rng, spread, minutes):
    """Return noise by minutes, with this spread, which remembers about so many minutes."""
    kept = np.exp(-1 / minutes)
    news = rng.normal(0, spread * np.sqrt(1 - kept**2), MINUTES)
    return lfilter([1], [1, -kept], news)


def regional_weather(rng, kind, solar_hour, usual_air_c):
    """Return weather that starts at this hour. It is made up where no record is at hand."""
    if kind == "recorded" and (SHARED / "data/weather").exists():
        found = _recorded(rng, solar_hour)
    else:
        found = _made_up(rng, solar_hour, gustiness=0.03 if kind == "steady" else 0.25)
    return replace(found, air_c=found.air_c - found.air_c.mean() + usual_air_c)


def _made_up(rng, solar_hour, gustiness):
    hour = solar_hour + np.arange(MINUTES) / 60
    gusts = wander(rng, gustiness, minutes=3) + wander(rng, gustiness, minutes=90)
    cloud = rng.choice([1.0, 1.0, 0.7, 0.25]) + wander(rng, gustiness, minutes=30)
    return Weather(
        air_c=4 * np.cos((hour - 15) * np.pi / 12) + wander(rng, 0.3, minutes=20),
        wind_ms=rng.choice([0.3, 1, 1.5, 2, 3, 6]) * np.exp(gusts),
        direction_deg=(rng.uniform(0, 360) + wander(rng, 50 * gustiness, minutes=15)) % 360,
        clearness=np.clip(cloud, 0.12, 1),
    )


def _recorded(rng, solar_hour):
    """Return some hours from DTU's roof, in which its instruments were sound."""
    while True:
        record = _record(rng.choice(_RECORDS))
        first = 1440 * rng.integers(27) + 60 * (solar_hour - 1)
        hours = record.iloc[first : first + MINUTES]
        if hours.notna().all(axis=None) and hours["air_temperature"].diff().abs().max() < 1.5:
            break
    clear_wm2 = Sun.over(**_RECORDED_AT, times=hours.index.to_numpy()).horizontal_wm2(1)
    clearness = np.where(clear_wm2 > 100, hours["GHI"] / (clear_wm2 + 1e-9), 0.6)
    return Weather(
        air_c=hours["air_temperature"].to_numpy(),
        wind_ms=hours["wind_speed_avg"].to_numpy(),
        direction_deg=hours["wind_dir_avg"].to_numpy(),
        clearness=np.clip(clearness, 0.12, 1),
    )


@cache
def _record(month):
    columns = ["Time(utc)", "GHI", "wind_speed_avg", "wind_dir_avg", "air_temperature"]
    path = SHARED / f"data/weather/dtu_{month}.csv.gz"
    return pd.read_csv(path, usecols=columns, index_col=0, parse_dates=True).asfreq("min")
