"""Judging each reading by its series' past and by the stations around it.

A reading that would heat a line is believed at once. One that would cool it is doubted if no
weather could have made it. Times are in milliseconds, and docs/doubt.md has the measurements
behind the limits.
"""

from math import exp, isnan
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from spanwatch.base.array_types import (
    Codes,
    Indices,
    Mask,
    Milliseconds,
    Ratios,
    Readings,
    SensorMemory,
    Temperatures,
    Times,
)
from spanwatch.base.compiled import compiled, inlined
from spanwatch.base.quantities import Quantity
from spanwatch.base.times import HOUR, MINUTE

# The verdicts, whose numbers are stored. ENDED is a source's own word that it has no value.
BELIEVED, STUCK, JUMP, SPIKE, DARK, AT_ODDS, ENDED, TOO_COLD, UNMOVED = range(9)
# A lone bad reading is passed over. These put the readings before them in doubt too.
ENDING_VERDICTS = (STUCK, DARK, AT_ODDS, ENDED, TOO_COLD, UNMOVED)
# Resting cups read their offset, and a vane does not turn in less.
CALM_MS = 0.5

_AIR, _SOIL = int(Quantity.AIR_TEMPERATURE), int(Quantity.SOIL_TEMPERATURE)
_CUPS, _VANE = int(Quantity.WIND_SPEED), int(Quantity.WIND_DIRECTION)
_HORIZONTAL, _INCIDENT = int(Quantity.IRRADIANCE), int(Quantity.INCIDENT_IRRADIANCE)
_FIRST_OF_SENSORS = int(Quantity.CONDUCTOR_TEMPERATURE)
_DAY, _MEAN_OVER = 24 * HOUR, 10 * MINUTE
# An hourly station can repeat itself by chance, so time alone does not make a sensor stuck.
_FEWEST_REPEATS, _TIMES_THE_USUAL_RUN, _COARSE_K = 10, 8, 0.5
_FALL_IN_A_MINUTE_K, _FALL_BELOW_MEAN_K, _GREATEST_FALL_K = 4.0, 9.0, 35.0
_FORGIVEN_K_AN_HOUR = 0.5
_GREATEST_GUST_MS, _GREATEST_SQUALL_MS, _UNSURPRISING_MS = 13.0, 25.0, 12.0
_DARK_WM2, _DARK_AT_ZENITH_WM2, _DARK_FOR = 20.0, 34.0, 25 * MINUTE
_SUN_HIGH, _SUN_UP = 0.17, 0.05  # sines of its altitude: 10° and 3°
_COLDER_THAN_ALL_K, _COLDER_THAN_ONE_K, _WINDIER_THAN_TWICE_MS = 8.0, 25.0, 4.0
_DARKER_THAN_SHARE, _BRIGHT_WM2 = 0.2, 300.0
_AT_ODDS_FOR, _COMPARABLE_WITHIN = 10 * MINUTE, 30 * MINUTE
# What a logger gives for a probe that is cut off: the foot of its range, or nothing at all.
_OPEN_CIRCUIT_C, _NO_SIGNAL_C = -40.0, 0.0
# Where the air may be colder than this at the time of year, a steady 0 °C is ordinary.
_FROST_IS_USUAL_BELOW_C = -30.0

# What is remembered of a series. The names are stored with the values.
MEMORY = np.dtype(
    [
        ("first", "i8"),  # the time of its first reading; 0 before that
        ("time", "i8"),  # the next three are of its latest reading
        ("value", "f8"),
        ("verdict", "i8"),
        ("believed", "f8"),  # the last value that was no spike or jump
        ("mean", "f8"),  # of those, over about ten minutes
        ("same_since", "i8"),
        ("repeats", "i8"),  # these two count only while the sensor should have moved
        ("same_for", "i8"),
        ("usual_run", "f8"),  # readings for each change of value; 0 until it has changed
        ("finest", "f8"),  # the smallest of those changes
        ("step", "f8"),  # how much of an impossible step is still unexplained
        ("step_time", "i8"),
        ("step_to", "f8"),
        ("rise", "f8"),  # an impossible rise in temperature, which may be undone until a time
        ("rise_until", "i8"),
        ("dark_for", "i8"),
        ("odd_for", "i8"),
        ("must_move", "i8"),  # whether a thermometer is doubted until its value changes
    ]
)
_Memory: TypeAlias = Any  # one such record


