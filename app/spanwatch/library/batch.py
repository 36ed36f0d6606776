"""Checked and broadcast inputs, taken through the physics a block at a time."""

from collections.abc import Callable, Sequence
from datetime import datetime
from functools import lru_cache
from math import prod
from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationError

from spanwatch.base.array_types import Seconds
from spanwatch.base.arrays import Array
from spanwatch.base.errors import InputError
from spanwatch.base.sections import explain
from spanwatch.base.threads import on_every_core, shares
from spanwatch.grid.schema.conductors import Conductor, Frequency, conductor_named, make_of
from spanwatch.grid.schema.lines import Bundle, MethodOptions
from spanwatch.library.inputs import Span, Weather
from spanwatch.physics import irradiance
from spanwatch.physics.overhead import ieee738
from spanwatch.physics.overhead.balance import HeatBalance
from spanwatch.physics.overhead.inputs import Exposure, attack_angle
from spanwatch.physics.overhead.make import Make
from spanwatch.physics.overhead.solver import Solver
from spanwatch.physics.sun import sun_at, sun_at_solar_time
from spanwatch.physics.units import WattPerSquareMetre

STATIC_SUN = 1000.0  # W/m², IEEE 738-2012 Annex G.1
_RANGES = {
    "span_length_m": (5, 6000),
    "ruling_span_m": (5, 6000),
    "rise_m": (-3000, 3000),
    "min_clearance_m": (0, 500),
    "latitude": (-90, 90),
    "longitude": (-180, 180),
    "azimuth_deg": (0, 360),
    "elevation_m": (-500, 6000),
    "slope_deg": (-60, 60),
    "albedo": (0, 1),
    "air_temperature_c": (-70, 60),
    "wind_speed_ms": (0, 60),
    "wind_direction_deg": (0, 360),
    "attack_angle_deg": (0, 180),
    "incident_irradiance_wm2": (0, 2500),
    "irradiance_wm2": (0, 1800),
    "ambient_temperature_c": (-40, 60),
    "sun_altitude_deg": (0, 90),
    "frequency_hz": (16, 60),
    "day_of_year": (1, 366),
    "solar_hour": (0, 24),
    "current_a": (0, 300_000),
    "duration_s": (1e-3, 1e7),
    "temperature_c": (-70, 660),
    "initial_temperature_c": (-70, 660),
    "max_temperature_c": (-70, 660),
}


class _Setup(MethodOptions):
    conductor: Conductor
    bundle: Bundle
    frequency_hz: Frequency


class Block(NamedTuple):
    balance: HeatBalance
    exposure: Exposure
    given: dict[str, Array]  # the function's own arguments, each as long as the block


def prepare(span: Span) -> tuple[Make, Solver]:
    conductor = span.conductor
    if isinstance(conductor, str):
        conductor = conductor_named(conductor, {})
    options = {name: getattr(span, name) for name in _Setup.model_fields}
    try:
        return _prepared(
            _Setup.model_validate(options | {"conductor": conductor}).model_dump_json()
        )
    except ValidationError as error:
        raise InputError(
            "; ".join(f"{p['loc'][0]}: {explain(p)}" for p in error.errors())
        ) from None


@lru_cache(maxsize=256)
def _prepared(description: str) -> tuple[Make, Solver]:
    setup = _Setup.model_validate_json(description)
    make = make_of(setup.conductor, setup.frequency_hz)
    return make, make.solver(setup.method, setup.bundle)


def checked(name: str, values: Any) -> Array:
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or an array of numbers") from None
    low, high = _RANGES[name]
    # NaN fails both comparisons.
    if array.size and not low <= array.min() <= array.max() <= high:
        index = int(np.argmin((array >= low) & (array <= high)))
        where = f" at index {index}" if array.ndim else ""
        raise InputError(f"{name} is {array.flat[index]:g}{where}, outside {low:g} to {high:g}")
    return array


