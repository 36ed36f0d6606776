"""Which `distance_margin` the user's own stations support.

The lines that are rated away from their stations are also held at the ratings that other margins
would have given. A margin is supported if it keeps them within the accepted risk.
"""

from collections.abc import Mapping

import numpy as np

from spanwatch.base.array_types import Amps, Mask
from spanwatch.engine.rating.spans import SpanGrounds
from spanwatch.engine.rating.steps import in_steps
from spanwatch.engine.results import Basis
from spanwatch.grid.schema.rules import RatingRules
from spanwatch.studies.backtest.figures import MarginFigures, MarginTrial, Trial
from spanwatch.studies.backtest.stepping import StudyStep
from spanwatch.studies.backtest.trial_lines import TrialPairs, TrialRating

_MARGINS = 0.5, 0.75, 1.0, 1.15, 1.3, 1.5, 1.75, 2.0, 2.5, 3.0


class OtherMargins:
    """The trials of each margin but the grid's own."""

    def __init__(self, pairs: TrialPairs) -> None:
        """Begin a trial of each margin."""
        self._pairs = pairs
        in_force = pairs.network.grid.rating.distance_margin
        self.ratings = {margin: TrialRating(pairs) for margin in _MARGINS if margin != in_force}
        spans = len(pairs.network.span_ids)
        self._last_step_a = {margin: np.zeros(spans) for margin in self.ratings}

    def hold(self, step: StudyStep, counted: Mask) -> None:
        """Hold the trial lines through a step, at the rating of each margin."""
        for margin, rating in self.ratings.items():
            by_lines = self._pairs.network.lowest_per_line(self._span_ratings(step, margin))
            rating.hold(step, by_lines[:, self._pairs.away], counted)

    def _span_ratings(self, step: StudyStep, margin: float) -> Amps:
        """Return the spans' continuous ratings with this margin, within their overshoot limits."""
        spans = step.outcome.spans
        grounds = step.outcome.get(SpanGrounds)
        rules = self._pairs.network.grid.rating.model_copy(update={"distance_margin": margin})
        exact_a = np.nan_to_num(grounds.cooling.continuous_a(rules, grounds.distance_spread))
        stepped_a = in_steps(rules.step_percent, self._last_step_a[margin], exact_a)
        self._last_step_a[margin] = stepped_a[-1]
        dynamic_a = np.minimum(stepped_a, spans.overshoot_limit_a)
        return np.where(spans.basis == Basis.DYNAMIC, dynamic_a, spans.continuous_a)


def margin_figures(
    rules: RatingRules, in_force: Trial, others: Mapping[float, Trial]
) -> MarginFigures:
    """Return every margin's figures, and the least margin from which on all are within the risk."""
    by_margin = {**others, rules.distance_margin: in_force}
    tried = [MarginTrial(margin=margin, **vars(by_margin[margin])) for margin in sorted(by_margin)]
    supported = None
    for trial in reversed(tried):
        if not _is_within_risk(rules, trial):
            break
        supported = trial.margin
    return MarginFigures(
        in_force=rules.distance_margin,
        supported=supported,
        is_too_small=supported is None or supported > rules.distance_margin,
        tried=tried,
    )


def _is_within_risk(rules: RatingRules, trial: Trial) -> bool:
    """Return whether the trial lines were well over their limit within the accepted risk."""
    # In a calm a rating has no margin and holds a line at its limit, so a hair over is not counted.
    hot_percent = trial.held_at_rating.over_limit_by_2k_percent or 0
    return hot_percent <= 100 * rules.accepted_risk
