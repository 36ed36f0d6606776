"""From sensors' readings to corrections of their spans, and of the spans beside them."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import (
    Indices,
    Kelvins,
    Mask,
    Ratios,
    SensorMemory,
    Temperatures,
    Times,
)
from spanwatch.base.arrays import take
from spanwatch.base.quantities import FIELDS, Quantity
from spanwatch.engine.sensors import copies, estimate
from spanwatch.engine.sensors.copies import AS_MEASURED, Copies
from spanwatch.engine.sensors.estimate import Judged, Seen, Verdicts
from spanwatch.engine.trust.belief import Evidence
from spanwatch.engine.trust.series import NEVER, owner_of, time_of
from spanwatch.engine.trust.troubles import Troubles
from spanwatch.grid.network import Network

# Cooling grows about as the square root of the wind.
_COOLING_BY_WIND = 0.5
_HOTTEST_C = 300.0


class SensorState(NamedTuple):
    copies: Copies
    memory: SensorMemory


class Corrections(NamedTuple):
    """Cycles by spans. A scalar stands for all."""

    wind_factor: Ratios
    air: Kelvins  # added for heat that no shelter explains
    surface: Kelvins  # added to the tracked temperature
    spread: Ratios  # of the log cooling that is proven; infinite where none is


NO_CORRECTIONS = Corrections(*map(np.asarray, (1.0, 0.0, 0.0, np.inf)))


class Comparisons(NamedTuple):
    """By the readings that were taken."""

    sensor: Indices
    time: Times
    measured: Temperatures
    modelled: Temperatures  # without the sensor
    judged: Judged


class Sensed(NamedTuple):
    corrections: Corrections
    comparisons: Comparisons | None
    troubles: Troubles | None


def no_sensing(network: Network, time: int) -> SensorState:
    count = network.sensors.span.size
    return SensorState(copies.no_copies(count, time), np.zeros(count, estimate.MEMORY))


def sense(
    state: SensorState, evidence: Evidence, times: Times, started: int
) -> tuple[SensorState, Sensed]:
    network, series = evidence.network, evidence.lookup.series
    if not (count := network.sensors.span.size):
        return state, Sensed(NO_CORRECTIONS, None, None)
    tracked, memory = copies.advance(evidence, state.copies, times), state.memory.copy()
    now = take(tracked, slice(-times.size, None))
    seen = _readings(evidence, tracked, memory["time"], times)
    fresh, held, troubles = _standing(evidence, times, started)

    judged = Judged(np.empty(seen.time.size, np.int64), *np.empty((3, seen.time.size)))
    verdicts = Verdicts(*np.empty((5, *fresh.shape)))._replace(off_the_line=np.empty_like(fresh))
    stale_after = series.stale_after[series.of_sensor(np.arange(count))]
    given = network.sensors.accuracy, stale_after, times, fresh & now.telling
    estimate.weigh(memory, *given, seen, judged, verdicts)

    cycle, sensor = np.nonzero(verdicts.off_the_line & fresh)
    line = network.spans.line[network.sensors.span[sensor]]
    fallen = Troubles(cycle, line, series.of_sensor(sensor), np.ones(cycle.size, bool))
    comparisons = Comparisons(*seen[1:4], seen.copies[:, AS_MEASURED], judged)
    return SensorState(tracked.recent(), memory), Sensed(
        _corrections(network, now.temperature, verdicts, fresh | held),
        comparisons,
        Troubles(*map(np.concatenate, zip(troubles, fallen, strict=True))),
    )


def _readings(evidence: Evidence, tracked: Copies, last: Times, times: Times) -> Seen:
    """Those that are new, as temperatures. Of several at one moment, the hottest counts."""
    network, series = evidence.network, evidence.lookup.series
    key, value = evidence.lookup.believed_from(int(series.of_sensor(np.array(0))))
    sensor = (owner_of(key) - series.of_sensor(np.array(0))) // len(FIELDS["sensor"])
    time, quantity = time_of(key), series.quantity[owner_of(key)]
    about = time - series.average[owner_of(key)] // 2
    new = (time > last[sensor]) & (time <= times[-1]) & (about >= tracked.time[0])
    sensor, time, about, quantity, value = (a[new] for a in (sensor, time, about, quantity, value))
    measured = _as_temperatures(network, network.sensors.span[sensor], quantity, value)
    modelled, telling = tracked.at(sensor, about)
    seen = Seen(np.searchsorted(times, time), sensor, time, measured, modelled, telling)
    seen = take(seen, np.isfinite(measured + modelled.sum(axis=1)))
    seen = take(seen, np.lexsort((-seen.measured, seen.sensor, seen.time)))
    return take(
        seen, (np.diff(seen.time, prepend=NEVER) != 0) | (np.diff(seen.sensor, prepend=-1) != 0)
    )


def _as_temperatures(
    network: Network, spans: Indices, quantity: Indices, value: Ratios
) -> Temperatures:
    found = np.where(quantity == Quantity.CONDUCTOR_TEMPERATURE, value, np.nan)
    cases = np.flatnonzero(np.isnan(found) & np.isin(spans, network.sags.span))
    if cases.size:
        own = take(network.sags, np.searchsorted(network.sags.span, spans[cases]))
        quantity, value = quantity[cases], value[cases]
        sag = np.where(quantity == Quantity.SAG, value, own.headroom - value)
        by_tension = own.hanging.temperature_at_tension(value)
        found[cases] = np.where(
            quantity == Quantity.TENSION, by_tension, own.hanging.temperature_at_sag(sag)
        )
    # Ice, or a length in another unit, can make a sag that no temperature does.
    return np.minimum(found, _HOTTEST_C)


def _standing(evidence: Evidence, times: Times, started: int) -> tuple[Mask, Mask, Troubles]:
    """Cycles by sensors: whether each is fresh, and whether held. Also those lost or doubted."""
    network, lookup = evidence.network, evidence.lookup
    shape = times.size, network.sensors.span.size, len(FIELDS["sensor"])
    cycle, sensor, field = (each.ravel() for each in np.indices(shape))
    numbers = lookup.series.of_sensor(sensor) + field
    found = lookup.at(numbers, times[cycle], times[cycle])
    fresh, held, heard = (
        np.logical_or.reduce(each.reshape(shape), axis=2)
        for each in (found.fresh, found.held, found.fresh | found.lost | found.doubted)
    )
    overdue = times[cycle] - started > lookup.series.stale_after[numbers]
    silent = (found.lost | overdue & (field == 0) & ~heard[cycle, sensor]) & ~fresh[cycle, sensor]
    line = network.spans.line[network.sensors.span[sensor]]
    return fresh, held, take(Troubles(cycle, line, numbers, found.doubted), silent | found.doubted)


def _corrections(
    network: Network, copies: Temperatures, verdicts: Verdicts, standing: Mask
) -> Corrections:
    """A span has the worst that any sensor says of it. Its neighbours take only bad news."""
    own, (sensor, neighbour) = network.sensors.span, network.sensors.neighbours
    copies = np.ascontiguousarray(copies)
    by_wind = estimate.at_factors(copies, verdicts.log_factor) - copies[..., AS_MEASURED]
    surface, air = (
        np.nan_to_num(by_wind) + verdicts.residual * standing,
        verdicts.unexplained * standing,
    )
    shape = len(network.span_ids), len(copies)
    # Each is the highest of what is said, so the factor is turned round.
    found = np.zeros((4, *shape))
    found[:, own], found[3] = -np.inf, np.inf
    found[3, own] = 0
    said = -verdicts.log_factor, air, surface, _COOLING_BY_WIND * verdicts.spread
    for table, values in zip(found, said, strict=True):
        np.maximum.at(table, own, values.T)
    # A span with a sensor of its own that proves its wind has no need of its neighbour's.
    unproven = np.isinf(found[3, neighbour])
    for table, values in zip(found[:3], said, strict=False):
        np.maximum.at(table, neighbour, np.where(unproven, values.T[sensor], -np.inf))
    return Corrections(np.exp(-found[0].T), *(table.T for table in found[1:]))
