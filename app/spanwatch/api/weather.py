"""Weather forecasts in, and what is held of them."""

from datetime import datetime

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, Field

from spanwatch.api.common import Backend, Cursor, Limit, Page, page_of
from spanwatch.api.feeds import Receipt, receipt_of
from spanwatch.base.times import to_datetime
from spanwatch.feeds.forecasts.samples import ISSUED, TIME
from spanwatch.feeds.forecasts.vendor import VendorForecast
from spanwatch.store import forecasts

router = APIRouter(prefix="/weather-forecasts", tags=["forecasts"])


class ForecastPoint(BaseModel):
    source: str = Field(description="A provider, or `vendor`.", examples=["vendor"])
    point: str = Field(examples=["hill"])
    latitude: float
    longitude: float
    issued: datetime
    until: datetime


@router.post("/{point}")
def post_weather_forecast(service: Backend, point: str, body: VendorForecast) -> Receipt:
    """Store your vendor's forecast for a station, or for any place with a position."""
    forecast, refused = body.at_point(service.network, point, service.clock())
    receipt = service.intake.commit([forecast, *refused])
    if refusals := [item.detail for item in receipt.set_aside if item.reason == "refused"]:
        raise HTTPException(422, f"The forecast is not kept: {refusals[0]}")
    return receipt_of(len(forecast.samples), 0, receipt.set_aside)


@router.get("")
def list_weather_forecasts(
    service: Backend, limit: Limit = 1000, cursor: Cursor = None
) -> Page[ForecastPoint]:
    """Each point's latest issue, and how far it reaches. Failures are at `/set-aside`."""
    with service.database.reading() as connection:
        held = [forecast for forecast in forecasts.weather(connection) if forecast.samples.size]
    points, following = page_of(held, cursor, limit)
    items = [
        ForecastPoint.model_validate(
            point._asdict()
            | {
                "issued": to_datetime(point.samples[:, ISSUED].max()),
                "until": to_datetime(point.samples[-1, TIME]),
            }
        )
        for point in points
    ]
    return Page(items=items, next_cursor=following)
