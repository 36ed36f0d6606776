"""How each sensor's feed stands at each cycle."""

import numpy as np

from spanwatch.base.array_types import Mask, Times
from spanwatch.base.arrays import Array, concatenated
from spanwatch.base.quantities import Quantity
from spanwatch.base.times import SECOND
from spanwatch.engine.results import Flag
from spanwatch.engine.sensors.corrections import SensorFeeds
from spanwatch.engine.trust.faults import LineFeedFaults
from spanwatch.engine.trust.history import ReadingHistory
from spanwatch.engine.trust.stage import InputQuality
from spanwatch.engine.trust.status import SeriesStatus


def sensor_statuses(history: ReadingHistory, times: Times) -> SeriesStatus:
    """Return the status of each sensor's series, as cycles by sensors by quantities."""
    series = history.readings.series.all_of_sensors(np.arange(history.network.sensors.span.size))
    moments = np.repeat(times, series.size)
    flat = history.readings.status(np.tile(series.ravel(), times.size), moments, moments)
    return SeriesStatus(*(field.reshape(times.size, *series.shape) for field in flat))


def feeds_of(history: ReadingHistory, status: SeriesStatus) -> SensorFeeds:
    """Return how each sensor stands, which is as well as the best of its quantities."""
    table = history.readings.series
    quantities: Array = table.quantity[table.all_of_sensors(np.array(0))]
    is_sag = quantities != Quantity.CONDUCTOR_TEMPERATURE
    return SensorFeeds(
        is_fresh=status.is_fresh.any(axis=2),
        is_held=status.is_held.any(axis=2),
        gives_sag=(is_sag & (status.is_fresh | status.is_held)).any(axis=2),
        interval_s=np.where(status.is_fresh, status.interval_ms, 0).max(axis=2) / SECOND,
    )


def with_sensor_faults(
    quality: InputQuality,
    history: ReadingHistory,
    status: SeriesStatus,
    is_overdue: Mask,
    is_off_the_line: Mask,
) -> InputQuality:
    """Return the lines' quality with the sensors that are lost, doubted or off the line.

    The two masks are cycles by sensors. By an overdue cycle, a sensor should have spoken.
    """
    network = history.network
    line_of_sensor = network.spans.line[network.sensors.span]
    first_series = history.readings.series.of_sensor(np.arange(line_of_sensor.size))
    is_fresh = status.is_fresh.any(axis=2)

    # A sensor that gives one quantity is not missed for another.
    is_at_fault = status.is_doubted | (status.is_lost & ~is_fresh[..., None])
    has_spoken = (status.is_fresh | status.is_lost | status.is_doubted).any(axis=2)
    is_at_fault[..., 0] |= is_overdue & ~has_spoken
    cycle, sensor, quantity = np.nonzero(is_at_fault)
    is_doubted = status.is_doubted[cycle, sensor, quantity]
    of_feeds = LineFeedFaults(
        cycle, line_of_sensor[sensor], first_series[sensor] + quantity, is_doubted
    )

    cycle, sensor = np.nonzero(is_off_the_line & is_fresh)
    is_doubted = np.ones(cycle.size, bool)
    fallen = LineFeedFaults(cycle, line_of_sensor[sensor], first_series[sensor], is_doubted)

    faults = concatenated([of_feeds, fallen])
    flags = quality.flags.copy()
    flag = np.where(faults.is_doubted, Flag.SENSOR_DOUBTED, Flag.SENSOR_MISSING)
    np.bitwise_or.at(flags, (faults.cycle, faults.line), flag)
    return InputQuality(concatenated([quality.faults, faults]).in_order(), flags)
