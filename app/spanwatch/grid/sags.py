"""The grid's surveyed spans: how each hangs, and the temperature that uses up its clearance."""

from collections.abc import Sequence
from math import nan
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Indices, Mask, Metres, Temperatures
from spanwatch.base.arrays import Array, take
from spanwatch.base.sections import problems
from spanwatch.grid.schema.conductors import elastic_of_conductor
from spanwatch.grid.schema.grid import Grid
from spanwatch.grid.schema.lines import Line, Span
from spanwatch.grid.schema.surveys import Survey
from spanwatch.physics.sag.catenary import Chord, arc_of, tension_at
from spanwatch.physics.sag.metals import Elastic
from spanwatch.physics.sag.spans import Hanging, Seen, first_impossible, hang, ruling_span
from spanwatch.physics.sag.state import LOWEST_KNEE, with_knee

# A limit is kept above this, however little clearance there is, so that the equations hold.
_COLDEST_LIMIT_C = -60.0
_NO_SURVEY = nan, nan, nan, nan, 0.0


class Sags(NamedTuple):
    """By the spans that have a survey, or share a tension section with one that has."""

    span: Indices
    section: Indices
    hanging: Hanging  # after the creep that is still to come
    as_surveyed: Hanging
    with_earliest_knee: Hanging  # as surveyed, but sagging as little when hot as the surveys allow
    headroom: Metres  # from the middle of the chord to the ground; NaN without a clearance
    required: Metres  # NaN where none is stated
    limit: Temperatures  # at which the first span of its section has no more; else infinite

    @property
    def is_in_a_section(self) -> Mask:
        """Whether each span shares its tension with another."""
        return np.asarray(np.bincount(self.section)[self.section] > 1)

    def sag(self, temperature: Temperatures) -> Metres:
        """From these spans' temperatures along the last axis. A section has their mean."""
        sag: Metres = self.hanging.sag(self.section_mean(temperature))
        return sag

    def section_mean(self, values: Array) -> Array:
        """Return for each span the mean over its section's length. The spans are the last axis."""
        if not self.is_in_a_section.any():
            return values
        length = self.hanging.chord.length
        sums = np.zeros((*values.shape[:-1], self.section.max() + 1))
        np.add.at(sums.T, self.section, (values * length).T)
        return np.asarray(sums[..., self.section] / np.bincount(self.section, length)[self.section])

    def section_highest(self, values: Array) -> Array:
        """Return for each span the highest in its section, passing over NaN."""
        highest = np.full((*values.shape[:-1], self.section.max(initial=0) + 1), np.nan)
        np.fmax.at(highest.T, self.section, values.T)
        return highest[..., self.section]

    def among(self, spans: slice) -> "Sags":
        """Those of whole lines."""
        own = take(self, slice(*np.searchsorted(self.span, [spans.start, spans.stop])))
        return own._replace(section=own.section - own.section[:1].sum())


def sags_of(grid: Grid, owned: Sequence[tuple[Line, Span]]) -> Sags:
    surveyed_sections = {(line.id, s.section) for line, s in owned if s.section and s.survey}
    members = [
        n
        for n, (line, span) in enumerate(owned)
        if span.survey or (span.section and (line.id, span.section) in surveyed_sections)
    ]
    chosen, spans = [owned[n] for n in members], np.array(members, np.intp)
    numbers: dict[object, int] = {}
    section = np.array(
        [
            numbers.setdefault((line.id, span.section) if span.section else n, len(numbers))
            for n, (line, span) in enumerate(chosen)
        ],
        np.intp,
    )
    length = np.array([span.length_m for _, span in chosen], float)
    chord = Chord(length, length * np.tan(np.radians([span.slope_deg for _, span in chosen])))
    alone = np.bincount(section)[section] == 1
    ruling = Chord(np.where(alone, length, ruling_span(length, section)), chord.rise * alone)
    elastic = _elastics(grid, chosen)
    table = np.array([_figures(span.survey) for _, span in chosen], float).reshape(-1, 2, 5)
    (cool, hot), clearance = (Seen(*table[:, n, :3].T.copy()) for n in range(2)), table[..., 3].T
    if fault := first_impossible(chord, ruling, elastic, cool, hot):
        raise _refusal(grid, *chosen[fault[0]], fault[1])

    # A span with no sag of its own takes the tension of its section's slackest.
    tensions = [
        tension_at(chord, elastic.weight, seen.slack(chord, elastic)) for seen in (cool, hot)
    ]
    surveyed = np.isfinite(tensions[0])
    slackness = hang(chord, ruling, elastic, cool, hot, 0.0).tension(50.0)
    order = np.lexsort((np.where(surveyed, slackness, np.inf), section))
    source = np.where(
        surveyed, np.arange(spans.size), order[np.searchsorted(section[order], section)]
    )
    shared = [
        Seen(seen.temperature[source], np.full(spans.size, nan), tension[source])
        for seen, tension in zip((cool, hot), tensions, strict=True)
    ]
    as_seen, hanging = (
        hang(chord, ruling, elastic, shared[0], shared[1], creep)
        for creep in (0.0, 1e-6 * table[source, :, 4].max(axis=1, initial=0))
    )
    own = [arc_of(chord, seen.slack(chord, elastic)).sag for seen in (cool, hot)]
    own[0] = np.where(surveyed, own[0], as_seen.sag(cool.temperature))
    headroom = np.fmin.reduce(clearance + own)

    required = np.array([line.clearance_of(span) for line, span in chosen], float)
    limits = np.full(len(numbers), np.inf)
    np.fmin.at(limits, section, hanging.temperature_at_sag(headroom - required))
    limit = np.maximum(limits[section], _COLDEST_LIMIT_C)
    hottest_survey = np.fmax(shared[0].temperature, shared[1].temperature)
    earliest_knee = np.maximum(hottest_survey, LOWEST_KNEE)
    return Sags(
        span=spans,
        section=section,
        hanging=hanging,
        as_surveyed=as_seen,
        with_earliest_knee=Hanging(chord, with_knee(as_seen.ruling, earliest_knee)),
        headroom=headroom,
        required=required,
        limit=limit,
    )


def _elastics(grid: Grid, chosen: Sequence[tuple[Line, Span]]) -> Elastic:
    names = [span.conductor or line.conductor for line, span in chosen]
    known = {name: elastic_of_conductor(grid.conductor(name)) for name in set(names)}
    table = np.array([known[name] for name in names], float).reshape(-1, len(Elastic._fields))
    return Elastic(*table.T.copy())


def _figures(surveys: tuple[Survey, ...]) -> list[tuple[float | None, ...]]:
    """Of the cool survey and the hot one."""
    rows: list[tuple[float | None, ...]] = [
        (s.temperature_c, s.sag_m, s.tension_n, s.clearance_m, s.creep_microstrain) for s in surveys
    ]
    return [*rows, _NO_SURVEY, _NO_SURVEY][:2]


def _refusal(grid: Grid, line: Line, span: Span, why: str) -> ValueError:
    place = "towers" if line.towers else "spans", line.all_spans.index(span)
    return problems((["lines", grid.lines.index(line), *place, "survey"], f"on {span.id}, {why}"))
