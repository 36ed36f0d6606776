"""Courses: some spans' heat balances through one piece of time after another.

A course holds no load of its own, so a study can take the same spans through it under several.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from spanwatch.base.array_types import Amps, Counts, Indices, Mask, Seconds, Temperatures
from spanwatch.base.times import SECOND
from spanwatch.engine.tracking.timeline import Pieces
from spanwatch.engine.trust.history import ReadingHistory
from spanwatch.engine.weather.exposure import cautious_surroundings
from spanwatch.grid.tiles import tiles
from spanwatch.physics.overhead.balance import HeatBalance
from spanwatch.physics.overhead.inputs import Exposure
from spanwatch.physics.overhead.solver import Solver
from spanwatch.physics.overhead.tracking import TrackedPeriods, track_in_turn

# Takes some cases' exposure, their spans and their next marks, and returns another exposure.
Correction: TypeAlias = Callable[[Exposure, Indices, Indices], Exposure]
# Spans share a course if their numbers of pieces are within this ratio.
_LIKE_LENGTH = 1.3


class Course(NamedTuple):
    """Spans of one solver, which have about as many pieces each. Its tables are pieces by spans."""

    solver: Solver
    spans: Indices
    balance: HeatBalance  # flat, with each piece's spans side by side
    seconds: Seconds
    settles: Mask
    next_mark: Indices
    ends_at_mark: Mask
    load_a: Amps  # as it was recorded or assumed

    def surface_after(
        self, start_c: Temperatures, load_a: Amps, fixed_step_s: float
    ) -> Temperatures:
        """Return the surface temperatures at the end of each piece, under this table of loads.

        With a `fixed_step_s` of 0, the steps adapt.
        """
        current = np.asarray(self.solver.equivalent(load_a))
        periods = TrackedPeriods(self.seconds, current, self.settles)
        return track_in_turn(self.balance, start_c, periods, fixed_step_s)

    def record(self, by_marks: Temperatures, by_pieces: Temperatures) -> None:
        """Write the values of the pieces that end at a mark into a table of marks by all spans."""
        cells = self.next_mark * by_marks.shape[1] + self.spans
        by_marks.ravel()[cells[self.ends_at_mark]] = by_pieces[self.ends_at_mark]


def courses_through(
    history: ReadingHistory,
    pieces: Pieces,
    spans: Indices,
    known_until: int,
    correction: Correction | None = None,
) -> Iterator[Course]:
    """Yield the courses of these spans through their zones' pieces, each span's in order of time.

    A piece has the weather and the load of its middle, by the readings stamped up to `known_until`.
    One that starts a span at its steady state has those of its end, as they were known then.
    """
    network = history.network
    is_instant = pieces.settles | (pieces.length_ms == 0)
    moment = np.where(is_instant, pieces.end, pieces.middle)
    inputs = history.inputs_at(pieces.zone, moment, np.where(is_instant, moment, known_until))
    seconds = pieces.length_ms / SECOND

    first_piece = np.searchsorted(pieces.zone, network.zones.of_span[spans], side="left")
    piece_count = np.searchsorted(pieces.zone, network.zones.of_span[spans], "right") - first_piece
    for alike in _of_like_length(piece_count):
        for tile in tiles(network, int(piece_count[alike].max()), spans[alike]):
            rows = np.arange(tile.rows.start, tile.rows.stop)[:, None]
            own_count = piece_count[alike[tile.columns]]
            # A span with fewer pieces than the others repeats its last, with no length.
            is_real = rows < own_count
            piece = first_piece[alike[tile.columns]] + np.minimum(rows, own_count - 1)
            cases = piece.ravel()
            around = cautious_surroundings(network, tile.group, moment[cases], inputs, cases)
            exposure = around.exposure
            if correction:
                exposure = correction(exposure, tile.group.spans, pieces.next_mark[cases])
            yield Course(
                solver=tile.group.solver,
                spans=tile.spans,
                balance=tile.group.balance(exposure),
                seconds=seconds[piece] * is_real,
                settles=pieces.settles[piece] & is_real,
                next_mark=pieces.next_mark[piece],
                ends_at_mark=pieces.ends_at_mark[piece] & is_real,
                load_a=inputs.load.highest_a[piece],
            )


def _of_like_length(piece_counts: Counts) -> Iterator[Indices]:
    """Yield the positions of the spans that have pieces, in sets that have about as many."""
    most = piece_counts.max(initial=0)
    while most > 0:
        is_shorter = piece_counts * _LIKE_LENGTH < most
        yield np.flatnonzero(~is_shorter & (piece_counts <= most))
        most = piece_counts.max(where=is_shorter, initial=0)
