"""A line of the grid file, with its spans or towers."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from math import atan2, degrees
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from spanwatch.base.sections import (
    Fraction,
    Id,
    Latitude,
    Location,
    Longitude,
    Section,
    problems,
    repeated_ids,
)
from spanwatch.grid.geometry import chords
from spanwatch.grid.schema.elements import CableSection, Cap, Equipment, LineBusbar
from spanwatch.grid.schema.rules import CurrentFeed, OvershootLimit
from spanwatch.grid.schema.scada import LinePoints
from spanwatch.grid.schema.seasons import Season, Seasons, season_by_month
from spanwatch.grid.schema.surveys import Clearance, Surveys
from spanwatch.physics.overhead.cigre601 import LowWind
from spanwatch.physics.overhead.ieee738 import Atmosphere
from spanwatch.physics.overhead.solver import LimitOn, Method, Model

Limit = Annotated[float, Field(ge=20, le=300)]
Bundle = Annotated[int, Field(ge=1, le=12)]
WindFactor = Annotated[float, Field(ge=0, le=2)]
Terrain = Literal["unknown", "open"]
Elevation = Annotated[float, Field(ge=-500, le=6000)]
Height = Annotated[float, Field(ge=0.5, le=400)]
# TB 601 eq. 24 ends here for a smooth conductor.
_STEEPEST_DEG = 60


class SpanOptions(Section):
    """What a span may set for itself, in place of its line's value."""

    conductor: str | None = None
    bundle: Bundle | None = None
    max_temperature_c: Limit | None = None
    emergency_temperature_c: Limit | None = None
    station: str | None = None
    representative_station: str | None = None
    albedo: Fraction | None = None
    wind_factor: WindFactor | None = None
    terrain: Terrain | None = None
    height_m: Height | None = None
    min_clearance_m: Clearance | None = None
    section: Id | None = None


class Tower(SpanOptions):
    """Its options are those of the span from it to the next tower."""

    id: Id
    latitude: Latitude
    longitude: Longitude
    elevation_m: Elevation = 0
    length_m: Annotated[float, Field(ge=5, le=6000)] | None = None
    survey: Surveys = ()


class Span(Tower):
    azimuth_deg: Annotated[float, Field(ge=0, le=360)]
    slope_deg: Annotated[float, Field(ge=-_STEEPEST_DEG, le=_STEEPEST_DEG)] = 0


class Route(Section):
    file: str
    feature: Annotated[list[str], BeforeValidator(lambda f: [f] if isinstance(f, str) else f)] = []
    span_length_m: Annotated[float, Field(ge=20, le=5000)] = 350
    elevation_m: Elevation = 0
    crs: Annotated[str, Field(pattern=r"^([A-Za-z]+:)?\d+$")] | None = None

    @model_validator(mode="before")
    @classmethod
    def _file_alone(cls, given: Any) -> Any:
        return {"file": given} if isinstance(given, str) else given


class MethodOptions(Section):
    model: Model = "cigre601"
    low_wind: LowWind = "standard"
    atmosphere: Atmosphere = "clear"
    limit_on: LimitOn = "surface"

    @property
    def method(self) -> Method:
        return Method(self.model, self.low_wind, self.atmosphere, self.limit_on)

    @model_validator(mode="after")
    def _options_suit_the_model(self) -> Self:
        if self.model == "ieee738" and self.low_wind != "standard":
            raise problems((["low_wind"], "is an option of cigre601, not of ieee738"))
        return self


