"""What lies in series with a line's spans, as the grid file describes it."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from spanwatch.base.sections import Amps, Fraction, Id, Section, problems
from spanwatch.grid.schema.busbars import Busbar
from spanwatch.physics.cables.description import Installation

_Celsius = Annotated[float, Field(ge=-70, le=60)]
# One figure, or a table by air temperature.
AmpsByAir = Amps | Annotated[dict[_Celsius, Amps], Field(min_length=2)]


def _each_month(given: Any) -> Any:
    return given if isinstance(given, list) else [given] * 12


class Equipment(Section):
    id: Id
    rating_a: AmpsByAir
    emergency_a: dict[Annotated[int, Field(ge=1, le=1440)], AmpsByAir] = {}
    station: str | None = None

    @model_validator(mode="after")
    def _falls_with_the_air(self) -> Self:
        for table in (self.rating_a, *self.emergency_a.values()):
            amps = [table[air] for air in sorted(table)] if isinstance(table, dict) else []
            if amps != sorted(amps, reverse=True):
                raise problems(([], "a table by air temperature cannot rise with it"))
        return self


class Cap(Section):
    rating_a: Amps | None = None
    times_static: Annotated[float, Field(ge=1, le=10)] | None = None

    @model_validator(mode="after")
    def _is_given(self) -> Self:
        if self.rating_a is None and self.times_static is None:
            raise ValueError("needs rating_a, times_static or both")
        return self


class LineBusbar(Busbar):
    id: Id
    station: str | None = None
    indoors: bool = False
    measured_wind: bool = False
    wind_factor: Fraction = 0.5


class CableSection(Section):
    id: Id
    construction: str
    installation: Installation
    soil_temperature_c: (
        Annotated[
            list[Annotated[float, Field(ge=-30, le=50)]],
            Field(min_length=12, max_length=12),
            BeforeValidator(lambda given: given if given is None else _each_month(given)),
        ]
        | None
    ) = None
    station: str | None = None
    preload_percent: Annotated[float, Field(ge=0, le=100)] = 80

    @model_validator(mode="after")
    def _knows_its_soil(self) -> Self:
        if self.installation.in_soil != (self.soil_temperature_c is not None):
            text = "is one figure or one for each month, for a cable in the ground and no other"
            raise problems((["soil_temperature_c"], text))
        return self
