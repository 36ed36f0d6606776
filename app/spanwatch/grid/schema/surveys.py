"""What a surveyor measured of a span, and the sensors that watch one."""

from typing import Annotated, Any, Self, TypeAlias

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from spanwatch.base.sections import Id, Section
from spanwatch.grid.schema.rules import FeedTiming

# Two surveys that are nearer than this say nothing of how sag follows temperature.
_LEAST_APART_K = 10
Clearance = Annotated[float, Field(ge=0, le=500)]


class Survey(Section):
    """How a span hung at a known temperature, given by its sag or its horizontal tension."""

    temperature_c: Annotated[float, Field(ge=-60, le=300)]
    sag_m: Annotated[float, Field(gt=0, le=500)] | None = None
    tension_n: Annotated[float, Field(gt=0, le=2e6)] | None = None
    clearance_m: Clearance | None = None
    creep_microstrain: Annotated[float, Field(ge=0, le=5000)] = 0

    @model_validator(mode="after")
    def _says_something_once(self) -> Self:
        if self.sag_m and self.tension_n:
            raise ValueError("give sag_m or tension_n, as each follows from the other")
        if not (self.sag_m or self.tension_n) and self.clearance_m is None:
            raise ValueError("give sag_m or tension_n")
        return self


def _as_list(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else [given]


def _coolest_first(surveys: tuple[Survey, ...]) -> tuple[Survey, ...]:
    if len(surveys) < 2:
        return surveys
    if len(surveys) > 2:
        raise ValueError("give one survey, or a cool and a hot one")
    cool, hot = sorted(surveys, key=lambda survey: survey.temperature_c)
    if hot.temperature_c - cool.temperature_c < _LEAST_APART_K:
        raise ValueError(f"two surveys must be at least {_LEAST_APART_K} K apart")
    if not all(survey.sag_m or survey.tension_n for survey in surveys):
        raise ValueError("each of two surveys needs sag_m or tension_n")
    return cool, hot


Surveys: TypeAlias = Annotated[
    tuple[Survey, ...], BeforeValidator(_as_list), AfterValidator(_coolest_first)
]


class Sensor(FeedTiming):
    id: Id
    line: str
    span: Id
    accuracy_k: Annotated[float, Field(ge=0.1, le=10)] = 1
