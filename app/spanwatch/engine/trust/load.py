"""A line's current from whatever its feeds give: amps, phases, or power and voltage.

Each part is a series of its own, so the parts may come in any messages and any order.
"""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps, Indices, Kilovolts, Mask, Readings, Times
from spanwatch.base.quantities import AMPS, FIELDS, Quantity
from spanwatch.base.times import HOUR
from spanwatch.engine.trust.lookup import Lookup
from spanwatch.grid.network import Network

# What is assumed in place of a missing part. Both raise the current.
_POWER_FACTOR, _SHARE_OF_NOMINAL_KV = 0.9, 0.95
# After this long a part that has stopped, while the rest go on, is taken to have been retired.
_PART_STANDS_FOR = 24 * HOUR


class Load(NamedTuple):
    current: Amps  # never below what a lost feed, or a lost part of one, last made it
    last: Amps  # the same, without what is assumed for a line that has no load at all
    measured: Mask
    held: Mask  # whether it, or a part of it, has been lost within the hold's time


def load_of(
    network: Network, lookup: Lookup, lines: Indices, times: Times, known_until: Times
) -> tuple[Load, list[tuple[Indices, Indices, Mask]]]:
    """Also, for each part: the cases in which it is lost or doubted, its series, and if doubted."""
    series, nothing = lookup.series, np.full(lines.size, np.nan)
    parts = {
        quantity: lookup.at(series.of_line(lines, quantity), times, known_until)
        for quantity in FIELDS["current"].values()
        if quantity in lookup.quantities
    }

    def current_from(usable: dict[Quantity, Mask]) -> Amps:
        values = {q: np.abs(np.where(usable[q], part.value, np.nan)) for q, part in parts.items()}
        return _current(dict.fromkeys(Quantity, nothing) | values, network.voltage[lines])

    stands_for = series.stale_after[series.of_line(lines)] + _PART_STANDS_FOR
    standing = {q: part.fresh | part.held | (part.age <= stands_for) for q, part in parts.items()}
    fresh = current_from({q: part.fresh for q, part in parts.items()})
    measured, stated = ~np.isnan(fresh), network.assumed_current[lines]
    current = last = np.fmax(fresh, current_from(standing))
    if not measured.all():
        static = network.monthly.rating[network.month(times), lines]
        last = np.fmax(last, current_from(dict.fromkeys(parts, ~measured)))
        assumed = np.fmax(np.where(np.isnan(stated), static, stated), last)
        current = np.where(measured, current, assumed)

    # Power and voltage are not missed while the line has amps.
    by_amps = np.zeros(lines.size, bool)
    for quantity in parts.keys() & AMPS:
        by_amps |= parts[quantity].fresh
    held, troubles = np.zeros(lines.size, bool), []
    for quantity, part in parts.items():
        matters = (standing[quantity] | ~measured) & (~by_amps | (quantity in AMPS))
        held |= part.held & matters
        cases = np.flatnonzero(part.lost & matters | part.doubted)
        troubles.append((cases, series.of_line(lines[cases], quantity), part.doubted[cases]))
    return Load(current, last, measured, held), troubles


def _current(parts: dict[Quantity, Readings], nominal_kv: Kilovolts) -> Amps:
    amps, active = np.fmax.reduce([parts[q] for q in AMPS]), parts[Quantity.POWER]
    apparent = np.fmax(
        np.hypot(active, parts[Quantity.REACTIVE_POWER]), parts[Quantity.APPARENT_POWER]
    )
    apparent = np.where(np.isnan(apparent), active / _POWER_FACTOR, apparent)
    # Far from nominal it is a phase's voltage, or another busbar's.
    likely = np.abs(parts[Quantity.VOLTAGE] / nominal_kv - 1) < 0.25
    kilovolts = np.where(likely, parts[Quantity.VOLTAGE], _SHARE_OF_NOMINAL_KV * nominal_kv)
    by_power: Amps = 1000 * apparent / (np.sqrt(3) * kilovolts)
    return np.where(np.isnan(amps), by_power, np.asarray(amps))
