"""The library's sag of a span. Temperatures are the conductor's mean."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, TypeAdapter, ValidationError

from spanwatch.base.errors import InputError
from spanwatch.base.sections import Section, explain
from spanwatch.grid.schema.conductors import Conductor, conductor_named, elastic_of_conductor
from spanwatch.grid.schema.surveys import Survey, Surveys
from spanwatch.library.batch import checked
from spanwatch.library.calculator import ConductorNamed, Result
from spanwatch.library.functions import Floats
from spanwatch.physics.sag.catenary import Chord, arc_of, highest_tension, low_point
from spanwatch.physics.sag.spans import Hanging, Seen, first_impossible, hang

_SURVEYS: TypeAdapter[Surveys] = TypeAdapter(Surveys)


class SagTerms(NamedTuple):
    """The shape of a span. Each name gives its unit."""

    sag_m: Floats
    tension_n: Floats  # horizontal, in one subconductor
    highest_tension_n: Floats
    conductor_length_m: Floats
    low_point_m: Floats  # from the first support; it may lie outside the span
    clearance_m: Floats  # NaN unless a survey gives one


def sag(
    conductor: str | Conductor,
    temperature_c: ArrayLike,
    *,
    span_length_m: float,
    survey: Survey | Sequence[Survey],
    rise_m: float = 0,
    ruling_span_m: float | None = None,
) -> SagTerms:
    """Return a span's sag, tension and clearance at a temperature.

    Each field's name gives its unit. The result has the shape of `temperature_c`.

    Args:
        conductor: A name from the catalog, or a `Conductor`.
        temperature_c: The conductor's temperature, in °C.
        span_length_m: The level distance between the supports, in metres.
        survey: One survey of the span, or a cool one and a hot one.
        rise_m: The height of the second support over the first, in metres.
        ruling_span_m: That of its tension section, in metres. By default the span stands alone.

    Raises:
        InputError: If a value is out of range, if the conductor is not known, or if no span could
            hang as the surveys say.
    """
    hanging, headroom = _hung(conductor, span_length_m, rise_m, ruling_span_m, survey)
    celsius = checked("temperature_c", temperature_c)
    chord, slack = hanging.chord, hanging.slack(celsius)
    arc = arc_of(chord, slack)
    return SagTerms(
        sag_m=arc.sag,
        tension_n=hanging.tension(celsius),
        highest_tension_n=highest_tension(chord, hanging.ruling.weight, slack),
        conductor_length_m=arc.length,
        low_point_m=low_point(chord, slack),
        clearance_m=headroom - arc.sag,
    )


def clearance_temperature(
    conductor: str | Conductor,
    min_clearance_m: ArrayLike,
    *,
    span_length_m: float,
    survey: Survey | Sequence[Survey],
    rise_m: float = 0,
    ruling_span_m: float | None = None,
) -> Floats:
    """Return the temperature, in °C, at which a span is down to a clearance.

    The result has the shape of `min_clearance_m`.

    Args:
        conductor: A name from the catalog, or a `Conductor`.
        min_clearance_m: The clearance that is required, in metres.
        span_length_m: The level distance between the supports, in metres.
        survey: One survey of the span, or a cool one and a hot one.
        rise_m: The height of the second support over the first, in metres.
        ruling_span_m: That of its tension section, in metres. By default the span stands alone.

    Raises:
        InputError: As for `sag`, and if no survey gives a clearance.
    """
    hanging, headroom = _hung(conductor, span_length_m, rise_m, ruling_span_m, survey)
    if np.isnan(headroom):
        raise InputError("min_clearance_m needs a survey with its clearance_m")
    celsius: Floats = hanging.temperature_at_sag(
        headroom - checked("min_clearance_m", min_clearance_m)
    )
    return celsius


def _hung(
    conductor: str | Conductor, length: float, rise: float, ruling_span: float | None, survey: Any
) -> tuple[Hanging, float]:
    """Also the height of the chord's middle over the ground."""
    try:
        surveys = _SURVEYS.validate_python(survey)
    except ValidationError as error:
        raise InputError(f"survey: {explain(error.errors()[0])}") from None
    if not surveys or not (surveys[0].sag_m or surveys[0].tension_n):
        raise InputError("survey: give sag_m or tension_n")
    if abs(checked("rise_m", rise)) > 2 * checked("span_length_m", length):
        raise InputError("rise_m is over twice span_length_m")
    chord = Chord(float(length), float(rise))
    ruling = (
        chord if ruling_span is None else Chord(float(checked("ruling_span_m", ruling_span)), 0.0)
    )
    own = conductor_named(conductor, {}) if isinstance(conductor, str) else conductor
    elastic = elastic_of_conductor(own)
    rows = np.array(
        [(s.temperature_c, s.sag_m, s.tension_n) for s in surveys] + [[None] * 3], float
    )
    cool, hot = Seen(*rows[0]), Seen(*rows[1])
    given: tuple[Any, ...] = chord, ruling, elastic, cool, hot
    as_arrays = (type(each)(*np.array(each)[:, None]) for each in given)
    if fault := first_impossible(*as_arrays):
        raise InputError(f"survey: {fault[1]}")
    sags = [arc_of(chord, seen.slack(chord, elastic)).sag for seen in (cool, hot)[: len(surveys)]]
    headroom = np.fmin.reduce(np.array([s.clearance_m for s in surveys], float) + sags)
    creep = 1e-6 * max(each.creep_microstrain for each in surveys)
    return hang(chord, ruling, elastic, cool, hot, creep), headroom


