"""The stage that sums up each line's hours and its present, on which forecasts are made."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import (
    Amps,
    Codes,
    Indices,
    Kelvins,
    Milliseconds,
    Ratios,
    Temperatures,
)
from spanwatch.base.arrays import TINY, Array, full_of, put, take
from spanwatch.base.compiled import compiled
from spanwatch.base.times import HOUR, MINUTE
from spanwatch.engine.rating.spans import LastGoodWeather, SpanGrounds
from spanwatch.engine.results import Basis, ElementStates, LineHeat, LineRatings, SpanStates
from spanwatch.engine.saving import NamedArrays, SavedState, by_name
from spanwatch.engine.sensors.stage import Sensed
from spanwatch.engine.stage import Clock, Stage, Step
from spanwatch.engine.weather.distance import after_distance

# The present is a running mean with this memory.
_RECENT_MS = 20 * MINUTE
# A cycle after a pause does not speak for all of it.
_LONGEST_CYCLE_MS = HOUR


class Present(NamedTuple):
    """By lines, or cycles by lines. The first three are NaN where no weather is measured."""

    recent_a: Amps  # the mean steady rating of the last minutes, in the stations' wind
    air_temperature_c: Temperatures  # the warmest along the line
    recent_calm_a: Amps  # the mean steady rating in still air
    basis: Codes  # of its weather, whatever an operator has ordered
    span: Indices  # the limiting one
    soil_excess_k: Kelvins  # the most by which a cable's soil is warmer than its month's
    distance_spread: Ratios  # the widest of its spans'
    log_shelter: Ratios  # of the factor by which sensors have found a span's wind less, at most
    element_air_c: Temperatures  # the warmest at an element with a thermometer, or NaN
    element_air_excess_k: Kelvins  # of that over the spans' air, or 0
    last_good: "Present | None" = None  # as it would be if no input had been lost


class Hour(NamedTuple):
    """By lines, under the store's column names. Weather's means are of the measured time alone."""

    start_ms: int
    measured_share: Ratios
    dynamic_share: Ratios
    mean_conductor_a: Amps  # of the worst span's steady rating, in the stations' wind
    mean_allowed_a: Amps  # of the real one less the margin for distance, or another element's
    mean_air_temperature_c: Temperatures
    mean_continuous_a: Amps
    mean_static_a: Amps
    lowest_continuous_a: Amps
    peak_temperature_c: Temperatures
    peak_current_a: Amps
    last_recent_a: Amps
    last_air_temperature_c: Temperatures
    last_recent_calm_a: Amps
    mean_distance_spread: Ratios
    mean_calm_a: Amps


class EndedHour(NamedTuple):
    hour: Hour
    present: Present  # at its end


class HourNews(NamedTuple):
    ended: list[EndedHour]
    present: Present  # at the step's last cycle


class _Sums(NamedTuple):
    """Each figure times the milliseconds for which it stood. The names are stored."""

    all_time: Milliseconds
    measured_time: Milliseconds
    dynamic_time: Milliseconds
    continuous_a: Array
    static_a: Array
    # These count only while the weather is measured.
    conductor_a: Array
    allowed_a: Array
    calm_a: Array
    air_c: Array
    distance_spread: Array


class _Extremes(NamedTuple):
    lowest_continuous_a: Amps
    peak_temperature_c: Temperatures
    peak_current_a: Amps


class _RecentMeans(NamedTuple):
    steady_a: Amps
    calm_a: Amps


class HourSoFar(NamedTuple):
    """By lines."""

    sums: _Sums
    extremes: _Extremes
    recent: _RecentMeans
    last_good: _RecentMeans


class HourStage(Stage[HourSoFar]):
    def is_needed(self) -> bool:
        """Return whether the hours are wanted."""
        return self.setup.outputs.hours

    def start(self, clock: Clock) -> HourSoFar:
        """Return the state of an hour that has had no cycle."""
        lines = len(self.network.grid.lines)
        return HourSoFar(
            sums=full_of(_Sums, lines, 0.0),
            extremes=_no_extremes(lines),
            recent=full_of(_RecentMeans, lines, np.nan),
            last_good=full_of(_RecentMeans, lines, np.nan),
        )

    def step(self, state: HourSoFar, step: Step) -> HourSoFar:
        """Return the hour so far after the step, and put the `HourNews`.

        A cycle speaks for the time since the one before.
        """
        grounds = step.get(SpanGrounds)
        spans = step.get(SpanStates)
        as_rated = LastGoodWeather(
            steady_a=grounds.in_stations_wind_a,
            calm_a=grounds.cooling.calm_a,
            air_c=spans.air_temperature_c,
            basis=spans.basis,
        )
        weather = self._worst_per_line(as_rated)
        present = self._present(step, weather, state.recent)
        last_good = self._present(step, self._worst_per_line(grounds.last_good), state.last_good)
        last_good = last_good._replace(element_air_excess_k=present.element_air_excess_k)
        present = present._replace(last_good=last_good)
        figures = self._figures(step, weather, present.distance_spread)

        start = step.interval_edges[:-1]
        hour_end = (start // HOUR + 1) * HOUR
        counted_from = np.maximum(start, step.times - _LONGEST_CYCLE_MS)
        within_hour_ms = np.maximum(np.minimum(step.times, hour_end) - counted_from, 0)
        ends_its_hour = step.times >= hour_end

        sums = state.sums
        extremes = state.extremes
        ended = []
        for cycles in np.split(np.arange(step.times.size), np.flatnonzero(ends_its_hour[:-1]) + 1):
            added = (within_hour_ms[cycles, None] * np.array(take(figures, cycles))).sum(axis=1)
            sums = _Sums(*(np.array(sums) + added))
            extremes = self._with_cycles(extremes, step, cycles)
            last = int(cycles[-1])
            if ends_its_hour[last]:
                if sums.all_time.max() > MINUTE:
                    at_end = take(present, last)
                    hour = _hour_of(int(hour_end[last]) - HOUR, sums, extremes, at_end)
                    ended.append(EndedHour(hour, at_end))
                sums = _Sums(*(np.array(take(figures, last)) * (step.times[last] % HOUR)))
                extremes = _no_extremes(len(self.network.grid.lines))

        step.put(HourNews(ended, take(present, -1)))
        return HourSoFar(
            sums=sums,
            extremes=extremes,
            recent=_RecentMeans(present.recent_a[-1], present.recent_calm_a[-1]),
            last_good=_RecentMeans(last_good.recent_a[-1], last_good.recent_calm_a[-1]),
        )

    def save(self, state: HourSoFar, clock: Clock) -> NamedArrays:
        """Return the hour so far."""
        return {
            **by_name("hour_sums", state.sums),
            **by_name("hour_extremes", state.extremes),
            **by_name("hour_recent", state.recent),
            **by_name("hour_last_good", state.last_good),
        }

    def restore(self, state: HourSoFar, saved: SavedState) -> HourSoFar:
        """Return the state with a snapshot's hour, for the lines that are rated as they were."""
        if "hour_sums_all_time" not in saved:
            return state
        stored = HourSoFar(
            sums=saved.record("hour_sums", _Sums),
            extremes=saved.record("hour_extremes", _Extremes),
            recent=saved.record("hour_recent", _RecentMeans),
            last_good=saved.record("hour_last_good", _RecentMeans),
        )
        now, then = take(saved.lines, saved.line_is_unchanged[saved.lines.now])
        put(state, now, take(stored, then))
        return state

    def _worst_per_line(self, by_spans: LastGoodWeather) -> LastGoodWeather:
        """Return the worst weather along each line. A line without spans has none measured."""
        network = self.network
        return LastGoodWeather(
            steady_a=network.lowest_per_line(by_spans.steady_a),
            calm_a=network.lowest_per_line(by_spans.calm_a),
            air_c=network.highest_per_line(by_spans.air_c),
            basis=np.where(
                network.has_spans, network.highest_per_line(by_spans.basis), Basis.STATIC
            ),
        )

    def _present(self, step: Step, weather: LastGoodWeather, before: _RecentMeans) -> Present:
        """Return each line's present at each cycle, in this weather, which is cycles by lines."""
        network = self.network
        in_series = network.series_elements
        is_measured = weather.basis != Basis.STATIC
        kept_share = np.exp(-step.elapsed_ms / _RECENT_MS)

        ambient_c = step.get(ElementStates).ambient_temperature_c
        usual_soil_c = in_series.soil_c[network.static.month(step.times)]
        has_thermometer = in_series.reads_station & ~in_series.is_buried
        own_air_c = np.where(has_thermometer, ambient_c, np.nan)
        element_air_c = np.fmax.reduceat(own_air_c, in_series.bounds[:-1], axis=1)

        corrections = step.get(Sensed).corrections
        log_shelter = np.zeros(is_measured.shape)
        if not corrections.are_none:
            log_shelter = -np.log(np.minimum(network.lowest_per_line(corrections.wind_factor), 1))
        return Present(
            recent_a=_running_mean(
                before.steady_a, np.where(is_measured, weather.steady_a, np.nan), kept_share
            ),
            air_temperature_c=np.where(is_measured, weather.air_c, np.nan),
            recent_calm_a=_running_mean(
                before.calm_a, np.where(is_measured, weather.calm_a, np.nan), kept_share
            ),
            basis=weather.basis,
            span=step.get(LineRatings).limiting_span,
            soil_excess_k=np.maximum(-in_series.lowest_per_line(usual_soil_c - ambient_c), 0),
            distance_spread=network.highest_per_line(step.get(SpanGrounds).distance_spread),
            log_shelter=log_shelter,
            element_air_c=element_air_c,
            element_air_excess_k=np.fmax(element_air_c - weather.air_c, 0),
        )

    def _figures(self, step: Step, weather: LastGoodWeather, distance_spread: Ratios) -> _Sums:
        """Return what each millisecond of each cycle adds to the sums, as cycles by lines."""
        lines = step.get(LineRatings)
        grounds = step.get(SpanGrounds)
        steady_a = step.get(SpanStates).instantaneous_a
        rules = self.network.grid.rating
        allowed_a = after_distance(rules, steady_a, grounds.cooling.calm_a, grounds.distance_spread)
        allowed_a = np.minimum(self.network.lowest_per_line(allowed_a), lines.series_elements_a)
        is_measured = weather.basis != Basis.STATIC
        return _Sums(
            all_time=np.ones(is_measured.shape),
            measured_time=is_measured,
            dynamic_time=weather.basis == Basis.DYNAMIC,
            continuous_a=lines.continuous_a,
            static_a=lines.static_a,
            conductor_a=np.where(is_measured, weather.steady_a, 0),
            allowed_a=np.where(is_measured, allowed_a, 0),
            calm_a=np.where(is_measured, weather.calm_a, 0),
            air_c=np.where(is_measured, weather.air_c, 0),
            distance_spread=np.where(is_measured, distance_spread, 0),
        )

    def _with_cycles(self, extremes: _Extremes, step: Step, cycles: Indices) -> _Extremes:
        """Return the hour's extremes, with those of some of the step's cycles."""
        lines = step.get(LineRatings)
        peak_c = extremes.peak_temperature_c
        if self.setup.outputs.temperatures:
            peak_c = np.fmax(peak_c, np.fmax.reduce(step.get(LineHeat).temperature_c[cycles]))
        return _Extremes(
            lowest_continuous_a=np.fmin(
                extremes.lowest_continuous_a, np.fmin.reduce(lines.continuous_a[cycles])
            ),
            peak_temperature_c=peak_c,
            peak_current_a=np.fmax(
                extremes.peak_current_a, np.fmax.reduce(lines.current_a[cycles])
            ),
        )


