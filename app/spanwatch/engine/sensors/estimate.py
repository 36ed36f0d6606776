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
from spanwatch.base.compiled import compiled, inlined
from spanwatch.base.times import HOUR, MINUTE
from spanwatch.engine.sensors.attachment import (
    VISIBLE_RISE,
    check_attachment,
    is_off_the_line,
    may_be_loose,
)
from spanwatch.engine.sensors.copies import AS_MEASURED, FACTORS, UNLOADED, Copies
from spanwatch.engine.sensors.memory import Remembered
from spanwatch.engine.sensors.readings import Seen

_LOG_FACTORS = np.log(FACTORS)
_PRIOR_SPREAD = 0.7  # of the logarithm of the factor
_MOST_CREDIT = 2.0
# The model's own error, as a share of the rise over the air.
_MODEL_ERROR = 0.1
# Readings that are nearer than this are not independent.
_ONE_READING = 5 * MINUTE
_SHORT_MEMORY = 30 * MINUTE
_LONG_MEMORY = 24 * HOUR
# Over the long memory, nor are six such.
_IN_THE_LONG_RUN = 1 / 6
_FROZEN_AFTER = 20 * MINUTE


class Status(IntEnum):
    """What a reading was good for."""

    PROVES_WIND = 0
    TEMPERATURE_ONLY = 1
    UNCHANGED = 2
    OFF_THE_LINE = 3


_PROVES, _TEMPERATURE_ONLY, _UNCHANGED, _OFF_THE_LINE = map(int, Status)


class Judged(NamedTuple):
    """By the readings. Errors are the uncorrected model's, less the reading."""

    status: Codes
    wind_factor: Ratios
    mean_error: Kelvins
    rms_error: Kelvins


class Verdicts(NamedTuple):
    """Cycles by sensors."""

    log_factor: Ratios
    spread: Ratios  # of that; infinite where it proves nothing
    by_wind: Kelvins  # what that factor adds to the span's temperature
    residual: Kelvins  # and what the last reading adds to that
    unexplained: Kelvins  # lasting heat that no shelter accounts for
    last_c: Temperatures  # the last reading; NaN before the first
    off_the_line: Mask


@compiled
def weigh(
    memory: SensorMemory,
    accuracy: Kelvins,
    stale_after: Milliseconds,
    times: Times,
    may_prove: Mask,
    copies: Copies,
    seen: Seen,
    judged: Judged,
    verdicts: Verdicts,
) -> None:
    """Fill in `judged` and `verdicts`, and bring `memory` up to date.

    `may_prove` and `copies` are cycles by sensors.
    """
    n = 0
    for cycle, now in enumerate(times):
        while n < seen.cycle.size and seen.cycle[n] == cycle:
            own = memory[seen.sensor[n]]
            judged.status[n] = _take(own, accuracy[seen.sensor[n]], seen, n)
            judged.wind_factor[n] = exp(own["log_factor"])
            judged.mean_error[n] = own["errors"] / own["weight"]
            judged.rms_error[n] = sqrt(own["squared_errors"] / own["weight"])
            n += 1
        for sensor in range(accuracy.size):
            own = memory[sensor]
            here = cycle, sensor
            proves = may_prove[here] and now - own["proven"] <= stale_after[sensor]
            hottest = copies.hottest[here]
            modelled_c = _modelled_c(own, proves, hottest, copies.coolest[here])
            verdicts.log_factor[here] = own["log_factor"] if proves else _shelter(own)
            verdicts.spread[here] = own["spread"] if proves else np.inf
            verdicts.by_wind[here] = modelled_c - hottest[AS_MEASURED]
            verdicts.residual[here] = max(own["residual"], 0)
            verdicts.unexplained[here] = max(own["lasting_residual"] - 2 * accuracy[sensor], 0)
            verdicts.last_c[here] = own["value"] if own["time"] else np.nan
            verdicts.off_the_line[here] = is_off_the_line(own)


@inlined
def _take(own: Remembered, accuracy: float, seen: Seen, n: int) -> int:
    """Take in reading `n`, and return its status."""
    time = seen.time[n]
    hottest = seen.copies.hottest[n]
    coolest = seen.copies.coolest[n]
    passed = _passed_since(own["time"], time)
    if seen.measured_c[n] != own["value"] or not own["time"]:
        own["same_since"] = time
    own["time"] = time
    own["value"] = seen.measured_c[n]
    _note_error(own, passed, hottest[AS_MEASURED] - seen.lowest_c[n])
    check_attachment(own, accuracy, passed, seen, n)

    rise_k = coolest[AS_MEASURED] - coolest[UNLOADED]
    is_telling = seen.is_settled[n] and seen.copies.is_loaded[n]
    load_is_visible = is_telling and rise_k >= VISIBLE_RISE * accuracy
    is_frozen = time - own["same_since"] >= _FROZEN_AFTER
    is_working = not is_frozen and not is_off_the_line(own)
    looks_loose = may_be_loose(accuracy, seen, n)
    is_trusted = is_working and load_is_visible and not looks_loose
    # A repeated value may be the first of a frozen sensor's, so it can only keep what was earned.
    is_news = is_trusted and own["same_since"] == time
    if load_is_visible:
        _learn_wind(own, accuracy, is_news, seen, n)

    proves = is_trusted and _pins_wind(accuracy, seen, n)
    if not proves:
        own["proven"] = 0
    elif is_news:
        own["proven"] = time

    residual = seen.lowest_c[n] - _modelled_c(own, own["proven"] > 0, hottest, coolest)
    # A sensor that was showing much heat, and now shows none, may have just fallen off.
    has_dropped = load_is_visible and looks_loose and own["residual"] > VISIBLE_RISE * accuracy
    if (is_working and not has_dropped) or residual > own["residual"]:
        own["residual"] = residual
        share = 1 - exp(-passed / _SHORT_MEMORY)
        own["lasting_residual"] += share * (residual - own["lasting_residual"])

    if is_off_the_line(own):
        return _OFF_THE_LINE
    if is_frozen:
        return _UNCHANGED
    return _PROVES if proves else _TEMPERATURE_ONLY


