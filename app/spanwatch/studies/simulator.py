"""Made-up weather and load for the demo. Both are functions of time, so past and present meet."""

from functools import cache
from typing import Any

import numpy as np

from spanwatch.base.array_types import Amps, Ratios, Readings, Temperatures
from spanwatch.base.quantities import FeedKind
from spanwatch.base.times import HOUR, MINUTE, SECOND, to_datetime, to_text
from spanwatch.grid.network import Network
from spanwatch.library.functions import temperature
from spanwatch.library.inputs import Span, Weather
from spanwatch.physics import irradiance
from spanwatch.physics.sun import sun_at

_WAVES, _SHELTER = 6, 0.6
_FORECAST_HOURS, _FORECAST_STEP = 252, 3


class Simulator:
    """The last station has no anemometer, and the first line is overloaded once an hour.

    A span with a sensor has less wind than the stations know of.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        self._sites = np.array([(s.latitude, s.longitude) for s in network.grid.stations]).T

    def messages(self, time: int) -> list[tuple[FeedKind, str, dict[str, Any]]]:
        grid, stamp = self._network.grid, {"time": to_text(time)}
        weather = self._weather(time)
        payloads = [
            {field: round(float(values[number]), 1) for field, values in weather.items()}
            for number in range(len(grid.stations))
        ]
        del payloads[-1]["wind_speed_ms"], payloads[-1]["wind_direction_deg"]
        found: list[tuple[FeedKind, str, dict[str, Any]]] = [
            ("weather", station.id, stamp | payload)
            for station, payload in zip(grid.stations, payloads, strict=True)
        ]
        found += [
            ("current", line.id, stamp | {"current_a": round(float(amps), 1)})
            for line, amps in zip(grid.lines, self._loads(time), strict=True)
        ]
        return found + [
            ("sensor", sensor.id, stamp | {"conductor_temperature_c": round(float(celsius), 2)})
            for sensor, celsius in zip(grid.sensors, self._sensed(time), strict=True)
        ]

    def forecasts(self, time: int) -> dict[str, dict[str, Any]]:
        """By station: the weather to come, with a wind that grows less true with the lead."""
        hours = range(time // HOUR, time // HOUR + _FORECAST_HOURS, _FORECAST_STEP)
        periods: list[list[dict[str, Any]]] = [[] for _ in self._network.grid.stations]
        for lead, hour in enumerate(hours):
            weather = self._weather(hour * HOUR, gusty=False)
            weather["wind_speed_ms"] *= np.exp(
                min(0.02 * lead, 0.25) * _drift(hour * HOUR, 30 * HOUR, 1, 9)
            )
            for number, own in enumerate(periods):
                values = {
                    field: round(float(weather[field][number]), 1)
                    for field in weather
                    if field != "irradiance_wm2"
                }
                own.append({"time": to_text(hour * HOUR)} | values)
        return {
            s.id: {"periods": own}
            for s, own in zip(self._network.grid.stations, periods, strict=True)
        }

    def _weather(self, time: int, gusty: bool = True) -> dict[str, Readings]:
        count = self._sites.shape[1]
        sun = sun_at(np.asarray(time / SECOND), *self._sites)
        # The air follows the sun two hours late.
        warmth = sun_at(np.asarray((time - 2 * HOUR) / SECOND), *self._sites).up
        beam = irradiance.clear_beam(sun.up, np.zeros(count), 1.0)
        clear = beam * sun.up + irradiance.sky_diffuse(beam, sun.up)
        breeze = 0.35 * _drift(time, 9 * HOUR, 1, 1) + 0.15 * _drift(time, 40 * MINUTE, count, 2)
        shelter = np.resize([0.1, -0.15, 0.0, 0.2, -0.25], count)  # each site has its own
        gusts = 0.12 * _drift(time, 3 * MINUTE, count, 3)
        veer = 45 * _drift(time, 20 * HOUR, 1, 4) + 12 * _drift(time, 6 * MINUTE, count, 5)
        if not gusty:
            breeze, gusts = 0.35 * _drift(time, 9 * HOUR, 1, 1), 0 * gusts
        return {
            "air_temperature_c": 12 + 11 * warmth + _drift(time, 2 * HOUR, count, 6),
            "wind_speed_ms": 4.4 * np.exp(shelter + breeze + gusts + 0.25 * warmth),
            "wind_direction_deg": (250 + veer) % 360,
            "irradiance_wm2": clear * np.clip(0.75 + 0.2 * _drift(time, HOUR, count, 7), 0.15, 1),
        }

    def _sensed(self, time: int) -> Temperatures:
        """The steady state of some minutes ago stands in for the conductor's slowness."""
        network, then = self._network, time - 5 * MINUTE
        weather, found = self._weather(then, gusty=False), []
        for sensor, number in zip(network.grid.sensors, network.sensors.span, strict=True):
            line = network.grid.lines[network.spans.line[number]]
            place = next(span for span in line.all_spans if span.id == sensor.span)
            station = network.reach.stations[number, 0]
            local: dict[str, Any] = {field: values[station] for field, values in weather.items()}
            local["wind_speed_ms"] *= _SHELTER
            span = Span(
                network.grid.conductor(line.conductor),
                bundle=line.bundle,
                **{key: getattr(place, key) for key in ("latitude", "longitude", "azimuth_deg")},
            )
            amps = self._loads(then)[network.spans.line[number]]
            found.append(temperature(span, Weather(time=to_datetime(then), **local), amps))
        return np.array(found)

    def _loads(self, time: int) -> Amps:
        static = self._network.static.monthly_a.min(axis=0)
        usual = np.resize([0.8, 0.55, 0.8, 0.45, 0.7, 0.9, 0.6], static.size)
        daily = 1 - 0.15 * np.cos(2 * np.pi * (time / HOUR - 3) / 24)
        share = usual * (daily + 0.05 * _drift(time, 50 * MINUTE, static.size, 8))
        share[0] += 0.9 * np.sin(np.pi * time / HOUR) ** 8
        loads: Amps = static * share
        return loads


@cache
def _waves(count: int, seed: int) -> Ratios:
    return np.random.default_rng(seed).uniform(0, 1, (2, _WAVES, count))


def _drift(time: int, period: int, count: int, seed: int) -> Ratios:
    """Smooth noise of unit variance, as a sum of waves about the period."""
    stretch, phase = _waves(count, seed)
    waves = np.sin(2 * np.pi * (time / (period * (0.4 + 2 * stretch)) + phase))
    noise: Ratios = waves.sum(axis=0) * np.sqrt(2 / _WAVES)
    return noise
