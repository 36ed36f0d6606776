"""From a step's ratings and troubles to the alarms that rise, clear or are revised."""

from typing import Literal, NamedTuple

import numpy as np

from spanwatch.base.array_types import Mask, Times
from spanwatch.base.arrays import take
from spanwatch.engine.alarms.delays import Signals, Timers, delayed
from spanwatch.engine.alarms.feeds import ALL_CLEAR, Named, described, kinds_of, news_of
from spanwatch.engine.alarms.kinds import KINDS, AlarmEvent
from spanwatch.engine.alarms.messages import thermal_message
from spanwatch.engine.alarms.signals import thermal_signals, urgent_signals
from spanwatch.engine.results import LineRatings
from spanwatch.engine.sensors.corrections import Corrections
from spanwatch.engine.trust.stage import Trusted
from spanwatch.grid.network import Network


class Alarms(NamedTuple):
    timers: Timers
    named: Named


def no_alarms(network: Network) -> Alarms:
    none, times = (
        np.empty(0, np.int64),
        np.zeros((2, len(KINDS), len(network.grid.lines)), np.int64),
    )
    return Alarms(Timers(times[0] > 0, *times), Named(none, none, none, none > 0))


def review_alarms(
    alarms: Alarms, trusted: Trusted, times: Times, lines: LineRatings, sensed: Corrections
) -> tuple[Alarms, list[AlarmEvent]]:
    """The alarms now, and what changed. `times` begins with the cycle before these."""
    evidence, troubles, network = trusted.evidence, trusted.troubles, trusted.evidence.network
    rules, count = network.grid.alarms, len(network.grid.lines)
    named, news = news_of(rules.delays, alarms.named, times, troubles)
    kinds = kinds_of(troubles.doubted)

    # The sum of the series in trouble tells when they change.
    tally = np.zeros((times.size, len(KINDS), count), np.int64)
    before = take(alarms.named, alarms.named.seen >= times[0])
    np.add.at(tally[0], (kinds_of(before.doubted), before.line), before.series + 1)
    np.add.at(tally[1:], (troubles.cycle, kinds, troubles.line), troubles.series + 1)
    troubled, worse = tally[1:] > 0, np.zeros(tally[1:].shape, bool)
    worse[troubles.cycle[news], kinds[news], troubles.line[news]] = True

    signals = _signals(network, lines, sensed, troubled)
    timers, active = delayed(rules, alarms.timers, times[1:], signals)
    was_active = np.r_[alarms.timers.active[None], active[:-1]]
    revised = was_active & troubled & (worse | (tally[1:] != tally[:-1]))
    events, place = [], troubles.cycle * count + troubles.line
    for cycle, number, line in np.argwhere((active != was_active) | revised).tolist():
        kind, raised = KINDS[number], bool(active[cycle, number, line])
        about = int(times[cycle + 1]), network.grid.lines[line].id, kind, raised
        if kind not in ALL_CLEAR:
            message = thermal_message(network, kind, raised, take(lines, (cycle, line)))
            events.append(AlarmEvent(*about, message))
        elif raised:
            own = np.arange(*np.searchsorted(place, cycle * count + line + np.arange(2)))
            own = own[kinds[own] == number]
            revision: Literal["worse", "reworded"] = "worse" if news[own].any() else "reworded"
            words = described(evidence, take(troubles, own), news[own], about[0])
            events.append(
                AlarmEvent(*about, *words, revision if revised[cycle, number, line] else None)
            )
        else:
            events.append(AlarmEvent(*about, ALL_CLEAR[kind]))
    return Alarms(timers, named), events


def _signals(network: Network, lines: LineRatings, sensed: Corrections, troubled: Mask) -> Signals:
    signals = Signals(troubled.copy(), ~troubled, np.zeros_like(troubled))
    for kind, (rises, clears) in thermal_signals(network, lines, sensed).items():
        signals.rises[:, KINDS.index(kind)], signals.clears[:, KINDS.index(kind)] = rises, clears
    for kind, urgent in urgent_signals(lines).items():
        signals.urgent[:, KINDS.index(kind)] = urgent
    return signals
