"""Running means of each span's cooling, from which its margin is made.

*Cooling* is the square of the steady rating, and so is in proportion to the heat that the span can
shed at its limit. The figures here are choices. Those that were fitted are in `margin`.
"""

from math import exp, log
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from spanwatch.base.array_types import Amps, AmpsSquared, Mask, Milliseconds, Minutes, Ratios
from spanwatch.base.arrays import full_of
from spanwatch.base.compiled import compiled_in_place, inlined, one_of, store
from spanwatch.base.times import MINUTE

# The memory of each running mean. The first is a large conductor's time constant in a light wind.
_QUICK_MINUTES = 8.0
_SLOW_MINUTES = 20.0
# History fades at this rate while no wind is measured. So does the margin of having none.
HISTORY_FADES_MINUTES = 25.0
_LONGEST_HISTORY_MINUTES = 1440.0
# A reading is overdue once it is older than this, and than the gap before it. From then on the wind
# goes unwatched, and what was seen of it before counts for this many minutes at most.
_OVERDUE_AFTER_MINUTES = 3.0
_MOST_HISTORY_AFTER_A_GAP = 100.0
# Gustiness is measured over at least this many readings, and no gust counts as larger than this.
_FEWEST_READINGS = 4
_LARGEST_LOG_GUST = 1.5
# Cooling that is over this share of the usual, plus this many gusts, waits for a second reading.
_SURPRISING_SHARE = 1.1
_SURPRISING_GUSTS = 10.0
# A reading has aged by a whole cycle if it is the same one. Stored ages are a little rounded.
_NEARLY_A_CYCLE = 0.99
# This keeps the logarithm of a span that can carry nothing finite.
LEAST_COOLING = 1.0


# An array outside the compiled loop, and one number inside it.
Numbers: TypeAlias = Any


class WindHistory(NamedTuple):
    """By spans, or the numbers of one span. The names are stored with the values."""

    measured_minutes: Numbers  # of measured wind behind these means
    mean_8min: Numbers  # of the cooling
    mean_20min: Numbers
    gust_variance: Numbers  # of the logarithm of the cooling, about its longer mean
    mean_gust: Numbers  # the mean of the cooling above its shorter mean
    latest: Numbers  # the cooling at the last cycle
    previous: Numbers  # and under the wind reading before that cycle's
    wind_age_minutes: Numbers  # at the last cycle
    published_a: Numbers  # the step that the continuous rating was on


class WindReadings(NamedTuple):
    """Cycles by spans."""

    is_measured: Mask
    interval_ms: Milliseconds  # between the readings
    age_ms: Milliseconds  # of the latest


class FollowedWind(NamedTuple):
    """Cycles by spans: the history as it stood after each cycle."""

    measured_minutes: Minutes
    mean_8min: AmpsSquared
    mean_20min: AmpsSquared
    gust_variance: Ratios
    mean_gust: AmpsSquared
    credited: AmpsSquared  # the present cooling, or the one before while a surprise is unconfirmed


class _Cycle(NamedTuple):
    minutes: Numbers  # since the one before
    quick_weight: Numbers  # of this cycle in each running mean
    slow_weight: Numbers


class _Sample(NamedTuple):
    """One span at one cycle."""

    cooling: Numbers
    is_measured: Numbers
    interval_minutes: Numbers
    age_minutes: Numbers


def no_wind_history(spans: int) -> WindHistory:
    """Return the history of spans that have had no wind measured."""
    return full_of(WindHistory, spans, 0.0)


def follow_wind(
    history: WindHistory, elapsed_ms: Milliseconds, steady_a: Amps, wind: WindReadings
) -> tuple[WindHistory, FollowedWind]:
    """Return the history after some cycles, and as it stood at each. `elapsed_ms` is by cycles."""
    minutes = elapsed_ms / MINUTE
    cycles = _Cycle(
        minutes=minutes,
        quick_weight=-np.expm1(-minutes / _QUICK_MINUTES),
        slow_weight=-np.expm1(-minutes / _SLOW_MINUTES),
    )
    samples = _Sample(
        cooling=np.fmax(np.square(steady_a), LEAST_COOLING).ravel(),
        is_measured=wind.is_measured.ravel(),
        interval_minutes=wind.interval_ms.ravel() / MINUTE,
        age_minutes=wind.age_ms.ravel() / MINUTE,
    )
    after = no_wind_history(history.latest.size)
    followed = full_of(FollowedWind, steady_a.size, 0.0)
    _follow(history, cycles, samples, after, followed)
    return after, FollowedWind(*(field.reshape(steady_a.shape) for field in followed))


