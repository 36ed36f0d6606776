"""The test of a rating's safety: load each line to it, and see how hot the line gets."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps, Indices, Kelvins, Seconds, Temperatures, Times
from spanwatch.base.arrays import merged_axes, take
from spanwatch.base.times import MINUTE, SECOND
from spanwatch.engine.tracking.cables import starting_state
from spanwatch.engine.trust.belief import Evidence
from spanwatch.engine.trust.series import NEVER
from spanwatch.engine.weather.exposure import cautious
from spanwatch.grid.circuit_elements import Conditions
from spanwatch.grid.network import Network
from spanwatch.grid.tiles import Tile, tiles
from spanwatch.physics.cables.ladder import MODES
from spanwatch.physics.overhead.balance import HeatBalance
from spanwatch.physics.overhead.tracking import track_in_turn
from spanwatch.studies.backtest.beliefs import beliefs_at


class Pieces(NamedTuple):
    """The time up to each of a step's edges, in the weather that it turned out to have."""

    balances: list[tuple[Tile, HeatBalance]]
    seconds: Seconds
    cycle: Indices  # the first that is not before its end
    of_cycles: Indices  # the piece that ends at each
    load: Amps  # pieces by lines, as recorded or assumed


class Surroundings(NamedTuple):
    """Of a step's cables and busbars: cycles by elements."""

    conditions: Conditions
    ratings: Amps


class Held(NamedTuple):
    """Cycles by lines."""

    temperature: Temperatures
    excess: Kelvins  # over its limit, on the element nearest its own


def pieces_of(evidence: Evidence, spans: Indices, start: int, times: Times, edges: Times) -> Pieces:
    """Return the pieces of a step that begins at `start`, with the heat balances of these spans."""
    network, length = evidence.network, np.diff(edges, prepend=start)
    middle = edges - (length + 1) // 2
    belief = beliefs_at(evidence, middle, np.where(length > 0, NEVER, middle))
    flat, balances = merged_axes(belief), []
    for tile in tiles(network, edges.size, spans):
        if spans.size < len(network.span_ids):
            tile = tile._replace(columns=spans[tile.columns])
        own = tile.places_in(network.zones.of_span, belief.holding.shape[1])
        exposure = cautious(network, tile.group, tile.of_rows(middle), flat, own).exposure
        balances.append((tile, network.balance_of(tile.group, exposure)))
    load = belief.load.current[:, network.zones.first_of_line]
    places = np.searchsorted(times, edges), np.searchsorted(edges, times)
    return Pieces(balances, length / SECOND, *places, load)


class Conductors:
    """Every span under some load. Each starts at its steady state."""

    def __init__(self, network: Network) -> None:
        self._line_of, self._surface = network.spans.line, np.full(len(network.span_ids), np.nan)

    def follow(self, pieces: Pieces, amps: Amps, limited: bool) -> Temperatures:
        """Cycles by spans, from pieces by lines: at the surface, or where it is `limited`."""
        found = np.full((len(amps), self._surface.size), np.nan)
        for tile, balance in pieces.balances:
            solver, lines = tile.group.solver, self._line_of[tile.columns]
            current = solver.equivalent(amps[tile.rows]).take(lines, axis=1).ravel()
            start = self._surface[tile.columns]
            if (unknown := np.flatnonzero(np.isnan(start))).size:
                start[unknown] = solver.steady(
                    take(balance, unknown), amps[tile.rows.start, lines[unknown]]
                )
            surface = track_in_turn(balance, start, current, pieces.seconds[tile.rows])
            self._surface[tile.columns] = surface[-1]
            if limited and solver.core_resistance:
                surface = solver.limited(balance, surface.ravel(), amps[tile.rows, lines].ravel())
            tile.put(found, surface)
        return found if pieces.of_cycles.size == len(found) else found[pieces.of_cycles]


class Holding:
    """At each dispatch, every line is loaded to its rating of the cycle before."""

    def __init__(self, network: Network, first_cycle: int) -> None:
        self._network, self._spans = network, Conductors(network)
        self._cables = np.full((network.others.cable.size, MODES), np.nan)
        self._first_cycle, self._last_dispatch = first_cycle, -1
        self._last: tuple[Amps, Amps] | None = None  # the rating and the load

    def hold(self, times: Times, pieces: Pieces, around: Surroundings, ratings: Amps) -> Held:
        network, loads = self._network, self._loads(times, ratings)
        spans = self._spans.follow(pieces, loads[pieces.cycle], limited=True)
        temperature, excess = (
            np.where(network.has_spans, network.highest_per_line(each), -np.inf)
            for each in (spans, spans - network.spans.limit)
        )
        others = network.others
        if (buses := others.busbar).size:
            bus, weather = others.bus_weather(buses, take(around.conditions, (..., buses)))
            celsius = bus.temperature(loads[1:, others.line[buses]], *weather)
            np.maximum.at(excess.T, others.line[buses], (celsius - others.limit[0, buses]).T)
        if (cables := others.cable).size:
            lines, seconds = others.line[cables], np.bincount(pieces.cycle, pieces.seconds)
            celsius = self._follow_cables(seconds, take(around, (..., cables)), loads[:, lines])
            np.maximum.at(excess.T, lines, (celsius - others.limit[0, cables]).T)
            alone = ~network.has_spans[lines]
            np.maximum.at(temperature.T, lines[alone], celsius.T[alone])
        return Held(temperature, excess)

    def _loads(self, times: Times, ratings: Amps) -> Amps:
        """From the cycle before these on."""
        last_rating, last_load = self._last or (ratings[0], ratings[0])
        every = self._network.grid.rating.dispatch_minutes * MINUTE
        dispatch = (times - self._first_cycle) // every
        is_new = np.diff(dispatch, prepend=self._last_dispatch) > 0
        chosen = np.maximum.accumulate(np.r_[0, is_new * np.arange(1, times.size + 1)])
        loads: Amps = np.vstack([last_load, last_rating, ratings])[chosen]
        self._last, self._last_dispatch = (ratings[-1], loads[-1]), dispatch[-1]
        return loads

    def _follow_cables(self, seconds: Seconds, around: Surroundings, loads: Amps) -> Temperatures:
        others, ambient = self._network.others, around.conditions.ambient
        assert others.cables
        if np.isnan(self._cables).any():
            rating = around.ratings[0]
            start = loads[0], others.preload * rating, rating, ambient[0]
            self._cables = starting_state(others.cables, *start)
        found = ambient.copy()
        for cycle, passed in enumerate(seconds):
            self._cables = others.cables.advance(
                self._cables, loads[cycle] ** 2, ambient[cycle], passed
            )
            found[cycle] += self._cables.sum(axis=1)
        return found
