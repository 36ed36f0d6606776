"""One way of forecasting a line, which learns from what it said and what then came."""

import numpy as np

from spanwatch.base.array_types import Indices, Mask, Ratios, Temperatures
from spanwatch.forecast.leads import BLIND_LEAD, LEADS, by_hour
from spanwatch.forecast.margins import Errors
from spanwatch.forecast.pending import Pending
from spanwatch.forecast.regression import CALM, CREDIT, PARTS, Clues, Kind, Regression, expected

# The parts of each clue and of what was expected, and then the air.
_LAYERS = (len(Clues._fields) + 1) * len(PARTS) + 1


class Model:
    def __init__(self, kind: Kind, lines: int) -> None:
        # Every value is a small logarithm or a temperature, so three digits are enough.
        self.pending = Pending(LEADS, _LAYERS, lines, np.float16)
        self.regression, self.errors = Regression(kind, lines), Errors(kind, lines)

    def expect(self, lines: Indices, clues: Clues, blind: Mask) -> Ratios:
        """Parts by hours by lines, from clues for every hour."""
        weights = by_hour(self.regression.weights(lines), clues.usual.shape[1], blind)
        return expected(weights, clues)

    def note(self, hour: int, lines: Indices, clues: Clues, air: Temperatures, blind: Mask) -> None:
        """Keep what it says at this hour of issue. The clues and the air are for `LEADS`."""
        said = expected(self.regression.weights(lines), clues)
        layers = np.concatenate([*clues, said, air[None]])
        # A short lead without the present is given a day's margin, and must not widen its own.
        self.pending.put(
            hour, lines, np.where(blind & (LEADS[:, None] < BLIND_LEAD), np.nan, layers)
        )

    def learn(self, hour: int, outcome: Ratios, air: Temperatures, hours_passed: int) -> Ratios:
        """`outcome` is parts by lines. Returns the errors of what was expected, leads by lines."""
        due = self.pending.due(hour)
        *clues, said = due[:-1].reshape(-1, len(PARTS), *due.shape[1:])
        allowed = outcome.sum(axis=0) - said[CALM]
        self.errors.add(said[CREDIT], allowed, air - due[-1], hours_passed)
        self.regression.learn(Clues(*clues), outcome)
        errors: Ratios = allowed - said[CREDIT]
        return errors
