"""The stage that tracks the heat in each cable, and rates its emergencies from that."""

import numpy as np

from spanwatch.base.array_types import AmpsSquared, CableModes, Rates, Times
from spanwatch.base.arrays import copied, take
from spanwatch.base.times import SECOND
from spanwatch.engine.elements.stage import ElementGrounds
from spanwatch.engine.results import ElementStates
from spanwatch.engine.saving import NamedArrays, SavedState, matches
from spanwatch.engine.series import owner_of, time_of
from spanwatch.engine.stage import Clock, Setup, Stage, Step
from spanwatch.engine.tracking.timeline import Pieces, Timeline, loads_in_use
from spanwatch.engine.trust.load import line_loads
from spanwatch.engine.trust.stage import Trusted
from spanwatch.engine.trust.status import ReadingIndex
from spanwatch.grid.elements.cables import CableSections, seconds_to
from spanwatch.grid.elements.kind import Loading

# A change in load heats a cable all but alike in any soil.
_ANY_AMBIENT_C = 20.0
_SAME_RATES_WITHIN = 1e-4


class CableStage(Stage[CableModes]):
    """Its state is each cable's rise over its ambient, by the modes of its ladder, or NaN."""

    def __init__(self, setup: Setup) -> None:
        """Find the grid's cables."""
        super().__init__(setup)
        self._cables = self.network.series_elements.of_kind(CableSections)

    def is_needed(self) -> bool:
        """Return whether the grid has a cable, and temperatures are wanted."""
        return self._cables.numbers.size > 0 and self.setup.outputs.temperatures

    def start(self, clock: Clock) -> CableModes:
        """Return every cable's heat as not known."""
        return self._cables.no_heat()

    def step(self, state: CableModes, step: Step) -> CableModes:
        """Return the cables' heat after the step, and put the elements again with their own."""
        cables = self._cables
        ladders = cables.ladders
        trusted = step.get(Trusted)
        states = copied(step.get(ElementStates))
        grounds = step.get(ElementGrounds)
        own = ..., cables.numbers
        loading = Loading(
            elapsed_s=step.elapsed_ms / SECOND,
            mean_square=self._mean_squares(trusted.history.readings, step.interval_edges),
            load_a=trusted.loads.highest_a[:, cables.line],
            continuous_a=states.continuous_a[own],
            weather=take(grounds.measured, own),
        )
        warmed = cables.follow(self._with_late_loads(state, step), loading)
        states.temperature_c[own] = warmed.temperature_c

        gets_hot = (loading.load_a > loading.continuous_a) | (warmed.temperature_c > cables.limit_c)
        for cycle, heat in enumerate(warmed.heat):
            ambient_c = loading.weather.ambient_c[cycle]
            for row, minutes in enumerate(cables.emergency_minutes):
                transient_a = ladders.emergency(heat, ambient_c, 60 * minutes)
                rating_a = np.maximum(transient_a, loading.continuous_a[cycle])
                states.emergency_a[row, cycle, cables.numbers] = rating_a
            hot = np.flatnonzero(gets_hot[cycle])
            if hot.size:
                load_a = loading.load_a[cycle, hot]
                seconds = seconds_to(
                    take(ladders, hot), cables.limit_c[hot], heat[hot], load_a, ambient_c[hot]
                )
                states.seconds_to_limit[cycle, cables.numbers[hot]] = seconds

        # A cable's ambient does not change within an emergency, so its rating is firm.
        firm_a = grounds.firm_a.copy()
        firm_a[own] = states.emergency_a[own]
        step.put(states, grounds._replace(firm_a=firm_a))
        return np.asarray(warmed.heat[-1])

    def save(self, state: CableModes, clock: Clock) -> NamedArrays:
        """Return each cable's heat, and the rates at which its modes fade."""
        return {
            "cables": self.setup.identities.of_elements(self._cables.numbers),
            "cable_rates": self._rates().astype(np.float32),
            "cable_states": state,
        }

    def restore(self, state: CableModes, saved: SavedState) -> CableModes:
        """Return the state with a snapshot's heat, which a cable keeps even if it was edited."""
        both = matches(self.setup.identities.of_elements(self._cables.numbers), saved["cables"])
        rates = self._rates()
        for now, then in zip(both.now, both.then, strict=True):
            state[now] = saved["cable_states"][then]
            old_rates = saved["cable_rates"][then]
            if not np.allclose(rates[now], old_rates, rtol=_SAME_RATES_WITHIN):
                state[now] = _in_other_modes(state[now], old_rates, rates[now])
        return state

    def after_a_gap(self, new: CableModes, old: CableModes) -> CableModes:
        """Return the old heat of each cable that was hotter than its assumed preload makes it."""
        if not self._cables.numbers.size:
            return new
        ladders = self._cables.ladders
        preload_a = self._cables.preload_share * ladders.nominal
        usual = ladders.steady(preload_a**2, np.full(preload_a.size, _ANY_AMBIENT_C))
        was_hotter = old.sum(axis=1) > usual.sum(axis=1)
        return np.where(was_hotter[:, None], old, new)

    def _rates(self) -> Rates:
        """Return the rate at which each mode of each cable fades."""
        return (
            self._cables.ladders.modes.rate if self._cables.numbers.size else self._cables.no_heat()
        )

    def _mean_squares(self, readings: ReadingIndex, edges: Times) -> AmpsSquared:
        """Return each cable's mean squared current from one edge to the next, by every reading."""
        lines = self._cables.line
        pieces = self._pieces(readings, np.full(lines.size, edges[0]), edges)
        known_until = edges[pieces.next_mark]
        loads, _ = line_loads(
            self.network, readings, lines[pieces.zone], pieces.middle, known_until
        )
        sums = np.zeros((edges.size - 1, lines.size))
        np.add.at(sums, (pieces.next_mark - 1, pieces.zone), loads.highest_a**2 * pieces.length_ms)
        return np.asarray(sums / np.diff(edges)[:, None])

    def _with_late_loads(self, heat: CableModes, step: Step) -> CableModes:
        """Return the heat before the step, corrected for the loads that have come late.

        The ladder is linear, so the heat that was missed is added as it would stand by now.
        """
        now = int(step.interval_edges[0])
        starts = self._earliest_late_loads(step, now)
        if (starts >= now).all():
            return heat
        trusted = step.get(Trusted)
        pieces = self._pieces(trusted.history.readings, starts, np.unique(np.append(starts, now)))
        ladders = take(self._cables.ladders, pieces.zone)
        lines = self._cables.line[pieces.zone]

        def settled_by(readings: ReadingIndex) -> CableModes:
            """Return the heat that each piece's load tends to, as these readings have that load."""
            loads, _ = line_loads(self.network, readings, lines, pieces.middle, pieces.middle)
            ambient_c = np.full(lines.size, _ANY_AMBIENT_C)
            return ladders.settled(loads.highest_a**2, ambient_c, ladders.limit)

        as_assumed = settled_by(ReadingIndex(trusted.earlier, self.setup.series))
        missed = settled_by(trusted.history.readings) - as_assumed
        share_come = -np.expm1(-ladders.modes.rate * pieces.length_ms[:, None] / SECOND)
        share_left = np.exp(-ladders.modes.rate * (now - pieces.end)[:, None] / SECOND)
        corrected = heat.copy()
        np.add.at(corrected, pieces.zone, missed * share_come * share_left)
        return corrected

    def _earliest_late_loads(self, step: Step, now: int) -> Times:
        """Return from when each cable's load is not as it was taken to be, or else `now`.

        A mean is no such news, for it has heated the cable for one period from its own stamp.
        """
        series = self.setup.series
        keys = step.get(Trusted).new_keys
        keys = keys[series.timing.average_ms[owner_of(keys)] == 0]
        can_reach = max(step.clock.started, step.clock.earliest)
        earliest = np.full(series.count, now)
        np.minimum.at(earliest, owner_of(keys), np.maximum(time_of(keys), can_reach))
        return np.asarray(earliest[series.all_of_lines(self._cables.line)].min(axis=1))

    def _pieces(self, readings: ReadingIndex, starts: Times, marks: Times) -> Pieces:
        """Return each cable's time from its start, cut wherever its load changes.

        The cables stand in the place of zones.
        """
        in_use = loads_in_use(readings, self._cables.line)
        timeline = Timeline(readings, in_use, marks, starts, self.setup.longest_piece_ms)
        pieces = timeline.pieces(np.arange(starts.size))
        return take(pieces, pieces.length_ms > 0)


def _in_other_modes(heat: CableModes, rates: Rates, new_rates: Rates) -> CableModes:
    """Return one cable's heat after an edit of it: the same rise, which fades about as fast."""
    rise_up_to_mode = np.interp(np.log(new_rates), np.log(rates), np.cumsum(heat))
    rise_up_to_mode[new_rates == new_rates[-1]] = heat.sum()
    return np.diff(rise_up_to_mode, prepend=0)
