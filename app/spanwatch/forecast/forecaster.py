"""Learning from each hour, and issuing outlooks. The service and the backtest both use this."""

from collections.abc import Iterable, Iterator

import numpy as np

from spanwatch.base.array_types import Codes, Hours, Indices, Mask, Ratios, Temperatures
from spanwatch.base.arrays import Array, stack, take
from spanwatch.base.times import HOUR
from spanwatch.engine.hours import Hour, Present
from spanwatch.engine.results import Basis
from spanwatch.engine.weather.distance import spread_of
from spanwatch.forecast.climate import AIR, Climate
from spanwatch.forecast.contest import Contest
from spanwatch.forecast.leads import BLIND_LEAD, LEADS, by_hour
from spanwatch.forecast.lessons import lesson_of, parts_of, unit_of
from spanwatch.forecast.model import Model
from spanwatch.forecast.outlook import Outlook, Source, air_margins, starts_from
from spanwatch.forecast.periods import Periods
from spanwatch.forecast.regression import CALM, CREDIT, Clues, Kind, persistence
from spanwatch.forecast.scores import SCORED_LEADS, Scorecard
from spanwatch.forecast.spans import Rated, rate_hours
from spanwatch.forecast.weather import SpanWeather
from spanwatch.grid.network import Network

# Bounds the memory of an issue.
_SPANS_AT_ONCE = 2500
# A period with less of the present in it than this is not called measured.
_MEASURED_SHARE = 0.3
# The errors of a history that has not yet seen half a day are not those to come.
_LEAST_HISTORY_HOURS = 12
# Each model has so many errors to learn from before the two are compared.
_SETTLED_AFTER_HOURS = 48
_AIR_PERSISTS_HOURS = 24


