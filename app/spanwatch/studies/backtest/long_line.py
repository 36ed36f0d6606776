"""One trial line through many stations, all of which are left out at once.

`accepted_risk` is a span's. A line is hot when any of its spans is, and each has its own lulls.
"""

from itertools import cycle

import numpy as np

from spanwatch.base.array_types import Amps, Mask
from spanwatch.engine.results import Basis
from spanwatch.engine.rows import gain_percent
from spanwatch.grid.geometry import kilometres_between
from spanwatch.grid.network import Network
from spanwatch.grid.schema.grid import Grid
from spanwatch.studies.backtest.figures import LongLine, Trial, held_figures
from spanwatch.studies.backtest.holding import Held
from spanwatch.studies.backtest.parts import Work
from spanwatch.studies.backtest.stepping import StudyStep
from spanwatch.studies.backtest.tallies import HeldTally
from spanwatch.studies.backtest.trial_lines import BEARINGS, Target, TrialPairs, TrialRating
from spanwatch.studies.replay import Playback

# Of the stations nearest to one another, every fourth stays to rate the line on.
_MOST_STATIONS = 15
_KEEP_ONE_IN = 4
_FEWEST_SPANS = 2


class _LineRating:
    """One rating of the whole line, with how hot it made the line and each of its spans."""

    def __init__(self, pairs: TrialPairs) -> None:
        """Begin with no cycle counted."""
        self.by_spans = TrialRating(pairs)
        self.tally = HeldTally(1)
        self.summed_a = 0.0

    def hold(self, step: StudyStep, span_ratings_a: Amps, counted: Mask) -> None:
        """Hold every span at the lowest of their ratings. Both tables are cycles by spans."""
        line_a = span_ratings_a.min(axis=1, keepdims=True)
        held = self.by_spans.hold(step, np.broadcast_to(line_a, counted.shape), counted)
        # A span whose station has a gap is passed over.
        hottest = (np.where(counted, each, -np.inf).max(axis=1, keepdims=True) for each in held)
        line_is_counted = np.asarray(counted.any(axis=1, keepdims=True))
        self.tally.add(Held(*hottest), line_is_counted)
        self.summed_a += float(line_a[line_is_counted].sum())


class LongLinePart:
    """A span at each target, rated on the stations that are not targets."""

    def __init__(self, grid: Grid, targets: list[Target], playback: Playback) -> None:
        """Stand one span at each target, with the bearings in turn."""
        self._targets = targets
        names = [target.station.id for target in targets]
        bearings = [[bearing] for bearing, _ in zip(cycle(BEARINGS), targets)]
        self._pairs = TrialPairs(grid, playback, targets, bearings, [names] * len(targets))
        self.network = self._pairs.network
        self._away = _LineRating(self._pairs)
        self._static = _LineRating(self._pairs)

    def advance(self, work: Work) -> None:
        """Hold the line through the next stretch, at its rating and at its static one."""
        pairs = self._pairs
        for step in pairs.stepper.steps(work.stretch):
            lines = step.outcome.lines
            all_dynamic = (lines.basis[:, pairs.away] == Basis.DYNAMIC).all(axis=1, keepdims=True)
            counted = pairs.counted(step) & all_dynamic
            self._away.hold(step, lines.continuous_a[:, pairs.away], counted)
            self._static.hold(step, lines.static_a[:, pairs.there], counted)

    def figures(self) -> LongLine | None:
        """Return what was found, or None if the stations never measured at the same time."""
        if not (cycles := int(self._away.tally.cycles[0])):
            return None
        spans = [(self._away.by_spans.tally, n) for n in range(len(self._targets))]
        return LongLine(
            stations=[target.station.id for target in self._targets],
            like_line=self._targets[0].line.id,
            cycles=cycles,
            away=self._trial(self._away),
            static=self._trial(self._static),
            one_span=held_figures(spans),
        )

    def _trial(self, rating: _LineRating) -> Trial:
        """Return the gain and the safety of one way of rating the line."""
        return Trial(
            gain_percent=gain_percent(rating.summed_a, self._static.summed_a),
            held_at_rating=held_figures([(rating.tally, 0)]),
        )


def long_line_parts(
    network: Network, targets: list[Target], playback: Playback
) -> list[LongLinePart]:
    """Return the long line where the stations are densest, or nothing if they are too few."""
    if not targets:
        return []
    sites = network.stations.vector[[network.station_index[each.station.id] for each in targets]]
    reach_km = network.grid.rating.station_distance_km
    centre = int(np.argmax([(kilometres_between(sites, site) <= reach_km).sum() for site in sites]))
    nearest_first = np.argsort(kilometres_between(sites, sites[centre]), kind="stable")
    chosen = nearest_first[:_MOST_STATIONS]
    kept = chosen[::_KEEP_ONE_IN]
    left_out = [
        # A line is of one make, which is that of the real span nearest to the centre.
        targets[centre]._replace(station=targets[number].station)
        for number in chosen.tolist()
        if number not in kept and kilometres_between(sites[kept], sites[number]).min() <= reach_km
    ]
    if len(left_out) < _FEWEST_SPANS:
        return []
    return [LongLinePart(network.grid, left_out, playback)]
