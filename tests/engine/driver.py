"""Drives the engine in minutes from a fixed start."""

from datetime import UTC, datetime

import numpy as np

from spanwatch.base.quantities import QUANTITY_OF_FIELD, Quantity
from spanwatch.engine import snapshot
from spanwatch.engine.alarms.kinds import KINDS
from spanwatch.engine.alarms.stage import AlarmStage, with_active_alarms
from spanwatch.engine.rows import rows_of
from spanwatch.engine.step import Engine
from spanwatch.feeds.readings import Reading

NOON = int(datetime(2026, 7, 15, 11, 0, tzinfo=UTC).timestamp() * 1000)
MIDNIGHT = NOON + 11 * 3_600_000
_QUANTITIES = {
    "air": Quantity.AIR_TEMPERATURE,
    "wind": Quantity.WIND_SPEED,
    "direction": Quantity.WIND_DIRECTION,
    "ghi": Quantity.IRRADIANCE,
    "sun": Quantity.INCIDENT_IRRADIANCE,
    "soil": Quantity.SOIL_TEMPERATURE,
}


class Driver:
    def __init__(self, network, start=NOON):
        self.engine, self.start = Engine(network), start
        self.state = self.engine.start(start)
        self.inbox, self.alarms, self.set_aside = [], [], []

    def at(self, minute):
        return self.start + round(minute * 60_000)

    def weather(self, minute, station="hill", **values):
        self.inbox += [
            Reading(station, _QUANTITIES[k], self.at(minute), v) for k, v in values.items()
        ]

    def load(self, minute, amps, line="north-1"):
        self.inbox.append(Reading(line, Quantity.CURRENT, self.at(minute), amps))

    def feed(self, minute, amps=800, **values):
        """A load, and a 2 m/s wind across the span unless told otherwise."""
        self.weather(minute, **({"air": 20, "wind": 2, "direction": 0, "sun": 0} | values))
        self.load(minute, amps)

    def parts(self, minute, line="north-1", **values):
        """A load's parts, by their fields' names."""
        at = self.at(minute)
        self.inbox += [Reading(line, QUANTITY_OF_FIELD[k], at, v) for k, v in values.items()]

    def sense(self, minute, sensor="clamp", **values):
        self.parts(minute, sensor, **values)

    def restart(self, network=None):
        """Go on from the stored state as the service does, under this grid or the same."""
        lines, saved = self.engine.network.grid.lines, snapshot.save(self.engine, self.state)
        is_active = self.state.of(AlarmStage).timers.is_active
        active = [(lines[n].id, KINDS[kind]) for kind, n in np.argwhere(is_active)]
        self.engine = Engine(network or self.engine.network)
        restored = snapshot.restore(self.engine, saved)
        self.state = with_active_alarms(self.engine.network, restored, active)

    def cycles(self, *minutes):
        times = np.array([self.at(minute) for minute in minutes])
        self.state, self.outcome = self.engine.step(self.state, self.inbox, times)
        self.inbox = []
        self.alarms += self.outcome.alarms
        self.set_aside += self.outcome.set_aside
        return rows_of(self.engine.network, self.outcome)

    def cycle(self, minute):
        return self.cycles(minute)[0]
