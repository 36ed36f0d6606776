"""Learning from each hour, and issuing outlooks. The service and the backtest both use this."""

from collections.abc import Iterable, Iterator

import numpy as np

from spanwatch.base.array_types import Amps, Indices
from spanwatch.base.arrays import take
from spanwatch.base.times import HOUR
from spanwatch.engine.hours import Hour, Present
from spanwatch.engine.results import Basis
from spanwatch.engine.weather.distance import spread_of
from spanwatch.forecast.calibration import LEADS, Errors, Margins, Scorecard
from spanwatch.forecast.climate import AIR, LEAST_SHARE, RATING, Climate, persistence
from spanwatch.forecast.outlook import Outlook, Source, starts_from
from spanwatch.forecast.periods import Periods
from spanwatch.forecast.spans import rate_hours
from spanwatch.forecast.weather import SpanWeather
from spanwatch.grid.network import Network

# Bounds the memory of an issue.
_SPANS_AT_ONCE = 1000
# A period with less of the present in it than this is not called measured.
_MEASURED_SHARE = 0.3


class Forecaster:
    def __init__(self, network: Network) -> None:
        self.network, lines = network, len(network.grid.lines)
        self.climate, self.scorecard = Climate(lines), Scorecard(lines)
        self.by_history, self.by_forecast = Errors(lines), Errors(lines)
        reach = network.reach
        self._least_distance = -network.lowest_per_line(
            -spread_of(reach.distance, reach.stations >= 0)
        )
        self.learnt_until = self.scored_issue = 0  # hours since 1970
        self.imported = 0  # the time of the last import that it knows of

    def learn(self, hour: Hour) -> None:
        """Score what was said of an hour. Hours come in order.

        What history alone would say is noted whether or not it is issued, so that its margins are
        ready when a provider fails, and can be learnt from a past in which nothing was issued.
        """
        number, known = hour.start_ms // HOUR, hour.measured_share >= LEAST_SHARE
        for errors in (self.by_history, self.by_forecast):
            allowed = np.where(known, hour.mean_conductor_a, np.nan)
            errors.score(number, allowed, number + 1 - self.learnt_until)
        self.scorecard.score(number, np.where(known, hour.mean_allowed_a, np.nan))
        self.climate.learn(hour)
        self.learnt_until, lines = number + 1, np.arange(known.size)
        recent, air = hour.last_recent_a, hour.last_air_temperature_c
        usual = self.climate.expected(lines, hour.start_ms + HOUR, number + LEADS, recent, air)
        # The errors of a history that has not yet seen half a day are not those to come.
        expected = np.where(self.climate.hours >= 12, usual[RATING], np.nan)
        self.by_history.expected.put(number + 1, lines, _scorable(expected, recent))

    def relearn(self, hours: Iterable[Hour]) -> None:
        """Take history afresh from these hours. What was issued keeps its scores."""
        fresh = Forecaster(self.network)
        for hour in hours:
            fresh.learn(hour)
        self.climate, self.by_history = fresh.climate, fresh.by_history

    def issue(
        self, now: int, present: Present, weather: SpanWeather, lines: Indices
    ) -> Iterator[tuple[Indices, list[Outlook]]]:
        """Outlooks for some lines at a time. An hour's first, which is for all, will be scored.

        Where an input is lost a second outlook follows, as if it were not. The lower will count.
        """
        pools = [(errors, errors.pool()) for errors in (self.by_history, self.by_forecast)]
        scored = self.scored_issue
        batch = np.cumsum(np.diff(self.network.span_bounds)[lines]) // _SPANS_AT_ONCE
        for some in np.split(lines, np.flatnonzero(np.diff(batch)) + 1):
            margins = Margins(*np.stack([e.margins(some, pool) for e, pool in pools], axis=1))
            own = take(present, some)
            outlooks = [self._outlook(now, own, weather, some, margins, now // HOUR > scored)]
            last = own.last_measured
            if last and not np.allclose(last.recent_a, own.recent_a, rtol=1e-4, equal_nan=True):
                outlooks.append(self._outlook(now, last, weather, some, margins, False))
            yield some, outlooks
        self.scored_issue = now // HOUR

    def note_published(self, now: int, lines: Indices, periods: Periods) -> None:
        """For the scorecard. Call it with each outlook's periods as `issue` yields it."""
        if now // HOUR > self.scored_issue:
            published = np.array([periods.continuous, periods.static])[:, LEADS - 1]
            self.scorecard.published.put(now // HOUR, lines, published)

    def _outlook(
        self,
        now: int,
        present: Present,
        weather: SpanWeather,
        lines: Indices,
        margins: Margins,
        to_score: bool,
    ) -> Outlook:
        starts, recent = starts_from(now), present.recent_a
        leads, measured = np.arange(1, starts.size + 1), np.isfinite(recent)
        usual = self.climate.expected(lines, now, starts // HOUR, recent, present.air_temperature_c)
        rated = rate_hours(
            self.network, lines, starts, weather, usual[AIR], present.air_temperature_c
        )
        trust = self.climate.trust(lines, now, leads, measured) * np.isfinite(usual[RATING])
        basis = np.where(measured, present.basis, self.climate.basis[lines])

        # Wind that a line cannot measure could never be scored, so it is not credited.
        no_wind = basis == Basis.AMBIENT_ADJUSTED
        modelled = np.where(no_wind & rated.air_forecast, rated.ambient, rated.by_forecast)
        forecast = np.isfinite(modelled)
        # A forecast's miss at present fades faster than history's, as it knows the weather system.
        fading = 0.9 * np.exp(-(leads[:, None] - 1) / 4)
        miss = (recent + 1) / (modelled[0] + 1)
        modelled = modelled * np.where(np.isnan(miss), 1, miss) ** fading
        if to_score:
            self.by_forecast.expected.put(now // HOUR, lines, _scorable(modelled[LEADS - 1], miss))

        near = measured & (persistence(leads)[:, None] >= _MEASURED_SHARE)
        by_history = np.where(trust > 0, Source.HISTORY + near, Source.STATIC)
        by_forecast = Source.FORECAST + (np.isfinite(miss) & (fading >= _MEASURED_SHARE))
        limiting = present.span - self.network.span_bounds[lines]
        span = np.where(forecast & ~no_wind, rated.forecast_span, rated.ambient_span)
        dynamic = forecast & ~no_wind
        # History that was measured far away keeps its margin when a nearer station speaks.
        in_history = self.climate.distances[lines] / np.maximum(self.climate.hours[lines], 1)
        distance = np.max([self._least_distance[lines], in_history, present.distance], axis=0)
        return Outlook(
            expected=np.where(forecast, modelled, usual[RATING]),
            span=np.where(near & ~forecast, limiting, span),
            source=np.where(forecast, by_forecast, by_history),
            basis=np.where(dynamic, Basis.DYNAMIC, basis),
            trust=np.where(forecast, 1, trust),
            ambient=rated.ambient,
            ambient_span=rated.ambient_span,
            ambient_source=np.where(rated.air_forecast, Source.FORECAST, by_history),
            ambient_trust=np.where(rated.air_forecast, 1, trust),
            air=rated.air,
            sun=rated.sun,
            soil_excess=present.soil_excess[None],
            distance=(distance * ~no_wind)[None],
            error=margins.error,
            earned=margins.earned,
        )


def _scorable(expected: Amps, present: Amps) -> Amps:
    """A short lead without the present is given a day's margin, and must not widen its own."""
    return np.where(np.isnan(present) & (LEADS[:, None] < 24), np.nan, expected)[None]
