"""The static ratings: what each span and each circuit may carry with no weather at all."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps, Indices, Irradiances, Temperatures, Times, WindSpeeds
from spanwatch.base.arrays import lowest_of_runs, take
from spanwatch.base.times import zone_named
from spanwatch.grid.elements.in_series import SeriesElements
from spanwatch.grid.elements.kind import UNLIMITED, ElementWeather
from spanwatch.grid.schema.grid import Grid
from spanwatch.grid.schema.lines import Line
from spanwatch.grid.schema.seasons import month_of
from spanwatch.grid.solvers import ACROSS, Solvers
from spanwatch.grid.span_arrays import SpanArrays
from spanwatch.physics.busbars.ieee605 import TABLE_SUN_ALTITUDE


class StaticConditions(NamedTuple):
    """Seasons by lines. A line with fewer seasons than the most repeats its last."""

    air_c: Temperatures
    wind_ms: WindSpeeds
    sun_wm2: Irradiances
    declared_a: Amps  # NaN where the conditions set the rating


class StaticRatings:
    def __init__(
        self, grid: Grid, arrays: SpanArrays, solvers: Solvers, elements: SeriesElements
    ) -> None:
        """Rate every span in each season, and every circuit in each month."""
        self._timezone = zone_named(grid.timezone)
        self._elements = elements
        self.conditions = _conditions_of(grid.lines)
        self.span_a = _span_ratings(arrays, solvers, self.conditions)  # seasons by spans

        # Seasons by lines: the worst span's rating, and that span.
        lines = np.arange(len(grid.lines))
        span_bounds = np.searchsorted(arrays.spans.line, np.arange(lines.size + 1))
        self.conductor_a, self.worst_span = lowest_of_runs(self.span_a, span_bounds)
        self._season_by_month = _seasons_by_month(grid, self.conductor_a, self.conditions)

        # Months by lines: the whole circuit's rating, and the element that sets it.
        every_element = np.arange(elements.count)
        weather = self.element_weather(every_element, np.arange(12)[:, None])
        rated = elements.ratings(every_element, weather, np.asarray(UNLIMITED))
        others_a, worst_other = lowest_of_runs(rated.continuous_a, elements.bounds)
        spans_a = self.conductor_a[self._season_by_month, lines]
        worst_span = self.worst_span[self._season_by_month, lines]
        self.monthly_a = np.minimum(others_a, spans_a)
        first_other = arrays.spans.line.size
        self.monthly_element = np.where(others_a < spans_a, first_other + worst_other, worst_span)

    def month(self, times: Times) -> Indices:
        """Return the local month of each time, with 0 for January."""
        return month_of(times, self._timezone)

    def season(self, lines: Indices, times: Times) -> Indices:
        """Return each line's season at its time, as a row of the tables that are by seasons."""
        return np.asarray(self._season_by_month[self.month(times), lines])

    def element_weather(self, elements: Indices, month: Indices) -> ElementWeather:
        """Return the weather that these series elements are rated in when none is measured."""
        lines = self._elements.line[elements]
        conditions = take(self.conditions, (self._season_by_month[month, lines], lines))
        soil_c = self._elements.soil_c[month, elements]
        return ElementWeather(
            ambient_c=np.where(np.isnan(soil_c), conditions.air_c, soil_c),
            wind_ms=np.asarray(np.nan),
            sun_wm2=conditions.sun_wm2,
            sun_altitude_sine=np.asarray(np.sin(np.radians(TABLE_SUN_ALTITUDE))),
        )


def _conditions_of(lines: list[Line]) -> StaticConditions:
    """Return the conditions that the grid file gives for each season of each line."""
    most_seasons = max(len(line.seasons) for line in lines)
    rows = [
        [line.seasons[min(season, len(line.seasons) - 1)] for line in lines]
        for season in range(most_seasons)
    ]
    declared_a = np.array([[season.rating_a for season in row] for row in rows], float)
    is_stand_in = np.array([not line.all_spans for line in lines])
    return StaticConditions(
        air_c=np.array([[season.air_temperature_c for season in row] for row in rows], float),
        wind_ms=np.array([[season.wind_speed_ms for season in row] for row in rows], float),
        sun_wm2=np.array([[each.incident_irradiance_wm2 for each in row] for row in rows], float),
        declared_a=np.where(is_stand_in, UNLIMITED, declared_a),
    )


def _span_ratings(arrays: SpanArrays, solvers: Solvers, conditions: StaticConditions) -> Amps:
    """Return each span's static rating, as seasons by spans."""
    line_of_span = arrays.spans.line
    computed_a = np.empty((len(conditions.air_c), line_of_span.size))
    for group, members in solvers.split(np.arange(line_of_span.size)):
        for season, row in enumerate(computed_a):
            given = take(conditions, (season, group.facts.line))
            exposure = group.exposure(given.air_c, given.wind_ms, ACROSS, given.sun_wm2)
            row[members] = group.solver.rating(group.balance(exposure), group.facts.limit)

    declared_a = conditions.declared_a[:, line_of_span]
    # A declared rating may date from before the survey.
    within_clearance_a = np.minimum(declared_a, computed_a)
    declared_a = np.where(arrays.is_limited_by_clearance, within_clearance_a, declared_a)
    return np.where(np.isnan(declared_a), computed_a, declared_a)


def _seasons_by_month(grid: Grid, conductor_a: Amps, conditions: StaticConditions) -> Indices:
    """Return each month's season, as months by lines.

    A month that is in no season takes the one with the lowest rating. Where the spans do not
    decide that, it is the warmest, in which the other elements carry least.
    """
    given = np.array([grid.seasons_by_month(line) for line in grid.lines], dtype=float).T
    lowest = np.lexsort((-conditions.air_c, conductor_a), axis=0)[0]
    return np.where(np.isnan(given), lowest, given).astype(np.intp)
