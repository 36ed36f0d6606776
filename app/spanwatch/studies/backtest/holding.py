"""The test of a rating's safety: load each line to it, and see how hot the line gets."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps, Kelvins, Temperatures, Times
from spanwatch.base.arrays import take
from spanwatch.base.times import MINUTE, SECOND
from spanwatch.engine.elements.stage import ElementGrounds
from spanwatch.engine.tracking.courses import Course
from spanwatch.grid.elements.cables import CableSections
from spanwatch.grid.elements.kind import ElementKind, Loading
from spanwatch.grid.network import Network
from spanwatch.studies.backtest.stepping import StudyStep


class Held(NamedTuple):
    """Cycles by lines. Both are minus infinity for a line with nothing that has a temperature."""

    temperature_c: Temperatures  # the hottest span's, or without spans the hottest cable's
    excess_k: Kelvins  # over its limit, on the element nearest its own


class Dispatcher:
    """At each dispatch, it loads every line to its rating of the cycle before."""

    def __init__(self, network: Network, first_cycle: int) -> None:
        """Dispatch at the first cycle, and then at the grid's interval."""
        self._first_cycle = first_cycle
        self._interval_ms = network.grid.rating.dispatch_minutes * MINUTE
        self._last_dispatch = -1  # its number
        self._last_rating_a: Amps | None = None
        self._last_load_a: Amps | None = None

    def loads(self, times: Times, rating_a: Amps) -> Amps:
        """Return the lines' loads from the cycle before these, and then from each of these.

        The ratings are cycles by lines, so the result has one row more.
        """
        if self._last_rating_a is None or self._last_load_a is None:
            self._last_rating_a = rating_a[0]
            self._last_load_a = rating_a[0]
        dispatch = (times - self._first_cycle) // self._interval_ms
        is_dispatched = np.diff(dispatch, prepend=self._last_dispatch) > 0

        # Row 0 is the load that stood. Row n is the rating of the cycle before the n-th.
        choices_a = np.vstack([self._last_load_a, self._last_rating_a, rating_a])
        row_if_dispatched = np.where(is_dispatched, np.arange(1, times.size + 1), 0)
        load_a: Amps = choices_a[np.maximum.accumulate(np.append(0, row_if_dispatched))]

        self._last_dispatch = dispatch[-1]
        self._last_rating_a = rating_a[-1]
        self._last_load_a = load_a[-1]
        return load_a


class Holding:
    """Every line under one way of rating it, from step to step. Each starts at its steady state."""

    def __init__(self, network: Network, first_cycle: int) -> None:
        """Begin with no temperature known."""
        self._network = network
        self._dispatcher = Dispatcher(network, first_cycle)
        self._surface_c = np.full(len(network.span_ids), np.nan)
        self._stored_heat = {
            kind: kind.no_heat()
            for kind in network.series_elements.kinds
            if np.isfinite(kind.limit_c).any()
        }

    def hold(self, step: StudyStep, rating_a: Amps) -> Held:
        """Return how hot the lines get through a step, dispatched on these ratings."""
        network = self._network
        load_a = self._dispatcher.loads(step.times, rating_a)
        span_c = self._follow_spans(step.courses, load_a)
        hottest_c = network.highest_per_line(span_c)
        excess_k = network.highest_per_line(span_c - network.spans.limit)
        hottest_c[:, ~network.has_spans] = -np.inf
        excess_k[:, ~network.has_spans] = -np.inf

        for kind in self._stored_heat:
            element_c = self._follow_elements(kind, step, load_a[:, kind.line])
            np.fmax.at(excess_k.T, kind.line, (element_c - kind.limit_c).T)
            if isinstance(kind, CableSections):
                alone = ~network.has_spans[kind.line]
                np.maximum.at(hottest_c.T, kind.line[alone], element_c.T[alone])
        return Held(hottest_c, excess_k)

    def _follow_spans(self, courses: list[Course], load_a: Amps) -> Temperatures:
        """Return what each span's limit applies to, as cycles by spans; NaN without a course."""
        line_count = load_a.shape[1]
        by_marks_c = np.full((len(load_a), self._surface_c.size), np.nan)
        for course in courses:
            cycle_before = np.maximum(course.next_mark - 1, 0)
            lines = self._network.spans.line[course.spans]
            piece_a = load_a.take(cycle_before * line_count + lines)
            surface_c = course.surface_after(self._surface_c[course.spans], piece_a, 0.0)
            self._surface_c[course.spans] = surface_c[-1]
            limited_c = course.solver.limited(course.balance, surface_c.ravel(), piece_a.ravel())
            course.record(by_marks_c, np.reshape(limited_c, surface_c.shape))
        return by_marks_c[1:]

    def _follow_elements(self, kind: ElementKind, step: StudyStep, load_a: Amps) -> Temperatures:
        """Return the temperatures of one kind of series element, as cycles by those elements."""
        own = ..., kind.numbers
        loading = Loading(
            elapsed_s=step.elapsed_ms / SECOND,
            mean_square=load_a[:-1] ** 2,
            load_a=load_a[1:],
            continuous_a=step.outcome.elements.continuous_a[own],
            weather=take(step.outcome.get(ElementGrounds).measured, own),
        )
        warmed = kind.follow(self._stored_heat[kind], loading)
        self._stored_heat[kind] = warmed.heat[-1]
        return warmed.temperature_c
