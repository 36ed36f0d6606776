"""Steps that no weather makes: a thermometer's jump, and an anemometer's spike."""

from math import exp

import numpy as np

from spanwatch.base.array_types import Codes, Mask, Milliseconds, Readings
from spanwatch.base.compiled import compiled, inlined
from spanwatch.base.times import HOUR, MINUTE
from spanwatch.engine.trust.checks.memory import AIR, CUPS, SOIL, SeriesPast, Verdict

_MEAN_OVER_MS = 10 * MINUTE

# Air can fall by so much in a minute, and by more in a longer time, as that time to a power. The
# power is a choice, which allows 10 K in ten minutes and 21 K in an hour.
FALL_IN_A_MINUTE_K = 4.0
_FALL_BY_TIME = 0.4
_GREATEST_FALL_K = 35.0
FALL_BELOW_MEAN_K = 9.0
# Doubt of a fall fades at this rate, in case the fall was real, once the reading has moved so far.
_FORGIVEN_K_AN_HOUR = 0.5
_HAS_MOVED_K = 1.0
_SMALLEST_STEP_K = 1e-3
# A rise may be undone for as long as the level before it had stood, within these bounds.
_RISE_STANDS_AT_LEAST_MS = 10 * MINUTE
_RISE_STANDS_AT_MOST_MS = 24 * HOUR

_GREATEST_GUST_MS = 13.0
# A greater rise, up to this, is a squall if it lasts so long and varies by this share.
_GREATEST_SQUALL_MS = 25.0
_SQUALL_LASTS_MS = 2 * MINUTE
_SQUALL_VARIES_BY = 0.02
# After so long a silence, or with no past at all, the wind may have got up to this unseen.
UNSURPRISING_MS = 12.0
_LONG_SILENCE_MS = 6 * HOUR


@compiled
def impossible_steps(
    quantity: Codes, before: Readings, after: Readings, gap_ms: Milliseconds
) -> Mask:
    """Return which of these changes towards more cooling no weather can make in their time."""
    is_impossible = np.zeros(quantity.size, np.bool_)
    for n in range(quantity.size):
        if quantity[n] in (AIR, SOIL):
            is_impossible[n] = before[n] - after[n] > _greatest_fall_k(gap_ms[n])
        elif quantity[n] == CUPS:
            is_impossible[n] = after[n] - before[n] > _GREATEST_GUST_MS
    return is_impossible


@inlined
def mean_with(past: SeriesPast, time: int, value: float) -> float:
    """Return a series' recent mean, as it would be with this new reading in it."""
    kept_share = exp((past["time"] - time) / _MEAN_OVER_MS)
    return float(value + (past["recent_mean"] - value) * kept_share)


@inlined
def has_jumped(past: SeriesPast, time: int, celsius: float, neighbours_agree: bool) -> bool:
    """Return whether a thermometer has fallen faster than air can, and has not yet come back.

    The series' past is brought up to date.
    """
    fall_k = past["value"] - celsius
    has_thawed = past["verdict"] == Verdict.STUCK and fall_k > 0
    if has_thawed and fall_k <= _greatest_fall_k(time - past["same_since"]):
        past["recent_mean"] = celsius  # the air had cooled while it was frozen
        return False

    if past["unexplained_step"] == 0:
        if not _begins_a_jump(past, time, celsius):
            return False
        past["unexplained_step"] = max(past["value"], past["recent_mean"]) - celsius
        past["step_time"] = time
        past["step_to"] = celsius
        if not neighbours_agree:
            return True

    if _ends_a_jump(past, time, celsius) or neighbours_agree:
        past["unexplained_step"] = 0
        past["recent_mean"] = celsius
    return bool(past["unexplained_step"] > 0)


@inlined
def _begins_a_jump(past: SeriesPast, time: int, celsius: float) -> bool:
    """Return whether a reading is an impossible fall, other than the undoing of such a rise."""
    fall_k = past["value"] - celsius
    possible_k = _greatest_fall_k(time - past["time"])
    if -fall_k > possible_k:
        earlier_rise_k = past["unexplained_rise"] if time <= past["rise_until"] else 0
        past["unexplained_rise"] = earlier_rise_k - fall_k
        # The level that has stood for longer is the likelier to be right.
        has_stood_ms = max(time - past["first_time"], _RISE_STANDS_AT_LEAST_MS)
        past["rise_until"] = time + min(has_stood_ms, _RISE_STANDS_AT_MOST_MS)

    below_mean_k = mean_with(past, time, celsius) - celsius
    if fall_k <= possible_k and below_mean_k <= FALL_BELOW_MEAN_K:
        return False
    if time <= past["rise_until"] and fall_k <= past["unexplained_rise"] + possible_k:
        past["unexplained_rise"] = max(past["unexplained_rise"] - fall_k, 0)
        past["recent_mean"] = celsius
        return False
    return True


@inlined
def _ends_a_jump(past: SeriesPast, time: int, celsius: float) -> bool:
    """Return whether a thermometer that jumped has stepped back, or has been forgiven by time."""
    fall_k = past["value"] - celsius
    since_jump_ms = time - past["step_time"]
    is_back_near = past["last_plausible"] - celsius <= _greatest_fall_k(since_jump_ms)
    has_stepped_back = -fall_k > past["unexplained_step"] / 2 and is_back_near

    # A further fall adds to the step, and a part of the way back takes from it.
    if abs(fall_k) > _greatest_fall_k(time - past["time"]) / 2:
        past["unexplained_step"] = max(past["unexplained_step"] + fall_k, _SMALLEST_STEP_K)

    forgiven_k = FALL_IN_A_MINUTE_K + _FORGIVEN_K_AN_HOUR * since_jump_ms / HOUR
    has_moved = abs(celsius - past["step_to"]) >= _HAS_MOVED_K
    return bool(has_stepped_back or (past["unexplained_step"] <= forgiven_k and has_moved))


@inlined
def has_spiked(past: SeriesPast, time: int, wind_ms: float) -> bool:
    """Return whether an anemometer is further above its past than a gust can take it.

    A squall earns belief by lasting, and by varying as wind does. The past is brought up to date.
    """
    unseen_ms = UNSURPRISING_MS * min((time - past["time"]) / _LONG_SILENCE_MS, 1.0)
    rise_ms = wind_ms - max(past["last_plausible"], past["recent_mean"], unseen_ms)
    if rise_ms <= _GREATEST_GUST_MS:
        past["unexplained_step"] = 0
    elif past["unexplained_step"] == 0:
        past["unexplained_step"] = rise_ms
        past["step_time"] = time
        past["step_to"] = wind_ms
    elif rise_ms <= _GREATEST_SQUALL_MS and time - past["step_time"] >= _SQUALL_LASTS_MS:
        has_varied = abs(wind_ms / past["step_to"] - 1) > _SQUALL_VARIES_BY
        past["unexplained_step"] = 0 if has_varied else rise_ms
    return bool(past["unexplained_step"] > 0)


@inlined
def _greatest_fall_k(gap_ms: int) -> float:
    """Return the most that air can cool in so long."""
    minutes = max(gap_ms / MINUTE, 1.0)
    return min(FALL_IN_A_MINUTE_K * float(minutes**_FALL_BY_TIME), _GREATEST_FALL_K)
