"""A line's state, as REST and MQTT both give it."""

from datetime import datetime
from math import sqrt
from typing import Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from spanwatch.engine.rows import Row, rounded_down
from spanwatch.grid.network import Network
from spanwatch.physics.arrays import take
from spanwatch.store.ratings import Published
from spanwatch.times import MINUTE, to_datetime

BasisName = Literal["dynamic", "ambient_adjusted", "static", "override"]
# Processes on different machines do not agree on the time exactly.
_CLOCK_SKEW = MINUTE


class EmergencyRating(BaseModel):
    minutes: int
    rating_a: float


class Element(BaseModel):
    kind: str = Field(
        description="`span`, `cable`, `busbar`, `equipment` or `cap`; or a later one."
    )
    id: str


class Rating(BaseModel):
    continuous_a: float = Field(description="What an operator may load the whole circuit to.")
    continuous_mva: float
    instantaneous_a: float = Field(description="The worst span's steady rating at this moment.")
    static_a: float
    emergency: list[EmergencyRating]
    basis: BasisName
    limited_by: Element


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
                    "hottest_span": "s1",
                    "minutes_to_limit": None,
                    "rating": {
                        "continuous_a": 1080.0,
                        "continuous_mva": 246.9,
                        "instantaneous_a": 1135.0,
                        "static_a": 863.0,
                        "emergency": [{"minutes": 15, "rating_a": 1490.0}],
                        "basis": "dynamic",
                        "limited_by": {"kind": "span", "id": "s1"},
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
    hottest_span: str | None
    minutes_to_limit: float | None = Field(description="At the present load. Null is never.")
    rating: Rating
    grid_version: str = Field(description="Of the grid that was in force.")
    quality: list[str] = Field(description="Each doubt about this state. Empty when there is none.")


def is_current(network: Network, published: Published | None, now: int) -> bool:
    return (
        published is not None
        and published.grid_version == network.version
        and published.row.time - _CLOCK_SKEW <= now <= (published.valid_until or 0)
    )


def present_state(network: Network, line: str, latest: Published | None, now: int) -> LineState:
    """The latest cycle's state while that is valid, and after it a static one that says why."""
    if latest and is_current(network, latest, now):
        return state_of(latest)
    number = network.line_index[line]
    monthly = take(network.monthly, (network.month(np.array(now)), number))
    static, element = float(rounded_down(monthly.rating)), network.element(int(monthly.element))
    # Losing the cycle is losing every feed, which never raises a rating.
    amps = static
    if latest and latest.row.continuous_a < static:
        amps, element = (
            latest.row.continuous_a,
            (latest.row.limited_by_kind, latest.row.limited_by_id),
        )
    row = Row(
        line=line,
        time=latest.row.time if latest else now,
        current_a=None,
        temperature_c=None,
        hottest_span=None,
        minutes_to_limit=None,
        continuous_a=amps,
        instantaneous_a=amps,
        static_a=static,
        emergency_a=dict.fromkeys(network.grid.rating.emergency_minutes, amps),
        basis="static",
        limited_by_kind=element[0],
        limited_by_id=element[1],
        freed_a=None,
        air_temperature_c=None,
        wind_speed_ms=None,
        attack_angle_deg=None,
        incident_irradiance_wm2=None,
        quality=("cycles_stopped" if latest else "no_cycle_yet",)
        + ("rating_held",) * (amps < static),
    )
    return state_of(Published(row, network.grid.lines[number].voltage_kv, network.version))


def state_of(published: Published) -> LineState:
    row, valid_until = published.row, published.valid_until
    mva = sqrt(3) * published.voltage_kv * row.continuous_a / 1000
    rating = {
        "continuous_a": row.continuous_a,
        "continuous_mva": int(mva * 10) / 10,
        "instantaneous_a": row.instantaneous_a,
        "static_a": row.static_a,
        "emergency": [{"minutes": m, "rating_a": amps} for m, amps in row.emergency_a.items()],
        "basis": row.basis,
        "limited_by": {"kind": row.limited_by_kind, "id": row.limited_by_id},
    }
    times = {"time": to_datetime(row.time), "valid_until": valid_until and to_datetime(valid_until)}
    return LineState.model_validate(
        row._asdict()
        | times
        | {"id": row.line, "rating": rating, "grid_version": published.grid_version}
    )
