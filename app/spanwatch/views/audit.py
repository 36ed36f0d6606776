"""Why a line had its rating at a time, from the store alone."""

import json
from datetime import datetime
from itertools import chain
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, Field
from sqlalchemy import Connection

from spanwatch.base.errors import InputError
from spanwatch.base.quantities import QUANTITY_OF_FIELD
from spanwatch.base.times import SECOND, to_datetime, to_text
from spanwatch.engine.rating.overshoot.cost import FAST_DISPATCH_MINUTES
from spanwatch.engine.rows import Row
from spanwatch.feeds.readings import ENDING_REASONS
from spanwatch.grid.network import Network
from spanwatch.grid.schema.grid import Grid
from spanwatch.library import circuit, functions
from spanwatch.library.inputs import Span, Weather
from spanwatch.physics.busbars.ieee605 import TABLE_SUN_ALTITUDE, TABLE_WIND
from spanwatch.physics.sun import sun_at
from spanwatch.store import grids, overrides, ratings, readings
from spanwatch.views.states import LineState, state_of


class NotKept(InputError):
    pass


class OverrideRecord(BaseModel):
    id: int
    line: str
    kind: Literal["derate", "static"]
    rating_a: float | None
    percent: float | None
    reason: str
    author: str
    created: datetime
    start: datetime
    end: datetime = Field(description="As planned.")
    ended: datetime | None = Field(description="If it was ended sooner.")
    ended_by: str | None


class KnownReading(BaseModel):
    source: str
    field: str
    value: float | None = Field(description="Null if its source ended it.")
    time: datetime
    received: datetime
    set_aside: str | None


class Explanation(BaseModel):
    at: datetime
    state: LineState = Field(description="The last that was published by then.")
    readings: list[KnownReading] = Field(description="The latest of each feed that it could use.")
    heat_balance: dict[str, float] | None = Field(
        description="Of the limiting element at its limit, in the weather that it was rated in."
    )
    overrides: list[OverrideRecord]
    notes: list[str]


def record_of(row: Any) -> OverrideRecord:
    times = {
        name[:-3]: value and to_datetime(value)
        for name, value in row._asdict().items()
        if name.endswith("_ms")
    }
    kind = "static" if row.rating_a is None and row.percent is None else "derate"
    return OverrideRecord.model_validate(row._asdict() | times | {"kind": kind})


def explain_rating(connection: Connection, line: str, at: int, validity: int) -> Explanation:
    if (published := ratings.last_by(connection, line, at)) is None:
        raise NotKept(f"no rating of {line!r} at or before {to_text(at)} is kept; try its hours")
    row, notes = published.row, []
    whole = json.loads(grids.content(connection, published.grid_version) or b"")
    own = {
        "lines": [each for each in whole["lines"] if each["id"] == line],
        "sensors": [each for each in whole.get("sensors", []) if each["line"] == line],
        "feeds": [],
        "trolie": {},
    }
    network = Network(Grid.model_validate(whole | own))
    numbers = np.setdiff1d(
        np.r_[network.zones.stations.ravel(), network.series_elements.station], [-1]
    )
    stations = [network.grid.stations[number].id for number in numbers]
    sources = {"weather": stations, "current": [line], "sensor": [*network.feeds.sources("sensor")]}
    backfilled = "backfilled" in row.quality
    known = [
        KnownReading(
            **found._asdict() | ({"value": None} if found.set_aside in ENDING_REASONS else {}),
            time=to_datetime(found.time_ms),
            received=to_datetime(found.received_ms),
        )
        for found in readings.latest(
            connection,
            [*chain(*sources.values())],
            row.time,
            2**60 if backfilled else row.time + SECOND,
        )
        if found.source in sources[QUANTITY_OF_FIELD[found.field].feed]
    ]
    balance = _heat_balance(network, row)
    if at > row.time + validity:
        notes.append("That cycle had expired: the static rating was served, or this one if lower.")
    if backfilled:
        notes.append("This was calculated afterwards, and nobody was served it at the time.")
    if "rating_held" in row.quality:
        notes.append(
            "An input was lost or doubted, so its last value still counted against the line,"
            " and the rating was not allowed to rise."
        )
    elif row.overshoot_cost_a is not None:
        notes.append(_overshoot_note(network, row))
    elif balance and abs(margin := balance["steady_rating_a"] - row.continuous_a) > 0.5:
        side = "below" if margin > 0 else "above"
        notes.append(
            f"The continuous rating is {abs(margin):.0f} A {side} that steady one, as it rests"
            " on the cooling of the last minutes, less a margin for a wind that may drop."
        )
    if row.limited_by_kind in ("span", "clearance") and row.basis == "dynamic":
        nearest = network.reach.distance[network.span_ids.index(row.limited_by_id), 0]
        if nearest > 0:
            notes.append(
                f"The margin also allows for distance: that span is {nearest:.2f} km from its"
                " nearest station, and may be more sheltered."
            )
    in_force = [
        o
        for o in overrides.search(connection, line, row.time, None, None)
        if o.start_ms <= row.time
    ]
    return Explanation(
        at=to_datetime(at),
        state=state_of(published),
        readings=sorted(known, key=lambda reading: (reading.source, reading.field)),
        heat_balance=balance,
        overrides=[*map(record_of, in_force)],
        notes=notes,
    )


