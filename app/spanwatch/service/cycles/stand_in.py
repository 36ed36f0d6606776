"""Publishing the present while the cycles are still working through a backlog."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from spanwatch.base.array_types import Amps
from spanwatch.base.times import HOUR, MINUTE, SECOND
from spanwatch.engine.results import Flag
from spanwatch.engine.stage import Outputs, State
from spanwatch.engine.stand_in import recent_peak_loads, stand_in_rows, stand_in_state
from spanwatch.engine.step import Engine
from spanwatch.grid.network import Network
from spanwatch.service.cycles.display import Display
from spanwatch.service.cycles.forecast_air import StoredForecastAir
from spanwatch.service.process import Process
from spanwatch.store import inbox, line_states, overrides, rating_writer, snapshots
from spanwatch.store.leadership import LeaderLock

# It judges no more of a backlog than this, which is enough to find a frozen instrument.
_JUDGED_MS = 3 * HOUR
_PERIOD_IN_OWN_TIMES = 4
_RATINGS_AND_QUALITY = Outputs(costs=False, alarms=False, hours=False, ageing=False)
log = logging.getLogger(__name__)


class _Spell(NamedTuple):
    """What a stand-in keeps from one of its cycles to the next."""

    state: State
    follows: int  # the time of the real state that it began from
    inbox_ids: frozenset[int]  # of the rows that it has had
    peak_load_a: Amps  # by lines, from half an hour before it began


def last_time(connection: Connection, region: str) -> int:
    """Return the time of a region's last stand-in ratings, or 0."""
    return snapshots.times(connection).get(_record_name(region), 0)


class StandIn:
    """It changes neither the engine's state nor the alarms, so the cycles miss nothing by it."""

    def __init__(
        self, network: Network, display: Display, leader_lock: LeaderLock, process: Process
    ) -> None:
        """Prepare one for a region's lines."""
        self._engine = Engine(network, _RATINGS_AND_QUALITY)
        self._region = network.regions[0]
        self._display = display
        self._leader_lock = leader_lock
        self._database = process.database
        self._clock = process.clock
        self._interval = process.settings.interval
        self._validity = process.settings.validity
        self._forecast_air = StoredForecastAir(network)
        self._writer = rating_writer.RatingWriter(process.database)
        self._spell: _Spell | None = None
        self._last_state: State | None = None  # of the cycles, while they run
        self._patient_until = 0.0  # by the monotonic clock
        self._next_at = 0

    @contextmanager
    def on_call(self, last: State, due: int, patience_s: float) -> Iterator[None]:
        """Yield while cycles run from a state to a time. After so long, `run` stands in."""
        self._patient_until = monotonic() + patience_s
        self._next_at = due + 1
        self._last_state = last
        try:
            yield
        finally:
            self._last_state = None

    def run(self) -> None:
        """Publish ratings now and again, for as long as the cycles keep the present waiting."""
        last = self._last_state
        now = self._clock()
        if last is None:
            if not self._display.is_stand_in:
                self._spell = None
        elif now >= self._next_at and monotonic() >= self._patient_until:
            self._next_at = now + max(self._interval, SECOND)
            self._publish(last, now)

    def _publish(self, last: State, now: int) -> None:
        """Rate the lines now, given the cycles' last state, unless those get there first."""
        network = self._engine.network
        spell = self._spell
        if spell is None or spell.state.time < last.time:
            log.warning("the cycles have a backlog, so cautious ratings stand in for them")
            state = stand_in_state(self._engine, last, now)
            spell = _Spell(state, last.time, frozenset(), np.zeros(len(network.grid.lines)))

        times = np.array([now])
        with self._database.reading() as connection:
            news = inbox.not_taken_by(
                connection, self._region, spell.follows, now - _JUDGED_MS, spell.inbox_ids
            )
            orders = overrides.from_then_on(connection, now)
            forecast_air = self._forecast_air.for_cycles(connection, times)
        state, outcome = self._engine.step(spell.state, news.readings, times, orders, forecast_air)
        peak_load_a = np.maximum(spell.peak_load_a, recent_peak_loads(network, outcome))
        self._spell = _Spell(state, spell.follows, spell.inbox_ids.union(news.ids), peak_load_a)

        # On a grid that takes it long, it rests in between, or the cycles would never catch up.
        period_ms = max(self._interval, _PERIOD_IN_OWN_TIMES * (self._clock() - now))
        dispatch_ms = round(network.grid.rating.dispatch_minutes * MINUTE)
        self._next_at = max(self._next_at, now + period_ms)
        valid_until = now + max(self._validity, min(2 * period_ms, dispatch_ms))
        rows = stand_in_rows(network, outcome, peak_load_a)
        if valid_until > now + self._validity:
            rows = [row._replace(quality=(*row.quality, Flag.CYCLE_LATE.word)) for row in rows]
        published = self._display.published(rows, valid_until)
        narrow_rows = self._writer.narrowed(published)
        with self._display.changing:
            if now <= self._display.time:
                return
            with self._leader_lock.writing() as connection:
                snapshots.keep(connection, _record_name(self._region), now)
                rating_writer.add(connection, narrow_rows)
                line_states.mark_latest(connection, network, now, valid_until)
            self._display.show(published, is_stand_in=True)


def _record_name(region: str) -> str:
    """Return the name under which the time of a region's last stand-in ratings is stored."""
    return f"stand-in/{region}"
