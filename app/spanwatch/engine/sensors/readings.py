"""Sensors' new readings, each as the temperatures between which its own span must lie."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Codes, Indices, Mask, Readings, Temperatures, Times
from spanwatch.base.arrays import take
from spanwatch.base.quantities import FIELDS, Quantity
from spanwatch.engine.sensors.copies import Copies, CopyHistory, is_settled
from spanwatch.engine.trust.belief import Evidence
from spanwatch.engine.trust.series import NEVER, owner_of, time_of
from spanwatch.grid.network import Network
from spanwatch.grid.sags import Sags
from spanwatch.physics.sag.spans import Hanging

# Ice, or a length in another unit, can make a sag that no temperature does.
_HOTTEST_C = 300.0


class Seen(NamedTuple):
    """Readings, in order of the cycles that take them and then of time."""

    cycle: Indices
    sensor: Indices
    time: Times
    measured_c: Temperatures  # of its span, or for a sag in a section, of that section's mean
    lowest_c: Temperatures  # these two are of its own span
    highest_c: Temperatures
    is_clamp: Mask  # whether it is a temperature, and so may be that of a loose sensor
    is_shared: Mask  # whether it is a whole section's, and so proves no one span's wind
    is_settled: Mask  # whether the copies rest on measurements alone
    copies: Copies


def new_readings(
    evidence: Evidence, history: CopyHistory, last: Times, times: Times, tracked_c: Temperatures
) -> Seen:
    """Return the readings after each sensor's `last`. Of several at one moment, the hottest counts.

    `tracked_c` is the cycles at these `times` by all spans, without any sensor's correction.
    """
    network = evidence.network
    series = evidence.lookup.series
    first_series = series.of_sensor(np.array(0))
    key, value = evidence.lookup.believed_from(int(first_series))
    number = owner_of(key)
    sensor = (number - first_series) // len(FIELDS["sensor"])
    time = time_of(key)
    about = time - series.average[number] // 2
    is_new = (time > last[sensor]) & (time <= times[-1]) & (about >= history.time[0])

    sensor = sensor[is_new]
    cycle = np.searchsorted(times, time[is_new])
    quantity = series.quantity[number[is_new]]
    spans = network.sensors.span[sensor]
    measured_c, highest_c = _as_temperatures(network, spans, quantity, value[is_new])
    is_clamp = quantity == Quantity.CONDUCTOR_TEMPERATURE
    is_shared = ~is_clamp & np.isin(spans, network.sags.span[network.sags.is_in_a_section])
    over_mean_k = np.zeros(sensor.size)
    if is_shared.any():
        over_mean_k = _over_section_mean(network.sags, tracked_c)[cycle, spans] * is_shared

    copies = history.at(sensor, about[is_new])
    seen = Seen(
        cycle=cycle,
        sensor=sensor,
        time=time[is_new],
        measured_c=measured_c,
        lowest_c=measured_c + over_mean_k,
        highest_c=np.where(is_shared, measured_c + over_mean_k, highest_c),
        is_clamp=is_clamp,
        is_shared=is_shared,
        is_settled=is_settled(copies, about[is_new]),
        copies=copies,
    )
    seen = take(seen, np.isfinite(seen.lowest_c + copies.hottest.sum(axis=1)))
    seen = take(seen, np.lexsort((-seen.lowest_c, seen.sensor, seen.time)))
    is_other_time = np.diff(seen.time, prepend=NEVER) != 0
    return take(seen, is_other_time | (np.diff(seen.sensor, prepend=-1) != 0))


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
        own = take(network.sags, np.searchsorted(network.sags.span, spans[cases]))
        is_tension = quantity[cases] == Quantity.TENSION
        given = value[cases]
        sag_m = np.where(quantity[cases] == Quantity.SAG, given, own.headroom - given)

        def read_by(hanging: Hanging) -> Temperatures:
            by_tension = hanging.temperature_at_tension(given)
            return np.asarray(np.where(is_tension, by_tension, hanging.temperature_at_sag(sag_m)))

        measured_c[cases] = read_by(own.as_surveyed)
        highest_c[cases] = read_by(own.with_earliest_knee)
    return np.minimum(measured_c, _HOTTEST_C), np.minimum(highest_c, _HOTTEST_C)
