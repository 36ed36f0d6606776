"""A line at another load from now on, in the weather that its last cycle saw."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import CableModes, Seconds, Temperatures
from spanwatch.base.arrays import take
from spanwatch.engine.rating.elements import ElementStates, seconds_to
from spanwatch.engine.rating.spans import exposure_of
from spanwatch.engine.results import SpanStates
from spanwatch.grid.network import Network


class Prospect(NamedTuple):
    """By the line's spans, or by its cables."""

    temperature: Temperatures  # with a first axis for the times
    steady: Temperatures
    seconds_to_limit: Seconds
    seconds_to_emergency_limit: Seconds


def what_if(
    network: Network, line: int, now: SpanStates, amps: float, seconds: Seconds
) -> Prospect:
    members = np.arange(*network.span_bounds[line : line + 2])[
        : len(network.grid.lines[line].all_spans)
    ]
    found = Prospect(np.empty((seconds.size, members.size)), *np.empty((3, members.size)))
    for solver, place in network.by_solver(members):
        spans, state, current = members[place], take(now, place), np.full(place.size, amps)
        balance = network.heat_balance(solver, spans, exposure_of(network, spans, state))
        surface = state.surface_temperature_c
        found.steady[place] = solver.limited(balance, solver.steady(balance, current), current)
        limits = network.spans.limit[spans], network.spans.emergency_limit[spans]
        for column, limit in zip(found[2:], limits, strict=True):
            column[place] = solver.time_to_limit(balance, surface, limit, current)
        for row, length in zip(found.temperature, np.diff(seconds, prepend=0), strict=True):
            surface = solver.track(balance, surface, current, np.full(spans.size, length), None)
            row[place] = solver.limited(balance, surface, current)
    return found


def what_if_cables(
    network: Network,
    line: int,
    now: ElementStates,
    modes: CableModes,
    amps: float,
    seconds: Seconds,
) -> Prospect | None:
    others = network.others
    own = np.flatnonzero(others.line[others.cable] == line)
    if others.cables is None or not own.size:
        return None
    cables, place = take(others.cables, own), others.cable[own] - others.bounds[line]
    state, ambient, current = (
        modes[place],
        now.ambient_temperature_c[place],
        np.full(own.size, amps),
    )
    times = [
        seconds_to(cables, limit, state, current, ambient)
        for limit in (cables.limit, cables.emergency_limit)
    ]
    curve = []
    for length in np.diff(seconds, prepend=0):
        state = cables.advance(state, current**2, ambient, length)
        curve.append(ambient + state.sum(axis=1))
    return Prospect(
        np.array(curve), ambient + cables.steady(current**2, ambient).sum(axis=1), *times
    )
