"""Some lines through one stretch after another, by the engine's own stages.

Only continuous ratings are worked out. Alarms, emergency ratings and ageing are for `replay`.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Indices, Mask, Times
from spanwatch.base.times import MINUTE
from spanwatch.engine.rating.stage import Rated, no_ratings, rate_briefly
from spanwatch.engine.trust.belief import Belief, Evidence
from spanwatch.engine.trust.lookup import Lookup
from spanwatch.engine.trust.search import nothing_carried
from spanwatch.engine.trust.series import Series
from spanwatch.engine.trust.sites import sites_of
from spanwatch.grid.network import Network
from spanwatch.studies.backtest.beliefs import beliefs_at
from spanwatch.studies.backtest.holding import Conductors, Pieces, Surroundings, pieces_of
from spanwatch.studies.backtest.stretches import Stretch
from spanwatch.studies.replay import Playback


class Step(NamedTuple):
    times: Times
    since: Times  # the same, after the cycle before them
    evidence: Evidence
    belief: Belief
    rated: Rated
    pieces: Pieces  # in the wind that was measured, whatever the ratings assume
    around: Surroundings


class Stepper:
    def __init__(
        self, network: Network, playback: Playback, held_spans: Indices | None = None
    ) -> None:
        """With `held_spans`, a step's pieces can track only those."""
        every_span = np.arange(len(network.span_ids))
        self._held_spans = every_span if held_spans is None else held_spans
        self.network, self._series = network, Series(network)
        playback.mark_exact_loads(network, self._series)
        loaded = playback.loaded_lines
        self._is_loaded: Mask = np.array([line in loaded for line in network.line_index])
        self._state, self._conductors = no_ratings(network), Conductors(network)
        self._first_cycle = playback.first
        self._time = playback.first - MINUTE  # as the first cycle ever speaks for one minute

    def steps(self, stretch: Stretch) -> Iterator[Step]:
        network, sites = self.network, sites_of(self.network)
        lookup = Lookup(stretch.readings, self._series)
        evidence = Evidence(network, sites, lookup, nothing_carried(sites))
        # An ambient-adjusted line is rated in an assumed wind, but it hangs in the real one.
        assumes_wind = (sites.is_zone & ~sites.reads_wind).any()
        in_real_wind = evidence._replace(
            sites=sites._replace(reads_wind=sites.reads_wind | sites.is_zone)
        )
        for times, edges in stretch.steps():
            since = np.r_[self._time, times]
            start = max(self._time, self._first_cycle)
            pieces = pieces_of(evidence, self._held_spans, start, times, edges)
            belief = beliefs_at(evidence, times, times)
            # Its own heat lowers a line's rating only where a load is known.
            belief.load.current[:, ~self._is_loaded[sites.line]] = 0
            if self._is_loaded.any():
                surface = self._conductors.follow(pieces, pieces.load, limited=False)
            else:
                surface = np.zeros((times.size, len(network.span_ids)))
            self._state, rated, conditions = rate_briefly(
                self._state, evidence, belief, surface, since
            )
            self._time = int(times[-1])
            around = Surroundings(conditions, rated.elements.continuous_a)
            if assumes_wind:
                pieces = pieces_of(in_real_wind, self._held_spans, start, times, edges)
            yield Step(times, since, evidence, belief, rated, pieces, around)
