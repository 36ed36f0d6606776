"""Bringing the spans' temperatures up to each cycle, with whatever news there is of the past.

A late reading, or a period's mean, tells of a time that has been tracked already. It sends the
zones that use it back to an earlier checkpoint, to be tracked again. That corrects the present
temperature, and leaves every earlier cycle's result as it was.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Counts, Indices, Keys, Mask, Temperatures, Times
from spanwatch.base.arrays import ranges, take
from spanwatch.base.quantities import AMPS, Quantity
from spanwatch.base.threads import on_every_core
from spanwatch.base.times import MINUTE
from spanwatch.engine.saving import NamedArrays, SavedState
from spanwatch.engine.series import NEVER, key_of, owner_of, time_of
from spanwatch.engine.stage import Clock, Stage, Step
from spanwatch.engine.tracking.courses import Course, courses_through
from spanwatch.engine.tracking.timeline import SeriesInUse, Timeline, series_in_use
from spanwatch.engine.trust.stage import Trusted

# Every one of the latest checkpoints is kept, and one in each period before them.
_LATEST_KEPT = 16
_THINNED_PERIOD_MS = 5 * MINUTE
# This, or a piece for every span if that is more, bounds the memory that a long backlog takes.
_SPAN_PIECES_AT_ONCE = 150_000
_MAKE_A_LOAD = (*AMPS, Quantity.POWER, Quantity.APPARENT_POWER)


class Checkpoints(NamedTuple):
    time: Times
    surface_c: Temperatures  # times by spans; NaN is unknown, and is taken to be the steady state


class TrackingState(NamedTuple):
    checkpoints: Checkpoints
    heat_is_inherited: Mask  # by zones: whether its temperatures come from an earlier grid


class Tracked(NamedTuple):
    surface_c: Temperatures  # cycles by spans; NaN for a span that is not tracked
    is_tracked: Mask  # by spans
    # With `Outputs.courses`, where every span went straight from the last cycle through these.
    # Their marks are the step's `interval_edges`.
    courses: list[Course] | None


class _LateNews(NamedTuple):
    """The readings that tell of a time before the interval of the cycle that first knows them."""

    series: Indices
    cycle: Indices  # which may be one beyond the step's last
    tells_from: Times


class _Plan(NamedTuple):
    """What holds for the whole of a step."""

    trusted: Trusted
    in_use: SeriesInUse
    settling: Keys  # by zones: the three moments at which a zone starts afresh
    zone_is_tracked: Mask


class TrackingStage(Stage[TrackingState]):
    def start(self, clock: Clock) -> TrackingState:
        """Return the state in which no span's temperature is known."""
        unknown_c = np.full((clock.checkpoints.size, len(self.network.span_ids)), np.nan)
        not_inherited = np.zeros(self.network.zones.line.size, bool)
        return TrackingState(Checkpoints(clock.checkpoints, unknown_c), not_inherited)

    def step(self, state: TrackingState, step: Step) -> TrackingState:
        """Return the state with checkpoints at the step's cycles, and put `Tracked` and `Clock`."""
        trusted = step.get(Trusted)
        plan = self._plan(state, step)
        late = self._late_news(trusted, step)
        checkpoints = state.checkpoints
        temperatures = []
        courses: list[Course] = []

        # Cycles are tracked together until one learns something about the past.
        for first, stop in pairwise(np.union1d(late.cycle, [0, step.times.size]).tolist()):
            starts = self._starts(plan, checkpoints.time, take(late, late.cycle == first))
            unknown_c = np.full((stop - first, len(self.network.span_ids)), np.nan)
            marks = Checkpoints(
                time=np.append(checkpoints.time, step.times[first:stop]),
                surface_c=np.vstack([checkpoints.surface_c, unknown_c]),
            )
            courses = self._track(plan, starts, marks)
            temperatures.append(marks.surface_c[checkpoints.time.size :])
            checkpoints = self._thinned(marks)

        settles = (time_of(plan.settling) >= step.clock.time) & (time_of(plan.settling) < NEVER)
        went_straight = not (
            late.series.size or settles.any() or step.clock.time < step.clock.started
        )
        earlier_marks = step.clock.checkpoints.size - 1
        courses = [each._replace(next_mark=each.next_mark - earlier_marks) for each in courses]
        tracked = Tracked(
            surface_c=np.concatenate(temperatures),
            is_tracked=plan.zone_is_tracked[self.network.zones.of_span],
            courses=courses if courses and went_straight and plan.zone_is_tracked.all() else None,
        )
        step.put(tracked, Clock(step.clock.started, checkpoints.time))
        return state._replace(checkpoints=checkpoints)

    def save(self, state: TrackingState, clock: Clock) -> NamedArrays:
        """Return each span's temperature at each checkpoint."""
        return {
            "checkpoint_temperatures": state.checkpoints.surface_c,
            "heat_is_inherited": state.heat_is_inherited[self.network.zones.of_span],
        }

    def restore(self, state: TrackingState, saved: SavedState) -> TrackingState:
        """Return the state with the temperatures of the spans that a snapshot has."""
        now, then = saved.spans
        # Another region's checkpoints may have other times.
        rows = np.searchsorted(saved["checkpoint_times"], state.checkpoints.time, side="right") - 1
        rows = np.append(rows[:-1].clip(0), -1)
        for own_c, row in zip(state.checkpoints.surface_c, rows, strict=True):
            own_c[now] = saved["checkpoint_temperatures"][row, then]
        zones = self.network.zones.of_span[now]
        if not saved.is_of_this_grid:
            state.heat_is_inherited[zones] = True
        elif "heat_is_inherited" in saved:
            state.heat_is_inherited[zones] = saved["heat_is_inherited"][then]
        return state

    def _plan(self, state: TrackingState, step: Step) -> _Plan:
        """Return which zones are tracked, which series they use, and when each starts afresh."""
        network = self.network
        trusted = step.get(Trusted)
        zone_is_tracked = np.ones(network.zones.line.size, bool)
        if not self.setup.outputs.temperatures:
            # A span's heat lowers a rating only where a load or a sensor tells of it.
            of_loads = self.setup.series.all_of_lines(np.arange(len(network.grid.lines)))
            line_is_tracked = (trusted.first_believed_at[of_loads] < NEVER).any(axis=1)
            line_is_tracked[network.spans.line[network.sensors.span]] = True
            zone_is_tracked = line_is_tracked[network.zones.line]
        in_use = series_in_use(
            network, trusted.history.readings, step.clock.earliest, step.times[-1]
        )
        settling = self._first_readings(trusted.first_believed_at, state.heat_is_inherited)
        return _Plan(trusted, in_use, settling, zone_is_tracked)

    def _first_readings(self, first_believed_at: Times, heat_is_inherited: Mask) -> Keys:
        """Return the keys of the moments at which each zone first ever had a load, air and wind.

        Until then its temperature rested on assumptions alone, so it starts afresh at its steady
        state. One whose heat comes from an earlier grid keeps it when a new station first speaks.
        """
        zones = self.network.zones
        series = self.setup.series
        of_loads = [first_believed_at[series.of_line(zones.line, each)] for each in _MAKE_A_LOAD]
        moments = [np.min(of_loads, axis=0)]
        counts = (zones.stations >= 0) & ~heat_is_inherited[:, None]
        for quantity in (Quantity.AIR_TEMPERATURE, Quantity.WIND_SPEED):
            of_stations = first_believed_at[series.of_station(zones.stations.clip(0), quantity)]
            moments.append(np.where(counts, of_stations, NEVER).min(axis=1))
        return key_of(np.arange(zones.line.size)[:, None], np.transpose(moments))

    def _late_news(self, trusted: Trusted, step: Step) -> _LateNews:
        """Return the readings that send tracking back, among those that it has not yet used."""
        earlier = trusted.earlier.key
        stamped_ahead = earlier[time_of(earlier) > step.clock.time]
        keys = np.append(trusted.new_keys, stamped_ahead)
        series = owner_of(keys)
        cycle = np.searchsorted(step.times, time_of(keys))
        tells_from = time_of(keys) - self.setup.series.timing.average_ms[series]
        cycle_before = np.append(step.clock.time, step.times)[cycle]
        return take(_LateNews(series, cycle, tells_from), tells_from < cycle_before)

    def _starts(self, plan: _Plan, checkpoints: Times, late: _LateNews) -> Times:
        """Return the checkpoint from which each zone must be tracked, or NEVER for none."""
        series_changes_at = np.full(self.setup.series.count, NEVER)
        np.minimum.at(series_changes_at, late.series, late.tells_from)
        changes_at = series_changes_at[plan.in_use.series]
        is_felt = changes_at < plan.in_use.needless_from
        zone_changes_at = changes_at.min(axis=1, where=is_felt, initial=NEVER)
        last_before = np.searchsorted(checkpoints, zone_changes_at, side="right") - 1
        starts: Times = np.where(plan.zone_is_tracked, checkpoints[last_before.clip(0)], NEVER)
        return starts

    def _track(self, plan: _Plan, starts: Times, marks: Checkpoints) -> list[Course]:
        """Return any courses wanted, and fill in the marks' temperatures from each zone's start."""
        if not plan.zone_is_tracked.any():
            return []
        history = plan.trusted.history
        zone_of_span = self.network.zones.of_span
        fixed_step_s = float(self.network.grid.rating.fixed_step or 0)
        longest_piece_ms = self.setup.longest_piece_ms
        timeline = Timeline(history.readings, plan.in_use, marks.time, starts, longest_piece_ms)
        start_mark = np.searchsorted(marks.time, starts).clip(max=marks.time.size - 1)
        surface_c = marks.surface_c[start_mark[zone_of_span], np.arange(zone_of_span.size)]
        span_bounds = np.append(0, np.cumsum(np.bincount(zone_of_span)))

        def track_zones(zones: Indices) -> list[Course]:
            """Return some zones' courses if those are wanted, after tracking their spans."""
            pieces = timeline.pieces(zones, plan.settling[zones].ravel())
            _, spans = ranges(span_bounds[zones], span_bounds[zones + 1])
            # A zone's first piece serves only to start a span whose temperature is not known.
            starts_unknown = np.isin(pieces.zone, zone_of_span[spans[np.isnan(surface_c[spans])]])
            pieces = take(pieces, (pieces.length_ms > 0) | pieces.settles | starts_unknown)
            kept = []
            for course in courses_through(history, pieces, spans, int(marks.time[-1])):
                by_pieces = course.surface_after(
                    surface_c[course.spans], course.load_a, fixed_step_s
                )
                surface_c[course.spans] = by_pieces[-1]
                course.record(marks.surface_c, by_pieces)
                if self.setup.outputs.courses:
                    kept.append(course)
            return kept

        solver_group = self.network.solvers.group_of_span[span_bounds[:-1]]
        batches = _batches(timeline.piece_counts(), np.diff(span_bounds), solver_group)
        return [course for courses in on_every_core(batches, track_zones) for course in courses]

    def _thinned(self, checkpoints: Checkpoints) -> Checkpoints:
        """Return the checkpoints that reach as far back as news can, with fewer of the older."""
        is_kept = np.diff(checkpoints.time // _THINNED_PERIOD_MS, prepend=-1) > 0
        is_kept[-_LATEST_KEPT:] = True
        kept = np.flatnonzero(is_kept)
        earliest_news = checkpoints.time[-1] - self.setup.rewind_limit_ms
        oldest_needed = np.searchsorted(checkpoints.time[kept], earliest_news, side="right") - 1
        return take(checkpoints, kept[max(int(oldest_needed), 0) :])


def _batches(piece_counts: Counts, span_counts: Counts, solver_group: Indices) -> list[Indices]:
    """Return the zones that have pieces, in batches. The arguments are by zones.

    Zones of one solver and about as many pieces go together, as they can be tracked side by side.
    """
    zones = np.lexsort((-piece_counts, solver_group))
    zones = zones[piece_counts[zones] > 0]
    at_once = max(_SPAN_PIECES_AT_ONCE, span_counts.sum())
    batch = np.cumsum((piece_counts * span_counts)[zones]) // at_once
    return [np.sort(own) for own in np.split(zones, np.flatnonzero(np.diff(batch)) + 1)]
