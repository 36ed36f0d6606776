"""The grid file's IEC 60870-5-104 addresses: those that are served, and those read from RTUs."""

from collections.abc import Iterator
from typing import Annotated, NamedTuple, Self

from pydantic import Field, model_validator

from spanwatch.base.quantities import QUANTITY_OF_FIELD, SOURCE_OF, Quantity
from spanwatch.base.sections import Id, Section, TimeZone, problems
from spanwatch.grid.schema.mappings import FieldName, check_unit

Address = Annotated[int, Field(ge=1, lt=2**24)]


class Point(NamedTuple):
    address: int
    key: str
    minutes: int = 0  # of an emergency rating


class LinePoints(Section):
    rating: Address | None = None
    emergency: dict[Annotated[int, Field(ge=1)], Address] = {}  # by minutes
    firm: dict[Annotated[int, Field(ge=1)], Address] = {}
    temperature: Address | None = None
    basis: Address | None = None
    alarm: Address | None = None
    current: Address | None = None  # the only one that is written, and not served

    @property
    def points(self) -> Iterator[Point]:
        for key, given in self:
            if isinstance(given, dict):
                yield from (Point(address, key, minutes) for minutes, address in given.items())
            elif given:
                yield Point(given, key)


class RtuPoint(Section):
    address: Address
    station: str | None = None
    line: str | None = None
    sensor: str | None = None
    field: FieldName = "current_a"
    unit: str | None = None
    scale: float = 1
    offset: float = 0

    @property
    def quantity(self) -> Quantity:
        return QUANTITY_OF_FIELD[self.field]

    @property
    def source(self) -> str:
        return self.station or self.line or self.sensor or ""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        owner = SOURCE_OF[self.quantity.feed]
        if [key for key in SOURCE_OF.values() if getattr(self, key)] != [owner]:
            raise problems((["field"], f"{self.field} is a {owner}'s, so give `{owner}` alone"))
        if self.unit:
            check_unit(["unit"], self.field, self.unit)
        return self


class Rtu(Section):
    id: Id
    host: Annotated[str, Field(pattern=r"^[A-Za-z0-9_.:-]+$", max_length=253)]
    port: Annotated[int, Field(ge=1, le=65535)] = 2404
    common_address: Annotated[int, Field(ge=1, le=65534)] = 1
    interrogation_s: Annotated[float, Field(ge=1, le=3600)] = 60
    timezone: TimeZone = "UTC"  # of its time tags
    tls: bool = False
    points: Annotated[list[RtuPoint], Field(min_length=1)]

    @model_validator(mode="after")
    def _points_differ(self) -> Self:
        first: dict[object, int] = {}
        found = [
            (("points", number, key), f"clashes with points[{first[identity]}]")
            for number, point in enumerate(self.points)
            for key, identity in (
                ("address", point.address),
                ("field", (point.source, point.field)),
            )
            if first.setdefault(identity, number) != number
        ]
        if found:
            raise problems(*found)
        return self
