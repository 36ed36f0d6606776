"""Every check on each new reading, and the verdict that follows."""

from math import isnan
from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import (
    Codes,
    Indices,
    Ratios,
    Readings,
    SensorMemory,
    Temperatures,
    Times,
)
from spanwatch.base.compiled import compiled, inlined
from spanwatch.engine.trust.checks.memory import (
    AIR,
    CUPS,
    HORIZONTAL,
    INCIDENT,
    SOIL,
    SeriesPast,
    Verdict,
)
from spanwatch.engine.trust.checks.neighbours import (
    AT_ODDS_FOR_MS,
    is_at_odds,
    neighbours_of,
    vouch_for,
)
from spanwatch.engine.trust.checks.rules import CheckRules
from spanwatch.engine.trust.checks.steps import UNSURPRISING_MS, has_jumped, has_spiked, mean_with
from spanwatch.engine.trust.checks.stuck import NewReading, is_dark, is_stuck, must_move


class ReadingsToJudge(NamedTuple):
    """In order of time. Each is later than any that its series has had."""

    series: Indices
    time: Times
    value: Readings  # NaN where the source said that it has none
    sun_altitude_sine: Ratios
    coldest_c: Temperatures


@compiled
def judge(memory: SensorMemory, rules: CheckRules, new: ReadingsToJudge) -> tuple[Codes, Times]:
    """Return each reading's verdict, and since when it has deserved that. `memory` is updated."""
    verdicts = np.full(new.time.size, Verdict.ENDED.value, np.int8)
    since = new.time.copy()
    for n in range(new.time.size):
        if isnan(new.value[n]):
            continue
        series = new.series[n]
        past = memory[series]
        if past["first_time"] == 0:
            _begin(past, rules.quantity[series], new.time[n], new.value[n])
        reading = NewReading(
            series=series,
            time=new.time[n],
            value=new.value[n],
            watched_ms=min(new.time[n] - past["time"], rules.stale_after_ms[series]),
            sun_altitude_sine=new.sun_altitude_sine[n],
            coldest_c=new.coldest_c[n],
        )
        verdict, since[n] = _verdict_on(memory, rules, reading)
        verdicts[n] = verdict.value
        past["time"] = reading.time
        past["value"] = reading.value
        past["verdict"] = verdict.value
    return verdicts, since


@inlined
def _begin(past: SeriesPast, quantity: int, time: int, value: float) -> None:
    """Give a series its first reading as its past. A gale must still earn belief."""
    past["first_time"] = time
    past["time"] = time
    past["same_since"] = time
    past["value"] = value
    past["last_plausible"] = min(value, UNSURPRISING_MS) if quantity == CUPS else value
    past["recent_mean"] = past["last_plausible"]


@inlined
def _verdict_on(
    memory: SensorMemory, rules: CheckRules, reading: NewReading
) -> tuple[Verdict, int]:
    """Return the gravest doubt of a reading, if there is any, and when its cause began.

    Every check runs whatever the others find, because each keeps counts of its own.
    """
    series = reading.series
    time = reading.time
    past = memory[series]
    quantity = rules.quantity[series]
    neighbours = neighbours_of(memory, rules, series, time)
    neighbours_agree = vouch_for(neighbours, reading.value)

    unmoved = quantity == AIR and must_move(memory, rules, reading)
    jumped = quantity in (AIR, SOIL) and has_jumped(past, time, reading.value, neighbours_agree)
    spiked = quantity == CUPS and has_spiked(past, time, reading.value)
    if not (jumped or spiked):
        past["last_plausible"] = reading.value
        past["recent_mean"] = mean_with(past, time, reading.value)

    # An incident irradiance that has never changed is a figure that somebody chose.
    is_pyranometer = quantity == HORIZONTAL or (quantity == INCIDENT and past["usual_run"] > 0)
    dark = is_pyranometer and rules.stuck_after_ms[series] > 0 and is_dark(past, reading)
    stuck = is_stuck(memory, rules, reading)

    if rules.neighbours[series, 0] < 0:
        past["at_odds_for"] = 0
    elif neighbours.number > 0:  # or else it stays as it was: losing the neighbours clears nothing
        at_odds = is_at_odds(past, quantity, neighbours)
        past["at_odds_for"] = past["at_odds_for"] + reading.watched_ms if at_odds else 0

    if jumped:
        return Verdict.JUMP, past["step_time"]
    if spiked:
        return Verdict.SPIKE, past["step_time"]
    if reading.value < reading.coldest_c and not neighbours_agree:
        return Verdict.TOO_COLD, time
    if unmoved and not neighbours_agree:
        return Verdict.UNMOVED, past["same_since"]
    if dark:
        return Verdict.DARK, time - past["dark_for"]
    if stuck:
        return Verdict.STUCK, past["same_since"]
    if past["at_odds_for"] >= AT_ODDS_FOR_MS:
        return Verdict.AT_ODDS, time - past["at_odds_for"]
    return Verdict.BELIEVED, time
