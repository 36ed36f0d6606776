"""A line's current from whatever its feeds give: amps, phases, or power and voltage.

Each part is a series of its own, so the parts may come in any messages and any order. The current
is known between two bounds. Ratings take the higher, and a sensor learns from the lower.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from spanwatch.base.array_types import Amps, Indices, Kilovolts, Mask, Readings, Times
from spanwatch.base.quantities import AMPS, FIELDS, Quantity
from spanwatch.base.times import HOUR, MINUTE
from spanwatch.engine.trust.status import ReadingIndex, SeriesStatus
from spanwatch.grid.network import Network

# What a missing part may be. A voltage is a share of the nominal one.
_LOWEST_POWER_FACTOR = 0.9
_LOWEST_VOLTAGE = 0.95
_HIGHEST_VOLTAGE = 1.1
# A voltage that is further from nominal is a phase's, or another busbar's.
_LIKELY_VOLTAGE_WITHIN = 0.25
# After this long a part that has stopped, while the rest go on, is taken to have been retired.
_PART_STANDS_FOR_MS = 24 * HOUR
# Amps and power agree within this, which covers their meters and a line's charging current.
_AGREE_WITHIN_SHARE = 0.1
_AGREE_WITHIN_A = 25.0
# Feeds are read at different moments, so each change of load makes them disagree for a while.
_DISAGREE_FOR_MS = 5 * MINUTE

_Parts: TypeAlias = dict[Quantity, SeriesStatus]


class LineLoads(NamedTuple):
    """By cases, each of which is a line at a time."""

    highest_a: Amps  # never below what a lost feed, or a lost part of one, last made it
    lowest_a: Amps  # the least that the fresh readings allow
    last_good_a: Amps  # as `highest_a`, without what is assumed for a line that has no load at all
    is_measured: Mask
    is_held: Mask  # whether it, or a part of it, has been lost within the hold's time
    is_whole: Mask  # whether it is measured, with no part lost and none in dispute
    feeds_disagree: Mask  # whether fresh amps and fresh power cannot both be right


class CaseFaults(NamedTuple):
    """Series that some cases rely on, and that are lost or doubted."""

    case: Indices
    series: Indices
    is_doubted: Mask  # and else lost


class _Currents(NamedTuple):
    """What the amps say of the current, and what the power says. NaN is no word."""

    highest_by_amps: Amps
    lowest_by_amps: Amps
    highest_by_power: Amps
    lowest_by_power: Amps
    has_apparent_power: Mask

    def amps_are_too_low(self) -> Mask:
        """Return where the power needs more current than the amps show."""
        return _is_well_above(self.lowest_by_power, self.highest_by_amps)

    def power_is_too_low(self) -> Mask:
        """Return where the amps carry more than the power shows. Megawatts alone never do."""
        return _is_well_above(self.lowest_by_amps, self.highest_by_power) & self.has_apparent_power

    def disagree(self) -> Mask:
        """Return where the amps and the power cannot both be right."""
        return self.amps_are_too_low() | self.power_is_too_low()

    def highest(self) -> Amps:
        """Return the high bound: by the amps, unless there are none or they are too low."""
        by_power = np.isnan(self.highest_by_amps) | self.amps_are_too_low()
        return np.where(by_power, self.highest_by_power, self.highest_by_amps)

    def lowest(self) -> Amps:
        """Return the low bound: by the amps, unless there are none or the power says less."""
        by_power = np.isnan(self.lowest_by_amps) | self.power_is_too_low()
        return np.where(by_power, self.lowest_by_power, self.lowest_by_amps)


def line_loads(
    network: Network, index: ReadingIndex, lines: Indices, times: Times, known_until: Times
) -> tuple[LineLoads, list[CaseFaults]]:
    """Return each line's load at its time, and the parts of it that are lost or doubted.

    Only the readings that are stamped up to `known_until` count. A part that has stopped keeps its
    last value, so that losing it cannot make the load look lower.
    """
    nominal_kv = network.voltage[lines]
    parts = _parts_at(index, lines, times, known_until)
    fresh = _fresh_currents(parts, nominal_kv)
    is_measured = ~np.isnan(fresh.highest())
    has_amps = ~np.isnan(fresh.highest_by_amps)

    part_counts = _parts_that_count(index, lines, parts, has_amps)
    with_lost_parts = _currents(parts, part_counts, nominal_kv)
    last_good_a = np.fmax(fresh.highest(), with_lost_parts.highest())
    highest_a = last_good_a
    if not is_measured.all():
        however_old = _currents(parts, dict.fromkeys(parts, ~is_measured), nominal_kv)
        last_good_a = np.fmax(last_good_a, however_old.highest())
        assumed_a = np.fmax(_assumed_a(network, lines, times), last_good_a)
        highest_a = np.where(is_measured, highest_a, assumed_a)

    # Power and voltage are not missed while the line has amps that they do not dispute.
    power_matters = ~has_amps | with_lost_parts.amps_are_too_low()
    is_held = np.zeros(lines.size, bool)
    is_whole = is_measured & ~fresh.disagree()
    faults = _disputed(index, lines, times, nominal_kv, fresh)
    for quantity, part in parts.items():
        matters = (part_counts[quantity] | ~is_measured) & (power_matters | (quantity in AMPS))
        has_stopped = ~part.is_fresh & ~np.isnan(part.value)
        is_held |= part.is_held & matters
        is_whole &= ~(has_stopped & matters)
        cases = np.flatnonzero((part.is_lost & matters) | part.is_doubted)
        series = index.series.of_line(lines[cases], quantity)
        faults.append(CaseFaults(cases, series, part.is_doubted[cases]))

    loads = LineLoads(
        highest_a=highest_a,
        lowest_a=np.nan_to_num(fresh.lowest()),
        last_good_a=last_good_a,
        is_measured=is_measured,
        is_held=is_held,
        is_whole=is_whole,
        feeds_disagree=fresh.disagree(),
    )
    return loads, faults


def _parts_at(index: ReadingIndex, lines: Indices, times: Times, known_until: Times) -> _Parts:
    """Return the status of each part of these lines' loads, of those that any line reports."""
    return {
        quantity: index.status(index.series.of_line(lines, quantity), times, known_until)
        for quantity in FIELDS["current"].values()
        if quantity in index.quantities
    }


