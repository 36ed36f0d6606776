"""A line's scorecard, as the service and the backtest both report it."""

from math import isfinite

import numpy as np
from pydantic import BaseModel, Field

from spanwatch.base.array_types import Amps, Indices, Ratios
from spanwatch.base.arrays import TINY, Array
from spanwatch.engine.rows import gain_percent
from spanwatch.forecast.leads import LEADS
from spanwatch.forecast.pending import Pending

SCORED_LEADS = np.array([1, 2, 3, 4, 6, 8, 12, 18, 24, 36, 48, 60, 84, 108, 168, 240])
# Ratings are counted in bins 2 % wide, by their ratio to the line's first static rating.
_LEVELS = 0.6 * 1.02 ** np.arange(90)
_RECENT_HOURS = 1000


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


class Scorecard:
    """Every array has last axes of leads by lines, but for the origin."""

    def __init__(self, lines: int) -> None:
        shape = SCORED_LEADS.size, lines
        self.published = Pending(SCORED_LEADS, 2, lines, np.float32)  # the rating, and the static
        # Of hours, of those that were too high, of ratings and of static ratings.
        self.totals = np.zeros((4, *shape))
        self.levels = np.zeros((2, _LEVELS.size + 1, *shape), np.float32)  # the first two of those
        self.worst = np.full(shape, np.nan)
        self.recent_misses = np.ones(shape)  # as a multiple of those that were promised
        self.origin = np.full(lines, np.nan)

    def score(self, hour: int, allowed: Amps, confidence: float) -> None:
        rating, static = self.published.due(hour)
        # A published rating is rounded to a tenth of an amp.
        scored, too_high = np.isfinite(rating + allowed), rating > allowed + 0.05
        self.totals += np.where(scored, (np.ones_like(rating), too_high, rating, static), 0)
        self.worst = np.fmax(self.worst, (rating / np.maximum(allowed, 1) - 1) * too_high)
        news = too_high / (1 - confidence) - self.recent_misses
        self.recent_misses += scored * news / _RECENT_HOURS
        self.origin = np.where(np.isnan(self.origin), np.fmin.reduce(static) + TINY, self.origin)
        lead, line = np.nonzero(scored)
        level = np.searchsorted(_LEVELS, rating[lead, line] / self.origin[line])
        self.levels[0, level, lead, line] += 1
        self.levels[1, level, lead, line] += too_high[lead, line]

    def caution(self, lines: Indices) -> Ratios:
        """At `LEADS`: the share of the risk to take, after more misses than were promised."""
        recent = self.recent_misses[np.searchsorted(SCORED_LEADS, LEADS)][:, lines]
        caution: Ratios = 1 / np.maximum(recent, 1)
        return caution

    def summary(self, lines: Indices) -> Array:
        """The totals, the top tenth's confidence and the worst overrating, by leads by lines."""
        hours, too_high = self.levels[:, ::-1][..., lines].astype(float)
        tenth = hours.sum(axis=0) / 10
        # The bin in which the tenth ends counts in part.
        share = np.clip((tenth - (hours.cumsum(axis=0) - hours)) / (hours + TINY), 0, 1)
        top = 1 - (share * too_high).sum(axis=0) / np.where(tenth > 0, tenth, np.nan)
        return np.concatenate([self.totals[..., lines], [top, self.worst[:, lines]]])


def lead_scores(summary: Array) -> list[LeadScore]:
    """From one line's summary. An earlier release stored only the totals."""
    rows = np.full((6, SCORED_LEADS.size), np.nan)
    rows[: len(summary)] = summary
    return [
        LeadScore(
            lead_hours=lead,
            hours=round(hours),
            too_high=round(too_high),
            achieved_confidence=round(1 - too_high / hours, 4) if hours else None,
            gain_percent=gain_percent(rating, static) if hours else None,
            top_tenth_confidence=round(top, 4) if isfinite(top) else None,
            worst_overrating_percent=round(100 * abs(worst), 1) if isfinite(worst) else None,
        )
        for lead, hours, too_high, rating, static, top, worst in zip(
            SCORED_LEADS.tolist(), *rows.tolist(), strict=True
        )
    ]
