"""Each line's kinds of span in the line's worst air and sun: a quick stand-in for all its spans."""

import numpy as np

from spanwatch.base.array_types import Amps, Indices, Irradiances, Ratios, Temperatures, WindSpeeds
from spanwatch.base.arrays import TINY, lowest_of_runs, ranges
from spanwatch.grid.network import Network
from spanwatch.physics.overhead.balance import HeatBalance
from spanwatch.physics.overhead.inputs import Exposure
from spanwatch.physics.overhead.solver import Solver

# Any wind would do in which forced convection governs, as it is then scaled.
BREEZE = 2.0
# The winds between which that of a given rating is sought, and the halvings that find it.
_LIGHTEST_MS, _STRONGEST_MS, _HALVINGS = 0.05, 30.0, 8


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
    """What is given and returned is hours by lines.

    `spans`, `air` and `sun` are by cases. A case is an archetype in an hour, hour after hour.
    """

    def __init__(
        self, network: Network, lines: Indices, air: Temperatures, sun: Irradiances
    ) -> None:
        edges = np.searchsorted(network.archetypes, network.span_bounds[[lines, lines + 1]])
        self._owner, chosen = ranges(*edges)
        self._bounds = np.searchsorted(self._owner, np.arange(lines.size + 1))
        self._network = network
        self._archetypes = network.archetypes[chosen]
        self.spans = np.tile(self._archetypes, len(air))
        self.air, self.sun = air[:, self._owner].ravel(), sun[:, self._owner].ravel()

    def rating(self, wind: WindSpeeds) -> Amps:
        """In a wind across the line."""
        return self._lowest(self._ratings(wind))

    def sheltered(self, conductor: Amps, wind_factor: Ratios) -> Amps:
        """Return these ratings with only this share of the crosswind that each stands for."""
        low = np.full(conductor.shape, _LIGHTEST_MS)
        high = np.full(conductor.shape, _STRONGEST_MS)
        for _ in range(_HALVINGS):
            middle = np.sqrt(low * high)
            is_enough = self.rating(middle) >= conductor
            low = np.where(is_enough, low, middle)
            high = np.where(is_enough, middle, high)
        kept_share = self.rating(high * wind_factor) / (self.rating(high) + TINY)
        sheltered: Amps = conductor * kept_share
        return sheltered

    def steady_ratings(self, conductor: Amps) -> Amps:
        """Return each case's steady rating, in weather that allows its line just this one.

        Any kind of span may be the one that limits, unless even a calm would rate it higher.
        """
        calm = self._ratings(np.zeros(conductor.shape))
        spare = np.maximum(self._lowest(calm) - conductor, 0)[:, self._owner]
        steady: Amps = np.maximum(conductor[:, self._owner], calm - spare).ravel()
        return steady

    def lowest(self, by_cases: Amps) -> tuple[Amps, Indices]:
        """Return each line's lowest value in each hour, and the span that has it.

        The last axis of the values is the cases, and becomes hours by lines.
        """
        by_hours = by_cases.reshape(*by_cases.shape[:-1], -1, self._archetypes.size)
        lowest, place = lowest_of_runs(by_hours, self._bounds)
        return lowest, self._archetypes[place]

    def emergency(self, conductor: Amps, minutes: list[int]) -> Amps:
        """From the normal limit, in the weather that allows just the continuous rating."""
        network = self._network
        if not minutes:
            return np.empty((0, *conductor.shape))
        steady = self.steady_ratings(conductor)
        found = np.tile(steady, (len(minutes), 1))
        limits, highest = (
            network.spans.limit[self.spans],
            network.spans.emergency_limit[self.spans],
        )
        with_room = np.flatnonzero((highest > limits) & (steady > 0))
        for solver, some in network.by_solver(self.spans[with_room]):
            cases = with_room[some]
            amps, limit = steady[cases], limits[cases]
            balance = solver.matched(self._balance(solver, cases, BREEZE), limit, amps)
            start = solver.surface_of(balance, limit, amps)
            found[:, cases] = [
                solver.emergency(balance, start, highest[cases], 60.0 * m) for m in minutes
            ]
        return self.lowest(found)[0]

    def _ratings(self, wind: WindSpeeds) -> Amps:
        """Hours by archetypes."""
        found, winds = np.empty(self.spans.size), wind[:, self._owner].ravel()
        for solver, cases in self._network.by_solver(self.spans):
            limit = self._network.spans.limit[self.spans[cases]]
            found[cases] = solver.rating(self._balance(solver, cases, winds[cases]), limit)
        return found.reshape(len(wind), -1)

    def _lowest(self, values: Amps) -> Amps:
        return lowest_of_runs(values, self._bounds)[0]

    def _balance(self, solver: Solver, cases: Indices, wind: WindSpeeds | float) -> HeatBalance:
        air, sun = self.air[cases], self.sun[cases]
        return balance_in(self._network, solver, self.spans[cases], air, wind, sun)
