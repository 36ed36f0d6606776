"""The sensors on the conductors: measured against modelled temperature."""

from datetime import datetime
from typing import Annotated, Any, Literal

from fastapi import APIRouter, HTTPException, Query
from pydantic import AwareDatetime, BaseModel, Field

from spanwatch.api.common import Backend, Cursor, Limit, Page, page_of
from spanwatch.api.feeds import FeedState, feed_states
from spanwatch.base.errors import suggest
from spanwatch.base.times import HOUR, to_datetime, to_ms
from spanwatch.store import sensors

router = APIRouter(prefix="/sensors", tags=["feeds"])


class Comparison(BaseModel):
    time: datetime
    measured_c: float = Field(description="A sag, clearance or tension is given as a temperature.")
    modelled_c: float = Field(description="From the stations and the load, without the sensor.")
    wind_factor: float = Field(description="The span's wind over its stations', as learnt so far.")
    mean_error_k: float = Field(description="Modelled less measured, over about a day.")
    rms_error_k: float
    status: Literal["proves_wind", "temperature_only", "unchanged", "off_the_line"]


class SensorState(FeedState):
    line: str
    span: str
    accuracy_k: float
    latest: Comparison | None


def _comparison(row: Any) -> Comparison:
    return Comparison(**row._asdict(), time=to_datetime(row.time_ms))


@router.get("")
def list_sensors(
    service: Backend,
    line: Annotated[str | None, Query(description="Only this line's.")] = None,
    limit: Limit = 1000,
    cursor: Cursor = None,
) -> Page[SensorState]:
    """Each sensor's latest values, and how the model compared with the last."""
    wanted = [each for each in service.network.grid.sensors if line in (None, each.line)]
    some, following = page_of(wanted, cursor, limit)
    states = feed_states(service, "sensor", {sensor.id: sensor for sensor in some})
    with service.database.reading() as connection:
        rows = [sensors.latest(connection, sensor.id) for sensor in some]
    items = [
        SensorState(**vars(sensor) | vars(state), latest=_comparison(row) if row else None)
        for sensor, state, row in zip(some, states, rows, strict=True)
    ]
    return Page(items=items, next_cursor=following)


@router.get("/{id}/history")
def get_sensor_history(
    service: Backend,
    id: str,
    start: Annotated[
        AwareDatetime | None, Query(description="Default: a day before the end.")
    ] = None,
    end: AwareDatetime | None = None,
    limit: Limit = 1500,
    cursor: Cursor = None,
) -> Page[Comparison]:
    """Every reading beside the model, oldest first."""
    if id not in (known := service.network.feeds.sources("sensor")):
        raise HTTPException(404, f"The grid has no sensor {id[:100]!r}" + suggest(id[:100], known))
    until = to_ms(end) if end else service.clock() + 1
    since = int(cursor) if cursor else to_ms(start) if start else until - 24 * HOUR
    with service.database.reading() as connection:
        rows = sensors.history(connection, id, since, until, limit + 1)
    following = str(rows[limit].time_ms) if len(rows) > limit else None
    return Page(items=[*map(_comparison, rows[:limit])], next_cursor=following)
