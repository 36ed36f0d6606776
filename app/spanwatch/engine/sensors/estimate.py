"""Weighing a span's copies against its sensor's readings. docs/sensors.md has the method.

A reading that says the span is hot always counts. One that says it is cool counts only while it can
be told from a sensor that has frozen or fallen off, and only against the coolest set of copies.
"""

from enum import IntEnum
from math import exp, log, sqrt
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import (
    Codes,
    Kelvins,
    Mask,
    Milliseconds,
    Ratios,
    SensorMemory,
    Temperatures,
    Times,
)
from spanwatch.base.arrays import full_of
from spanwatch.base.compiled import compiled, inlined
from spanwatch.base.times import HOUR, MINUTE
from spanwatch.engine.sensors.attachment import (
    VISIBLE_RISE,
    check_attachment,
    is_off_the_line,
    may_be_loose,
)
from spanwatch.engine.sensors.copies import (
    AS_MEASURED,
    FACTOR_STEP,
    UNLOADED,
    WIND_FACTORS,
    WINDIEST,
    Copies,
)
from spanwatch.engine.sensors.memory import SensorPast
from spanwatch.engine.sensors.readings import SensorReadings

_LOG_FACTORS = np.log(WIND_FACTORS)
# Before any reading, the logarithm of a span's wind factor has this spread about 0.
_PRIOR_SPREAD = 0.7
_PRIOR_COSTS = (_LOG_FACTORS / _PRIOR_SPREAD) ** 2 / 2
_GREATEST_FACTOR = 2.0
# The model's own error, as a share of the rise over the air.
_MODEL_ERROR = 0.1
# Readings that are nearer than this are not independent, and a silence counts as three at most.
_ONE_READING_MS = 5 * MINUTE
_LONGEST_READING_MS = 3 * _ONE_READING_MS
_RECENT_MS = 30 * MINUTE
_LASTING_MS = 24 * HOUR
# Over the lasting memory, six readings count as one.
_LASTING_WEIGHT = 1 / 6
_FROZEN_AFTER_MS = 20 * MINUTE
# Lasting heat is unexplained beyond this many accuracies.
_EXPLAINED_BY_ACCURACY = 2


class ReadingUse(IntEnum):
    """What a reading was good for."""

    PROVES_WIND = 0
    TEMPERATURE_ONLY = 1
    UNCHANGED = 2
    OFF_THE_LINE = 3


class ReadingResults(NamedTuple):
    """By the readings. Errors are those of the model without the sensor, less the reading."""

    use: Codes
    wind_factor: Ratios
    mean_error_k: Kelvins
    rms_error_k: Kelvins


class WindEstimates(NamedTuple):
    """Cycles by sensors."""

    log_factor: Ratios  # of the span's wind over its stations'
    spread: Ratios  # of that; infinite where the sensor proves nothing
    by_wind_k: Kelvins  # what that factor adds to the span's temperature
    residual_k: Kelvins  # and what the last reading adds to that
    unexplained_k: Kelvins  # lasting heat that no shelter accounts for
    last_reading_c: Temperatures  # NaN before the first
    is_off_the_line: Mask


class SensorCycles(NamedTuple):
    """What is known of the sensors besides their readings."""

    accuracy_k: Kelvins  # these two are by sensors
    stale_after_ms: Milliseconds
    times: Times
    may_prove: Mask  # these two are cycles by sensors
    copies: Copies


def estimate_winds(
    memory: SensorMemory, cycles: SensorCycles, readings: SensorReadings
) -> tuple[SensorMemory, WindEstimates, ReadingResults]:
    """Return the sensors' next memory, their winds at each cycle, and what each reading gave."""
    memory = memory.copy()
    estimates = full_of(WindEstimates, cycles.may_prove.shape, np.nan)
    estimates = estimates._replace(is_off_the_line=np.zeros(cycles.may_prove.shape, bool))
    results = full_of(ReadingResults, readings.time.size, np.nan)
    results = results._replace(use=np.zeros(readings.time.size, int))
    _estimate(memory, cycles, readings, estimates, results)
    return memory, estimates, results


