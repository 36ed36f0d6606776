"""Lines and their spans as they are now."""

from datetime import datetime
from math import isfinite

import numpy as np
from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, Field
from pydantic_core import to_json

from spanwatch.api.common import (
    Backend,
    Cursor,
    Limit,
    LineId,
    Page,
    answer_with,
    finite,
    live_cycle,
    page_of,
)
from spanwatch.base.arrays import take
from spanwatch.engine.ageing import THRESHOLDS_C, Ageing
from spanwatch.engine.results import Basis, SpanStates, fresh_and_held_of
from spanwatch.engine.rows import rounded_down
from spanwatch.engine.weather.distance import shares_of
from spanwatch.grid.geometry import kilometres_between
from spanwatch.grid.network import Network
from spanwatch.store import line_states, overrides
from spanwatch.store.ratings import Published
from spanwatch.views.sags import served_sags
from spanwatch.views.served import served
from spanwatch.views.states import BasisName, LineState, fields_of, state_of

router = APIRouter(prefix="/lines", tags=["lines"])


class WindStation(BaseModel):
    id: str = Field(examples=["hill"])
    distance_km: float = Field(examples=[3.2])
    share: float = Field(description="Of the blend; 0 while it is held.", examples=[0.7])
    held: bool = Field(description="Whether it is lost, and its last wind still counts.")
    representative: bool = Field(description="Whether its wind is taken as the span's own.")


class SpanWeather(BaseModel):
    """What the span was rated in, measured or assumed."""

    air_temperature_c: float | None = Field(examples=[21.4])
    wind_speed_ms: float | None = Field(description="After height and wind factor.", examples=[2.3])
    attack_angle_deg: float | None = Field(examples=[62.0])
    incident_irradiance_wm2: float | None = Field(examples=[840.0])
    air_station: str | None = Field(description="The nearest; null if assumed.", examples=["hill"])
    wind_station: str | None = Field(description="The nearest; null if assumed.", examples=["hill"])
    stations: list[WindStation] = Field(description="Those whose wind it leans on.")


class SpanAgeing(BaseModel):
    hours_above_c: dict[int, float] = Field(description="By the temperature.")
    estimated_strength_loss_percent: float | None = Field(
        description="Of its aluminium, by an unconfirmed formula. Null unless that is hard-drawn."
    )


class SpanState(BaseModel):
    id: str = Field(examples=["s1"])
    latitude: float
    longitude: float
    elevation_m: float
    azimuth_deg: float
    slope_deg: float
    height_m: float | None
    length_m: float | None
    section: str | None
    conductor: str
    max_temperature_c: float
    emergency_temperature_c: float
    min_clearance_m: float | None
    clearance_temperature_c: float | None = Field(
        default=None, description="At which it, or another span of its section, has no more."
    )
    sag_m: float | None = Field(default=None, description="Null without a survey.")
    clearance_m: float | None = None
    temperature_c: float | None = Field(default=None, examples=[48.2])
    temperature_upper_c: float | None = Field(
        default=None, description="Passed only at the accepted risk.", examples=[57.9]
    )
    surface_temperature_c: float | None = Field(
        default=None, description="Lower where the limit is on the core."
    )
    continuous_a: float | None = Field(default=None, examples=[1080.0])
    distance_cost_a: float | None = Field(
        default=None, description="What `continuous_a` gives up for having no station at the span."
    )
    overshoot_limit_a: float | None = Field(
        default=None, description="What `continuous_a` may not pass. Null where none applies."
    )
    overshoot_start_c: float | None = Field(
        default=None,
        description="From which that was solved. Null where it is the steady rating in still air.",
    )
    instantaneous_a: float | None = Field(default=None, examples=[1135.0])
    static_a: float | None = Field(default=None, examples=[863.0])
    basis: BasisName = "static"
    weather: SpanWeather | None = None
    ageing: SpanAgeing | None = None


class SpanPage(Page[SpanState]):
    time: datetime
    quality: list[str] = Field(description="The line's. Without a current cycle, states are null.")


