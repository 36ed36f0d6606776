"""Forecasts for some lines, issued and scored as the hours of a backtest end."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spanwatch.base.times import HOUR
from spanwatch.engine.hours import Present
from spanwatch.engine.outcome import Outcome
from spanwatch.feeds.forecasts.samples import ISSUED, PointForecast, merged
from spanwatch.forecast.forecaster import Forecaster
from spanwatch.forecast.outlook import starts_from
from spanwatch.forecast.periods import lowest_periods
from spanwatch.forecast.weather import SpanWeather
from spanwatch.grid.network import Network

# Each of these spacings comes round to every hour of the day.
_SPACINGS_HOURS = 1, 5, 13, 25
_MOST_LINE_ISSUES = 150_000


class Schedule(NamedTuple):
    scored_from: int
    every_hours: int  # 0 is never


def usual_spacing(lines: int, hours: float) -> int:
    """Return the hours between issues: 1, unless that would take most of a long study's time."""
    for every_hours in _SPACINGS_HOURS:
        if lines * hours / every_hours <= _MOST_LINE_ISSUES:
            return every_hours
    return _SPACINGS_HOURS[-1]


def issued_at(forecast: PointForecast) -> float:
    """Return when a weather forecast of one issue was issued."""
    return float(forecast.samples[0, ISSUED])


class ForecastTrial:
    def __init__(self, network: Network, schedule: Schedule) -> None:
        """Begin with a forecaster that knows nothing."""
        self.forecaster = Forecaster(network, only_to_score=True)
        self._network = network
        self._schedule = schedule
        self._not_yet_issued: list[PointForecast] = []  # the next one last
        self._weather_by_point: dict[str, PointForecast] = {}

    def expect(self, forecasts: Sequence[PointForecast]) -> None:
        """Keep some weather forecasts, each of one issue, to be used from the time of that."""
        waiting = [*self._not_yet_issued, *forecasts]
        self._not_yet_issued = sorted(waiting, key=issued_at, reverse=True)

    def add(self, outcome: Outcome) -> None:
        """Learn each hour that ended in a step, and issue a forecast after it if one is due."""
        if not self._schedule.every_hours:
            return
        for ended in outcome.hours:
            now = ended.hour.start_ms + HOUR
            self.forecaster.learn(ended.hour)
            self._receive_weather(now)
            if now // HOUR % self._schedule.every_hours == 0:
                self._issue(now, ended.present)

    def _receive_weather(self, now: int) -> None:
        """Take in the weather forecasts that have been issued by now."""
        while self._not_yet_issued and issued_at(self._not_yet_issued[-1]) <= now:
            new = self._not_yet_issued.pop()
            old = self._weather_by_point.get(new.point, new)
            samples = merged(old.samples, new.samples, now)
            self._weather_by_point[new.point] = new._replace(samples=samples)

    def _issue(self, now: int, present: Present) -> None:
        """Issue every line's forecast, and note its ratings to be scored."""
        is_scored = now >= self._schedule.scored_from
        if not is_scored and not self._weather_by_point:
            return  # as such an issue teaches something only of a weather forecast
        network = self._network
        starts = starts_from(now)
        confidence = network.grid.forecast.confidence
        weather = SpanWeather(network, list(self._weather_by_point.values()), starts)
        every_line = np.arange(len(network.grid.lines))
        for lines, outlooks in self.forecaster.issue(now, present, weather, every_line):
            if is_scored:
                periods = lowest_periods(
                    network, lines, starts, outlooks, "dynamic", confidence, emergencies=False
                )
                self.forecaster.note_published(now, lines, periods)