@compiled
def _estimate(
    memory: SensorMemory,
    cycles: SensorCycles,
    readings: SensorReadings,
    estimates: WindEstimates,
    results: ReadingResults,
) -> None:
    """Take in each cycle's readings and then write its estimates, keeping `memory` up to date."""
    n = 0
    for cycle, now in enumerate(cycles.times):
        while n < readings.cycle.size and readings.cycle[n] == cycle:
            sensor = readings.sensor[n]
            past = memory[sensor]
            results.use[n] = _take_in(past, cycles.accuracy_k[sensor], readings, n).value
            results.wind_factor[n] = exp(past["log_factor"])
            results.mean_error_k[n] = past["error_sum"] / past["error_count"]
            results.rms_error_k[n] = sqrt(past["squared_error_sum"] / past["error_count"])
            n += 1

        for sensor in range(memory.size):
            past = memory[sensor]
            cell = cycle, sensor
            proof_is_fresh = now - past["proven_at"] <= cycles.stale_after_ms[sensor]
            proves = cycles.may_prove[cell] and proof_is_fresh
            hottest_c = cycles.copies.hottest[cell]
            modelled_c = _modelled_c(past, proves, hottest_c, cycles.copies.coolest[cell])
            explained_k = _EXPLAINED_BY_ACCURACY * cycles.accuracy_k[sensor]
            estimates.log_factor[cell] = past["log_factor"] if proves else _log_shelter(past)
            estimates.spread[cell] = past["spread"] if proves else np.inf
            estimates.by_wind_k[cell] = modelled_c - hottest_c[AS_MEASURED]
            estimates.residual_k[cell] = max(past["residual"], 0)
            estimates.unexplained_k[cell] = max(past["lasting_residual"] - explained_k, 0)
            estimates.last_reading_c[cell] = past["value"] if past["time"] else np.nan
            estimates.is_off_the_line[cell] = is_off_the_line(past)


@inlined
def _take_in(past: SensorPast, accuracy_k: float, readings: SensorReadings, n: int) -> ReadingUse:
    """Return what reading `n` was good for, having learnt from it all that it allows."""
    time = readings.time[n]
    hottest_c = readings.copies.hottest[n]
    coolest_c = readings.copies.coolest[n]
    passed_ms = _speaks_for_ms(past["time"], time)
    if readings.measured_c[n] != past["value"] or not past["time"]:
        past["same_since"] = time
    past["time"] = time
    past["value"] = readings.measured_c[n]
    _note_error(past, passed_ms, hottest_c[AS_MEASURED] - readings.lowest_c[n])
    check_attachment(past, accuracy_k, passed_ms, readings, n)

    rise_k = coolest_c[AS_MEASURED] - coolest_c[UNLOADED]
    could_show_load = readings.is_settled[n] and readings.copies.is_loaded[n]
    load_is_visible = could_show_load and rise_k >= VISIBLE_RISE * accuracy_k
    is_frozen = time - past["same_since"] >= _FROZEN_AFTER_MS
    is_working = not is_frozen and not is_off_the_line(past)
    looks_loose = may_be_loose(accuracy_k, readings, n)
    is_trusted = is_working and load_is_visible and not looks_loose
    # A repeated value may be the first of a frozen sensor's, so it can only keep what was earned.
    may_earn = is_trusted and past["same_since"] == time
    if load_is_visible:
        _learn_wind(past, accuracy_k, may_earn, readings, n)

    proves = is_trusted and _pins_wind(accuracy_k, readings, n)
    if not proves:
        past["proven_at"] = 0
    elif may_earn:
        past["proven_at"] = time

    residual_k = readings.lowest_c[n] - _modelled_c(
        past, past["proven_at"] > 0, hottest_c, coolest_c
    )
    # A sensor that was showing much heat, and now shows none, may have just fallen off.
    has_dropped = load_is_visible and looks_loose and past["residual"] > VISIBLE_RISE * accuracy_k
    if (is_working and not has_dropped) or residual_k > past["residual"]:
        past["residual"] = residual_k
        share = 1 - exp(-passed_ms / _RECENT_MS)
        past["lasting_residual"] += share * (residual_k - past["lasting_residual"])

    if is_off_the_line(past):
        return ReadingUse.OFF_THE_LINE
    if is_frozen:
        return ReadingUse.UNCHANGED
    return ReadingUse.PROVES_WIND if proves else ReadingUse.TEMPERATURE_ONLY


@inlined
def _speaks_for_ms(last_time: int, time: int) -> int:
    """Return the time for which a reading speaks. The last one's time is 0 if there was none."""
    return min(time - last_time, _LONGEST_READING_MS) if last_time else _ONE_READING_MS


@inlined
def _note_error(past: SensorPast, passed_ms: int, error_k: float) -> None:
    """Add an error of the model without the sensor to the sums of about the last day."""
    kept_share = exp(-passed_ms / _LASTING_MS)
    past["error_count"] = kept_share * past["error_count"] + 1
    past["error_sum"] = kept_share * past["error_sum"] + error_k
    past["squared_error_sum"] = kept_share * past["squared_error_sum"] + error_k**2


@inlined
def _is_exact(accuracy_k: float, readings: SensorReadings, n: int) -> bool:
    """Return whether the wind is all that is unknown about reading `n`."""
    is_narrow = readings.highest_c[n] - readings.lowest_c[n] < accuracy_k
    return bool(is_narrow and not readings.copies.is_vague[n])


@inlined
def _pins_wind(accuracy_k: float, readings: SensorReadings, n: int) -> bool:
    """Return whether reading `n` is exact, or shows the stations' wind whatever is unknown."""
    if readings.is_shared[n]:
        return False
    is_cool_anyway = readings.highest_c[n] + accuracy_k <= readings.copies.coolest[n, AS_MEASURED]
    return bool(_is_exact(accuracy_k, readings, n) or is_cool_anyway)


