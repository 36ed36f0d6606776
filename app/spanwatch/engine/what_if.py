"""A line at another load from now on, in the weather that its last cycle saw."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import CableModes, Seconds, Temperatures
from spanwatch.base.arrays import take
from spanwatch.engine.rating.circuit import weather_of
from spanwatch.engine.rating.steady import exposure_in
from spanwatch.engine.results import ElementStates, SpanStates
from spanwatch.grid.elements.cables import CableSections, seconds_to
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
    """Return how hot a line's spans get at this load, so many seconds from their states now."""
    count = len(network.grid.lines[line].all_spans)
    found = Prospect(
        temperature=np.empty((seconds.size, count)),
        steady=np.empty(count),
        seconds_to_limit=np.empty(count),
        seconds_to_emergency_limit=np.empty(count),
    )
    for group, places in network.solvers.split(network.span_bounds[line] + np.arange(count)):
        solver = group.solver
        facts = group.facts
        balance = group.balance(exposure_in(group, take(weather_of(now), places)))
        load_a = np.full(places.size, amps)
        surface_c = now.surface_temperature_c[places]
        found.steady[places] = solver.limited(balance, solver.steady(balance, load_a), load_a)
        found.seconds_to_limit[places] = solver.time_to_limit(
            balance, surface_c, facts.limit, load_a
        )
        found.seconds_to_emergency_limit[places] = solver.time_to_limit(
            balance, surface_c, facts.emergency_limit, load_a
        )
        for row, elapsed_s in enumerate(np.diff(seconds, prepend=0)):
            surface_c = solver.track(
                balance, surface_c, load_a, np.full(places.size, elapsed_s), None
            )
            found.temperature[row, places] = solver.limited(balance, surface_c, load_a)
    return found


def what_if_cables(
    network: Network, line: int, now: ElementStates, heat: CableModes, amps: float, seconds: Seconds
) -> Prospect | None:
    """Return the same of a line's cables, or None without one. `now` and `heat` are by elements."""
    cables = network.series_elements.of_kind(CableSections)
    members = np.flatnonzero(cables.line == line)
    if not members.size:
        return None
    ladders = take(cables.ladders, members)
    places = cables.numbers[members] - network.series_elements.bounds[line]
    heat = heat[places]
    ambient_c = now.ambient_temperature_c[places]
    load_a = np.full(members.size, amps)

    temperatures_c = []
    later_heat = heat
    for elapsed_s in np.diff(seconds, prepend=0):
        later_heat = ladders.advance(later_heat, load_a**2, ambient_c, elapsed_s)
        temperatures_c.append(ambient_c + later_heat.sum(axis=1))
    return Prospect(
        temperature=np.array(temperatures_c),
        steady=ambient_c + ladders.steady(load_a**2, ambient_c).sum(axis=1),
        seconds_to_limit=seconds_to(ladders, ladders.limit, heat, load_a, ambient_c),
        seconds_to_emergency_limit=seconds_to(
            ladders, ladders.emergency_limit, heat, load_a, ambient_c
        ),
    )
