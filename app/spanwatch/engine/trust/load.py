"""A line's current from whatever its feeds give: amps, phases, or power and voltage.

Each part is a series of its own, so the parts may come in any messages and any order. The current
is known between two bounds. Ratings take the higher, and a sensor learns from the lower.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from spanwatch.base.array_types import Amps, Indices, Kilovolts, Mask, Readings, Times
from spanwatch.base.quantities import AMPS, FIELDS, Quantity
from spanwatch.base.times import HOUR, MINUTE
from spanwatch.engine.trust.lookup import Lookup, Standing
from spanwatch.engine.trust.search import Trouble
from spanwatch.grid.network import Network

# What a missing part may be. A voltage is a share of the nominal one.
_LOWEST_POWER_FACTOR = 0.9
_LOWEST_VOLTAGE = 0.95
_HIGHEST_VOLTAGE = 1.1
# A voltage that is further from nominal is a phase's, or another busbar's.
_LIKELY_VOLTAGE_WITHIN = 0.25
# After this long a part that has stopped, while the rest go on, is taken to have been retired.
_PART_STANDS_FOR = 24 * HOUR
# Amps and power agree within this, which covers their meters and a line's charging current.
_AGREE_WITHIN_SHARE = 0.1
_AGREE_WITHIN_A = 25.0
# Feeds are read at different moments, so each change of load makes them disagree for a while.
_DISAGREE_FOR = 5 * MINUTE

_Parts: TypeAlias = dict[Quantity, Standing]


class Load(NamedTuple):
    current: Amps  # never below what a lost feed, or a lost part of one, last made it
    lowest: Amps  # the least that the fresh readings allow
    last: Amps  # as `current`, without what is assumed for a line that has no load at all
    measured: Mask
    held: Mask  # whether it, or a part of it, has been lost within the hold's time
    is_whole: Mask  # whether it is measured, with no part lost and none in dispute
    disagrees: Mask  # whether fresh amps and fresh power cannot both be right


class _Currents(NamedTuple):
    """What the amps say of the current, and what the power says. NaN is no word."""

    highest_by_amps: Amps
    lowest_by_amps: Amps
    highest_by_power: Amps
    lowest_by_power: Amps
    has_apparent_power: Mask

    def amps_are_too_low(self) -> Mask:
        return _is_well_above(self.lowest_by_power, self.highest_by_amps)

    def power_is_too_low(self) -> Mask:
        """Return where it is. Megawatts alone may be any share of a light load."""
        return _is_well_above(self.lowest_by_amps, self.highest_by_power) & self.has_apparent_power

    def disagree(self) -> Mask:
        return self.amps_are_too_low() | self.power_is_too_low()

    def highest(self) -> Amps:
        """Return the amps, unless there are none or the power shows them to be too low."""
        by_power = np.isnan(self.highest_by_amps) | self.amps_are_too_low()
        return np.where(by_power, self.highest_by_power, self.highest_by_amps)

    def lowest(self) -> Amps:
        by_power = np.isnan(self.lowest_by_amps) | self.power_is_too_low()
        return np.where(by_power, self.lowest_by_power, self.lowest_by_amps)


def load_of(
    network: Network, lookup: Lookup, lines: Indices, times: Times, known_until: Times
) -> tuple[Load, list[Trouble]]:
    """Return each case's load, and the parts of it that are lost or doubted.

    A case is a line at a time. A part that has stopped keeps its last value, so that losing it
    cannot make the load look lower.
    """
    nominal_kv = network.voltage[lines]
    parts = _parts_at(lookup, lines, times, known_until)
    fresh = _fresh_currents(parts, nominal_kv)
    is_measured = ~np.isnan(fresh.highest())
    has_amps = ~np.isnan(fresh.highest_by_amps)

    counts = _parts_that_count(lookup, lines, parts, has_amps)
    with_lost_parts = _currents(parts, counts, nominal_kv)
    current = last = np.fmax(fresh.highest(), with_lost_parts.highest())
    if not is_measured.all():
        however_old = _currents(parts, dict.fromkeys(parts, ~is_measured), nominal_kv)
        last = np.fmax(last, however_old.highest())
        current = np.where(is_measured, current, np.fmax(_assumed_a(network, lines, times), last))

    # Power and voltage are not missed while the line has amps that they do not dispute.
    power_matters = ~has_amps | with_lost_parts.amps_are_too_low()
    is_held = np.zeros(lines.size, bool)
    is_whole = is_measured & ~fresh.disagree()
    troubles = _disputed(lookup, lines, times, nominal_kv, fresh)
    for quantity, part in parts.items():
        matters = (counts[quantity] | ~is_measured) & (power_matters | (quantity in AMPS))
        is_held |= part.held & matters
        is_whole &= ~(matters & ~part.fresh & ~np.isnan(part.value))
        cases = np.flatnonzero(part.lost & matters | part.doubted)
        series = lookup.series.of_line(lines[cases], quantity)
        troubles.append(Trouble(cases, series, part.doubted[cases]))

    load = Load(
        current=current,
        lowest=np.nan_to_num(fresh.lowest()),
        last=last,
        measured=is_measured,
        held=is_held,
        is_whole=is_whole,
        disagrees=fresh.disagree(),
    )
    return load, troubles


def _parts_at(lookup: Lookup, lines: Indices, times: Times, known_until: Times) -> _Parts:
    return {
        quantity: lookup.at(lookup.series.of_line(lines, quantity), times, known_until)
        for quantity in FIELDS["current"].values()
        if quantity in lookup.quantities
    }


def _parts_that_count(
    lookup: Lookup, lines: Indices, parts: _Parts, has_amps: Mask
) -> dict[Quantity, Mask]:
    """Return where each part's last value counts. Against fresh amps, power's does for a hold."""
    stands_for = lookup.series.stale_after[lookup.series.of_line(lines)] + _PART_STANDS_FOR
    counts = {}
    for quantity, part in parts.items():
        is_needed = ~has_amps | (quantity in AMPS)
        counts[quantity] = part.fresh | part.held | (is_needed & (part.age <= stands_for))
    return counts


def _assumed_a(network: Network, lines: Indices, times: Times) -> Amps:
    stated_a = network.assumed_current[lines]
    static_a = network.monthly.rating[network.month(times), lines]
    return np.where(np.isnan(stated_a), static_a, stated_a)


def _disputed(
    lookup: Lookup, lines: Indices, times: Times, nominal_kv: Kilovolts, fresh: _Currents
) -> list[Trouble]:
    """Return the fresh parts that have for some minutes said less than the line's other feeds."""
    cases = np.flatnonzero(fresh.disagree())
    if not cases.size:
        return []
    earlier = times[cases] - _DISAGREE_FOR
    parts = _parts_at(lookup, lines[cases], earlier, earlier)
    has_lasted = _fresh_currents(parts, nominal_kv[cases]).disagree()
    blames_amps = fresh.amps_are_too_low()[cases]
    troubles = []
    for quantity, part in parts.items():
        if quantity in (*AMPS, Quantity.POWER, Quantity.APPARENT_POWER):
            blamed = cases[has_lasted & part.fresh & (blames_amps == (quantity in AMPS))]
            series = lookup.series.of_line(lines[blamed], quantity)
            troubles.append(Trouble(blamed, series, np.ones(blamed.size, bool)))
    return troubles


