"""One line's true surroundings: where its spans and stations stand, and the weather at each."""

from dataclasses import dataclass, replace

import numpy as np

from tests.world.sun import Sun
from tests.world.weather import MINUTES, Weather, regional_weather, wander
from tests.world.wires import Air, attack_angle

KM_PER_DEGREE = 111.2
# Lines stand this far apart, so that none is in reach of another's stations.
_DEGREES_APART = 0.8
_WIND_SHEAR = 0.2
_LAPSE_K_PER_M = 0.0065
DECLARED_WIND_FACTOR = 0.45


@dataclass
class Station:
    name: str
    east_km: float
    elevation_m: float
    anemometer_m: float
    weather: Weather


class Site:
    def __init__(self, name, number, choices, setting, rng):
        self.name = name
        self.choices = choices
        self.latitude_deg = setting.latitude_deg + number * _DEGREES_APART
        self.longitude_deg = setting.longitude_deg
        self.sun = Sun.over(self.latitude_deg, self.longitude_deg, setting.times)
        self.event_minute = int(rng.integers(100, 280))
        self.has_own_station = choices["stations"] in ("at_the_span", "representative")

        self._lay_out_spans(rng)
        usual_air_c = setting.usual_air_c + rng.uniform(-4, 4)
        kind, hour = setting.choices["wind"], setting.choices["solar_hour"]
        self.regional = self._with_event(regional_weather(rng, kind, hour, usual_air_c))
        self.stations = self._place_stations(rng)
        self.air = self._air_at_spans(rng)
        self.soil_c = setting.usual_air_c / 2 + 6 + wander(rng, 0.05, minutes=60)
        self.room_c = 40 + wander(rng, 0.3, minutes=60)

    def position(self, north_km=0.0, east_km=0.0):
        km_per_degree_east = KM_PER_DEGREE * np.cos(np.radians(self.latitude_deg))
        return {
            "latitude": float(self.latitude_deg + north_km / KM_PER_DEGREE),
            "longitude": float(self.longitude_deg + east_km / km_per_degree_east),
        }

    def incident_wm2(self, clearness, azimuth_deg):
        light = self.sun.incident_wm2(clearness, azimuth_deg, self.albedo)
        # An owner who chooses a weaker sun than TB 601's answers for that.
        most = self.sun.clear_sky_wm2(self.choices["method"], azimuth_deg, self.albedo)
        is_measured = self.has_own_station and self.choices["pyranometer"] != "none"
        return light if is_measured else np.minimum(light, most)

    def _lay_out_spans(self, rng):
        choices = self.choices
        count = {"none": 3, "short": 5, "long": 12}[choices["section"]]
        self.span_count = 1 if choices["stations"] == "at_the_span" else count
        # The span that has the sensor, and any shelter of note.
        self.watched = min(1, self.span_count - 1)
        self.length_m = float(rng.choice([250, 300, 400]))
        self.albedo = float(rng.choice([0.1, 0.2, 0.4]))
        turns_deg = rng.uniform(-12, 12, self.span_count) * (choices["section"] == "none")
        self.azimuth_deg = (rng.uniform(0, 360) + turns_deg) % 360

        has_heights = choices["heights"] == "given"
        self.height_m = float(rng.uniform(8, 25)) if has_heights else 10.0
        is_level = not has_heights or choices["survey"] != "none" or self.has_own_station
        self.slope_deg = 0.0 if is_level else float(rng.uniform(0, 12))
        rise_m = self.length_m * np.tan(np.radians(self.slope_deg))
        self.tower_elevation_m = 300.0 * has_heights + rise_m * np.arange(self.span_count + 1)
        self.elevation_m = self.tower_elevation_m[:-1] + rise_m / 2

        azimuth = np.radians(self.azimuth_deg)
        steps_km = self.length_m / 1000 * np.c_[np.cos(azimuth), np.sin(azimuth)]
        # North and east of the first span's middle.
        self.towers_km = np.vstack([[0, 0], steps_km.cumsum(axis=0)]) - steps_km[0] / 2
        self.middles_km = self.towers_km[:-1] + steps_km / 2

    def _with_event(self, weather):
        minute = np.arange(MINUTES)
        event = self.choices["event"]
        if event == "wind_stops":
            is_calm = (minute >= self.event_minute) & (minute < self.event_minute + 50)
            return replace(weather, wind_ms=np.where(is_calm, 0.0, weather.wind_ms + 4))
        if event == "lone_gust":
            return replace(weather, wind_ms=weather.wind_ms + 9 * (minute == self.event_minute))
        return weather

    def _place_stations(self, rng):
        if self.has_own_station:
            weather = self.regional.nearby(rng, (self.height_m / 10) ** _WIND_SHEAR)
            east_km = 0.0 if self.choices["stations"] == "at_the_span" else 0.2
            return [Station(f"{self.name}-0", east_km, self.elevation_m[0], self.height_m, weather)]

        stations = []
        for number in range(3 if self.choices["stations"] == "blend" else 1):
            has_heights = self.choices["heights"] == "given"
            anemometer_m = rng.uniform(6, 30) if has_heights else 10.0
            elevation_m = self.elevation_m[0] + rng.uniform(-100, 300) * has_heights
            exposure = rng.uniform(0.9, 1.1) * (anemometer_m / 10) ** _WIND_SHEAR
            weather = self.regional.nearby(rng, exposure)
            weather.air_c += _LAPSE_K_PER_M * (self.elevation_m[0] - elevation_m)
            east_km = (rng.uniform(5, 9) + 5 * number) * (-1) ** number
            name = f"{self.name}-{number}"
            stations.append(Station(name, east_km, elevation_m, anemometer_m, weather))

        if self.choices["event"] == "calm_at_a_station":
            nearest = stations[0].weather
            nearest.wind_ms = 0.35 + wander(rng, 0.03, minutes=3)
            nearest.direction_deg = np.full(MINUTES, (self.azimuth_deg[0] + 90) % 360)
        if self.choices["event"] == "cloud_at_stations":
            self.regional.clearness = np.ones(MINUTES)
            for station in stations:
                station.weather.clearness = 0.15 + wander(rng, 0.01, minutes=10)
        return stations

    def _air_at_spans(self, rng):
        """Return the weather that each span really has: minutes by spans."""
        by_span = []
        for span, azimuth_deg in enumerate(self.azimuth_deg):
            shelter = self._shelter_of(span, rng)
            if self.has_own_station:
                own = self.stations[0].weather
                weather = replace(own, wind_ms=own.wind_ms * shelter)
            else:
                weather = self.regional.nearby(rng, shelter * (self.height_m / 10) ** _WIND_SHEAR)
                weather.air_c += _LAPSE_K_PER_M * (self.elevation_m[0] - self.elevation_m[span])
            attack = attack_angle(weather.direction_deg, azimuth_deg)
            light = self.incident_wm2(weather.clearness, azimuth_deg)
            by_span.append(Air(weather.air_c, weather.wind_ms, attack, light))
        return Air(*np.transpose(by_span, (1, 2, 0)))

    def _shelter_of(self, span, rng):
        kind = self.choices["shelter"]
        mild, deep, exposed = rng.uniform([0.65, 0.15, 1.25], [1.4, 0.4, 1.8])
        if span == self.watched and kind == "deep":
            return deep
        declared = DECLARED_WIND_FACTOR if span == self.watched and kind == "declared" else 1.0
        if self.has_own_station:
            return declared
        return exposed if kind == "open" else mild * declared