class SagRequest(Section):
    """A span's sag and tension at a temperature, from a survey."""

    calculation: Literal["sag"]
    conductor: str | Conductor = Field(description="A name from the catalog or the grid.")
    span_length_m: float
    survey_temperature_c: float
    temperature_c: float
    survey_sag_m: float | None = None
    survey_tension_n: float | None = Field(None, description="Horizontal, in place of the sag.")
    survey_clearance_m: float | None = Field(None, description="Adds the clearance.")
    hot_survey_temperature_c: float | None = Field(None, description="A second gives the knee.")
    hot_survey_sag_m: float | None = None
    min_clearance_m: float | None = Field(None, description="Adds the temperature that leaves it.")
    rise_m: float = Field(0, description="From the first support to the second.")
    ruling_span_m: float | None = Field(None, description="Of its section. Default: it is alone.")
    creep_microstrain: Annotated[float, Field(description="Still to come; about 600 if new.")] = 0

    def answer(self, named: ConductorNamed) -> Result:
        conductor = named(self.conductor) if isinstance(self.conductor, str) else self.conductor
        first = {key: getattr(self, f"survey_{key}", None) for key in Survey.model_fields}
        surveys = [first | {"creep_microstrain": self.creep_microstrain}]
        if (self.hot_survey_temperature_c is None) != (self.hot_survey_sag_m is None):
            raise InputError("hot_survey_temperature_c and hot_survey_sag_m go together")
        if (self.survey_sag_m is None) == (self.survey_tension_n is None):
            raise InputError("give either survey_sag_m or survey_tension_n")
        if self.hot_survey_sag_m is not None:
            surveys.append(
                {"temperature_c": self.hot_survey_temperature_c, "sag_m": self.hot_survey_sag_m}
            )
        span: dict[str, Any] = {"survey": surveys}
        span |= {key: getattr(self, key) for key in ("span_length_m", "rise_m", "ruling_span_m")}
        terms = sag(conductor, self.temperature_c, **span)._asdict()
        figures = {key: float(value) for key, value in terms.items() if np.isfinite(value)}
        result = Result(**{k: figures.pop(k, None) for k in ("sag_m", "tension_n", "clearance_m")})
        result.terms = figures
        if self.min_clearance_m is not None:
            if self.survey_clearance_m is None:
                raise InputError("min_clearance_m needs survey_clearance_m")
            limit = clearance_temperature(conductor, self.min_clearance_m, **span)
            result.clearance_temperature_c = float(limit)
        return result