class Batch:
    def __init__(self, span: Span, weather: Weather, **given: Any) -> None:
        self.make, self.solver = prepare(span)
        self._conductor = self.make.conductor(span.model, span.bundle)
        stated = {
            k: v for k, v in (vars(span) | vars(weather)).items() if k in _RANGES and v is not None
        }
        arrays = {name: checked(name, values) for name, values in (stated | given).items()}
        if weather.time is not None:
            arrays["time"] = _unix_time(weather.time)
        _check_combination(arrays.keys())
        self._own = list(given)
        try:
            self._shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
        except ValueError:
            shapes = ", ".join(f"{name} {a.shape}" for name, a in arrays.items() if a.ndim)
            raise InputError(f"these shapes do not broadcast: {shapes}") from None
        self._arrays = {
            name: np.broadcast_to(array, self._shape).reshape(-1) if array.ndim else array
            for name, array in arrays.items()
        }

    def map(self, work: Callable[[Block], Array]) -> Array:
        return self.map_many(1, lambda block: [work(block)])[0]

    def map_many(self, count: int, work: Callable[[Block], Sequence[Array]]) -> list[Array]:
        """Each result has the broadcast shape, and is a numpy scalar where that is empty."""
        results = np.empty((count, prod(self._shape)))

        def fill(part: slice) -> None:
            values = {name: a[part] if a.ndim else a for name, a in self._arrays.items()}
            exposure = self._exposure(values)
            given = {
                name: np.broadcast_to(values[name], part.stop - part.start) for name in self._own
            }
            block = Block(self.solver.balance(self._conductor, exposure), exposure, given)
            for row, result in zip(results, work(block), strict=True):
                row[part] = result

        on_every_core(list(shares(results.shape[1])), fill)
        return [row.reshape(self._shape)[()] for row in results]

    def _exposure(self, values: dict[str, Array]) -> Exposure:
        if "wind_direction_deg" in values:
            attack = attack_angle(values["wind_direction_deg"], values["azimuth_deg"])
        else:
            attack = attack_angle(values.get("attack_angle_deg", np.asarray(90.0)), np.asarray(0.0))
        air, wind, slope = values["air_temperature_c"], values["wind_speed_ms"], values["slope_deg"]
        return Exposure(
            air, wind, attack, self._light(values), values["elevation_m"], np.abs(slope)
        )

    def _light(self, values: dict[str, Array]) -> WattPerSquareMetre:
        if "time" in values:
            sun = sun_at(values["time"], values["latitude"], values["longitude"])
        elif "solar_hour" in values:
            standard = ieee738 if self.solver.method.model == "ieee738" else irradiance
            moment = values["day_of_year"], values["solar_hour"]
            sun = sun_at_solar_time(*moment, values["latitude"], standard.EARTH_TILT)
        else:
            return values.get("incident_irradiance_wm2", np.asarray(STATIC_SUN))
        place = values["azimuth_deg"], values["elevation_m"], values["albedo"]
        if "irradiance_wm2" in values:
            return irradiance.from_global(values["irradiance_wm2"], sun, *place)
        return self.solver.clear_sky(sun, *place)


_NEEDS = {
    "wind_direction_deg": {"azimuth_deg"},
    "time": {"latitude", "longitude", "azimuth_deg"},
    "solar_hour": {"day_of_year", "latitude", "azimuth_deg"},
    "day_of_year": {"solar_hour"},
}
_RIVALS = (
    {"wind_direction_deg", "attack_angle_deg"},
    {"incident_irradiance_wm2", "time", "solar_hour"},
    {"incident_irradiance_wm2", "irradiance_wm2"},
)


def _check_combination(names: Any) -> None:
    for rivals in _RIVALS:
        if len(both := sorted(rivals & names)) > 1:
            raise InputError(f"give only one of {' and '.join(both)}")
    for name, needed in _NEEDS.items():
        if name in names and (missing := sorted(needed - names)):
            raise InputError(f"{name} needs {' and '.join(missing)} too")
    if "irradiance_wm2" in names and not {"time", "solar_hour"} & names:
        raise InputError("irradiance_wm2 is on the ground, and needs the sun's place: give time")


def _unix_time(time: Any) -> Seconds:
    array = np.asarray(time)
    if array.dtype.kind == "M" and not np.isnat(array).any():
        seconds: Seconds = array.astype("datetime64[s]", copy=False).view(np.int64)
        return seconds
    if all(isinstance(moment, datetime) and moment.tzinfo for moment in array.flat):
        return np.reshape([moment.timestamp() for moment in array.flat], array.shape)
    raise InputError("time must be datetime64 in UTC or a datetime with a zone, and never NaT")
