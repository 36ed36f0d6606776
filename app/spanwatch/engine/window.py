"""The recent readings, in order of series and time, each judged against those before it."""

from typing import NamedTuple

import numpy as np

from spanwatch.engine.series import Series, owner_of, time_of
from spanwatch.feeds.readings import Reading, SetAside
from spanwatch.physics.arrays import Array, take
from spanwatch.physics.sun import sun_at
from spanwatch.quantities import AMPS, Quantity
from spanwatch.times import MINUTE, SECOND, to_text

USABLE, STUCK, JUMP = range(3)
# An hourly station can repeat itself by chance, so time alone does not make a sensor stuck.
_FEWEST_REPEATS = 10
_DARK_WM2 = 20
_BROAD_DAY_SINE = np.sin(np.radians(10))
# Only a fall is checked: air that reads too cold raises a rating.
_STEEPEST_FALL_K, _FALL_TIME = 10, 5 * MINUTE


class Window(NamedTuple):
    key: Array
    value: Array
    since: Array  # when the series took this value
    repeats: Array  # how many readings have repeated it since
    verdict: Array


def empty_window() -> Window:
    whole = np.empty(0, np.int64)
    return Window(whole, np.empty(0), whole, whole, np.empty(0, np.int8))


def merge(window: Window, series: Series, key: Array, value: Array) -> tuple[Window, Window]:
    """The window with these readings in it, and those of them that were new to it."""
    key, first = np.unique(key, return_index=True)
    place = np.searchsorted(window.key, key)
    new = np.searchsorted(window.key, key, side="right") == place
    key, value, place = key[new], value[first][new], place[new]
    unjudged = Window(key, value, time_of(key), np.asarray(0), np.asarray(USABLE))
    merged = Window(
        *(np.insert(old, place, add) for old, add in zip(window, unjudged, strict=True))
    )
    place = place + np.arange(place.size)
    if place.size:
        _judge(merged, series, place)
    return merged, take(merged, place)


def forget_before(window: Window, time: int) -> Window:
    """Drop what is older than the time, but for each series' last reading and last usable one."""
    old = time_of(window.key) < time
    keep = ~old
    for among in (np.flatnonzero(old), np.flatnonzero(old & (window.verdict == USABLE))):
        keep[among[np.diff(owner_of(window.key[among]), append=-1) != 0]] = True
    return take(window, keep)


def set_aside(readings: Window, series: Series) -> list[SetAside]:
    found = []
    for key, value, since, _, verdict in zip(
        *take(readings, readings.verdict != USABLE), strict=True
    ):
        source, quantity = series.names[owner_of(key)]
        if verdict == STUCK:
            reason, detail = "stuck", f"has been {value:g} since {to_text(since)}"
        else:
            reason, detail = (
                "jump",
                f"fell over {_STEEPEST_FALL_K} K to {value:g} at {to_text(since)}",
            )
        reading = Reading(source, quantity, int(time_of(key)), float(value))
        found.append(SetAside(quantity.feed, source, reason, f"{quantity.field} {detail}", reading))
    return found


def _judge(window: Window, series: Series, new: Array) -> None:
    before = np.maximum(new - 1, 0)
    number, time, value = owner_of(window.key[new]), time_of(window.key[new]), window.value[new]
    # Between different series the keys are further apart than any two times.
    gap = np.where(new > 0, window.key[new] - window.key[before], np.iinfo(np.int64).max)
    repeated = (gap <= series.stale_after[number]) & (value == window.value[before])
    # A run of repeats counts from its first reading, or from the older reading that it follows.
    follows_new = np.diff(new, prepend=-2) == 1
    origin = np.maximum.accumulate(np.where(repeated, np.where(follows_new, 0, before), new))
    window.since[new] = window.since[origin]
    window.repeats[new] = window.repeats[origin] + (new - origin)

    quantity, allowed = series.quantity[number], series.stuck_after[number]
    stuck = (allowed > 0) & (time - window.since[new] >= allowed)
    stuck &= window.repeats[new] >= _FEWEST_REPEATS
    # A calm is kept however long it lasts: whatever replaced it could only raise the rating.
    stuck &= (value != 0) | ~np.isin(quantity, [Quantity.WIND_SPEED, *AMPS])
    light = np.isin(quantity, [Quantity.IRRADIANCE, Quantity.INCIDENT_IRRADIANCE])
    dark = np.flatnonzero(stuck & light & (value < _DARK_WM2))
    for moment in (time[dark], time[dark] - allowed[dark]):
        stuck[dark] &= sun_at(moment / SECOND, *series.site[number[dark]].T).up > _BROAD_DAY_SINE
    jump = (quantity == Quantity.AIR_TEMPERATURE) & (gap <= _FALL_TIME)
    jump &= window.value[before] - value > _STEEPEST_FALL_K
    window.verdict[new] = np.where(stuck, STUCK, np.where(jump, JUMP, USABLE))
