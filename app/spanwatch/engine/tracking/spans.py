"""Span temperatures through a step.

News about the past, which a late reading or a period's average is, sends the zones that it concerns
back to an earlier checkpoint to be tracked again. That corrects the present temperature and leaves
every earlier cycle's result as it was.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from spanwatch.base.arrays import BLOCK, Array, ranges, take
from spanwatch.base.compiled import compiled, one_of
from spanwatch.base.threads import for_each
from spanwatch.base.times import MINUTE, SECOND
from spanwatch.engine.tracking import timeline
from spanwatch.engine.tracking.timeline import Pieces
from spanwatch.engine.trust.belief import Evidence
from spanwatch.engine.trust.series import NEVER, owner_of, time_of
from spanwatch.engine.weather.exposure import cautious
from spanwatch.grid.network import Group
from spanwatch.physics.overhead.balance import HeatBalance
from spanwatch.physics.overhead.steady import steady_temperature
from spanwatch.physics.overhead.tracking import temperature_after

# Every one of the latest checkpoints is kept, and one in each period before them.
_LATEST_KEPT, _THINNED_PERIOD = 16, 5 * MINUTE


class Checkpoints(NamedTuple):
    time: Array
    temperature: Array  # by spans; NaN is unknown, and is taken to be the steady state


def advance(
    evidence: Evidence,
    past: Checkpoints,
    news: Array,
    settling: Array,
    times: Array,
    memory: int,
) -> tuple[Checkpoints, Array]:
    """New checkpoints reaching `memory` back, and the temperatures at the times.

    `news` has the keys of the readings that the checkpoints take no account of, and
    `settling` those of the moments at which a zone starts afresh.
    """
    network, lookup = evidence.network, evidence.lookup
    used = timeline.uses(network, lookup, past.time[0], times[-1])
    number, stamp = owner_of(news), time_of(news)
    cycle, effective = np.searchsorted(times, stamp), stamp - lookup.series.average[number]
    # Cycles are tracked together until one learns something about the time before its interval.
    looks_back = (cycle < times.size) & (effective < np.r_[past.time[-1], times][cycle])
    number, cycle, effective = number[looks_back], cycle[looks_back], effective[looks_back]
    bounds = np.union1d(cycle, [0, times.size])
    results = []
    for first, stop in pairwise(bounds):
        changed, zone_changed = (
            np.full(len(lookup.series.names), NEVER),
            np.full(len(network.zones.line), NEVER),
        )
        np.minimum.at(changed, number[cycle == first], effective[cycle == first])
        felt = changed[used.series] < used.before
        np.minimum.at(zone_changed, used.zone[felt], changed[used.series[felt]])
        origin = np.maximum(np.searchsorted(past.time, zone_changed, side="right") - 1, 0)
        blank = np.full((stop - first, past.temperature.shape[1]), np.nan)
        past = Checkpoints(np.r_[past.time, times[first:stop]], np.r_[past.temperature, blank])
        pieces = timeline.cut(lookup, used, settling, past.time[origin], past.time)
        _track(evidence, pieces, origin, past)
        results.append(past.temperature[first - stop :])
        past = _thinned(past, memory)
    return past, np.concatenate(results)


def _thinned(past: Checkpoints, memory: int) -> Checkpoints:
    keep = np.diff(past.time // _THINNED_PERIOD, prepend=-1) > 0
    keep[-_LATEST_KEPT:] = True
    kept = np.flatnonzero(keep)
    oldest = np.searchsorted(past.time[kept], past.time[-1] - memory, side="right") - 1
    return take(past, kept[max(oldest, 0) :])


def _track(evidence: Evidence, pieces: Pieces, origin: Array, marks: Checkpoints) -> None:
    """Fill in the marks' temperatures after each zone's origin."""
    network = evidence.network
    zone_of = network.zones.of_span
    start = marks.temperature[origin[zone_of], np.arange(zone_of.size)]
    unknown = np.bincount(zone_of, np.isnan(start)) > 0
    pieces = take(pieces, (pieces.length > 0) | pieces.settles | unknown[pieces.zone])
    instant = pieces.settles | (pieces.length == 0)
    moment = np.where(instant, pieces.end, pieces.end - (pieces.length + 1) // 2)
    seen, _ = evidence.believe(pieces.zone, moment, np.where(instant, moment, marks.time[-1]))
    first = np.searchsorted(pieces.zone, np.arange(origin.size + 1))

    def track(group: Group) -> None:
        zone = zone_of[group.spans]
        owner, piece = ranges(first[zone], first[zone + 1])
        each, solver = Group(group.solver, group.spans[owner]), group.solver
        exposure = cautious(network, each, moment[piece], seen, piece).exposure
        follow_pieces(
            network.heat_balance(*each, exposure),
            solver.equivalent(seen.load.current[piece]),
            group.spans,
            first[zone + 1] - first[zone],
            take(pieces, piece),
            start,
            network.grid.rating.fixed_step or 0.0,
            marks.temperature,
        )

    work = []
    for solver, spans in network.groups:
        block = np.cumsum(np.diff(first)[zone_of[spans]]) // BLOCK
        work += [
            Group(solver, part) for part in np.split(spans, np.flatnonzero(np.diff(block)) + 1)
        ]
    for_each(work, track)


@compiled
def follow_pieces(
    balances: HeatBalance,
    current: Array,
    spans: Array,
    counts: Array,
    pieces: Pieces,
    start: Array,
    fixed_step: float,
    recorded: Array,
) -> None:
    """Take each span through its pieces of time, which lie one span's after another's."""
    n = 0
    for span, count in zip(spans, counts):  # noqa: B905 (compiled code has no `strict`)
        temperature = start[span]
        for _ in range(count):
            balance, seconds = one_of(balances, n), pieces.length[n] / SECOND
            if pieces.settles[n] or (np.isnan(temperature) and seconds == 0):
                temperature = steady_temperature(balance, current[n])
            else:
                temperature = temperature_after(
                    balance, temperature, current[n], seconds, fixed_step
                )
            if pieces.mark[n] >= 0:
                recorded[pieces.mark[n], span] = temperature
            n += 1
