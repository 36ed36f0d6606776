"""Losing a feed never raises a rating.

An assumed 0.4 m/s can rate higher than the calm that was last measured. So when any input of a line
falls to a worse source, its ratings are capped at their last values until the input is back or the
hold time has passed.
"""

from typing import NamedTuple

import numpy as np

from spanwatch.engine.results import Flag, LineRatings
from spanwatch.grid.network import Network
from spanwatch.physics.arrays import Array
from spanwatch.times import MINUTE


class Holds(NamedTuple):
    """By lines. Ratings are rows of continuous, instantaneous and then the emergency ratings."""

    last: Array  # the ratings of the last cycle
    cap: Array
    until: Array
    shortfall: Array  # the line's total before the loss, which it must regain


def no_holds(network: Network) -> Holds:
    lines, ratings = len(network.grid.lines), 2 + len(network.grid.rating.emergency_minutes)
    return Holds(*np.full((2, lines, ratings), np.inf), *np.zeros((2, lines), np.int64))


def apply_holds(
    network: Network, holds: Holds, times: Array, shortfall: Array, lines: LineRatings
) -> tuple[Holds, LineRatings]:
    """`shortfall` is inputs by cycles by zones, and begins with the cycle before these."""
    first_zones = network.zones.first_of_line
    lost = np.logical_or.reduceat((np.diff(shortfall, axis=1) > 0).any(axis=0), first_zones, axis=1)
    total = np.add.reduceat(shortfall.sum(axis=0), first_zones, axis=1)
    duration = round(network.grid.rating.hold_minutes * MINUTE)
    ratings = np.dstack([lines.continuous, lines.instantaneous, lines.emergency])
    held = np.zeros(lost.shape, bool)
    last, cap, until, regain = holds
    latest = until.max()
    for cycle, time in enumerate(times):
        if lost[cycle].any():
            regain = np.where(lost[cycle] & (until <= time), total[cycle], regain)
            cap = np.where(lost[cycle, :, None], last, cap)
            until, latest = np.where(lost[cycle], time + duration, until), time + duration
        if time < latest:
            until = np.where((total[cycle + 1] <= regain) & ~lost[cycle], 0, until)
            capped = (until > time)[:, None] & (cap < ratings[cycle])
            ratings[cycle] = np.where(capped, cap, ratings[cycle])
            held[cycle], latest = capped.any(axis=1), until.max()
        last = ratings[cycle]
    return Holds(last.copy(), cap, until, regain), lines._replace(
        continuous=ratings[..., 0],
        instantaneous=ratings[..., 1],
        emergency=ratings[..., 2:],
        flags=lines.flags | Flag.RATING_HELD * held,
    )
