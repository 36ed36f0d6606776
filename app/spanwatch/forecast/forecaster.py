"""Learning from each hour, and issuing outlooks. The service and the backtest both use this."""

from collections.abc import Iterable, Iterator

import numpy as np

from spanwatch.base.array_types import Codes, Hours, Indices, Mask, Ratios
from spanwatch.base.arrays import take
from spanwatch.base.times import HOUR
from spanwatch.engine.hours import Hour, Present
from spanwatch.engine.results import Basis
from spanwatch.engine.weather.distance import spread_of
from spanwatch.forecast.climate import Climate
from spanwatch.forecast.features import features_from_forecast, features_from_history
from spanwatch.forecast.leads import IS_SHORT_LEAD, LEADS, at_every_lead
from spanwatch.forecast.margins import EarnedMargins
from spanwatch.forecast.model import ForecastModel
from spanwatch.forecast.outlook import (
    OUTLOOK_HOURS,
    ModelOutlook,
    Outlook,
    WeatherSource,
    air_margin,
    starts_from,
)
from spanwatch.forecast.periods import Periods
from spanwatch.forecast.regression import Features, ModelKind, persistence
from spanwatch.forecast.scores import SCORED_LEADS, Scorecard
from spanwatch.forecast.selection import ModelSelection
from spanwatch.forecast.spans import ExpectedAir, RatedHours, rate_hours
from spanwatch.forecast.training import HourValues, hour_values, sample_of, unit_of
from spanwatch.forecast.weather import SpanWeather
from spanwatch.grid.network import Network

_EVERY_LEAD = np.arange(1, OUTLOOK_HOURS + 1)
# This bounds the memory of an issue.
_SPANS_AT_ONCE = 2500
# An hour with less of the present in it than this is not called measured.
_MEASURED_SHARE = 0.3
# The errors of a history that has not yet seen half a day are not those to come.
_LEAST_HISTORY_HOURS = 12
# Each model has so many errors to learn from before the two are compared.
_SETTLED_AFTER_HOURS = 48


