"""What a replay came to, line by line."""

import numpy as np

from spanwatch.engine.alarms.kinds import AlarmEvent
from spanwatch.engine.outcome import Outcome
from spanwatch.engine.results import Basis
from spanwatch.engine.sensors.stage import Comparisons
from spanwatch.feeds.readings import SetAsideCounts


class Summary:
    def __init__(self, lines: int) -> None:
        self.cycles = 0
        self.peak_temperature = np.full(lines, -np.inf)
        self.lowest_rating = np.full(lines, np.inf)
        self.rating_total, self.static_total, self.dynamic_cycles = np.zeros((3, lines))
        self.alarms: list[AlarmEvent] = []  # those that rose
        self.set_aside = SetAsideCounts()
        self.least_clearance_margin = np.full(lines, np.inf)
        self.comparisons: list[Comparisons] = []

    def add(self, outcome: Outcome) -> None:
        lines = outcome.lines
        self.cycles += outcome.times.size
        self.peak_temperature = np.maximum(
            self.peak_temperature, outcome.heat.temperature_c.max(axis=0)
        )
        self.lowest_rating = np.minimum(self.lowest_rating, lines.continuous_a.min(axis=0))
        self.rating_total += lines.continuous_a.sum(axis=0)
        self.static_total += lines.static_a.sum(axis=0)
        self.dynamic_cycles += (lines.basis == Basis.DYNAMIC).sum(axis=0)
        self.alarms += [event for event in outcome.alarms if event.raised and not event.revision]
        self.set_aside.extend(outcome.set_aside)
        margins = [self.least_clearance_margin, *outcome.heat.clearance_margin_m]
        self.least_clearance_margin = np.min(margins, axis=0)
        if outcome.comparisons is not None:
            self.comparisons.append(outcome.comparisons)
