"""Each line's kinds of span in the line's worst air and sun: a quick stand-in for all its spans."""

import numpy as np

from spanwatch.base.array_types import Amps, Indices, Irradiances, Temperatures, WindSpeeds
from spanwatch.base.arrays import lowest_of_runs, ranges
from spanwatch.grid.network import Network
from spanwatch.physics.overhead.balance import HeatBalance
from spanwatch.physics.overhead.inputs import Exposure
from spanwatch.physics.overhead.solver import Solver

# Any wind would do in which forced convection governs, as it is then scaled.
BREEZE = 2.0


def balance_in(
    network: Network,
    solver: Solver,
    spans: Indices,
    air: Temperatures,
    wind: WindSpeeds | float,
    sun: Irradiances,
) -> HeatBalance:
    site = network.spans.elevation[spans], network.spans.slope[spans]
    exposure = Exposure(air, np.asarray(wind), np.asarray(np.pi / 2), sun, *site)
    return network.heat_balance(solver, spans, exposure)


class Archetypes:
    """What is given and returned is hours by lines."""

    def __init__(
        self, network: Network, lines: Indices, air: Temperatures, sun: Irradiances
    ) -> None:
        edges = np.searchsorted(network.archetypes, network.span_bounds[[lines, lines + 1]])
        self._owner, chosen = ranges(*edges)
        self._bounds = np.searchsorted(self._owner, np.arange(lines.size + 1))
        self._network, self._spans = network, np.tile(network.archetypes[chosen], len(air))
        self._air, self._sun = air[:, self._owner].ravel(), sun[:, self._owner].ravel()

    def rating(self, wind: WindSpeeds) -> Amps:
        """In a wind across the line."""
        return self._lowest(self._ratings(wind))

    def emergency(self, conductor: Amps, minutes: list[int]) -> Amps:
        """From the normal limit, in the weather that allows just the continuous rating.

        Any kind of span may be the one that limits, unless even a calm would rate it higher.
        """
        network = self._network
        if not minutes:
            return np.empty((0, *conductor.shape))
        calm = self._ratings(np.zeros(conductor.shape))
        spare = np.maximum(self._lowest(calm) - conductor, 0)[:, self._owner]
        steady = np.maximum(conductor[:, self._owner], calm - spare).ravel()
        found = np.tile(steady, (len(minutes), 1))
        limits, highest = (
            network.spans.limit[self._spans],
            network.spans.emergency_limit[self._spans],
        )
        with_room = np.flatnonzero((highest > limits) & (steady > 0))
        for solver, some in network.by_solver(self._spans[with_room]):
            cases = with_room[some]
            amps, limit = steady[cases], limits[cases]
            balance = solver.matched(self._balance(solver, cases, BREEZE), limit, amps)
            start = solver.surface_of(balance, limit, amps)
            found[:, cases] = [
                solver.emergency(balance, start, highest[cases], 60.0 * m) for m in minutes
            ]
        return self._lowest(found.reshape(len(minutes), *calm.shape))

    def _ratings(self, wind: WindSpeeds) -> Amps:
        """Hours by archetypes."""
        found, winds = np.empty(self._spans.size), wind[:, self._owner].ravel()
        for solver, cases in self._network.by_solver(self._spans):
            limit = self._network.spans.limit[self._spans[cases]]
            found[cases] = solver.rating(self._balance(solver, cases, winds[cases]), limit)
        return found.reshape(len(wind), -1)

    def _lowest(self, values: Amps) -> Amps:
        return lowest_of_runs(values, self._bounds)[0]

    def _balance(self, solver: Solver, cases: Indices, wind: WindSpeeds | float) -> HeatBalance:
        air, sun = self._air[cases], self._sun[cases]
        return balance_in(self._network, solver, self._spans[cases], air, wind, sun)