class Forecaster:
    def __init__(self, network: Network, only_to_score: bool = False) -> None:
        """Begin with no history. With `only_to_score`, an outlook holds at scored leads alone."""
        lines = len(network.grid.lines)
        self.network = network
        self.climate = Climate(lines)
        self.by_history = ForecastModel(ModelKind.HISTORY, lines)
        self.by_forecast = ForecastModel(ModelKind.FORECAST, lines)
        self.selection = ModelSelection(lines)
        self.scorecard = Scorecard(lines)
        # These two are hours since 1970.
        self.learnt_until = 0
        self.last_scored_issue = 0
        self.imported = 0  # the time of the last import that it knows of

        self._rated_leads = SCORED_LEADS if only_to_score else _EVERY_LEAD
        with_every_station = spread_of(network.reach.distance, network.reach.stations >= 0)
        self._least_distance_spread = network.highest_per_line(with_every_station)

    def learn(self, hour: Hour) -> None:
        """Score what was said of an hour, and add it to the history. Hours come in order."""
        number = hour.start_ms // HOUR
        hours_passed = number + 1 - self.learnt_until
        sample = sample_of(self.network, hour)
        history_error = self.by_history.learn(number, sample.mean, hours_passed)
        forecast_error = self.by_forecast.learn(number, sample.mean, hours_passed)
        has_settled = self.by_forecast.errors.ratings_scored >= _SETTLED_AFTER_HOURS
        self.selection.add(history_error, np.where(has_settled, forecast_error, np.nan))
        self.scorecard.score(number, sample.allowed_a, self.network.grid.forecast.confidence)
        self.climate.learn(hour.start_ms, sample.mean, hour.mean_distance_spread)
        self.learnt_until = number + 1
        self._note_what_history_says(hour.start_ms + HOUR, sample.last)

    def relearn(self, hours: Iterable[Hour]) -> None:
        """Take history afresh from these hours. What was issued keeps its scores."""
        fresh = Forecaster(self.network)
        for hour in hours:
            fresh.learn(hour)
        self.climate = fresh.climate
        self.by_history = fresh.by_history

    def issue(
        self, now: int, present: Present, weather: SpanWeather, lines: Indices
    ) -> Iterator[tuple[Indices, list[Outlook]]]:
        """Yield some of these lines at a time, with their outlooks.

        Where an input is lost a second outlook follows, as if it were not, and the lower will
        count. An hour's first issue, which is for every line, will be scored.
        """
        is_scored = now // HOUR > self.last_scored_issue
        batch = np.cumsum(np.diff(self.network.span_bounds)[lines]) // _SPANS_AT_ONCE
        for some in np.split(lines, np.flatnonzero(np.diff(batch)) + 1):
            as_it_is = take(present, some)
            outlooks = [self._outlook(now, as_it_is, weather, some, is_scored)]
            last_good = as_it_is.last_good
            if last_good and _differ(last_good, as_it_is):
                outlooks.append(self._outlook(now, last_good, weather, some, is_scored=False))
            yield some, outlooks
        self.last_scored_issue = now // HOUR

    def note_published(self, now: int, lines: Indices, periods: Periods) -> None:
        """Keep ratings for the scorecard. Call it with each outlook's, as `issue` yields them."""
        if now // HOUR > self.last_scored_issue:
            rows = SCORED_LEADS - 1
            self.scorecard.note(
                now // HOUR, lines, periods.continuous_a[rows], periods.static_a[rows]
            )

    def _note_what_history_says(self, now: int, present: HourValues) -> None:
        """Keep what history alone would forecast now, whether or not that is issued.

        So its margins are ready when a provider fails, and can be learnt from an imported past.
        """
        lines = np.flatnonzero(self.climate.history_hours >= _LEAST_HISTORY_HOURS)
        present = take(present, lines)
        features, air_c = features_from_history(self.climate, lines, now, LEADS, present)
        # Without the present's wind, only the air is known as well as usual.
        features.usual[:, np.isnan(present.wind_gain) & IS_SHORT_LEAD] = np.nan
        self.by_history.note(now // HOUR, lines, features, air_c, np.isnan(present.air_c))

    def _outlook(
        self, now: int, present: Present, weather: SpanWeather, lines: Indices, is_scored: bool
    ) -> Outlook:
        """Return these lines' outlook from this present. One that is scored is kept to learn on."""
        network = self.network
        is_measured = np.isfinite(present.recent_a)
        # Wind that a line cannot measure could never be scored, so it is not credited.
        basis = np.where(is_measured, present.basis, self.climate.basis[lines])
        lacks_wind = basis == Basis.AMBIENT_ADJUSTED
        recent_a = np.where(lacks_wind, np.nan, present.recent_a)
        values = hour_values(
            network, lines, recent_a, present.recent_calm_a, present.air_temperature_c
        )

        caution = self.scorecard.caution(lines)
        history_margins = self.by_history.errors.margins(lines, caution)
        forecast_margins = self.by_forecast.errors.margins(lines, caution)
        of_history, usual_air_c = features_from_history(
            self.climate, lines, now, _EVERY_LEAD, values
        )
        confidence = network.grid.forecast.confidence
        air = ExpectedAir(
            measured_c=values.air_c,
            usual_c=usual_air_c,
            usual_margin_k=air_margin(
                network, ModelKind.HISTORY, history_margins, confidence, ~is_measured
            ).kelvins,
            forecast_margin_k=air_margin(
                network, ModelKind.FORECAST, forecast_margins, confidence, ~is_measured
            ).kelvins,
        )
        rated = rate_hours(network, lines, starts_from(now), weather, air, self._rated_leads - 1)

        foreseen = hour_values(
            network, lines, rated.by_forecast_a, rated.calm_a, rated.forecast_air_c
        )
        of_forecast = features_from_forecast(
            self.climate, lines, now, values, foreseen, rated.wind_ms
        )
        lacks_either_now = ~is_measured | np.isnan(rated.by_forecast_a[0])
        by_history = self._expect(self.by_history, lines, of_history, ~is_measured, history_margins)
        by_forecast = self._expect(
            self.by_forecast, lines, of_forecast, lacks_either_now, forecast_margins
        )
        if is_scored:
            at_leads = take(of_forecast, (..., LEADS - 1, slice(None)))
            air_c = rated.forecast_air_c[LEADS - 1]
            self.by_forecast.note(now // HOUR, lines, at_leads, air_c, lacks_either_now)

        trust = self.climate.trust(lines, now, _EVERY_LEAD, is_measured)
        air_trust = np.where(np.isfinite(usual_air_c), trust, 0)
        return self._assembled(
            lines, present, lacks_wind, rated, by_history, by_forecast, air_trust
        )

    def _expect(
        self,
        model: ForecastModel,
        lines: Indices,
        features: Features,
        present_is_unknown: Mask,
        margins: EarnedMargins,
    ) -> ModelOutlook:
        """Return what one model expects of these lines."""
        expected = model.expect(lines, features, present_is_unknown)
        return ModelOutlook(
            calm_a=np.exp(expected.log_calm) * unit_of(self.network, lines),
            wind_gain=expected.wind_gain,
            present_is_unknown=present_is_unknown[None],
            margins=margins,
        )

    def _assembled(
        self,
        lines: Indices,
        present: Present,
        lacks_wind: Mask,
        rated: RatedHours,
        by_history: ModelOutlook,
        by_forecast: ModelOutlook,
        air_trust: Ratios,
    ) -> Outlook:
        """Return the outlook, with each hour's source. `air_trust` is that in history's air."""
        trust = np.where(np.isfinite(by_history.wind_gain), air_trust, 0)
        history_source = _source(ModelKind.HISTORY, _EVERY_LEAD, by_history.present_is_unknown)
        forecast_source = _source(ModelKind.FORECAST, _EVERY_LEAD, by_forecast.present_is_unknown)
        has_forecast = np.isfinite(rated.by_forecast_a)
        has_air_forecast = np.isfinite(rated.forecast_air_c)

        limiting_now = present.span - self.network.span_bounds[lines]
        span_by_history = np.where(
            history_source == WeatherSource.HISTORY, rated.ambient_span, limiting_now
        )
        has_settled = by_history.margins.ratings_scored >= _SETTLED_AFTER_HOURS
        is_unbeaten = has_settled & ~self.selection.forecast_has_won(lines)
        unbeaten_share = at_every_lead(is_unbeaten, OUTLOOK_HOURS, by_forecast.present_is_unknown)

        # History that was measured far away keeps its margin when a nearer station speaks.
        spreads = (
            self._least_distance_spread[lines],
            self.climate.distance_spread(lines),
            present.distance_spread,
        )
        return Outlook(
            by_history=by_history,
            by_forecast=by_forecast,
            history_leads=(unbeaten_share > 0.5) & (trust == 1),
            span=np.where(has_forecast, rated.forecast_span, span_by_history),
            source=np.select(
                [has_forecast, trust > 0], [forecast_source, history_source], WeatherSource.STATIC
            ),
            trust=np.where(has_forecast, 1, trust),
            ambient_a=rated.ambient_a,
            ambient_span=rated.ambient_span,
            ambient_source=np.select(
                [has_air_forecast, air_trust > 0],
                [WeatherSource.FORECAST, history_source],
                WeatherSource.STATIC,
            ),
            ambient_trust=np.where(has_air_forecast, 1, air_trust),
            air_c=rated.air_c,
            sun_wm2=rated.sun_wm2,
            lacks_wind=lacks_wind[None],
            soil_excess_k=present.soil_excess_k[None],
            distance_spread=np.max(spreads, axis=0)[None],
            log_shelter=present.log_shelter[None],
            element_air_c=present.element_air_c[None],
            element_air_excess_k=present.element_air_excess_k[None],
        )


def _differ(one: Present, other: Present) -> bool:
    """Return whether any line's recent rating is another in one present than in the other."""
    return not np.allclose(one.recent_a, other.recent_a, rtol=1e-4, equal_nan=True)


def _source(kind: ModelKind, leads: Hours, present_is_unknown: Mask) -> Codes:
    """Return what each hour would be known from by one model, as leads by lines."""
    present_lasts = persistence(kind, leads).wind_gain >= _MEASURED_SHARE
    is_measured = present_lasts[:, None] & ~present_is_unknown
    if kind == ModelKind.FORECAST:
        return np.where(is_measured, WeatherSource.MEASURED_AND_FORECAST, WeatherSource.FORECAST)
    return np.where(is_measured, WeatherSource.MEASURED_AND_HISTORY, WeatherSource.HISTORY)
