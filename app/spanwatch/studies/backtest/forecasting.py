"""Forecasts for some lines, issued and scored as the hours of a backtest end."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Times
from spanwatch.base.times import HOUR
from spanwatch.engine.hours import Hour, Present, no_tally, summarise
from spanwatch.engine.results import Basis, LineRatings
from spanwatch.feeds.forecasts.samples import ISSUED, PointForecast, merged
from spanwatch.forecast.forecaster import Forecaster
from spanwatch.forecast.outlook import starts_from
from spanwatch.forecast.periods import lowest_periods
from spanwatch.forecast.weather import SpanWeather
from spanwatch.grid.network import Network

# Each of these spacings, in hours, comes round to every hour of the day.
_SPACINGS, _MOST_LINE_ISSUES = (1, 5, 13, 25), 150_000


class Schedule(NamedTuple):
    scored_from: int
    every_hours: int  # 0 is never


def usual_spacing(lines: int, hours: float) -> int:
    """Hourly, as in service, unless the forecasts would take most of a long study's time."""
    fits = (every for every in _SPACINGS if lines * hours / every <= _MOST_LINE_ISSUES)
    return next(fits, _SPACINGS[-1])


def issued_at(forecast: PointForecast) -> float:
    return float(forecast.samples[0, ISSUED])


class Forecasting:
    def __init__(self, network: Network, schedule: Schedule) -> None:
        self._network, self._schedule = network, schedule
        self.forecaster = Forecaster(network, only_to_score=True)
        self._tally = no_tally(len(network.grid.lines))
        self._coming: list[PointForecast] = []
        self._weather: dict[str, PointForecast] = {}

    def expect(self, forecasts: Sequence[PointForecast]) -> None:
        """Each is of one issue, and is used from then on."""
        self._coming = sorted([*self._coming, *forecasts], key=issued_at, reverse=True)

    def add(self, since: Times, lines: LineRatings) -> None:
        if self._schedule.every_hours:
            basis = np.where(self._network.has_spans, lines.basis, Basis.STATIC)
            self._tally, ended, _ = summarise(self._tally, since, lines._replace(basis=basis))
            for hour, present in ended:
                self._end(hour, present)

    def _end(self, hour: Hour, present: Present) -> None:
        network, forecaster, now = self._network, self.forecaster, hour.start_ms + HOUR
        forecaster.learn(hour)
        while self._coming and issued_at(self._coming[-1]) <= now:
            new = self._coming.pop()
            old = self._weather.get(new.point, new).samples
            self._weather[new.point] = new._replace(samples=merged(old, new.samples, now))
        is_scored = now >= self._schedule.scored_from
        # An issue that is not scored teaches something only of a weather forecast.
        if now // HOUR % self._schedule.every_hours or not (is_scored or self._weather):
            return
        starts, confidence = starts_from(now), network.grid.forecast.confidence
        weather = SpanWeather(network, list(self._weather.values()), starts)
        for lines, outlooks in forecaster.issue(
            now, present, weather, np.arange(present.basis.size)
        ):
            if is_scored:
                periods = lowest_periods(
                    network, lines, starts, outlooks, "dynamic", confidence, False
                )
                forecaster.note_published(now, lines, periods)
