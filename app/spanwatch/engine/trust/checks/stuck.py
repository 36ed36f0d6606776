"""Instruments that have stopped: those that repeat one value, and pyranometers that are dark."""

from typing import NamedTuple

from spanwatch.base.array_types import SensorMemory
from spanwatch.base.compiled import inlined
from spanwatch.base.times import MINUTE
from spanwatch.engine.trust.checks.memory import (
    AIR,
    CALM_MS,
    CUPS,
    HORIZONTAL,
    INCIDENT,
    VANE,
    SeriesPast,
    Verdict,
)
from spanwatch.engine.trust.checks.rules import CheckRules
from spanwatch.engine.trust.checks.steps import FALL_BELOW_MEAN_K, FALL_IN_A_MINUTE_K

# An hourly station can repeat itself by chance, so time alone does not make an instrument stuck.
_FEWEST_REPEATS = 10
# The longest runs of a sound instrument are up to this many times the square of its usual run.
_LONGEST_RUN = 8
# The usual run is a running mean of about the last twenty.
_WEIGHT_OF_A_RUN = 0.05
_COARSE_STEP = 0.5

# Sines of the sun's altitude, at 10° and at 3°.
_SUN_IS_HIGH = 0.17
_SUN_IS_UP = 0.05
DARK_WM2 = 20.0
_DARK_AT_ZENITH_WM2 = 34.0
# The darkest storm passes sooner than this.
_DARK_FOR_MS = 25 * MINUTE
# No cloud divides the light by this much in so short a time, but a cover does.
_COVER_DIVIDES_BY = 20
_COVERED_WITHIN_MS = 2 * MINUTE

# What a logger gives for a probe that is cut off: the foot of its range, or nothing at all.
_OPEN_CIRCUIT_C = -40.0
_NO_SIGNAL_C = 0.0
# Where the air may be colder than this at the time of year, a steady 0 °C is ordinary.
_FROST_IS_USUAL_BELOW_C = -30.0


class NewReading(NamedTuple):
    """One reading, with what is known of its place and time."""

    series: int
    time: int
    value: float
    watched_ms: int  # since the reading before, but no longer than a reading stays fresh
    sun_altitude_sine: float  # for a pyranometer
    coldest_c: float  # for a thermometer of the air: the least that its place and season allow


@inlined
def is_stuck(memory: SensorMemory, rules: CheckRules, reading: NewReading) -> bool:
    """Return whether a series has stayed the same for too long, and count its repeats."""
    series = reading.series
    past = memory[series]
    should_move = _should_move(memory, rules, reading)
    if reading.value != past["value"]:
        _note_change(past, reading, should_move)
        return False

    if should_move and reading.watched_ms > 0:
        past["repeats"] += 1
        past["same_for"] += reading.watched_ms
    if rules.stuck_after_ms[series] == 0 or past["repeats"] < _FEWEST_REPEATS:
        return False
    is_coarse = past["finest_change"] >= _COARSE_STEP
    limit_ms = rules.coarse_stuck_after_ms[series] if is_coarse else rules.stuck_after_ms[series]
    if past["verdict"] == Verdict.STUCK or past["same_for"] >= limit_ms:
        return True
    return _is_frozen(memory, rules, series)


@inlined
def _should_move(memory: SensorMemory, rules: CheckRules, reading: NewReading) -> bool:
    """Return whether a sound instrument would vary. A calm, a night and a dead line need not."""
    quantity = rules.quantity[reading.series]
    if quantity == CUPS:
        return reading.value > CALM_MS
    if quantity == VANE:
        return bool(memory[rules.cups[reading.series]]["value"] > CALM_MS)
    if quantity in (HORIZONTAL, INCIDENT):
        return reading.value >= DARK_WM2 or reading.sun_altitude_sine > _SUN_IS_HIGH
    return bool(not rules.is_load[reading.series] or reading.value != 0)


