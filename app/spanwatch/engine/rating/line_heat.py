"""The stage that finds how near each line is to its limits of temperature and of clearance."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Indices, Metres, Temperatures
from spanwatch.base.arrays import lowest_of_runs
from spanwatch.engine.rating.stage import SpanEmergencies
from spanwatch.engine.results import ElementStates, LineHeat, SpanStates
from spanwatch.engine.stage import StatelessStage, Step
from spanwatch.grid.elements.cables import CableSections
from spanwatch.grid.network import Network


class Clearances(NamedTuple):
    """Cycles by lines."""

    margin_m: Metres  # the least that a span has over its required clearance; infinite without one
    span: Indices


class LineHeatStage(StatelessStage):
    def is_needed(self) -> bool:
        """Return whether temperatures are wanted."""
        return self.setup.outputs.temperatures

    def run(self, step: Step) -> None:
        """Put the `LineHeat`."""
        network = self.network
        in_series = network.series_elements
        spans = step.get(SpanStates)
        elements = step.get(ElementStates)

        # A stand-in span, or one whose temperature is not known, is never the hottest.
        counts = network.has_spans[network.spans.line] & ~np.isnan(spans.temperature_c)
        span_c = np.where(counts, spans.temperature_c, -np.inf)
        _, hottest_span = network.worst_per_line(-span_c)
        upper_c = network.highest_per_line(np.where(counts, spans.temperature_upper_c, -np.inf))
        is_cable = np.isin(np.arange(in_series.count), in_series.of_kind(CableSections).numbers)
        hottest_cable_c = -in_series.lowest_per_line(
            np.where(is_cable, -elements.temperature_c, np.nan)
        )

        span_margin_k, tightest_span = network.worst_per_line(network.spans.limit - span_c)
        other_margin_k, tightest_other = in_series.worst_per_line(
            in_series.limit_c - elements.temperature_c
        )
        other_is_tighter = other_margin_k < span_margin_k
        tightest = np.where(other_is_tighter, len(network.span_ids) + tightest_other, tightest_span)

        of_spans_s = network.lowest_per_line(step.get(SpanEmergencies).seconds_to_limit)
        of_others_s = in_series.lowest_per_line(elements.seconds_to_limit)
        clearance = clearances(network, spans.temperature_c)
        heat = LineHeat(
            temperature_c=np.where(
                network.has_spans, network.highest_per_line(span_c), hottest_cable_c
            ),
            temperature_upper_c=np.where(network.has_spans, upper_c, hottest_cable_c),
            hottest_span=np.where(network.has_spans, hottest_span, -1),
            tightest=tightest,
            tightest_limit_c=np.append(network.spans.limit, in_series.limit_c)[tightest],
            margin_k=np.minimum(span_margin_k, other_margin_k),
            seconds_to_limit=np.minimum(
                np.where(network.has_spans, of_spans_s, np.inf), of_others_s
            ),
            clearance_margin_m=clearance.margin_m,
            lowest_span=clearance.span,
        )
        step.put(heat)


def clearances(network: Network, temperature_c: Temperatures) -> Clearances:
    """Return how near each line hangs to its required clearance, from cycles by spans."""
    sags = network.sags
    shape = len(temperature_c), len(network.grid.lines)
    found = Clearances(margin_m=np.full(shape, np.inf), span=np.zeros(shape, int))
    if not np.isfinite(sags.limit).any():
        return found
    spare_m = sags.headroom - sags.required - sags.sag(temperature_c[:, sags.span])
    spare_m = np.where(np.isnan(spare_m), np.inf, spare_m)
    surveyed_lines, first_of_each = np.unique(network.spans.line[sags.span], return_index=True)
    least_m, place = lowest_of_runs(spare_m, np.append(first_of_each, sags.span.size))
    found.margin_m[:, surveyed_lines] = least_m
    found.span[:, surveyed_lines] = sags.span[place]
    return found
