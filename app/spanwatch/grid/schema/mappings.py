"""The grid file's account of other people's formats: MQTT feeds and tables."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from spanwatch.base.errors import InputError, suggest
from spanwatch.base.quantities import QUANTITY_OF_FIELD, FeedKind
from spanwatch.base.sections import Section, TimeZone, problems
from spanwatch.base.sheets import Decimal
from spanwatch.base.units import require_unit

Preset = Literal[
    "json", "number", "weewx", "rtl_433", "ecowitt",
    "ttn", "chirpstack", "csijson", "kepware", "telegraf"
]  # fmt: skip
DateOrder = Literal["dmy", "mdy", "ymd"]
WIND_COMPONENTS = ("wind_u", "wind_v")  # towards the east, and towards the north
# Their names are the user's own, so nothing says what each value is.
_NEED_FIELDS = ("number", "ttn", "chirpstack", "kepware")
_TOPIC = re.compile(r"((\+|[^+#/]*)/)*(\+|#|[^+#/]*)")


def _known_field(name: str) -> str:
    if name not in QUANTITY_OF_FIELD:
        raise ValueError(f"{name!r} is not a field" + suggest(name, QUANTITY_OF_FIELD))
    return name


def _known_role(name: str) -> str:
    return name if name in ("time", *WIND_COMPONENTS) else _known_field(name)


def _topic_filter(topic: str) -> str:
    if not topic.isprintable() or not _TOPIC.fullmatch(topic):
        raise ValueError("+ must stand for a whole level of the topic, and # for the last")
    return topic


def _path_alone(given: Any) -> Any:
    return {"path": given} if isinstance(given, str) else given or {}


FieldName = Annotated[str, AfterValidator(_known_field)]


class TableOptions(Section):
    """What a table does not say for itself."""

    columns: dict[Annotated[str, AfterValidator(_known_role)], str | None] = {}
    select: Annotated[list[str], BeforeValidator(lambda s: [s] if isinstance(s, str) else s)] = []
    units: dict[FieldName, str] = {}
    timezone: TimeZone | None = None
    time_format: str | None = None
    date_order: DateOrder | None = None
    decimal: Decimal | None = None
    assume_si: bool = False

    @model_validator(mode="after")
    def _units_fit(self) -> Self:
        for name, unit in self.units.items():
            check_unit(["units", name], name, unit)
        return self


class Quality(Section):
    path: str
    good: Annotated[list[str], Field(min_length=1)] = ["true", "good", "ok"]


class Value(Section):
    path: str = "value"
    unit: str | None = None
    scale: float = 1
    offset: float = 0
    quality: Annotated[Quality, BeforeValidator(_path_alone)] | None = None


class Stamp(Section):
    path: str | None = None
    format: str | None = None
    timezone: TimeZone | None = None


class Feed(Section):
    topic: Annotated[str, Field(min_length=1, max_length=500), AfterValidator(_topic_filter)]
    preset: Preset = "json"
    station: str | None = None
    line: str | None = None
    sensor: str | None = None
    id_level: Annotated[int, Field(ge=1)] | None = None
    id_path: str | None = None
    ids: dict[str, str] = {}
    match: dict[str, str] = {}
    records: str | None = None
    time: Annotated[Stamp, BeforeValidator(_path_alone)] = Stamp()
    quality: Annotated[Quality, BeforeValidator(_path_alone)] | None = None
    fields: dict[FieldName, Annotated[Value, BeforeValidator(_path_alone)]] = {}

    @property
    def kind(self) -> FeedKind | None:
        """None where only the id, once it is known, can tell."""
        if self.fields:
            return QUANTITY_OF_FIELD[next(iter(self.fields))].feed
        if self.station or self.preset in ("weewx", "rtl_433", "ecowitt"):
            return "weather"
        return "current" if self.line else "sensor" if self.sensor else None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        owners = self.station, self.line, self.sensor, self.id_level, self.id_path
        if sum(owner is not None for owner in owners) != 1:
            text = "give one of station, line, sensor, id_level and id_path, to say whose it is"
            raise ValueError(text)
        if self.preset in _NEED_FIELDS and not self.fields:
            raise problems((["fields"], f"is required, as {self.preset} has no names of its own"))
        if (
            self.preset == "rtl_433"
            and self.topic.endswith(("events", "#"))
            and not (self.match or self.id_path)
        ):
            text = "is required, as every radio in range shares this topic; use {id: 20311}"
            raise problems((["match"], text))
        wanted = "weather" if self.station else "current" if self.line else self.kind
        wanted = "sensor" if self.sensor else wanted
        if self.kind != wanted and not self.fields:
            raise problems(
                (
                    ["sensor" if self.sensor else "line"],
                    f"{self.preset} gives weather, which is a station's",
                )
            )
        for name, value in self.fields.items():
            if QUANTITY_OF_FIELD[name].feed != wanted:
                raise problems((["fields", name], f"does not belong in a {wanted} feed"))
            if value.unit:
                check_unit(["fields", name, "unit"], name, value.unit)
        return self


def check_unit(location: list[str], field: str, unit: str) -> None:
    try:
        require_unit(QUANTITY_OF_FIELD[field].dimension, unit)
    except InputError as error:
        raise problems((location, str(error))) from None