class Line(MethodOptions):
    id: Id
    voltage_kv: Annotated[float, Field(gt=0, le=1500)]
    conductor: str = ""
    bundle: Bundle = 1
    max_temperature_c: Limit = 300  # both are required of a line with spans
    emergency_temperature_c: Limit | None = None
    station: str | None = None
    representative_station: str | None = None
    albedo: Fraction = 0.2
    wind_factor: WindFactor = 1
    terrain: Terrain = "unknown"
    overshoot_limit_k: OvershootLimit | None = None  # null turns it off; unset, it is the grid's
    height_m: Height | None = None
    min_clearance_m: Clearance | None = None
    static: Seasons = Field(default={}, validate_default=True)
    current: CurrentFeed = CurrentFeed()
    spans: list[Span] = []
    towers: list[Tower] = []
    route: Route | None = None  # loading turns it into spans or towers
    equipment: list[Equipment] = []
    busbars: list[LineBusbar] = []
    cables: list[CableSection] = []
    cap: Cap | None = None
    basis: Literal["dynamic", "ambient_adjusted"] = "dynamic"
    resource_id: Annotated[str, Field(pattern=r"^.{1,250}$")] | None = None
    region: Id = ""
    iec104: LinePoints | None = None

    @cached_property
    def all_spans(self) -> list[Span]:
        """The spans as listed, or as derived from the towers."""
        return spans_between(self.towers) if self.towers else self.spans

    @cached_property
    def sites(self) -> list[Span]:
        """Its spans. A circuit with none has a stand-in that never limits, as arrays need one."""
        stand_in = Span(id="none", latitude=0, longitude=0, azimuth_deg=0, conductor="Drake")
        return self.all_spans or [stand_in]

    @property
    def others(self) -> list[tuple[str, CableSection | LineBusbar | Equipment]]:
        """The elements that are not spans, each after its key."""
        return [
            (key, item) for key in ("cables", "busbars", "equipment") for item in getattr(self, key)
        ]

    @property
    def seasons(self) -> list[Season]:
        return list(self.static.values())

    @property
    def places(self) -> Iterator[tuple[Location, Tower]]:
        """The spans or towers as written, each with its place in the line's entry."""
        key = "spans" if self.spans else "towers"
        return (((key, index), place) for index, place in enumerate(getattr(self, key)))

    def limits_of(self, span: SpanOptions) -> tuple[float, float]:
        """The continuous and emergency limits of a span.

        A span with its own limit, such as a road crossing, does not inherit the line's emergency
        limit.
        """
        if span.max_temperature_c is not None:
            return span.max_temperature_c, span.emergency_temperature_c or span.max_temperature_c
        emergency = span.emergency_temperature_c or self.emergency_temperature_c
        return self.max_temperature_c, emergency or self.max_temperature_c

    def clearance_of(self, span: Span) -> float | None:
        """What a span must keep. A line's figure is for those whose clearance was surveyed."""
        if span.min_clearance_m is not None or all(s.clearance_m is None for s in span.survey):
            return span.min_clearance_m
        return self.min_clearance_m

    def station_of(self, span: SpanOptions) -> tuple[str | None, bool]:
        """The station that a span names, or its line does, and whether it is representative."""
        chooser = span if span.station or span.representative_station else self
        representative = chooser.representative_station
        return representative or chooser.station, representative is not None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if (self.spans and self.towers) or not (self.spans or self.towers or self.cables):
            raise problems(([], "a line needs one of `spans`, `towers` and `route`, or `cables`"))
        missing = {"conductor", "max_temperature_c"} - self.model_fields_set
        if missing and (self.spans or self.towers):
            raise problems(*(([key], "this key is required") for key in sorted(missing)))
        if len(self.towers) == 1:
            raise problems((["towers"], "a span needs two towers"))
        found = [
            problem
            for key in ("spans", "towers", "cables", "busbars", "equipment")
            for problem in repeated_ids(key, getattr(self, key))
        ]
        for at, place in [((), SpanOptions()), *self.places]:
            limit, emergency = self.limits_of(place)
            if emergency < limit and (not at or place.emergency_temperature_c):
                text = f"is below max_temperature_c, which is {limit:g}"
                found.append(((*at, "emergency_temperature_c"), text))
            chooser = place if at else self
            if chooser.representative_station and chooser.station:
                text = "names the station too, so leave `station` out"
                found.append(((*at, "representative_station"), text))
        if found := found or [*self._survey_problems()]:
            raise problems(*found)
        season_by_month(self.static, southern=self.sites[0].latitude < 0)  # raises for bad ones
        return self

    def _survey_problems(self) -> Iterator[tuple[Location, str]]:
        spans, key = self.all_spans, "spans" if self.spans else "towers"
        hung = {
            s.section for s in spans if s.survey and (s.survey[0].sag_m or s.survey[0].tension_n)
        }
        hung.discard(None)
        metal = {s.section: s.conductor or self.conductor for s in spans if s.section}
        cleared = False
        for number, span in enumerate(spans):
            if not (span.survey or span.section in hung or span.min_clearance_m is not None):
                continue
            has_clearance = any(survey.clearance_m is not None for survey in span.survey)
            has_sag = span.survey and (span.survey[0].sag_m or span.survey[0].tension_n)
            cleared |= has_clearance
            if span.min_clearance_m is not None and not has_clearance:
                yield (key, number, "min_clearance_m"), "needs a `survey` with its clearance_m"
            elif span.length_m is None:
                yield (key, number, "length_m"), "is required of a span with a survey or a section"
            elif not (has_sag or span.section in hung):
                text = "needs sag_m or tension_n, here or on another span of its `section`"
                yield (key, number, "survey"), text
            elif span.section and metal[span.section] != (span.conductor or self.conductor):
                yield (key, number, "section"), "has spans of two conductors"
        if self.towers and self.towers[-1].survey:
            text = "is of the span that leaves a tower, and none leaves the last"
            yield (key, len(spans), "survey"), text
        if self.min_clearance_m is not None and not cleared:
            yield ("min_clearance_m",), "needs a span whose `survey` has its clearance_m"


def spans_between(towers: list[Tower]) -> list[Span]:
    between = chords(*np.array([(tower.latitude, tower.longitude) for tower in towers]).T)
    spans = []
    for index, (near, far) in enumerate(pairwise(towers)):
        latitude, longitude, azimuth, length = (float(column[index]) for column in between)
        slope = degrees(atan2(far.elevation_m - near.elevation_m, length))
        if length < 1 or abs(slope) > _STEEPEST_DEG:
            text = f"is {length:.0f} m from {near.id!r} at a slope of {slope:.0f}°"
            raise problems((["towers", index + 1], text + "; check its position and elevation"))
        derived = {
            "id": f"{near.id}-{far.id}",
            "latitude": latitude,
            "longitude": longitude,
            "elevation_m": (near.elevation_m + far.elevation_m) / 2,
            "azimuth_deg": azimuth,
            "slope_deg": slope,
            "length_m": near.length_m or length,
        }
        spans.append(Span.model_construct(**(vars(near) | derived)))
    return spans
