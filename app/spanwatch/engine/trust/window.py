"""The recent readings, in order of series and time, each with its verdict."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import (
    Codes,
    Indices,
    Keys,
    Ratios,
    Readings,
    SensorMemory,
    Times,
)
from spanwatch.base.arrays import take
from spanwatch.base.quantities import Quantity
from spanwatch.base.times import SECOND, to_text
from spanwatch.engine.trust import checks
from spanwatch.engine.trust.checks import BELIEVED, ENDED, ENDING_VERDICTS
from spanwatch.engine.trust.coldest import ForecastAir
from spanwatch.engine.trust.series import Series, owner_of, time_of
from spanwatch.feeds.readings import Reading, SetAside
from spanwatch.physics.sun import sun_at

# For each verdict, its reason among what is set aside, and what is said of the field.
_WORDING = {
    checks.STUCK: ("stuck", "has been {value:g} since {since}"),
    checks.JUMP: ("jump", "is {value:g} after a fall that no weather makes, at {since}"),
    checks.SPIKE: ("spike", "is {value:g} after a rise that no gust makes, at {since}"),
    checks.DARK: ("dark", "is {value:g}, which is too dark for the height of the sun"),
    checks.AT_ODDS: ("at_odds", "is {value:g}, and unlike its neighbours since {since}"),
    checks.TOO_COLD: ("too_cold", "is {value:g}, which is too cold for the season or the forecast"),
    checks.UNMOVED: ("unmoved", "is {value:g} like a dead probe, and has not moved since {since}"),
    checks.ENDED: ("bad_quality", "has no good value at its source, as of {since}"),
}


class Window(NamedTuple):
    key: Keys
    value: Readings  # NaN where the source said that it has none
    since: Times  # when the cause of a doubt began
    verdict: Codes


def empty_window() -> Window:
    whole = np.empty(0, np.int64)
    return Window(whole, np.empty(0), whole, np.empty(0, np.int8))


def no_memory(series: Series) -> SensorMemory:
    return np.zeros(len(series.names), checks.MEMORY)


def merge(
    window: Window,
    memory: SensorMemory,
    series: Series,
    key: Keys,
    value: Readings,
    forecast: ForecastAir | None = None,
) -> tuple[Window, SensorMemory, Window]:
    """The window and the checks' memory with these readings in them, and those that were new."""
    key, first = np.unique(key, return_index=True)
    place = np.searchsorted(window.key, key)
    new = np.searchsorted(window.key, key, side="right") == place
    key, value, place = key[new], value[first][new], place[new]
    added = Window(key, value, time_of(key), np.empty(key.size, np.int8))
    late = time_of(key) <= memory["time"][owner_of(key)]
    coldest = series.coldest(owner_of(key), time_of(key), forecast)
    added.verdict[late] = _judge_late(window, series, take(added, late), place[late])
    added.verdict[late & (value < coldest)] = checks.TOO_COLD

    timely = np.flatnonzero(~late)
    timely, memory = timely[np.argsort(time_of(key[timely]), kind="stable")], memory.copy()
    number, time = owner_of(key[timely]), time_of(key[timely])
    sun_up = _sun_up(series, number, time)
    added.verdict[timely], added.since[timely] = checks.judge(
        memory, series.rules, number, time, value[timely], sun_up, coldest[timely]
    )
    merged = Window(*(np.insert(old, place, add) for old, add in zip(window, added, strict=True)))
    return merged, memory, added


def forget_before(window: Window, time: int) -> Window:
    """Drop what is older than the time, but for each series' last reading and last believed one."""
    old = time_of(window.key) < time
    keep = ~old
    for among in (np.flatnonzero(old), np.flatnonzero(old & (window.verdict == BELIEVED))):
        keep[among[np.diff(owner_of(window.key[among]), append=-1) != 0]] = True
    return take(window, keep)


def set_aside(readings: Window, series: Series) -> list[SetAside]:
    """An ended value was counted as it arrived."""
    found = []
    doubted = take(readings, ~np.isin(readings.verdict, [BELIEVED, ENDED]))
    for key, value, since, verdict in zip(*(column.tolist() for column in doubted), strict=True):
        source, quantity = series.names[owner_of(key)]
        reason, detail = explained(verdict, value, since)
        reading = Reading(source, quantity, int(time_of(key)), value)
        found.append(SetAside(quantity.feed, source, reason, f"{quantity.field} {detail}", reading))
    return found


def explained(verdict: int, value: float, since: int) -> tuple[str, str]:
    """A doubt's reason, and the words that follow the field's name."""
    reason, words = _WORDING[verdict]
    return reason, words.format(value=value, since=to_text(since))


def _sun_up(series: Series, number: Indices, time: Times) -> Ratios:
    light = np.isin(series.quantity[number], [Quantity.IRRADIANCE, Quantity.INCIDENT_IRRADIANCE])
    up = np.zeros(number.size)
    up[light] = sun_at(time[light] / SECOND, *series.site[number[light]].T).up
    return up


def _judge_late(window: Window, series: Series, late: Window, place: Indices) -> Codes:
    """A late reading shares the doubt of the one that follows it, or is held against that one."""
    if not place.size or not window.key.size:
        return np.where(np.isnan(late.value), ENDED, BELIEVED)
    following, number = take(window, np.minimum(place, window.key.size - 1)), owner_of(late.key)
    known, quantity = owner_of(following.key) == number, series.quantity[number]
    gap = np.abs(following.key - late.key)
    stepped = checks.impossible_steps(quantity, following.value, late.value, gap)
    shares = np.isin(following.verdict, ENDING_VERDICTS) & (following.verdict != ENDED)
    shares |= np.isin(following.verdict, [checks.JUMP, checks.SPIKE]) & ~checks.impossible_steps(
        quantity, late.value, following.value, gap
    )
    return np.select(
        [np.isnan(late.value), known & stepped, known & shares],
        [
            ENDED,
            np.where(quantity == Quantity.WIND_SPEED, checks.SPIKE, checks.JUMP),
            following.verdict,
        ],
        BELIEVED,
    )
