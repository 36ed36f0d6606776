"""One way of forecasting a line, which learns from what it said and what then came."""

import numpy as np

from spanwatch.base.array_types import Indices, Mask, Ratios, Temperatures
from spanwatch.base.arrays import Array
from spanwatch.forecast.errors import PastErrors
from spanwatch.forecast.leads import IS_SHORT_LEAD, LEADS, at_every_lead
from spanwatch.forecast.pending import Pending
from spanwatch.forecast.regression import (
    PARTS,
    Features,
    ModelKind,
    RatingParts,
    Regression,
    expected,
)
from spanwatch.forecast.training import HourValues

# What is kept of a forecast until its hour has ended: the parts of each feature, then the parts
# that were expected, and last the air. The order is stored.
_OF_FEATURES = len(Features._fields) * PARTS
_FIGURES = _OF_FEATURES + PARTS + 1


class ForecastModel:
    def __init__(self, kind: ModelKind, lines: int) -> None:
        """Begin with nothing said and nothing learnt."""
        # Every figure is a small logarithm or a temperature, so three digits are enough.
        self.pending = Pending(LEADS, _FIGURES, lines, np.float16)
        self.regression = Regression(kind, lines)
        self.errors = PastErrors(kind, lines)

    def arrays(self) -> dict[str, Array]:
        """Return its own arrays, and no copies, under their stored names."""
        parts = {
            "pending": self.pending.arrays(),
            "regression": self.regression.arrays(),
            "errors": self.errors.arrays(),
        }
        return {f"{part}_{name}": a for part, arrays in parts.items() for name, a in arrays.items()}

    def expect(self, lines: Indices, features: Features, present_is_unknown: Mask) -> RatingParts:
        """Return what is expected, as hours by lines, from features for every hour."""
        hours = features.usual.shape[1]
        weights = at_every_lead(self.regression.weights(lines), hours, present_is_unknown)
        return expected(weights, features)

    def note(
        self,
        issue_hour: int,
        lines: Indices,
        features: Features,
        air_c: Temperatures,
        present_is_unknown: Mask,
    ) -> None:
        """Keep what it says in this hour, to learn from later. Its inputs are for `LEADS`."""
        said = expected(self.regression.weights(lines), features)
        figures = np.concatenate([*features, np.array(said), air_c[None]])
        # A short lead without the present is given a day's margin, and must not widen its own.
        is_left_out = present_is_unknown & IS_SHORT_LEAD
        self.pending.put(issue_hour, lines, np.where(is_left_out, np.nan, figures))

    def learn(self, hour: int, outcome: HourValues, hours_passed: int) -> Ratios:
        """Return the errors of what was expected of an hour, as leads by lines, and learn them."""
        of_features, of_said, (said_air_c,) = np.split(
            self.pending.due(hour), [_OF_FEATURES, _OF_FEATURES + PARTS]
        )
        features = Features(*np.split(of_features, len(Features._fields)))
        said = RatingParts(*of_said)
        # This is over the calm that was expected, so that it takes in the error of that too.
        allowed_gain = outcome.log_calm + outcome.wind_gain - said.log_calm
        self.errors.add(said.wind_gain, allowed_gain, outcome.air_c - said_air_c, hours_passed)
        self.regression.learn(features, RatingParts(outcome.log_calm, outcome.wind_gain))
        return np.asarray(allowed_gain - said.wind_gain)
