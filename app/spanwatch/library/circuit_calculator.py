"""One calculation on a cable or a busbar, as the command line and REST both ask for it."""

from typing import Literal

from pydantic import Field

from spanwatch.grid.schema.busbars import Busbar
from spanwatch.grid.schema.conductors import DEFAULT_FREQUENCY, Frequency
from spanwatch.library.calculator import Result
from spanwatch.library.circuit import Cable, busbar_terms, cable_emergency_rating, cable_terms
from spanwatch.physics.busbars.ieee605 import TABLE_SUN, TABLE_SUN_ALTITUDE, TABLE_WIND


class CableRequest(Cable):
    calculation: Literal["cable"]
    current_a: float | None = Field(None, description="Gives the temperature, not the rating.")
    duration_s: float | None = Field(None, description="Adds the emergency rating after that load.")

    def answer(self, _: object = None) -> Result:
        cable = Cable.model_construct(**{name: getattr(self, name) for name in Cable.model_fields})
        terms = cable_terms(cable, self.current_a)._asdict()
        amps, celsius = terms.pop("current_a"), terms.pop("conductor_temperature_c")
        result = Result(
            rating_a=amps if self.current_a is None else None, temperature_c=celsius, terms=terms
        )
        if self.duration_s is not None:
            emergency = cable_emergency_rating(cable, preload_a=amps, duration_s=self.duration_s)
            result.emergency_rating_a = float(emergency)
        return result


class BusbarRequest(Busbar):
    """A busbar's rating or temperature, by default in the weather of IEEE 605's tables."""

    calculation: Literal["busbar"]
    current_a: float | None = Field(None, description="Gives the temperature, not the rating.")
    air_temperature_c: float = 40
    wind_speed_ms: float = TABLE_WIND
    incident_irradiance_wm2: float = TABLE_SUN
    sun_altitude_deg: float = TABLE_SUN_ALTITUDE
    frequency_hz: Frequency = DEFAULT_FREQUENCY

    def answer(self, _: object = None) -> Result:
        weather = self.model_dump(exclude={"calculation", *Busbar.model_fields})
        terms = busbar_terms(self, **weather)._asdict()
        amps, celsius = terms.pop("current_a"), terms.pop("temperature_c")
        return Result(
            rating_a=amps if self.current_a is None else None, temperature_c=celsius, terms=terms
        )
