"""What a sensor or an element's own thermometer has measured counts in the forecast at once."""

import pytest

from tests import grids
from tests.api.test_circuit import TUBE
from tests.bench import Bench
from tests.physics.textbook import Case

SWITCH = {"id": "switch", "rating_a": {0: 1100, 40: 700}, "station": "room"}


def forecasts_a(stack, url, network, *readings, minutes=60):
    """Return the line's steady rating, and its forecast for some hours ahead."""
    bench = Bench(stack, url, network)
    times = [f"2026-07-{15 + hour // 24}T{hour % 24:02}:00:00Z" for hour in range(10, 48)]
    weather = {"air_temperature_c": 20, "wind_speed_ms": 4, "wind_direction_deg": 0}
    periods = [{"time": time} | weather for time in times]
    bench.http.post("/api/v1/weather-forecasts/hill", json={"periods": periods}).raise_for_status()
    for minute in range(0, minutes, 5):
        bench.feed(1000, wind_speed_ms=4 + minute / 1e4)
        for source, field, value in readings:
            bench.post(source | {field: value + minute / 1e4}).raise_for_status()
        bench.after(5)
        bench.service.scheduler._forecast()
    periods = bench.get("lines/north-1/forecast")["periods"]
    return [periods[hour]["continuous_a"] for hour in (1, 12, 24)]


def test_shelter_that_a_sensor_finds_lowers_it(stack, tmp_path):
    sensors = [{"id": "clamp", "line": "north-1", "span": "s1"}]
    network = grids.network(sensors=sensors, rating=grids.UNBOUNDED)

    def with_wind(wind):
        reading = {"sensor": "clamp"}, "conductor_temperature_c", Case(wind=wind).steady(1000)
        return forecasts_a(stack, f"sqlite:///{tmp_path}/{wind}.db", network, reading, minutes=50)

    assert max(with_wind(0.9)) < Case(wind=0.9).rating(80)
    assert all(low < 0.9 * high for low, high in zip(with_wind(1), with_wind(4), strict=True))


def test_a_switch_in_a_warm_room_stays_warm_by_night(stack, sqlite_url):
    stations = [grids.station(), grids.station("room", **grids.north(40))]
    network = grids.network(grids.line(equipment=[SWITCH]), stations=stations)
    found = forecasts_a(stack, sqlite_url, network, ({"station": "room"}, "air_temperature_c", 40))
    assert all(600 < amps <= 700 for amps in found)


def test_a_busbar_on_the_measured_wind_is_forecast_in_a_calm(stack, tmp_path):
    def with_busbar(**keys):
        bus = TUBE | {"id": "bay", "max_temperature_c": 60} | keys
        network = grids.network(grids.line(busbars=[bus], bundle=4))
        return forecasts_a(stack, f"sqlite:///{tmp_path}/{[*keys]}.db", network, minutes=10)[1]

    # The second hour is at midnight, when only the wind sets an outdoor bar apart.
    assert with_busbar(measured_wind=True) == pytest.approx(with_busbar(indoors=True), abs=0.2)
