"""The stage by which a line's ratings do not rise while an input is lost or doubted.

The held value of that input already bounds them. This cap is for what the other inputs do
meanwhile: a line should not gain capacity while part of its weather is unknown. Each input has a
cap of its own, which ends when that input is back or `hold_minutes` have passed.
"""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps, Counts, Times
from spanwatch.base.times import MINUTE
from spanwatch.engine.results import Flag, LineRatings
from spanwatch.engine.saving import NamedArrays, SavedState
from spanwatch.engine.stage import Clock, Stage, Step
from spanwatch.engine.trust.stage import Trusted

# The air, the wind, its direction, the sun and the load, which are stored in this order.
_INPUTS = 5
# A line's ratings are capped alike, so they lie side by side in one array, and are stored so. The
# emergency ratings follow these two, and the firm ratings follow those.
_CONTINUOUS = 0
_INSTANTANEOUS = 1
_FIRST_EMERGENCY = 2


class LossCaps(NamedTuple):
    last_a: Amps  # lines by ratings: those of the last cycle
    cap_a: Amps  # inputs by lines by ratings
    until: Times  # these two are inputs by lines
    holding_sites: Counts  # how many of the line's sites hold a value of the input


class LossCapStage(Stage[LossCaps]):
    def start(self, clock: Clock) -> LossCaps:
        """Return the state in which nothing is capped."""
        lines = len(self.network.grid.lines)
        ratings = _FIRST_EMERGENCY + 2 * len(self.network.grid.rating.emergency_minutes)
        return LossCaps(
            last_a=np.full((lines, ratings), np.inf),
            cap_a=np.full((_INPUTS, lines, ratings), np.inf),
            until=np.zeros((_INPUTS, lines), np.int64),
            holding_sites=np.zeros((_INPUTS, lines), np.int64),
        )

    def step(self, state: LossCaps, step: Step) -> LossCaps:
        """Return the next state, and put the `LineRatings` again, each within its caps."""
        lines = step.get(LineRatings)
        holding_sites = self._holding_sites(step.get(Trusted))
        is_new_loss = np.diff(holding_sites, axis=0, prepend=state.holding_sites[None]) > 0
        hold_ms = round(self.network.grid.rating.hold_minutes * MINUTE)

        ratings_a = np.dstack(
            [lines.continuous_a, lines.instantaneous_a, lines.emergency_a, lines.firm_a]
        )
        is_capped = np.zeros(lines.continuous_a.shape, bool)
        cap_a = state.cap_a
        until = state.until
        # A cap is the capped ratings of the cycle before its loss, so the cycles go one by one.
        for cycle in np.flatnonzero(holding_sites.any(axis=(1, 2))).tolist():
            before_a = ratings_a[cycle - 1] if cycle else state.last_a
            cap_a = np.where(is_new_loss[cycle, ..., None], before_a, cap_a)
            until = np.where(is_new_loss[cycle], step.times[cycle] + hold_ms, until)
            is_in_force = (holding_sites[cycle] > 0) & (step.times[cycle] < until)
            lowest_cap_a = np.where(is_in_force[..., None], cap_a, np.inf).min(axis=0)
            is_capped[cycle] = (lowest_cap_a < ratings_a[cycle]).any(axis=1)
            ratings_a[cycle] = np.minimum(ratings_a[cycle], lowest_cap_a)

        continuous_a = ratings_a[..., _CONTINUOUS]
        emergency_a, firm_a = np.split(ratings_a[..., _FIRST_EMERGENCY:], 2, axis=-1)
        capped = lines._replace(
            continuous_a=continuous_a,
            instantaneous_a=ratings_a[..., _INSTANTANEOUS],
            emergency_a=emergency_a,
            firm_a=firm_a,
            overshoot=lines.overshoot.unless(continuous_a < lines.continuous_a),
            flags=lines.flags | Flag.RATING_HELD.where(is_capped),
        )
        step.put(capped)
        return LossCaps(ratings_a[-1].copy(), cap_a, until, holding_sites[-1])

    def save(self, state: LossCaps, clock: Clock) -> NamedArrays:
        """Return the caps, with the durations that their emergency ratings are for."""
        return {
            "emergency_minutes": self.network.grid.rating.emergency_minutes,
            "hold_last": state.last_a,
            "input_hold_cap": state.cap_a,
            "input_hold_until": state.until,
            "input_hold_sites": state.holding_sites,
        }

    def restore(self, state: LossCaps, saved: SavedState) -> LossCaps:
        """Return the state with the caps of the lines that a snapshot has."""
        now, then = saved.lines
        columns = self._saved_columns(
            saved["emergency_minutes"].tolist(), saved["hold_last"].shape[1]
        )
        state.last_a[now] = saved["hold_last"][then][:, columns]
        if "input_hold_cap" in saved:
            state.cap_a[:, now] = saved["input_hold_cap"][:, then][..., columns]
            state.until[:, now] = saved["input_hold_until"][:, then]
            state.holding_sites[:, now] = saved["input_hold_sites"][:, then]
        return state

    def _holding_sites(self, trusted: Trusted) -> Counts:
        """Return how many of each line's sites hold a value, as cycles by inputs by lines."""
        heard = trusted.inputs.heard
        by_inputs = (
            heard.holds_air,
            heard.holds_wind,
            heard.holds_direction,
            heard.holds_sun,
            trusted.inputs.load.is_held,
        )
        counts = np.zeros((len(heard.holds_air), _INPUTS, len(self.network.grid.lines)), np.int64)
        for number, holds in enumerate(by_inputs):
            cycle, site = np.nonzero(holds)
            np.add.at(counts[:, number], (cycle, trusted.history.sites.line[site]), 1)
        return counts

    def _saved_columns(self, saved_minutes: list[int], saved_count: int) -> list[int]:
        """Return, for each of this grid's ratings, the column of saved caps that it takes.

        A duration that is new is capped at the continuous rating. Where the firm ratings were not
        saved, each is capped at its emergency rating.
        """

        def columns_from(first: int) -> list[int]:
            """Return a column for each duration, among the saved ones that begin at this one."""
            return [
                first + saved_minutes.index(minutes) if minutes in saved_minutes else _CONTINUOUS
                for minutes in self.network.grid.rating.emergency_minutes
            ]

        first_firm = saved_count - len(saved_minutes)
        return [
            _CONTINUOUS,
            _INSTANTANEOUS,
            *columns_from(_FIRST_EMERGENCY),
            *columns_from(first_firm),
        ]
