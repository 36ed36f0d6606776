"""Each line's kinds of span in the line's worst air and sun: a quick stand-in for all its spans.

An *archetype* is a line's highest span of each conductor, pair of limits and kind of site.
"""

from weakref import WeakKeyDictionary

import numpy as np

from spanwatch.base.array_types import Amps, Indices, Irradiances, Ratios, Temperatures, WindSpeeds
from spanwatch.base.arrays import TINY, lowest_of_runs, ranges
from spanwatch.grid.network import Network
from spanwatch.grid.solvers import ACROSS, SpanGroup
from spanwatch.physics.overhead.balance import HeatBalance

# Any wind would do in which forced convection governs, as it is then scaled.
BREEZE_MS = np.asarray(2.0)
# The winds between which that of a given rating is sought, and the halvings that find it.
_LIGHTEST_MS = 0.05
_STRONGEST_MS = 30.0
_HALVINGS = 8

_kept: WeakKeyDictionary[Network, Indices] = WeakKeyDictionary()


def archetype_spans(network: Network) -> Indices:
    """Return the spans that are archetypes, in order. They are found once for each grid."""
    if network not in _kept:
        spans = network.spans
        wind_is_known = network.overshoot.is_open | network.overshoot.has_own_station
        traits = np.array(
            [spans.line, spans.kind, spans.limit, spans.emergency_limit, wind_is_known]
        )
        highest_first = np.argsort(-spans.elevation, kind="stable")
        _, first_of_each = np.unique(traits[:, highest_first], axis=1, return_index=True)
        _kept[network] = np.sort(highest_first[first_of_each])
    return _kept[network]


class Archetypes:
    """Some lines' archetypes through some hours. A case is one of them in an hour."""

    def __init__(
        self, network: Network, lines: Indices, air_c: Temperatures, sun_wm2: Irradiances
    ) -> None:
        """Give each archetype its line's air and sun, which are hours by lines."""
        every_archetype = archetype_spans(network)
        first = np.searchsorted(every_archetype, network.span_bounds[lines])
        stop = np.searchsorted(every_archetype, network.span_bounds[lines + 1])
        self._network = network
        self._line_position, places = ranges(first, stop)
        self._archetypes = every_archetype[places]
        self._bounds = np.searchsorted(self._line_position, np.arange(lines.size + 1))
        # These three are by cases, hour after hour.
        self.spans = np.tile(self._archetypes, len(air_c))
        self.air_c = air_c[:, self._line_position].ravel()
        self.sun_wm2 = sun_wm2[:, self._line_position].ravel()

    def rating(self, wind_ms: WindSpeeds) -> Amps:
        """Return each line's steady rating in a wind across it. Both are hours by lines."""
        lowest_a, _ = self.lowest(self._ratings_of_cases(wind_ms))
        return lowest_a

    def sheltered(self, ratings_a: Amps, wind_factor: Ratios) -> Amps:
        """Return lines' ratings with only this share of the crosswind that each stands for."""
        too_light_ms = np.full(ratings_a.shape, _LIGHTEST_MS)
        enough_ms = np.full(ratings_a.shape, _STRONGEST_MS)
        for _ in range(_HALVINGS):
            middle_ms = np.sqrt(too_light_ms * enough_ms)
            is_enough = self.rating(middle_ms) >= ratings_a
            too_light_ms = np.where(is_enough, too_light_ms, middle_ms)
            enough_ms = np.where(is_enough, middle_ms, enough_ms)
        kept_share = self.rating(enough_ms * wind_factor) / (self.rating(enough_ms) + TINY)
        return np.asarray(ratings_a * kept_share)

    def steady_ratings(self, ratings_a: Amps) -> Amps:
        """Return each case's steady rating, in weather that allows its line just these ratings.

        Any kind of span may be the one that limits, unless even a calm would rate it higher.
        """
        calm_a = self._ratings_of_cases(np.zeros(ratings_a.shape))
        line_calm_a, _ = self.lowest(calm_a)
        below_calm_a = np.maximum(line_calm_a - ratings_a, 0)
        return np.asarray(
            np.maximum(self._by_cases(ratings_a), calm_a - self._by_cases(below_calm_a))
        )

    def lowest(self, by_cases: Amps) -> tuple[Amps, Indices]:
        """Return each line's lowest value in each hour, and the span that has it.

        The last axis of the values is the cases, and becomes hours by lines.
        """
        by_hours = by_cases.reshape(*by_cases.shape[:-1], -1, self._archetypes.size)
        lowest, place = lowest_of_runs(by_hours, self._bounds)
        return lowest, self._archetypes[place]

    def emergency(self, ratings_a: Amps, durations: list[int]) -> Amps:
        """Return emergency ratings for so many minutes each, as durations by hours by lines.

        Each starts from the normal limit, in the weather that allows just the continuous rating.
        """
        if not durations:
            return np.empty((0, *ratings_a.shape))
        spans = self._network.spans
        steady_a = self.steady_ratings(ratings_a)
        emergency_a = np.tile(steady_a, (len(durations), 1))
        has_room = (spans.emergency_limit > spans.limit)[self.spans] & (steady_a > 0)
        with_room = np.flatnonzero(has_room)
        for group, places in self._network.solvers.split(self.spans[with_room]):
            cases = with_room[places]
            solver = group.solver
            limit_c = group.facts.limit
            balance = solver.matched(
                self._balance(group, cases, BREEZE_MS), limit_c, steady_a[cases]
            )
            start_c = solver.surface_of(balance, limit_c, steady_a[cases])
            for row, minutes in enumerate(durations):
                end_c = group.facts.emergency_limit
                emergency_a[row, cases] = solver.emergency(balance, start_c, end_c, 60.0 * minutes)
        lowest_a, _ = self.lowest(emergency_a)
        return lowest_a

    def _by_cases(self, by_lines: Amps) -> Amps:
        """Return for each case its line's value, from a table of hours by lines."""
        return by_lines[:, self._line_position].ravel()

    def _ratings_of_cases(self, wind_ms: WindSpeeds) -> Amps:
        """Return each case's steady rating, in winds across it that are hours by lines."""
        ratings_a = np.empty(self.spans.size)
        wind_of_cases_ms = self._by_cases(wind_ms)
        for group, cases in self._network.solvers.split(self.spans):
            balance = self._balance(group, cases, wind_of_cases_ms[cases])
            ratings_a[cases] = group.solver.rating(balance, group.facts.limit)
        return ratings_a

    def _balance(self, group: SpanGroup, cases: Indices, wind_ms: WindSpeeds) -> HeatBalance:
        """Return the heat balance of these cases, whose spans are the group's, in a crosswind."""
        return group.balance(
            group.exposure(self.air_c[cases], wind_ms, ACROSS, self.sun_wm2[cases])
        )
