"""The library's functions for cables and busbars. Numbers may be arrays, and broadcast."""

from functools import lru_cache
from pathlib import Path
from typing import Annotated, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from spanwatch.base.arrays import Array, stack, take
from spanwatch.base.errors import InputError
from spanwatch.base.sections import Section
from spanwatch.base.text import read_text
from spanwatch.grid.document import Document
from spanwatch.grid.load import MAX_GRID_BYTES, validated
from spanwatch.grid.schema.busbars import Busbar
from spanwatch.grid.schema.conductors import DEFAULT_FREQUENCY, Frequency
from spanwatch.library.batch import checked
from spanwatch.library.functions import Floats
from spanwatch.physics.busbars.ieee605 import TABLE_SUN, TABLE_SUN_ALTITUDE, TABLE_WIND
from spanwatch.physics.cables.description import Construction, Installation
from spanwatch.physics.cables.model import CableModel, CableTerms


class Cable(Section):
    """A cable as it is laid. The ambient is the soil's temperature, or the air's."""

    voltage_kv: Annotated[float, Field(gt=0, le=1500)]
    frequency_hz: Frequency = DEFAULT_FREQUENCY
    ambient_temperature_c: Annotated[float, Field(ge=-40, le=60)]
    construction: Construction
    installation: Installation

    @classmethod
    def from_file(cls, path: str | Path) -> Self:
        """Return the cable that a YAML file describes. A bad file raises InputError."""
        return validated(cls, Document(read_text(Path(path), MAX_GRID_BYTES), str(path)))

    @model_validator(mode="after")
    def _is_covered(self) -> Self:
        CableModel(self.construction, self.installation, self.voltage_kv, self.frequency_hz)
        return self


class BusbarTerms(NamedTuple):
    """The steady state of a busbar. Heat is in watts per metre of its length."""

    current_a: Floats
    temperature_c: Floats
    joule_w_per_m: Floats
    solar_w_per_m: Floats
    convective_w_per_m: Floats
    radiative_w_per_m: Floats
    resistance_ohm_per_km: Floats


def cable_terms(
    cable: Cable,
    current_a: ArrayLike | None = None,
    *,
    ambient_temperature_c: ArrayLike | None = None,
) -> CableTerms:
    """Return a cable's steady temperatures and losses, by IEC 60287.

    Each field's name gives its unit. Numbers and arrays broadcast together, and the result has
    their shape.

    Args:
        cable: The cable as it is laid.
        current_a: The current, in amps. Without one, the terms are those at the rating, which is
            then the result's `current_a`.
        ambient_temperature_c: The soil's or the air's, in °C. The default is the cable's own.

    Raises:
        InputError: If a value is out of range, if the arrays do not broadcast together, or if the
            cable would pass 400 °C.
    """
    model = _model(cable.model_dump_json())
    ambient, amps = _together(
        cable, ambient_temperature_c, current_a=0 if current_a is None else current_a
    )
    if current_a is None:
        terms = model.steady(ambient.ravel(), limit=model.limit)
    else:
        terms = model.steady(ambient.ravel(), amps=amps.ravel())
        if (terms.conductor_temperature_c >= 400).any():
            raise InputError("at this current the cable has no steady temperature below 400 °C")
    return CableTerms(*(term.reshape(ambient.shape)[()] for term in terms))


def cable_emergency_rating(
    cable: Cable,
    *,
    preload_a: ArrayLike,
    duration_s: float,
    ambient_temperature_c: ArrayLike | None = None,
) -> Floats:
    """Return the current, in amps, that takes a cable to its emergency limit in a time.

    Numbers and arrays broadcast together, and the result has their shape.

    Args:
        cable: The cable as it is laid.
        preload_a: The steady current before the emergency, in amps.
        duration_s: The time, in seconds.
        ambient_temperature_c: The soil's or the air's, in °C. The default is the cable's own.

    Raises:
        InputError: If a value is out of range, or the arrays do not broadcast together.
    """
    ambient, amps = _together(cable, ambient_temperature_c, current_a=preload_a)
    cables = take(stack([_model(cable.model_dump_json()).ladder]), np.zeros(ambient.size, int))
    state = cables.steady(amps.ravel() ** 2, ambient.ravel())
    rating = cables.emergency(state, ambient.ravel(), float(checked("duration_s", duration_s)))
    return rating.reshape(ambient.shape)[()]


def busbar_terms(
    busbar: Busbar,
    current_a: ArrayLike | None = None,
    *,
    air_temperature_c: ArrayLike = 40.0,
    wind_speed_ms: ArrayLike = TABLE_WIND,
    incident_irradiance_wm2: ArrayLike = TABLE_SUN,
    sun_altitude_deg: ArrayLike = TABLE_SUN_ALTITUDE,
    frequency_hz: float = DEFAULT_FREQUENCY,
) -> BusbarTerms:
    """Return a busbar's steady temperature and heat balance, by IEEE 605.

    Each field's name gives its unit. The defaults are the weather of the standard's tables.
    Numbers and arrays broadcast together, and the result has their shape.

    Args:
        busbar: Its shape, its metal and its limit.
        current_a: The current, in amps. Without one, the terms are those at the rating, which is
            then the result's `current_a`.
        air_temperature_c: The air around it, in °C.
        wind_speed_ms: The wind across it, in m/s.
        incident_irradiance_wm2: The sun, in W/m².
        sun_altitude_deg: The height of the sun, in degrees.
        frequency_hz: The grid's frequency, in hertz.

    Raises:
        InputError: If a value is out of range.
    """
    bus = busbar.bus(float(checked("frequency_hz", frequency_hz)))
    air, wind = (
        checked("air_temperature_c", air_temperature_c),
        checked("wind_speed_ms", wind_speed_ms),
    )
    up = np.sin(np.radians(checked("sun_altitude_deg", sun_altitude_deg)))
    sun = bus.solar_gain(checked("incident_irradiance_wm2", incident_irradiance_wm2), up)
    if current_a is None:
        celsius = np.asarray(float(busbar.max_temperature_c))
        amps = bus.rating(celsius, air, wind, sun)
    else:
        amps = checked("current_a", current_a)
        celsius = bus.temperature(amps, air, wind, sun)
    ohms = bus.resistance.at(celsius)
    terms = amps, celsius, amps**2 * ohms, sun, *bus.losses(celsius, air, wind), 1000 * ohms
    return BusbarTerms(*(term.copy()[()] for term in np.broadcast_arrays(*terms)))


@lru_cache(maxsize=64)
def _model(description: str) -> CableModel:
    cable = Cable.model_validate_json(description)
    return CableModel(cable.construction, cable.installation, cable.voltage_kv, cable.frequency_hz)


def _together(cable: Cable, ambient: ArrayLike | None, current_a: ArrayLike) -> tuple[Array, ...]:
    celsius = checked(
        "ambient_temperature_c", cable.ambient_temperature_c if ambient is None else ambient
    )
    try:
        return np.broadcast_arrays(celsius, checked("current_a", current_a))
    except ValueError as error:
        raise InputError(str(error)) from None
