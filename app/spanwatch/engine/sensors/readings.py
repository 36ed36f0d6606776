"""Sensors' new readings, each as the temperatures between which its own span must lie."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Codes, Indices, Mask, Readings, Temperatures, Times
from spanwatch.base.arrays import take
from spanwatch.base.quantities import Quantity
from spanwatch.engine.sensors.copies import Copies, CopyHistory
from spanwatch.engine.series import NEVER, PER_SENSOR, key_of, owner_of, time_of
from spanwatch.engine.trust.history import ReadingHistory
from spanwatch.grid.network import Network
from spanwatch.grid.sags import Sags
from spanwatch.physics.sag.spans import Hanging

# Ice, or a length in another unit, can make a sag that no temperature does.
_HOTTEST_C = 300.0


class SensorReadings(NamedTuple):
    """In order of time, and so of the cycles that take them."""

    cycle: Indices
    sensor: Indices
    time: Times
    measured_c: Temperatures  # of its span, or for a sag in a section, of that section's mean
    lowest_c: Temperatures  # these two are of its own span
    highest_c: Temperatures
    is_clamp: Mask  # whether it is a temperature, and so may be that of a loose sensor
    is_shared: Mask  # whether it is a whole section's, and so proves no one span's wind
    is_settled: Mask  # whether the copies rest on measurements alone
    copies: Copies  # at its time


def new_readings(
    history: ReadingHistory,
    copy_history: CopyHistory,
    last_taken_at: Times,
    times: Times,
    tracked_c: Temperatures,
) -> SensorReadings:
    """Return the readings since each sensor's last. Of several at one moment, the hottest counts.

    `tracked_c` is the cycles at these `times` by all spans, without any sensor's correction.
    """
    network = history.network
    table = history.readings.series
    believed = history.readings.believed
    first = np.searchsorted(believed.key, key_of(table.first_of_sensors, 0))
    series = owner_of(believed.key[first:])
    time = time_of(believed.key[first:])
    sensor = (series - table.first_of_sensors) // PER_SENSOR
    tells_of = time - table.timing.average_ms[series] // 2
    is_new = (time > last_taken_at[sensor]) & (time <= times[-1])
    is_new &= tells_of >= copy_history.time[0]

    sensor = sensor[is_new]
    cycle = np.searchsorted(times, time[is_new])
    quantity = table.quantity[series[is_new]]
    spans = network.sensors.span[sensor]
    measured_c, highest_c = _as_temperatures(
        network, spans, quantity, believed.value[first:][is_new]
    )
    is_clamp = quantity == Quantity.CONDUCTOR_TEMPERATURE
    is_shared = ~is_clamp & np.isin(spans, network.sags.span[network.sags.is_in_a_section])
    own_c = measured_c
    if is_shared.any():
        over_mean_k = _over_section_mean(network.sags, tracked_c)[cycle, spans]
        own_c = np.where(is_shared, measured_c + over_mean_k, measured_c)

    copies = copy_history.at(sensor, tells_of[is_new])
    found = SensorReadings(
        cycle=cycle,
        sensor=sensor,
        time=time[is_new],
        measured_c=measured_c,
        lowest_c=own_c,
        highest_c=np.where(is_shared, own_c, highest_c),
        is_clamp=is_clamp,
        is_shared=is_shared,
        is_settled=copies.are_settled(tells_of[is_new]),
        copies=copies,
    )
    found = take(found, np.isfinite(own_c) & np.isfinite(copies.hottest).all(axis=1))
    found = take(found, np.lexsort((-found.lowest_c, found.sensor, found.time)))
    is_other_time = np.diff(found.time, prepend=NEVER) != 0
    is_other_sensor = np.diff(found.sensor, prepend=-1) != 0
    return take(found, is_other_time | is_other_sensor)


def _over_section_mean(sags: Sags, tracked_c: Temperatures) -> Temperatures:
    """Return how much hotter than its section's mean each span is thought to be."""
    over_k = np.zeros(tracked_c.shape)
    own_c = tracked_c[:, sags.span]
    over_k[:, sags.span] = own_c - sags.section_mean(own_c)
    return over_k


def _as_temperatures(
    network: Network, spans: Indices, quantity: Codes, value: Readings
) -> tuple[Temperatures, Temperatures]:
    """Return the temperature that each reading shows, and the highest that it may stand for.

    A sag is read by the survey as it was made, because creep that is still to come has not made
    the span hang any lower. It may stand for more heat where the span may be past a knee.
    """
    measured_c = np.where(quantity == Quantity.CONDUCTOR_TEMPERATURE, value, np.nan)
    highest_c = measured_c.copy()
    cases = np.flatnonzero(np.isnan(measured_c) & np.isin(spans, network.sags.span))
    if cases.size:
        surveyed = take(network.sags, np.searchsorted(network.sags.span, spans[cases]))
        is_tension = quantity[cases] == Quantity.TENSION
        given = value[cases]
        sag_m = np.where(quantity[cases] == Quantity.SAG, given, surveyed.headroom - given)

        def read_by(hanging: Hanging) -> Temperatures:
            """Return the temperatures at which spans that hang so have these sags or tensions."""
            by_tension = hanging.temperature_at_tension(given)
            return np.asarray(np.where(is_tension, by_tension, hanging.temperature_at_sag(sag_m)))

        measured_c[cases] = read_by(surveyed.as_surveyed)
        highest_c[cases] = read_by(surveyed.with_earliest_knee)
    return np.minimum(measured_c, _HOTTEST_C), np.minimum(highest_c, _HOTTEST_C)
