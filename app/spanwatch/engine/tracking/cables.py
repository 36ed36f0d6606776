"""The heat in cables: where it starts, what each interval adds, and what late news corrects."""

import numpy as np

from spanwatch.base.array_types import (
    Amps,
    AmpsSquared,
    CableModes,
    Indices,
    Keys,
    Rates,
    Temperatures,
    Times,
)
from spanwatch.base.arrays import take
from spanwatch.base.quantities import FIELDS
from spanwatch.base.times import SECOND
from spanwatch.engine.tracking import timeline
from spanwatch.engine.trust.belief import Evidence
from spanwatch.engine.trust.load import load_of
from spanwatch.engine.trust.lookup import Lookup
from spanwatch.engine.trust.series import NEVER, owner_of, time_of
from spanwatch.engine.trust.window import Window
from spanwatch.physics.cables.transient import Cables

# Nobody knows how long an overload that is there at the start has lasted. Its steady state takes
# months to reach, and would take as long to leave.
_OVERLOAD_HAS_LASTED_S, _OVERLOAD_STEPS = 24 * 3600, 8
# A change in load heats a cable all but alike in any soil.
_ANY_AMBIENT = 20.0


def starting_state(
    cables: Cables, load: Amps, preload: Amps, rating: Amps, ambient: Temperatures
) -> CableModes:
    """Steady at the load or the preload. An overload comes on top of a steady rated load."""
    state = overloaded = cables.steady(np.clip(load, preload, rating) ** 2, ambient)
    for _ in range(_OVERLOAD_STEPS):
        seconds = _OVERLOAD_HAS_LASTED_S / _OVERLOAD_STEPS
        overloaded = cables.advance(overloaded, load**2, ambient, seconds)
    return np.where((load > rating)[:, None], overloaded, state)


def in_other_modes(state: CableModes, rates: Rates, new_rates: Rates) -> CableModes:
    """One cable's heat after an edit of it: the same rise, which fades about as fast."""
    rise = np.interp(np.log(new_rates), np.log(rates), np.cumsum(state))
    rise[new_rates == new_rates[-1]] = state.sum()
    return np.diff(rise, prepend=0)


def mean_squares(evidence: Evidence, times: Times) -> AmpsSquared:
    """Of each cable's current over each interval, from every reading in it."""
    network = evidence.network
    lines = network.others.line[network.others.cable]
    pieces = _pieces(evidence.lookup, lines, np.full(lines.size, times[0]), times)
    cycle = np.searchsorted(times, pieces.end)
    load, _ = load_of(network, evidence.lookup, lines[pieces.zone], pieces.middle, times[cycle])
    total = np.zeros((times.size - 1, lines.size))
    np.add.at(total, (cycle - 1, pieces.zone), load.current**2 * pieces.length)
    mean: AmpsSquared = total / np.diff(times)[:, None]
    return mean


def with_late_loads(
    evidence: Evidence, earlier: Window, state: CableModes, news: Keys, reach: int, time: int
) -> CableModes:
    """The state at a time, corrected for the loads among the `news` that are stamped before it.

    The ladder is linear, so the heat that was missed is added as it would stand by now. An average
    is no such news: it has heated the cable for one period from its own stamp.
    """
    network, lookup, series = evidence.network, evidence.lookup, evidence.lookup.series
    late = news[(time_of(news) < time) & (series.average[owner_of(news)] == 0)]
    if (cables := network.others.cables) is None or not late.size or time <= reach:
        return state
    earliest, lines = np.full(len(series.names), time), network.others.line[network.others.cable]
    np.minimum.at(earliest, owner_of(late), np.maximum(time_of(late), reach))
    start = np.min([earliest[series.of_line(lines, q)] for q in FIELDS["current"].values()], axis=0)
    if (start == time).all():
        return state
    pieces = _pieces(lookup, lines, start, np.unique([*start, time]))
    middle = pieces.middle
    own, ambient = take(cables, pieces.zone), np.full(middle.size, _ANY_AMBIENT)
    known, assumed = (
        own.settled(load.current**2, ambient, own.limit)
        for each in (lookup, Lookup(earlier, series))
        for load, _ in [load_of(network, each, lines[pieces.zone], middle, middle)]
    )
    ago, lasted = (time - pieces.end)[:, None] / SECOND, pieces.length[:, None] / SECOND
    remaining = np.exp(-own.modes.rate * ago) * -np.expm1(-own.modes.rate * lasted)
    corrected = state.copy()
    np.add.at(corrected, pieces.zone, (known - assumed) * remaining)
    return corrected


def _pieces(lookup: Lookup, lines: Indices, starts: Times, marks: Times) -> timeline.Pieces:
    """Each cable's time cut wherever its load changes."""
    parts = FIELDS["current"].values()
    numbers = np.concatenate([lookup.series.of_line(lines, quantity) for quantity in parts])
    used = timeline.Uses(np.tile(np.arange(lines.size), len(parts)), numbers, np.asarray(NEVER))
    pieces = timeline.cut(lookup, used, np.empty(0, np.int64), starts, marks)
    return take(pieces, pieces.length > 0)
