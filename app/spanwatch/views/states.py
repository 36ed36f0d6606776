"""A line's state, as REST and MQTT both give it."""

from datetime import datetime
from functools import lru_cache
from math import sqrt
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field
from pydantic_core import to_jsonable_python

from spanwatch.base.times import to_datetime
from spanwatch.store.ratings import Published

BasisName = Literal["dynamic", "ambient_adjusted", "static", "override"]


class EmergencyRating(BaseModel):
    minutes: int
    rating_a: float


class LiveEmergencyRating(EmergencyRating):
    rating_a: float = Field(
        description="Never below `continuous_a`. It must be followed as it is issued again."
    )
    firm_a: float | None = Field(
        description="Safe to hold for the whole time with no further dispatch. It can be below"
        " `continuous_a`. Null in history from before it was calculated."
    )


class Overshoot(BaseModel):
    """What the overshoot limit takes from `continuous_a`, and about what each remedy would free."""

    overshoot_cost_a: float
    station_frees_a: float = Field(description="A station at every span.")
    open_terrain_frees_a: float = Field(description="`terrain: open`, if that is true of the line.")
    fast_dispatch_frees_a: float = Field(description="A dispatch every five minutes.")


class Element(BaseModel):
    kind: str = Field(
        description="`span`, `clearance`, `cable`, `busbar`, `equipment`, `cap` or `override`."
    )
    id: str


class Rating(BaseModel):
    continuous_a: float = Field(description="What an operator may load the whole circuit to.")
    continuous_mva: float
    instantaneous_a: float = Field(description="The worst span's steady rating at this moment.")
    static_a: float
    emergency: list[LiveEmergencyRating]
    basis: BasisName
    limited_by: Element
    overshoot: Overshoot | None = Field(description="Null unless the overshoot limit binds.")


class LineState(BaseModel):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "id": "north-1",
                    "time": "2026-07-15T12:00:00Z",
                    "valid_until": "2026-07-15T12:03:00Z",
                    "current_a": 640.0,
                    "temperature_c": 48.2,
                    "temperature_upper_c": 57.9,
                    "clearance_margin_m": 1.42,
                    "hottest_span": "s1",
                    "minutes_to_limit": None,
                    "rating": {
                        "continuous_a": 1080.0,
                        "continuous_mva": 246.9,
                        "instantaneous_a": 1135.0,
                        "static_a": 863.0,
                        "emergency": [{"minutes": 15, "rating_a": 1490.0, "firm_a": 1490.0}],
                        "basis": "dynamic",
                        "limited_by": {"kind": "span", "id": "s1"},
                        "overshoot": None,
                    },
                    "grid_version": "3f9c0e71b2a4d856",
                    "quality": [],
                }
            ]
        }
    )

    id: str
    time: datetime
    valid_until: datetime | None = Field(description="Null in history, and in a static fallback.")
    current_a: float | None
    temperature_c: float | None = Field(description="Of the hottest span.")
    temperature_upper_c: float | None = Field(
        description="What a span passes only at the accepted risk, its wind not being measured."
    )
    clearance_margin_m: float | None = Field(
        description="The least that a span has over its required clearance. Null without a survey."
    )
    hottest_span: str | None
    minutes_to_limit: float | None = Field(description="At the present load. Null is never.")
    rating: Rating
    grid_version: str = Field(description="Of the grid that was in force.")
    quality: list[str] = Field(description="Each doubt about this state. Empty when there is none.")


def state_of(published: Published) -> LineState:
    return LineState.model_validate(fields_of(published))


def fields_of(published: Published) -> dict[str, Any]:
    """A `LineState` as plain values, which is far quicker to write for thousands of lines."""
    row, valid_until = published.row, published.valid_until
    return {
        "id": row.line,
        "time": _text(row.time),
        "valid_until": valid_until and _text(valid_until),
        "current_a": row.current_a,
        "temperature_c": row.temperature_c,
        "temperature_upper_c": row.temperature_upper_c,
        "clearance_margin_m": row.clearance_margin_m,
        "hottest_span": row.hottest_span,
        "minutes_to_limit": row.minutes_to_limit,
        "rating": {
            "continuous_a": row.continuous_a,
            "continuous_mva": mva(row.continuous_a, published.voltage_kv),
            "instantaneous_a": row.instantaneous_a,
            "static_a": row.static_a,
            "emergency": [
                {"minutes": minutes, "rating_a": amps, "firm_a": row.firm_for(minutes)}
                for minutes, amps in row.emergency_a.items()
            ],
            "basis": row.basis,
            "limited_by": {"kind": row.limited_by_kind, "id": row.limited_by_id},
            "overshoot": None if row.overshoot_cost_a is None else row.overshoot(),
        },
        "grid_version": published.grid_version,
        "quality": row.quality,
    }


def mva(amps: float, kilovolts: float) -> float:
    """Rounded down."""
    return int(sqrt(3) * kilovolts * amps / 100) / 10


@lru_cache(maxsize=64)
def _text(time: int) -> str:
    text: str = to_jsonable_python(to_datetime(time))
    return text