def _parts_that_count(
    index: ReadingIndex, lines: Indices, parts: _Parts, has_amps: Mask
) -> dict[Quantity, Mask]:
    """Return where each part's last value counts. Against fresh amps, power's does for a hold."""
    stale_after_ms = index.series.timing.stale_after_ms[index.series.of_line(lines)]
    counts = {}
    for quantity, part in parts.items():
        is_needed = ~has_amps | (quantity in AMPS)
        still_stands = part.age_ms <= stale_after_ms + _PART_STANDS_FOR_MS
        counts[quantity] = part.is_fresh | part.is_held | (is_needed & still_stands)
    return counts


def _assumed_a(network: Network, lines: Indices, times: Times) -> Amps:
    """Return the load of lines that report none: the grid file's, or else the static rating."""
    stated_a = network.assumed_current[lines]
    static_a = network.static.monthly_a[network.static.month(times), lines]
    return np.where(np.isnan(stated_a), static_a, stated_a)


def _disputed(
    index: ReadingIndex, lines: Indices, times: Times, nominal_kv: Kilovolts, fresh: _Currents
) -> list[CaseFaults]:
    """Return the fresh parts that have for some minutes said less than the line's other feeds."""
    cases = np.flatnonzero(fresh.disagree())
    if not cases.size:
        return []
    earlier = times[cases] - _DISAGREE_FOR_MS
    parts = _parts_at(index, lines[cases], earlier, earlier)
    has_lasted = _fresh_currents(parts, nominal_kv[cases]).disagree()
    blames_amps = fresh.amps_are_too_low()[cases]
    faults = []
    for quantity, part in parts.items():
        if quantity in (*AMPS, Quantity.POWER, Quantity.APPARENT_POWER):
            is_blamed = blames_amps if quantity in AMPS else ~blames_amps
            blamed = cases[has_lasted & part.is_fresh & is_blamed]
            series = index.series.of_line(lines[blamed], quantity)
            faults.append(CaseFaults(blamed, series, is_doubted=np.ones(blamed.size, bool)))
    return faults


def _fresh_currents(parts: _Parts, nominal_kv: Kilovolts) -> _Currents:
    """Return the currents that the fresh parts alone give."""
    is_fresh = {quantity: part.is_fresh for quantity, part in parts.items()}
    return _currents(parts, is_fresh, nominal_kv)


def _currents(parts: _Parts, usable: dict[Quantity, Mask], nominal_kv: Kilovolts) -> _Currents:
    """Return the bounds on the current that the usable parts give, by amps and by power."""
    nothing = np.full(nominal_kv.size, np.nan)

    def size_of(quantity: Quantity) -> Readings:
        """Return a part's value without its sign, or NaN where it is not usable."""
        if quantity not in parts:
            return nothing
        return np.abs(np.where(usable[quantity], parts[quantity].value, np.nan))

    amps = [size_of(quantity) for quantity in AMPS if quantity in parts] or [nothing]
    active_mw = size_of(Quantity.POWER)
    from_parts_mva = np.hypot(active_mw, size_of(Quantity.REACTIVE_POWER))
    apparent_mva = np.fmax(from_parts_mva, size_of(Quantity.APPARENT_POWER))
    has_apparent = ~np.isnan(apparent_mva)
    highest_mva = np.where(has_apparent, apparent_mva, active_mw / _LOWEST_POWER_FACTOR)
    lowest_mva = np.where(has_apparent, apparent_mva, active_mw)

    measured_kv = size_of(Quantity.VOLTAGE)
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
    """Return where one current is above another by more than their meters explain."""
    return np.asarray(one_a > (1 + _AGREE_WITHIN_SHARE) * other_a + _AGREE_WITHIN_A)
