"""Many cables' conductor temperatures over time, and their emergency ratings."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.arrays import Array
from spanwatch.physics.cables.ladder import Modes
from spanwatch.physics.overhead.inputs import Resistance

AMBIENTS = np.arange(-40.0, 61, 10)
# Squares of the current, as shares of the square of the cable's `nominal`.
LOADS = np.linspace(0, 1.5, 16)


class Cables(NamedTuple):
    """The first axis is the cables. Currents are those of all that are in parallel."""

    modes: Modes
    resistance: Resistance
    nominal: Array
    # By ambients and loads: the heat at the sheath that makes the ladder settle where the standard
    # does. It holds the sheath's, armour's and dielectric losses, the sun, and other cables' heat.
    outer_heat: Array
    limit: Array
    emergency_limit: Array

    def settled(self, squared: Array, ambient: Array, temperature: Array) -> Array:
        """The state that a load tends to while the conductor is at this temperature."""
        state: Array = (
            self.modes.conductor_gain * (squared * self.resistance.at(temperature))[:, None]
        )
        state += self.modes.sheath_gain * self._outer_heat(squared, ambient)[:, None]
        return state

    def steady(self, squared: Array, ambient: Array) -> Array:
        """For a load within the rating."""
        temperature = self.limit
        for _ in range(20):
            state = self.settled(squared, ambient, temperature)
            temperature = np.minimum(ambient + state.sum(axis=1), 1000)
        return state

    def advance(self, state: Array, squared: Array, ambient: Array, seconds: float) -> Array:
        """Resistance is taken at the mean of the start and a first estimate of the end."""
        done, after = -np.expm1(-self.modes.rate * seconds), state
        for _ in range(2):
            temperature = np.minimum(ambient + (state + after).sum(axis=1) / 2, 1000)
            after = state + done * (self.settled(squared, ambient, temperature) - state)
        return after

    def emergency(self, state: Array, ambient: Array, seconds: float) -> Array:
        """With the resistance at the limit throughout, which rates up to 3 % low."""
        done, limit = -np.expm1(-self.modes.rate * seconds), self.emergency_limit
        room = limit - ambient - (state * (1 - done)).sum(axis=1)
        inner = (done * self.modes.conductor_gain).sum(axis=1) * self.resistance.at(limit)
        outer = (done * self.modes.sheath_gain).sum(axis=1)
        idle, squared = self._outer_heat(0 * room, ambient), self.nominal**2
        for _ in range(5):
            per_amp = (self._outer_heat(squared, ambient) - idle) / squared
            squared = np.maximum((room - outer * idle) / (inner + outer * per_amp), 1e-6)
        rating: Array = np.sqrt(squared)
        return rating

    def _outer_heat(self, squared: Array, ambient: Array) -> Array:
        """Bilinear, and straight on beyond the highest load."""
        across = (np.clip(ambient, AMBIENTS[0], AMBIENTS[-1]) - AMBIENTS[0]) / np.diff(AMBIENTS)[0]
        along = squared / self.nominal**2 / LOADS[1]
        row = np.minimum(across, AMBIENTS.size - 2).astype(int)
        column, cable = np.minimum(along, LOADS.size - 2).astype(int), np.arange(squared.size)
        low, high = (
            self.outer_heat[cable, row, n]
            + (across - row) * (self.outer_heat[cable, row + 1, n] - self.outer_heat[cable, row, n])
            for n in (column, column + 1)
        )
        # Beyond the table the loss per A² is held, as the sheath has no time to warm and lose less.
        idle = self.outer_heat[cable, row, 0]
        heat: Array = np.where(
            along > LOADS.size - 1,
            idle + (high - idle) * along / (LOADS.size - 1),
            low + (along - column) * (high - low),
        )
        return heat
