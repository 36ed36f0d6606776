"""A line's scorecard, as the service and the backtest both report it."""

from math import isfinite
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel, Field

from spanwatch.base.array_types import Amps, Counts, Indices, Ratios
from spanwatch.base.arrays import TINY, Array, take
from spanwatch.engine.rows import gain_percent
from spanwatch.forecast.leads import LEADS
from spanwatch.forecast.pending import Pending

SCORED_LEADS = np.array([1, 2, 3, 4, 6, 8, 12, 18, 24, 36, 48, 60, 84, 108, 168, 240])
# Ratings are counted in bins 2 % wide, by their ratio to the line's first static rating.
_LEVELS = 0.6 * 1.02 ** np.arange(90)
_RECENT_HOURS = 1000
# A published rating is rounded to a tenth of an amp.
_ROUNDING_A = 0.05


class LeadScore(BaseModel):
    lead_hours: int = Field(description="1 is the hour in which the forecast was issued.")
    hours: int = Field(description="How many have been scored.", examples=[670])
    too_high: int = Field(description="Those in which the weather allowed less.", examples=[13])
    achieved_confidence: float | None = Field(examples=[0.9806])
    gain_percent: float | None = Field(description="Over static.", examples=[18.7])
    top_tenth_confidence: float | None = Field(
        description="Achieved by the highest tenth of the ratings.", examples=[0.9701]
    )
    worst_overrating_percent: float | None = Field(
        description="The most by which a rating was over what its hour allowed.", examples=[6.2]
    )


class _Totals(NamedTuple):
    """The order is stored."""

    hours: Counts
    too_high: Counts
    rating_a: Amps
    static_a: Amps


class _Summary(NamedTuple):
    """The order is stored. An earlier release stored only the totals."""

    hours: Counts
    too_high: Counts
    rating_a: Amps
    static_a: Amps
    top_tenth_confidence: Ratios
    worst_overrating: Ratios


class Scorecard:
    """Its arrays end in `SCORED_LEADS` by lines."""

    def __init__(self, lines: int) -> None:
        """Begin with nothing published and nothing scored."""
        shape = SCORED_LEADS.size, lines
        # Of each forecast, the rating and the static rating are kept.
        self.published = Pending(SCORED_LEADS, 2, lines, np.float32)
        self.totals = np.zeros((len(_Totals._fields), *shape))
        # The hours, and then those that were too high, by the levels of their ratings.
        self._by_levels = np.zeros((2, _LEVELS.size + 1, *shape), np.float32)
        self._worst_overrating = np.full(shape, np.nan)
        self._recent_misses = np.ones(shape)  # as a multiple of those that were promised
        self._first_static_a = np.full(lines, np.nan)

    def arrays(self) -> dict[str, Array]:
        """Return its own arrays, uncopied and without `published`, under their stored names."""
        return {
            "totals": self.totals,
            "levels": self._by_levels,
            "worst": self._worst_overrating,
            "recent_misses": self._recent_misses,
            "origin": self._first_static_a,
        }

    def note(self, issue_hour: int, lines: Indices, rating_a: Amps, static_a: Amps) -> None:
        """Keep the ratings that were published in this hour, as scored leads by these lines."""
        self.published.put(issue_hour, lines, np.array([rating_a, static_a]))

    def score(self, hour: int, allowed_a: Amps, confidence: float) -> None:
        """Count what was published for an hour against what it allowed each line, or NaN."""
        rating_a, static_a = self.published.due(hour)
        is_scored = np.isfinite(rating_a) & np.isfinite(allowed_a)
        is_too_high = rating_a > allowed_a + _ROUNDING_A
        added = _Totals(np.ones(rating_a.shape), is_too_high, rating_a, static_a)
        self.totals += np.where(is_scored, added, 0)

        overrating = np.where(is_too_high, rating_a / np.maximum(allowed_a, 1) - 1, 0)
        self._worst_overrating = np.fmax(
            self._worst_overrating, np.where(is_scored, overrating, np.nan)
        )
        misses = is_too_high / (1 - confidence)
        self._recent_misses += np.where(is_scored, misses - self._recent_misses, 0) / _RECENT_HOURS

        is_first = np.isnan(self._first_static_a)
        self._first_static_a[is_first] = np.fmin.reduce(static_a)[is_first] + TINY
        lead, line = np.nonzero(is_scored)
        level = np.searchsorted(_LEVELS, rating_a[lead, line] / self._first_static_a[line])
        hours, too_high = self._by_levels
        hours[level, lead, line] += 1
        too_high[level, lead, line] += is_too_high[lead, line]

    def caution(self, lines: Indices) -> Ratios:
        """Return the share of the risk to take after too many misses, as `LEADS` by these lines."""
        recent_misses = self._recent_misses[np.searchsorted(SCORED_LEADS, LEADS)][:, lines]
        return np.asarray(1 / np.maximum(recent_misses, 1))

    def summary(self, lines: Indices) -> Array:
        """Return what `lead_scores` takes of each of these lines, which are the last axis."""
        highest_first = self._by_levels[:, ::-1]
        hours, too_high = highest_first[..., lines].astype(float)
        tenth = hours.sum(axis=0) / 10
        # The bin in which the tenth ends counts in part.
        in_higher_bins = hours.cumsum(axis=0) - hours
        share_in_tenth = np.clip((tenth - in_higher_bins) / (hours + TINY), 0, 1)
        misses_in_tenth = (share_in_tenth * too_high).sum(axis=0)
        summary = _Summary(
            **_Totals(*self.totals[..., lines])._asdict(),
            top_tenth_confidence=1 - misses_in_tenth / np.where(tenth > 0, tenth, np.nan),
            worst_overrating=self._worst_overrating[:, lines],
        )
        return np.array(summary)


def lead_scores(summary: Array) -> list[LeadScore]:
    """Return the score at each lead, from one line's summary."""
    rows = np.full((len(_Summary._fields), SCORED_LEADS.size), np.nan)
    rows[: len(summary)] = summary
    scores = []
    for place, lead in enumerate(SCORED_LEADS.tolist()):
        found = take(_Summary(*rows), place)
        hours = float(found.hours)
        top = float(found.top_tenth_confidence)
        worst = float(found.worst_overrating)
        score = LeadScore(
            lead_hours=lead,
            hours=round(hours),
            too_high=round(float(found.too_high)),
            achieved_confidence=round(1 - float(found.too_high) / hours, 4) if hours else None,
            gain_percent=gain_percent(float(found.rating_a), float(found.static_a))
            if hours
            else None,
            top_tenth_confidence=round(top, 4) if isfinite(top) else None,
            worst_overrating_percent=round(100 * abs(worst), 1) if isfinite(worst) else None,
        )
        scores.append(score)
    return scores