@inlined
def _passed_since(last: int, time: int) -> int:
    """Return the time for which a reading speaks. A silence counts as three readings at most."""
    return min(time - last, 3 * _ONE_READING) if last else _ONE_READING


@inlined
def _note_error(own: Remembered, passed: int, error_k: float) -> None:
    kept = exp(-passed / _LONG_MEMORY)
    own["weight"] = kept * own["weight"] + 1
    own["errors"] = kept * own["errors"] + error_k
    own["squared_errors"] = kept * own["squared_errors"] + error_k**2


@inlined
def _is_exact(accuracy: float, seen: Seen, n: int) -> bool:
    """Return whether the wind is all that is unknown about reading `n`."""
    return bool(not seen.copies.is_vague[n] and seen.highest_c[n] - seen.lowest_c[n] < accuracy)


@inlined
def _pins_wind(accuracy: float, seen: Seen, n: int) -> bool:
    """Return whether the reading is exact, or shows the stations' wind whatever is unknown."""
    is_cool_anyway = seen.highest_c[n] + accuracy <= seen.copies.coolest[n, AS_MEASURED]
    return bool(not seen.is_shared[n] and (_is_exact(accuracy, seen, n) or is_cool_anyway))


@inlined
def _learn_wind(own: Remembered, accuracy: float, is_news: bool, seen: Seen, n: int) -> None:
    """Weigh the copies by reading `n`, unless what is unknown could explain it.

    An unknown sun may explain heat, and so be no shelter. It never explains a cool span.
    """
    copies = seen.copies.coolest[n]
    # The sensor may read low by all of its accuracy.
    celsius = seen.highest_c[n] + accuracy
    if not _is_exact(accuracy, seen, n) and celsius > _at_factor(copies, _shelter(own)):
        if seen.copies.is_vague[n]:
            copies = seen.copies.hottest[n]
        celsius = seen.lowest_c[n] + accuracy
        if celsius < _at_factor(copies, _shelter(own)):
            return
    if seen.is_shared[n]:
        celsius = max(celsius, copies[AS_MEASURED])
    if is_news or celsius > _at_factor(copies, own["log_factor"]):
        _weigh_copies(own, accuracy, seen.time[n], celsius, copies)


@inlined
def _weigh_copies(
    own: Remembered, accuracy: float, time: int, celsius: float, copies: Temperatures
) -> None:
    """The memories fade only as readings come, so a silence forgets no shelter."""
    passed = _passed_since(own["learnt"], time)
    own["learnt"] = time
    share = min(passed / _ONE_READING, 1.0)
    variance = accuracy**2 + (_MODEL_ERROR * (celsius - accuracy - copies[UNLOADED])) ** 2
    kept_short = exp(-passed / _SHORT_MEMORY)
    kept_long = exp(-passed / _LONG_MEMORY)
    for copy in range(FACTORS.size):
        cost = share * (celsius - copies[copy]) ** 2 / (2 * variance)
        own["short"][copy] = own["short"][copy] * kept_short + cost
        own["long"][copy] = own["long"][copy] * kept_long + cost * _IN_THE_LONG_RUN
    lately, spread = _posterior(own["short"])
    usually, _ = _posterior(own["long"])
    own["log_factor"] = min(lately, usually, log(_MOST_CREDIT))
    own["spread"] = spread


@inlined
def _posterior(costs: Ratios) -> tuple[float, float]:
    """Return the mean and the spread of the factor's logarithm."""
    least = np.inf
    for copy, log_factor in enumerate(_LOG_FACTORS):
        least = min(least, costs[copy] + (log_factor / _PRIOR_SPREAD) ** 2 / 2)
    total = first_moment = second_moment = 0.0
    for copy, log_factor in enumerate(_LOG_FACTORS):
        weight = exp(least - costs[copy] - (log_factor / _PRIOR_SPREAD) ** 2 / 2)
        total += weight
        first_moment += weight * log_factor
        second_moment += weight * log_factor**2
    mean = first_moment / total
    return mean, sqrt(max(second_moment / total - mean**2, 0.0))


@inlined
def _shelter(own: Remembered) -> float:
    """Return the logarithm of the factor, without any credit."""
    return float(min(own["log_factor"], 0.0))


@inlined
def _modelled_c(
    own: Remembered, proves: bool, hottest: Temperatures, coolest: Temperatures
) -> float:
    """Return the span's temperature in the wind that was learnt."""
    if not proves:
        return _at_factor(hottest, _shelter(own))
    if own["log_factor"] >= 0:
        return _at_factor(hottest, own["log_factor"])
    # That shelter was learnt from the least load. With the most, its heat would count twice.
    return float(max(_at_factor(coolest, own["log_factor"]), hottest[AS_MEASURED]))


@inlined
def _at_factor(copies: Temperatures, log_factor: float) -> float:
    place = AS_MEASURED + log_factor / log(FACTORS[1] / FACTORS[0])
    copy = min(max(int(place), 0), FACTORS.size - 2)
    return float(copies[copy] + (place - copy) * (copies[copy + 1] - copies[copy]))