@compiled_in_place
def _follow(
    before: WindHistory,
    cycles: _Cycle,
    samples: _Sample,
    after: WindHistory,
    followed: FollowedWind,
) -> None:
    """Take each span through the cycles. The samples and `followed` are flat, cycle after cycle."""
    spans = before.latest.size
    for span in range(spans):
        history = one_of(before, span)
        for cycle in range(followed.credited.size // spans):
            case = cycle * spans + span
            history, credited = _after_cycle(history, one_of(cycles, cycle), one_of(samples, case))
            followed.measured_minutes[case] = history.measured_minutes
            followed.mean_8min[case] = history.mean_8min
            followed.mean_20min[case] = history.mean_20min
            followed.gust_variance[case] = history.gust_variance
            followed.mean_gust[case] = history.mean_gust
            followed.credited[case] = credited
        store(after, span, history)


@inlined
def _after_cycle(before: WindHistory, cycle: _Cycle, sample: _Sample) -> tuple[WindHistory, float]:
    """Return one span's history after a cycle, and the cooling that the cycle is credited with."""
    has_history = before.measured_minutes > 0
    is_new_reading = sample.age_minutes < before.wind_age_minutes + _NEARLY_A_CYCLE * cycle.minutes
    is_late = sample.age_minutes >= sample.interval_minutes
    is_overdue = is_late and sample.age_minutes > _OVERDUE_AFTER_MINUTES
    is_overdue = is_overdue and has_history and not is_new_reading
    previous = before.latest if is_new_reading else before.previous

    credited = sample.cooling
    unsurprising = _SURPRISING_SHARE * max(previous, before.mean_8min)
    if has_history and credited > unsurprising + _SURPRISING_GUSTS * before.mean_gust:
        credited = max(previous, LEAST_COOLING)

    measured_minutes = before.measured_minutes
    mean_8min = before.mean_8min
    mean_20min = before.mean_20min
    gust_variance = before.gust_variance
    mean_gust = before.mean_gust
    if sample.is_measured:
        # A cycle after a long pause is one sample, and not that much history.
        sampled_minutes = min(cycle.minutes, _QUICK_MINUTES)
        longer_minutes = min(measured_minutes + sampled_minutes, _LONGEST_HISTORY_MINUTES)
        # Until it has its full memory, each is a plain mean. An overdue reading may hasten only
        # the changes that lower a rating.
        plain_weight = sampled_minutes / longer_minutes
        kind_weight = 0.0 if is_overdue else plain_weight
        if not is_overdue:
            measured_minutes = longer_minutes

        log_gust = min(abs(log(credited / mean_20min)), _LARGEST_LOG_GUST) if has_history else 0.0
        spacing_minutes = max(sample.interval_minutes, cycle.minutes)
        gust_weight = min(cycle.slow_weight, cycle.minutes / (_FEWEST_READINGS * spacing_minutes))
        gust_variance = _moved(gust_variance, log_gust**2, gust_weight, plain_weight, kind_weight)
        mean_8min = _moved(mean_8min, credited, cycle.quick_weight, kind_weight, plain_weight)
        mean_20min = _moved(mean_20min, credited, cycle.slow_weight, kind_weight, plain_weight)
        gust = max(credited - mean_8min, 0.0)
        mean_gust = _moved(mean_gust, gust, cycle.slow_weight, kind_weight, plain_weight)

    if is_overdue or not sample.is_measured:
        still_counting = min(measured_minutes, _MOST_HISTORY_AFTER_A_GAP)
        measured_minutes = still_counting * exp(-cycle.minutes / HISTORY_FADES_MINUTES)

    history = WindHistory(
        measured_minutes=measured_minutes,
        mean_8min=mean_8min,
        mean_20min=mean_20min,
        gust_variance=gust_variance,
        mean_gust=mean_gust,
        latest=sample.cooling,
        previous=previous,
        wind_age_minutes=sample.age_minutes,
        published_a=before.published_a,
    )
    return history, credited


@inlined
def _moved(mean: float, value: float, weight: float, least_up: float, least_down: float) -> float:
    """Return a running mean with a new value, whose weight has a least for each direction."""
    return mean + max(weight, least_up if value > mean else least_down) * (value - mean)
