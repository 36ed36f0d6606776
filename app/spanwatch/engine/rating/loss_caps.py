"""While an input is lost or doubted, a line's ratings do not rise.

The held value of that input already bounds them. This cap is for what the other inputs do
meanwhile: a line should not gain capacity while part of its weather is unknown. Each input has a
cap of its own, which ends when that input is back or `hold_minutes` have passed.
"""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps, Codes, Counts, Times
from spanwatch.base.times import MINUTE
from spanwatch.engine.results import Flag, LineRatings
from spanwatch.engine.trust.search import INPUTS
from spanwatch.engine.trust.sites import Sites
from spanwatch.grid.network import Network


class LossCaps(NamedTuple):
    """Ratings are rows of continuous, instantaneous, the emergency and then the firm ratings."""

    last: Amps  # by lines: the ratings of the last cycle
    cap: Amps  # the rest are inputs by lines
    until: Times
    sites: Counts  # how many of the line's hold a value


def no_caps(network: Network) -> LossCaps:
    lines = len(network.grid.lines)
    ratings = 2 + 2 * len(network.grid.rating.emergency_minutes)
    return LossCaps(
        np.full((lines, ratings), np.inf),
        np.full((len(INPUTS), lines, ratings), np.inf),
        *np.zeros((2, len(INPUTS), lines), np.int64),
    )


def saved_columns(network: Network, saved_minutes: list[int], saved_count: int) -> list[int]:
    """Return, for each of this grid's ratings, the column of saved caps that it takes.

    A duration that is new is capped at the continuous rating. Where the firm ratings were not
    saved, each is capped at its emergency rating.
    """
    continuous, instantaneous, first_emergency = range(3)
    first_firm = saved_count - len(saved_minutes)

    def columns_from(first: int) -> list[int]:
        return [
            first + saved_minutes.index(minutes) if minutes in saved_minutes else continuous
            for minutes in network.grid.rating.emergency_minutes
        ]

    return [continuous, instantaneous, *columns_from(first_emergency), *columns_from(first_firm)]


def apply_caps(
    network: Network, sites: Sites, caps: LossCaps, times: Times, holding: Codes, lines: LineRatings
) -> tuple[LossCaps, LineRatings]:
    """`holding` is cycles by sites, with a bit for each input."""
    counts = np.zeros((times.size, *caps.sites.shape), np.int64)
    cycle, site = np.nonzero(holding)
    for input_ in INPUTS:
        np.add.at(counts[:, input_], (cycle, sites.line[site]), holding[cycle, site] >> input_ & 1)
    begins = np.diff(counts, axis=0, prepend=caps.sites[None]) > 0
    duration = round(network.grid.rating.hold_minutes * MINUTE)
    ratings = np.dstack([lines.continuous, lines.instantaneous, lines.emergency, lines.firm])
    capped, cap, until = np.zeros(lines.continuous.shape, bool), caps.cap, caps.until
    for now in np.unique(cycle).tolist():
        last = ratings[now - 1] if now else caps.last
        cap = np.where(begins[now, ..., None], last, cap)
        until = np.where(begins[now], times[now] + duration, until)
        in_force = (counts[now] > 0) & (times[now] < until)
        lowest = np.where(in_force[..., None], cap, np.inf).min(axis=0)
        capped[now] = (lowest < ratings[now]).any(axis=1)
        ratings[now] = np.minimum(ratings[now], lowest)
    emergency, firm = np.split(ratings[..., 2:], 2, axis=-1)
    return LossCaps(ratings[-1].copy(), cap, until, counts[-1]), lines._replace(
        continuous=ratings[..., 0],
        instantaneous=ratings[..., 1],
        emergency=emergency,
        firm=firm,
        overshoot=lines.overshoot.unless(ratings[..., 0] < lines.continuous),
        flags=lines.flags | Flag.RATING_HELD * capped,
    )
