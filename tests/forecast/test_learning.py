"""The forecaster on made-up sites whose truth is known, an hour at a time."""

import numpy as np
import pytest

from spanwatch.engine.hours import Hour, Present
from spanwatch.engine.results import Basis
from spanwatch.feeds.forecasts.samples import VENDOR, PointForecast
from spanwatch.forecast import memory
from spanwatch.forecast.forecaster import Forecaster
from spanwatch.forecast.outlook import starts_from
from spanwatch.forecast.periods import lowest_periods
from spanwatch.forecast.weather import SpanWeather
from tests import grids
from tests.engine.driver import NOON
from tests.physics.textbook import Case

HOUR, DAYS, NAMES = 3_600_000, 20, ["sheltered", "open", "junk", "alone"]
PLACES = {name: grids.north(100 * n) for n, name in enumerate(NAMES)}
SHELTERED, OPEN, JUNK, ALONE = LINES = np.arange(len(NAMES))


class Sites:
    """One weather at four lines. One has a tenth of its wind, and one a forecast of another day."""

    def __init__(self, **rules):
        stations = [grids.station(name, **PLACES[name]) for name in NAMES]
        lines = [grids.line(name, spans=[grids.span(**PLACES[name])]) for name in NAMES]
        self.network = grids.network(
            *lines, stations=stations, forecast=rules, rating=grids.UNBOUNDED
        )
        self.forecaster, self.hour = Forecaster(self.network), 0
        rng, count = np.random.default_rng(2), 24 * DAYS + 400
        self.wind = 3 * np.exp(0.25 * np.convolve(rng.normal(size=count), np.ones(6), "same"))
        self.noise, self.warmth = rng.normal(0, 0.1, count), 3 + rng.normal(0, 1, count)

    def truth(self, hour):
        """The ratings, that in still air, and the air, which is 3 K warmer than is forecast."""
        air, wind = 15 + self.warmth[hour], self.wind[hour] * np.exp(self.noise[hour])
        shares = [0.1, 1, 1, 1]
        ratings = np.array([Case(air=air, wind=wind * share).rating(80) for share in shares])
        return ratings, np.full(4, Case(air=air, wind=0).rating(80)), np.full(4, air)

    def live(self, hours, dynamic_share=1.0):
        for _ in range(hours):
            (rating, calm, air), one = self.truth(self.hour), np.ones(4)
            values = dict.fromkeys(Hour._fields, rating) | {
                "start_ms": NOON + self.hour * HOUR,
                "measured_share": one,
                "dynamic_share": dynamic_share * one,
                "mean_distance_spread": 0 * one,
            }
            values |= dict.fromkeys(["mean_calm_a", "last_recent_calm_a"], calm)
            values |= dict.fromkeys(["mean_air_temperature_c", "last_air_temperature_c"], air)
            self.forecaster.learn(Hour(**values))
            self.hour += 1
            span, none = LINES, 0 * one
            self.present = Present(rating, air, calm, one * Basis.DYNAMIC, span, *[none] * 5)
            self.outlooks = self.issue()
            self.forecaster.note_published(self.now + HOUR, LINES, self.periods())

    @property
    def now(self):
        return NOON + self.hour * HOUR

    def issue(self, air=15):
        hours = self.hour + np.arange(30)
        times, winds = NOON + hours * HOUR + HOUR // 2, [self.wind[hours]] * 2
        winds.append(self.wind[::-1][hours])
        points = [
            PointForecast(VENDOR, name, PLACES[name]["latitude"], grids.SITE["longitude"], samples)
            for name, wind in zip(NAMES, winds, strict=False)
            for samples in [np.stack(np.broadcast_arrays(times, self.now, air, wind, 0, 0), axis=1)]
        ]
        weather = SpanWeather(self.network, points, starts_from(self.now))
        ((_, outlooks),) = self.forecaster.issue(self.now, self.present, weather, LINES)
        return outlooks

    def periods(self, product="dynamic", confidence=0.98, outlooks=None):
        given = starts_from(self.now), outlooks or self.outlooks, product, confidence, False
        return lowest_periods(self.network, LINES, *given)