@inlined
def _note_change(past: SeriesPast, reading: NewReading, should_move: bool) -> None:
    """End a series' run of one value, and learn from it how often and how finely it changes."""
    if should_move and past["verdict"] != Verdict.STUCK:
        run = past["repeats"] + 1
        weight = _WEIGHT_OF_A_RUN if past["usual_run"] > 0 else 1
        past["usual_run"] += weight * (run - past["usual_run"])
    change = abs(reading.value - past["value"])
    if past["finest_change"] == 0 or change < past["finest_change"]:
        past["finest_change"] = change
    past["same_since"] = reading.time
    past["repeats"] = 0
    past["same_for"] = 0


@inlined
def _is_frozen(memory: SensorMemory, rules: CheckRules, series: int) -> bool:
    """Return whether a series' present run is far longer than its own habits explain."""
    past = memory[series]
    quantity = rules.quantity[series]
    usual_run = past["usual_run"]
    # Cups or a vane that have been frozen from the first take the habits of the other.
    if usual_run == 0 and quantity == CUPS:
        usual_run = memory[rules.vane[series]]["usual_run"]
    elif usual_run == 0 and quantity == VANE:
        usual_run = memory[rules.cups[series]]["usual_run"]
    if usual_run == 0 or rules.frozen_after_ms[series] == 0:
        return False

    if quantity == AIR:
        cups = memory[rules.cups[series]]
        vane = memory[rules.vane[series]]
        if cups["verdict"] == Verdict.STUCK and vane["verdict"] == Verdict.STUCK:
            # The whole logger has frozen, unless the air has moved since the cups stopped.
            return bool(past["same_since"] <= cups["same_since"])
    is_unusual = past["repeats"] >= _LONGEST_RUN * usual_run**2
    return bool(is_unusual and past["same_for"] >= rules.frozen_after_ms[series])


@inlined
def must_move(memory: SensorMemory, rules: CheckRules, reading: NewReading) -> bool:
    """Return whether a thermometer with no recent past may be a dead one, until it changes."""
    series = reading.series
    celsius = reading.value
    past = memory[series]
    fall_k = past["value"] - celsius
    follows_an_outage = reading.time - past["time"] > rules.stale_after_ms[series]
    if follows_an_outage and fall_k != 0:
        is_dead_value = celsius in (_OPEN_CIRCUIT_C, _NO_SIGNAL_C)
        past["must_move"] = fall_k > (FALL_IN_A_MINUTE_K if is_dead_value else FALL_BELOW_MEAN_K)
    elif fall_k != 0:
        past["must_move"] = 0
    elif past["same_since"] == past["first_time"]:
        logger_is_alive = memory[rules.cups[series]]["finest_change"] > 0
        is_out_of_season = celsius == _NO_SIGNAL_C and reading.coldest_c > _FROST_IS_USUAL_BELOW_C
        past["must_move"] = celsius == _OPEN_CIRCUIT_C or (is_out_of_season and logger_is_alive)
    return bool(past["must_move"] > 0 and rules.stuck_after_ms[series] > 0)


@inlined
def is_dark(past: SeriesPast, reading: NewReading) -> bool:
    """Return whether a pyranometer has been too dark for too long, and count that time.

    Once it is doubted, it must see real light again.
    """
    darkest_sky_wm2 = _DARK_AT_ZENITH_WM2 * reading.sun_altitude_sine
    if reading.sun_altitude_sine > _SUN_IS_HIGH and reading.value < darkest_sky_wm2:
        past["dark_for"] += reading.watched_ms
        has_dropped = past["value"] > _COVER_DIVIDES_BY * max(reading.value, DARK_WM2 / 2)
        if has_dropped and reading.watched_ms <= _COVERED_WITHIN_MS:
            past["dark_for"] = max(past["dark_for"], _DARK_FOR_MS)
    elif past["dark_for"] < _DARK_FOR_MS or reading.value > max(DARK_WM2, darkest_sky_wm2):
        past["dark_for"] = 0
    return bool(past["dark_for"] >= _DARK_FOR_MS and reading.sun_altitude_sine > _SUN_IS_UP)
