"""The stage that rates every span at every cycle, with its margin."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps, Codes, Kelvins, Seconds, Temperatures
from spanwatch.base.arrays import either, put, take
from spanwatch.engine.rating import last_good
from spanwatch.engine.rating.spans import (
    SpanGrounds,
    SpanRatings,
    SpansToRate,
    rate_spans,
    weather_behind,
)
from spanwatch.engine.rating.upper import upper_excess
from spanwatch.engine.rating.wind_history import WindHistory, no_wind_history
from spanwatch.engine.results import SpanStates, station_bits_of
from spanwatch.engine.saving import NamedArrays, SavedState, by_name
from spanwatch.engine.sensors.stage import Sensed
from spanwatch.engine.stage import Clock, Stage, Step
from spanwatch.engine.tracking.stage import Tracked
from spanwatch.engine.trust.stage import Trusted


class SpanRatingState(NamedTuple):
    """By spans."""

    cautious: WindHistory
    last_good: WindHistory
    surface_before_hold_c: Temperatures  # at the last cycle that held no value
    upper_excess_k: Kelvins  # NaN before the first cycle


class SpanEmergencies(NamedTuple):
    """Cycles by spans. The ratings have a first axis for the durations."""

    rating_a: Amps
    firm_a: Amps  # safe to hold for the whole duration
    seconds_to_limit: Seconds


class SpanRatingStage(Stage[SpanRatingState]):
    def start(self, clock: Clock) -> SpanRatingState:
        """Return the state of spans with no history, which so have the widest margin."""
        spans = len(self.network.span_ids)
        return SpanRatingState(
            cautious=no_wind_history(spans),
            last_good=no_wind_history(spans),
            surface_before_hold_c=np.full(spans, np.nan),
            upper_excess_k=np.full(spans, np.nan),
        )

    def step(self, state: SpanRatingState, step: Step) -> SpanRatingState:
        """Return the next state, and put `SpanStates`, `SpanEmergencies` and `SpanGrounds`."""
        tracked = step.get(Tracked)
        corrections = step.get(Sensed).corrections
        known = SpansToRate(
            times=step.times,
            elapsed_ms=step.elapsed_ms,
            inputs=step.get(Trusted).inputs,
            surface_c=tracked.surface_c + corrections.surface_k,
            is_tracked=tracked.is_tracked,
            corrections=corrections,
        )
        every_span = np.arange(len(self.network.span_ids))
        cautious_history, rated = rate_spans(self.setup, known, every_span, state.cautious)
        excess_k = np.full(known.surface_c.shape, np.nan)
        if self.setup.outputs.temperatures:
            excess_k = upper_excess(
                self.setup, state.upper_excess_k, state.cautious.latest, known, rated
            )

        holds = known.inputs.holds_any[:, self.network.zones.of_span]
        before_hold_c = last_good.surface_before_hold(
            state.surface_before_hold_c, known.surface_c, holds
        )
        last_good_history = cautious_history
        last_good_weather = weather_behind(rated)
        spans = last_good.spans_to_rate_again(state.cautious, state.last_good, holds)
        if spans.size:
            history = take(state.last_good, spans)
            history, again = rate_spans(self.setup, known, spans, history, before_hold_c)
            rated, last_good_weather = last_good.with_lower_of_both(rated, spans, again, holds)
            last_good_history = last_good.second_history(cautious_history, spans, history)

        step.put(
            self._states(known, rated, excess_k),
            SpanEmergencies(rated.emergency_a, rated.firm_a, rated.steady.seconds_to_limit),
            SpanGrounds(
                cooling=rated.cooling,
                distance_spread=rated.distance_spread,
                unseen_sun_wm2=rated.steady.unseen_sun_wm2,
                in_stations_wind_a=rated.steady.in_stations_wind_a,
                last_good=last_good_weather,
                is_held=rated.steady.is_held,
                has_failed=rated.has_failed,
            ),
        )
        return SpanRatingState(cautious_history, last_good_history, before_hold_c[-1], excess_k[-1])

    def save(self, state: SpanRatingState, clock: Clock) -> NamedArrays:
        """Return the state's arrays, with a last good history only where that differs."""
        differs = np.array(state.cautious) != np.array(state.last_good)
        spans = np.flatnonzero(differs.any(axis=0))
        return {
            **by_name("wind_history", state.cautious),
            "last_good_spans": spans,
            **by_name("last_good_history", take(state.last_good, spans)),
            "heat_before_hold": state.surface_before_hold_c,
            "upper_excess": state.upper_excess_k,
        }

    def restore(self, state: SpanRatingState, saved: SavedState) -> SpanRatingState:
        """Return the state with a snapshot's. A span that has changed starts with no history."""
        now, then = saved.spans
        state.surface_before_hold_c[now] = saved["heat_before_hold"][then]
        state.upper_excess_k[now] = saved["upper_excess"][then]

        none = no_wind_history(now.size)
        stored = saved.record("wind_history", WindHistory)
        put(state.cautious, now, either(saved.span_is_unchanged, take(stored, then), none))
        stored = WindHistory(*(field.copy() for field in stored))
        put(stored, saved["last_good_spans"], saved.record("last_good_history", WindHistory))
        put(state.last_good, now, either(saved.span_is_unchanged, take(stored, then), none))
        return state

    def _states(self, known: SpansToRate, rated: SpanRatings, excess_k: Kelvins) -> SpanStates:
        """Return what is served of each span, before the overshoot limit."""
        steady = rated.steady
        shape = known.surface_c.shape
        return SpanStates(
            temperature_c=steady.temperature_c,
            surface_temperature_c=known.surface_c,
            continuous_a=rated.continuous_a,
            instantaneous_a=steady.rating_a,
            static_a=steady.static_a,
            **steady.weather._asdict(),
            basis=steady.basis,
            air_station=steady.air_station,
            wind_station=steady.wind_station,
            temperature_upper_c=steady.temperature_c + excess_k,
            distance_cost_a=rated.distance_cost_a,
            station_bits=self._station_bits(known)
            if self.setup.outputs.quality
            else np.zeros(shape),
            overshoot_limit_a=np.full(shape, np.inf),
            overshoot_start_c=np.full(shape, np.nan),
        )

    def _station_bits(self, known: SpansToRate) -> Codes:
        """Return which of each span's stations have a wind that is fresh, and which one held."""
        heard = known.inputs.heard
        is_fresh = np.isfinite(heard.fresh.wind_ms)
        is_held = np.isfinite(heard.last_good.wind_ms) & ~is_fresh
        return station_bits_of(is_fresh, is_held)[:, self.network.zones.of_span]
