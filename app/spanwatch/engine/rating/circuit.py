"""The stage that rates each line, by the worst of its spans and the elements in series."""

import numpy as np

from spanwatch.base.array_types import Amps, Codes, Indices
from spanwatch.base.arrays import either, full_of, take
from spanwatch.engine.elements.stage import ElementGrounds
from spanwatch.engine.rating.spans import SpanGrounds
from spanwatch.engine.rating.stage import SpanEmergencies
from spanwatch.engine.results import (
    Basis,
    ElementStates,
    Flag,
    LineRatings,
    OvershootCost,
    RatedWeather,
    SpanStates,
)
from spanwatch.engine.sensors.stage import Sensed
from spanwatch.engine.stage import StatelessStage, Step
from spanwatch.engine.trust.stage import InputQuality, Trusted
from spanwatch.grid.elements.kind import UNLIMITED


class CircuitStage(StatelessStage):
    def run(self, step: Step) -> None:
        """Put the `LineRatings`."""
        network = self.network
        in_series = network.series_elements
        spans = step.get(SpanStates)
        elements = step.get(ElementStates)
        conductor_a, worst_span = network.worst_per_line(spans.continuous_a)
        others_a, worst_other = in_series.worst_per_line(elements.continuous_a)
        is_set_by_other = others_a < conductor_a
        continuous_a = np.minimum(conductor_a, others_a)

        # What would limit the line if its limiting element did not.
        next_span_a = network.lowest_per_line(_without(spans.continuous_a, worst_span))
        next_other_a = in_series.lowest_per_line(_without(elements.continuous_a, worst_other))
        if_other_went_a = np.minimum(conductor_a, next_other_a)
        next_a = np.where(is_set_by_other, if_other_went_a, np.minimum(others_a, next_span_a))

        def of_lines(of_spans_a: Amps, of_elements_a: Amps) -> Amps:
            """Return each line's lowest emergency ratings, with the durations as the last axis."""
            lowest_a = np.minimum(
                network.lowest_per_line(of_spans_a), in_series.lowest_per_line(of_elements_a)
            )
            return np.moveaxis(lowest_a, 0, -1)

        # A circuit without spans takes these from its worst element.
        cycle = np.arange(step.times.size)[:, None]
        instantaneous_a = np.where(
            network.has_spans, network.lowest_per_line(spans.instantaneous_a), others_a
        )
        has_ambient = elements.ambient_is_measured[cycle, worst_other]
        basis_of_other = np.where(has_ambient, Basis.AMBIENT_ADJUSTED, Basis.STATIC)

        emergencies = step.get(SpanEmergencies)
        span_weather = take(weather_of(spans), (cycle, worst_span))
        other_weather = take(self._weather_of_elements(elements), (cycle, worst_other))
        lines = LineRatings(
            current_a=step.get(Trusted).loads.highest_a,
            continuous_a=continuous_a,
            instantaneous_a=instantaneous_a,
            emergency_a=of_lines(emergencies.rating_a, elements.emergency_a),
            firm_a=of_lines(emergencies.firm_a, step.get(ElementGrounds).firm_a),
            static_a=network.static.monthly_a[network.static.month(step.times)],
            basis=np.where(
                network.has_spans, network.highest_per_line(spans.basis), basis_of_other
            ),
            limiting=np.where(is_set_by_other, len(network.span_ids) + worst_other, worst_span),
            limiting_span=worst_span,
            limiting_weather=either(is_set_by_other, other_weather, span_weather),
            override_id=np.zeros(continuous_a.shape, int),
            freed_a=np.where(next_a < UNLIMITED, next_a - continuous_a, np.nan),
            series_elements_a=others_a,
            overshoot=full_of(OvershootCost, continuous_a.shape, np.nan),
            flags=self._flags(step, worst_span)
            | Flag.OVER_LIMIT_UNLOADED.where(instantaneous_a == 0),
        )
        step.put(lines)

    def _weather_of_elements(self, elements: ElementStates) -> RatedWeather:
        """Return what each series element was rated in."""
        follows_weather = self.network.series_elements.follows_weather
        return RatedWeather(
            air_temperature_c=np.where(follows_weather, elements.ambient_temperature_c, np.nan),
            wind_speed_ms=elements.wind_speed_ms,
            attack_angle_deg=np.asarray(np.nan),
            incident_irradiance_wm2=elements.incident_irradiance_wm2,
        )

    def _flags(self, step: Step, worst_span: Indices) -> Codes:
        """Return the flags of each line's inputs, with those that its ratings give."""
        network = self.network
        in_series = network.series_elements
        grounds = step.get(SpanGrounds)
        flags = Flag.RATING_HELD.where(np.take_along_axis(grounds.is_held, worst_span, axis=1))
        flags |= Flag.CALCULATION_FAILED.where(network.highest_per_line(grounds.has_failed))
        if not self.setup.outputs.quality:
            return flags

        is_unheard = in_series.reads_station & ~step.get(ElementStates).ambient_is_measured
        any_is_unheard = np.logical_or.reduceat(is_unheard, in_series.bounds[:-1], axis=1)
        flags |= Flag.ELEMENT_AMBIENT_ASSUMED.where(any_is_unheard)
        corrections = step.get(Sensed).corrections
        if not corrections.are_none:
            flags |= Flag.SENSOR_SHOWS_MORE_HEAT.where(
                network.highest_per_line(corrections.air_k) > 0
            )
        return np.asarray(flags | step.get(InputQuality).flags)


def weather_of(spans: SpanStates) -> RatedWeather:
    """Return what these spans were rated in."""
    return RatedWeather(
        air_temperature_c=spans.air_temperature_c,
        wind_speed_ms=spans.wind_speed_ms,
        attack_angle_deg=spans.attack_angle_deg,
        incident_irradiance_wm2=spans.incident_irradiance_wm2,
    )


def _without(ratings_a: Amps, worst: Indices) -> Amps:
    """Return a table of cycles by elements, in which each line's worst sets no limit."""
    others_a = ratings_a.copy()
    np.put_along_axis(others_a, worst, UNLIMITED, axis=1)
    return others_a