class Rules(NamedTuple):
    """By series."""

    quantity: Codes
    stale_after: Milliseconds
    stuck_after: Milliseconds  # 0 turns the check off
    coarse_stuck_after: Milliseconds  # the same, for a sensor that moves in coarse steps
    frozen_after: Milliseconds  # the same, for a sensor that is known to move often
    neighbours: Indices  # with a second axis: the same quantity at other stations, padded with -1


@compiled
def judge(
    memory: SensorMemory,
    rules: Rules,
    number: Indices,
    time: Times,
    value: Readings,
    sun_up: Ratios,
    coldest: Temperatures,
) -> tuple[Codes, Times]:
    """Each reading's verdict, and since when it has deserved it. `memory` is brought up to date.

    The readings are in order of time, and each is later than any that its series has had.
    `coldest` is the least that each may be, for its place and season.
    """
    verdict, since = np.empty(number.size, np.int8), time.copy()
    for n in range(number.size):
        if isnan(value[n]):
            verdict[n] = ENDED
        else:
            verdict[n], since[n] = _judge(
                memory, rules, number[n], time[n], value[n], sun_up[n], coldest[n]
            )
    return verdict, since


@compiled
def impossible_steps(quantity: Codes, before: Readings, after: Readings, gap: Milliseconds) -> Mask:
    """Which of these changes towards more cooling no weather can make."""
    found = np.zeros(quantity.size, np.bool_)
    for n in range(quantity.size):
        if quantity[n] in (_AIR, _SOIL):
            found[n] = before[n] - after[n] > _greatest_fall(gap[n])
        elif quantity[n] == _CUPS:
            found[n] = after[n] - before[n] > _GREATEST_GUST_MS
    return found


@inlined
def _judge(
    memory: SensorMemory,
    rules: Rules,
    series: int,
    time: int,
    value: float,
    sun_up: float,
    coldest: float,
) -> tuple[int, int]:
    own, quantity = memory[series], rules.quantity[series]
    if own["first"] == 0:
        own["first"] = own["time"] = own["same_since"] = time
        own["value"] = value
        own["believed"] = own["mean"] = min(value, _UNSURPRISING_MS) if quantity == _CUPS else value
    watched = min(time - own["time"], rules.stale_after[series])
    count, lowest, highest = _neighbours(memory, rules, series, time)

    neighbours_agree = count > 0 and value > highest - 2
    too_cold = value < coldest and not neighbours_agree
    unmoved = quantity == _AIR and _must_move(memory, rules, series, time, value, coldest)
    stepped = False
    if quantity in (_AIR, _SOIL):
        stepped = _has_jumped(own, time, value, neighbours_agree)
    elif quantity == _CUPS:
        stepped = _has_spiked(own, time, value)
    if not stepped:
        own["believed"], own["mean"] = value, _mean_with(own, time, value)
    # An incident irradiance that has never changed is a figure that somebody chose.
    pyranometer = quantity == _HORIZONTAL or (quantity == _INCIDENT and own["usual_run"] > 0)
    watches_dark = pyranometer and rules.stuck_after[series] > 0
    dark = watches_dark and _is_dark(own, value, sun_up, watched)
    stuck = _is_stuck(memory, rules, series, time, value, sun_up, watched)
    if rules.neighbours[series, 0] < 0:
        own["odd_for"] = 0
    elif count > 0:  # else it stays as it was: losing the neighbours clears nothing
        odd = _is_odd(own, quantity, count, lowest, highest)
        own["odd_for"] = own["odd_for"] + watched if odd else 0

    if stepped:
        verdict, since = SPIKE if quantity == _CUPS else JUMP, own["step_time"]
    elif too_cold:
        verdict, since = TOO_COLD, time
    elif unmoved and not neighbours_agree:
        verdict, since = UNMOVED, own["same_since"]
    elif dark:
        verdict, since = DARK, time - own["dark_for"]
    elif stuck:
        verdict, since = STUCK, own["same_since"]
    elif own["odd_for"] >= _AT_ODDS_FOR:
        verdict, since = AT_ODDS, time - own["odd_for"]
    else:
        verdict, since = BELIEVED, time
    own["time"], own["value"], own["verdict"] = time, value, verdict
    return verdict, since


@inlined
def _mean_with(own: _Memory, time: int, value: float) -> float:
    return float(value + (own["mean"] - value) * exp((own["time"] - time) / _MEAN_OVER))


@inlined
def _greatest_fall(gap: int) -> float:
    return min(_FALL_IN_A_MINUTE_K * float(max(gap / MINUTE, 1.0) ** 0.4), _GREATEST_FALL_K)