@pytest.fixture(scope="module")
def taught():
    """Also the day-ahead ratings of the second half, and what their hours allowed."""
    sites, ratings, allowed = Sites(), [], []
    sites.live(12 * DAYS)
    for _ in range(12 * DAYS):
        sites.live(1)
        ratings.append(sites.periods().continuous_a[23])
        allowed.append(sites.truth(sites.hour + 23)[0])
    return sites, np.array(ratings), np.array(allowed)


def test_a_forecast_gains_where_it_is_good_and_costs_nothing_where_it_is_not(taught):
    _, ratings, allowed = taught
    mean = ratings.mean(axis=0)
    assert ((ratings <= allowed).mean(axis=0) >= 0.95).all()
    assert mean[OPEN] > 1.2 * mean[ALONE]
    assert mean[JUNK] == pytest.approx(mean[ALONE], rel=0.003)
    # The sheltered line is rated near still air: not on the forecast's wind, nor far below.
    assert mean[SHELTERED] > Case(air=18 + 4, wind=0).rating(80)


def test_the_ambient_adjusted_margin_is_learnt_at_any_confidence(taught):
    sites = taught[0]
    for confidence, air in ((0.5, 18), (0.98, 18 + 2.2)):
        periods = sites.periods("ambient_adjusted", confidence)
        night = 23 - (sites.hour + 11 + 23) % 24 + 23  # the first midnight from lead 24 on
        assert periods.air_c[23, OPEN] == pytest.approx(air, abs=0.3)
        assert periods.is_calibrated[23, OPEN]
        rated = Case(air=periods.air_c[night % 24, OPEN], wind=0.6).rating(80)
        assert periods.continuous_a[night % 24, OPEN] == pytest.approx(rated, abs=0.5)


def test_a_margin_that_the_grid_sets_is_the_least():
    sites = Sites(air_margin_k=8)
    sites.live(100)
    assert sites.periods("ambient_adjusted").air_c[23, OPEN] == pytest.approx(23)


def test_hours_on_an_assumed_wind_teach_nothing_of_it():
    sites = Sites()
    sites.live(100, dynamic_share=0.5)
    assert not sites.periods().is_calibrated.any()
    assert not sites.forecaster.scorecard.totals.any()
    assert sites.periods("ambient_adjusted").is_calibrated[0].all()


def test_all_that_was_learnt_is_stored(taught):
    sites = taught[0]
    before = sites.periods(outlooks=sites.issue())
    sites.forecaster = memory.restore(sites.network, memory.save(sites.forecaster))
    after = sites.periods(outlooks=sites.issue())
    assert (after.continuous_a == before.continuous_a).all()
    assert after.is_calibrated[23].any()


def test_a_wind_s_gain_over_next_to_nothing_is_not_carried_into_later_hours():
    """At noon the span can carry nothing in still air, and by night it can carry 500 A."""
    place = PLACES["open"]
    line = grids.line(spans=[grids.span(**place)], max_temperature_c=45, static={"rating_a": 300})
    network = grids.network(line, stations=[grids.station(**place)], rating=grids.UNBOUNDED)
    times = NOON + np.arange(30) * HOUR + HOUR // 2
    samples = np.stack(np.broadcast_arrays(times, NOON, 30, 1.0, 0, 900 * (times < NOON + HOUR)), 1)
    point = PointForecast(VENDOR, "hill", place["latitude"], grids.SITE["longitude"], samples)
    one, starts = np.ones(1), starts_from(NOON)
    line_0, none = np.zeros(1, int), 0 * one
    present = Present(400 * one, 30 * one, none, one * Basis.DYNAMIC, line_0, *[none] * 5)
    weather = SpanWeather(network, [point], starts)
    ((_, outlooks),) = Forecaster(network).issue(NOON, present, weather, line_0)
    found = lowest_periods(network, line_0, starts, outlooks, "dynamic", 0.98, False)
    assert found.continuous_a[1:12].max() < 1.1 * Case(air=30, wind=1).rating(45)
