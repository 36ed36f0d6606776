"""Span temperatures through a step.

News about the past, which a late reading or a period's average is, sends the zones that it concerns
back to an earlier checkpoint to be tracked again. That corrects the present temperature and leaves
every earlier cycle's result as it was.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from spanwatch.base.arrays import BLOCK, Array, blocks, take
from spanwatch.base.threads import for_each, shares
from spanwatch.base.times import MINUTE, SECOND
from spanwatch.engine.tracking import timeline
from spanwatch.engine.tracking.timeline import NEVER, Pieces
from spanwatch.engine.trust.belief import Belief, Evidence
from spanwatch.engine.trust.series import owner_of, time_of
from spanwatch.engine.weather.exposure import cautious
from spanwatch.grid.network import Group, Network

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
        np.minimum.at(zone_changed, used.zone, changed[used.series])
        origin = np.maximum(np.searchsorted(past.time, zone_changed, side="right") - 1, 0)
        blank = np.full((stop - first, past.temperature.shape[1]), np.nan)
        past = Checkpoints(np.r_[past.time, times[first:stop]], np.r_[past.temperature, blank])
        read = timeline.uses(network, lookup, past.time[origin.min()], times[-1])
        pieces = timeline.cut(lookup, read, settling, past.time[origin], past.time)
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
    for_each(
        [Group(solver, spans[b]) for solver, spans in network.groups for b in shares(spans.size)],
        zone_of.size,
        lambda part: _track_spans(network, part, start, pieces, moment, seen, marks.temperature),
    )


def _track_spans(
    network: Network,
    group: Group,
    start: Array,
    pieces: Pieces,
    moment: Array,
    seen: Belief,
    recorded: Array,
) -> None:
    """Take every span through its first piece, then its second, and so on.

    With the spans that have most pieces in front, each round works on a leading slice of them.
    """
    (solver, spans), step = group, network.grid.rating.fixed_step
    zone = network.zones.of_span[spans]
    first = np.searchsorted(pieces.zone, zone)
    count = np.searchsorted(pieces.zone, zone, side="right") - first
    order = np.argsort(-count, kind="stable")
    spans, first, count = spans[order], first[order], count[order]
    temperature = start[spans]
    for rounds in blocks(count[0], max(BLOCK // spans.size, 1)):
        turn, position = np.nonzero(np.arange(rounds.start, rounds.stop)[:, None] < count)
        span, piece = spans[position], first[position] + rounds.start + turn
        here = take(seen, piece)
        exposure = cautious(network, Group(solver, span), moment[piece], here).exposure
        balance, current = network.heat_balance(solver, span, exposure), here.load.current
        settles = pieces.settles[piece] | (np.isnan(start[span]) & (pieces.length[piece] == 0))
        seconds, result = pieces.length[piece] / SECOND * ~settles, np.empty(span.size)
        if any_settle := settles.any():
            result[settles] = solver.steady(take(balance, settles), current[settles])
        done = 0
        for size in np.bincount(turn).tolist():
            now = slice(done, done := done + size)
            after = solver.track(
                take(balance, now), temperature[:size], current[now], seconds[now], step
            )
            result[now] = np.where(settles[now], result[now], after) if any_settle else after
            temperature[:size] = result[now]
        marked = pieces.mark[piece] >= 0
        recorded[pieces.mark[piece[marked]], span[marked]] = result[marked]