@router.get("", response_model=Page[LineState], responses={304: {}})
def list_lines(
    service: Backend, request: Request, limit: Limit = 1000, cursor: Cursor = None
) -> Response:
    """Every line's state, in the grid file's order."""
    edition = service.polls.edition(service.network, service.clock())

    def page(standing: list[Published]) -> bytes:
        rows, following = page_of(standing, cursor, limit)
        return to_json({"items": [*map(fields_of, rows)], "next_cursor": following})

    return answer_with(request, edition.form("application/json", ("lines", cursor, limit), page))


@router.get("/{id}")
def get_line(service: Backend, line: LineId) -> LineState:
    """A line's state. When cycles have stopped it is static, and `quality` says so."""
    now = service.clock()
    with service.database.reading() as connection:
        latest = line_states.latest(connection, line).get(line)
        orders = overrides.from_then_on(connection, now, line)
    return state_of(served(service.network, line, latest, now, orders))


@router.get("/{id}/spans")
def list_spans(
    service: Backend, line: LineId, limit: Limit = 1000, cursor: Cursor = None
) -> SpanPage:
    """Each span's temperature and rating, and the weather behind them, along the route."""
    network = service.network
    live = live_cycle(service, line)
    definition = network.grid.lines[network.line_index[line]]
    positions, following = page_of(range(len(definition.all_spans)), cursor, limit)
    own, items = network.spans_of(network.line_index[line]), []
    sags = network.sags.among(own)
    limits_by_clearance = dict(zip((sags.span - own.start).tolist(), sags.limit, strict=True))
    hangs = live and served_sags(network, own, live.spans.temperature_c)
    for position in positions:
        span = definition.all_spans[position]
        limits = definition.limits_of(span)
        fields = vars(span) | {
            "conductor": span.conductor or definition.conductor,
            "height_m": span.height_m or definition.height_m,
            "min_clearance_m": definition.clearance_of(span),
            "clearance_temperature_c": finite(limits_by_clearance.get(position, np.nan)),
            "max_temperature_c": limits[0],
            "emergency_temperature_c": limits[1],
        }
        if live and hangs:
            fields |= _live_fields(network, own.start + position, take(live.spans, position))
            fields |= {name: finite(each[position]) for name, each in hangs._asdict().items()}
            fields["ageing"] = _ageing(
                network, own.start + position, take(live.ageing, (..., position))
            )
        items.append(SpanState.model_validate(fields))
    state = state_of(live.published) if live else get_line(service, line)
    return SpanPage(items=items, next_cursor=following, time=state.time, quality=state.quality)


def _live_fields(network: Network, span: int, state: SpanStates) -> dict[str, object]:
    values: dict[str, object] = {
        name: round(float(value), 3) if isfinite(value) else None
        for name, value in state._asdict().items()
    }
    for name in ("continuous_a", "instantaneous_a", "static_a"):
        values[name] = float(rounded_down(getattr(state, name).round(3)))
    if isfinite(state.overshoot_limit_a):
        values["overshoot_limit_a"] = float(rounded_down(state.overshoot_limit_a.round(3)))
    for name in ("air_station", "wind_station"):
        number = int(getattr(state, name))
        values[name] = network.grid.stations[number].id if number >= 0 else None
    values["stations"] = _leant_on(network, span, int(np.nan_to_num(state.station_bits)))
    values["basis"] = Basis(int(state.basis)).name.lower()
    values["weather"] = {name: values[name] for name in SpanWeather.model_fields}
    return values


def _ageing(network: Network, span: int, ageing: Ageing) -> SpanAgeing:
    anneals = network.solvers.annealing_wire[network.spans.kind[span]] > 0
    return SpanAgeing(
        hours_above_c=dict(zip(THRESHOLDS_C, ageing.hours.round(3).tolist(), strict=True)),
        estimated_strength_loss_percent=finite(100 * (1 - ageing.strength)) if anneals else None,
    )


def _leant_on(network: Network, span: int, bits: int) -> list[WindStation]:
    stations, distance, _ = take(network.reach, span)
    ranks = np.arange(stations.size)
    fresh, held = fresh_and_held_of(bits, stations.size)
    shares = shares_of(distance, fresh)
    return [
        WindStation(
            id=network.grid.stations[stations[rank]].id,
            distance_km=round(float(kilometres_between(site, network.span_vectors[span])), 2),
            share=round(shares[rank], 3),
            held=held[rank],
            representative=distance[rank] == 0,
        )
        for rank in ranks[fresh | held]
        for site in [network.stations.vector[stations[rank]]]
    ]
