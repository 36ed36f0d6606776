"""How far below its steady rating a span must be loaded, for that load to be safe to hold.

The work is done on the square of the steady rating, which is the span's cooling. A conductor feels
the mean cooling of the last few minutes, and that is what is expected to last. The wind's part of
it can drop without warning, so the margin grows with that part, and with the time that the rating
must reach across. docs/ratings.md has the equations.
"""

from math import exp, expm1, log, sqrt
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Amps, AmpsSquared, Mask, Milliseconds, Minutes, Ratios
from spanwatch.base.arrays import Array
from spanwatch.base.compiled import compiled
from spanwatch.base.times import MINUTE
from spanwatch.engine.weather.distance import after_distance, floor_at
from spanwatch.grid.schema.rules import RatingRules

# The memory of each running mean, in minutes. The first is a large conductor's time constant in a
# light wind.
_FELT, _LEVEL = 8.0, 20.0
# Gustiness is measured over at least this many readings.
_FEWEST_READINGS = 4
# The spread of log cooling a quarter of an hour ahead: for each share of the cooling that the wind
# gives, and for each unit of gustiness.
_SPREAD_OF_WIND, _SPREAD_OF_GUSTS, _MEASURED_OVER_MINUTES = 0.10, 0.11, 15.0
# News that is this many minutes old doubles the spread.
_DOUBLES_AFTER = 18.0
# The spread with no history, and the minutes in which its variance fades.
_FIRST_SPREAD, _FIRST_SPREAD_FADES = 0.2, 25.0
# No wind outdoors is this steady from minute to minute. One that is steadier is trusted to last.
_STEADIEST = 0.02
# A lull is ridden through only as deep as this many times the mean height of recent gusts.
_GUSTS_FORGIVEN = 4.0
# Cooling that is over this share of the usual, plus this many gusts, waits for a second reading.
_SURPRISING_SHARE, _SURPRISING_GUSTS = 1.1, 10.0
# An emergency ends at its limit by design, so any lull near its end counts in full.
_EMERGENCY_WIDENING = 1.5
# A reading is overdue once it is older than this, and than the gap before it. From then on the wind
# goes unwatched, and what was seen of it before counts for this many minutes at most.
_OVERDUE_AFTER_MINUTES = 3.0
_MOST_HISTORY_AFTER_A_GAP = 100.0
_LEAST_COOLING, _LARGEST_GUST = 1.0, 1.5
# A cycle after a pause is no sign that the next will be as late.
LONGEST_INTERVAL = 60 * MINUTE


class Margins(NamedTuple):
    """By spans. The names are stored with the values."""

    minutes: Minutes  # of measured weather behind these means
    felt: AmpsSquared
    level: AmpsSquared
    variance: Ratios  # of log cooling about the level: the square of the gustiness
    gust: AmpsSquared
    latest: AmpsSquared  # the cooling at the last cycle
    previous: AmpsSquared  # and under the wind reading before that cycle's
    wind_age: Minutes  # at the last cycle
    published: Amps  # the step that the continuous rating was on


class Wind(NamedTuple):
    """Cycles by spans."""

    measured: Mask
    interval: Milliseconds  # between its readings
    age: Milliseconds  # of the latest
    lag: Minutes


class Cooling(NamedTuple):
    """What a span can count on in its stations' weather. Cycles by spans."""

    expected: AmpsSquared
    spread: Ratios  # of its logarithm, a quarter of an hour ahead
    ceiling: AmpsSquared
    steady: Amps
    calm: Amps  # the steady rating with no wind
    sun_to_come: AmpsSquared  # what a climbing sun may take away
    unseen_sun: AmpsSquared  # and what one may that the span's distant pyranometer does not see

    def continuous(self, rules: RatingRules, distance: Ratios) -> Amps:
        """The load to hold for a dispatch interval. `distance` is the spread that that adds."""
        safe = self._safe(rules, distance, _growth(rules.dispatch_minutes))
        floor = np.square(floor_at(rules, self.calm, distance))
        more_sun = self.sun_to_come + self.unseen_sun
        amps: Amps = np.sqrt(np.maximum(np.maximum(safe, floor) - more_sun, 0))
        return amps * (self.steady > 0)

    def in_emergency(self, rules: RatingRules, distance: Ratios, minutes: float) -> Amps:
        """The steady rating to rely on for so long."""
        widening = _EMERGENCY_WIDENING * _growth(max(minutes, rules.dispatch_minutes))
        at_present = after_distance(rules, self.steady, self.calm, distance)
        amps: Amps = np.minimum(np.sqrt(self._safe(rules, distance, widening)), at_present)
        return amps

    def after_minutes(self, rules: RatingRules, minutes: Minutes) -> Amps:
        """Return the steady rating to which this one may have fallen, so long after a reading."""
        spread = self.spread * np.cbrt(minutes / _MEASURED_OVER_MINUTES)
        fallen = self.steady * np.exp(-rules.deviations * spread / 2)
        amps: Amps = np.maximum(fallen, np.minimum(self.calm, self.steady))
        return amps

    def _safe(self, rules: RatingRules, distance: Ratios, widening: float) -> AmpsSquared:
        distance = rules.distance_margin * distance
        spread = np.sqrt((widening * self.spread) ** 2 + distance**2)
        safe: AmpsSquared = np.minimum(
            self.expected * np.exp(-rules.deviations * spread),
            self.ceiling * np.exp(-rules.deviations * distance),
        )
        return safe


