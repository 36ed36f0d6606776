"""What the grid file says about each span's overshoot limit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Indices, Kelvins, Mask
from spanwatch.grid.reach import Reach
from spanwatch.grid.schema.grid import Grid
from spanwatch.grid.schema.lines import Line, Span


class OvershootRules(NamedTuple):
    """By spans."""

    is_on: Mask  # false where it is turned off, and on a line that is never rated on wind
    allowed_k: Kelvins  # over the span's limit; 0 where it is not on
    is_open: Mask  # whether the owner has declared `terrain: open`
    has_own_station: Mask
    has_sensor: Mask

    @property
    def may_know_wind(self) -> Mask:
        """Return whether anything could ever show that the wind reaches each span."""
        return self.is_open | self.has_own_station | self.has_sensor


def overshoot_rules_of(
    grid: Grid, owned: Sequence[tuple[Line, Span]], reach: Reach, sensed_spans: Indices
) -> OvershootRules:
    """Return the rules of these spans, each of which is given with its line."""
    by_line = {line.id: grid.overshoot_limit_of(line) for line in grid.lines}
    allowed_k = np.array([by_line[line.id] for line, _ in owned], float)
    return OvershootRules(
        is_on=~np.isnan(allowed_k),
        allowed_k=np.nan_to_num(allowed_k),
        is_open=np.array([(span.terrain or line.terrain) == "open" for line, span in owned]),
        has_own_station=reach.distance[:, 0] == 0,
        has_sensor=np.isin(np.arange(len(owned)), sensed_spans),
    )
