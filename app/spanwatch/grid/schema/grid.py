"""The grid file as a whole, and its stations."""

from collections.abc import Iterator
from itertools import chain
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from spanwatch.base.errors import suggest
from spanwatch.base.quantities import SOURCE_OF
from spanwatch.base.sections import (
    Id,
    Latitude,
    Location,
    Longitude,
    Section,
    TimeZone,
    problems,
    repeated_ids,
)
from spanwatch.grid import catalog
from spanwatch.grid.schema.conductors import (
    DEFAULT_FREQUENCY,
    Conductor,
    Frequency,
    conductor_named,
)
from spanwatch.grid.schema.lines import Elevation, Height, Line, Span
from spanwatch.grid.schema.mappings import Feed
from spanwatch.grid.schema.rules import (
    AlarmRules,
    FeedTiming,
    ForecastRules,
    QualityRules,
    RatingRules,
    TrolieRules,
)
from spanwatch.grid.schema.scada import Rtu
from spanwatch.grid.schema.seasons import season_by_month
from spanwatch.grid.schema.surveys import Sensor
from spanwatch.physics.cables.description import Construction


class Station(FeedTiming):
    id: Id
    latitude: Latitude
    longitude: Longitude
    elevation_m: Elevation | None = None
    anemometer_height_m: Height | None = None
    neighbours: Annotated[list[str], Field(max_length=4)] | None = None


