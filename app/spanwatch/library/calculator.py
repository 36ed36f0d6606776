"""One calculation on an overhead conductor, as the command line and REST both ask for it."""

from collections.abc import Callable
from dataclasses import fields
from math import isfinite
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import AwareDatetime, BaseModel, Field, model_validator

from spanwatch.base.errors import InputError
from spanwatch.base.sections import Fraction, Section
from spanwatch.grid.schema.conductors import DEFAULT_FREQUENCY, Conductor, Frequency
from spanwatch.grid.schema.lines import Bundle, MethodOptions
from spanwatch.library import functions
from spanwatch.library.inputs import Span, Weather

_MELTING_C = 660
_CORE_NOTE = (
    "TB 601 lets the core take heat at once. In its own measured faults the outer wires were up to"
    " 37 K hotter than that gives. The cautious figure leaves the core out."
)
ConductorNamed: TypeAlias = Callable[[str], Conductor]


class Result(BaseModel):
    """A figure that the calculation does not give is left out."""

    rating_a: float | None = Field(default=None, examples=[976.4])
    emergency_rating_a: float | None = None
    withstand_current_a: float | None = None
    cautious_withstand_current_a: float | None = None
    sag_m: float | None = None
    tension_n: float | None = Field(default=None, description="Horizontal.")
    clearance_m: float | None = None
    clearance_temperature_c: float | None = None
    temperature_c: float | None = None
    cautious_temperature_c: float | None = None
    initial_temperature_c: float | None = None
    steady_temperature_c: float | None = None
    time_constant_s: float | None = None
    time_to_limit_s: float | None = Field(default=None, description="Left out where it is never.")
    terms: dict[str, float] | None = Field(
        default=None, description="The heat balance of one subconductor at the end."
    )
    note: str | None = None


class Request(MethodOptions):
    conductor: str | Conductor = Field(description="A name from the catalog or the grid.")
    bundle: Bundle = Field(1, description="Subconductors per phase.")
    frequency_hz: Frequency = DEFAULT_FREQUENCY

    def answer(self, conductor_named: ConductorNamed) -> Result:
        given = self.conductor
        conductor = conductor_named(given) if isinstance(given, str) else given
        surface = {
            k: v for k in ("emissivity", "absorptivity") if (v := vars(self).get(k)) is not None
        }
        options = self._share(Span) | {"conductor": conductor.model_copy(update=surface)}
        return self._result(Span(**options))

    def _result(self, span: Span) -> Result:
        raise NotImplementedError

    def _share(self, description: Any) -> dict[str, Any]:
        return {f.name: getattr(self, f.name) for f in fields(description) if f.name in vars(self)}


class _Surroundings(Section):
    air_temperature_c: float
    wind_speed_ms: float
    attack_angle_deg: float | None = Field(None, description="From wind to span. Default: 90.")
    wind_direction_deg: float | None = Field(None, description="In place of the attack angle.")
    incident_irradiance_wm2: float | None = Field(
        None, description="On the conductor. Default: from the sun's place, else 1000."
    )
    irradiance_wm2: float | None = Field(None, description="Global horizontal.")
    time: AwareDatetime | None = Field(None, description="Places the sun. RFC 3339.")
    day_of_year: float | None = None
    solar_hour: float | None = Field(None, description="With the day, places the sun.")
    latitude: float | None = None
    longitude: float | None = None
    azimuth_deg: float | None = Field(None, description="The span's bearing.")
    elevation_m: float = 0
    slope_deg: float = 0
    albedo: float = 0.2
    emissivity: Fraction | None = Field(None, description="Default: the conductor's.")
    absorptivity: Fraction | None = Field(None, description="Default: the conductor's.")


class _InWeather(_Surroundings, Request):
    @property
    def _weather(self) -> Weather:
        return Weather(**self._share(Weather))

    def _with_terms(self, span: Span, amps: Any, celsius: Any, **figures: Any) -> Result:
        if not celsius <= _MELTING_C:
            raise InputError(f"{amps:.0f} A takes the conductor past {_MELTING_C} °C, and melts it")
        terms = functions.heat_terms(span, self._weather, amps, celsius)
        return Result(**figures, terms=terms._asdict())

    def _steady(self, span: Span, amps: float) -> dict[str, float]:
        celsius = functions.temperature(span, self._weather, amps)
        return self._with_terms(span, amps, celsius).terms or {}


