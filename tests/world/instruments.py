"""What a line's instruments report. Each is honest within its accuracy, but for the one fault."""

import numpy as np

from tests.world.grid_file import MEAN_MINUTES, VOLTAGE_KV
from tests.world.weather import MINUTES

SENSOR_EVERY_MINUTES = 5
OUTAGE_MINUTES = 100
_LATE_MINUTES = 4
_WEATHER_EVERY_MINUTES = {"five_minutes": 5, "means": MEAN_MINUTES}
_WIND_FIELDS = ("wind_speed_ms", "wind_direction_deg")


class Instruments:
    def __init__(self, line_id, circuit, choices, rng):
        self._line_id = line_id
        self._circuit = circuit
        self._site = circuit.site
        self._choices = choices
        self.fault = choices["fault"]
        # Half hours are moments at which every world dispatches, and so may edit its grid.
        self.fault_minute = int(rng.choice([120, 150, 180]))
        self._power_factor = rng.uniform(0.92, 1.0)
        self._kilovolts = VOLTAGE_KV * rng.uniform(0.98, 1.06)
        self._noise = rng.uniform(-1, 1, (MINUTES, 3))
        self._sensor_bias = rng.uniform(-0.6, 0.6)
        self._tables = [self._station_table(each.weather, rng) for each in self._site.stations]

    @property
    def delay_minutes(self):
        return _LATE_MINUTES if self._choices["timing"] == "late" else 0

    def station_id(self, station, minute):
        return station.name + "-new" * self._has(minute, "station_renamed")

    def sensor_id(self, minute):
        return f"{self._line_id}-sensor" + "-new" * self._has(minute, "sensor_renamed")

    def weather_readings(self, minute, now):
        """Return what the stations measured in a minute, under the names that they have now."""
        if minute % _WEATHER_EVERY_MINUTES.get(self._choices["timing"], 1):
            return []
        readings = []
        for station, table in zip(self._site.stations, self._tables, strict=True):
            if fields := self._spoilt(table, minute, is_nearest=table is self._tables[0]):
                readings.append({"station": self.station_id(station, now)} | fields)
        probe = {"station": f"{self._site.name}-probe"}
        if self._choices["element"] == "switch_in_a_room":
            readings.append(probe | {"air_temperature_c": self._site.room_c[minute]})
        if self._choices["element"] == "buried_cable":
            readings.append(probe | {"soil_temperature_c": self._site.soil_c[minute]})
        return readings

    def load_readings(self, minute):
        form = self._choices["load"]
        loads_a = self._circuit.load_a
        is_unchanged = minute > 0 and loads_a[minute] == loads_a[minute - 1]
        if (is_unchanged and form == "amps_on_change") or self._has(minute, "load_lost"):
            return []
        amps = loads_a[minute] * (1 + 0.003 * self._noise[minute, 0])
        mva = np.sqrt(3) * self._kilovolts * amps / 1000
        power = {
            "power_mw": mva * self._power_factor,
            "reactive_power_mvar": mva * np.sqrt(1 - self._power_factor**2),
            "voltage_kv": self._kilovolts,
        }
        phases = {"current_l1_a": 0.99 * amps, "current_l2_a": amps, "current_l3_a": 0.995 * amps}
        if self._has(minute, "phase_lost"):
            del phases["current_l2_a"]
        if self._has(minute, "dead_current_transformer"):
            amps = 0.0
        fields = {
            "phases": phases,
            "mw": {"power_mw": power["power_mw"]},
            "mva": {"apparent_power_mva": mva},
            "mw_mvar_kv": power,
            "amps_and_power": power | {"current_a": amps},
        }.get(form, {"current_a": amps})
        return [{"line": self._line_id} | fields]

    def sensor_readings(self, minute, now):
        kind = self._choices["sensor"]
        if kind == "none" or minute % SENSOR_EVERY_MINUTES or self._has(minute, "sensor_lost"):
            return []
        error_k = self._sensor_bias + 0.3 * self._noise[minute, 1]
        if kind == "temperature":
            fields = {"conductor_temperature_c": min(self._clamp_c(minute, error_k), 300)}
        else:
            circuit = self._circuit
            sag_m = circuit.sag_m(minute)[self._site.watched] + 0.015 * error_k
            fields = {
                "sag": {"sag_m": sag_m},
                "clearance": {"clearance_m": circuit.headroom_m - sag_m},
                "tension": {"tension_n": circuit.hanging.tension_n(sag_m)},
            }[kind]
        return [{"sensor": self.sensor_id(now)} | fields]

    def _has(self, minute, fault):
        return self.fault == fault and minute >= self.fault_minute

    def _clamp_c(self, minute, error_k):
        if self._has(minute, "sensor_reads_zero"):
            return 0.0
        if self._has(minute, "sensor_fallen"):
            air = self._site.air.at((slice(minute - 15, minute), self._site.watched))
            return air.celsius.mean() + 0.016 * air.sun_wm2.mean() + error_k
        return self._circuit.surface_c[minute, self._site.watched] + error_k

    def _station_table(self, weather, rng):
        """Return each field's honest readings, by minutes."""
        site = self._site
        table = {
            "air_temperature_c": weather.air_c + rng.uniform(-0.2, 0.2),
            "wind_speed_ms": weather.wind_ms * rng.uniform(0.98, 1.02),
            "wind_direction_deg": weather.direction_deg,
        }
        if self._choices["pyranometer"] == "horizontal":
            table["irradiance_wm2"] = site.sun.horizontal_wm2(weather.clearness)
        if self._choices["pyranometer"] == "incident":
            by_span = [site.incident_wm2(weather.clearness, each) for each in site.azimuth_deg]
            table["incident_irradiance_wm2"] = np.max(by_span, axis=0)
        if self._choices["timing"] == "means":
            table = {field: _means(field, values) for field, values in table.items()}
        if self._choices["vane"] == "absent":
            del table["wind_direction_deg"]
        return table

    def _spoilt(self, table, minute, is_nearest):
        fields = {field: values[minute] for field, values in table.items()}
        since = minute - self.fault_minute
        if self._has(minute, "station_lost"):
            return {}
        if self._has(minute, "pyranometer_lost"):
            return {field: value for field, value in fields.items() if "irradiance" not in field}
        if self.fault == "wind_comes_and_goes" and minute % 40 >= 15:
            return {field: value for field, value in fields.items() if field not in _WIND_FIELDS}
        if not is_nearest:
            return fields
        if self._has(minute, "wind_frozen"):
            fields["wind_speed_ms"] = table["wind_speed_ms"][self.fault_minute]
        if self.fault == "air_false_from_the_start":
            fields["air_temperature_c"] = -40.0
        if self._has(minute + OUTAGE_MINUTES, "air_false_after_an_outage"):
            is_warm = table["air_temperature_c"].min() > 12
            return fields | {"air_temperature_c": 0.0 if is_warm else -40.0} if since >= 0 else {}
        return fields


def _means(field, values):
    """Return the mean of the minutes before each."""
    if field == "wind_direction_deg":
        turns = _means("", np.exp(1j * np.radians(values)))
        return np.degrees(np.angle(turns)) % 360
    padded = np.r_[np.full(MEAN_MINUTES, values[0]), values[:-1]]
    return np.convolve(padded, np.full(MEAN_MINUTES, 1 / MEAN_MINUTES), "valid")


def vendor_forecast(setting, site):
    """Return a forecast that has each hour's regional weather right."""
    periods = []
    for start in range(0, MINUTES, 60):
        hour = slice(start, start + 60)
        weather = site.regional
        turn = np.exp(1j * np.radians(weather.direction_deg[hour])).mean()
        periods.append(
            {
                "time": setting.stamp(start + 30),
                "air_temperature_c": weather.air_c[hour].mean(),
                "wind_speed_ms": np.sqrt(weather.wind_ms[hour]).mean() ** 2,
                "wind_direction_deg": np.degrees(np.angle(turn)) % 360,
            }
        )
    return {"issued": setting.stamp(0), "periods": periods} | site.position()