def _no_extremes(lines: int) -> _Extremes:
    """Return extremes that any value passes."""
    return _Extremes(
        lowest_continuous_a=np.full(lines, np.inf),
        peak_temperature_c=np.full(lines, -np.inf),
        peak_current_a=np.full(lines, -np.inf),
    )


@compiled
def _running_mean(before: Amps, values: Amps, kept_share: Ratios) -> Amps:
    """Return the running mean of cycles by lines. It is NaN where they are, and starts anew."""
    means = np.empty_like(values)
    for cycle, line in np.ndindex(values.shape):
        value = values[cycle, line]
        last = means[cycle - 1, line] if cycle else before[line]
        means[cycle, line] = value if np.isnan(last) else value + (last - value) * kept_share[cycle]
    return means


def _hour_of(start: int, sums: _Sums, extremes: _Extremes, present: Present) -> Hour:
    """Return the summary of an hour that has ended."""
    measured_ms = np.where(sums.measured_time > 0, sums.measured_time, np.nan)
    return Hour(
        start_ms=start,
        measured_share=sums.measured_time / HOUR,
        dynamic_share=sums.dynamic_time / HOUR,
        mean_conductor_a=sums.conductor_a / measured_ms,
        mean_allowed_a=sums.allowed_a / measured_ms,
        mean_air_temperature_c=sums.air_c / measured_ms,
        mean_continuous_a=sums.continuous_a / (sums.all_time + TINY),
        mean_static_a=sums.static_a / (sums.all_time + TINY),
        lowest_continuous_a=extremes.lowest_continuous_a,
        peak_temperature_c=extremes.peak_temperature_c,
        peak_current_a=extremes.peak_current_a,
        last_recent_a=present.recent_a,
        last_air_temperature_c=present.air_temperature_c,
        last_recent_calm_a=present.recent_calm_a,
        mean_distance_spread=sums.distance_spread / measured_ms,
        mean_calm_a=sums.calm_a / measured_ms,
    )
