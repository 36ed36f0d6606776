"""Rigid busbars, which are rated by IEEE 605."""

from collections.abc import Sequence

import numpy as np

from spanwatch.base.array_types import Amps, Indices, WindSpeeds
from spanwatch.base.arrays import Array, stack, take
from spanwatch.grid.elements.kind import (
    ElementKind,
    ElementRatings,
    ElementWeather,
    Loading,
    Member,
    Warmed,
)
from spanwatch.grid.schema.elements import LineBusbar
from spanwatch.grid.schema.grid import Grid
from spanwatch.grid.schema.lines import Line
from spanwatch.physics.busbars.ieee605 import TABLE_WIND, Bus


class Busbars(ElementKind):
    name = "busbar"

    @staticmethod
    def entries_of(line: Line) -> Sequence[LineBusbar]:
        """Return a line's busbars."""
        return line.busbars

    def __init__(self, grid: Grid, members: Sequence[Member]) -> None:
        """Note each busbar's shape, its limits and the wind that reaches it."""
        super().__init__(grid, members)
        bars: list[LineBusbar] = [member.entry for member in members]
        self.everyone = np.arange(len(bars))
        self.limit_c = np.array([bar.max_temperature_c for bar in bars], float)
        self._emergency_limit_c = np.array(
            [bar.emergency_temperature_c or bar.max_temperature_c for bar in bars], float
        )
        self._is_outdoors = np.array([not bar.indoors for bar in bars], bool)
        self._wind_factor = np.array(
            [bar.wind_factor if bar.measured_wind else np.nan for bar in bars], float
        )
        self.measures_wind = self._is_outdoors & ~np.isnan(self._wind_factor)
        self._buses = stack([bar.bus(grid.frequency_hz) for bar in bars]) if bars else None

    def ratings(self, members: Indices, weather: ElementWeather, static_a: Amps) -> ElementRatings:
        """Return these busbars' steady ratings, at their normal and their emergency limits."""
        bus = self._bus(members)
        wind_ms = self.wind_ms(members, weather)
        solar_gain = self.solar_gain(members, weather)
        air_c = weather.ambient_c
        emergency_a = bus.rating(self._emergency_limit_c[members], air_c, wind_ms, solar_gain)
        return ElementRatings(
            continuous_a=bus.rating(self.limit_c[members], air_c, wind_ms, solar_gain),
            emergency_a=emergency_a[None],
        )

    def follow(self, heat: Array, loading: Loading) -> Warmed:
        """Return the busbars' steady temperatures, for they are taken to store no heat."""
        weather = loading.weather
        temperature_c = self._bus(self.everyone).temperature(
            loading.load_a,
            weather.ambient_c,
            self.wind_ms(self.everyone, weather),
            self.solar_gain(self.everyone, weather),
        )
        return super().follow(heat, loading)._replace(temperature_c=temperature_c)

    def wind_ms(self, members: Indices, weather: ElementWeather) -> WindSpeeds:
        """Return the wind at these busbars: the measured one, or at most the standard's."""
        measured_ms = weather.wind_ms * self._wind_factor[members]
        is_assumed = np.isnan(measured_ms) | weather.wind_is_held
        outdoors_ms = np.where(is_assumed, np.fmin(measured_ms, TABLE_WIND), measured_ms)
        return np.where(self._is_outdoors[members], outdoors_ms, 0.0)

    def solar_gain(self, members: Indices, weather: ElementWeather) -> Array:
        """Return the heat that these busbars take from the sun, in W/m."""
        sun_wm2 = np.where(self._is_outdoors[members], weather.sun_wm2, 0.0)
        return self._bus(members).solar_gain(sun_wm2, weather.sun_altitude_sine)

    def _bus(self, members: Indices) -> Bus:
        """Return the shapes and metals of these busbars."""
        assert self._buses
        return take(self._buses, members)
