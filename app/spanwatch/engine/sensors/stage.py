"""The sensors' stage of a step: from their new readings to corrections of the spans."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Indices, SensorMemory, Temperatures, Times
from spanwatch.base.arrays import Array, concatenated, take
from spanwatch.base.quantities import FIELDS, Quantity
from spanwatch.base.times import SECOND
from spanwatch.engine.sensors import copies, estimate
from spanwatch.engine.sensors.copies import AS_MEASURED, CopyHistory
from spanwatch.engine.sensors.corrections import (
    NO_CORRECTIONS,
    BadNews,
    Corrections,
    HeldNews,
    SensorFeeds,
    corrections_of,
    last_bad_news,
    no_bad_news,
    with_held_news,
)
from spanwatch.engine.sensors.estimate import Judged, Verdicts
from spanwatch.engine.sensors.memory import MEMORY
from spanwatch.engine.sensors.readings import new_readings
from spanwatch.engine.trust.belief import Evidence
from spanwatch.engine.trust.troubles import Troubles
from spanwatch.grid.network import Network


class SensorState(NamedTuple):
    history: CopyHistory
    memory: SensorMemory
    last_news: BadNews  # of the last cycle, for an edit of the grid to carry over
    held: HeldNews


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
    """Return the state before the first cycle."""
    count = network.sensors.span.size
    return SensorState(
        history=CopyHistory(np.array([time]), copies.unknown_copies(1, count)),
        memory=np.zeros(count, MEMORY),
        last_news=no_bad_news(network),
        held=HeldNews(no_bad_news(network), np.zeros(len(network.span_ids), np.int64)),
    )


def sense(
    state: SensorState, evidence: Evidence, times: Times, started: int, tracked_c: Temperatures
) -> tuple[SensorState, Sensed]:
    """Return the stage's next state, and what the sensors say at each of these cycles.

    `tracked_c` is cycles by spans, in the stations' weather.
    """
    sensed = Sensed(NO_CORRECTIONS, None, None)
    if evidence.network.sensors.span.size:
        state, sensed = _sense(state, evidence, times, started, tracked_c)
    if state.held.until.max() >= times[0]:
        is_held = times[:, None] <= state.held.until
        corrections = with_held_news(sensed.corrections, state.held.news, is_held)
        sensed = sensed._replace(corrections=corrections)
    return state, sensed


def _sense(
    state: SensorState, evidence: Evidence, times: Times, started: int, tracked_c: Temperatures
) -> tuple[SensorState, Sensed]:
    network = evidence.network
    series = evidence.lookup.series
    memory = state.memory.copy()
    history = copies.advance(evidence, state.history, times)
    now = take(history.copies, slice(-times.size, None))
    seen = new_readings(evidence, history, memory["time"], times, tracked_c)
    feeds, troubles = _feeds(evidence, times, started)

    judged = Judged(np.empty(seen.time.size, np.int64), *np.empty((3, seen.time.size)))
    verdicts = Verdicts(*np.empty((len(Verdicts._fields), *feeds.is_fresh.shape)))
    verdicts = verdicts._replace(off_the_line=np.empty_like(feeds.is_fresh))
    stale_after = series.stale_after[series.of_sensor(np.arange(memory.size))]
    may_prove = feeds.is_fresh & now.is_loaded & copies.is_settled(now, times[:, None])
    accuracy = network.sensors.accuracy
    estimate.weigh(memory, accuracy, stale_after, times, may_prove, now, seen, judged, verdicts)

    cycle, sensor = np.nonzero(verdicts.off_the_line & feeds.is_fresh)
    line = network.spans.line[network.sensors.span[sensor]]
    fallen = Troubles(cycle, line, series.of_sensor(sensor), np.ones(cycle.size, bool))
    modelled_c = seen.copies.hottest[:, AS_MEASURED]
    corrections = corrections_of(network, verdicts, feeds)
    return (
        SensorState(history.recent(), memory, last_bad_news(corrections), state.held),
        Sensed(
            corrections,
            Comparisons(seen.sensor, seen.time, seen.lowest_c, modelled_c, judged),
            concatenated([troubles, fallen]),
        ),
    )


def _feeds(evidence: Evidence, times: Times, started: int) -> tuple[SensorFeeds, Troubles]:
    """Return how each sensor's feed stands at each cycle, and those that are lost or doubted."""
    network = evidence.network
    series = evidence.lookup.series
    shape = times.size, network.sensors.span.size, len(FIELDS["sensor"])
    cycle, sensor, field = np.indices(shape).reshape(3, -1)
    numbers = series.of_sensor(sensor) + field
    found = evidence.lookup.at(numbers, times[cycle], times[cycle])

    def highest_field(values: Array) -> Array:
        return np.asarray(values.reshape(shape).max(axis=2))

    is_sag = series.quantity[numbers] != Quantity.CONDUCTOR_TEMPERATURE
    feeds = SensorFeeds(
        is_fresh=highest_field(found.fresh),
        is_held=highest_field(found.held),
        gives_sag=highest_field(is_sag & (found.fresh | found.held)),
        interval_s=highest_field(found.interval * found.fresh) / SECOND,
    )
    has_spoken = highest_field(found.fresh | found.lost | found.doubted)[cycle, sensor]
    is_overdue = times[cycle] - started > series.stale_after[numbers]
    never_spoke = is_overdue & (field == 0) & ~has_spoken
    is_silent = (found.lost | never_spoke) & ~feeds.is_fresh[cycle, sensor]
    line = network.spans.line[network.sensors.span[sensor]]
    return feeds, take(Troubles(cycle, line, numbers, found.doubted), is_silent | found.doubted)