@inlined
def _learn_wind(
    past: SensorPast, accuracy_k: float, may_earn: bool, readings: SensorReadings, n: int
) -> None:
    """Weigh the copies by reading `n`, unless what is unknown could explain it.

    An unknown sun may explain heat, and so be no shelter. It never explains a cool span. A reading
    that may not earn credit counts only if it shows less wind than has been learnt.
    """
    copies_c = readings.copies.coolest[n]
    # The sensor may read low by all of its accuracy.
    celsius = readings.highest_c[n] + accuracy_k
    suggests_more_shelter = celsius > _at_factor(copies_c, _log_shelter(past))
    if suggests_more_shelter and not _is_exact(accuracy_k, readings, n):
        if readings.copies.is_vague[n]:
            copies_c = readings.copies.hottest[n]
        celsius = readings.lowest_c[n] + accuracy_k
        if celsius < _at_factor(copies_c, _log_shelter(past)):
            return
    if readings.is_shared[n]:
        celsius = max(celsius, copies_c[AS_MEASURED])
    if may_earn or celsius > _at_factor(copies_c, past["log_factor"]):
        _weigh_copies(past, accuracy_k, readings.time[n], celsius, copies_c)


@inlined
def _weigh_copies(
    past: SensorPast, accuracy_k: float, time: int, celsius: float, copies_c: Temperatures
) -> None:
    """Add each copy's error to its costs, and take the lower of the recent and the lasting wind.

    The costs fade only as readings come, so a silence forgets no shelter.
    """
    passed_ms = _speaks_for_ms(past["learnt_at"], time)
    past["learnt_at"] = time
    weight = min(passed_ms / _ONE_READING_MS, 1.0)
    rise_k = celsius - accuracy_k - copies_c[UNLOADED]
    variance = accuracy_k**2 + (_MODEL_ERROR * rise_k) ** 2
    recent_kept = exp(-passed_ms / _RECENT_MS)
    lasting_kept = exp(-passed_ms / _LASTING_MS)
    recent_costs = past["recent_costs"]
    lasting_costs = past["lasting_costs"]
    for copy in range(WIND_FACTORS.size):
        cost = weight * (celsius - copies_c[copy]) ** 2 / (2 * variance)
        recent_costs[copy] = recent_costs[copy] * recent_kept + cost
        lasting_costs[copy] = lasting_costs[copy] * lasting_kept + cost * _LASTING_WEIGHT
    recent_log_factor, recent_spread = _posterior(recent_costs)
    lasting_log_factor, _ = _posterior(lasting_costs)
    past["log_factor"] = min(recent_log_factor, lasting_log_factor, log(_GREATEST_FACTOR))
    past["spread"] = recent_spread


@inlined
def _posterior(costs: Ratios) -> tuple[float, float]:
    """Return the mean and the spread of the wind factor's logarithm, given each copy's cost.

    A cost is the negative logarithm of a likelihood.
    """
    least_cost = np.inf
    for copy in range(WIND_FACTORS.size):
        least_cost = min(least_cost, costs[copy] + _PRIOR_COSTS[copy])
    total = first_moment = second_moment = 0.0
    for copy, log_factor in enumerate(_LOG_FACTORS):
        weight = exp(least_cost - costs[copy] - _PRIOR_COSTS[copy])
        total += weight
        first_moment += weight * log_factor
        second_moment += weight * log_factor**2
    mean = first_moment / total
    return mean, sqrt(max(second_moment / total - mean**2, 0.0))


@inlined
def _log_shelter(past: SensorPast) -> float:
    """Return the logarithm of the wind factor that was learnt, or 0 if that would be a credit."""
    return float(min(past["log_factor"], 0.0))


@inlined
def _modelled_c(
    past: SensorPast, proves: bool, hottest_c: Temperatures, coolest_c: Temperatures
) -> float:
    """Return the span's temperature in the wind that was learnt, from its two sets of copies."""
    if not proves:
        return _at_factor(hottest_c, _log_shelter(past))
    if past["log_factor"] >= 0:
        return _at_factor(hottest_c, past["log_factor"])
    # That shelter was learnt from the least load. With the most, its heat would count twice.
    return float(max(_at_factor(coolest_c, past["log_factor"]), hottest_c[AS_MEASURED]))


@inlined
def _at_factor(copies_c: Temperatures, log_factor: float) -> float:
    """Return the temperature at any wind factor, on a straight line between the nearest copies."""
    place = AS_MEASURED + log_factor / log(FACTOR_STEP)
    below = min(max(int(place), 0), WINDIEST - 1)
    return float(copies_c[below] + (place - below) * (copies_c[below + 1] - copies_c[below]))
