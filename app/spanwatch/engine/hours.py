"""Each line's hours and its present, in summary. Forecasts are made and scored on these."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps, Codes, Indices, Kelvins, Ratios, Temperatures, Times
from spanwatch.base.arrays import TINY, Array
from spanwatch.base.compiled import compiled
from spanwatch.base.times import HOUR, MINUTE
from spanwatch.engine.results import Basis, LineRatings

_RECENT = 20 * MINUTE
# A cycle after a pause does not speak for all of it.
_LONGEST_CYCLE = HOUR


class Present(NamedTuple):
    """By lines. The first three are NaN where no weather is measured."""

    recent_a: Amps  # the mean steady rating of the last minutes, in the stations' wind
    air_temperature_c: Temperatures
    recent_calm_a: Amps  # and in still air
    basis: Codes
    span: Indices  # the limiting one
    soil_excess: Kelvins
    distance: Ratios
    log_shelter: Ratios  # that sensors have found
    element_air: Temperatures  # the warmest at an element with a thermometer, or NaN
    element_air_excess: Kelvins  # of that over the spans' air, or 0
    last_measured: "Present | None" = None  # as it would be if no input had been lost


class Hour(NamedTuple):
    """By lines, under the store's column names. Weather's means are of the measured time alone."""

    start_ms: int
    measured_share: Ratios
    dynamic_share: Ratios
    mean_conductor_a: Amps  # of the worst span's steady rating, in the stations' wind
    mean_allowed_a: Amps  # of the real one less the margin for distance, or another element's
    mean_air_temperature_c: Temperatures
    mean_continuous_a: Amps
    mean_static_a: Amps
    lowest_continuous_a: Amps
    peak_temperature_c: Temperatures
    peak_current_a: Amps
    last_recent_a: Amps
    last_air_temperature_c: Temperatures
    last_recent_calm_a: Amps
    mean_distance_spread: Ratios
    mean_calm_a: Amps


class Tally(NamedTuple):
    """The hour so far. Each has a last axis for the lines."""

    sums: Array  # over time: of one, and then of each of `Hour`'s shares and means
    peaks: Array
    recent: Amps  # as it is, and as last measured
    recent_calm: Amps


def no_tally(lines: int) -> Tally:
    return Tally(
        np.zeros((10, lines)), np.full((3, lines), -np.inf), *np.full((2, 2, lines), np.nan)
    )


def summarise(
    tally: Tally, times: Times, lines: LineRatings
) -> tuple[Tally, list[tuple[Hour, Present]], Present]:
    """The hours that these cycles end, each with the present at its end; and the last present.

    `times` begins with the cycle before these. A cycle speaks for the time since the one before.
    """
    measured = lines.basis != Basis.STATIC
    weather = lines.in_stations_wind, np.minimum(lines.allowed, lines.others), lines.air
    values = np.stack(
        [
            np.ones(measured.shape),
            measured,
            lines.basis == Basis.DYNAMIC,
            *(np.where(measured, each, 0) for each in weather),
            lines.continuous,
            lines.static,
            *(np.where(measured, each, 0) for each in (lines.distance, lines.calm)),
        ],
        axis=1,
    )
    highs = np.stack([-lines.continuous, lines.temperature, lines.current], axis=1)
    basis = np.stack([lines.basis, lines.last_basis], axis=1)
    pairs = (lines.in_stations_wind, lines.last_steady), (lines.calm, lines.last_calm)
    steady, calm, air = (
        np.where(basis != Basis.STATIC, np.stack(pair, axis=1), np.nan)
        for pair in (*pairs, (lines.air, lines.last_air))
    )
    recent = _running_mean(tally.recent, steady, np.diff(times) / _RECENT)
    recent_calm = _running_mean(tally.recent_calm, calm, np.diff(times) / _RECENT)

    def present_at(cycle: int) -> Present:
        as_it_is, last_measured = (
            Present(
                recent_a=recent[cycle, row],
                air_temperature_c=air[cycle, row],
                recent_calm_a=recent_calm[cycle, row],
                basis=basis[cycle, row],
                span=lines.limiting_span[cycle],
                soil_excess=lines.soil_excess[cycle],
                distance=lines.distance[cycle],
                log_shelter=lines.log_shelter[cycle],
                element_air=lines.element_air[cycle],
                element_air_excess=np.fmax(lines.element_air[cycle] - lines.air[cycle], 0),
            )
            for row in range(2)
        )
        return as_it_is._replace(last_measured=last_measured)

    before, now = times[:-1], times[1:]
    end = before // HOUR * HOUR + HOUR
    within = np.maximum(np.minimum(now, end) - np.maximum(before, now - _LONGEST_CYCLE), 0)
    sums, peaks, ended = tally.sums, tally.peaks, []
    for run in np.split(np.arange(now.size), np.flatnonzero(now[:-1] >= end[:-1]) + 1):
        last = run[-1]
        sums = sums + (values[run] * within[run, None, None]).sum(axis=0)
        peaks = np.fmax(peaks, np.fmax.reduce(highs[run]))
        if now[last] >= end[last]:
            if sums[0].max() > MINUTE:
                hour = _hour(int(end[last]) - HOUR, sums, peaks, present_at(last))
                ended.append((hour, present_at(last)))
            sums, peaks = values[last] * (now[last] % HOUR), np.full_like(peaks, -np.inf)
    return Tally(sums, peaks, recent[-1], recent_calm[-1]), ended, present_at(-1)


@compiled
def _running_mean(first: Amps, values: Amps, time_constants: Ratios) -> Amps:
    """Along the first axis of `values`. It is NaN where they are, and then starts afresh."""
    means, mean = np.empty_like(values), first.copy()
    for cycle, passed in enumerate(time_constants):
        for row, line in np.ndindex(first.shape):
            value = values[cycle, row, line]
            before = value if np.isnan(mean[row, line]) else mean[row, line]
            mean[row, line] = means[cycle, row, line] = value + (before - value) * np.exp(-passed)
    return means


def _hour(start: int, sums: Array, peaks: Array, present: Present) -> Hour:
    means = sums / np.where(sums[1] > 0, sums[1], np.nan)
    ratings, extremes = sums[6:8] / (sums[0] + TINY), (-peaks[0], *peaks[1:])
    figures = *sums[1:3] / HOUR, *means[3:6], *ratings, *extremes, *present[:3], *means[8:]
    return Hour(start, *figures)
