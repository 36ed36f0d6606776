"""How much hotter than its best estimate a span may be, where its wind is not measured at it.

The excess is that of a twin in the poorer wind. It heads for the gap between their steady states,
at the rate at which the heat that the twin cannot shed would first warm it.
"""

from math import exp
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import (
    Amps,
    Kelvins,
    Mask,
    Milliseconds,
    Rates,
    Seconds,
    Temperatures,
)
from spanwatch.base.arrays import TINY
from spanwatch.base.compiled import compiled
from spanwatch.base.times import SECOND
from spanwatch.physics.overhead.balance import HeatBalance
from spanwatch.physics.overhead.solver import Solver
from spanwatch.physics.units import WattPerMetre

# A gap smaller than this tells nothing of a rate.
_LEAST_RISE_K = 0.1


class Heading(NamedTuple):
    settled: Kelvins
    rate: Rates


def heading(
    solver: Solver,
    balance: HeatBalance,
    limit: Temperatures,
    poorer: Amps,
    is_calm: Mask,
    surface: Temperatures,
    current: Amps,
    unseen_gain: WattPerMetre,
) -> Heading:
    """Return where the twin's excess is heading, and how fast.

    `poorer` is its steady rating, which may be below even that in still air. On top of that it has
    the `unseen_gain` from a sun that its pyranometer may not see.
    """
    start = np.maximum(surface, balance.air_temperature + _LEAST_RISE_K)
    share = solver.sheltered(balance, limit, poorer).wind_share * ~is_calm
    twin = solver.matched(balance._replace(wind_share=share), limit, poorer)
    twin = twin._replace(solar_gain=twin.solar_gain + unseen_gain)
    shed = balance.net_loss(start)
    unshed = np.maximum(shed - twin.net_loss(start), 0)
    # Heat that the span is still storing, or giving back, is the same for both.
    stored = solver.heat(balance, start, current) - shed
    twin = twin._replace(solar_gain=twin.solar_gain - stored)
    settled = np.maximum(solver.steady(twin, current) - start, 0)
    # Where the two are alike, an excess from before fades as any small one does.
    usual = (twin.net_loss(start + _LEAST_RISE_K) - twin.net_loss(start)) / _LEAST_RISE_K
    conductance = np.where(settled > _LEAST_RISE_K, unshed / (settled + TINY), usual)
    return Heading(settled, conductance / balance.heat_capacity.at(start))


def follow_excess(last: Kelvins, elapsed: Milliseconds, towards: Heading) -> Kelvins:
    """Cycles by spans. Where `last` is NaN it starts settled."""
    return _follow(last.copy(), elapsed / SECOND, *map(np.nan_to_num, towards))


@compiled
def _follow(excess: Kelvins, seconds: Seconds, settled: Kelvins, rate: Rates) -> Kelvins:
    found = np.empty_like(settled)
    for cycle, n in np.ndindex(settled.shape):
        gap = 0.0 if np.isnan(excess[n]) else excess[n] - settled[cycle, n]
        kept = exp(-seconds[cycle] * rate[cycle, n])
        excess[n] = found[cycle, n] = settled[cycle, n] + gap * kept
    return found