@inlined
def _has_jumped(own: _Memory, time: int, value: float, neighbours_agree: bool) -> bool:
    """A thermometer that has fallen faster than air can is doubted until it has come back."""
    fall, possible = own["value"] - value, _greatest_fall(time - own["time"])
    if own["verdict"] == STUCK and 0 < fall <= _greatest_fall(time - own["same_since"]):
        own["mean"] = value  # it has thawed, and the air had cooled meanwhile
        return False
    if own["step"] == 0:
        if -fall > possible:
            own["rise"] = -fall + (own["rise"] if time <= own["rise_until"] else 0)
            # The level that has stood for longer is the likelier to be right.
            own["rise_until"] = time + min(max(time - own["first"], 10 * MINUTE), _DAY)
        if fall <= possible and _mean_with(own, time, value) - value <= _FALL_BELOW_MEAN_K:
            return False
        if time <= own["rise_until"] and fall <= own["rise"] + possible:
            own["rise"], own["mean"] = max(own["rise"] - fall, 0), value
            return False
        own["step"], own["step_time"] = max(own["value"], own["mean"]) - value, time
        own["step_to"] = value
        if not neighbours_agree:
            return True

    elapsed = time - own["step_time"]
    stepped_back = -fall > own["step"] / 2 and own["believed"] - value <= _greatest_fall(elapsed)
    if abs(fall) > possible / 2:  # a further fall, or part of the way back
        own["step"] = max(own["step"] + fall, 1e-3)
    # Doubt fades, in case the fall was real; but not for a probe that repeats one value.
    forgiven = own["step"] <= _FALL_IN_A_MINUTE_K + _FORGIVEN_K_AN_HOUR * elapsed / HOUR
    if stepped_back or neighbours_agree or (forgiven and abs(value - own["step_to"]) >= 1):
        own["step"], own["mean"] = 0, value
    return bool(own["step"] > 0)


@inlined
def _must_move(
    memory: SensorMemory, rules: Rules, series: int, time: int, value: float, coldest: float
) -> bool:
    """Return whether a thermometer with no recent past may be a dead one, until it changes."""
    own = memory[series]
    fall = own["value"] - value
    if time - own["time"] > rules.stale_after[series] and fall != 0:
        is_dead_value = value in (_OPEN_CIRCUIT_C, _NO_SIGNAL_C)
        own["must_move"] = fall > (_FALL_IN_A_MINUTE_K if is_dead_value else _FALL_BELOW_MEAN_K)
    elif fall != 0:
        own["must_move"] = 0
    elif own["same_since"] == own["first"]:
        logger_is_alive = memory[series + _CUPS]["finest"] > 0
        is_out_of_season = value == _NO_SIGNAL_C and coldest > _FROST_IS_USUAL_BELOW_C
        own["must_move"] = value == _OPEN_CIRCUIT_C or (is_out_of_season and logger_is_alive)
    return bool(own["must_move"] > 0 and rules.stuck_after[series] > 0)


@inlined
def _has_spiked(own: _Memory, time: int, value: float) -> bool:
    """A squall earns belief by lasting, and by varying as wind does."""
    after_a_silence = _UNSURPRISING_MS * min((time - own["time"]) / (6 * HOUR), 1.0)
    rise = value - max(own["believed"], own["mean"], after_a_silence)
    if rise <= _GREATEST_GUST_MS:
        own["step"] = 0
    elif own["step"] == 0:
        own["step"], own["step_time"], own["step_to"] = rise, time, value
    elif rise <= _GREATEST_SQUALL_MS and time - own["step_time"] >= 2 * MINUTE:
        own["step"] = 0 if abs(value / own["step_to"] - 1) > 0.02 else rise
    return bool(own["step"] > 0)


