"""The grid's sensors, each on a span of one of these lines."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Indices, Kelvins, UnitVectors
from spanwatch.grid.geometry import kilometres_between
from spanwatch.grid.schema.grid import Grid
from spanwatch.grid.schema.surveys import Sensor

# Spans of its line within this distance take a sensor's bad news, as do those of its section.
NEIGHBOURS_WITHIN_KM = 2.0


class Sensors(NamedTuple):
    definitions: list[Sensor]
    span: Indices
    accuracy: Kelvins
    neighbours: tuple[Indices, Indices]  # pairs of a sensor and another span


def sensors_of(grid: Grid, span_bounds: Indices, places: UnitVectors) -> Sensors:
    """A part of a grid has only the sensors of its own lines."""
    lines = {line.id: number for number, line in enumerate(grid.lines)}
    own = [sensor for sensor in grid.sensors if sensor.line in lines]
    spans, pairs = [], [np.empty((2, 0), np.intp)]
    for number, sensor in enumerate(own):
        line = lines[sensor.line]
        others = np.arange(*span_bounds[line : line + 2])
        all_spans = grid.lines[line].all_spans
        place = [span.id for span in all_spans].index(sensor.span)
        spans.append(others[place])
        near = kilometres_between(places[others], places[spans[-1]]) <= NEIGHBOURS_WITHIN_KM
        if (section := all_spans[place].section) is not None:
            near |= [span.section == section for span in all_spans]
        others = others[near & (others != spans[-1])]
        pairs.append(np.array([np.full(others.size, number), others]))
    sensor_of, neighbour = np.hstack(pairs)
    accuracy = np.array([sensor.accuracy_k for sensor in own], float)
    return Sensors(own, np.array(spans, np.intp), accuracy, (sensor_of, neighbour))
