"""The one step that the live service and replay both take."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from spanwatch.engine import window as windows
from spanwatch.engine.alarms import KINDS, AlarmEvent, review_alarms
from spanwatch.engine.circuit import rate_lines
from spanwatch.engine.elements import ElementStates, no_cable_states, rate_elements
from spanwatch.engine.hold import Holds, apply_holds, no_holds
from spanwatch.engine.hours import Hour, Present, Tally, no_tally, summarise
from spanwatch.engine.lookup import Lookup
from spanwatch.engine.margin import Margins, no_margins
from spanwatch.engine.observation import observe
from spanwatch.engine.overrides import Override, apply_overrides
from spanwatch.engine.rating import rate_spans
from spanwatch.engine.results import Basis, LineRatings, SpanStates
from spanwatch.engine.series import Series, owner_of, time_of
from spanwatch.engine.thermal import Checkpoints, advance
from spanwatch.engine.timeline import NEVER
from spanwatch.engine.window import USABLE, Window
from spanwatch.feeds.readings import Reading, SetAside
from spanwatch.grid.network import Network
from spanwatch.physics.arrays import Array, blocks, take
from spanwatch.times import MINUTE

# Bounds a step's memory.
_SPAN_CYCLES_A_STEP, _CYCLES_A_STEP = 100_000, 1440


class State(NamedTuple):
    started: int
    checkpoints: Checkpoints
    readings: Window
    first_time: Array  # of each series' first usable reading
    margins: Margins
    cables: Array  # each one's modes; NaN is unknown
    holds: Holds
    tally: Tally
    alarms: Array  # which are active, kinds by lines

    @property
    def time(self) -> int:
        return int(self.checkpoints.time[-1])


class Outcome(NamedTuple):
    times: Array
    lines: LineRatings
    spans: SpanStates
    elements: ElementStates
    alarms: list[AlarmEvent]
    set_aside: list[SetAside]
    hours: list[tuple[Hour, Present]]  # those that ended, each with the present at its end
    present: Present


class Engine:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.series = Series(network)
        late_limit = round(network.grid.quality.late_limit_minutes * MINUTE)
        self._memory = late_limit + int(self.series.average.max())

    def start(self, first_cycle: int) -> State:
        """A state that knows nothing. It begins early, to take in readings that came before."""
        unknown = np.full((1, len(self.network.span_ids)), np.nan)
        return State(
            started=first_cycle,
            checkpoints=Checkpoints(np.array([first_cycle - self._memory - 1]), unknown),
            readings=windows.empty_window(),
            first_time=np.full(len(self.series.names), NEVER),
            margins=no_margins(unknown.size),
            cables=no_cable_states(self.network),
            holds=no_holds(self.network),
            tally=no_tally(len(self.network.grid.lines)),
            alarms=np.zeros((len(KINDS), len(self.network.grid.lines)), bool),
        )

    def batches(self, times: Array) -> Iterator[Array]:
        """Cycle times in runs that are short enough for one step."""
        length = np.clip(_SPAN_CYCLES_A_STEP // len(self.network.span_ids), 1, _CYCLES_A_STEP)
        return (times[block] for block in blocks(times.size, int(length)))

    def step(
        self,
        state: State,
        readings: Sequence[Reading],
        times: Array,
        overrides: Sequence[Override] = (),
    ) -> tuple[State, Outcome]:
        """Run a cycle at each of the times, which rise from the state's. The state is not changed.

        A cycle uses no reading stamped after it. Such readings are kept for later cycles, so many
        times at once give what they would one by one.
        """
        network, before = self.network, np.r_[state.time, times]
        if not (np.diff(before) > 0).all():
            raise ValueError("cycle times must rise from the state's time")
        window, added = windows.merge(state.readings, self.series, *self.series.keyed(readings))
        lookup, news = Lookup(window, self.series), added.key[added.verdict == USABLE]
        first_time = state.first_time.copy()
        np.minimum.at(first_time, owner_of(news), time_of(news))
        waiting = state.readings.key[time_of(state.readings.key) > state.time]
        checkpoints, temperature = advance(
            network,
            lookup,
            state.checkpoints,
            np.r_[news, waiting],
            first_time,
            times,
            self._memory,
        )

        cycle, zone = np.indices((before.size, network.zones.line.size))
        moments = before[cycle.ravel()]
        seen = observe(network, lookup, zone.ravel(), moments, moments)
        seen = take(seen, np.arange(zone.size).reshape(zone.shape))
        shortfall, seen = seen.shortfall, take(seen, slice(1, None))
        # The first cycle ever speaks for one minute.
        since = np.r_[max(state.time, state.started - MINUTE), times]
        margins, spans, outlook = rate_spans(network, state.margins, since, seen, temperature)
        current = seen.current[:, network.zones.first_of_line]
        cables, elements = rate_elements(network, lookup, state.cables, since, spans, current)
        lines = rate_lines(network, times, seen, spans, outlook, elements)
        holds, lines = apply_holds(network, state.holds, times, shortfall, lines)
        weather_basis = np.where(network.has_spans, lines.basis, Basis.STATIC)
        lines = apply_overrides(network, overrides, times, lines)
        overdue = times - state.started > network.grid.quality.stale_after_minutes * MINUTE
        alarms, events = review_alarms(network, state.alarms, times, overdue, seen, lines)
        tally, hours, present = summarise(state.tally, since, lines._replace(basis=weather_basis))

        window = windows.forget_before(window, checkpoints.time[0])
        return (
            State(
                state.started,
                checkpoints,
                window,
                first_time,
                margins,
                cables,
                holds,
                tally,
                alarms,
            ),
            Outcome(
                times,
                lines,
                spans,
                elements,
                events,
                windows.set_aside(added, self.series),
                hours,
                present,
            ),
        )