def _growth(minutes: float) -> float:
    """Changes in wind grow as the cube root of time."""
    return float((minutes / _MEASURED_OVER_MINUTES) ** (1 / 3))


def no_margins(spans: int) -> Margins:
    return Margins(*np.zeros((len(Margins._fields), spans)))


def lag_of(elapsed: Milliseconds, interval: Milliseconds, age: Milliseconds) -> Minutes:
    """How much older a rating's news can be when it is used than with a reading and cycle a minute.

    A rating stands until the next cycle, and a reading tells of the middle of its interval.
    """
    oldest = np.minimum(elapsed, LONGEST_INTERVAL) + np.minimum(age, interval) + interval / 2
    lag: Minutes = np.maximum(oldest / MINUTE - 1.5, 0)
    return lag


def follow(
    margins: Margins, elapsed: Milliseconds, steady: Amps, calm: Amps, wind: Wind
) -> tuple[Margins, Array]:
    """Take in cycles, each `elapsed` after the last. Gives the first three fields of `Cooling`."""
    state, found = np.array(margins), np.empty((3, *steady.shape))
    cooling = np.fmax(np.square(steady), _LEAST_COOLING)
    inputs = Wind(*map(np.ascontiguousarray, wind))
    _follow(state, elapsed / MINUTE, cooling, np.square(calm), inputs, found)
    return Margins(*state), found


@compiled
def _follow(
    state: Array,
    elapsed: Minutes,
    cooling: AmpsSquared,
    calm: AmpsSquared,
    wind: Wind,
    found: Array,
) -> None:
    minutes, felt, level, variance, gust = state[0], state[1], state[2], state[3], state[4]
    latest, previous, wind_age = state[5], state[6], state[7]
    expected, spread, ceiling = found[0], found[1], found[2]
    for cycle, passed in enumerate(elapsed):
        # A cycle after a long pause is one sample, not that much history.
        sampled = min(passed, _FELT)
        quick, usual = -expm1(-passed / _FELT), -expm1(-passed / _LEVEL)
        for n in range(cooling.shape[1]):
            now, age = cooling[cycle, n], wind.age[cycle, n] / MINUTE
            spacing = max(wind.interval[cycle, n] / MINUTE, passed)
            is_new = age < wind_age[n] + 0.99 * passed
            if is_new:
                previous[n] = latest[n]
            is_due = wind.age[cycle, n] >= wind.interval[cycle, n]
            is_overdue = is_due and age > _OVERDUE_AFTER_MINUTES and not is_new and minutes[n] > 0
            latest[n], wind_age[n] = now, age
            unsurprising = _SURPRISING_SHARE * max(previous[n], felt[n])
            if minutes[n] > 0 and now > unsurprising + _SURPRISING_GUSTS * gust[n]:
                now = max(previous[n], _LEAST_COOLING)

            if wind.measured[cycle, n]:
                departure = min(abs(log(now / level[n])), _LARGEST_GUST) if minutes[n] > 0 else 0.0
                history = min(minutes[n] + sampled, 1440)
                # Until it has its full memory, each is a plain mean.
                plain = sampled / history
                # An overdue reading may hasten only the changes that lower a rating.
                if_kinder = 0.0 if is_overdue else plain
                if not is_overdue:
                    minutes[n] = history
                slow = min(usual, passed / (_FEWEST_READINGS * spacing))
                change = departure**2 - variance[n]
                variance[n] += max(slow, plain if change > 0 else if_kinder) * change
                change = now - felt[n]
                felt[n] += max(quick, plain if change < 0 else if_kinder) * change
                change = now - level[n]
                level[n] += max(usual, plain if change < 0 else if_kinder) * change
                change = max(now - felt[n], 0) - gust[n]
                gust[n] += max(usual, plain if change < 0 else if_kinder) * change
            if is_overdue or not wind.measured[cycle, n]:
                history = min(minutes[n], _MOST_HISTORY_AFTER_A_GAP)
                minutes[n] = history * exp(-passed / _FIRST_SPREAD_FADES)

            expected[cycle, n] = mean = min(level[n], felt[n])
            ceiling[cycle, n] = now + _GUSTS_FORGIVEN * gust[n]
            untried = exp(-minutes[n] / _FIRST_SPREAD_FADES)
            # Only readings a minute apart can show that a wind is steady.
            restless = min(variance[n] / _STEADIEST**2 + untried + max(spacing - 1.5, 0), 1)
            by_wind = max(1 - calm[cycle, n] / max(mean, _LEAST_COOLING), 0)
            ahead = restless * (_SPREAD_OF_WIND * by_wind) ** 2 + _SPREAD_OF_GUSTS**2 * variance[n]
            ahead *= (1 + wind.lag[cycle, n] / _DOUBLES_AFTER) ** 2
            spread[cycle, n] = sqrt(ahead + untried * _FIRST_SPREAD**2)