def _fresh_currents(parts: _Parts, nominal_kv: Kilovolts) -> _Currents:
    return _currents(parts, {quantity: part.fresh for quantity, part in parts.items()}, nominal_kv)


def _currents(parts: _Parts, usable: dict[Quantity, Mask], nominal_kv: Kilovolts) -> _Currents:
    nothing = np.full(nominal_kv.size, np.nan)

    def value_of(quantity: Quantity) -> Readings:
        if quantity not in parts:
            return nothing
        return np.abs(np.where(usable[quantity], parts[quantity].value, np.nan))

    amps = [value_of(quantity) for quantity in AMPS if quantity in parts] or [nothing]
    active_mw = value_of(Quantity.POWER)
    from_parts_mva = np.hypot(active_mw, value_of(Quantity.REACTIVE_POWER))
    apparent_mva = np.fmax(from_parts_mva, value_of(Quantity.APPARENT_POWER))
    has_apparent = ~np.isnan(apparent_mva)
    highest_mva = np.where(has_apparent, apparent_mva, active_mw / _LOWEST_POWER_FACTOR)
    lowest_mva = np.where(has_apparent, apparent_mva, active_mw)

    measured_kv = value_of(Quantity.VOLTAGE)
    is_likely = np.abs(measured_kv / nominal_kv - 1) < _LIKELY_VOLTAGE_WITHIN
    lowest_kv = np.where(is_likely, measured_kv, _LOWEST_VOLTAGE * nominal_kv)
    highest_kv = np.where(is_likely, measured_kv, _HIGHEST_VOLTAGE * nominal_kv)
    return _Currents(
        highest_by_amps=np.fmax.reduce(amps),
        lowest_by_amps=np.fmin.reduce(amps),
        highest_by_power=1000 * highest_mva / (np.sqrt(3) * lowest_kv),
        lowest_by_power=1000 * lowest_mva / (np.sqrt(3) * highest_kv),
        has_apparent_power=has_apparent,
    )


def _is_well_above(one_a: Amps, other_a: Amps) -> Mask:
    is_above: Mask = one_a > (1 + _AGREE_WITHIN_SHARE) * other_a + _AGREE_WITHIN_A
    return is_above
