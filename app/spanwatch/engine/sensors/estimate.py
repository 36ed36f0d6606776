"""Weighing a span's copies against its sensor's readings. docs/sensors.md has the method.

A reading that says the span is hot always counts. One that says it is cool counts only while it can
be told from a sensor that has frozen or fallen off.
"""

from enum import IntEnum
from math import exp, log, sqrt
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from spanwatch.base.array_types import (
    Codes,
    Indices,
    Kelvins,
    Mask,
    Milliseconds,
    Ratios,
    SensorMemory,
    Temperatures,
    Times,
)
from spanwatch.base.compiled import compiled, inlined
from spanwatch.base.times import HOUR, MINUTE
from spanwatch.engine.sensors.copies import AS_MEASURED, FACTORS, UNLOADED

_LOG_FACTORS = np.log(FACTORS)
_PRIOR_SPREAD, _MOST_CREDIT = 0.7, 2.0  # of the logarithm of the factor, and the factor's cap
# The model's own error, as a share of the rise over the air.
_MODEL_ERROR = 0.1
# Readings nearer than the first are not independent, and over a day's memory nor are six such.
_ONE_READING, _SHORT, _LONG, _IN_THE_LONG_RUN = 5 * MINUTE, 30 * MINUTE, 24 * HOUR, 1 / 6
# In accuracies: the rise from the load that shows a wind, and that which the sensor must show.
_VISIBLE_RISE, _LEAST_SHOWN = 3.0, 2.0
_FROZEN_AFTER, _OFF_THE_LINE_AFTER = 20 * MINUTE, 30 * MINUTE

# What is remembered of a sensor. The names are stored with the values.
MEMORY = np.dtype(
    [
        ("time", "i8"),  # of its last reading; 0 before that
        ("value", "f8"),
        ("same_since", "i8"),
        ("cool_for", "i8"),  # how long it has shown no load that it should have
        ("learnt", "i8"),  # the time of the last reading that weighed the copies
        ("proven", "i8"),  # and of the last that could earn credit
        ("short", "f8", FACTORS.size),  # each copy's squared errors, with the two memories
        ("long", "f8", FACTORS.size),
        ("log_factor", "f8"),
        ("spread", "f8"),  # of that
        ("residual", "f8"),  # by which the last reading was hotter than the chosen copy
        ("lasting_residual", "f8"),
        ("weight", "f8"),  # the next two are running sums of the uncorrected model's errors
        ("errors", "f8"),
        ("squared_errors", "f8"),
    ]
)
_Memory: TypeAlias = Any  # one such record


class Status(IntEnum):
    """What a reading was good for."""

    PROVES_WIND = 0
    TEMPERATURE_ONLY = 1  # the load was too low, or the load or the weather was not measured
    UNCHANGED = 2
    OFF_THE_LINE = 3


_PROVES, _TEMPERATURE_ONLY, _UNCHANGED, _OFF_THE_LINE = map(int, Status)


class Seen(NamedTuple):
    """Readings, in order of the cycles that take them and then of time."""

    cycle: Indices
    sensor: Indices
    time: Times
    measured: Temperatures
    copies: Temperatures  # with a second axis
    telling: Mask


class Judged(NamedTuple):
    """By those readings. Errors are the uncorrected model's, less the reading."""

    status: Codes
    wind_factor: Ratios
    mean_error: Kelvins
    rms_error: Kelvins


class Verdicts(NamedTuple):
    """Cycles by sensors."""

    log_factor: Ratios
    spread: Ratios  # of that; infinite where it proves nothing
    residual: Kelvins
    unexplained: Kelvins  # lasting heat that no shelter accounts for
    off_the_line: Mask


@compiled
def weigh(
    memory: SensorMemory,
    accuracy: Kelvins,
    stale_after: Milliseconds,
    times: Times,
    fresh: Mask,
    seen: Seen,
    judged: Judged,
    verdicts: Verdicts,
) -> None:
    """`memory` is brought up to date. `fresh` is cycles by sensors: whether it may earn credit."""
    n = 0
    for cycle, now in enumerate(times):
        while n < seen.cycle.size and seen.cycle[n] == cycle:
            own = memory[seen.sensor[n]]
            judged.status[n] = _take(
                own,
                accuracy[seen.sensor[n]],
                seen.time[n],
                seen.measured[n],
                seen.copies[n],
                seen.telling[n],
            )
            judged.wind_factor[n] = exp(own["log_factor"])
            judged.mean_error[n] = own["errors"] / own["weight"]
            judged.rms_error[n] = sqrt(own["squared_errors"] / own["weight"])
            n += 1
        for sensor in range(accuracy.size):
            own = memory[sensor]
            proves = fresh[cycle, sensor] and now - own["proven"] <= stale_after[sensor]
            verdicts.log_factor[cycle, sensor] = (
                own["log_factor"] if proves else min(own["log_factor"], 0)
            )
            verdicts.spread[cycle, sensor] = own["spread"] if proves else np.inf
            verdicts.residual[cycle, sensor] = max(own["residual"], 0)
            beyond = own["lasting_residual"] - 2 * accuracy[sensor]
            verdicts.unexplained[cycle, sensor] = max(beyond, 0)
            verdicts.off_the_line[cycle, sensor] = own["cool_for"] >= _OFF_THE_LINE_AFTER


