"""The one step that the live service and replay both take."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from spanwatch.base.arrays import Array, blocks, take
from spanwatch.base.times import MINUTE
from spanwatch.engine.alarms.review import AlarmEvent, Alarms, no_alarms, review_alarms
from spanwatch.engine.hours import Hour, Present, Tally, no_tally, summarise
from spanwatch.engine.rating.circuit import rate_lines
from spanwatch.engine.rating.elements import ElementStates, no_cable_states, rate_elements
from spanwatch.engine.rating.loss_caps import Holds, apply_holds, no_holds
from spanwatch.engine.rating.margin import no_margins
from spanwatch.engine.rating.overrides import Override, apply_overrides
from spanwatch.engine.rating.spans import MarginPair, rate_spans
from spanwatch.engine.results import Basis, LineRatings, SpanStates
from spanwatch.engine.tracking.cables import with_late_loads
from spanwatch.engine.tracking.spans import Checkpoints, advance
from spanwatch.engine.tracking.timeline import NEVER, first_readings
from spanwatch.engine.trust import window as windows
from spanwatch.engine.trust.belief import Carried, Evidence, Weather, nothing_carried
from spanwatch.engine.trust.checks import BELIEVED, ENDING_VERDICTS
from spanwatch.engine.trust.lookup import Lookup
from spanwatch.engine.trust.series import Series, owner_of, time_of
from spanwatch.engine.trust.sites import sites_of
from spanwatch.engine.trust.troubles import flags_of, troubles_of
from spanwatch.engine.trust.window import Window
from spanwatch.feeds.readings import Reading, SetAside
from spanwatch.grid.network import Network

# Bounds a step's memory.
_SPAN_CYCLES_A_STEP, _CYCLES_A_STEP = 100_000, 1440


class State(NamedTuple):
    started: int
    checkpoints: Checkpoints
    readings: Window
    memory: Array  # what the checks remember of each series
    first_time: Array  # of each series' first believed reading
    last_measured: Weather  # by sites, for an edit of the grid to carry over
    carried: Carried
    tracked: Array  # by zones: whether its heat comes from an earlier grid
    margins: MarginPair
    cables: Array  # each one's modes; NaN is unknown
    holds: Holds
    tally: Tally
    alarms: Alarms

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
        self.series, self.sites = Series(network), sites_of(network)
        late_limit = round(network.grid.quality.late_limit_minutes * MINUTE)
        self._memory = late_limit + int(self.series.average.max())

    def start(self, first_cycle: int) -> State:
        """A state that knows nothing. It begins early, to take in readings that came before."""
        unknown = np.full((1, len(self.network.span_ids)), np.nan)
        return State(
            started=first_cycle,
            checkpoints=Checkpoints(np.array([first_cycle - self._memory - 1]), unknown),
            readings=windows.empty_window(),
            memory=windows.no_memory(self.series),
            first_time=np.full(len(self.series.names), NEVER),
            last_measured=nothing_carried(self.sites).weather,
            carried=nothing_carried(self.sites),
            tracked=np.zeros(self.network.zones.line.size, bool),
            margins=MarginPair(
                no_margins(unknown.size), no_margins(unknown.size), unknown[0].copy()
            ),
            cables=no_cable_states(self.network),
            holds=no_holds(self.network),
            tally=no_tally(len(self.network.grid.lines)),
            alarms=no_alarms(self.network),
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
        network, sites = self.network, self.sites
        if not (np.diff(times, prepend=state.time) > 0).all():
            raise ValueError("cycle times must rise from the state's time")
        # The first cycle ever speaks for one minute.
        since = np.r_[max(state.time, state.started - MINUTE), times]

        # Trust: judge the readings, and settle what each site believes at each cycle.
        window, memory, added = windows.merge(
            state.readings, state.memory, self.series, *self.series.keyed(readings)
        )
        evidence = Evidence(network, sites, Lookup(window, self.series), state.carried)
        cycle, site = np.indices((times.size, sites.line.size))
        belief, met = evidence.believe(site.ravel(), times[cycle.ravel()], times[cycle.ravel()])
        belief = take(belief, np.arange(site.size).reshape(site.shape))
        overdue = times - state.started > network.grid.quality.stale_after_minutes * MINUTE
        troubles = troubles_of(evidence, belief, met, overdue)

        # Tracking.
        first_time, believed = state.first_time.copy(), added.key[added.verdict == BELIEVED]
        np.minimum.at(first_time, owner_of(believed), time_of(believed))
        news = np.r_[
            added.key[np.isin(added.verdict, [BELIEVED, *ENDING_VERDICTS])],
            state.readings.key[time_of(state.readings.key) > state.time],
        ]
        settling = first_readings(network, evidence.lookup, first_time, state.tracked)
        checkpoints, temperature = advance(
            evidence, state.checkpoints, news, settling, times, self._memory
        )
        reach = max(state.started, int(state.checkpoints.time[0]))
        cables = with_late_loads(
            evidence, state.readings, state.cables, believed, reach, state.time
        )

        # Rating.
        margins, spans, outlook = rate_spans(network, state.margins, since, belief, temperature)
        cables, elements = rate_elements(evidence, cables, since, belief, spans)
        current = belief.load.current[:, network.zones.first_of_line]
        flags = flags_of(evidence, belief, troubles)
        lines = rate_lines(network, times, current, flags, spans, outlook, elements)
        holds, lines = apply_holds(network, sites, state.holds, times, belief.holding, lines)
        weather_basis = np.where(network.has_spans, lines.basis, Basis.STATIC)
        lines = apply_overrides(network, overrides, times, lines)

        alarms, events = review_alarms(evidence, state.alarms, times, troubles, lines)
        tally, hours, present = summarise(state.tally, since, lines._replace(basis=weather_basis))
        after = state._replace(
            checkpoints=checkpoints,
            readings=windows.forget_before(window, checkpoints.time[0]),
            memory=memory,
            first_time=first_time,
            last_measured=take(belief.last, -1),
            margins=margins,
            cables=cables,
            holds=holds,
            tally=tally,
            alarms=alarms,
        )
        set_aside = windows.set_aside(added, self.series)
        return after, Outcome(times, lines, spans, elements, events, set_aside, hours, present)
