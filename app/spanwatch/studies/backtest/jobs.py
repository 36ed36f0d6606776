"""A part as it travels to a worker and back."""

import pickle
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Indices
from spanwatch.base.errors import InputError
from spanwatch.base.threads import on_one_core
from spanwatch.engine.series import SeriesTable
from spanwatch.grid.network import Network
from spanwatch.studies.backtest.folder import software_digest
from spanwatch.studies.backtest.leave_out import AnyTrial
from spanwatch.studies.backtest.parts import Output, Part, Work


class Job(NamedTuple):
    part: bytes  # pickled, as the study only passes it on
    lines: Indices  # their numbers in the whole grid; none in a trial
    span_count: int
    series: Indices  # those that it reads, by their numbers in the whole grid
    own_series: Indices  # and by its own


class Advanced(NamedTuple):
    """A part that has been taken through a stretch."""

    part: bytes
    output: Output | None  # None for a trial


class Failure(NamedTuple):
    cause: str


def job_of(part: Part | AnyTrial, whole: Network, series: SeriesTable) -> Job:
    """Return the job of a part that has not begun, given the whole grid and its series."""
    network = part.network
    own = SeriesTable(network)
    stations = np.union1d(network.reach.stations, network.series_elements.station)
    stations = stations[stations >= 0]  # every part numbers them as the whole grid does
    line_ids = network.line_index if isinstance(part, Part) else ()
    lines = np.array([whole.line_index[line] for line in line_ids], int)
    sensor_numbers = whole.feeds.sources("sensor")
    sensors = np.array([sensor_numbers[name] for name in network.feeds.sources("sensor")], int)
    return Job(
        part=pickle.dumps(part),
        lines=lines,
        span_count=len(network.span_ids),
        series=_all_series(series, stations, lines, sensors),
        own_series=_all_series(own, stations, np.arange(lines.size), np.arange(sensors.size)),
    )


def advance(software: str, pickled_part: bytes, work: Work) -> Advanced | Failure:
    """Return a part after one more stretch, or the cause of its failure. A worker runs this."""
    if software != software_digest():
        raise InputError("a worker has another version of Spanwatch; install this one on each")
    try:
        part = pickle.loads(pickled_part)
        with on_one_core():
            output = part.advance(work)
    except MemoryError:
        raise
    except Exception as error:
        return Failure(f"{type(error).__name__}: {error}".splitlines()[0])
    return Advanced(pickle.dumps(part), output)


def _all_series(table: SeriesTable, stations: Indices, lines: Indices, sensors: Indices) -> Indices:
    """Return every series of these sources, in their order."""
    by_feeds = (
        table.all_of_stations(stations),
        table.all_of_lines(lines),
        table.all_of_sensors(sensors),
    )
    return np.concatenate([each.ravel() for each in by_feeds])
