"""A line's current from whatever its feeds give: amps, phases, or power and voltage.

Each part is a series of its own, so the parts may come in any messages and any order.
"""

import numpy as np

from spanwatch.engine.lookup import Lookup
from spanwatch.grid.network import Network
from spanwatch.physics.arrays import Array
from spanwatch.quantities import AMPS, Quantity

# What is assumed in place of a missing part. Both raise the current.
_POWER_FACTOR, _SHARE_OF_NOMINAL_KV = 0.9, 0.95


def load_of(
    network: Network, lookup: Lookup, lines: Array, times: Array, known_until: Array
) -> tuple[Array, Array, Array]:
    """The current, assumed where it must be; whether it is measured; and whether it was once."""

    def part(quantity: Quantity) -> Array:
        if quantity not in lookup.quantities:
            return np.full((2, lines.size), np.nan)
        held = lookup.at(lookup.series.of_line(lines, quantity), times, known_until)
        return np.abs([np.where(held.fresh, held.value, np.nan), held.value])

    amps = np.fmax.reduce([part(quantity) for quantity in AMPS])
    if lookup.quantities & {Quantity.POWER, Quantity.APPARENT_POWER}:
        active, nominal, kilovolts = (
            part(Quantity.POWER),
            network.voltage[lines],
            part(Quantity.VOLTAGE),
        )
        apparent = np.fmax(
            np.hypot(active, part(Quantity.REACTIVE_POWER)), part(Quantity.APPARENT_POWER)
        )
        apparent = np.where(np.isnan(apparent), active / _POWER_FACTOR, apparent)
        # Far from nominal it is a phase's voltage, or another busbar's.
        likely = np.abs(kilovolts / nominal - 1) < 0.25
        kilovolts = np.where(likely, kilovolts, _SHARE_OF_NOMINAL_KV * nominal)
        amps = np.where(np.isnan(amps), 1000 * apparent / (np.sqrt(3) * kilovolts), amps)
    (fresh, last), stated = amps, network.assumed_current[lines]
    assumed = np.where(
        np.isnan(stated), network.monthly.rating[network.month(times), lines], stated
    )
    measured = ~np.isnan(fresh)
    # Losing the feed must not cool the line, so the last load stands if it was higher.
    return np.where(measured, fresh, np.fmax(assumed, last)), measured, ~np.isnan(last)
