"""The stage that finds which alarms rise, clear or are revised."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Mask
from spanwatch.base.arrays import concatenated, take
from spanwatch.engine.alarms.delays import AlarmTimers, Signals, delayed
from spanwatch.engine.alarms.feeds import (
    ALL_CLEAR,
    NamedFaults,
    feed_alarms,
    feed_cause,
    feed_message,
    kind_numbers,
    news_among,
)
from spanwatch.engine.alarms.kinds import KINDS, AlarmEvent, Kind
from spanwatch.engine.alarms.messages import thermal_message
from spanwatch.engine.alarms.signals import thermal_causes
from spanwatch.engine.results import LineHeat, LineRatings
from spanwatch.engine.saving import NamedArrays, SavedState, by_name, present_numbers
from spanwatch.engine.stage import Clock, Stage, State, Step
from spanwatch.engine.trust.stage import InputQuality, Trusted
from spanwatch.grid.network import Network


class AlarmState(NamedTuple):
    timers: AlarmTimers
    named: NamedFaults


class AlarmNews(NamedTuple):
    events: list[AlarmEvent]  # in order of time


class _Change(NamedTuple):
    """An alarm that rises, clears or is revised."""

    cycle: int
    line: int
    kind: Kind
    is_raised: bool
    is_revised: bool


class AlarmStage(Stage[AlarmState]):
    def is_needed(self) -> bool:
        """Return whether alarms are wanted."""
        return self.setup.outputs.alarms

    def start(self, clock: Clock) -> AlarmState:
        """Return the state in which no alarm is active or waiting."""
        shape = len(KINDS), len(self.network.grid.lines)
        timers = AlarmTimers(
            is_active=np.zeros(shape, bool),
            changed_at=np.zeros(shape, np.int64),
            waiting_since=np.zeros(shape, np.int64),
        )
        none = np.empty(0, np.int64)
        return AlarmState(timers, NamedFaults(none, none, none, is_doubted=np.empty(0, bool)))

    def step(self, state: AlarmState, step: Step) -> AlarmState:
        """Return the next state, and put the `AlarmNews`."""
        rules = self.network.grid.alarms
        faults = step.get(InputQuality).faults
        named, is_news = news_among(rules.delays, state.named, step.interval_edges, faults)
        lines = len(self.network.grid.lines)
        of_feeds = feed_alarms(state.named, step.interval_edges, faults, is_news, lines)

        signals = self._signals(step, of_feeds.has_faults)
        timers, is_active = delayed(rules, state.timers, step.times, signals)
        was_active = np.concatenate([state.timers.is_active[None], is_active[:-1]])
        is_revised = was_active & of_feeds.has_faults & (of_feeds.is_worse | of_feeds.has_changed)

        # The faults are in the order of their cycles and then their lines, and so of these cells.
        cell_of_fault = faults.cycle * lines + faults.line
        events = []
        for cycle, kind, line in np.argwhere((is_active != was_active) | is_revised).tolist():
            cell = cycle, kind, line
            change = _Change(
                cycle, line, KINDS[kind], bool(is_active[cell]), bool(is_revised[cell])
            )
            if change.kind in ALL_CLEAR:
                own = slice(*np.searchsorted(cell_of_fault, cycle * lines + line + np.arange(2)))
                events.append(self._feed_event(step, change, own, is_news))
            else:
                events.append(self._thermal_event(step, change))
        step.put(AlarmNews(events))
        return AlarmState(timers, named)

    def save(self, state: AlarmState, clock: Clock) -> NamedArrays:
        """Return the timers and the faults that are named."""
        return {
            "alarm_kinds": KINDS,
            "alarm_is_active": state.timers.is_active,
            "alarm_changed_at": state.timers.changed_at,
            "alarm_waiting_since": state.timers.waiting_since,
            **by_name("named_faults", state.named),
        }

    def restore(self, state: AlarmState, saved: SavedState) -> AlarmState:
        """Return the state with the timers and faults of the lines and series that remain."""
        now, then = saved.lines
        saved_kinds = saved["alarm_kinds"].tolist() if "alarm_kinds" in saved else []
        for row, kind in enumerate(saved_kinds):
            own = KINDS.index(kind), now
            state.timers.changed_at[own] = saved["alarm_changed_at"][row, then]
            state.timers.waiting_since[own] = saved["alarm_waiting_since"][row, then]
            if "alarm_is_active" in saved:
                state.timers.is_active[own] = saved["alarm_is_active"][row, then]

        if "named_faults_line" not in saved:
            return state
        named = saved.record("named_faults", NamedFaults)
        named = named._replace(
            line=present_numbers(self.setup.identities.lines, saved["lines"])[named.line],
            series=saved.series_numbers[named.series],
        )
        remaining = take(named, (named.line >= 0) & (named.series >= 0))
        return state._replace(named=concatenated([state.named, remaining]))

    def _signals(self, step: Step, has_faults: Mask) -> Signals:
        """Return every alarm's causes. That of a feed rises with a fault and clears without."""
        signals = Signals(has_faults.copy(), ~has_faults, is_urgent=np.zeros_like(has_faults))
        for kind, causes in thermal_causes(self.network, step).items():
            signals.rises[:, KINDS.index(kind)] = causes.rises
            signals.clears[:, KINDS.index(kind)] = causes.clears
            signals.is_urgent[:, KINDS.index(kind)] = causes.is_urgent
        return signals

    def _thermal_event(self, step: Step, change: _Change) -> AlarmEvent:
        """Return the event of a thermal alarm that rises or clears."""
        ratings = take(step.get(LineRatings), (change.cycle, change.line))
        heat = take(step.get(LineHeat), (change.cycle, change.line))
        message = thermal_message(self.network, change.kind, change.is_raised, ratings, heat)
        return self._event(step, change, message)

    def _feed_event(self, step: Step, change: _Change, of_line: slice, is_news: Mask) -> AlarmEvent:
        """Return the event of a feed's alarm. `of_line` has its line's faults at its cycle."""
        if not change.is_raised:
            return self._event(step, change, ALL_CLEAR[change.kind])
        faults = take(step.get(InputQuality).faults, of_line)
        is_of_kind = kind_numbers(faults.is_doubted) == KINDS.index(change.kind)
        series = faults.series[is_of_kind]
        is_news = is_news[of_line][is_of_kind]
        readings = step.get(Trusted).history.readings
        message = feed_message(readings, change.kind, series, int(step.times[change.cycle]))
        event = self._event(step, change, message)._replace(
            cause=feed_cause(readings, series, is_news)
        )
        if not change.is_revised:
            return event
        return event._replace(revision="worse" if is_news.any() else "reworded")

    def _event(self, step: Step, change: _Change, message: str) -> AlarmEvent:
        """Return the event of a change, with these words."""
        return AlarmEvent(
            time=int(step.times[change.cycle]),
            line=self.network.grid.lines[change.line].id,
            kind=change.kind,
            raised=change.is_raised,
            message=message,
        )


def with_active_alarms(network: Network, state: State, active: Iterable[tuple[str, Kind]]) -> State:
    """Return the engine's state with just these alarms active, each a line's id and a kind."""
    alarms = state.of(AlarmStage)
    is_active = np.zeros_like(alarms.timers.is_active)
    for line_id, kind in active:
        is_active[KINDS.index(kind), network.line_index[line_id]] = True
    timers = alarms.timers._replace(is_active=is_active)
    return state.replacing(AlarmStage, alarms._replace(timers=timers))
