"""What the ratings would have been worth on a user's own past, and how safe.

Nothing here sees the future: the engine and the forecaster take the files in order of time.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps, Codes, Indices
from spanwatch.base.times import HOUR
from spanwatch.engine.hours import Hour, Present
from spanwatch.engine.results import LineRatings
from spanwatch.feeds.forecasts.samples import ISSUED, PointForecast, merged
from spanwatch.feeds.readings import Reading, SetAside
from spanwatch.forecast.forecaster import Forecaster
from spanwatch.forecast.outlook import starts_from
from spanwatch.forecast.periods import lowest_periods
from spanwatch.forecast.weather import SpanWeather
from spanwatch.grid.network import Network
from spanwatch.studies.holding import Held, hold
from spanwatch.studies.replay import Replay


class Record(NamedTuple):
    """Cycles by lines."""

    continuous: Amps
    static: Amps
    basis: Codes
    element: Indices
    freed: Amps


class Backtest:
    def __init__(
        self,
        network: Network,
        readings: Iterable[Reading],
        steady_currents: Mapping[str, float],
        forecasts: Sequence[PointForecast],
        interval: int,
        warm_up: int,
    ) -> None:
        """Each of `forecasts` is of one issue. No forecast made in the warm-up is scored."""
        self.network = network
        self._readings = list(readings)
        self._replay = Replay(network, self._readings, steady_currents, interval)
        self.times = self._replay.times
        self._coming = sorted(forecasts, key=lambda forecast: -forecast.samples[0, ISSUED])
        self._weather: dict[str, PointForecast] = {}
        self._scored_from = self.times[0] + warm_up
        self.forecaster = Forecaster(network)
        self.set_aside: list[SetAside] = []

    def rate(self, advance: Callable[[int], None]) -> Record:
        records = []
        for outcome in self._replay.run():
            records.append(self._record(outcome.lines))
            self.set_aside += outcome.set_aside
            for hour, present in outcome.hours:
                self._forecast(hour, present)
            advance(outcome.times.size)
        return Record(*map(np.concatenate, zip(*records, strict=True)))

    def hold(self, record: Record, advance: Callable[[int], None]) -> Held:
        return hold(self.network, self._readings, self.times, record.continuous, advance)

    def _record(self, lines: LineRatings) -> Record:
        return Record(
            lines.continuous.astype(np.float32),
            lines.static.astype(np.float32),
            lines.basis.astype(np.int8),
            lines.limiting.astype(np.int32),
            lines.freed.astype(np.float32),
        )

    def _forecast(self, hour: Hour, present: Present) -> None:
        network, forecaster, now = self.network, self.forecaster, hour.start_ms + HOUR
        forecaster.learn(hour)
        while self._coming and self._coming[-1].samples[0, ISSUED] <= now:
            new = self._coming.pop()
            old = self._weather.get(new.point, new).samples
            self._weather[new.point] = new._replace(samples=merged(old, new.samples, now))
        starts, confidence = starts_from(now), network.grid.forecast.confidence
        weather = SpanWeather(network, list(self._weather.values()), starts)
        for lines, outlooks in forecaster.issue(
            now, present, weather, np.arange(present.basis.size)
        ):
            if now >= self._scored_from:
                periods = lowest_periods(
                    network, lines, starts, outlooks, "dynamic", confidence, False
                )
                forecaster.note_published(now, lines, periods)
