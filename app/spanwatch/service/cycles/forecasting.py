"""Issuing forward ratings: for every line each hour, and sooner for a line with news."""

from collections.abc import Callable
from typing import NamedTuple, get_args

import numpy as np

from spanwatch.base.array_types import Amps, Codes, Indices, Kelvins, Mask, Ratios
from spanwatch.base.arrays import Array, full_of, put, take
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
from spanwatch.store import forecasts, hours, snapshots
from spanwatch.store.database import Database
from spanwatch.store.leadership import LeaderLock

_LONGEST_PAST_MS = 90 * 24 * HOUR
# A line is issued again when its recent rating falls to this share of what its forecast rests on.
_COLLAPSE = 0.9
# So it is when sensors find a fifth less wind, or an element's air warms against its line's.
_MORE_LOG_SHELTER = 0.2
_WARMER_ELEMENT_K = 3.0


class _Grounds(NamedTuple):
    """By lines: what a forecast rests on."""

    recent_a: Amps
    basis: Codes
    last_good_basis: Codes
    weather_fingerprint: Array
    log_shelter: Ratios
    element_air_excess_k: Kelvins

    def have_news_since(self, before: "_Grounds") -> Mask:
        """Return whether each line has changed so much that its forecast must be issued again."""
        return np.asarray(
            (self.recent_a < _COLLAPSE * before.recent_a)
            | (self.basis != before.basis)
            | (self.last_good_basis != before.last_good_basis)
            | (self.weather_fingerprint != before.weather_fingerprint)
            | (self.log_shelter > before.log_shelter + _MORE_LOG_SHELTER)
            | (self.element_air_excess_k > before.element_air_excess_k + _WARMER_ELEMENT_K)
        )


class Forecasting:
    """The forecasts of one region, on one version of the grid."""

    def __init__(
        self, network: Network, database: Database, leader_lock: LeaderLock, metrics: Metrics
    ) -> None:
        """Begin with nothing in memory. The first run takes up what the store has."""
        self._network = network
        self._database = database
        self._leader_lock = leader_lock
        self._metrics = metrics
        self._snapshot_name = f"forecaster/{network.regions[0]}"
        self._history = hours.History(database, network)
        self._forecaster: Forecaster | None = None
        self._stored_time: int | None = None  # of the forecaster's snapshot
        self._hour: int | None = None  # in which every line was last issued
        self._weather: SpanWeather | None = None
        self._weather_received: dict[tuple[str, str], int] = {}
        self._issued_on = full_of(_Grounds, len(network.grid.lines), 0.0)

    def run(self, now: int, present: Present, give_way: Callable[[], None]) -> None:
        """Issue whatever is due, given the latest cycle's time and its present.

        `give_way` is called between lines, and may raise.
        """
        try:
            self._run(now, present, give_way)
        except BaseException:
            # What is in memory may be ahead of the store.
            self._forecaster = None
            self._hour = None
            raise

    def _run(self, now: int, present: Present, give_way: Callable[[], None]) -> None:
        """Learn the hours that have ended, and issue the lines that are due."""
        if self._forecaster is None:
            self._forecaster = self._resume(now)
        forecaster = self._forecaster
        has_new_past = self._learn_imported(forecaster, now)
        all_are_due = has_new_past or now // HOUR != self._hour

        learn_from = max(forecaster.learnt_until * HOUR, now - _LONGEST_PAST_MS)
        for hour in self._history.between(learn_from, now // HOUR * HOUR):
            give_way()
            forecaster.learn(hour)

        weather = self._latest_weather(now, read_again=all_are_due)
        grounds = _Grounds(
            recent_a=present.recent_a,
            basis=present.basis,
            last_good_basis=(present.last_good or present).basis,
            weather_fingerprint=np.bincount(self._network.spans.line, weather.fingerprint),
            log_shelter=present.log_shelter,
            element_air_excess_k=present.element_air_excess_k,
        )
        due = np.flatnonzero(all_are_due | grounds.have_news_since(self._issued_on))
        if not due.size:
            return
        with self._metrics.forecast_seconds.time():
            for lines, outlooks in forecaster.issue(now, present, weather, due):
                give_way()
                self._publish(forecaster, now, lines, outlooks)
                give_way()
        if all_are_due:
            self._save(forecaster, now)
        self._hour = now // HOUR
        put(self._issued_on, due, take(grounds, due))

    def _resume(self, now: int) -> Forecaster:
        """Return the stored forecaster, or a new one if there is none."""
        with self._database.reading() as connection:
            saved = snapshots.load(connection, self._snapshot_name)
        if saved is None:
            self._stored_time = None
            return Forecaster(self._network)
        self._stored_time, snapshot = saved
        forecaster = memory.restore(self._network, snapshot)
        if memory.is_of_first_format(snapshot):
            self._relearn(forecaster, now)
        return forecaster

    def _learn_imported(self, forecaster: Forecaster, now: int) -> bool:
        """Return whether a history has been imported of late, and if so learn the past again."""
        with self._database.reading() as connection:
            imported_at, _ = snapshots.load(connection, snapshots.IMPORTED) or (0, b"")
        if imported_at <= forecaster.imported:
            return False
        self._relearn(forecaster, now)
        forecaster.imported = imported_at
        return True

    def _relearn(self, forecaster: Forecaster, now: int) -> None:
        """Teach the forecaster the stored hours afresh, up to where it had come."""
        until = forecaster.learnt_until * HOUR
        forecaster.relearn(self._history.between(now - _LONGEST_PAST_MS, until))

    def _latest_weather(self, now: int, read_again: bool) -> SpanWeather:
        """Return the weather forecast at the spans. It is kept until the store has a newer one."""
        with self._database.reading() as connection:
            received = forecasts.weather_received(connection)
            if self._weather is None or read_again or received != self._weather_received:
                points = forecasts.weather(connection)
                self._weather = SpanWeather(self._network, points, starts_from(now))
                self._weather_received = received
        return self._weather

    def _save(self, forecaster: Forecaster, now: int) -> None:
        """Store what the forecaster has learnt, unless another process has stored its own since."""
        snapshot = memory.save(forecaster)
        with self._leader_lock.writing() as connection:
            snapshots.advance(connection, self._snapshot_name, self._stored_time, now, snapshot)
        self._stored_time = now

    def _publish(
        self, forecaster: Forecaster, now: int, lines: Indices, outlooks: list[Outlook]
    ) -> None:
        """Store these lines' outlooks, and the ratings that they give at the grid's confidence."""
        network = self._network
        confidence = network.grid.forecast.confidence
        products = {
            product: lowest_periods(network, lines, starts_from(now), outlooks, product, confidence)
            for product in get_args(Product)
        }
        forecaster.note_published(now, lines, products["dynamic"])
        scores = forecaster.scorecard.summary(lines)
        scores_or_none = np.where(np.isnan(scores), np.array(None), scores)
        rows = []
        for column, line in enumerate(lines.tolist()):
            own = [take(outlook, (..., slice(column, column + 1))) for outlook in outlooks]
            latest = forecasts.Latest(
                now, network.version, own, scores_or_none[..., column].tolist()
            )
            issued = issued_of(network, now, confidence, products, column)
            rows.append(forecasts.rows_of(network.grid.lines[line].id, latest, issued))
        with self._leader_lock.writing() as connection:
            forecasts.add_issues(connection, rows)