class _FromAStart(_InWeather):
    duration_s: float
    initial_temperature_c: float | None = Field(None, description="Of the surface.")
    initial_current_a: float | None = Field(None, description="Or start steady at this load.")

    @model_validator(mode="after")
    def _has_one_start(self) -> Self:
        if (self.initial_temperature_c is None) == (self.initial_current_a is None):
            raise ValueError("give either initial_temperature_c or initial_current_a")
        return self

    def _start(self, span: Span) -> dict[str, Any]:
        if self.initial_current_a is None:
            return {"initial_temperature_c": self.initial_temperature_c}
        steady = self._steady(span, self.initial_current_a)
        return {"initial_temperature_c": steady["surface_temperature_c"]}


class Rating(_InWeather):
    """The steady rating at a temperature limit."""

    calculation: Literal["rating"]
    max_temperature_c: float

    def _result(self, span: Span) -> Result:
        amps = functions.rating(span, self._weather, self.max_temperature_c)
        note = None if amps else "Sun and air alone pass the limit."
        return self._with_terms(span, amps, self.max_temperature_c, rating_a=amps, note=note)


class Temperature(_InWeather):
    """The steady temperature at a current."""

    calculation: Literal["temperature"]
    current_a: float

    def _result(self, span: Span) -> Result:
        celsius = functions.temperature(span, self._weather, self.current_a)
        return self._with_terms(span, self.current_a, celsius, temperature_c=celsius)


class Transient(_FromAStart):
    """The temperature some time after a step in current."""

    calculation: Literal["transient"]
    current_a: float
    max_temperature_c: float | None = Field(None, description="Adds the time to this limit.")
    integrator: functions.Integrator = "adaptive"
    step_s: Annotated[float, Field(gt=0, description="Of the explicit integrator.")] = 60

    def _result(self, span: Span) -> Result:
        case, figures = (span, self._weather, self.current_a), self._start(span)
        start = figures.copy()
        end = functions.transient_temperature(
            *case,
            **start,
            duration_s=self.duration_s,
            integrator=self.integrator,
            step_s=self.step_s,
        )
        if (steady := functions.temperature(*case)) <= _MELTING_C:
            figures["steady_temperature_c"] = steady
            figures["time_constant_s"] = functions.time_constant(*case, **start)
        if (limit := self.max_temperature_c) is not None:
            seconds = functions.time_to_limit(*case, **start, max_temperature_c=limit)
            if isfinite(seconds):
                figures["time_to_limit_s"] = seconds
            else:
                figures["note"] = "The limit is never reached."
        return self._with_terms(span, self.current_a, end, temperature_c=end, **figures)


class Emergency(_FromAStart):
    """The current that reaches a limit in a given time."""

    calculation: Literal["emergency"]
    max_temperature_c: float

    def _result(self, span: Span) -> Result:
        start, limit = self._start(span), self.max_temperature_c
        amps = functions.emergency_rating(
            span, self._weather, limit, **start, duration_s=self.duration_s
        )
        note = None if amps else "Even unloaded, the conductor is over the limit at the end."
        return self._with_terms(span, amps, limit, rating_a=amps, note=note, **start)


class Fault(Request):
    """The adiabatic temperature after a fault, the withstand current, or both."""

    calculation: Literal["fault"]
    duration_s: float
    initial_temperature_c: float
    current_a: float | None = Field(None, description="Gives the temperature.")
    max_temperature_c: float | None = Field(None, description="Gives the withstand current.")

    def _result(self, span: Span) -> Result:
        if self.current_a is None and self.max_temperature_c is None:
            raise InputError("give current_a, max_temperature_c or both")
        fault: dict[str, Any] = {
            "initial_temperature_c": self.initial_temperature_c,
            "duration_s": self.duration_s,
        }
        figures, notes = {}, []
        for prefix, cautious in (("", False), ("cautious_", True)):
            if self.current_a is not None:
                celsius = functions.fault_temperature(
                    span, self.current_a, **fault, cautious=cautious
                )
                figures[f"{prefix}temperature_c"] = float(celsius)
            if (limit := self.max_temperature_c) is not None:
                amps = functions.withstand_current(span, limit, **fault, cautious=cautious)
                figures[f"{prefix}withstand_current_a"] = float(amps)
        melts = [name for name in figures if name.endswith("_c") and figures[name] > _MELTING_C]
        if melts:
            surely = "takes" if "temperature_c" in melts else "may take"
            notes.append(f"This fault {surely} the conductor past {_MELTING_C} °C, and melts it.")
        kept = {name: value for name, value in figures.items() if name not in melts}
        if any(value != figures.get(f"cautious_{name}", value) for name, value in kept.items()):
            notes.append(_CORE_NOTE)
        return Result.model_validate(kept | {"note": " ".join(notes) or None})