class Grid(Section):
    name: Annotated[str, Field(max_length=200)] = ""
    timezone: TimeZone = "UTC"
    frequency_hz: Frequency = DEFAULT_FREQUENCY
    conductors: dict[str, Conductor] = {}
    cables: dict[str, Construction] = {}
    stations: list[Station] = []
    sensors: list[Sensor] = []
    lines: Annotated[list[Line], Field(min_length=1)]
    feeds: list[Feed] = []
    rtus: list[Rtu] = []
    rating: RatingRules = RatingRules()
    quality: QualityRules = QualityRules()
    alarms: AlarmRules = AlarmRules()
    forecast: ForecastRules = ForecastRules()
    trolie: TrolieRules = TrolieRules()

    def as_json(self) -> bytes:
        """Return the grid with its routes' spans written out, so that it needs no other file."""
        without_routes = {"lines": {"__all__": {"route"}}}
        return self.model_dump_json(exclude_unset=True, exclude=without_routes).encode()

    def overshoot_limit_of(self, line: Line) -> float | None:
        """Return the kelvin by which a line's spans may pass their limits, or None for no bound.

        Only a dynamic rating of a span has one.
        """
        if line.basis != "dynamic" or not line.all_spans:
            return None
        is_own = "overshoot_limit_k" in line.model_fields_set
        return line.overshoot_limit_k if is_own else self.rating.overshoot_limit_k

    def seasons_by_month(self, line: Line) -> list[int | None]:
        """Return the position of the line's season for each month, or None where it gives none."""
        return season_by_month(line.static, southern=self._latitude_of(line) < 0)

    def _latitude_of(self, line: Line) -> float:
        """Return its first span's. Without spans it lies with its stations, or else the grid."""
        if line.all_spans:
            return line.all_spans[0].latitude
        named = {line.station, line.representative_station}
        named |= {item.station for _, item in line.others}
        own = (station for station in self.stations if station.id in named)
        spans = (other.all_spans[0] for other in self.lines if other.all_spans)
        places: Iterator[Station | Span] = chain(own, spans, self.stations)
        return next((place.latitude for place in places), 0.0)

    def conductor(self, name: str) -> Conductor:
        return conductor_named(name, self.conductors)

    @model_validator(mode="after")
    def _names_resolve(self) -> Self:
        found = repeated_ids("stations", self.stations) + repeated_ids("lines", self.lines)
        known = {
            "conductor": dict.fromkeys([*catalog.names(), *self.conductors]),
            "construction": dict.fromkeys(self.cables),
            "station": dict.fromkeys(station.id for station in self.stations),
        }
        known["representative_station"] = known["station"]

        def advice(key: str, name: str) -> str:
            is_conductor = key == "conductor"
            return (
                catalog.advice(name, self.conductors) if is_conductor else suggest(name, known[key])
            )

        for number, line in enumerate(self.lines):
            users: list[tuple[Location, Any]] = [((), line), *line.places]
            users += [((key, getattr(line, key).index(item)), item) for key, item in line.others]
            found += [
                (("lines", number, *at, key), f"unknown {key} {name!r}" + advice(key, name))
                for at, user in users
                for key, names in known.items()
                if (name := vars(user).get(key)) is not None
                and (name or line.all_spans)
                and name not in names
                and not (key == "conductor" and catalog.find(name))
            ]
        ids = {"station": known["station"], "line": dict.fromkeys(line.id for line in self.lines)}
        ids["sensor"] = dict.fromkeys(sensor.id for sensor in self.sensors)
        found += [*repeated_ids("sensors", self.sensors), *self._sensor_problems()]
        found += [*self._point_problems(), *repeated_ids("rtus", self.rtus)]
        found += [
            (
                ("rtus", number, "points", place, key),
                f"the grid has no {name!r}" + suggest(name, ids[key]),
            )
            for number, rtu in enumerate(self.rtus)
            for place, point in enumerate(rtu.points)
            for key, name in [(SOURCE_OF[point.quantity.feed], point.source)]
            if name not in ids[key]
        ]
        found += [
            (("stations", number, "neighbours"), f"the grid has no {name!r}" + suggest(name, names))
            for names in [ids["station"]]
            for number, station in enumerate(self.stations)
            for name in station.neighbours or []
            if name not in names
        ]
        resources: dict[str, int] = {}
        found += [
            (("lines", number, "resource_id"), "is another line's too")
            for number, line in enumerate(self.lines)
            if self.lines[resources.setdefault(line.resource_id or line.id, number)].id != line.id
        ]
        found += [
            (
                ("trolie", "monitoring_sets", name),
                f"the grid has no {line!r}" + suggest(line, ids["line"]),
            )
            for name, members in self.trolie.monitoring_sets.items()
            for line in members
            if line not in ids["line"]
        ]
        for number, feed in enumerate(self.feeds):
            named: list[tuple[Location, str | None, Any]]
            named = [((key,), getattr(feed, key), names) for key, names in ids.items()]
            owners = {
                "weather": ids["station"],
                "current": ids["line"],
                "sensor": ids["sensor"],
                None: ids["station"] | ids["line"] | ids["sensor"],
            }
            named += [(("ids", key), name, owners[feed.kind]) for key, name in feed.ids.items()]
            found += [
                (("feeds", number, *at), f"the grid has no {name!r}" + suggest(name, names))
                for at, name, names in named
                if name is not None and name not in names
            ]
        if found := found or [*self._season_problems()]:
            raise problems(*found)
        return self

    def _season_problems(self) -> Iterator[tuple[Location, str]]:
        """Of the lines without spans, whose hemisphere only the whole grid tells."""
        for number, line in enumerate(self.lines):
            try:
                self.seasons_by_month(line)
            except ValueError:
                text = "has a month in two seasons, as named seasons are the southern ones here"
                yield ("lines", number, "static"), text

    def _point_problems(self) -> Iterator[tuple[Location, str]]:
        """What is served and what is written share one range of addresses."""
        owners: dict[int, str] = {}
        for number, line in enumerate(self.lines):
            for address, key, minutes in line.iec104.points if line.iec104 else ():
                at = "lines", number, "iec104", key
                own = f"{line.id}'s {key}" + f" for {minutes} minutes" * bool(minutes)
                if (first := owners.setdefault(address, own)) != own:
                    yield at, f"the address {address} clashes with {first}"
                if minutes and minutes not in self.rating.emergency_minutes:
                    yield at, f"{minutes} is not among the rating's emergency_minutes"

    def _sensor_problems(self) -> Iterator[tuple[Location, str]]:
        lines = {line.id: line for line in self.lines}
        for number, sensor in enumerate(self.sensors):
            spans = (
                [span.id for span in lines[sensor.line].all_spans] if sensor.line in lines else []
            )
            if sensor.line not in lines:
                text = f"the grid has no {sensor.line!r}" + suggest(sensor.line, lines)
                yield ("sensors", number, "line"), text
            elif sensor.span not in spans:
                text = f"{sensor.line} has no span {sensor.span!r}" + suggest(sensor.span, spans)
                yield ("sensors", number, "span"), text
