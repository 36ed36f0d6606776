"""A line's scorecard, as the service and the backtest both report it."""

from pydantic import BaseModel, Field

from spanwatch.base.arrays import Array
from spanwatch.forecast.calibration import LEADS


class LeadScore(BaseModel):
    lead_hours: int = Field(description="1 is the hour in which the forecast was issued.")
    hours: int = Field(description="How many have been scored.", examples=[670])
    too_high: int = Field(description="Those in which the weather allowed less.", examples=[13])
    achieved_confidence: float | None = Field(examples=[0.9806])
    gain_percent: float | None = Field(description="Over static.", examples=[18.7])


def lead_scores(totals: Array) -> list[LeadScore]:
    """From one line's `Scorecard.totals`."""
    return [
        LeadScore(
            lead_hours=lead,
            hours=round(hours),
            too_high=round(too_high),
            achieved_confidence=round(1 - too_high / hours, 4) if hours else None,
            gain_percent=round(100 * (rating / static - 1), 2) if hours else None,
        )
        for lead, hours, too_high, rating, static in zip(
            LEADS.tolist(), *totals.tolist(), strict=True
        )
    ]