@inlined
def _is_stuck(
    memory: SensorMemory,
    rules: Rules,
    series: int,
    time: int,
    value: float,
    sun_up: float,
    watched: int,
) -> bool:
    """A coarse or averaged feed repeats itself often, so its own usual run sets the limit."""
    own, quantity = memory[series], rules.quantity[series]
    should_move = _should_move(memory, quantity, series, value, sun_up)
    if value != own["value"]:
        if should_move and own["verdict"] != STUCK:
            run, usual = own["repeats"] + 1, own["usual_run"]
            own["usual_run"] = usual + (run - usual) * (0.05 if usual > 0 else 1)
        change = abs(value - own["value"])
        own["finest"] = min(own["finest"], change) if own["finest"] > 0 else change
        own["same_since"], own["repeats"], own["same_for"] = time, 0, 0
        return False
    if should_move and watched > 0:
        own["repeats"] += 1
        own["same_for"] += watched
    if rules.stuck_after[series] == 0 or own["repeats"] < _FEWEST_REPEATS:
        return False
    limits = rules.coarse_stuck_after if own["finest"] >= _COARSE_K else rules.stuck_after
    if own["verdict"] == STUCK or own["same_for"] >= limits[series]:
        return True
    usual = own["usual_run"]
    if usual == 0 and quantity in (_CUPS, _VANE):  # frozen from the first: the other one tells
        usual = memory[series + (1 if quantity == _CUPS else -1)]["usual_run"]
    if usual == 0 or rules.frozen_after[series] == 0:
        return False
    if quantity == _AIR:
        cups, vane = memory[series + _CUPS], memory[series + _VANE]
        if cups["verdict"] == STUCK and vane["verdict"] == STUCK:  # the whole logger may be
            return bool(own["same_since"] <= cups["same_since"])
    # The longest runs of a sound sensor grow as the square of its usual one.
    lively = own["repeats"] >= _TIMES_THE_USUAL_RUN * usual**2
    return bool(lively and own["same_for"] >= rules.frozen_after[series])


@inlined
def _should_move(
    memory: SensorMemory, quantity: int, series: int, value: float, sun_up: float
) -> bool:
    """A calm, a night and a line with no load rightly stay as they are."""
    if quantity == _CUPS:
        return value > CALM_MS
    if quantity == _VANE:
        return bool(memory[series - 1]["value"] > CALM_MS)
    if quantity in (_HORIZONTAL, _INCIDENT):
        return value >= _DARK_WM2 or sun_up > _SUN_HIGH
    return quantity in (_AIR, _SOIL) or quantity >= _FIRST_OF_SENSORS or value != 0


@inlined
def _is_dark(own: _Memory, value: float, sun_up: float, watched: int) -> bool:
    """The darkest storm passes in minutes. Once doubted, it must see real light again."""
    dark = sun_up > _SUN_HIGH and value < _DARK_AT_ZENITH_WM2 * sun_up
    if dark:
        # No cloud takes nineteen twentieths of the light in two minutes.
        covered = watched <= 2 * MINUTE and own["value"] > 20 * max(value, _DARK_WM2 / 2)
        own["dark_for"] = max(own["dark_for"] + watched, _DARK_FOR if covered else 0)
    elif own["dark_for"] < _DARK_FOR or value > max(_DARK_WM2, _DARK_AT_ZENITH_WM2 * sun_up):
        own["dark_for"] = 0
    return bool(own["dark_for"] >= _DARK_FOR and sun_up > _SUN_UP)


@inlined
def _neighbours(
    memory: SensorMemory, rules: Rules, series: int, time: int
) -> tuple[int, float, float]:
    """How many are believed at about this time, and the lowest and highest of what they say."""
    count, lowest, highest = 0, np.inf, -np.inf
    for number in rules.neighbours[series]:
        other = memory[number]
        comparable = number >= 0 and abs(time - other["time"]) <= _COMPARABLE_WITHIN
        if comparable and other["verdict"] == BELIEVED:
            says = other["value"] if rules.quantity[series] == _AIR else other["mean"]
            count, lowest, highest = count + 1, min(lowest, says), max(highest, says)
    return count, lowest, highest


@inlined
def _is_odd(own: _Memory, quantity: int, count: int, lowest: float, highest: float) -> bool:
    """Colder, windier or darker than all of them. Once doubted, it must come halfway back."""
    doubted = own["odd_for"] >= _AT_ODDS_FOR
    if quantity == _CUPS:
        allowed = _WINDIER_THAN_TWICE_MS / 2 if doubted else _WINDIER_THAN_TWICE_MS
        return bool((doubted or count > 1) and own["mean"] > 2 * highest + allowed)
    if quantity == _HORIZONTAL:
        share = 2 * _DARKER_THAN_SHARE if doubted else _DARKER_THAN_SHARE
        telling = lowest > _DARK_WM2 if doubted else count > 1 and lowest > _BRIGHT_WM2
        return bool(telling and own["mean"] < share * lowest)
    allowed = _COLDER_THAN_ALL_K if count > 1 else _COLDER_THAN_ONE_K
    return bool(lowest - own["believed"] > (_COLDER_THAN_ALL_K / 2 if doubted else allowed))
