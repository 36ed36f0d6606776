"""Spanwatch, as a world sees it: a grid file goes in, and the rest is its REST API.

This is the only file of the world that imports the package. It does so to move the service's
clock, which lets six hours pass in seconds.
"""

import numpy as np
import yaml
from fastapi.testclient import TestClient

from spanwatch.api.app import create_app
from spanwatch.base.threads import on_one_core
from spanwatch.grid.load import load_network
from spanwatch.grid.schema.rules import RatingRules
from spanwatch.service.runtime import Service
from spanwatch.service.settings import Settings

# The worlds can also be run against a release that has no overshoot limit.
HAS_OVERSHOOT_LIMIT = "overshoot_limit_k" in RatingRules.model_fields
_LATER_KEYS = ("overshoot_limit_k", "distance_margin", "terrain")


class Product:
    def __init__(self, folder, grid, time):
        self._path = folder / "grid.yaml"
        self._settings = Settings(database_url=f"sqlite:///{folder}/store.db")
        self._now_ms = _ms(time)
        self._write(grid)
        self._start()

    def close(self):
        self._http.__exit__(None, None, None)
        self._service.database.close()

    def restart(self):
        """As after a kill: the state is replayed from the last checkpoint."""
        self.close()
        self._start()

    def edit(self, grid):
        """Change the grid file under the running service."""
        self._write(grid)
        self._service.reloader.reload()
        assert self._service.reloader.error is None, self._service.reloader.error

    def run_until(self, time, readings, is_behind=False):
        """Deliver these readings, and run every cycle up to this time.

        If it `is_behind`, the cycles seem to take so long that the stand-in rates that time.
        """
        self._now_ms = _ms(time)
        if readings:
            self.post("readings", readings)
        with on_one_core():
            if is_behind:
                self._stand_in()
            self._service.scheduler.run_cycles()

    def issue_forecasts(self):
        self._service.scheduler._forecast()

    def get(self, path, **query):
        return self._http.get(f"/api/v1/{path}", params=query).raise_for_status().json()

    def post(self, path, body):
        reply = self._http.post(f"/api/v1/{path}", json=body)
        assert reply.is_success, reply.text

    def _stand_in(self):
        (region,) = self._service.scheduler._regions.values()
        cycles = region._cycles
        if getattr(cycles, "stand_in", None) and cycles._state:  # a release may have none
            with cycles.stand_in.on_call(cycles._state, due=self._now_ms - 1, patience_s=0):
                region.stand_in()

    def _write(self, grid):
        known = grid if HAS_OVERSHOOT_LIMIT else _without_later_keys(grid)
        self._path.write_text(yaml.dump(known, Dumper=yaml.CSafeDumper))

    def _start(self):
        self._service = Service(load_network(self._path), self._settings, lambda: self._now_ms)
        self._http = TestClient(create_app(self._service), "http://127.0.0.1").__enter__()


def _ms(time):
    return int(time.astype("datetime64[ms]").astype(np.int64))


def _without_later_keys(grid):
    def trimmed(entry):
        return {key: value for key, value in entry.items() if key not in _LATER_KEYS}

    return grid | {"rating": trimmed(grid["rating"]), "lines": [*map(trimmed, grid["lines"])]}
