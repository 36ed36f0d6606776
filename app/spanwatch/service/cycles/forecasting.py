"""Issuing forward ratings: for every line each hour, and sooner for a line with news."""

from collections.abc import Callable
from typing import NamedTuple, get_args

import numpy as np

from spanwatch.base.array_types import Amps, Codes, Indices, Kelvins, Mask, Ratios
from spanwatch.base.arrays import Array, take
from spanwatch.base.times import HOUR
from spanwatch.engine.hours import Present
from spanwatch.forecast import memory
from spanwatch.forecast.forecaster import Forecaster
from spanwatch.forecast.issued import issued_of
from spanwatch.forecast.outlook import Outlook, starts_from
from spanwatch.forecast.periods import Product, lowest_periods
from spanwatch.forecast.weather import SpanWeather
from spanwatch.grid.network import Network
from spanwatch.service.metrics import Metrics
from spanwatch.store import forecasts, hours, ratings
from spanwatch.store.database import Database
from spanwatch.store.leadership import Seat

_LONGEST_PAST = 90 * 24 * HOUR
# A line is issued again when its recent rating falls to this share of what its forecast rests on.
_COLLAPSE = 0.9
# So it is when sensors find a fifth less wind, or an element's air warms against its line's.
_MORE_LOG_SHELTER = 0.2
_WARMER_ELEMENT_K = 3.0


class _Grounds(NamedTuple):
    """By lines: what a forecast rests on."""

    recent_a: Amps
    basis: Codes
    last_measured_basis: Codes
    weather_fingerprint: Array
    log_shelter: Ratios
    element_air_excess: Kelvins

    def have_news_since(self, before: "_Grounds") -> Mask:
        return np.asarray(
            (self.recent_a < _COLLAPSE * before.recent_a)
            | (self.basis != before.basis)
            | (self.last_measured_basis != before.last_measured_basis)
            | (self.weather_fingerprint != before.weather_fingerprint)
            | (self.log_shelter > before.log_shelter + _MORE_LOG_SHELTER)
            | (self.element_air_excess > before.element_air_excess + _WARMER_ELEMENT_K)
        )


class Forecasting:
    def __init__(self, network: Network, database: Database, seat: Seat, metrics: Metrics) -> None:
        self._seat, self._snapshot_name = seat, f"forecaster/{network.regions[0]}"
        self._network, self._database, self._metrics = network, database, metrics
        self._history = hours.History(database, network)
        self._forecaster: Forecaster | None = None
        self._stored_time: int | None = None
        self._hour: int | None = None
        self._received: dict[tuple[str, str], int] = {}
        self._weather: SpanWeather | None = None
        self._grounds = np.zeros((len(_Grounds._fields), len(network.grid.lines)))

    def run(self, now: int, present: Present, give_way: Callable[[], None]) -> None:
        """`now` is the latest cycle's time. `give_way` is called between lines, and may raise."""
        try:
            self._run(now, present, give_way)
        except BaseException:
            # What is in memory may be ahead of the store.
            self._forecaster = self._hour = None
            raise

    def _run(self, now: int, present: Present, give_way: Callable[[], None]) -> None:
        network, hourly = self._network, now // HOUR != self._hour
        forecaster = self._forecaster = self._forecaster or self._resume(now)
        with self._database.reading() as connection:
            imported, _ = ratings.load_snapshot(connection, ratings.IMPORTED) or (0, b"")
        if imported > forecaster.imported:
            past = now - _LONGEST_PAST, forecaster.learnt_until * HOUR
            forecaster.relearn(self._history.between(*past))
            forecaster.imported, hourly = imported, True
        since = max(forecaster.learnt_until * HOUR, now - _LONGEST_PAST)
        for hour in self._history.between(since, now // HOUR * HOUR):
            give_way()
            forecaster.learn(hour)
        with self._database.reading() as connection:
            received = forecasts.weather_received(connection)
            if self._weather is None or hourly or received != self._received:
                self._weather = SpanWeather(
                    network, forecasts.weather(connection), starts_from(now)
                )
                self._received = received
        fingerprint = np.bincount(network.spans.line, self._weather.fingerprint)
        last_measured = present.last_measured or present
        grounds = _Grounds(
            recent_a=present.recent_a,
            basis=present.basis,
            last_measured_basis=last_measured.basis,
            weather_fingerprint=fingerprint,
            log_shelter=present.log_shelter,
            element_air_excess=present.element_air_excess,
        )
        lines = np.flatnonzero(hourly | grounds.have_news_since(_Grounds(*self._grounds)))
        if not lines.size:
            return
        with self._metrics.forecast_seconds.time():
            for some, outlooks in forecaster.issue(now, present, self._weather, lines):
                give_way()
                self._publish(forecaster, now, some, outlooks)
                give_way()
        if hourly:
            snapshot = memory.save(forecaster)
            with self._seat.writing() as connection:
                ratings.save_snapshot(
                    connection, self._snapshot_name, self._stored_time, now, snapshot
                )
            self._stored_time = now
        self._hour, self._grounds[:, lines] = now // HOUR, np.array(grounds)[:, lines]

    def _resume(self, now: int) -> Forecaster:
        with self._database.reading() as connection:
            self._stored_time, saved = ratings.load_snapshot(connection, self._snapshot_name) or (
                None,
                b"",
            )
        if not saved:
            return Forecaster(self._network)
        forecaster = memory.restore(self._network, saved)
        if memory.is_of_first_format(saved):
            past = now - _LONGEST_PAST, forecaster.learnt_until * HOUR
            forecaster.relearn(self._history.between(*past))
        return forecaster

    def _publish(
        self, forecaster: Forecaster, now: int, lines: Indices, outlooks: list[Outlook]
    ) -> None:
        network, confidence = self._network, self._network.grid.forecast.confidence
        products = {
            product: lowest_periods(network, lines, starts_from(now), outlooks, product, confidence)
            for product in get_args(Product)
        }
        forecaster.note_published(now, lines, products["dynamic"])
        rows, summary = [], forecaster.scorecard.summary(lines)
        for column, line in enumerate(lines.tolist()):
            own = [take(outlook, (..., slice(column, column + 1))) for outlook in outlooks]
            scores = np.where(
                np.isnan(summary[..., column]), np.array(None), summary[..., column]
            ).tolist()
            latest = forecasts.Latest(now, network.version, own, scores)
            issued = issued_of(network, now, confidence, products, column)
            rows.append(forecasts.rows_of(network.grid.lines[line].id, latest, issued))
        with self._seat.writing() as connection:
            forecasts.add_issues(connection, rows)