class Forecaster:
    def __init__(self, network: Network, only_to_score: bool = False) -> None:
        """With `only_to_score`, an outlook is right at the scored leads alone."""
        self._hours = SCORED_LEADS - 1 if only_to_score else np.arange(starts_from(0).size)
        self.network, lines = network, len(network.grid.lines)
        self.climate, self.scorecard = Climate(lines), Scorecard(lines)
        self.by_history, self.by_forecast = (Model(kind, lines) for kind in Kind)
        self.contest = Contest(lines)
        spread = spread_of(network.reach.distance, network.reach.stations >= 0)
        self._least_distance = -network.lowest_per_line(-spread)
        self.learnt_until = self.scored_issue = 0  # hours since 1970
        self.imported = 0  # the time of the last import that it knows of

    def learn(self, hour: Hour) -> None:
        """Score what was said of an hour. Hours come in order.

        What history alone would say is noted whether or not it is issued, so that its margins are
        ready when a provider fails, and can be learnt from a past in which nothing was issued.
        """
        number, lesson = hour.start_ms // HOUR, lesson_of(self.network, hour)
        outcome = lesson.mean[:AIR], lesson.mean[AIR], number + 1 - self.learnt_until
        history, forecast = (m.learn(number, *outcome) for m in (self.by_history, self.by_forecast))
        settled = self.by_forecast.errors.credits.sum(axis=0) >= _SETTLED_AFTER_HOURS
        self.contest.add(history, np.where(settled, forecast, np.nan))
        self.scorecard.score(number, lesson.allowed, self.network.grid.forecast.confidence)
        self.climate.learn(hour.start_ms, lesson.mean, hour.mean_distance_spread)
        self.learnt_until = number + 1

        lines = np.flatnonzero(self.climate.hours >= _LEAST_HISTORY_HOURS)
        now, present = hour.start_ms + HOUR, lesson.last[:, lines]
        clues, air = self._from_history(lines, now, LEADS, present)
        # Without the present's wind, only the air is known as well as usual.
        clues.usual[:, np.isnan(present[CREDIT]) & (LEADS[:, None] < BLIND_LEAD)] = np.nan
        self.by_history.note(number + 1, lines, clues, air, np.isnan(present[AIR]))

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
        scored = self.scored_issue
        batch = np.cumsum(np.diff(self.network.span_bounds)[lines]) // _SPANS_AT_ONCE
        for some in np.split(lines, np.flatnonzero(np.diff(batch)) + 1):
            own = take(present, some)
            outlooks = [self._outlook(now, own, weather, some, now // HOUR > scored)]
            last = own.last_measured
            if last and not np.allclose(last.recent_a, own.recent_a, rtol=1e-4, equal_nan=True):
                outlooks.append(self._outlook(now, last, weather, some, False))
            yield some, outlooks
        self.scored_issue = now // HOUR

    def note_published(self, now: int, lines: Indices, periods: Periods) -> None:
        """For the scorecard. Call it with each outlook's periods as `issue` yields it."""
        if now // HOUR > self.scored_issue:
            published = np.array([periods.continuous, periods.static])[:, SCORED_LEADS - 1]
            self.scorecard.published.put(now // HOUR, lines, published)

    def _usual(self, lines: Indices, now: int, leads: Hours) -> tuple[Array, Array]:
        """At these leads, and in the last half hour."""
        hours = np.r_[now // HOUR + leads - 1, (now - HOUR // 2) // HOUR]
        usual = self.climate.usual(lines, hours)
        return usual[:, :-1], usual[:, -1:]

    def _from_history(
        self, lines: Indices, now: int, leads: Hours, present: Array
    ) -> tuple[Clues, Temperatures]:
        """Also the air to expect. With no past, the present stands in for the usual."""
        then, lately = (
            np.where(np.isnan(usual), present[:, None], usual)
            for usual in self._usual(lines, now, leads)
        )
        departure = np.nan_to_num(present[:, None] - lately) + np.zeros(then.shape)
        air = then[AIR] + departure[AIR] * np.exp((1 - leads[:, None]) / _AIR_PERSISTS_HOURS)
        return Clues(then[:AIR], departure[:AIR], *np.zeros((3, *then[:AIR].shape))), air

    def _from_forecast(
        self, lines: Indices, now: int, leads: Hours, present: Array, rated: Rated
    ) -> Clues:
        """With no past, the forecast stands in for the usual."""
        forecast = parts_of(self.network, lines, rated.by_forecast, rated.calm)
        then, lately = (usual[:AIR] for usual in self._usual(lines, now, leads))
        then = np.where(np.isnan(then), forecast, then) + 0 * forecast
        lately = np.where(np.isnan(lately), forecast[:, :1], lately)
        # The present tells how wrong the forecast is only beside the forecast of it.
        both = np.array([present[:AIR, None], forecast[:, :1]]) - lately
        measured, foreseen = np.where(np.isnan(both).any(axis=0), 0, both)
        wind = 0.3 * (np.sqrt(rated.wind) - 2)
        return Clues(*np.broadcast_arrays(then, measured, forecast - then, foreseen, wind))

    def _outlook(
        self, now: int, present: Present, weather: SpanWeather, lines: Indices, to_score: bool
    ) -> Outlook:
        network, starts = self.network, starts_from(now)
        leads, measured = np.arange(1, starts.size + 1), np.isfinite(present.recent_a)
        basis = np.where(measured, present.basis, self.climate.basis[lines])
        # Wind that a line cannot measure could never be scored, so it is not credited.
        no_wind = basis == Basis.AMBIENT_ADJUSTED
        recent = np.where(no_wind, np.nan, present.recent_a)
        parts = parts_of(network, lines, recent, present.recent_calm_a)
        values = np.array([*parts, present.air_temperature_c])

        models = self.by_history, self.by_forecast
        caution = self.scorecard.caution(lines)
        margins = stack([model.errors.margins(lines, caution) for model in models])
        history, usual_air = self._from_history(lines, now, leads, values)
        warmth, _ = air_margins(network, margins, network.grid.forecast.confidence, ~measured)
        rated = rate_hours(
            network, lines, starts, weather, usual_air, values[AIR], warmth, self._hours
        )
        clues = history, self._from_forecast(lines, now, leads, values, rated)
        blind: Mask = np.array([~measured, ~measured | np.isnan(rated.by_forecast[0])])
        expected = np.array(
            [m.expect(lines, *both) for m, *both in zip(models, clues, blind, strict=True)]
        )
        if to_score:
            kept = take(clues[Kind.FORECAST], (..., LEADS - 1, slice(None)))
            air = rated.forecast_air[LEADS - 1]
            self.by_forecast.note(now // HOUR, lines, kept, air, blind[Kind.FORECAST])

        ambient_trust = self.climate.trust(lines, now, leads, measured) * np.isfinite(usual_air)
        trust = ambient_trust * np.isfinite(expected[Kind.HISTORY, CREDIT])
        forecast, air_forecast = np.isfinite(rated.by_forecast), np.isfinite(rated.forecast_air)
        by_history, by_forecast = _sources(leads, blind)
        limiting = present.span - network.span_bounds[lines]
        span = np.where(by_history == Source.HISTORY, rated.ambient_span, limiting)
        settled = margins.ratings_scored[Kind.HISTORY] >= _SETTLED_AFTER_HOURS
        unbeaten = by_hour(settled & ~self.contest.is_won(lines), starts.size, blind[Kind.FORECAST])
        return Outlook(
            calm=np.exp(expected[:, CALM]) * unit_of(network, lines),
            credit=expected[:, CREDIT],
            blind=blind[:, None],
            history_leads=(unbeaten > 0.5) & (trust == 1),
            no_wind=no_wind[None],
            span=np.where(forecast, rated.forecast_span, span),
            source=np.where(forecast, by_forecast, by_history * (trust > 0)),
            trust=np.where(forecast, 1, trust),
            ambient=rated.ambient,
            ambient_span=rated.ambient_span,
            ambient_source=np.where(
                air_forecast, Source.FORECAST, by_history * (ambient_trust > 0)
            ),
            ambient_trust=np.where(air_forecast, 1, ambient_trust),
            air=rated.air,
            sun=rated.sun,
            soil_excess=present.soil_excess[None],
            distance=self._distance(lines, present)[None],
            log_shelter=present.log_shelter[None],
            element_air=present.element_air[None],
            element_air_excess=present.element_air_excess[None],
            margins=margins,
        )

    def _distance(self, lines: Indices, present: Present) -> Ratios:
        """History that was measured far away keeps its margin when a nearer station speaks."""
        in_history = self.climate.distances[lines] / np.maximum(self.climate.hours[lines], 1)
        widest: Ratios = np.max([self._least_distance[lines], in_history, present.distance], axis=0)
        return widest


def _sources(leads: Hours, blind: Mask) -> Codes:
    """Kinds by hours by lines: what each would be known from."""
    lasting = np.array([persistence(kind, leads)[CREDIT] for kind in Kind])
    near = (lasting[..., None] >= _MEASURED_SHARE) & ~blind[:, None]
    with_present = np.array([Source.MEASURED_AND_HISTORY, Source.MEASURED_AND_FORECAST])
    without = np.array([Source.HISTORY, Source.FORECAST])
    return np.where(near, with_present[:, None, None], without[:, None, None])