def _overshoot_note(network: Network, row: Row) -> str:
    """Return the words for a rating that the overshoot limit set, with what would have helped."""
    allowed_k = network.grid.overshoot_limit_of(network.grid.lines[0])
    remedies = {
        "a station at every span": row.station_frees_a,
        "`terrain: open`": row.open_terrain_frees_a,
        f"a dispatch every {FAST_DISPATCH_MINUTES:g} minutes": row.fast_dispatch_frees_a,
    }
    gains = [f"{amps:.0f} A with {remedy}" for remedy, amps in remedies.items() if amps]
    note = (
        f"The overshoot limit set this rating, so that a span stays within {allowed_k:g} K of its"
        f" limit if the wind stops. That took {row.overshoot_cost_a:.0f} A off."
    )
    if gains:
        note += f" The rating would be higher by about {', or '.join(gains)}."
    return note


def _heat_balance(network: Network, row: Row) -> dict[str, float] | None:
    grid, kind, name = network.grid, row.limited_by_kind, row.limited_by_id
    line, air = grid.lines[0], row.air_temperature_c
    kind = "span" if kind == "clearance" else kind
    if air is None or kind not in ("span", "cable", "busbar"):
        return None
    weather: dict[str, Any] = {"air_temperature_c": min(air, 60)}
    if kind == "cable":
        section = next(each for each in line.cables if each.id == name)
        cable = circuit.Cable(
            voltage_kv=line.voltage_kv,
            frequency_hz=grid.frequency_hz,
            ambient_temperature_c=max(air, -40),
            construction=grid.cables[section.construction],
            installation=section.installation,
        )
        weather, terms = {"ambient_temperature_c": air}, circuit.cable_terms(cable)._asdict()
    else:
        # A wind factor can take a measured wind past what the library accepts.
        weather |= {
            "wind_speed_ms": min(row.wind_speed_ms or 0, 60),
            "incident_irradiance_wm2": min(row.incident_irradiance_wm2 or 0, 2500),
        }
    if kind == "busbar":
        site = np.array([row.time / SECOND, line.sites[0].latitude, line.sites[0].longitude])
        altitude = np.degrees(np.arcsin(np.clip(sun_at(*site).up, 0, 1)))
        weather["sun_altitude_deg"] = (
            altitude if line.all_spans and row.basis != "static" else TABLE_SUN_ALTITUDE
        )
        busbar = next(each for each in line.busbars if each.id == name)
        if not (busbar.measured_wind or busbar.indoors):
            weather["wind_speed_ms"] = TABLE_WIND  # the stored figure is rounded
        terms = circuit.busbar_terms(busbar, **weather, frequency_hz=grid.frequency_hz)._asdict()
    if kind == "span":
        place = next(each for each in line.all_spans if each.id == name)
        span = Span(
            grid.conductor(place.conductor or line.conductor),
            bundle=place.bundle or line.bundle,
            frequency_hz=grid.frequency_hz,
            elevation_m=place.elevation_m,
            slope_deg=place.slope_deg,
            **line.method._asdict(),
        )
        around, limit = (
            Weather(**weather, attack_angle_deg=row.attack_angle_deg),
            network.spans.limit[line.all_spans.index(place)],
        )
        amps = functions.rating(span, around, limit)
        terms = functions.heat_terms(span, around, amps, limit)._asdict() | {"current_a": amps}
    return {
        key: float(value)
        for key, value in ({"steady_rating_a": terms.pop("current_a")} | weather | terms).items()
    }
