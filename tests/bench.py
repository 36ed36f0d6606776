"""The whole service in the test's own process."""

from fastapi.testclient import TestClient

from spanwatch.api.app import create_app
from spanwatch.service.runtime import Service
from spanwatch.service.settings import Settings
from tests import grids
from tests.resources import until
from tests.service.rig import Clock


class Bench:
    """The service and its API on a clock that the test moves. MQTT starts only on `start`."""

    def __init__(self, stack, database_url, network=None, clock=None, **settings):
        self.stack, self.clock = stack, clock or Clock()
        settings = Settings(database_url=database_url, **settings)
        self.service = Service(network or grids.network(), settings, self.clock)
        stack.callback(self.service.database.close)
        self.http = TestClient(create_app(self.service), "http://127.0.0.1")

    def start(self):
        self.stack.enter_context(self.service)
        until(lambda: self.http.get("/readyz").status_code == 200)
        return self

    def post(self, *items):
        return self.http.post("/api/v1/readings", json=items)

    def feed(self, amps=800, **weather):
        breeze = {"air_temperature_c": 20, "wind_speed_ms": 2, "wind_direction_deg": 0}
        weather = {"station": "hill", "incident_irradiance_wm2": 0} | breeze | weather
        self.post(weather, {"line": "north-1", "current_a": amps}).raise_for_status()

    def after(self, minutes):
        self.clock.now += round(minutes * 60_000)
        self.service.scheduler.run_cycles()
        return self.get("lines")["items"][0]

    def get(self, path, **params):
        return self.http.get(f"/api/v1/{path}", params=params).raise_for_status().json()