@inlined
def _take(
    own: _Memory, accuracy: float, time: int, measured: float, copies: Temperatures, telling: bool
) -> int:
    passed = min(time - own["time"], 3 * _ONE_READING) if own["time"] else _ONE_READING
    if measured != own["value"] or not own["time"]:
        own["same_since"] = time
    own["time"], own["value"] = time, measured
    error, kept = copies[AS_MEASURED] - measured, exp(-passed / _LONG)
    own["weight"], own["errors"] = kept * own["weight"] + 1, kept * own["errors"] + error
    own["squared_errors"] = kept * own["squared_errors"] + error**2

    # What the load adds: to the model, to the windiest copy, and to the reading.
    rise, least = copies[AS_MEASURED] - copies[UNLOADED], copies[UNLOADED - 1] - copies[UNLOADED]
    shown, visible = measured - copies[UNLOADED], telling and rise >= _VISIBLE_RISE * accuracy
    if shown >= _LEAST_SHOWN * accuracy:
        own["cool_for"] = 0
    elif telling and least >= 2 * _LEAST_SHOWN * accuracy:
        own["cool_for"] += passed
    status = _PROVES
    if own["cool_for"] >= _OFF_THE_LINE_AFTER:
        status = _OFF_THE_LINE
    elif time - own["same_since"] >= _FROZEN_AFTER:
        status = _UNCHANGED
    elif not visible or shown < _LEAST_SHOWN * accuracy:
        status = _TEMPERATURE_ONLY

    # A repeated value may be the first of a frozen sensor's, so it can only keep what was earned.
    is_news = status == _PROVES and own["same_since"] == time
    if is_news or (visible and measured + accuracy > _at_factor(copies, own["log_factor"])):
        _learn(own, accuracy, time, measured, copies)
    if is_news:
        own["proven"] = time
    elif status != _PROVES:
        own["proven"] = 0
    residual = measured - _at_factor(
        copies, own["log_factor"] if own["proven"] else min(own["log_factor"], 0)
    )
    # One that shows none of a load that it should may have just fallen off.
    sound = status == _PROVES or (status == _TEMPERATURE_ONLY and not visible)
    if sound or residual > own["residual"]:
        own["residual"] = residual
        own["lasting_residual"] += (1 - exp(-passed / _SHORT)) * (
            residual - own["lasting_residual"]
        )
    return status


@inlined
def _learn(own: _Memory, accuracy: float, time: int, measured: float, copies: Temperatures) -> None:
    """The memories fade only as readings come, so a silence forgets no shelter."""
    passed = min(time - own["learnt"], 3 * _ONE_READING) if own["learnt"] else _ONE_READING
    own["learnt"], share = time, min(passed / _ONE_READING, 1.0)
    variance = accuracy**2 + (_MODEL_ERROR * (measured - copies[UNLOADED])) ** 2
    for copy in range(FACTORS.size):
        # The sensor may read low by all of its accuracy.
        cost = share * (measured + accuracy - copies[copy]) ** 2 / (2 * variance)
        own["short"][copy] = own["short"][copy] * exp(-passed / _SHORT) + cost
        own["long"][copy] = own["long"][copy] * exp(-passed / _LONG) + cost * _IN_THE_LONG_RUN
    (lately, spread), (usually, _) = _posterior(own["short"]), _posterior(own["long"])
    own["log_factor"], own["spread"] = min(lately, usually, log(_MOST_CREDIT)), spread


@inlined
def _posterior(costs: Ratios) -> tuple[float, float]:
    """The mean and the spread of the factor's logarithm."""
    total = first = second = 0.0
    least = np.inf
    for copy, x in enumerate(_LOG_FACTORS):
        least = min(least, costs[copy] + (x / _PRIOR_SPREAD) ** 2 / 2)
    for copy, x in enumerate(_LOG_FACTORS):
        weight = exp(least - costs[copy] - (x / _PRIOR_SPREAD) ** 2 / 2)
        total, first, second = total + weight, first + weight * x, second + weight * x**2
    return first / total, sqrt(max(second / total - (first / total) ** 2, 0.0))


@inlined
def _at_factor(copies: Temperatures, log_factor: float) -> float:
    place = AS_MEASURED + log_factor / log(FACTORS[1] / FACTORS[0])
    copy = min(max(int(place), 0), FACTORS.size - 2)
    return float(copies[copy] + (place - copy) * (copies[copy + 1] - copies[copy]))


@compiled
def at_factors(copies: Temperatures, log_factor: Ratios) -> Temperatures:
    """Cycles by sensors, from copies with a last axis of their own."""
    found = np.empty(log_factor.shape)
    for cycle, sensor in np.ndindex(found.shape):
        found[cycle, sensor] = _at_factor(copies[cycle, sensor], float(log_factor[cycle, sensor]))
    return found
