"""One world from its seed: drawing it, and running it against the product in a closed loop."""

from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from tests.world.circuit import Circuit
from tests.world.dispatcher import Dispatcher
from tests.world.features import LINE_FEATURES, draw
from tests.world.grid_file import grid_of
from tests.world.instruments import Instruments, vendor_forecast
from tests.world.product import HAS_OVERSHOOT_LIMIT, Product
from tests.world.setting import Setting
from tests.world.site import Site
from tests.world.weather import RUN_MINUTES

LINES_IN_A_WORLD = 6
_FIRST_LOAD_A = 200.0
_SERVICE_EVENT_MINUTE = 210


@dataclass
class Line:
    id: str
    choices: dict
    site: Site
    circuit: Circuit
    instruments: Instruments
    dispatcher: Dispatcher
    is_twin: bool  # a second circuit on the same towers, which lacks the first one's sensor
    # What the product served.
    states: list = field(default_factory=list)  # by minutes
    alarms: list = field(default_factory=list)
    forecast: list = field(default_factory=list)  # the hours from the end of the run


class World:
    def __init__(self, seed, fixed=None, only_line=None):
        """`fixed` has options that replace the drawn ones, and `only_line` is a line's number."""
        self.seed = seed
        self.setting = Setting(seed, fixed)
        self.overshoot_limit_k = self.setting.overshoot_limit_k if HAS_OVERSHOOT_LIMIT else None
        self.lines = []
        for number in range(LINES_IN_A_WORLD) if only_line is None else [only_line]:
            choices = self.setting.choices | draw(LINE_FEATURES, f"{seed}/{number}", fixed)
            self.lines.append(self._line(number, choices, is_twin=False))
            has_sound_sensor = choices["sensor"] != "none" and "sensor" not in choices["fault"]
            if has_sound_sensor and choices["operator"] == "at_the_rating":
                self.lines.append(self._line(number, choices | {"sensor": "none"}, is_twin=True))

    def grid(self, minute):
        """Return the grid file of this minute."""
        grid = grid_of(self.setting, self.lines, minute)
        if self.setting.choices["service"] == "reloads" and minute >= _SERVICE_EVENT_MINUTE:
            grid["name"] = "Edited"
        return grid

    def run(self):
        """Run it to its end, and keep what was served in its lines. Returns itself."""
        setting = self.setting
        with TemporaryDirectory() as folder:
            product = Product(Path(folder), self.grid(0), setting.times[0])
            try:
                self._begin(product)
                for minute in range(0, RUN_MINUTES, setting.dispatch_minutes):
                    self._dispatch(product, minute)
                self._collect(product)
            finally:
                product.close()
        return self

    def _line(self, number, choices, is_twin):
        def rng(purpose):
            return np.random.default_rng([self.seed, number, purpose])

        site = Site(f"l{number}", number, choices, self.setting, rng(0))
        circuit = Circuit(site, rng(1))
        line_id = site.name + "-twin" * is_twin
        instruments = Instruments(line_id, circuit, choices, rng(2))
        dispatcher = Dispatcher(circuit, rng(3))
        return Line(line_id, choices, site, circuit, instruments, dispatcher, is_twin)

    def _begin(self, product):
        for line in self.lines:
            line.circuit.settle(_FIRST_LOAD_A)
            forecast = vendor_forecast(self.setting, line.site)
            product.post(f"weather-forecasts/{line.site.name}", forecast)
        product.run_until(self.setting.times[0], self._arrivals(after=-1, until=0))

    def _dispatch(self, product, start):
        """Set each line's load from what is served now, and hold it until the next dispatch."""
        interval = self.setting.dispatch_minutes
        ratings = {state["id"]: state["rating"] for state in product.get("lines")["items"]}
        if start and self.grid(start + 1) != self.grid(start - 1):
            product.edit(self.grid(start + 1))
        if start == _SERVICE_EVENT_MINUTE and self.setting.choices["service"] == "restarts":
            product.restart()
        for line in self.lines:
            amps = line.dispatcher.load_a(start, ratings[line.id], interval)
            for minute in range(start, start + interval):
                line.circuit.carry(minute, amps)
        end = start + interval
        # Three dispatches of each five are then made on a stand-in's ratings.
        is_behind = self.setting.choices["backlog"] == "often" and start // interval % 5 in (
            1,
            2,
            3,
        )
        arrivals = self._arrivals(after=start, until=end)
        product.run_until(self.setting.times[end], arrivals, is_behind and end < RUN_MINUTES)

    def _arrivals(self, after, until):
        """Return the readings that arrive between two minutes."""
        readings = []
        for line in self.lines:
            instruments = line.instruments
            delay = instruments.delay_minutes
            for minute in range(max(after + 1 - delay, 0), until + 1 - delay):
                found = instruments.sensor_readings(minute, after)
                if not line.is_twin:
                    found += instruments.weather_readings(minute, after)
                readings += self._stamped(found, self.setting.stamp(minute))
            # A new load is first measured a second after its dispatch.
            for minute in range(max(after, 0), max(until, 1)):
                stamp = self.setting.stamp(minute).replace(":00Z", ":01Z" if until else ":00Z")
                readings += self._stamped(instruments.load_readings(minute), stamp)
        return readings

    @staticmethod
    def _stamped(readings, stamp):
        return [
            {name: _as_sent(value) for name, value in reading.items()} | {"time": stamp}
            for reading in readings
        ]

    def _collect(self, product):
        product.issue_forecasts()
        alarms = product.get("alarms", limit=1000)["items"]
        for line in self.lines:
            history = product.get(f"lines/{line.id}/history")["items"]
            by_time = {state["time"]: state for state in history}
            line.states = [by_time[self.setting.stamp(each)] for each in range(RUN_MINUTES + 1)]
            line.alarms = [alarm for alarm in alarms if alarm["line"] == line.id]
            line.forecast = product.get(f"lines/{line.id}/forecast")["periods"]


def _as_sent(value):
    return value if isinstance(value, str) else round(float(value), 3)
