"""Each line's hours and its present, in summary. Forecasts are made and scored on these."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.arrays import TINY, Array
from spanwatch.base.times import HOUR, MINUTE
from spanwatch.engine.results import Basis, LineRatings

_RECENT = 20 * MINUTE
# A cycle after a pause does not speak for all of it.
_LONGEST_CYCLE = HOUR


class Present(NamedTuple):
    """By lines. The first two are NaN where no weather is measured."""

    recent_a: Array  # the mean steady rating of the last minutes
    air_temperature_c: Array
    basis: Array
    span: Array  # the limiting one
    soil_excess: Array
    last_measured: "Present | None" = None  # as it would be if no input had been lost


class Hour(NamedTuple):
    """By lines, under the store's column names. Weather's means are of the measured time alone."""

    start_ms: int
    measured_share: Array
    dynamic_share: Array
    mean_conductor_a: Array  # of the worst span's steady rating
    mean_allowed_a: Array  # of the lower of that and the other elements'
    mean_air_temperature_c: Array
    mean_continuous_a: Array
    mean_static_a: Array
    lowest_continuous_a: Array
    peak_temperature_c: Array
    peak_current_a: Array
    last_recent_a: Array
    last_air_temperature_c: Array


class Tally(NamedTuple):
    """The hour so far. Each has a last axis for the lines."""

    sums: Array  # over time: of one, and then of each of `Hour`'s shares and means
    peaks: Array
    recent: Array  # as it is, and as last measured


def no_tally(lines: int) -> Tally:
    return Tally(np.zeros((8, lines)), np.full((3, lines), -np.inf), np.full((2, lines), np.nan))


def summarise(
    tally: Tally, times: Array, lines: LineRatings
) -> tuple[Tally, list[tuple[Hour, Present]], Present]:
    """The hours that these cycles end, each with the present at its end; and the last present.

    `times` begins with the cycle before these. A cycle speaks for the time since the one before.
    """
    measured = lines.basis != Basis.STATIC
    weather = lines.instantaneous, np.minimum(lines.instantaneous, lines.others), lines.air
    values = np.stack(
        [
            np.ones(measured.shape),
            measured,
            lines.basis == Basis.DYNAMIC,
            *(np.where(measured, each, 0) for each in weather),
            lines.continuous,
            lines.static,
        ],
        axis=1,
    )
    highs = np.stack([-lines.continuous, lines.temperature, lines.current], axis=1)
    basis = np.stack([lines.basis, lines.last_basis], axis=1)
    steady, air = (
        np.where(basis != Basis.STATIC, np.stack(pair, axis=1), np.nan)
        for pair in ((lines.instantaneous, lines.last_steady), (lines.air, lines.last_air))
    )
    (sums, peaks, recent), ended = tally, []
    for cycle, (before, time) in enumerate(zip(times.tolist(), times[1:].tolist(), strict=False)):
        recent = np.where(np.isnan(recent), steady[cycle], recent)
        recent = recent - np.expm1((before - time) / _RECENT) * (steady[cycle] - recent)
        place = lines.limiting_span[cycle], lines.soil_excess[cycle]
        last_measured = Present(recent[1], air[cycle, 1], basis[cycle, 1], *place)
        present = Present(recent[0], air[cycle, 0], basis[cycle, 0], *place, last_measured)
        since, end = max(before, time - _LONGEST_CYCLE), before // HOUR * HOUR + HOUR
        sums = sums + values[cycle] * max(min(time, end) - since, 0)
        peaks = np.fmax(peaks, highs[cycle])
        if time >= end:
            if sums[0].max() > MINUTE:
                ended.append((_hour(end - HOUR, sums, peaks, present), present))
            sums, peaks = values[cycle] * (time % HOUR), no_tally(recent.shape[1]).peaks
    return Tally(sums, peaks, recent), ended, present


def _hour(start: int, sums: Array, peaks: Array, present: Present) -> Hour:
    weather = sums[3:6] / np.where(sums[1] > 0, sums[1], np.nan)
    ratings = sums[6:] / (sums[0] + TINY)
    figures = *sums[1:3] / HOUR, *weather, *ratings, -peaks[0], *peaks[1:], *present[:2]
    return Hour(start, *figures)
