"""Span temperatures through a step.

News about the past, which a late reading or a period's average is, sends the zones that it concerns
back to an earlier checkpoint to be tracked again. That corrects the present temperature and leaves
every earlier cycle's result as it was.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps, Counts, Indices, Keys, Temperatures, Times
from spanwatch.base.arrays import ranges, take
from spanwatch.base.compiled import compiled, one_of
from spanwatch.base.threads import for_each
from spanwatch.base.times import MINUTE, SECOND
from spanwatch.engine.tracking import timeline
from spanwatch.engine.tracking.timeline import Pieces, Uses
from spanwatch.engine.trust.belief import Evidence
from spanwatch.engine.trust.series import NEVER, owner_of, pack, time_of
from spanwatch.engine.weather.exposure import cautious
from spanwatch.grid.network import Group
from spanwatch.physics.overhead.balance import HeatBalance
from spanwatch.physics.overhead.steady import steady_temperature
from spanwatch.physics.overhead.tracking import temperature_after

# Every one of the latest checkpoints is kept, and one in each period before them.
_LATEST_KEPT, _THINNED_PERIOD = 16, 5 * MINUTE
# Bounds the memory that a long backlog takes.
_SPAN_PIECES_AT_ONCE = 100_000


class Checkpoints(NamedTuple):
    time: Times
    temperature: Temperatures  # by spans; NaN is unknown, and is taken to be the steady state


def advance(
    evidence: Evidence,
    past: Checkpoints,
    news: Keys,
    settling: Keys,
    times: Times,
    memory: int,
) -> tuple[Checkpoints, Temperatures]:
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
        _track(evidence, used, settling, origin, past)
        results.append(past.temperature[first - stop :])
        past = _thinned(past, memory)
    return past, np.concatenate(results)


def _thinned(past: Checkpoints, memory: int) -> Checkpoints:
    keep = np.diff(past.time // _THINNED_PERIOD, prepend=-1) > 0
    keep[-_LATEST_KEPT:] = True
    kept = np.flatnonzero(keep)
    oldest = np.searchsorted(past.time[kept], past.time[-1] - memory, side="right") - 1
    return take(past, kept[max(oldest, 0) :])


def _track(
    evidence: Evidence, used: Uses, settling: Keys, origin: Indices, marks: Checkpoints
) -> None:
    """Fill in the marks' temperatures after each zone's origin, for some zones at a time."""
    zone_of = evidence.network.zones.of_span
    counts = timeline.piece_counts(evidence.lookup, used, marks.time[origin], marks.time)
    batch = np.cumsum(counts * np.bincount(zone_of)) // _SPAN_PIECES_AT_ONCE
    edges = [0, *(np.flatnonzero(np.diff(batch)) + 1).tolist(), origin.size]
    start = marks.temperature[origin[zone_of], np.arange(zone_of.size)]

    def track(zones: slice) -> None:
        own = take(used, slice(*np.searchsorted(used.zone, [zones.start, zones.stop])))
        settles = settling[(owner_of(settling) >= zones.start) & (owner_of(settling) < zones.stop)]
        # Within the batch, zones are numbered from 0.
        pieces = timeline.cut(
            evidence.lookup,
            own._replace(zone=own.zone - zones.start),
            settles - pack(np.array(zones.start), 0),
            marks.time[origin[zones]],
            marks.time,
        )
        spans = np.arange(*np.searchsorted(zone_of, [zones.start, zones.stop]))
        _track_spans(evidence, spans, pieces._replace(zone=pieces.zone + zones.start), start, marks)

    for_each([slice(*pair) for pair in pairwise(edges)], track)


def _track_spans(
    evidence: Evidence, spans: Indices, pieces: Pieces, start: Temperatures, marks: Checkpoints
) -> None:
    network, zone = evidence.network, evidence.network.zones.of_span[spans]
    starts_unknown = np.isin(pieces.zone, zone[np.isnan(start[spans])])
    pieces = take(pieces, (pieces.length > 0) | pieces.settles | starts_unknown)
    instant = pieces.settles | (pieces.length == 0)
    moment = np.where(instant, pieces.end, pieces.middle)
    belief, _ = evidence.believe(pieces.zone, moment, np.where(instant, moment, marks.time[-1]))
    first, stop = (np.searchsorted(pieces.zone, zone, side) for side in ("left", "right"))
    for solver, some in network.by_solver(spans):
        owner, piece = ranges(first[some], stop[some])
        each = Group(solver, spans[some][owner])
        exposure = cautious(network, each, moment[piece], belief, piece).exposure
        follow_pieces(
            network.heat_balance(*each, exposure),
            solver.equivalent(belief.load.current[piece]),
            spans[some],
            (stop - first)[some],
            take(pieces, piece),
            start,
            network.grid.rating.fixed_step or 0.0,
            marks.temperature,
        )


@compiled
def follow_pieces(
    balances: HeatBalance,
    current: Amps,
    spans: Indices,
    counts: Counts,
    pieces: Pieces,
    start: Temperatures,
    fixed_step: float,
    recorded: Temperatures,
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
