"""How hot the trial line really gets at a given load, by linerate and not by Spanwatch."""

from typing import NamedTuple

import linerate
import numpy as np
from safety import BEARINGS, DRAKE

# Half days are tracked side by side. Each starts this much earlier, to forget its first guess.
_PIECE_MINUTES = 720
_RUN_IN_MINUTES = 120
_STEP_S = 20


class TrueWeather(NamedTuple):
    """The weather at the line, minute by minute."""

    time: np.ndarray
    air_c: np.ndarray
    wind_ms: np.ndarray
    direction_deg: np.ndarray
    sun_wm2: np.ndarray | None  # on the conductor; None is a clear sky


def hottest_span_c(
    weather: TrueWeather, latitude: float, longitude: float, loads_a: np.ndarray
) -> np.ndarray:
    """Return the temperature of the hottest span at the end of each minute.

    The loads and the result are cases by minutes.
    """
    case_count, minute_count = loads_a.shape
    span = _spans(latitude, longitude)
    starts = np.arange(0, minute_count, _PIECE_MINUTES)
    temperature_c = np.full((len(BEARINGS), case_count, starts.size), 60.0)
    hottest_c = np.empty((case_count, starts.size, _PIECE_MINUTES))

    for offset in range(-_RUN_IN_MINUTES, _PIECE_MINUTES):
        minutes = np.clip(starts + offset, 0, minute_count - 1)
        air = linerate.Weather(
            air_temperature=weather.air_c[minutes],
            wind_direction=np.radians(weather.direction_deg[minutes]),
            wind_speed=weather.wind_ms[minutes],
            ground_albedo=0.2,
        )
        model = linerate.Cigre601(span, air, weather.time[minutes], max_reynolds_number=5e4)
        if weather.sun_wm2 is None:
            solar_w = model.compute_solar_heating()
        else:
            solar_w = DRAKE["absorptivity"] * DRAKE["diameter_mm"] / 1000 * weather.sun_wm2[minutes]
        for _ in range(60 // _STEP_S):
            gain_w = model.compute_joule_heating(temperature_c, loads_a[:, minutes]) + solar_w
            loss_w = model.compute_convective_cooling(temperature_c)
            loss_w = loss_w + model.compute_radiative_cooling(temperature_c)
            temperature_c += _STEP_S * (gain_w - loss_w) / _heat_capacity(temperature_c)
        if offset >= 0:
            hottest_c[:, :, offset] = temperature_c.max(axis=0)
    return hottest_c.reshape(case_count, -1)[:, :minute_count]


def _spans(latitude: float, longitude: float) -> linerate.Span:
    """Return a short span of each bearing, along the first of three axes."""
    bearing = np.radians(BEARINGS)[:, None, None]
    east = 0.001 * np.sin(bearing) / np.cos(np.radians(latitude))
    north = 0.001 * np.cos(bearing)
    conductor = linerate.Conductor(
        core_diameter=DRAKE["core_diameter_mm"] / 1000,
        conductor_diameter=DRAKE["diameter_mm"] / 1000,
        outer_layer_strand_diameter=DRAKE["outer_strand_diameter_mm"] / 1000,
        emissivity=DRAKE["emissivity"],
        solar_absorptivity=DRAKE["absorptivity"],
        temperature1=25,
        temperature2=75,
        resistance_at_temperature1=DRAKE["ac_resistance_ohm_per_km"][25] / 1000,
        resistance_at_temperature2=DRAKE["ac_resistance_ohm_per_km"][75] / 1000,
        aluminium_cross_section_area=np.nan,
        constant_magnetic_effect=1,
        current_density_proportional_magnetic_effect=0,
        max_magnetic_core_relative_resistance_increase=1,
    )
    start = linerate.Tower(longitude - east, latitude - north, 0)
    end = linerate.Tower(longitude + east, latitude + north, 0)
    return linerate.Span(conductor, start, end, num_conductors=1)


def _heat_capacity(temperature_c: np.ndarray) -> np.ndarray:
    """Return J/(m·K), with the specific heats of TB 601's annex E."""
    mass = DRAKE["mass_kg_per_m"]
    aluminium = mass["aluminium"] * 897 * (1 + 3.8e-4 * (temperature_c - 20))
    steel = mass["steel"] * 481 * (1 + 1e-4 * (temperature_c - 20))
    return aluminium + steel
