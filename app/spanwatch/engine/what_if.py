"""A line at another load from now on, in the weather that its last cycle saw."""

from typing import NamedTuple

import numpy as np

from spanwatch.engine.results import SpanStates
from spanwatch.grid.network import Network
from spanwatch.physics.arrays import Array, take
from spanwatch.physics.inputs import Exposure


class Prospect(NamedTuple):
    """By the line's spans."""

    temperature: Array  # with a first axis for the times
    steady: Array
    seconds_to_limit: Array
    seconds_to_emergency_limit: Array


def what_if(network: Network, line: int, now: SpanStates, amps: float, seconds: Array) -> Prospect:
    members = np.arange(*network.span_bounds[line : line + 2])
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


def exposure_of(network: Network, spans: Array, state: SpanStates) -> Exposure:
    """The surroundings that a cycle rated these spans in."""
    return Exposure(
        state.air_temperature_c,
        state.wind_speed_ms,
        np.radians(state.attack_angle_deg),
        state.incident_irradiance_wm2,
        network.spans.elevation[spans],
        network.spans.slope[spans],
    )
